"""What goes where in a report and in a notice. The terminal, PDF, HTML and workbook all draw on this."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from math import nan

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.verdicts import count
from kilnctl.reports.blocks import Chart, Layout, Row, Section, Table, Trace
from kilnctl.reports.method import settings_tables
from kilnctl.reports.model import Report
from kilnctl.reports.operation import seconds
from kilnctl.reports.periods import Period
from kilnctl.reports.tables import UNIT, Tables, length

_TITLES = {
    "shift": "Shift report",
    "day": "Daily report",
    "month": "Monthly report",
    "half_year": "Half-year report",
    "year": "Annual report",
    "period": "Report",
}
_HEADLINES = {
    "complies": "Complies",
    "does_not_comply": "Does not comply",
    "not_demonstrated": "Compliance not demonstrated",
    "not_operating": "Not operating",
    "no_data": "No data",
}
_EVERY_HALF_HOUR_S = 50 * 3600  # a longer report lists only the half-hours that need attention
_ON_PAGE_ONE = 10  # rows of a list
_AROUND_S = 3600  # what a notice shows before and after an exceedance


def lay_out(report: Report) -> Layout:
    cover, period, tables = _cover(report), report.period, Tables(report)
    if period is None:
        return cover
    lists = [tables.exceedances(), tables.unrecorded()]
    settings = Section("Settings used", list(_settings(report)))
    if report.verdict.status == "no_data":
        return replace(cover, front=lists[1:] * bool(report.unrecorded), sections=[settings])
    if report.notice:
        return _notice(cover, report, period, settings)
    front = [tables.summary(), *(each.shortened(_ON_PAGE_ONE) for each in lists)]
    events = [
        *(each for each in lists if len(each.rows) > _ON_PAGE_ONE),
        *(tables.abnormal(), tables.unmonitored(), tables.clock_steps(), tables.laboratory(), tables.notes()),
    ]
    means: list[Table | Chart] = [
        tables.statistics(),
        *_emission_charts(report, period),
        *_listed(report, period),
    ]
    burning: list[Table | Chart] = [
        tables.combustion(),
        *_combustion_charts(report, period),
        tables.shortfalls(),
    ]
    charging = [tables.unlawful_charges(), *[tables.stops_by_cause()] * bool(report.stops), tables.stops()]
    sections = [
        Section("Rules and allowances", [tables.checks(), tables.allowances()]),
        Section("Events and notes", events),
        Section("Emissions", means),
        Section("Combustion and charging", [*burning, *charging]),
        Section("Operation", [tables.totals(), *[tables.figures()] * bool(report.figures)]),
        settings,
    ]
    return replace(cover, front=front, sections=sections)


def _settings(report: Report) -> Iterator[Table]:
    for force in report.settings:
        since = f" from {Tables(report).at(force.start)}" if len(report.settings) > 1 else ""
        yield from settings_tables(force.settings, since)


def _cover(report: Report) -> Layout:
    site, period, verdict = report.site, report.period, report.verdict
    stamps = {
        "SIMULATED DATA: this is no record of a real plant.": report.simulated,
        "WHAT-IF: made with settings other than those in force.": report.what_if,
        "Holds imported data, which kilnctl did not record itself.": report.imported,
    }
    covers = _covers(report, period) if period else "No period"
    particulars = {"Site": site.name, "Operator": site.operator, "Permit": site.permit, "Period": covers}
    if period:
        offset = datetime.fromtimestamp(period.start, report.zone).strftime("%z")
        fixed = "UTC" if offset == "+0000" else f"UTC{offset[:3]}:{offset[3:]}, standard time all year"
        particulars["Times"] = getattr(report.zone, "key", fixed)
    burning, waste = [*(each.value for each in report.totals), None, None][:2]
    if burning:
        particulars["Operation"] = f"{burning:,.1f} h burning" + (
            f" {waste / 1000:,.1f} t of waste" if waste else ""
        )
    headline, reasons = _HEADLINES[verdict.status], verdict.reasons
    if verdict.status == "complies" and report.exceedances and not report.notice:
        reasons = [f"{count(len(report.exceedances), 'exceedance')}, within what the rules allow."]
    if verdict.status == "complies" and report.absent:
        headline += f" for {', '.join(each.label for each in report.pollutants.values())} only"
    return Layout(
        title=f"{_TITLES[period.kind if period else 'period']} on emissions and combustion",
        site=site.name,
        period=covers,
        zone=report.zone,
        particulars=[each for each in particulars.items() if each[1]],
        stamps=[stamp for stamp, applies in stamps.items() if applies],
        watermark=", ".join(["SIMULATED"] * report.simulated + ["WHAT-IF"] * report.what_if),
        headline=headline,
        status=verdict.status,
        reasons=reasons,
        scope=[*verdict.scope, *_attention(report), *report.remarks],
        footer=f"kilnctl {report.version}. Audit chain head: {report.audit_head or 'none yet'}",
    )


def _covers(report: Report, period: Period) -> str:
    if period.kind == "shift":
        begin, end = (datetime.fromtimestamp(each, report.zone) for each in (period.start, period.end))
        return f"{begin:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
    return str(period.first) if period.kind == "day" else f"{period.first} to {period.last}"


def _attention(report: Report) -> Iterator[str]:
    """What later pages hold that a reader of page one alone must not miss."""
    below = [f"{c.label} for {length(c.below_s)}" for c in report.combustion if c.episodes]
    if below:
        yield f"Below its limit while waste burned: {'; '.join(below)}."
    if unknown := [c.label for c in report.combustion if c.unknown_s and c.mean is None]:
        yield f"Not in the record, and not judged: {', '.join(unknown)}."
    if report.abnormal:
        yield f"Abnormal operation: {length(sum(each.seconds for each in report.abnormal))}."
    if overdrawn := [f"{each.label} in {each.year}" for each in report.allowances if each.overdrawn]:
        yield f"Past the year's allowance so far: {'; '.join(overdrawn)}."
    if report.unmonitored:
        yield f"Unmonitored, with the emergency stack open: {length(seconds(report.unmonitored))}."
    if report.clock_steps:
        yield f"The record has {count(len(report.clock_steps), 'step')} of the clock."


def _listed(report: Report, period: Period) -> Iterator[Table]:
    tables, starts = Tables(report), range(period.start, period.end, HALF_HOUR_S)
    if period.kind != "shift":
        yield tables.days()
    if period.end - period.start <= _EVERY_HALF_HOUR_S:
        yield tables.half_hours(starts)
        return
    flagged = {
        at
        for each in report.pollutants.values()
        for at, row in each.half_hours.items()
        if row.exceeds or row.over_range or row.status == "discarded"
    }
    note = "Validated. The workbook, CSV and JSON hold every half-hour, with each stage."
    yield replace(tables.half_hours(sorted(flagged)), title="Half-hours over a limit or discarded", note=note)


def _notice(cover: Layout, report: Report, period: Period, settings: Section) -> Layout:
    tables, found = Tables(report), report.exceedances
    names = dict.fromkeys(each.pollutant for each in found)
    starts = {
        at
        for each in found
        for at in range(
            max(period.start, each.start - _AROUND_S), min(period.end, each.end + _AROUND_S), HALF_HOUR_S
        )
    }
    labels = ", ".join(report.pollutants[name].label for name in names)
    signed = Table(
        "For the operator", ("Name", "Date and time sent", "Signature"), [Row(["\xa0\n\xa0\n\xa0\n\xa0"] * 3)]
    )
    charts = [
        chart
        for name, chart in zip(report.pollutants, _emission_charts(report, period), strict=False)
        if name in names
    ]
    details: list[Table | Chart] = [
        *charts,
        tables.half_hours(sorted(starts)),
        tables.abnormal(),
        tables.combustion(),
    ]
    return replace(
        cover,
        title="Notice of exceedance",
        headline=f"{count(len(found), 'exceedance')}: {labels}" if found else "No exceedance to notify",
        status="does_not_comply" if found else cover.status,
        reasons=[f"The verdict on the period: {cover.headline.lower()}.", *cover.reasons],
        front=[tables.exceedances(), signed] if found else [tables.unrecorded()],
        sections=[Section("Particulars", [*details, tables.stops(), tables.notes()]), settings] * bool(found),
    )


def _limit_line(report: Report, name: str, limit: Callable[[Settings], float | None]) -> list[Trace]:
    values = [limit(force.settings) or nan for force in report.settings]
    edges = [report.settings[0].start, *(force.end for force in report.settings)]
    return [Trace(name, edges, values)] if any(value == value for value in values) else []


def _emission_charts(report: Report, period: Period) -> Iterator[Chart]:
    if report.verdict.status == "not_operating":
        return
    edges = range(period.start, period.end + 1, HALF_HOUR_S)
    for name, each in report.pollutants.items():
        values = [nan if row.validated is None else row.validated for row in each.half_hours.values()]
        traces, limits = [Trace("Half-hours", edges, values)], []
        if each.days:
            midnights = [datetime(d.year, d.month, d.day, tzinfo=report.zone).timestamp() for d in each.days]
            means = [nan if day.mean is None else day.mean for day in each.days.values()]
            traces.append(Trace("Days", [*midnights, period.end], means))
        for which, words in (("half_hour", "Half-hour limit"), ("daily", "Daily limit")):
            limits += _limit_line(report, words, _limit_of(name, which))
        over = [
            (at + HALF_HOUR_S / 2, row.validated or 0) for at, row in each.half_hours.items() if row.exceeds
        ]
        holes = [(at, at + HALF_HOUR_S) for at, row in each.half_hours.items() if row.status == "discarded"]
        yield Chart(each.label, UNIT, traces, limits, over, holes)


def _limit_of(name: str, which: str) -> Callable[[Settings], float | None]:
    return lambda settings: (
        getattr(settings.rules.limits[name], which) if name in settings.pollutants else None
    )


def _least_of(place: int) -> Callable[[Settings], float | None]:
    return lambda settings: settings.minima[place]


def _combustion_charts(report: Report, period: Period) -> Iterator[Chart]:
    edges = range(period.start, period.end + 1, HALF_HOUR_S)
    for place, each in enumerate(report.combustion):
        if each.half_hours:
            means, lowest = zip(*(each.half_hours.get(at, (nan, nan)) for at in edges[:-1]), strict=True)
            traces = [Trace("Lowest in the half-hour", edges, lowest), Trace("Half-hour mean", edges, means)]
            over = [(episode.start, episode.value or 0.0) for episode in each.episodes]
            yield Chart(
                each.label, each.unit, traces, _limit_line(report, "Limit", _least_of(place)), over, []
            )
