"""Which charges came from which consignments.

The rules, and why:

- Nothing is stored. It is worked out from the entries and the charges, so that a consignment entered late,
  or corrected, puts everything after it right.
- A charge comes from what waited as it began: from the chosen consignment, else from the oldest. One that
  empties a consignment takes the rest from the next.
- What is charged while nothing waits comes from no consignment. One that arrives later never makes up for it.
- A charge that nothing weighed is put down to the consignment whose turn it is, and takes nothing from it.
  What is left of that one is then unknown, and only an operator can say when it is used up.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from threading import Lock

import numpy as np

from kilnctl.historian.charges import UNWEIGHED, Charges, read_charges
from kilnctl.historian.store import Store
from kilnctl.waste.register import Register

_ARRIVES, _CHOSEN, _FINISHED = range(3)  # in this order, where they have the same time
_LONGEST_CHARGE_S = 3600.0


@dataclass(slots=True)
class Run:
    """Charges in a row from one consignment, or from none. The first and last may be shared with others."""

    number: int | None
    first: int
    stop: int
    # Its place in the running total of all charges.
    from_g: int
    to_g: int

    @property
    def grams(self) -> int:
        return self.to_g - self.from_g


class Stock:
    def __init__(self, register: Register, charges: Charges) -> None:
        self.register, self.charges = register, charges
        self.runs: list[Run] = []
        self.written_off_g: dict[int, int] = {}  # what was left as each was declared used up
        self.chosen: int | None = None  # after the last charge
        self._total_g = np.concatenate([[0], np.cumsum(np.maximum(charges.grams, 0))])
        self._unweighed = np.concatenate([[0], np.cumsum(charges.grams == UNWEIGHED)])
        self._left_g: dict[int, int] = {}  # of those that wait
        self._queue: deque[int] = deque()
        self._allot()

    @property
    def next(self) -> int | None:
        """The consignment whose turn it is."""
        while self._queue and self._queue[0] not in self._left_g:
            self._queue.popleft()
        return self.chosen or (self._queue[0] if self._queue else None)

    def waits(self, number: int) -> bool:
        return number in self._left_g

    def within(self, first: int, stop: int) -> Iterator[Run]:
        """The runs, cut to the charges from `first` up to `stop`."""
        low, high = int(self._total_g[first]), int(self._total_g[stop])
        for at in range(bisect_right(self.runs, first, key=lambda run: run.stop), len(self.runs)):
            if first >= stop or (run := self.runs[at]).first >= stop:
                return
            if first <= run.first and run.stop <= stop:
                yield run
            else:
                yield replace(
                    run,
                    first=max(run.first, first),
                    stop=min(run.stop, stop),
                    from_g=max(run.from_g, low),
                    to_g=min(run.to_g, high),
                )

    def unweighed(self, first: int, stop: int) -> int:
        return int(self._unweighed[stop] - self._unweighed[first])

    def _allot(self) -> None:
        entries = self.register.consignments()
        steps: list[tuple[float, int, int | None]] = [(it.time, _ARRIVES, it.number) for it in entries]
        arrivals = {it.number: it.time for it in entries}
        # A correction may have moved an arrival to after what was said of it.
        steps += [(max(at, arrivals.get(it or 0, at)), _CHOSEN, it) for at, it in self.register.choices]
        steps += [(max(it.finished, it.time), _FINISHED, it.number) for it in entries if it.finished]
        steps.sort(key=lambda step: step[:2])
        begins_ms = np.minimum.accumulate((self.charges.ends_ms - self.charges.lasted_ms)[::-1])[::-1]
        stops = np.searchsorted(begins_ms, np.floor([step[0] * 1000 for step in steps])).tolist()
        done = 0
        for (_, change, number), stop in zip(steps, stops, strict=True):
            self._draw(done, stop)
            done = stop
            if change == _CHOSEN or number is None:
                self.chosen = number if number in self._left_g else None
            elif change == _ARRIVES:
                self._left_g[number] = round(self.register.entries[number].load.mass_kg * 1000)
                self._queue.append(number)
            else:
                self.written_off_g[number] = self._remove(number)
        self._draw(done, len(self.charges))

    def _draw(self, first: int, stop: int) -> None:
        from_g, until_g = int(self._total_g[first]), int(self._total_g[stop])
        while first < stop:
            number, to_g, run_stop, following = self.next, until_g, stop, stop
            if number is not None:
                to_g = min(until_g, from_g + self._left_g[number])
                self._left_g[number] -= to_g - from_g
                if not self._left_g[number]:
                    self._remove(number)
                    run_stop = int(self._total_g.searchsorted(to_g))
                    following = run_stop - int(self._total_g[run_stop] > to_g)
            if self.runs and (last := self.runs[-1]).number == number:
                last.stop, last.to_g = run_stop, to_g
            else:
                self.runs.append(Run(number, first, run_stop, from_g, to_g))
            first, from_g = following, to_g

    def _remove(self, number: int) -> int:
        if self.chosen == number:
            self.chosen = None
        return self._left_g.pop(number, 0)


class StockReader:
    """One that is kept reads only the entries and charges that are new."""

    def __init__(self) -> None:
        self.register = Register()
        self.lock = Lock()  # for threads that share it, as long as they use what it has read
        self._stock: Stock | None = None
        self._since, self._read_to, self._entered_to = inf, 0, 0
        self._clock_notes: list[int] = []

    def read(self, store: Store, since: float = inf) -> Stock:
        """With the charges since then, or since the first consignment if that is earlier."""
        with store.snapshot():
            register, old = self.register.read(store), self._stock
            since = min([since, *(each.time for each in register.entries.values())])
            if old is None or since < self._since or register.clock_notes != self._clock_notes:
                self._stock = Stock(register, read_charges(store, since))
                self._since, self._clock_notes = since, register.clock_notes
            elif new := read_charges(store, self._since, after=self._read_to):
                self._stock = Stock(register, old.charges + new)
            elif register.last_event != self._entered_to:
                self._stock = Stock(register, old.charges)
            self._read_to, self._entered_to = store.issued("events"), register.last_event
        assert self._stock
        return self._stock


def stock_for(store: Store, start: float, end: float) -> Stock:
    """Enough for that period's account, and no use for what follows it."""
    with store.snapshot():
        register = Register().read(store)
        since = min([start, *(each.time for each in register.consignments()[:1])])
        return Stock(register, read_charges(store, since, end + _LONGEST_CHARGE_S))
