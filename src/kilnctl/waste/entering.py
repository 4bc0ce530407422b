"""Adding to the register. Nothing in it is ever changed: a correction or a withdrawal is a further entry.

Each function is safe to repeat, as after a double click or a lost answer: what stands already is not entered
again. The caller holds a transaction, in which it has read the register.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Any

from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.happenings import LoadEntered, LoadMarked
from kilnctl.vocabulary.messages import joined, say
from kilnctl.waste.loads import CONSIGNMENT, LABELS, LONGEST_REASON, check_time, checked, one_line_of
from kilnctl.waste.register import Entry, Register
from kilnctl.waste.stock import Stock

_SAME_LOAD_S = 86_400.0  # without a time, the like of an entry as recent as this is that entry


@dataclass(frozen=True)
class Signature:
    who: str
    now: float


@dataclass(frozen=True)
class Outcome:
    number: int
    text: str


def paper_of(load: LoadEntered) -> tuple[str, str, str]:
    """What says that two entries are under one document, however it was typed."""
    party, document = (
        "".join(it.casefold().split()) for it in (load.supplier + load.recipient, load.document)
    )
    return load.what, party, document


def is_like(one: LoadEntered, other: LoadEntered) -> bool:
    return (one.mass_kg, one.category) == (other.mass_kg, other.category) and paper_of(one) == paper_of(other)


def add(store: Store, register: Register, load: LoadEntered, signed: Signature) -> Outcome:
    load = replace(checked(load, signed.now), number=register.last_number + 1)
    paper, time = paper_of(load), signed.now if load.time is None else load.time
    others = [it for it in register.entries.values() if not it.withdrawn and paper_of(it.load) == paper]
    for entry in others:
        if abs(entry.time - time) < (_SAME_LOAD_S if load.time is None else 1) and is_like(entry.load, load):
            if differing := [it for it in _differing(entry.load, load) if getattr(load, it)]:
                raise InputError(
                    say(
                        "This is entry {number} already, but for: {fields}. Correct that entry."
                        " If this is another load, give it its own time.",
                        number=entry.number,
                        fields=joined(LABELS[name] for name in differing),
                    )
                )
            text = say(
                "This is entry {number} already, and is not entered twice."
                " If it is another load, give it its own time.",
                number=entry.number,
            )
            return Outcome(entry.number, text)
    store.add_event(load.at(signed.now, signed.who))
    if not others:
        return Outcome(load.number, load.sentence())
    remark = say("Entry {number} has the same document.", number=others[-1].number)
    return Outcome(load.number, joined([load.sentence(), remark], " "))


def _differing(old: LoadEntered, new: LoadEntered) -> list[str]:
    return [
        name
        for name in ("description", "code", "origin", "carrier")
        if getattr(old, name) != getattr(new, name)
    ]


def correct(
    store: Store,
    register: Register,
    number: int,
    values: Mapping[str, Any],
    reason: str,
    signed: Signature,
    zone: tzinfo,
) -> Outcome:
    """`values` are the fields that change. The journal tells the times on the clocks of `zone`."""
    old, reason = register.standing(number).load, _reason(reason, needed=True)
    finished = register.entry(number).finished
    if not values:
        raise InputError(say("Give at least one value to correct."))
    new = checked(replace(old, **{"time": None, **values}), signed.now)
    new = replace(new, time=old.time if new.time is None else new.time)
    if new.time != old.time and finished is not None and (new.time or 0) // 60 * 60 > finished:
        raise InputError(
            say("Consignment {number} is declared used up before then. Take that back first.", number=number)
        )
    if not (changes := list(_changes(old, new, zone))):
        return Outcome(number, say("Entry {number} says so already.", number=number))
    new = replace(new, reason=reason, changes=changes)
    store.add_event(new.at(signed.now, signed.who))
    return Outcome(number, new.sentence())


def _changes(old: LoadEntered, new: LoadEntered, zone: tzinfo) -> Iterator[str]:
    for name, label in LABELS.items():
        if (was := getattr(old, name)) == (now := getattr(new, name)):
            continue
        if name == "time":
            was, now = (datetime.fromtimestamp(each // 1, zone) for each in (was, now))
            # With the zone, as reports may print standard time, and an hour comes twice.
            yield say("time from {old:%Y-%m-%d %H:%M %Z} to {new:%Y-%m-%d %H:%M %Z}", old=was, new=now)
        elif name == "mass_kg":
            yield say("mass from {old:g} to {new:g} kg", old=was, new=now)
        else:
            yield say('{field} from "{old}" to "{new}"', field=label, old=was, new=now)


def withdraw(store: Store, register: Register, number: int, reason: str, signed: Signature) -> Outcome:
    """The entry loses its effect, and stays on show as withdrawn."""
    mark = LoadMarked("withdrawn", number, None, _reason(reason, needed=True))
    return _marked(store, mark, signed, stands=register.entry(number).withdrawn)


def choose(
    store: Store, stock: Stock, number: int | None, time: float | None, reason: str, signed: Signature
) -> Outcome:
    """From `time`, or now. Choosing none returns to the oldest first."""
    if time is not None:
        check_time(time, signed.now)
    if number is not None:
        entry = _consignment(stock.register, number, time)
        if not stock.waits(number) and (time is None or time > _used_up_at(stock, entry)):
            raise InputError(
                say(
                    "Consignment {number} is used up by then. If some is left, correct its mass.",
                    number=number,
                )
            )
    stands = stock.chosen == number if time is None else stock.register.choices[-1:] == [(time, number)]
    return _marked(store, LoadMarked("chosen", number, time, _reason(reason)), signed, stands)


def _used_up_at(stock: Stock, entry: Entry) -> float:
    ends = [stock.charges.ends_ms[run.stop - 1] / 1000 for run in stock.runs if run.number == entry.number]
    return float(entry.finished or max(ends))


def finish(
    store: Store,
    register: Register,
    number: int,
    undo: bool,
    time: float | None,
    reason: str,
    signed: Signature,
) -> Outcome:
    """Declares that nothing is left of a consignment, whatever the weigher has counted."""
    if time is not None:
        check_time(time, signed.now)
    was = _consignment(register, number, time).finished
    stands = was is None if undo else was is not None and time in (None, was)
    mark = LoadMarked("reopened" if undo else "finished", number, time, _reason(reason))
    return _marked(store, mark, signed, stands)


def _consignment(register: Register, number: int, time: float | None) -> Entry:
    if (entry := register.standing(number)).load.what != CONSIGNMENT:
        raise InputError(say("Entry {number} is ash, and no consignment.", number=number))
    if time is not None and time < entry.time // 60 * 60:
        raise InputError(say("Consignment {number} had not arrived by then.", number=number))
    return entry


def _marked(store: Store, mark: LoadMarked, signed: Signature, stands: bool) -> Outcome:
    if stands:
        text = say("This stands already: {text}", text=replace(mark, reason="").sentence())
        return Outcome(mark.number or 0, text)
    store.add_event(mark.at(signed.now, signed.who))
    return Outcome(mark.number or 0, mark.sentence())


def _reason(text: str, needed: bool = False) -> str:
    if not (text := one_line_of(text, say("Reason"), LONGEST_REASON)) and needed:
        raise InputError(say("{field}: is needed.", field=say("Reason")))
    return text
