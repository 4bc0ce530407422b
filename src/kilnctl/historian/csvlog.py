"""Reads a CSV log with a time column and a column per signal."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from itertools import chain
from math import nan
from pathlib import Path

from kilnctl.config.model import Config
from kilnctl.vocabulary.errors import InputError, suggest
from kilnctl.vocabulary.readings import Reading
from kilnctl.vocabulary.units import conversion

MAX_BYTES = 256 * 2**20
_TIME_HEADERS = ("time", "timestamp", "datetime", "date_time", "date")
_DAY_FIRST_OR_MONTH = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-](\d{4})[ T]+(\d{1,2})(:\d\d[\d:.]*)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d.*")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": 1.0, "false": 0.0}


@dataclass
class Log:
    names: list[str]
    ignored: list[str]
    rows: dict[int, tuple[list[float], bytes]] = field(default_factory=dict)  # by time in ms; the later wins
    bad_cells: Counter[str] = field(default_factory=Counter)


def read_log(
    path: Path, config: Config, columns: Mapping[str, str], zone: tzinfo, date_order: str | None
) -> Log:
    """`columns` maps a signal, or `time`, to `HEADER` or `HEADER:UNIT`."""
    lines = _lines(path)
    line, header = next(lines, (0, []))
    body = list(lines)
    if not body:
        raise InputError(f"{path}: holds no rows. A log is a line of headers, then a line for each time.")
    places = _places(path, header, config, columns)
    time_at = places.pop("time", (_find_time(header, body[0][1]), (1.0, 0.0)))[0]
    if time_at is None:
        raise InputError(f"{path}:{line}: no column holds times. Name it with --column time=HEADER.")
    if not places:
        raise InputError(
            f"{path}:{line}: no header is a signal's name. Map them with --column SIGNAL=HEADER."
        )
    used = {time_at, *(place for place, _ in places.values())}
    log = Log(list(places), [title for place, title in enumerate(header) if place not in used and title])
    for line, cells in body:
        if len(cells) <= time_at or any(cells[len(header) :]):
            raise InputError(f"{path}:{line}: has {len(cells)} cells, but there are {len(header)} headers.")
    times = _times(path, [(line, cells[time_at]) for line, cells in body], zone, date_order)
    for time, (line, cells) in zip(times, body, strict=True):
        readings = []
        for name, (place, (gain, shift)) in places.items():
            cell = cells[place] if place < len(cells) else ""
            if re.fullmatch(r"[-+]?\d[\d. ]*,[\d.]+", cell):
                raise InputError(
                    f'{path}:{line}: "{cell}" has a comma. Save the log with decimal points only.'
                )
            value = (float(cell) if _NUMBER.fullmatch(cell) else _WORDS.get(cell.lower(), nan)) * gain + shift
            signal = config.signals.get(name)
            readings.append(reading := signal.judge(value) if signal else Reading(value))
            log.bad_cells[name] += reading.measured is None
        values = [nan if each.measured is None else each.measured for each in readings]
        log.rows[time] = values, bytes(each.quality for each in readings)
    return log


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 2**20} MiB. Split it.")
    with path.open("rb") as raw:
        wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    try:
        with path.open(encoding="utf-16" if wide else "utf-8-sig", newline="") as file:
            first = file.readline()
            delimiter = max(",;\t", key=first.count)
            reader = csv.reader(chain([first], file), delimiter=delimiter, skipinitialspace=True, strict=True)
            for cells in reader:
                if any(cells := [cell.strip() for cell in cells]):
                    yield reader.line_num, cells
    except UnicodeError:
        raise InputError(f"{path}: is not UTF-8 or UTF-16 text. Save it as CSV in UTF-8.") from None
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: is not valid CSV: {error}.") from None


def _places(
    path: Path, header: list[str], config: Config, columns: Mapping[str, str]
) -> dict[str, tuple[int, tuple[float, float]]]:
    """For each signal in the file, its column and the line that takes it to the standard unit."""
    titles, known = [title.lower() for title in header], [*config.roles, "time"]
    places = {}
    for name, spec in ({title: title for title in titles if title in known} | dict(columns)).items():
        if name not in known:
            raise InputError(f"--column {name}: there is no such signal.{suggest(name, known)}")
        title, unit = (spec, "") if spec.lower() in titles or ":" not in spec else spec.rsplit(":", 1)
        if titles.count(title.lower()) != 1:
            problem = "more than one column" if title.lower() in titles else "no column"
            raise InputError(f'{path}: has {problem} "{title}".{suggest(title, set(header) - {title})}')
        role = config.roles.get(name)
        try:
            line = conversion(unit, role.unit, role.molar_mass) if unit and role else (1.0, 0.0)
        except InputError as error:
            raise InputError(f"--column {name}: {error}") from None
        places[name] = titles.index(title.lower()), line
    return places


def _find_time(header: list[str], first: list[str]) -> int | None:
    named = [place for place, title in enumerate(header) if title.lower() in _TIME_HEADERS]
    timely = [
        place for place, cell in enumerate(first) if _ISO.match(cell) or _DAY_FIRST_OR_MONTH.match(cell)
    ]
    return next(iter(timely + named), None)


def _times(path: Path, cells: list[tuple[int, str]], zone: tzinfo, order: str | None) -> list[int]:
    dates = [found for _, cell in cells if (found := _DAY_FIRST_OR_MONTH.fullmatch(cell))]
    if dates and order is None:
        day_first, month_first = (any(int(found[n]) > 12 for found in dates) for n in (1, 2))
        if day_first == month_first:
            raise InputError(f'{path}: the date "{dates[0][0]}" is ambiguous. Give --date-order dmy or mdy.')
        order = "dmy" if day_first else "mdy"
    moments = []
    for line, cell in cells:
        text = cell
        if found := _DAY_FIRST_OR_MONTH.fullmatch(cell):
            day, month = (found[1], found[2]) if order == "dmy" else (found[2], found[1])
            text = f"{found[3]}-{month:0>2}-{day:0>2} {found[4]:0>2}{found[5]}"
        try:
            moments.append(datetime.fromisoformat(text if _ISO.fullmatch(text) else ""))
            if not 1970 < moments[-1].year < 2200:
                raise ValueError
        except ValueError:
            raise InputError(
                f'{path}:{line}: "{cell[:40]}" is not a time such as 2026-03-02T08:30:00Z.'
            ) from None
    # In the local hour that repeats in autumn, the file's order tells the first pass from the second.
    step = -1 if moments[0].replace(tzinfo=None) > moments[-1].replace(tzinfo=None) else 1
    times: list[float] = []
    for moment in moments[::step]:
        local = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        early, late = local.timestamp(), local.replace(fold=1).timestamp()
        # A time given twice is a correction, unless the rows are so far apart that the clocks explain it.
        sparse = len(times) < 2 or times[-1] - times[-2] >= late - early
        second_pass = times and early < late and (early < times[-1] or (early == times[-1] and sparse))
        times.append(late if second_pass else early)
    return [round(time * 1000) for time in times[::step]]
