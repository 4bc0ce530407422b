"""The kinds of test that interlocks are made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from math import ceil, floor
from typing import NamedTuple

from kilnctl.plant.catalogue import CATALOGUE
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading


class Latch(IntEnum):
    NEVER = 0
    IF_IT_LASTS = 1
    AT_ONCE = 2  # it is a person's act, or has lasted already


class Fault(NamedTuple):
    text: str
    measured: bool = False  # seen on a good signal. Only such a fault waits out a delay, or is an emergency
    latch: Latch = Latch.IF_IT_LASTS
    unknown: bool = False  # its signal is not good
    stale: bool = False
    explained: Callable[[], str] | None = None  # `text` with the latest figures, too dear for every scan


@dataclass(slots=True)
class Facts:
    """What the interlocks judge in one scan."""

    readings: Mapping[str, Reading]
    reported: Mapping[str, Fault | None]  # by interlock, what another part has found
    own: Mapping[str, Fault] | None = None  # what the site's own interlocks have


def unknown_fault(label: str, reading: Reading, may_latch: bool = True) -> Fault:
    # Silence hides all of a device's signals at once. That is one cause, and the link's to latch.
    stale = reading.quality == Quality.STALE
    latch = Latch.IF_IT_LASTS if may_latch and not stale else Latch.NEVER
    return Fault(
        say("{label} is unknown ({reason})", label=label, reason=reading.reason), False, latch, True, stale
    )


def _label(signal: str) -> str:
    return CATALOGUE[signal].label if signal in CATALOGUE else signal


def found(text: str) -> Fault | None:
    return Fault(text) if text else None


@dataclass(frozen=True, slots=True)
class AtLeast:
    label: str
    signal: str
    limit: float
    unit: str
    margin: float = 0.0

    @property
    def rule(self) -> str:
        return say("{label} below {limit:g} {unit}", label=self.label, limit=self.limit, unit=self.unit)

    @property
    def returns_at(self) -> float:
        return self.limit + self.margin

    def fault(self, facts: Facts) -> Fault | None:
        reading = facts.readings[self.signal]
        if reading.good is None:
            return unknown_fault(self.label, reading)
        if reading.good >= self.limit:
            return None
        shown = floor(reading.good * 100) / 100  # rounded away, so that it never reads as the limit itself
        return Fault(
            say(
                "{label} is {value:g} {unit}, below {limit:g} {unit}",
                label=self.label,
                value=shown,
                unit=self.unit,
                limit=self.limit,
            ),
            True,
        )

    def has_margin(self, facts: Facts) -> bool:
        value = facts.readings[self.signal].good
        return value is not None and value >= self.returns_at


@dataclass(frozen=True, slots=True)
class AtMost:
    label: str
    signal: str
    limit: float
    unit: str
    latches_unknown: bool = True

    @property
    def rule(self) -> str:
        return say("{label} above {limit:g} {unit}", label=self.label, limit=self.limit, unit=self.unit)

    def fault(self, facts: Facts) -> Fault | None:
        reading = facts.readings[self.signal]
        if reading.good is None:
            return unknown_fault(self.label, reading, self.latches_unknown)
        if reading.good <= self.limit:
            return None
        shown = ceil(reading.good * 100) / 100
        return Fault(
            say(
                "{label} is {value:g} {unit}, above {limit:g} {unit}",
                label=self.label,
                value=shown,
                unit=self.unit,
                limit=self.limit,
            ),
            True,
        )


@dataclass(frozen=True, slots=True)
class Contact:
    rule: str
    signal: str
    healthy: int
    latch: Latch = Latch.IF_IT_LASTS

    def fault(self, facts: Facts) -> Fault | None:
        reading = facts.readings[self.signal]
        if reading.good is None:
            return unknown_fault(_label(self.signal), reading)
        return None if reading.good == self.healthy else Fault(self.rule, True, self.latch)


@dataclass(frozen=True, slots=True)
class Reported:
    """A fault that another part finds. It applies wherever `signal` is declared."""

    rule: str
    key: str
    signal: str = "plc_counter"

    def fault(self, facts: Facts) -> Fault | None:
        return facts.reported[self.key]


@dataclass(frozen=True, slots=True)
class Known:
    """Signals that a sequence rests on. It applies wherever `signal` is declared."""

    rule: str
    needed: tuple[str, ...]
    signal: str

    def fault(self, facts: Facts) -> Fault | None:
        for name in self.needed:
            if facts.readings[name].good is None:
                return unknown_fault(_label(name), facts.readings[name])
        return None


@dataclass(frozen=True, slots=True)
class Own:
    """The formula of one of the site's own interlocks, which has been worked out by now."""

    rule: str
    name: str
    needed: tuple[str, ...]  # the signals and values that it names, and those behind the values
    signal: str = "plc_counter"

    def fault(self, facts: Facts) -> Fault | None:
        return facts.own.get(self.name) if facts.own else None


Check = Own | AtLeast | AtMost | Contact | Known | Reported
