"""What qualifies a verdict. To add a kind, write a function of the evidence and list it in `_SOURCES`."""

from collections.abc import Callable, Iterable

from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import Qualification
from kilnctl.reports.qualifications import allowances, coverage, leniency, method, readings
from kilnctl.reports.qualifications.analysers import analysers, overdue_tests
from kilnctl.reports.qualifications.imports import changed_imports
from kilnctl.reports.qualifications.instruments import not_measured, stated_figures
from kilnctl.reports.qualifications.laboratory import laboratory
from kilnctl.reports.qualifications.maintenance import maintenance
from kilnctl.reports.qualifications.plausibility import coarse_rows, stack_against_afterburner
from kilnctl.reports.qualifications.record import unvouched, wrong_clock
from kilnctl.reports.qualifications.relaxations import relaxed_settings

_SOURCES: list[Callable[[Evidence], Iterable[Qualification]]] = [
    # In the order of page one.
    unvouched,
    wrong_clock,
    not_measured,
    coverage.time_not_recorded,
    coverage.pollutants_not_judged,
    coverage.conditions_not_judged,
    coarse_rows,
    coverage.notes_in_doubt,
    stated_figures,
    relaxed_settings,
    leniency.lenient_settings,
    method.left_out,
    method.substituted,
    method.feeding_unknown,
    readings.readings_not_judged,
    maintenance,
    readings.signals_standing_still,
    readings.waste_without_fire,
    stack_against_afterburner,
    analysers,
    overdue_tests,
    changed_imports,
    laboratory,
    method.deducted,
    allowances.allowances_used,
    allowances.masses_not_measured,
]


def qualifications(evidence: Evidence) -> list[Qualification]:
    return [each for source in _SOURCES for each in source(evidence)]
