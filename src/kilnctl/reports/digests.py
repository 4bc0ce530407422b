"""The store's samples as a digest. Finished days' digests are kept, so that a year is read only once."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple
from datetime import UTC, datetime

import numpy as np

import kilnctl
from kilnctl.compliance.digest import LOG_SIGNALS, SLOT_S, Digest, Sources, take_in
from kilnctl.compliance.settings import Settings
from kilnctl.compliance.timeline import Timeline
from kilnctl.config.model import Config
from kilnctl.historian.store import Store
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.frames import Frame
from kilnctl.vocabulary.readings import Origin

_FORMAT = 1  # of a kept digest; one of any other format or version of kilnctl is simply made again
_DAY_S = 86_400
_TABLE = (
    "CREATE TABLE IF NOT EXISTS digests (start REAL PRIMARY KEY, basis TEXT NOT NULL, body BLOB NOT NULL)"
)


def sources_of(config: Config) -> Sources:
    flow = "stack_flow" if "stack_flow" in config.signals else "flue_flow"
    return Sources(flow, tuple(name for name, role in config.roles.items() if role.kind == "meter"))


def read_digest(
    store: Store, timeline: Timeline, sources: Sources, start: int, end: int, fresh: bool = False
) -> Digest:
    """The whole UTC days that hold `start` to `end`. `fresh` reads every sample, and keeps nothing."""
    start, end = start // _DAY_S * _DAY_S, -(-end // _DAY_S) * _DAY_S
    whole = Digest(start, (end - start) // SLOT_S)
    if (span := store.span()) is None:
        return whole
    whole.burning = span[0] < start < span[1] and store.last_good("waste_burning", start) != 0
    made = []
    for day in range(max(start, int(span[0]) // _DAY_S * _DAY_S), min(end, int(span[1]) + 1), _DAY_S):
        samples = store.fingerprint(datetime.fromtimestamp(day, UTC).date())
        for begin, finish, settings in timeline.pieces(max(day, span[0]), min(day + _DAY_S, span[1])):
            facts = (_FORMAT, kilnctl.__version__, samples, finish, whole.burning, astuple(sources))
            basis = hashlib.sha256(json.dumps([facts, settings.document()]).encode()).hexdigest()
            part = None if fresh else _kept(store, day, begin, basis)
            if part is None:
                part = Digest(day, _DAY_S // SLOT_S, whole.burning)
                take_in(
                    part, _frames(store, begin, finish, settings, sources), begin, finish, settings, sources
                )
                if not fresh and day + _DAY_S <= span[1]:
                    made.append((begin, basis, _packed(part)))
            whole.absorb(part)
    if made:
        with suppress(sqlite3.Error, InputError), store.transaction():  # a full disk must not stop a report
            store.connection.execute(_TABLE)
            store.connection.execute("DELETE FROM digests WHERE start < ?", (span[0],))
            store.connection.executemany("INSERT OR REPLACE INTO digests VALUES (?, ?, ?)", made)
    return whole


def _frames(store: Store, start: float, end: float, settings: Settings, sources: Sources) -> Iterator[Frame]:
    names = sources.names(settings)
    frames = list(store.frames(start, end, names))
    if any((frame.origin & int(Origin.IMPORTED)).any() for frame in frames):
        return store.frames(start, end, [*names, *(name for name in LOG_SIGNALS if name not in names)])
    return iter(frames)


def _packed(digest: Digest) -> bytes:
    head = json.dumps([digest.burning, list(digest.columns), digest.episodes]).encode()
    return zlib.compress(head + b"\n" + np.array(list(digest.columns.values()), "<f8").tobytes(), 1)


def _kept(store: Store, day: int, begin: float, basis: str) -> Digest | None:
    query = "SELECT body FROM digests WHERE start = ? AND basis = ?"
    try:
        if (row := store.connection.execute(query, (begin, basis)).fetchone()) is None:
            return None
        head, _, numbers = zlib.decompress(row[0]).partition(b"\n")
    except (sqlite3.OperationalError, zlib.error):  # no table yet, or a damaged row
        return None
    burning, names, episodes = json.loads(head)
    slots = _DAY_S // SLOT_S
    columns = dict(zip(names, np.frombuffer(numbers, "<f8").reshape(-1, slots), strict=True))
    return Digest(day, slots, burning, columns, episodes)
