"""The recorded charges, of which a year has some 200,000."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kilnctl.historian.chain import StoredEvent
from kilnctl.historian.store import Store
from kilnctl.vocabulary.happenings import Charged

Integers = NDArray[np.int64]
UNWEIGHED = -1
_EVENTS_A_READ = 100_000


def charges_while_unmet(store: Store, start: float, end: float) -> list[StoredEvent]:
    """Those that broke a legal condition."""
    with store.snapshot():
        _, within = store.corrected_time(start, end)
        found = store.connection.execute(
            f"SELECT id FROM events WHERE kind = ? AND {within} AND json_type(data, '$.legal') = 'false'",
            (Charged.KIND,),
        )
        return [store.events(after=id - 1, limit=1)[0] for (id,) in found.fetchall()]


@dataclass(frozen=True)
class Charges:
    """In the order of their ends. Whole grams and milliseconds, so that sums over years stay exact."""

    ids: Integers
    ends_ms: Integers
    lasted_ms: Integers
    grams: Integers  # UNWEIGHED where nothing weighed it

    def __len__(self) -> int:
        return len(self.ids)

    def index_at(self, time: float) -> int:
        """Of the first that ended then or later."""
        return int(np.searchsorted(self.ends_ms, time * 1000))

    def __add__(self, later: "Charges") -> "Charges":
        return _ordered(np.hstack([list(vars(self).values()), list(vars(later).values())]))


def read_charges(store: Store, start: float, end: float | None = None, after: int = 0) -> Charges:
    """Those of the period whose ids are above `after`.

    SQLite gives many of them as one text. Row by row, it would keep the interpreter from other threads.
    """
    with store.snapshot():
        time, within = store.corrected_time(start, end)
        low = after + 1
        if not after:
            query = f"SELECT min(+id) FROM events WHERE kind = ? AND {within}"
            low = store.connection.execute(query, (Charged.KIND,)).fetchone()[0] or 2**62
        query = (
            "SELECT group_concat(printf('%d %d %d %d', id,"
            f" {time} * 1000, json_extract(data, '$.lasted_s') * 1000,"
            f" coalesce(max(json_extract(data, '$.kg'), 0) * 1000 + 0.5, {UNWEIGHED})), ' ')"
            f" FROM events NOT INDEXED WHERE id >= ? AND id < ? AND kind = ? AND {within}"
        )
        parts = [np.zeros(0, np.int64)]
        for first in range(low, store.issued("events") + 1, _EVENTS_A_READ):
            (text,) = store.connection.execute(
                query, (first, first + _EVENTS_A_READ, Charged.KIND)
            ).fetchone()
            parts += [np.fromstring(text, np.int64, sep=" ")] if text else []
    return _ordered(np.concatenate(parts).reshape(-1, 4).T)


def _ordered(columns: Integers) -> Charges:
    if (np.diff(columns[1]) < 0).any():  # the clock was set back
        columns = columns[:, np.argsort(columns[1], kind="stable")]
    return Charges(*np.ascontiguousarray(columns))
