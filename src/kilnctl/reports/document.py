"""The report for programs: JSON, and CSV. Both are in English, whatever the language of the others."""

import csv
import io
import json
import time
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from datetime import date, datetime
from functools import cache
from typing import Any

from kilnctl.compliance.rules import Mean, rounded
from kilnctl.compliance.valid_range import RangeCount
from kilnctl.reports.blocks import Cell, printable
from kilnctl.reports.due import plain_duty
from kilnctl.reports.layout import lay_out
from kilnctl.reports.model import Emission, Report
from kilnctl.vocabulary.spreadsheets import inert
from kilnctl.vocabulary.times import format_time
from kilnctl.waste import account

FORMAT = 1
_TIMES = {"start", "end", "entered"}
_MEANS = ("pollutant", "period", "start", *Mean._fields[:-2], "valid", "discarded")
_LATER = ("mode", "unit", "substitute", "substituted", "left_out_s")
_CSV_COLUMNS = (*_MEANS, "table", "row", "column", "value", "simulated", "imported", "what_if", *_LATER)


def document(report: Report) -> dict[str, Any]:
    """Measured figures have the decimals by which they are judged; limits and results stay as given."""
    stamp = cache(format_time)
    plain = {
        each.name: _plain(getattr(report, each.name), each.name)
        for each in fields(report)
        if each.name
        not in ("site", "zone", "pollutants", "combustion", "settings", "charging_judged", "modes", "labels")
    }
    combustion = [
        {key: _plain(value) for key, value in vars(each).items() if key != "half_hours"}
        | {
            "half_hours": [
                {"start": stamp(at), "mean": rounded(mean), "lowest": rounded(lowest)}
                for at, (mean, lowest) in each.half_hours.items()
            ]
        }
        for each in report.combustion
    ]
    settings = [
        {"start": stamp(force.start), "end": stamp(force.end)} | force.settings.document()
        for force in report.settings
    ]
    pollutants = {name: _emission(each, report, stamp) for name, each in report.pollutants.items()}
    return (
        {"format": FORMAT, "site": report.site.model_dump()}
        | plain
        | {"settings": settings, "combustion": combustion}
        | {"pollutants": pollutants or {"co": {"half_hours": [], "days": []}}}
    )


def _emission(each: Emission, report: Report, stamp: Any) -> dict[str, Any]:
    return {
        "label": each.label,
        "unit": each.limits.unit,
        "limits": each.limits.model_dump(),
        "statistics": _plain(each.statistics),
        "days": [{"date": day.isoformat(), **_row(row)} for day, row in each.days.items()],
        "half_hours": [
            {"start": stamp(at), **_row(row), "mode": report.modes[at]} for at, row in each.half_hours.items()
        ],
        "ten_minutes": [{"start": stamp(at), **_row(row)} for at, row in each.ten_minutes.items()],
    }


def _row(row: Any) -> dict[str, Any]:
    return {
        key: rounded(v) if isinstance(v, float) else _row(v) if isinstance(v, tuple) else v
        for key, v in zip(row._fields, row, strict=True)
    }


def _plain(value: Any, key: str = "") -> Any:
    if key == "sample":
        return value and vars(value) | {"exceeds": value.exceeds}
    if key == "notices":
        return [plain_duty(each, time.time()) for each in value]
    if key == "waste":
        return account.plain(value)
    if key == "quality":
        return _exact(value)
    if is_dataclass(value):
        return {name: _plain(each, name) for name, each in vars(value).items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if key in _TIMES and value is not None:
        return format_time(value)
    if isinstance(value, date):
        return value.isoformat()
    return rounded(value) if isinstance(value, float) and key != "limit" else value


def _exact(value: Any, key: str = "") -> Any:
    """A calibration's and a check's figures keep their digits."""
    if is_dataclass(value):
        spent = {"spent": value.spent} if isinstance(value, RangeCount) else {}
        return {name: _exact(each, name) for name, each in (vars(value) | spent).items()}
    if isinstance(value, list):
        return [_exact(each) for each in value]
    if isinstance(value, dict):
        return {name: _exact(each) for name, each in value.items()}
    if key == "spent":
        return value and format_time(value)
    return round(value, 9) if isinstance(value, float) and key not in _TIMES else _plain(value, key)


def as_json(report: Report) -> bytes:
    """Indented, with each row of a list on one line."""
    return ("".join(_lines(document(report), "")) + "\n").encode(errors="replace")


_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(each, dict | list) for each in value.values())


def _lines(value: Any, indent: str) -> Iterator[str]:
    inner = indent + " "
    if _is_nested(value):
        for at, (key, each) in enumerate(value.items()):
            yield f"{',' if at else '{'}\n{inner}{_encode(key)}: "
            yield from _lines(each, inner)
        yield f"\n{indent}}}"
    elif isinstance(value, list) and value:
        rows = (
            ("".join(_lines(each, inner)) for each in value) if _is_nested(value[0]) else map(_encode, value)
        )
        yield f"[\n{inner}" + f",\n{inner}".join(rows) + f"\n{indent}]"
    else:
        yield _encode(value)


def as_csv(report: Report) -> bytes:
    """A row for each mean, a day's standing under `validated`; then one for each cell of the other tables."""
    text, stamp = io.StringIO(), cache(format_time)
    writer = csv.DictWriter(text, _CSV_COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    marks = {"simulated": report.simulated, "imported": report.imported, "what_if": report.what_if}
    for name, each in report.pollutants.items():
        means = _emission(each, report, stamp)
        days = [row | {"start": row["date"], "validated": row["mean"]} for row in means["days"]]
        for period, rows in (
            ("half_hour", means["half_hours"]),
            ("day", days),
            ("ten_minutes", means["ten_minutes"]),
        ):
            common = marks | {"pollutant": name, "period": period, "unit": each.limits.unit}
            writer.writerows(row | common | _flattened(row) for row in rows)
    for table, number, column, cell in _cells(report):
        writer.writerow(
            marks | {"table": table, "row": number, "column": column, "value": _csv_value(cell, report)}
        )
    return text.getvalue().encode()


def _flattened(row: dict[str, Any]) -> dict[str, Any]:
    substitute, left_out = row.get("substitute"), row.get("left_out")
    return {"substitute": substitute and substitute["value"], "left_out_s": left_out and left_out["seconds"]}


def _cells(report: Report) -> Iterator[tuple[str, int, str, Cell]]:
    layout = lay_out(replace(report, labels={}))  # programs get the names
    for heading, text in layout.cover():
        yield "Verdict", 1, heading, text
    for table in layout.tables():
        if not table.repeats_means:
            for number, row in enumerate(table.rows, 1):
                for heading, cell in zip(table.headings, row.cells, strict=True):
                    yield table.title, number, heading, cell


def _csv_value(cell: Cell, report: Report) -> Cell:
    if isinstance(cell, datetime):
        return format_time(cell.replace(tzinfo=report.zone).timestamp())
    if isinstance(cell, str):
        return inert(printable(cell))
    return rounded(cell) if isinstance(cell, float) else cell
