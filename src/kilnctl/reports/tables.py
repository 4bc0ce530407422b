"""The report's figures as tables, in the words that people read."""

from collections.abc import Iterable
from datetime import datetime

from kilnctl.compliance.rules import Day, Mean
from kilnctl.reports.blocks import Cell, Row, Table
from kilnctl.reports.model import Emission, Interval, Report
from kilnctl.reports.operation import seconds

UNIT = "mg/Nm³"
_OUTCOMES = {"met": "met", "not_met": "NOT MET", "not_demonstrated": "NOT SHOWN", "not_judged": "not judged"}


def words(name: str) -> str:
    return name.replace("_", " ")


def length(time_s: float) -> str:
    minutes, second = divmod(round(time_s), 60)
    if not minutes:
        return f"{second} s"
    parts = zip((*divmod(minutes, 60), second * (minutes < 60)), ("h", "min", "s"), strict=True)
    return " ".join(f"{number:,} {unit}" for number, unit in parts if number)


def exact(number: float | None) -> Cell:
    """A limit or a setting, which is never rounded."""
    if number is None or number != int(number):
        return number if number is None or round(number, 2) == number else f"{number:g}"
    return int(number)


def marks(row: Mean) -> str:
    if not (row.exceeds or row.over_range or row.outside_calibration):
        return row.reason
    flags = {
        "EXCEEDS": row.exceeds,
        "over range": row.over_range,
        "outside calibration": row.outside_calibration,
    }
    return ", ".join([*(word for word, on in flags.items() if on), *filter(None, [row.reason])])


class Tables:
    def __init__(self, report: Report) -> None:
        self._report = report

    def at(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment // 1, self._report.zone).replace(tzinfo=None)

    def summary(self) -> Table:
        rows = []
        for each in self._report.pollutants.values():
            s, limits = each.statistics, each.limits
            days = (exact(limits.daily), s.highest_day, s.days_over)
            half_hours = (exact(limits.half_hour), s.highest, s.half_hours_over)
            cells = (each.label, *days, *half_hours, s.availability, s.invalid_days, s.mass_kg)
            rows.append(Row(cells, bool(s.days_over or s.half_hours_over)))
        headings = (
            "Pollutant",
            "Daily limit",
            "Highest day",
            "Days over",
            "Half-hour limit",
            "Highest half-hour",
        )
        more = ("Half-hours over", "Availability %", "Invalid days", "Mass kg")
        reference = self._report.settings[-1].settings.rules.reference_o2
        note = f"Validated means in {UNIT}, dry, at {reference:g} % O2."
        return Table("Emissions and availability", (*headings, *more), rows, note)

    def exceedances(self) -> Table:
        rows = [
            Row(
                (
                    self._report.pollutants[each.pollutant].label,
                    "half-hour"
                    if each.period == "half_hour"
                    else "day"
                    if each.judged
                    else "day, not judged",
                    self.at(each.start),
                    length(each.end - each.start),
                    each.highest,
                    exact(each.limit),
                    each.cause,
                    each.comment,
                )
            )
            for each in sorted(self._report.exceedances, key=lambda each: each.judged)
        ]
        headings = ("Pollutant", "Mean", "Start", "Length", "Highest", "Limit", "Cause, from the record")
        note = "The authority is to be told of each within 24 hours." if rows else ""
        return Table("Exceedances", (*headings, "Operator's comment"), rows, note)

    def unrecorded(self) -> Table:
        gaps = self._report.unrecorded
        undeclared = seconds(each for each in gaps if not each.text)
        rows = [Row((*self._span(each), each.text or "not declared")) for each in gaps]
        note = f"{length(seconds(gaps))} in all, of which {length(undeclared)} not declared." if gaps else ""
        return Table("Unrecorded time", ("From", "To", "Length", "Account"), rows, note)

    def checks(self) -> Table:
        years = {each.year for each in self._report.checks if each.year}
        rows = [
            Row(
                (
                    f"{each.subject}, {each.year}" if each.year and len(years) > 1 else each.subject,
                    each.rule,
                    each.finding,
                    _OUTCOMES[each.outcome],
                ),
                each.outcome in ("not_met", "not_demonstrated"),
            )
            for each in self._report.checks
        ]
        note = "A rule for the year counts against this period only if the period adds to the breach."
        return Table("Rules", ("Subject", "Rule", "Found", "Outcome"), rows, note)

    def allowances(self) -> Table:
        rows = [
            Row(
                (
                    str(a.year),
                    a.label,
                    exact(a.used),
                    exact(a.allowed),
                    a.unit,
                    "OVER" * a.overdrawn,
                ),
                a.overdrawn,
            )
            for a in self._report.allowances
        ]
        note = (
            "From 1 January to the end of the period. An allowance that is a share grows with the year. "
            "Limit B binds only in a year with a half-hour over limit A."
        )
        return Table("Allowances used", ("Year", "Allowance", "Used", "Allowed", "Unit", ""), rows, note)

    def abnormal(self) -> Table:
        rows = [
            Row((self.at(each.start), self.at(each.end), each.seconds / 3600, each.outage_s / 3600))
            for each in self._report.abnormal
        ]
        note = "A limit exceeded, or an analyser or the gas cleaning out, while waste burned."
        return Table("Abnormal operation", ("From", "To", "Hours", "Of which analyser outage"), rows, note)

    def unmonitored(self) -> Table:
        rows = [Row(self._span(each)) for each in self._report.unmonitored]
        note = "The emergency stack was open, so the gas passed no analyser."
        return Table("Unmonitored time", ("From", "To", "Length"), rows, note)

    def clock_steps(self) -> Table:
        rows = [Row((self.at(each.start), round(each.value or 0))) for each in self._report.clock_steps]
        return Table("Clock steps", ("At", "Seconds"), rows, "A second that was recorded twice counts twice.")

    def statistics(self) -> Table:
        rows = []
        for each in self._report.pollutants.values():
            s = each.statistics
            figures = (s.mean, s.percentile_97, s.highest)
            rows.append(
                Row((each.label, s.valid, s.discarded, *figures, s.over_range, s.outside_calibration))
            )
        headings = ("Pollutant", "Valid", "Discarded", "Mean", "97th percentile", "Highest", "Over range")
        return Table("Half-hour statistics", (*headings, "Outside calibration"), rows)

    def days(self) -> Table:
        emissions = self._report.pollutants
        unjudged = {(e.pollutant, self.at(e.start).date()) for e in self._report.exceedances if not e.judged}
        rows = []
        for day in next(iter(emissions.values())).days:
            remarks: dict[str, list[str]] = {}
            for name, each in emissions.items():
                if remark := _day_remark(each.days[day], (name, day) in unjudged):
                    remarks.setdefault(remark, []).append(each.label)
            text = "; ".join(
                remark if len(names) == len(emissions) else f"{', '.join(names)} {remark}"
                for remark, names in remarks.items()
            )
            means = [each.days[day].mean for each in emissions.values()]
            rows.append(Row((day, *means, text), "EXCEEDS" in text or "OVER" in text))
        return Table(
            "Daily means",
            ("Day", *(each.label for each in emissions.values()), "Remarks"),
            rows,
            repeats_means=True,
        )

    def half_hours(self, starts: Iterable[int]) -> Table:
        """The validated means of all pollutants side by side."""
        emissions, rows = list(self._report.pollutants.values()), []
        for at in starts:
            means = [each.half_hours[at] for each in emissions]
            if any(row.status in ("valid", "discarded") for row in means):
                remarks = (
                    f"{e.label} {marks(row)}"
                    for e, row in zip(emissions, means, strict=True)
                    if row.status == "valid" and marks(row)
                )
                lost = [e.label for e, row in zip(emissions, means, strict=True) if row.status == "discarded"]
                discarded = f"{'all' if len(lost) == len(means) else ', '.join(lost)} discarded" * bool(lost)
                o2 = next((row.o2 for row in means if row.o2 is not None), None)
                text = "; ".join(filter(None, (*remarks, discarded)))
                cells = (self.at(at), o2, *(row.validated for row in means), text)
                rows.append(Row(cells, any(row.exceeds for row in means)))
        headings = ("Start", "O2 %", *(each.label for each in emissions), "Remarks")
        return Table(
            "Half-hour means",
            headings,
            rows,
            "Validated. Half-hours without waste burning are left out.",
            repeats_means=True,
        )

    def stages(self, title: str, means: dict[int, Mean]) -> Table:
        rows = [
            Row(
                (self.at(at), words(r.status), r.measured, r.o2, r.corrected, r.validated, marks(r)),
                bool(r.exceeds),
            )
            for at, r in means.items()
        ]
        return Table(
            title, ("Start", "Status", "Measured", "O2 %", "Corrected", "Validated", "Remarks"), rows
        )

    def own_days(self, each: Emission) -> Table:
        rows = [
            Row(
                (day, words(r.status), r.mean, r.valid, r.discarded, "EXCEEDS" * bool(r.exceeds)),
                bool(r.exceeds),
            )
            for day, r in each.days.items()
        ]
        return Table(f"{each.label} days", ("Day", "Status", "Mean", "Valid", "Discarded", "Remarks"), rows)

    def combustion(self) -> Table:
        rows = [
            Row(
                (
                    f"{c.label}, {c.unit}",
                    exact(c.limit),
                    c.mean,
                    c.lowest,
                    len(c.episodes),
                    length(c.below_s),
                    length(c.unknown_s),
                ),
                bool(c.episodes),
            )
            for c in self._report.combustion
        ]
        headings = ("Condition", "At least", "Mean", "Lowest", "Times below", "Time below", "Not measured")
        return Table("Combustion conditions", headings, rows, "While waste burned, sample by sample.")

    def shortfalls(self) -> Table:
        found = sorted((e.start, c.label, c.unit, e) for c in self._report.combustion for e in c.episodes)
        rows = [Row((f"{name}, {unit}", *self._span(each), each.value)) for _, name, unit, each in found]
        return Table("Times below a limit", ("Condition", "From", "To", "Length", "Lowest"), rows)

    def stops(self) -> Table:
        rows = [Row((*self._span(each), words(each.text))) for each in self._report.stops]
        empty = "None recorded. An imported log tells of none." if self._report.imported else "None."
        return Table("Stops of charging", ("From", "To", "Length", "First cause"), rows, empty=empty)

    def stops_by_cause(self) -> Table:
        causes: dict[str, list[Interval]] = {}
        for each in self._report.stops:
            causes.setdefault(words(each.text), []).append(each)
        ranked = sorted(causes.items(), key=lambda cause: -seconds(cause[1]))
        rows = [Row((cause, len(stops), length(seconds(stops)))) for cause, stops in ranked]
        return Table("Stops by first cause", ("First cause", "Stops", "Time in all"), rows)

    def unlawful_charges(self) -> Table:
        rows = [
            Row((self.at(e.start), e.value and float(e.value), e.text), True)
            for e in self._report.unlawful_charges
        ]
        judged = any(each.subject == "Charging" for each in self._report.checks)
        empty = "None." if judged else "The record does not tell."
        return Table("Waste charged while a limit was not met", ("At", "kg", "Record"), rows, empty=empty)

    def totals(self) -> Table:
        rows = [Row((each.label, each.value, each.unit)) for each in self._report.totals]
        return Table("Hours and meters", ("Quantity", "In the period", "Unit"), rows)

    def figures(self) -> Table:
        rows = [
            Row((f.label, f.value if f.decimals else round(f.value), f.unit, round(f.hours)))
            for f in self._report.figures
        ]
        headings = ("Figure", "Value", "Unit", "Hours known")
        return Table(
            "Engineering figures", headings, rows, "Calculated, not measured. No verdict rests on them."
        )

    def laboratory(self) -> Table:
        rows = [
            Row(
                (
                    *(s.substance, self.at(n.start), exact(s.value), exact(s.limit), s.unit, n.text),
                    "withdrawn" if n.withdrawn else {True: "EXCEEDS", False: "within", None: ""}[s.exceeds],
                ),
                bool(s.exceeds) and not n.withdrawn,
            )
            for n in self._report.notes
            if (s := n.sample)
        ]
        headings = ("Substance", "Sampled", "Result", "Limit", "Unit", "Source", "Outcome")
        return Table("Laboratory results", headings, rows, empty="None entered.")

    def notes(self) -> Table:
        rows = [
            Row(
                (
                    *(n.id, n.kind, self.at(n.start), self.at(n.end)),
                    f"WITHDRAWN by {n.withdrawn} It read: {n.text}" if n.withdrawn else n.text,
                    f"{n.who}, {self.at(n.entered):%Y-%m-%d %H:%M}",
                )
            )
            for n in self._report.notes
        ]
        note = "Each is in the audit chain. None changes a recorded value."
        return Table("Notes", ("No.", "Kind", "From", "To", "Text", "Entered by"), rows, note)

    def _span(self, each: Interval) -> tuple[Cell, ...]:
        return self.at(each.start), self.at(each.end), length(each.end - each.start)


def _day_remark(row: Day, over_unjudged: bool) -> str:
    if row.status == "valid":
        return "EXCEEDS" * bool(row.exceeds)
    return words(row.status) + " and OVER the limit" * over_unjudged
