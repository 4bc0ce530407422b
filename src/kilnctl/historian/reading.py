"""The store's samples as columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from kilnctl.historian.store import LONGEST_HOLD_MS, Store
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Quality

_ROWS_A_FRAME = 20_000
_COLUMNS = "time_ms, hold_ms, origin, layout, numbers, qualities"


def frames(store: Store, start: float, end: float, names: Sequence[str]) -> Iterator[Frame]:
    """The rows from `start` up to `end`, cut to fit, a bounded number at a time."""
    low, high = round(start * 1000), round(end * 1000)
    cursor = store.connection.execute(
        f"SELECT {_COLUMNS} FROM samples WHERE time_ms > ? AND time_ms < ? AND time_ms + hold_ms > ?"
        " ORDER BY time_ms, id",
        (low - LONGEST_HOLD_MS, high, low),
    )
    layouts = store.layouts()
    while rows := cursor.fetchmany(_ROWS_A_FRAME):
        time, hold, origin, layout = np.array([row[:4] for row in rows], np.int64).T
        values = {name: np.full(len(rows), np.nan) for name in names}
        qualities = {name: np.full(len(rows), Quality.MISSING, np.uint8) for name in names}
        for key in np.unique(layout).tolist():
            (places,) = np.nonzero(layout == key)
            numbers = np.frombuffer(b"".join(rows[i][4] for i in places), "<f8").reshape(len(places), -1)
            marks = np.frombuffer(b"".join(rows[i][5] for i in places), np.uint8).reshape(len(places), -1)
            for column, name in enumerate(layouts[key]):
                if name in values:
                    values[name][places], qualities[name][places] = numbers[:, column], marks[:, column]
        begins = np.maximum(time, low)
        yield Frame(
            begins, np.minimum(time + hold, high) - begins, origin.astype(np.uint8), values, qualities
        )


def last_good(store: Store, name: str, before: float) -> float | None:
    """The signal's last good value before a time; None if the rows just before it lack the signal."""
    layouts = store.layouts()
    for _, _, _, layout, numbers, marks in store.connection.execute(
        f"SELECT {_COLUMNS} FROM samples WHERE time_ms < ? ORDER BY time_ms DESC, id DESC", (before * 1000,)
    ):
        if name not in layouts[layout]:
            break
        if marks[column := layouts[layout].index(name)] == Quality.GOOD:
            return float(np.frombuffer(numbers, "<f8")[column])
    return None
