"""The tables of combustion, charging, meters and energy."""

from collections.abc import Mapping

from kilnctl.plant.conditions import CONDITIONS
from kilnctl.plant.figures import FIGURES
from kilnctl.reports.blocks import NONE, Row, Table, exact
from kilnctl.reports.model import Report
from kilnctl.reports.operation import by_cause, seconds
from kilnctl.reports.tables.events import SPAN_HEADINGS, span
from kilnctl.reports.wording import MODES, length
from kilnctl.vocabulary.messages import joined, say

STOP_CAUSES = {
    "link": say("link"),
    "configuration": say("configuration"),
    "emergency_stop": say("emergency stop"),
    "exhaust_fan": say("exhaust fan"),
    "bypass_open": say("bypass open"),
    "low_temperature": say("low temperature"),
    "short_residence": say("short residence"),
    "low_oxygen": say("low oxygen"),
    "kiln_cold": say("kiln cold"),
    "over_temperature": say("over temperature"),
    "draught": say("draught"),
    "combustion_air": say("combustion air"),
    "drum": say("drum"),
    "boiler": say("boiler"),
    "filter": say("filter"),
    "feeder": say("feeder"),
    "emissions": say("emissions"),
    "recording": say("recording"),
    "stopped": say("stopped"),
}


def combustion(report: Report) -> Table:
    rows = [
        Row(
            (
                *(joined((c.label, c.unit)), exact(c.limit), c.mean, c.lowest),
                *(len(c.episodes), length(c.below_s), length(c.unknown_s)),
            ),
            bool(c.episodes),
        )
        for c in report.combustion
    ]
    headings = (
        *(say("Condition"), say("At least"), say("Mean"), say("Lowest")),
        *(say("Times below"), say("Time below"), say("Not measured")),
    )
    return Table(say("Combustion conditions"), headings, rows, say("While waste burned, sample by sample."))


def shortfalls(report: Report) -> Table:
    conditions = zip(CONDITIONS, report.combustion, strict=False)
    found = [(condition.signal, c, each) for condition, c in conditions for each in c.episodes]
    found.sort(key=lambda row: (row[2].start, row[0]))
    rows = [Row((joined((c.label, c.unit)), *span(report, each), each.value)) for _, c, each in found]
    return Table(say("Times below a limit"), (say("Condition"), *SPAN_HEADINGS, say("Lowest")), rows)


def stops(report: Report) -> Table:
    rows = [Row((*span(report, each), causes_in_words(each.text, report.labels))) for each in report.stops]
    empty = say("None recorded. An imported log tells of none.") if report.imported else NONE
    return Table(say("Stops of charging"), (*SPAN_HEADINGS, say("First cause")), rows, empty=empty)


def stops_by_cause(report: Report) -> Table:
    ranked = by_cause(report.stops)
    rows = [
        Row((causes_in_words(names, report.labels), len(own), length(seconds(own)))) for names, own in ranked
    ]
    return Table(say("Stops by first cause"), (say("First cause"), say("Stops"), say("Time in all")), rows)


def causes_in_words(names: str, labels: Mapping[str, str]) -> str:
    """A name that neither this release nor the site knows any longer is shown as it was recorded."""
    return joined(
        STOP_CAUSES.get(name) or labels.get(f"logic.{name}", name.replace("_", " "))
        for name in names.split(", ")
    )


def unlawful_charges(report: Report) -> Table:
    rows = [
        Row((report.local(e.start), e.value and float(e.value), e.text, e.material), True)
        for e in report.unlawful_charges
    ]
    return Table(
        say("Waste charged while a limit was not met"),
        (say("At"), "kg", say("Record"), say("Material")),
        rows,
        empty=NONE if report.charging_judged else say("The record does not tell."),
    )


def totals(report: Report) -> Table:
    rows = [Row((each.label, each.value, each.unit)) for each in report.totals]
    return Table(say("Hours and meters"), (say("Quantity"), say("In the period"), say("Unit")), rows)


def modes(report: Report) -> Table:
    rows = [Row((MODES[mode], hours)) for mode, hours in report.mode_hours.items()]
    note = say("Of waste burning, by the mode of each half-hour.")
    return Table(say("Operating modes"), (say("Mode"), say("Hours")), rows, note)


def figures(report: Report) -> Table:
    rows = [
        Row((f.label, f.value if f.decimals else round(f.value), f.unit, round(f.hours)))
        for f in report.figures
    ]
    known = {each.name for each in report.figures}
    if "heat_from_waste" not in known:
        rows.append(
            Row((say("{figure}: not known", figure=FIGURES["heat_from_waste"].label), None, "MWh", 0))
        )
    headings = (say("Figure"), say("Value"), say("Unit"), say("Hours known"))
    note = say("Calculated, not measured. No verdict rests on them.")
    return Table(say("Engineering figures"), headings, rows, note)
