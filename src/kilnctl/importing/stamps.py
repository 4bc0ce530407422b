"""Dates and times as logs spell them."""

import re
from collections.abc import Collection
from datetime import date
from functools import lru_cache
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kilnctl.historian.columns import DAY_MS, Times, day_of
from kilnctl.importing.texts import Texts, distinct, matching, respelt, spelt

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")
Stamp = tuple[int, bool]  # ms since 1970, and whether that is UTC already or still the log's local time

NO_TIME, WRONG_ORDER = -1, -2
EXCEL_EPOCH = day_of(date(1899, 12, 30))
_FIRST_MS, _LAST_MS = (day_of(date(year, 1, 1)) * DAY_MS for year in (1980, 2100))
_YEARS_APART = 3
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_POLISH_MONTHS = (
    "i sty stycznia styczeń|ii lut lutego luty|iii marca marzec|iv kwi kwietnia kwiecień|v maj maja"
    "|vi cze czerwca czerwiec|vii lip lipca lipiec|viii sie sierpnia sierpień|ix wrz września wrzesień"
    "|x paź paz października październik|xi lis listopada listopad|xii gru grudnia grudzień"
)
_IN_ENGLISH = {
    name: month
    for month, names in zip(_MONTHS, _POLISH_MONTHS.split("|"), strict=True)
    for name in names.split()
}
_POLISH_DATE = re.compile(rf"^(\d\d?)[-./ ]+({'|'.join(_IN_ENGLISH)})[-./ ]+(?=\d)")
_OF_THE_YEAR = re.compile(r"(?<=\d) ?r\b\.?")  # as in "2026 r."
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 60, "cest": 120, "eet": 120, "eest": 180}
_CLOCK = (
    r"(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,:](\d{1,9}))?)?\s?(?:([ap])\.? ?m\.?)?"
    rf"\s?({'|'.join(_ZONES)})?\s?(?:([-+])(\d\d?):?(\d\d)?(?: [a-z]{{3,4}})?)?"
)
_DATE = (
    r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}\.?"
    r"|(?:19|20)\d{6}"
    r"|\d\d?[a-z.]{0,2}[- /][a-z]{3,9}[-,. /]+\d\d(?:\d\d)?"
    r"|[a-z]{3,9}\.? \d\d?[a-z]{0,2},? \d{4}"
)
_MOMENT = re.compile(rf"'?(?:[a-z]{{3,9}},? )??({_DATE})(?:(?:t|_|,?\s+(?:- |at |@ )?){_CLOCK})?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t_ ]?(\d\d)(\d\d)(\d\d)(z?)", re.ASCII)
_NUMBER = re.compile(r"(\d{5,19})(?:[.,](\d{1,20}))?", re.ASCII)
_CLOCK_ALONE = re.compile(_CLOCK.replace("[:.]", ":", 1), re.ASCII)
_EITHER_WAY = re.compile(r"\d\d?[-/.] ?\d\d?[-/.] ?(\d{4}|\d\d?)\.?", re.ASCII)


class WrongOrder(ValueError):
    """The date exists only with its parts in another order."""


def _plain(cell: str) -> str:
    text = _OF_THE_YEAR.sub("", cell[:80].lower().replace("\u202f", " ").replace("\xa0", " "))
    return _POLISH_DATE.sub(lambda found: f"{found[1]} {_IN_ENGLISH[found[2]]} ", text)


@lru_cache(maxsize=1024)
def kind_of(cell: str) -> Literal["moment", "date", "clock", "number", ""]:
    if found := _MOMENT.fullmatch(text := _plain(cell)):
        midnight = text.endswith("t00:00:00")  # as a workbook gives a date
        return "moment" if found[2] and not midnight else "date"
    if _CLOCK_ALONE.fullmatch(text):
        return "clock"
    return ("moment" if _COMPACT.fullmatch(text) else "number") if parse(cell, None) else ""


def open_date(cell: str) -> str:
    """The cell's date, if it is written so that the order of its parts matters."""
    found = _MOMENT.fullmatch(_plain(cell))
    return found[1] if found and _EITHER_WAY.fullmatch(found[1]) else ""


def possible_orders(dates: Collection[str]) -> dict[Order, list[int]]:
    """The orders in which these may be the dates of one log, each with the days that they would be."""
    left = list(ORDERS)
    for each in dates:  # one that fits none of those left is refused later, at its line
        left = [order for order in left if _day(each, order) is not None] or left
    days = {order: [day for each in dates if (day := _day(each, order)) is not None] for order in left}
    dotted = "." in next(iter(dates))
    if dotted and "dmy" in days:  # wherever dates are written with dots, the day comes before the month
        days.pop("mdy", None)
    others = [each for order, each in days.items() if order != "ymd" and each]
    if others and (year_first := days.get("ymd")):
        # In the wrong order, days that follow each other are years apart, or all is long ago.
        spread = max(year_first) - min(year_first) - min(max(each) - min(each) for each in others)
        later = year_first[0] - min(each[0] for each in others)
        if spread > 0 or (spread == 0 and later < (_YEARS_APART if dotted else -_YEARS_APART) * 366):
            del days["ymd"]
    return days


def parse(cell: str, order: Order | None) -> Stamp | None:
    """None if the cell is no time between 1980 and 2100."""
    text = _plain(cell)
    if found := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*found.groups())
    if found := _MOMENT.fullmatch(text):
        stamp = _moment(found, order)
    else:
        stamp = _counted(*found.groups("0")) if (found := _NUMBER.fullmatch(text)) else None
    return stamp if stamp and _FIRST_MS <= stamp[0] < _LAST_MS else None


def _moment(found: re.Match[str], order: Order | None) -> Stamp | None:
    when, hour, minute, second, fraction, half, zone, sign, hours, minutes = found.groups("")
    if (day := _day(when, order or "dmy")) is None:
        if order and any(_day(when, other) is not None for other in ORDERS):
            raise WrongOrder
        return None
    clock = int(hour or 0), int(minute or 0), int(second or 0)
    if (
        clock > (24, 0, 0)
        or clock[1] > 59
        or clock[2] > 60
        or (half and clock[0] > 12)
        or int(hours or 0) > 14
    ):
        return None
    seconds = ((clock[0] % 12 + 12 * (half == "p") if half else clock[0]) * 60 + clock[1]) * 60 + clock[2]
    ahead = int(f"{sign}1") * (int(hours) * 60 + int(minutes or 0)) if sign else _ZONES.get(zone, 0)
    ms = (int(fraction.ljust(9, "0")) + 500_000) // 1_000_000
    return day * DAY_MS + (seconds - ahead * 60) * 1000 + ms, bool(zone or sign)


def _counted(whole: str, fraction: str) -> Stamp:
    """A spreadsheet's days in local time, or seconds, ms, µs or ns since 1970: the size tells which."""
    number = float(f"{whole}.{fraction}")
    if len(whole) == 5:
        return round((number + EXCEL_EPOCH) * 86_400) * 1000, False
    return round(number * 1000 / 1000 ** max((len(whole) - 8) // 3, 0)), True


@lru_cache(maxsize=64)
def _day(text: str, order: Order) -> int | None:
    numbers = re.findall(r"\d+", text)
    if named := re.search(r"[a-z]{3,}", text):
        month = next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(named[0])), 0)
        day, year = numbers[::-1] if order == "ymd" and len(numbers[1]) == 2 else numbers
    elif len(numbers) == 1:
        year, month, day = text[:4], int(text[4:6]), text[6:]
    elif len(numbers[0]) == 4 or order == "ymd":
        year, month, day = numbers[0], int(numbers[1]), numbers[2]
    else:
        year, month, day = numbers[2], int(numbers[order == "dmy"]), numbers[order == "mdy"]
    try:
        return None if len(day) > 2 else day_of(date(int(year) + 2000 * (len(year) == 2), month, int(day)))
    except ValueError:
        return None


def parse_all(cells: Texts, order: Order | None) -> tuple[Times, NDArray[np.bool_]]:
    """What `parse` gives for each cell, with NO_TIME or WRONG_ORDER in place of a time that it lacks."""
    times, in_utc = np.zeros(len(cells), np.int64), np.zeros(len(cells), bool)
    if ord(":") in spelt(cells)[1]:
        hours, past = _to_the_hour(cells)
        texts, which = distinct(hours)
        times[:], in_utc[:] = (each[which] for each in _parse_each(texts, order))
        left = ~np.array([_takes_minutes(text) for text in texts], bool)[which] & (past > 0)
        times += np.where(times < 0, 0, past)
    else:
        left = ~matching(cells, r"[1-9]\d{8,18}(\.\d{1,20})?") | matching(cells, r"\d{14}")
        counted = cells.filter(pa.array(~left))
        digits = pc.binary_length(pc.replace_substring_regex(counted, r"\..*", "")).to_numpy()
        ms = np.rint(counted.cast(pa.float64()).to_numpy() * 1000 / 1000.0 ** ((digits - 8) // 3))
        within = (ms >= _FIRST_MS) & (ms < _LAST_MS)
        times[~left], in_utc[~left] = np.where(within, ms, NO_TIME), within
    if left.any():
        texts, which = distinct(cells.filter(pa.array(left)))
        times[left], in_utc[left] = (each[which] for each in _parse_each(texts, order))
    return times, in_utc


def dates_in(cells: Texts) -> list[str]:
    """Each `open_date` among the cells."""
    return [each for each in dict.fromkeys(map(open_date, distinct(_to_the_hour(cells)[0])[0])) if each]


def _parse_each(cells: list[str], order: Order | None) -> tuple[Times, NDArray[np.bool_]]:
    found = []
    for cell in cells:
        try:
            unforeseen = order is None and open_date(cell)
            found.append((WRONG_ORDER, False) if unforeseen else parse(cell, order) or (NO_TIME, False))
        except WrongOrder:
            found.append((WRONG_ORDER, False))
    return np.array([it[0] for it in found], np.int64), np.array([it[1] for it in found], bool)


def _to_the_hour(cells: Texts) -> tuple[Texts, Times]:
    """The cells with zeros for `:MM:SS.fff` at their first colon, and the ms that this takes away.

    A log has few different hours, so `parse` has little to do, and it alone knows how times are spelt.
    """
    edges, content = spelt(cells)
    content = np.concatenate([content, np.zeros(16, np.uint8)])
    colon = pc.find_substring(cells, ":").to_numpy()
    at = edges[:-1] + np.maximum(colon, 0)
    room = np.where(colon < 0, 0, edges[1:] - at)

    def digit(after: int, most: int = 9) -> tuple[Times, NDArray[np.bool_]]:
        value = content[at + after] - np.uint8(ord("0"))
        return value.astype(np.int64), (value <= most) & (after < room)

    past, going = np.zeros(len(cells), np.int64), np.ones(len(cells), bool)
    for after, size in ((1, 60_000), (4, 1000)):
        (tens, first), (ones, second) = digit(after, 5), digit(after + 1)
        going &= first & second & (content[at + after - 1] == ord(":"))
        past += going * (tens * 10 + ones) * size
        content[at[going] + after] = content[at[going] + after + 1] = ord("0")
    going &= np.isin(content[at + 6], list(b".,:"))
    nanoseconds = np.zeros(len(cells), np.int64)
    for after in range(7, 16) if going.any() else ():
        value, present = digit(after)
        going &= present
        nanoseconds += going * value * 10 ** (15 - after)
        content[at[going] + after] = ord("0")
    return respelt(edges, content), past + (nanoseconds + 500_000) // 1_000_000


def _takes_minutes(cell: str) -> bool:
    """Whether the first colon is the one after the hour, and any time within that hour is valid."""
    found = _MOMENT.fullmatch(text := _plain(cell))
    if not (found and found[2] and found.end(2) == text.find(":") and int(found[2]) < 24):
        return False
    return len(cell) < 80 and found[1][:4] not in ("1979", "1980", "2099", "2100")
