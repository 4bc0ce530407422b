"""What goes where in a report. The terminal, PDF, HTML and workbook all draw on this.

Every text is a message, and `lay_out` is where they are put into a language. A view passes its few texts
of its own through `Layout.worded`. Nothing is styled, sorted or found by its words, as they change with the
language.
"""

from collections.abc import Iterator
from dataclasses import replace

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.reports.blocks import Chart, Layout, Section, Table
from kilnctl.reports.charts import combustion_charts, emission_charts
from kilnctl.reports.cover import cover
from kilnctl.reports.model import Report
from kilnctl.reports.notice import notice
from kilnctl.reports.periods import Period
from kilnctl.reports.tables import burning, events, findings, means
from kilnctl.reports.tables.quality import notices, quality_sections
from kilnctl.reports.tables.returns import return_section
from kilnctl.reports.tables.settings import settings_used
from kilnctl.reports.tables.waste import register_section
from kilnctl.vocabulary.languages import ENGLISH, Language
from kilnctl.vocabulary.messages import joined, say

_EVERY_HALF_HOUR_S = 50 * 3600  # a longer report lists only the half-hours that need attention
_ON_PAGE_ONE, _ON_A_CROWDED_PAGE = 10, 4  # rows of a list
_CROWDED = 6  # reasons and qualifications


def lay_out(report: Report, language: Language = ENGLISH) -> Layout:
    layout = replace(_arranged(report), language=language, labels=report.labels)
    return layout.worded(layout)


def _arranged(report: Report) -> Layout:
    page, period = cover(report), report.period
    if period is None:
        return replace(page, sections=register_section(report))
    settings = Section(say("Settings used"), list(settings_used(report)))
    if report.verdict.status == "no_data" and not (report.notice and report.notices):
        sections = [*register_section(report, only_if_kept=True), settings]
        return replace(page, front=[events.unrecorded(report)] * bool(report.unrecorded), sections=sections)
    if report.notice:
        return notice(page, report, period, settings)
    lists = [findings.exceedances(report), events.unrecorded(report)]
    most = _ON_PAGE_ONE if len(page.reasons) + len(page.qualifications) <= _CROWDED else _ON_A_CROWDED_PAGE
    happenings = [
        *(each for each in lists if len(each.rows) > most),
        *(events.abnormal(report), events.unmonitored(report), events.clock_steps(report)),
        *(findings.laboratory(report), *[notices(report)] * bool(report.notices), events.notes(report)),
    ]
    sections = [
        Section(say("Rules and allowances"), [findings.checks(report), findings.allowances(report)]),
        Section(say("Events and notes"), happenings),
        *([Section(say("Emissions"), list(_emissions(report, period)))] if report.pollutants else []),
        *quality_sections(report, period),
        Section(say("Combustion and charging"), list(_combustion(report, period))),
        *register_section(report),
        Section(
            say("Operation"),
            [
                burning.totals(report),
                burning.modes(report),
                *[burning.figures(report)] * bool(report.figures),
            ],
        ),
        *return_section(report),
        settings,
    ]
    front = [
        *[means.summary(report)] * bool(report.pollutants),
        *(_for_page_one(each, most) for each in lists),
    ]
    signed = (say("For the operator: name"), say("Date"), say("Signature"))
    return replace(page, front=front, signed=signed, sections=sections)


def _for_page_one(table: Table, most: int) -> Table:
    if len(table.rows) <= most:
        return table
    cut = say(
        "The first {shown} of {total:,}; all follow under the same heading.",
        shown=most,
        total=len(table.rows),
    )
    return replace(table, rows=table.rows[:most], note=joined((cut, table.note), " "))


def _emissions(report: Report, period: Period) -> Iterator[Table | Chart]:
    yield means.statistics(report)
    yield means.masses(report)
    yield from emission_charts(report, period)
    if period.kind != "shift":
        yield means.days(report)
    if period.end - period.start <= _EVERY_HALF_HOUR_S:
        yield means.half_hours(report, range(period.start, period.end, HALF_HOUR_S))
        return
    flagged = {
        at
        for each in report.pollutants.values()
        for at, row in each.half_hours.items()
        if row.exceeds or row.over_range or row.left_out or row.status == "discarded"
    }
    note = say("Validated. The workbook, CSV and JSON hold every half-hour, with each stage.")
    yield means.half_hours(report, sorted(flagged), say("Half-hours over a limit or discarded"), note)


def _combustion(report: Report, period: Period) -> Iterator[Table | Chart]:
    yield burning.combustion(report)
    yield from combustion_charts(report, period)
    yield burning.shortfalls(report)
    yield burning.unlawful_charges(report)
    if report.stops:
        yield burning.stops_by_cause(report)
    yield burning.stops(report)
