"""The register's figures for a period, which the command line, the console and the reports all show."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, is_dataclass
from math import inf
from typing import Annotated, Any, Literal

from pydantic import WithJsonSchema

from kilnctl.historian.charges import UNWEIGHED
from kilnctl.vocabulary.messages import plural, say
from kilnctl.vocabulary.times import format_time
from kilnctl.waste.loads import ASH
from kilnctl.waste.register import Entry
from kilnctl.waste.stock import Run, Stock

State = Literal["waiting", "used_up", "withdrawn"]
Time = Annotated[float, WithJsonSchema({"type": "string", "format": "date-time"})]  # as `plain` writes it
_TIMES = {"at", "entered", "start", "end", "finished"}


@dataclass(frozen=True)
class Line:
    number: int
    at: Time
    mass_kg: float
    description: str
    code: str
    carrier: str
    document: str
    who: str
    entered: Time
    corrected: bool
    withdrawn: bool
    simulated: bool


@dataclass(frozen=True)
class AshLine(Line):
    recipient: str


@dataclass(frozen=True)
class ConsignmentLine(Line):
    """As it stood at the end of the period."""

    category: int | None
    supplier: str
    origin: str
    state: State
    finished: Time | None  # when it was declared used up
    charged_kg: float  # by the charges that were weighed
    unweighed_charges: int
    left_kg: float | None  # None after a charge that was not weighed
    left_at_most_kg: float
    written_off_kg: float  # what no weighed charge had taken when it was declared used up


@dataclass(frozen=True)
class Draw:
    """Charges in a row from one consignment, or from none."""

    start: Time  # when the first and the last of them ended
    end: Time
    consignment: int | None
    charges: int
    unweighed_charges: int
    kg: float | None  # None if none was weighed


@dataclass(frozen=True)
class Change:
    number: int | None
    at: Time | None  # from when a choice or a declaration holds
    entered: Time
    who: str
    text: str


@dataclass(frozen=True)
class Balance:
    """Opening + received - charged - written off = closing, where the stocks are known."""

    opening_kg: float | None
    received_kg: float
    charged_kg: float | None  # from consignments; None if none of those charges was weighed
    written_off_kg: float
    closing_kg: float | None
    closing_at_most_kg: float
    charges: int
    unweighed_charges: int
    charges_without_consignment: int
    without_consignment_kg: float | None
    ash_kg: float


@dataclass(frozen=True)
class Account:
    balance: Balance
    warnings: list[str]  # of what the register does not account for
    consignments: list[ConsignmentLine]  # that arrived or waited in the period
    draws: list[Draw]
    ash: list[AshLine]
    changes: list[Change]


@dataclass(frozen=True)
class Waiting:
    kg: float | None  # None after a charge that was not weighed
    at_most_kg: float
    chosen: int | None
    consignments: list[ConsignmentLine]  # in the order in which they will be charged


@dataclass(frozen=True)
class Share:
    consignment: int | None
    kg: float | None


@dataclass(frozen=True)
class Charge:
    at: Time
    kg: float | None
    shares: list[Share]


def account(stock: Stock, start: float = -inf, end: float = inf) -> Account:
    first, stop = stock.charges.index_at(start), stock.charges.index_at(end)
    before, after = _taken(stock, first), _taken(stock, stop)
    runs, entries = list(stock.within(first, stop)), _by_time(stock)
    drawn = {run.number for run in runs}
    opening, lines = [], []
    for entry in entries:
        if entry.load.what == ASH or entry.time >= end:
            continue
        waited = entry.time < start and _state(stock, entry, before, start) == "waiting"
        if waited:
            opening.append(_consignment(stock, entry, before, start))
        if waited or entry.time >= start or entry.number in drawn:
            lines.append(_consignment(stock, entry, after, end))
    ash = [
        AshLine(**_line(each), recipient=each.load.recipient)
        for each in entries
        if each.load.what == ASH and start <= each.time < end
    ]
    own, orphans = ([run for run in runs if (run.number is None) == none] for none in (False, True))
    balance = Balance(
        opening_kg=_left_kg(opening),
        received_kg=_sum(each.mass_kg for each in lines if each.at >= start and not each.withdrawn),
        charged_kg=_kg(stock, own),
        written_off_kg=_sum([*(it.written_off_kg for it in lines), *(-it.written_off_kg for it in opening)]),
        closing_kg=_left_kg(lines),
        closing_at_most_kg=_sum(each.left_at_most_kg for each in lines),
        charges=stop - first,
        unweighed_charges=stock.unweighed(first, stop),
        charges_without_consignment=sum(
            run.stop - run.first for run in orphans if run.grams or stock.unweighed(run.first, run.stop)
        ),
        without_consignment_kg=_kg(stock, orphans),
        ash_kg=_sum(each.mass_kg for each in ash if not each.withdrawn),
    )
    # An entry that a correction moved out of the period is still told of in it.
    concerned = {each.number for each in (*lines, *ash)}
    concerned |= {it.number for it in entries if any(start <= (v.time or 0) < end for v in it.versions[:-1])}
    changes = [
        Change(it.number, it.time, it.event.time, it.event.who, it.event.text)
        for it in stock.register.amendments
        if it.number in concerned
        or any(start <= at < end for at in (it.time or it.event.time, it.event.time))
    ]
    draws = [_draw(stock, run) for run in runs]
    return Account(balance, list(_warnings(balance)), lines, draws, ash, changes)


def waiting(stock: Stock) -> Waiting:
    taken = _taken(stock, len(stock.charges))
    entries = [each for each in stock.register.consignments() if stock.waits(each.number)]
    entries.sort(key=lambda each: each.number != stock.chosen)
    lines = [_consignment(stock, each, taken, inf) for each in entries]
    return Waiting(_left_kg(lines), _sum(each.left_at_most_kg for each in lines), stock.chosen, lines)


def charges(stock: Stock, start: float, end: float) -> Iterator[Charge]:
    return (charge(stock, at) for at in range(stock.charges.index_at(start), stock.charges.index_at(end)))


def charge(stock: Stock, index: int) -> Charge:
    grams = int(stock.charges.grams[index])
    weighed = grams != UNWEIGHED
    shares = [Share(it.number, it.grams / 1000 if weighed else None) for it in stock.within(index, index + 1)]
    return Charge(int(stock.charges.ends_ms[index]) / 1000, grams / 1000 if weighed else None, shares)


def plain(value: Any, key: str = "") -> Any:
    """Any of these classes, for JSON."""
    if is_dataclass(value):
        return {name: plain(each, name) for name, each in vars(value).items()}
    if isinstance(value, list):
        return [plain(each) for each in value]
    if key in _TIMES and value is not None:
        return format_time(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


_Taken = dict[int | None, tuple[int, int]]  # by consignment: grams, and charges that were not weighed


def _taken(stock: Stock, stop: int) -> _Taken:
    taken: _Taken = {}
    for run in stock.within(0, stop):
        grams, unweighed = taken.get(run.number, (0, 0))
        taken[run.number] = grams + run.grams, unweighed + stock.unweighed(run.first, run.stop)
    return taken


def _by_time(stock: Stock) -> list[Entry]:
    return sorted(stock.register.entries.values(), key=lambda each: (each.time, each.number))


def _line(entry: Entry) -> dict[str, Any]:
    named = ("number", "mass_kg", "description", "code", "carrier", "document", "simulated")
    return {name: getattr(entry.load, name) for name in named} | {
        "at": entry.time,
        "who": entry.first.who,
        "entered": entry.first.time,
        "corrected": bool(entry.load.reason),
        "withdrawn": entry.withdrawn,
    }


def _untaken_g(stock: Stock, entry: Entry, taken: _Taken, time: float) -> int:
    left = round(entry.load.mass_kg * 1000) - taken.get(entry.number, (0, 0))[0]
    return left - stock.written_off_g.get(entry.number, 0) * _is_finished(entry, time)


def _is_finished(entry: Entry, time: float) -> bool:
    return entry.finished is not None and entry.finished < time


def _state(stock: Stock, entry: Entry, taken: _Taken, time: float) -> State:
    if entry.withdrawn:
        return "withdrawn"
    return "waiting" if _untaken_g(stock, entry, taken, time) else "used_up"


def _consignment(stock: Stock, entry: Entry, taken: _Taken, time: float) -> ConsignmentLine:
    grams, unweighed = taken.get(entry.number, (0, 0))
    left_kg = 0.0 if entry.withdrawn else _untaken_g(stock, entry, taken, time) / 1000
    finished = _is_finished(entry, time)
    return ConsignmentLine(
        **_line(entry),
        category=entry.load.category,
        supplier=entry.load.supplier,
        origin=entry.load.origin,
        state=_state(stock, entry, taken, time),
        finished=entry.finished if finished else None,
        charged_kg=grams / 1000,
        unweighed_charges=unweighed,
        left_kg=None if unweighed and left_kg else left_kg,
        left_at_most_kg=left_kg,
        written_off_kg=stock.written_off_g.get(entry.number, 0) * finished / 1000,
    )


def _draw(stock: Stock, run: Run) -> Draw:
    start, end = (int(stock.charges.ends_ms[at]) / 1000 for at in (run.first, run.stop - 1))
    unweighed = stock.unweighed(run.first, run.stop)
    return Draw(start, end, run.number, run.stop - run.first, unweighed, _kg(stock, [run]))


def _kg(stock: Stock, runs: list[Run]) -> float | None:
    grams = sum(run.grams for run in runs)
    return None if not grams and any(stock.unweighed(run.first, run.stop) for run in runs) else grams / 1000


def _sum(masses: Iterable[float]) -> float:
    return round(sum(masses, 0.0), 3)


def _left_kg(lines: list[ConsignmentLine]) -> float | None:
    known = all(each.left_kg is not None for each in lines)
    return _sum(each.left_at_most_kg for each in lines) if known else None


def _warnings(balance: Balance) -> Iterator[str]:
    if balance.without_consignment_kg:
        yield say(
            "{kg:,.1f} kg of waste was charged with no consignment in the register.",
            kg=float(balance.without_consignment_kg),
        )
    elif count := balance.charges_without_consignment:
        yield plural(
            "{count:,} charge was made with no consignment in the register.",
            "{count:,} charges were made with no consignment in the register.",
            count,
        )
    if count := balance.unweighed_charges:
        yield plural(
            "{count:,} charge was not weighed. Its mass is in none of these figures.",
            "{count:,} charges were not weighed. Their mass is in none of these figures.",
            count,
        )
