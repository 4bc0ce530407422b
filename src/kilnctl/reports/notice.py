"""What goes where in a notice of exceedance."""

from dataclasses import replace

from kilnctl.compliance.calendar import HALF_HOUR_S
from kilnctl.historian.notes import with_failed_sums
from kilnctl.reports.blocks import Chart, Layout, Row, Section, Table
from kilnctl.reports.charts import emission_charts
from kilnctl.reports.model import Report
from kilnctl.reports.periods import Period
from kilnctl.reports.tables import burning, events, findings, means
from kilnctl.reports.tables.quality import notices
from kilnctl.reports.tables.waste import register_section
from kilnctl.vocabulary.messages import joined, plural, say, uncapitalised

_AROUND_S = 3600  # what it shows before and after an exceedance
_VERDICTS = {
    "does_not_comply": say("The verdict on the period: does not comply."),
    "not_demonstrated": say("The verdict on the period: compliance not demonstrated."),
    "not_operating": say("The verdict on the period: not operating."),
    "no_data": say("The verdict on the period: no data."),
}


def notice(cover: Layout, report: Report, period: Period, settings: Section) -> Layout:
    found = report.exceedances
    cover = replace(cover, title=say("Notice of exceedance"), reasons=[_verdict(report), *cover.reasons])
    results = [n for n in with_failed_sums(report.notes) if n.sample and n.sample.exceeds and not n.withdrawn]
    cleaning_out = any(each.subject == "gas_cleaning" for each in report.notices)
    if not (found or results or cleaning_out):
        return replace(cover, headline=say("No exceedance to notify"), front=[events.unrecorded(report)])
    names = dict.fromkeys(each.pollutant for each in found)
    starts = {
        at
        for each in found
        for at in range(
            max(period.start, each.start - _AROUND_S), min(period.end, each.end + _AROUND_S), HALF_HOUR_S
        )
    }
    charts = zip(report.pollutants, emission_charts(report, period), strict=False)
    details: list[Table | Chart] = [
        *(chart for name, chart in charts if name in names),
        means.half_hours(report, sorted(starts)),
        *(events.abnormal(report), burning.combustion(report), burning.stops(report), events.notes(report)),
    ]
    signed = Table(
        say("For the operator"),
        (say("Name"), say("Date and time sent"), say("Signature")),
        [Row(["\xa0\n\xa0\n\xa0\n\xa0"] * 3)],
    )
    labels = [report.pollutants[name].label for name in names]
    labels += dict.fromkeys(each.sample.substance for each in results if each.sample)
    front = [findings.exceedances(report)] * bool(found)
    front += [findings.laboratory(replace(report, notes=results))] * bool(results)
    front += [notices(report)] * cleaning_out
    if not labels:
        sections = [
            Section(say("Particulars"), details),
            *register_section(report, only_if_kept=True),
            settings,
        ]
        return replace(
            cover, headline=say("The gas cleaning was out"), front=[*front, signed], sections=sections
        )
    return replace(
        cover,
        headline=plural(
            "{count:,} exceedance: {pollutants}",
            "{count:,} exceedances: {pollutants}",
            len(found) + len(results),
            pollutants=joined(labels),
        ),
        status="does_not_comply",
        front=[*front, signed],
        sections=[
            Section(say("Particulars"), details),
            *register_section(report, only_if_kept=True),
            settings,
        ],
    )


def _verdict(report: Report) -> str:
    if report.verdict.status == "complies":
        return say("The verdict on the period: {verdict}.", verdict=uncapitalised(report.verdict.headline))
    return _VERDICTS[report.verdict.status]
