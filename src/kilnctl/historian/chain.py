"""Events, each tied by a hash to all that came before it.

The ids and values of an event's messages are stored within its `data`, under keys that begin with "$". So the
hash covers them, and the table and the hashes of older events stay as they are. Readers never see those keys.
"""

import hashlib
import json
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from json.encoder import encode_basestring_ascii as _quoted
from math import isfinite
from pathlib import Path
from typing import Any

from kilnctl.historian.database import FILE_NAME, Database, damaged
from kilnctl.vocabulary.events import Event
from kilnctl.vocabulary.happenings import ClockCorrected, ConfigLoaded, RowsVouched
from kilnctl.vocabulary.messages import Message, from_json, say, to_json

FIELDS = "time, kind, subject, text, who, data"
_SENTENCE = "sentence"


@dataclass(frozen=True, slots=True)
class StoredEvent(Event):
    id: int = 0


def link(previous: str, id: int, fields: Sequence[Any]) -> str:
    """A year's report checks 300,000 of these, so the usual event's JSON is put together by hand."""
    try:
        time = float.__repr__(fields[0]) if isfinite(fields[0]) else json.dumps(fields[0])
        text = f"[{_quoted(previous)}, {id}, {time}, {', '.join(map(_quoted, fields[1:]))}]"
    except TypeError:
        text = json.dumps([previous, id, *fields], default=repr)
    return hashlib.sha256(text.encode()).hexdigest()


class Chain(Database):
    added: frozenset[str] = frozenset()  # the kinds of event that this handle has added

    def add_event(self, event: Event) -> None:
        # A command line can carry bytes that are not UTF-8, which SQLite would refuse for ever.
        words = (_storable(each) for each in (event.kind, event.subject, event.text, event.who))
        fields = [float(event.time) + 0.0, *words, json.dumps(_stored_data(event))]
        with self.transaction():
            id = self.issued("events") + 1
            row = (id, *fields, link(self.head(), id, fields))
            self.connection.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        self.added |= {event.kind}

    def head(self) -> str:
        """The hash of the latest event, which vouches for all before it. Empty if there is none."""
        with self.snapshot():
            last = self.connection.execute("SELECT hash FROM events ORDER BY id DESC LIMIT 1").fetchone()
        return str(last[0]) if last else ""

    def events(
        self,
        start: float | None = None,
        end: float | None = None,
        kinds: Collection[str] = (),
        text: str = "",
        after: int = 0,
        limit: int | None = None,
        newest_first: bool = False,
        before: int | None = None,
        steps: bool = False,
        said: Callable[[StoredEvent], str] | None = None,
    ) -> list[StoredEvent]:
        """Events from `start` up to `end`, in the order of recording, with ids between `after` and `before`.

        `text` is looked for in the text, the subject and the person, in any case. The events that only vouch
        for samples are left out, unless `kinds` or `steps` asks for them. With `said`, `text` is also looked
        for in what that gives for an event: its sentence as the searcher reads it.
        """
        time, within = self.corrected_time(start, end)
        given = {"id > ?": after or None, "id < ?": before}
        tests = [test for test, value in given.items() if value is not None]
        values: list[Any] = [value for value in given.values() if value is not None]
        if kinds:
            tests.append(f"kind IN ({', '.join('?' * len(kinds))})")
            values += kinds
        elif not steps:
            tests.append(f"kind != '{RowsVouched.KIND}'")
        if text:
            self.connection.create_function("casefold", 1, str.casefold, deterministic=True)
            searched = "text || ' ' || subject || ' ' || who"
            if said:
                self.connection.create_function("said", 3, _once_for_each_text(said))
                searched += " || ' ' || said(kind, text, data)"
            tests.append(f"instr(casefold({searched}), ?)")
            values.append(_storable(text).casefold())
        with self.snapshot():
            rows = self.connection.execute(
                f"SELECT {time}, kind, subject, text, who, data, id FROM events"
                f" WHERE {' AND '.join([within, *tests])}"
                f" ORDER BY id {'DESC' if newest_first else ''} LIMIT ?",
                (*values, -1 if limit is None else limit),
            )
            return [event_of(*row) for row in rows]

    def clock_corrections(self) -> list[StoredEvent]:
        with self.snapshot():
            query = f"SELECT {FIELDS}, id FROM events WHERE kind = ? ORDER BY id"
            return [event_of(*row) for row in self.connection.execute(query, (ClockCorrected.KIND,))]

    def corrected_time(self, start: float | None, end: float | None) -> tuple[str, str]:
        """SQL for an event's time as notes on the clock have corrected it, and for its lying in a period."""
        edges = [(sign, float(edge)) for sign, edge in ((">=", start), ("<", end)) if edge is not None]

        def within(time: str) -> str:
            return (
                " AND ".join(f"{time} {sign} {min(max(edge, -1e18), 1e18)!r}" for sign, edge in edges) or "1"
            )

        notes = [it for it in ClockCorrected.among(self.clock_corrections()) if it.records]
        if not notes:
            return "time", within("time")

        def corrected(id: int, time: float, kind: str) -> float:
            for note in notes:
                if note.records[0] <= id <= note.records[1] and note.start <= time < note.end:
                    if note.shift is not None:
                        time += note.shift
                    elif kind == ConfigLoaded.KIND and note.last_right is not None:
                        time = note.last_right  # the settings stayed in force after the clock was put right
            return time

        self.connection.create_function("corrected", 3, corrected)
        moved = " OR ".join(f"id BETWEEN {int(it.records[0])} AND {int(it.records[1])}" for it in notes)
        time = f"(CASE WHEN {moved} THEN corrected(id, time, kind) ELSE time END)"
        return time, f"(({within('time')}) OR {moved}) AND {within(time)}"


def _once_for_each_text(said: Callable[[StoredEvent], str]) -> Callable[[str, str, str], str]:
    known: dict[tuple[str, str], str] = {}

    def worded(kind: str, text: str, stored: str) -> str:
        if (kind, text) not in known:
            known[kind, text] = _storable(said(event_of(0, kind, "", text, "", stored, 0)))
        return known[kind, text]

    return worded


def _stored_data(event: Event) -> dict[str, Any]:
    texts = {**event.data, _SENTENCE: event.text}
    forms = {f"${key}": to_json(text) for key, text in texts.items() if isinstance(text, Message)}
    return {**event.data, **forms}


def event_of(time: float, kind: str, subject: str, text: str, who: str, stored: str, id: int) -> StoredEvent:
    """Each text is as it was written, whatever its template would give today."""
    try:
        data, time = json.loads(stored) | {_SENTENCE: text}, time + 0.0
    except (ValueError, TypeError):
        raise damaged(Path(FILE_NAME), say("record {number}", number=id)) from None
    for key in [key for key in data if key.startswith("$")]:
        with suppress(ValueError, KeyError):  # a message that cannot be read leaves its English
            data[key[1:]] = from_json(data.pop(key), written=data[key[1:]])
    text = data.pop(_SENTENCE)
    return StoredEvent(time, kind, subject, text, who, data, id)


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()
