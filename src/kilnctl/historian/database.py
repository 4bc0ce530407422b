"""The SQLite file of a site's history. docs/reference/history-format.md describes it."""

import fcntl
import hashlib
import json
import os
import sqlite3
import stat
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.folders import CONTROL_LOCK, DATA_FOLDER
from kilnctl.vocabulary.messages import say

FORMAT = 2
FILE_NAME = "history.sqlite"
SIDE_FILES = (f"{FILE_NAME}-wal", f"{FILE_NAME}-shm")
HISTORY_FOLDER = "history"
SPARE_FILE = "spare.json"
_LOCK_WAIT_S = 30
_UNREADABLE = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_SHORT_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
_SIGNS_OF_DAMAGE = ("no such table", "Could not decode", "malformed JSON", "unsupported file format")

# Ids never come back (AUTOINCREMENT), because cursors into these tables outlive their rows.
_SCHEMA = (
    "CREATE TABLE layouts (id INTEGER PRIMARY KEY, layer TEXT NOT NULL, names TEXT NOT NULL,"
    " UNIQUE (layer, names))",
    "CREATE TABLE samples (id INTEGER PRIMARY KEY AUTOINCREMENT, layer TEXT NOT NULL,"
    " time_ms INTEGER NOT NULL, hold_ms INTEGER NOT NULL, origin INTEGER NOT NULL, layout INTEGER NOT NULL,"
    " numbers BLOB NOT NULL, qualities BLOB NOT NULL)",
    "CREATE INDEX samples_by_time ON samples (layer, time_ms, layout)",
    "CREATE TABLE parts (id INTEGER PRIMARY KEY AUTOINCREMENT, layer TEXT NOT NULL, day INTEGER NOT NULL,"
    " file TEXT NOT NULL, sha256 TEXT NOT NULL, layout INTEGER NOT NULL, rows INTEGER NOT NULL,"
    " start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, last_sample INTEGER)",
    "CREATE INDEX parts_by_day ON parts (day)",
    "CREATE TABLE rollups (signal TEXT NOT NULL, step_s INTEGER NOT NULL, day INTEGER NOT NULL,"
    " buckets BLOB NOT NULL, PRIMARY KEY (signal, step_s, day))",
    "CREATE TABLE events (id INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, kind TEXT NOT NULL,"
    " subject TEXT NOT NULL, text TEXT NOT NULL, who TEXT NOT NULL, data TEXT NOT NULL, hash TEXT NOT NULL)",
    "CREATE INDEX events_by_kind ON events (kind, time)",
    "CREATE INDEX events_by_time ON events (time)",
    "CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
)
_SUMS = (
    "CREATE TABLE sums (id INTEGER PRIMARY KEY, layer TEXT NOT NULL, time_ms INTEGER NOT NULL,"
    " sum BLOB NOT NULL)"
)


class StoreError(InputError):
    """The history cannot be read or written: a full disk, a damaged file, another format."""


class DamagedStore(StoreError):
    """The database file is missing, or is not as kilnctl left it."""


def damaged(path: Path, cause: str) -> DamagedStore:
    return DamagedStore(say("{path}: is damaged ({cause}). Run kilnctl repair.", path=path, cause=cause))


def row_sum(id: int, layer: str, names: str, time_ms: int, hold_ms: int, origin: int, *cells: bytes) -> bytes:
    """What vouches for one row of samples. `names` is the JSON of its layout."""
    head = f"{id} {layer} {_hashed(names)} {time_ms} {hold_ms} {origin} {len(cells[0])}\n"
    return hashlib.sha256(b"".join([head.encode(), *cells])).digest()[:16]


@lru_cache(maxsize=64)
def _hashed(names: str) -> str:
    return hashlib.sha256(names.encode()).hexdigest()


class Database:
    def __init__(self, connection: sqlite3.Connection, folder: Path) -> None:
        self.connection = connection
        self.folder = folder

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block's writes reach the disk, or none. It holds up every other writer."""
        with self._begun("BEGIN IMMEDIATE"):
            yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """All of the block's reads see one moment. It holds up nobody."""
        with self._begun("BEGIN"):
            yield

    @contextmanager
    def _begun(self, statement: str) -> Iterator[None]:
        if self.connection.in_transaction:
            yield
            return
        with _explained(self.folder / FILE_NAME):
            self.connection.execute(statement)
            with self.connection:
                yield

    def issued(self, table: str) -> int:
        """The highest id that the table has ever held."""
        row = self.connection.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", (table,)).fetchone()
        return int(row[0]) if row else 0

    def skip_to(self, table: str, id: int) -> None:
        """The table's next id will be above this one."""
        highest = max(id, self.issued(table))
        self.connection.execute("DELETE FROM sqlite_sequence WHERE name = ?", (table,))
        self.connection.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", (table, highest))

    def get(self, key: str) -> Any:
        """What was last `put` under the key, or None."""
        with self.snapshot():
            row = self.connection.execute("SELECT value FROM facts WHERE key = ?", (key,)).fetchone()
        try:
            return json.loads(row[0]) if row else None
        except (ValueError, TypeError):
            raise damaged(self.folder / FILE_NAME, key) from None

    def put(self, key: str, value: Any) -> None:
        """Keeps a small piece of JSON, outside the audit chain."""
        with self.transaction():
            self.connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (key, json.dumps(value)))


@contextmanager
def connect(site: Path) -> Iterator[sqlite3.Connection]:
    """Makes the file if there is none, and refuses one of a later format before writing to it.

    A site that has had a history never gets an empty one in silence.
    """
    path = site / DATA_FOLDER / FILE_NAME
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise StoreError(
            say("{folder}: cannot be made: {cause}.", folder=path.parent, cause=error.strerror)
        ) from None
    _prepare(path)
    with (
        _explained(path),
        closing(sqlite3.connect(path, timeout=_LOCK_WAIT_S, isolation_level=None)) as connection,
    ):
        found = _format_of(connection, path)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = OFF")  # or sealing a day would write it out again as zeros
        connection.execute(f"PRAGMA journal_size_limit = {2**24}")
        if 0 < found < FORMAT and _locked(path.with_name(CONTROL_LOCK)) and not _locked(path.parent):
            raise StoreError(
                say(
                    "{path}: is in use by a controller of an earlier kilnctl, and is left as it is."
                    " Restart the controller with this kilnctl first, or use the earlier one's commands.",
                    path=path,
                )
            )
        if found < FORMAT:
            _use_wal(connection)
            with Database(connection, path.parent).transaction():
                _upgrade(connection, _format_of(connection, path))
        yield connection


def _locked(path: Path) -> bool:
    """Every controller locks its lock file. Those after 0.1.0 lock the data folder too."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    finally:
        os.close(descriptor)
    return False


def had_history(folder: Path) -> bool:
    return (folder / SPARE_FILE).exists() or any(folder.glob(f"{HISTORY_FOLDER}/*/*"))


def hand_to_owner(folder: Path) -> None:
    """The files are private, so the service could not read those that a command under sudo has made."""
    with suppress(OSError):
        if os.geteuid() == 0 and (owner := folder.stat()).st_uid:
            for _, folders, files, descriptor in os.fwalk(folder):
                for name in (*folders, *files):
                    found = os.stat(name, dir_fd=descriptor, follow_symlinks=False)
                    if found.st_uid == 0 and (found.st_nlink == 1 or stat.S_ISDIR(found.st_mode)):
                        os.chown(name, owner.st_uid, owner.st_gid, dir_fd=descriptor, follow_symlinks=False)


def _prepare(path: Path) -> None:
    """The file holds the users' password hashes. SQLite gives its side files the mode that it has."""
    try:
        had = had_history(path.parent)  # first, for another process may be making the store just now
        if had and not (path.exists() and path.stat().st_size > 1):
            raise DamagedStore(say("{path}: is missing or empty. Run kilnctl repair.", path=path))
        with suppress(FileExistsError):  # not opened, for closing it would drop this process's locks on it
            os.mknod(path, 0o600)
    except OSError:
        pass  # SQLite will make it, or say why not
    for name in (FILE_NAME, *SIDE_FILES):
        with suppress(OSError):  # not there, or another user's
            if (mode := path.with_name(name).stat().st_mode & 0o777) & 0o007:
                path.with_name(name).chmod(mode & (0o770 if mode & 0o020 else 0o700))


def _upgrade(connection: sqlite3.Connection, found: int) -> None:
    """Format 1 had no sums: its open rows are taken as they stand, unless they cannot have been recorded."""
    for statement in () if found else _SCHEMA:
        connection.execute(statement)
    if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'sums'").fetchone():
        connection.execute(_SUMS)
        connection.create_function("row_sum", 8, row_sum)
        connection.execute(
            "INSERT INTO sums SELECT samples.id, samples.layer, time_ms,"
            " row_sum(samples.id, samples.layer, names, time_ms, hold_ms, origin, numbers, qualities)"
            " FROM samples JOIN layouts ON layouts.id = layout WHERE typeof(numbers) = 'blob'"
            " AND typeof(qualities) = 'blob' AND (hold_ms = 1000 OR samples.layer = 'derived')"
        )
    connection.execute(f"PRAGMA user_version = {FORMAT}")


def _format_of(connection: sqlite3.Connection, path: Path) -> int:
    """0 for a new file."""
    found, tables = connection.execute(
        "SELECT user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version"
    ).fetchone()
    if found > FORMAT:
        raise StoreError(
            say(
                "{path}: has format {found}, and this kilnctl reads {known}. Use a later kilnctl.",
                path=path,
                found=found,
                known=FORMAT,
            )
        )
    if found < 0 or (tables and not found):
        if had_history(path.parent):
            raise damaged(path, say("its format is not named"))
        raise StoreError(say("{path}: is not a kilnctl history. Move it out of the way.", path=path))
    return int(found)


def _use_wal(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for the lock of this one statement, so two first openers can collide."""
    for _ in range(_LOCK_WAIT_S * 100):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            time.sleep(0.01)
    raise sqlite3.OperationalError("database is locked")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise damaged(path, str(error)) from None
        if str(error).startswith(_SIGNS_OF_DAMAGE):
            raise damaged(path, str(error)[:80]) from None
        if getattr(error, "sqlite_errorcode", 0) in _UNREADABLE:
            raise StoreError(
                say(
                    "{path}: cannot be read ({cause}). Check the disk, then run kilnctl repair.",
                    path=path,
                    cause=str(error),
                )
            ) from None
        raise StoreError(f"{path}: {error}.") from None
