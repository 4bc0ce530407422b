"""Consignments, or ash sent away, as the rows of a CSV file or a workbook. What is ambiguous is refused."""

import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any

from kilnctl.compliance.calendar import Calendar
from kilnctl.importing import stamps
from kilnctl.importing.numbers import Mark, mark_of, number
from kilnctl.importing.tables import Row, Table, tables
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.happenings import LoadEntered
from kilnctl.vocabulary.messages import joined, plural, say
from kilnctl.waste import columns
from kilnctl.waste.code_pages import code_page
from kilnctl.waste.loads import (
    CONSIGNMENT,
    LABELS,
    MOST_KG,
    NEEDED,
    TEXTS,
    Unit,
    category_of,
    checked,
    mass_of,
    split_mass,
    unit_of,
)

MOST_ROWS, MOST_COLUMNS = 10_000, 200
_TITLE_ROWS, _FAULTS_SHOWN = 30, 10
_END_OF_DAY = re.compile(r"(?<![\d.:])24[:.]00")
_WORKBOOKS_DATE = re.compile(r"\d{4}-\d\d-\d\dT00:00:00")


@dataclass(frozen=True)
class SheetOptions:
    what: str = CONSIGNMENT
    columns: Mapping[str, str] = field(default_factory=dict)  # headers by key
    unit: Unit | None = None
    mark: Mark | None = None
    order: stamps.Order | None = None
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class SheetRow:
    line: int
    load: LoadEntered
    timed: bool  # or it has only a date

    def differences(self, versions: Sequence[LoadEntered]) -> list[str]:
        """The texts that it has, and that no version of an entry has had."""
        texts = {name: getattr(self.load, name) for name in ("description", "code", "origin", "carrier")}
        return [
            name for name, own in texts.items() if own and all(getattr(it, name) != own for it in versions)
        ]


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[SheetRow]
    headers: dict[str, str]  # by key
    unread: list[str]  # the other headers


@dataclass(frozen=True)
class _Found:
    header: Row
    places: dict[str, list[int]]
    body: list[Row]


def read_sheet(path: Path, options: SheetOptions, calendar: Calendar, now: float) -> Sheet:
    for key in options.columns.keys() - set(columns.KEYS):
        hint = suggest(key, columns.KEYS) or say(" Use one of: {kinds}.", kinds=", ".join(columns.KEYS))
        raise InputError(say("--column {key}: there is no such key.{hint}", key=key[:40], hint=hint))
    found = _find(path, options)
    line, header = found.header
    for key, (first, *others) in found.places.items():
        if others:
            text = say(
                'the columns "{one}" and "{other}" both hold the {key}. Remove or rename one.',
                one=header[first][:60],
                other=header[others[0]][:60],
                key=key,
            )
            raise refusal(path, [(line, text)])
    places = {key: first for key, (first, *_) in found.places.items()}
    headers = {key: header[at] for key, at in places.items()}
    cells = _keyed(path, found, places)
    if cells and _holds_units(cells[0][1]):
        headers["mass"] += f" {cells.pop(0)[1]['mass']}"
    order = options.order or _order(path, cells)
    unit = _unit(path, line, headers["mass"], cells, options.unit)
    mark = options.mark or _mark(cells)
    rows, faults = [], []
    for line, row in cells:
        try:
            time, timed = _time(row, order, calendar)
            texts: dict[str, Any] = {name: row.get(name, "") for name in TEXTS}
            _refuse_dates(texts)
            category = category_of(row["category"]) if row.get("category") else None
            load = LoadEntered(options.what, 0, time, _mass(row, unit, mark), category, **texts)
            rows.append(SheetRow(line, checked(load, now), timed))
        except InputError as error:
            faults.append((line, str(error)))
    if faults:
        raise refusal(path, faults)
    unread = [cell for at, cell in enumerate(header) if cell and at not in places.values()]
    return Sheet(path, rows, headers, unread)


def refusal(path: Path, faults: Sequence[tuple[int, str]]) -> InputError:
    lines: list[str] = [
        say("{path}:{line}: {fault}", path=path, line=line, fault=fault)
        for line, fault in faults[:_FAULTS_SHOWN]
    ]
    if (more := len(faults) - _FAULTS_SHOWN) > 0:
        lines.append(plural("{count} more row has a fault.", "{count} more rows have faults.", more))
    return InputError(joined([*lines, say("Nothing was entered.")], "\n"))


def _find(path: Path, options: SheetOptions) -> _Found:
    ways = tables(path, (), options.encoding)
    if not options.encoding and any(it.encoding and not it.encoding.startswith("utf") for it in ways):
        ways = tables(path, (), code_page(path))
    if options.sheet is not None and not (ways := [it for it in ways if it.sheet == options.sheet]):
        raise InputError(say('{path}: has no sheet "{sheet}".', path=path, sheet=options.sheet[:40]))
    needed = dict.fromkeys(("date", "mass", *NEEDED[options.what], *options.columns))
    found: dict[str, _Found] = {}
    nearest, fault = list(needed), None
    for way in ways:
        try:
            if way.sheet not in found and (own := _from_header(way, options, set(needed))):
                lacking = [key for key in needed if key not in own.places]
                nearest = min(nearest, lacking, key=len)
                found |= {way.sheet: own} if own.body and not lacking else {}
        except InputError as error:  # perhaps only with this delimiter
            fault = error
    if len(found) > 1:
        raise InputError(
            say(
                "{path}: more than one sheet holds entries: {sheets}. Name each in turn with --sheet.",
                path=path,
                sheets=", ".join(found),
            )
        )
    if found:
        return next(iter(found.values()))
    if fault:
        raise fault
    if not nearest:
        raise InputError(say("{path}: has no rows below its header.", path=path))
    raise InputError(
        say(
            "{path}: has no column for: {keys}. Name it, as in --column {key}=HEADER.",
            path=path,
            keys=", ".join(nearest),
            key=nearest[0],
        )
    )


def _from_header(table: Table, options: SheetOptions, needed: set[str]) -> _Found | None:
    """The header with the rows below it; or else the row that is most like a header."""
    best = None
    with closing(table.rows(None)) as rows:
        for row in islice(rows, _TITLE_ROWS):
            places = columns.places_of(row[1][:MOST_COLUMNS], options.what, options.columns)
            if needed <= places.keys():
                return _Found(row, places, list(islice(rows, MOST_ROWS + 1)))
            if len(places) > (len(best.places) if best else 0):
                best = _Found(row, places, [])
    return best


_Cells = list[tuple[int, dict[str, str]]]


def _keyed(path: Path, found: _Found, places: dict[str, int]) -> _Cells:
    """Without the totals, and the header where it is repeated."""
    if len(found.body) > MOST_ROWS:
        raise InputError(say("{path}: has more than {most:,} rows. Split it.", path=path, most=MOST_ROWS))
    header, keyed = found.header[1], []
    for line, row in found.body:
        if any(row[len(header) :]):
            text = say("has more cells than the header. Is a cell's comma not quoted?")
            raise refusal(path, [(line, text)])
        cells = {key: row[at] if at < len(row) and row[at].strip("-–—") else "" for key, at in places.items()}
        if any("\ufffd" in cell for cell in cells.values()):
            raise refusal(
                path, [(line, say("has a letter that cannot be read. Give the file's --encoding."))]
            )
        summed = columns.is_total(row) and not any(map(str.isdigit, cells["date"] + cells["document"]))
        if any(cells.values()) and not summed and any(cells[key] != header[at] for key, at in places.items()):
            keyed.append((line, cells))
    return keyed


def _holds_units(row: dict[str, str]) -> bool:
    return bool(columns.unit_in(row["mass"])) and not any(map(str.isdigit, row["mass"] + row["date"]))


def _order(path: Path, cells: _Cells) -> stamps.Order | None:
    dates = {date: line for line, row in reversed(cells) if (date := stamps.open_date(row["date"]))}
    days = stamps.possible_orders(list(reversed(dates))) if dates else {}
    if len({tuple(each) for each in days.values()}) > 1:
        date = min(dates, key=dates.__getitem__)
        text = say(
            'the date "{date}" is ambiguous, and no other in the file settles the order. Give {options}.',
            date=date,
            options=" or ".join(f"--date-order {order}" for order in days),
        )
        raise refusal(path, [(dates[date], text)])
    return next(iter(days), None)


def _mark(cells: _Cells) -> Mark | None:
    """The decimal mark, if the masses that can be read only one way agree on it."""
    marks = {mark_of(split_mass(row["mass"])[0]) for _, row in cells} & {".", ","}
    return None if len(marks) != 1 else "," if "," in marks else "."


def _unit(path: Path, line: int, header: str, cells: _Cells, given: Unit | None) -> Unit:
    """Of the masses that name none themselves."""
    if other := columns.other_unit_in(header):
        raise refusal(path, [(line, say('"{unit}" is not a unit of mass. Use kg or t.', unit=other))])
    if (stated := columns.unit_in(header)) and given not in (None, stated):
        text = say('the header "{header}" contradicts --unit {unit}.', header=header[:60], unit=given)
        raise refusal(path, [(line, text)])
    bare = [row["mass"] for _, row in cells if not (row.get("unit") or split_mass(row["mass"])[1])]
    least = [min(number(cell, "."), number(cell, ",")) for cell in bare]
    # Where most could not be tonnes they are kg; one such is more likely a slip.
    if stated or given or not bare or 2 * sum(each * 1000 > MOST_KG for each in least) > len(bare):
        return stated or given or "kg"
    text = say('the header "{header}" names no unit. Give --unit kg or --unit t.', header=header[:60])
    raise refusal(path, [(line, text)])


def _refuse_dates(texts: Mapping[str, str]) -> None:
    """A spreadsheet takes a number such as 11/2026 for a date, and what was typed is lost."""
    for name, text in texts.items():
        if _WORKBOOKS_DATE.fullmatch(text):
            raise InputError(
                say(
                    "{field}: the workbook holds a date here. Format the cell as text, and type it again.",
                    field=LABELS[name],
                )
            )


def _mass(row: dict[str, str], unit: Unit, mark: Mark | None) -> float:
    if not row["mass"]:
        raise InputError(say("{field}: is needed.", field=LABELS["mass_kg"]))
    if (own := row.get("unit")) and not unit_of(own):
        raise InputError(say('"{unit}" is not a unit of mass. Use kg or t.', unit=own[:40]))
    return mass_of(row["mass"], unit_of(own or "") or unit, mark)


def _time(row: dict[str, str], order: stamps.Order | None, calendar: Calendar) -> tuple[float, bool]:
    """With whether it has a time of day."""
    text, clock = row["date"], row.get("time", "")
    if not text and stamps.kind_of(clock) != "moment":
        raise InputError(say("{field}: is needed.", field=LABELS["time"]))
    written = f"{text.removesuffix('T00:00:00')} {clock}".strip()
    if clock and stamps.kind_of(clock) == "moment":
        text, clock = clock, ""
    elif clock and stamps.kind_of(text) != "number":
        text, clock = written, ""
    try:
        stamp = stamps.parse(text, order)
        past = stamps.parse(f"2000-01-01 {clock or '00:00'}", None)
    except stamps.WrongOrder:
        stamp = past = None
    if stamp is None or past is None:
        raise InputError(say('"{text}" is not a time. Write it as 2026-03-02 08:30.', text=written[:40]))
    seconds = stamp[0] // 1000 + past[0] // 1000 % 86_400
    if stamp[1]:
        return seconds, True
    local = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
    timed = bool(seconds % 86_400 or _END_OF_DAY.search(written))
    return calendar.moment((local if timed else local.date()).isoformat(), LABELS["time"]), timed
