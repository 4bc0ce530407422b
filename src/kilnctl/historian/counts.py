"""How often things happened."""

from kilnctl.historian.store import Store
from kilnctl.vocabulary.happenings import AlarmChanged


def alarms_raised(store: Store, start: float, end: float, most: int) -> list[tuple[str, int]]:
    """The commonest alarms' names, each with how often it was raised."""
    with store.snapshot():
        _, within = store.corrected_time(start, end)
        return store.connection.execute(
            f"SELECT subject, count(*) FROM events WHERE kind = ? AND {within}"
            " AND json_extract(data, '$.change') = 'raised' GROUP BY subject ORDER BY 2 DESC, 1 LIMIT ?",
            (AlarmChanged.KIND, most),
        ).fetchall()
