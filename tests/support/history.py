"""Putting a few records into a store, and reading them back."""

from itertools import count
from math import isnan, nan

from kilnctl.vocabulary.readings import Quality
from kilnctl.vocabulary.scans import Record

DAY = 86_400
MONDAY = 1772409600  # 2026-03-02T00:00:00Z
_sequences = count(1)


def record(store, start, *, sequence=None, simulated=False, **signals):
    """A live record each second from `start`. None is a bad value."""
    records = [
        Record(
            start + n,
            tuple(signals),
            [nan if value is None else value for value in row],
            bytes(Quality.BAD if value is None else Quality.GOOD for value in row),
        )
        for n, row in enumerate(zip(*signals.values(), strict=True))
    ]
    store.append("test", sequence or next(_sequences), records, [], None, simulated)


def rows_of(store, name):
    """All of a signal's rows as (seconds, value or None)."""
    return [
        (time / 1000, None if isnan(value) else value)
        for frame in store.frames(0, 2**33, [name])
        for time, value in zip(frame.time_ms.tolist(), frame.values[name].tolist(), strict=True)
    ]
