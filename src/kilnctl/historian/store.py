"""The site's SQLite store. docs/historian.md describes the format."""

import hashlib
import json
import sqlite3
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.folders import DATA_FOLDER
from kilnctl.vocabulary.readings import Origin
from kilnctl.vocabulary.scans import Record

FORMAT = 1
LONGEST_HOLD_MS = 86_400_000

_SCHEMA = (
    "CREATE TABLE layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL UNIQUE)",
    "CREATE TABLE samples (id INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL, hold_ms INTEGER NOT NULL,"
    " origin INTEGER NOT NULL, layout INTEGER NOT NULL, numbers BLOB NOT NULL, qualities BLOB NOT NULL)",
    "CREATE INDEX samples_by_time ON samples (time_ms)",
    "CREATE TABLE events (id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL,"
    " subject TEXT NOT NULL, text TEXT NOT NULL, who TEXT NOT NULL, data TEXT NOT NULL, hash TEXT NOT NULL)",
    "CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    f"PRAGMA user_version = {FORMAT}",
)

Row = tuple[int, int, Sequence[float], bytes]  # time_ms, hold_ms, values, qualities


@dataclass(frozen=True, slots=True)
class StoredEvent(Event):
    id: int = 0


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection

    @classmethod
    @contextmanager
    def open(cls, site: Path) -> Iterator["Store"]:
        """Makes the store if there is none. Any failure of it within the block is an InputError."""
        path = site / DATA_FOLDER / "history.sqlite"
        path.parent.mkdir(exist_ok=True)
        try:
            with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as connection:
                store = cls(connection)
                if (found := store._format()) > FORMAT:
                    raise InputError(
                        f"{path}: has format {found}, and this kilnctl reads {FORMAT}. Use a later kilnctl."
                    )
                connection.execute("PRAGMA synchronous = FULL")
                if not found:
                    connection.execute("PRAGMA journal_mode = WAL")
                    with store.transaction():
                        for statement in () if store._format() else _SCHEMA:
                            connection.execute(statement)
                yield store
        except sqlite3.Error as error:
            raise InputError(f"{path}: {error}.") from None

    def _format(self) -> int:
        return int(self.connection.execute("PRAGMA user_version").fetchone()[0])

    @contextmanager
    def transaction(self) -> Iterator[None]:
        if self.connection.in_transaction:
            yield
            return
        self.connection.execute("BEGIN IMMEDIATE")
        with self.connection:
            yield

    def append(
        self,
        run: str,
        sequence: int,
        records: Sequence[Record],
        events: Sequence[Event],
        state: dict[str, Any] | None,
        simulated: bool,
    ) -> None:
        """One batch of a run, whole or not at all. A batch that is stored already is ignored."""
        with self.transaction():
            if sequence <= (self._fact(f"run {run}") or 0):
                return
            self._set_fact(f"run {run}", sequence)
            if records:
                rows = ((each.time * 1000, 1000, each.values, each.qualities) for each in records)
                self.add_rows(records[0].names, rows, Origin.SIMULATED if simulated else Origin(0))
            for event in events:
                self.add_event(event)
            if state is not None:
                self._set_fact("controller", state)

    def add_rows(self, names: Sequence[str], rows: Iterable[Row], origin: Origin) -> None:
        key, numbers = json.dumps(list(names)), struct.Struct(f"<{len(names)}d")
        with self.transaction():
            self.connection.execute("INSERT OR IGNORE INTO layouts (names) VALUES (?)", (key,))
            (layout,) = self.connection.execute("SELECT id FROM layouts WHERE names = ?", (key,)).fetchone()
            self.connection.executemany(
                "INSERT INTO samples VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                (
                    (time, hold, origin, layout, numbers.pack(*values), marks)
                    for time, hold, values, marks in rows
                ),
            )

    def add_event(self, event: Event) -> None:
        fields = [float(event.time), event.kind, event.subject, event.text, event.who, json.dumps(event.data)]
        # A command line can carry bytes that are not UTF-8, which SQLite would refuse for ever.
        fields = [
            each.encode(errors="replace").decode() if isinstance(each, str) else each for each in fields
        ]
        with self.transaction():
            last = self.connection.execute("SELECT hash FROM events ORDER BY id DESC LIMIT 1").fetchone()
            link = hashlib.sha256(json.dumps([last[0] if last else "", *fields]).encode()).hexdigest()
            self.connection.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", (*fields, link))

    def events(self, kind: str | None = None, after: int = 0) -> list[StoredEvent]:
        rows = self.connection.execute(
            "SELECT time, kind, subject, text, who, data, id FROM events"
            " WHERE id > ? AND kind = coalesce(?, kind) ORDER BY id",
            (after, kind),
        )
        return [
            StoredEvent(time, kind, subject, text, who, json.loads(data), id)
            for time, kind, subject, text, who, data, id in rows
        ]

    def saved_state(self) -> Any:
        return self._fact("controller")

    def layouts(self) -> dict[int, list[str]]:
        return {
            key: json.loads(names) for key, names in self.connection.execute("SELECT id, names FROM layouts")
        }

    def signals(self) -> list[str]:
        return list(dict.fromkeys(name for names in self.layouts().values() for name in names))

    def span(self) -> tuple[float, float] | None:
        """From the first record to the end of the last."""
        (first,) = self.connection.execute("SELECT min(time_ms) FROM samples").fetchone()
        if first is None:
            return None
        (last,) = self.connection.execute(
            "SELECT time_ms + hold_ms FROM samples ORDER BY time_ms DESC LIMIT 1"
        ).fetchone()
        return first / 1000, last / 1000

    def _fact(self, key: str) -> Any:
        row = self.connection.execute("SELECT value FROM facts WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def _set_fact(self, key: str, value: Any) -> None:
        self.connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (key, json.dumps(value)))
