"""The report as a table for the terminal, and as CSV."""

import csv
import io

from rich.console import Console
from rich.table import Table

from kilnctl.reports.build import Report
from kilnctl.vocabulary.readings import Origin
from kilnctl.vocabulary.times import format_time

_EVERY_HALF_HOUR_DAYS = 2  # a longer table lists only the half-hours that need attention
_GAPS_SHOWN = 20
_CSV_COLUMNS = (
    "pollutant",
    "period",
    "start",
    "status",
    "measured",
    "o2",
    "corrected",
    "validated",
    "exceeds",
)
_CSV_NOTES = ("reason", "over_range", "valid", "discarded", "simulated", "imported", "what_if")


def as_csv(report: Report) -> str:
    """A row for each half-hour, then for each day, whose mean stands under `validated`."""
    document, text = report.document(), io.StringIO()
    writer = csv.DictWriter(text, _CSV_COLUMNS + _CSV_NOTES, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for pollutant, means in document["pollutants"].items():
        rows = [row | {"period": "half_hour"} for row in means["half_hours"]]
        rows += [
            row | {"period": "day", "start": row["date"], "validated": row["mean"]} for row in means["days"]
        ]
        writer.writerows(document | row | {"pollutant": pollutant} for row in rows)
    return text.getvalue()


def print_report(report: Report, console: Console) -> None:
    rules, site = report.config.compliance, report.config.site
    limits = rules.limits.co
    console.print(f"CO report: {site.name}", style="bold")
    for applies, stamp in (
        (Origin.SIMULATED in report.origins, "SIMULATED DATA: this is no record of a real plant."),
        (Origin.IMPORTED in report.origins, "Holds imported data."),
        (report.what_if, "WHAT-IF: made with settings other than the site's."),
    ):
        if applies:
            console.print(stamp, style="bold")
    if report.days:
        console.print(f"{min(report.days)} to {max(report.days)}, days in {site.timezone} {rules.days} time")
    operating = {at: row for at, row in report.half_hours.items() if row.status != "not_operating"}
    if not operating:
        console.print(f"No data: no half-hour has {rules.least_minutes:g} minutes of waste burning.")
    else:
        for period, rows, limit in (
            ("Half-hours", [row.exceeds for row in operating.values()], limits.half_hour),
            (
                "Days",
                [row.exceeds for row in report.days.values() if row.status != "not_operating"],
                limits.daily,
            ),
        ):
            judged = len(rows) - rows.count(None)
            console.print(
                f"{period}: {judged} judged, {rows.count(True)} over {limit:g} mg/Nm³, "
                f"{rows.count(None)} not judged."
            )
        days = _table("Day", "Status", "Mean", "Valid", "Discarded", "")
        for day, row in report.days.items():
            over = row.mean is not None and round(row.mean, 2) > limits.daily
            note = "EXCEEDS" if row.exceeds else "over the limit, not judged" if over else ""
            days.add_row(str(day), row.status, _figure(row.mean), str(row.valid), str(row.discarded), note)
        half_hours = _table("Half-hour (UTC)", "Measured", "O2 %", "Corrected", "Validated", "")
        for at, half in operating.items():
            notes = ["EXCEEDS"] * bool(half.exceeds) + ["over range"] * half.over_range
            notes += [f"discarded: {half.reason}"] if half.reason else []
            if notes or len(report.days) <= _EVERY_HALF_HOUR_DAYS:
                figures = map(_figure, (half.measured, half.o2, half.corrected, half.validated))
                half_hours.add_row(format_time(at)[:16].replace("T", " "), *figures, ", ".join(notes))
        console.print("", days, *(["", half_hours] if half_hours.rows else []), "")
    for begin, end in report.unrecorded[:_GAPS_SHOWN]:
        console.print(f"Unrecorded: {format_time(begin)} to {format_time(end)}")
    if (more := len(report.unrecorded) - _GAPS_SHOWN) > 0:
        console.print(f"... and {more} more gaps, which --format json lists.")
    for at_time, seconds in report.clock_steps:
        console.print(f"The clock stepped by {seconds:+.0f} s at {format_time(at_time)}")
    console.print(
        f"In mg/Nm³, dry, at {rules.reference_o2:g} % O2; deduction: {rules.deduction}. CO only.\n"
        f"A half-hour needs {rules.least_minutes:g} good minutes; a day, {rules.least_valid} valid "
        f"and at most {rules.most_discarded} discarded."
    )


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _table(*headings: str) -> Table:
    table = Table(*headings, box=None, pad_edge=False)
    for column in table.columns[1:-1]:
        column.justify = "right"
    return table
