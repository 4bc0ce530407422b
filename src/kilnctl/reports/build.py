"""From the store to a report."""

from dataclasses import replace
from datetime import UTC, date, datetime, time

import kilnctl
from kilnctl.compliance.added_limits import added_checks
from kilnctl.compliance.calendar import HALF_HOUR_S, Calendar
from kilnctl.compliance.feeding import feeding_check
from kilnctl.compliance.mass import Masses
from kilnctl.compliance.means import Averages
from kilnctl.compliance.verdicts import Allowance, Year, stretches
from kilnctl.config.model import Config
from kilnctl.controller.labels import labels
from kilnctl.energy.catching_up import renew
from kilnctl.energy.period import period_figures
from kilnctl.historian.averages import judge_year_to_date, timeline_of
from kilnctl.historian.notes import notes
from kilnctl.historian.shutdowns import shutdowns
from kilnctl.historian.store import Store, StoreError
from kilnctl.historian.verifying import faults_under
from kilnctl.reports import operation
from kilnctl.reports.due import with_quality
from kilnctl.reports.emissions import emission, exceedances
from kilnctl.reports.evidence import Evidence
from kilnctl.reports.model import InForce, Interval, Report
from kilnctl.reports.periods import Period, days_period, shift_period
from kilnctl.reports.returns import months
from kilnctl.reports.verdict import NO_DATA, judged
from kilnctl.reports.waste import with_register, with_whole_register
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import AlarmChanged, ClockStepped, Tripped, is_upset
from kilnctl.vocabulary.messages import say

_CALENDAR_END = 253_402_214_400


def build_report(
    store: Store,
    config: Config,
    first: date | None,
    last: date | None,
    *,
    shift: int | None = None,
    what_if: bool = False,
    fresh: bool = False,
) -> Report:
    """Both dates count; where one is not given, the record's own end stands in.

    A `what_if` judges all by `config`, whatever was in force. `fresh` reads every sample again.
    """
    try:
        return _built(store, config, first, last, shift, what_if, fresh)
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        if isinstance(error, InputError) or not (problems := faults_under(store, 0, _CALENDAR_END)):
            raise
        raise StoreError(
            say("{problem} No report can be made. Run kilnctl repair.", problem=problems[0])
        ) from None


def _built(
    store: Store,
    config: Config,
    first: date | None,
    last: date | None,
    shift: int | None,
    what_if: bool,
    fresh: bool,
) -> Report:
    head, span = store.head(), store.span()
    timeline = timeline_of(store, config, what_if)
    ending = datetime.combine(last, time(12), UTC).timestamp() if last else span[1] if span else float("inf")
    calendar = Calendar(timeline.until(ending))
    if span:
        first = first or min(calendar.day_of(span[0]), last or date.max)
        last = last or max(calendar.day_of(span[1] - 0.001), first)
    first, last = first or last, last or first
    blank = Report(
        config.site, kilnctl.__version__, head, what_if, calendar.clocks, NO_DATA, labels=labels(config)
    )
    if first is None or last is None:
        return with_whole_register(blank, store)
    period = days_period(calendar, first, last)
    if shift is not None:
        period = shift_period(calendar, config.compliance.reports, first, shift)
    averages = judge_year_to_date(store, timeline, calendar, period.first, period.last, fresh or what_if)
    report = _filled(blank, store, config, averages, period)
    report = with_register(report, store, config, averages, period)
    report = with_quality(report, store, config, averages, period, fresh)
    return judged(Evidence(report, store, config, averages, period, fresh), span)


def allowances(store: Store, config: Config, now: float) -> list[Allowance]:
    """How much of each of the year's allowances is used."""
    timeline = timeline_of(store, config)
    calendar = Calendar(timeline.until(now))
    today = days_period(calendar, calendar.day_of(now), calendar.day_of(now))
    averages = judge_year_to_date(store, timeline, calendar, today.first, today.last)
    return Year(averages, today.last.year, today.start, today.end, store.span() or (now, now)).allowances


def _filled(blank: Report, store: Store, config: Config, averages: Averages, period: Period) -> Report:
    start, end, digest = period.start, period.end, averages.digest
    span = store.span() or (start, start)
    years = [
        Year(averages, year, start, end, span) for year in range(period.first.year, period.last.year + 1)
    ]
    masses = Masses(averages)
    pollutants = {name: emission(averages, name, period, masses) for name in averages.half_hours}
    entered = notes(store, start, end, withdrawn=True)
    gaps = [each[:2] for each in digest.episodes.get("gap", []) if each[0] < end and each[1] > start]
    return replace(
        blank,
        period=period,
        zone=averages.calendar.clocks if period.kind == "shift" else averages.calendar.zone(period.last.year),
        simulated=bool(digest.between("simulated", start, end).any()),
        imported=bool(digest.between("imported", start, end).any()),
        checks=[
            *(check for year in years for check in year.checks),
            *added_checks(averages, start, end, masses),
            *filter(None, [feeding_check(averages, start, end)]),
        ],
        modes={at: averages.modes[at] for at in range(start, end, HALF_HOUR_S)},
        mode_hours=operation.mode_hours(averages, period),
        months=months(averages, config, period, masses),
        allowances=[allowance for year in years for allowance in year.allowances],
        pollutants=pollutants,
        absent=list(averages.absent),
        exceedances=exceedances(averages, pollutants, _upsets(store, period), entered),
        abnormal=[each for each in stretches(averages.upsets, end) if each.end > start],
        unrecorded=operation.unrecorded(digest, period, shutdowns(store, entered, gaps).excused),
        unmonitored=operation.episodes(digest, "bypass", period),
        clock_steps=[
            Interval(each.time, each.time, "", step.seconds)
            for each in store.events(start, end, kinds=(ClockStepped.KIND,))
            if (step := ClockStepped.of(each))
        ],
        combustion=operation.combustion(averages, period),
        stops=operation.stops(store, period, span[1]),
        unlawful_charges=operation.unlawful_charges(store, digest, period),
        figures=period_figures(store, config, start, end) if renew(store, config, end) else [],
        notes=entered,
        settings=[InForce(*piece) for piece in averages.timeline.pieces(start, end)],
    )


def _upsets(store: Store, period: Period) -> list[Event]:
    """Trips and alarms that may explain an exceedance, which those about emissions do not."""
    events = store.events(period.start - 1800, period.end, kinds=(Tripped.KIND, AlarmChanged.KIND))
    raised = filter(is_upset, events)
    return sorted((each for each in raised if "emission" not in each.subject), key=lambda each: each.time)
