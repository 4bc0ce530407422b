"""Works formulas out, as one straight list of steps that each take two values and give one.

The rules, and why:

1. Every step runs once in every scan. There is no jump and no short cut, so the cost is fixed, and a timer
   runs whatever stands around it.
2. A step with an unknown value is not taken, and its result is unknown. That one rule makes unknown spread
   through everything, `FALSE AND x` and `SEL` too, and stops a timer's clock meanwhile.
3. A step that fails, or gives no finite number, has an unknown result. Nothing raises.

A result is a number or, while it is unknown, a `Reading` that is not good and says why.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any
from zlib import crc32

from kilnctl.formulas.terms import Formula, Term
from kilnctl.vocabulary.memory import kept
from kilnctl.vocabulary.messages import say
from kilnctl.vocabulary.readings import Quality, Reading

_LARGEST = 3.4e38  # as a PLC's REAL

_Apply = Callable[[Any, Any], Any]

_BY_ZERO = Reading.bad(say("division by zero"))
_OVERFLOW = Reading.bad(say("too large a number"))
_NO_ROOT = Reading.bad(say("the root of a negative number"))
_SOON_S = 1e-6  # a sum of scans may fall short of a time by its rounding
_ON = -1.0  # in place of a TOF's time, while its input is on


def _remainder(a: float, b: float) -> float:
    return math.fmod(a, b) if b else a / b


def _power(a: float, b: float) -> float:
    return math.pow(a, b) if a or b >= 0 else 1 / a


_BINARY: dict[str, _Apply] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "MOD": _remainder,
    "**": _power,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
    "AND": operator.mul,  # a truth is 1 or 0
    "OR": lambda a, b: a or b,
    "XOR": operator.ne,
    "MIN": lambda a, b: a if a < b else b,
    "MAX": lambda a, b: a if a > b else b,
}
_GIVE_A_TRUTH = ("<", "<=", ">", ">=", "=", "<>", "AND", "OR", "XOR", "NOT")
# Each is given a 0 first.
_UNARY: dict[str, _Apply] = {
    "+": operator.add,
    "-": operator.sub,
    "NOT": operator.eq,
    "ABS": lambda _, x: abs(x),
    "SQRT": lambda _, x: math.sqrt(x),
}


@dataclass(slots=True)
class Remembered:
    """By `OWNER FUNCTION DIGEST`, the digest being that of the function's first argument."""

    timers_s: dict[str, float] = kept("timers_s", dict)  # how long a TON's input has been on, or a TOF's off
    latches: dict[str, bool] = kept("latches", dict)

    def moved_to(self, keys: list[str]) -> "Remembered":
        """A timer or a latch follows its input to an entry that was renamed, or that it was moved to."""
        wanted = set(keys)

        def moved(before: dict[str, Any]) -> dict[str, Any]:
            # Of several timers that were alike, the longest counts.
            left = sorted(
                (value, key) for key, value in before.items() if key not in wanted and value is not False
            )
            by_input = {_unowned(key): value for value, key in left}
            return {key: by_input[_unowned(key)] for key in keys if _unowned(key) in by_input} | before

        return Remembered(moved(self.timers_s), moved(self.latches))


class Program:
    """`add` formulas, each after those that it reads, and `run` them in each scan. They are well typed."""

    def __init__(self, contacts: Iterable[str]) -> None:
        self.results: list[Any] = [0.0, 0.0]  # by the place that `add` gives
        self._zero, self._dt = 0, 1
        self._contacts = frozenset(contacts)
        self._places: dict[str, int] = {}
        self._inputs: list[tuple[str, int, bool]] = []
        self._unknown: dict[str, tuple[Quality, Reading]] = {}
        self._steps: list[tuple[_Apply, int, int, int, bool]] = []
        self.keys: list[str] = []  # of its timers and latches
        self._alike: Counter[str] = Counter()
        self._timers_s: dict[str, float] = {}
        self._latches: dict[str, bool] = {}

    def add(self, owner: str, formula: Formula, name: str | None = None) -> int:
        """Gives the place of its result in `results`. Later formulas can read that by `name`."""
        terms = formula.terms
        stack: list[tuple[int, int]] = []  # of each operand: its place, and the number of its first term
        for number, term in enumerate(terms):
            if not term.operands:
                place = self._input(term.word) if term.kind == "name" else self._place(term.value)
                stack.append((place, number))
                continue
            places, firsts = zip(*stack[-term.operands :], strict=True)
            del stack[-term.operands :]
            if term.word in ("TON", "TOF", "RS"):
                key = self._key(owner, term.word, terms[firsts[0] : firsts[1]])
                stack.append((self._remembering(term.word, key, *places), firsts[0]))
            else:
                stack.append((self._pure(term.word, *places), firsts[0]))
        place = stack[0][0]
        if not terms[-1].operands:  # a number alone is held to the same bounds as any result
            place = self._step(operator.add, place, self._zero, can_fail=True)
        if name:
            self._places[name] = place
        return place

    def run(self, readings: Mapping[str, Reading], dt: float) -> None:
        results, least, most = self.results, -_LARGEST, _LARGEST
        results[self._dt] = dt
        for name, place, contact in self._inputs:
            if (value := readings[name].good) is None:
                results[place] = self._why_unknown(name, readings[name])
            else:
                results[place] = value != 0 if contact else float(value)
        for apply, left, right, place, can_fail in self._steps:
            a, b = results[left], results[right]
            if a.__class__ is Reading:
                results[place] = a
            elif b.__class__ is Reading:
                results[place] = b
            elif not can_fail:
                results[place] = apply(a, b)
            else:
                try:
                    result = apply(a, b)
                    results[place] = result if least <= result <= most else _OVERFLOW
                except ZeroDivisionError:
                    results[place] = _BY_ZERO
                except OverflowError:
                    results[place] = _OVERFLOW
                except ValueError:
                    results[place] = _NO_ROOT

    @property
    def has_timers(self) -> bool:
        """Whether one has begun, so that time alone may change a result."""
        return bool(self._timers_s)

    def remembered(self) -> Remembered:
        return Remembered(dict(self._timers_s), dict(self._latches))

    def recall(self, before: Remembered) -> None:
        """Before the first run. Of formulas that were edited, a timer starts anew and a latch stays set."""
        keys = set(self.keys)
        self._timers_s.update((key, seconds) for key, seconds in before.timers_s.items() if key in keys)
        self._latches.update((key, on) for key, on in before.latches.items() if key in keys)
        edited = {_stem(key) for key, on in before.latches.items() if on and key not in keys}
        for key in self.keys:
            if _stem(key) in edited:
                self._latches.setdefault(key, True)

    def skip(self, seconds: float) -> None:
        """For a long time that nobody watched: nothing has been seen to stay on, and a run-on has run on."""
        for key, counted_s in list(self._timers_s.items()):
            if " TOF " in key:
                self._timers_s[key] = max(counted_s, 0.0) + seconds
            else:
                del self._timers_s[key]

    def _why_unknown(self, name: str, reading: Reading) -> Reading:
        """Made of the name and quality alone, so that it can be kept: the signal has its own reason."""
        quality, why = self._unknown.get(name, (Quality.GOOD, reading))
        if quality != reading.quality:
            own = Quality.STALE if reading.quality == Quality.STALE else Quality.BAD
            why = Reading(quality=own, reason=_REASONS.get(reading.quality, _REASONS[Quality.BAD])(name))
            self._unknown[name] = reading.quality, why
        return why

    def _place(self, value: float = 0.0) -> int:
        self.results.append(value)
        return len(self.results) - 1

    def _input(self, name: str) -> int:
        if name not in self._places:
            self._places[name] = place = self._place()
            self._inputs.append((name, place, name in self._contacts))
        return self._places[name]

    def _step(self, apply: _Apply, left: int, right: int, can_fail: bool = False) -> int:
        self._steps.append((apply, left, right, place := self._place(), can_fail))
        return place

    def _pure(self, word: str, *places: int) -> int:
        step = partial(self._step, can_fail=word not in _GIVE_A_TRUTH)
        if len(places) == 1:
            return step(_UNARY[word], self._zero, places[0])
        if word == "LIMIT":
            low, value, high = places
            return step(_BINARY["MIN"], step(_BINARY["MAX"], value, low), high)
        if word == "SEL":
            which, if_false, if_true = places
            otherwise = step(operator.mul, step(operator.eq, self._zero, which), if_false)
            return step(operator.add, otherwise, step(operator.mul, which, if_true))
        return reduce(partial(step, _BINARY[word]), places)

    def _key(self, owner: str, word: str, argument: Iterable[Term]) -> str:
        digest = crc32(" ".join(f"{term.word}/{term.operands}" for term in argument).encode())
        self._alike[key := f"{owner} {word} {digest:08x}"] += 1
        self.keys.append(key if self._alike[key] == 1 else f"{key}-{self._alike[key]}")
        return self.keys[-1]

    def _remembering(self, word: str, key: str, first: int, second: int) -> int:
        if word == "RS":  # each input acts while it is known, even if the other is not
            was_set = self._step(_latching(self._latches, key, True), self._zero, first)
            was_reset = self._step(_latching(self._latches, key, False), self._zero, second)
            return self._step(operator.and_, was_set, was_reset)
        timer = _on_delay if word == "TON" else _off_delay
        return self._step(timer(self._timers_s, key, self.results[second] - _SOON_S), first, self._dt)


def _latching(latches: dict[str, bool], key: str, to: bool) -> _Apply:
    def apply(_: float, asked: float) -> bool:
        if asked:
            latches[key] = to
        return latches.setdefault(key, False)

    return apply


def _on_delay(timers: dict[str, float], key: str, delay_s: float) -> _Apply:
    def apply(on: float, dt: float) -> bool:
        if on:
            timers[key] = on_s = timers[key] + dt if key in timers else 0.0
            return on_s >= delay_s
        timers.pop(key, None)
        return False

    return apply


def _off_delay(timers: dict[str, float], key: str, delay_s: float) -> _Apply:
    def apply(on: float, dt: float) -> bool:
        if on:
            timers[key] = _ON
            return True
        if key not in timers:
            return False
        timers[key] = off_s = 0.0 if timers[key] == _ON else timers[key] + dt
        if off_s >= delay_s:
            del timers[key]
        return off_s < delay_s

    return apply


def _unowned(key: str) -> str:
    return key.partition(" ")[2]


def _stem(key: str) -> str:
    return key.rpartition(" ")[0]


_REASONS: dict[Quality, Callable[[str], str]] = {
    Quality.BAD: lambda name: say("{name} is bad", name=name),
    Quality.STALE: lambda name: say("{name} is stale", name=name),
    Quality.OVER_RANGE: lambda name: say("{name} is over its range", name=name),
    Quality.CALIBRATING: lambda name: say("{name} is being calibrated", name=name),
    Quality.MISSING: lambda name: say("{name} was not recorded", name=name),
}
