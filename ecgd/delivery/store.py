"""The SQLite file of undelivered messages, kept strips and the daemon's state. Every call may wait on the disk."""

import contextlib
import fcntl
import json
import os
import sqlite3
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ecgd.delivery.spare import SpareCopy
from ecgd.durable import sync

FILE_NAME = "outbox.sqlite3"
DAMAGED_SUFFIX = ".damaged"
FORMAT_VERSION = 1
"""A reader passes over tables that it does not know. The files of 1.0.0 lack `kept`."""
TABLES = ("outbox", "kept")
# In WAL mode a commit is a plain write, which outlives SIGKILL at once. `flush` makes it outlive a power cut, after
# the alarm has been let go. The exclusive lock does without a shared-memory file, and so without SIGBUS.
SET_UP = f"""
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA wal_autocheckpoint = 128;
PRAGMA journal_size_limit = 1048576;
PRAGMA cache_size = -256;
BEGIN;
CREATE TABLE IF NOT EXISTS outbox (position INTEGER PRIMARY KEY, key TEXT NOT NULL, topic TEXT NOT NULL, payload BLOB);
CREATE TABLE IF NOT EXISTS kept (position INTEGER PRIMARY KEY, key TEXT NOT NULL, topic TEXT NOT NULL, payload BLOB);
CREATE TABLE IF NOT EXISTS state (only INTEGER PRIMARY KEY, payload BLOB);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Entry(NamedTuple):
    key: str
    topic: str
    payload: str


@dataclass
class Contents:
    entries: list[Entry] = field(default_factory=list)
    state: dict[str, Any] | None = None
    damaged: bool = False
    kept: list[Entry] = field(default_factory=list)
    """Strips to send again on request, each with its alarm's id for a key."""
    from_spare: bool = False
    """Whether the state is that of the spare copy, as the file had an older one or none."""


class DamagedError(sqlite3.DatabaseError):
    """The file opens, and holds something else than it should."""


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, DamagedError) or code in (
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
        sqlite3.SQLITE_ERROR,
    )


class Store:
    """Raises OSError and sqlite3.Error. After either, `close` it; the next `write` opens it again."""

    def __init__(self, folder: Path) -> None:
        self.path = folder.absolute() / FILE_NAME
        self._log_path = Path(f"{self.path}-wal")
        self._database: sqlite3.Connection | None = None
        self._folder_lock: int | None = None
        self._inode = 0
        self._spare = SpareCopy(self.path.parent)
        self._revision = 0
        """Counts the writes, across restarts."""
        self._positions: dict[tuple[str, str], int] = {}
        """The rows in the file, by table and key."""
        self._own: set[tuple[str, str]] = set()
        """The keys that this run has read or written. Other rows are kept for the next start."""

    def read(self) -> Contents:
        """All that can be read, also from a read-only disk or a damaged file. It changes nothing in the file."""
        self._lock_folder()
        self._revision, spare_state = self._spare.read()
        try:
            contents = self._read_file()
        except (OSError, sqlite3.Error):
            if spare_state is None:
                raise
            contents = Contents()  # The first write meets the fault again, and reports it.
        self._own = set(_rows(contents.entries, contents.kept))
        # A state without a revision was written by 1.0.0, which leaves the spare copy as it was.
        revision = 0 if contents.state is None else contents.state.pop("revision", self._revision)
        if revision < self._revision:
            contents.state, contents.from_spare = spare_state, True
        self._revision = max(self._revision, revision)
        return contents

    def _read_file(self) -> Contents:
        contents = Contents()
        if not self.path.exists():
            return contents
        # The folder's lock stands in for SQLite's own, which a read-only file cannot take.
        access = "mode=ro&vfs=unix-none" if self._log_path.exists() else "immutable=1"
        try:
            with contextlib.closing(sqlite3.connect(f"{self.path.as_uri()}?{access}", uri=True)) as database:
                if _check_version(database):
                    _read_into(contents, database)
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            contents.damaged = True
        # Every run begins by saving its state, so a file without one has been emptied. To SQLite it is merely new.
        contents.damaged |= contents.state is None
        return contents

    def write(self, entries: Sequence[Entry], state: dict[str, Any], kept: Sequence[Entry] = ()) -> None:
        """Makes the file hold just these, in one transaction that writes only the difference."""
        self._lock_folder()
        self._revision = (self._revision or self._spare.read()[0]) + 1
        try:
            self._write_file(_rows(entries, kept), {**state, "revision": self._revision})
        finally:
            self._spare.write(self._revision, state)

    def _write_file(self, wanted: dict[tuple[str, str], Entry], state: dict[str, Any]) -> None:
        earlier, database = self._database, self._open()
        with database:
            for row in (self._own - wanted.keys()) & self._positions.keys():
                database.execute(f"DELETE FROM {row[0]} WHERE position = ?", (self._positions.pop(row),))
            for row, (key, topic, payload) in wanted.items():
                if row not in self._positions:
                    added = database.execute(
                        f"INSERT INTO {row[0]} VALUES (NULL, ?, ?, ?)", (key, topic, _pack(payload))
                    )
                    self._positions[row] = added.lastrowid or 0
            database.execute("REPLACE INTO state VALUES (1, ?)", (_pack(json.dumps(state)),))
        self._own = set(wanted)
        if database is not earlier:
            # The file itself then has a revision, by which the loss of its log shows.
            database.execute("PRAGMA wal_checkpoint")

    def flush(self) -> None:
        """The one call that another thread may make. Closing the file flushes it too, and removes the log."""
        for path in (self._log_path, self._spare.path):
            with contextlib.suppress(FileNotFoundError):
                sync(path)

    def set_aside(self) -> None:
        """Keeps the last damaged file for an engineer, and makes way for a new one."""
        self.close()
        self._lock_folder()
        for path in (self._log_path, self.path):
            with contextlib.suppress(FileNotFoundError):
                path.replace(f"{path}{DAMAGED_SUFFIX}")

    def close(self) -> None:
        if self._database is not None:
            with contextlib.suppress(sqlite3.Error):
                self._database.close()
        if self._folder_lock is not None:
            os.close(self._folder_lock)
        self._database = self._folder_lock = None

    def _lock_folder(self) -> None:
        if self._folder_lock is None:
            self.path.parent.mkdir(mode=0o750, parents=True, exist_ok=True)
            self._folder_lock = os.open(self.path.parent, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._folder_lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise OSError(error.errno, "another ecgd uses this folder") from None

    def _open(self) -> sqlite3.Connection:
        # Writes to a file that someone has deleted would succeed, and be lost.
        if self._database is not None and not (self.path.exists() and self.path.stat().st_ino == self._inode):
            self.close()
        if self._database is None:
            self._lock_folder()
            # Opened here first for the private mode, and for an error that says more than SQLite's does.
            os.close(os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600))
            self._inode = self.path.stat().st_ino
            self._database = sqlite3.connect(self.path, timeout=1, check_same_thread=False)
            _check_version(self._database)
            self._database.executescript(SET_UP)
            self._positions = {
                (table, key): position
                for table in TABLES
                for key, position in self._database.execute(f"SELECT key, position FROM {table}")
            }
            sync(self.path.parent)
        return self._database


def _rows(*tables: Sequence[Entry]) -> dict[tuple[str, str], Entry]:
    return {(name, entry.key): entry for name, entries in zip(TABLES, tables, strict=True) for entry in entries}


def _check_version(database: sqlite3.Connection) -> int:
    """The file's format, or 0 for an empty file."""
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise sqlite3.NotSupportedError("a newer ecgd wrote it; upgrade, or remove the file")
    return version


def _read_into(contents: Contents, database: sqlite3.Connection) -> None:
    def unpack(packed: bytes) -> str:
        try:
            return zlib.decompress(packed).decode()
        except (zlib.error, TypeError, ValueError):
            contents.damaged = True
            return ""

    database.text_factory = lambda raw: raw.decode(errors="replace")
    for (packed,) in database.execute("SELECT payload FROM state"):
        contents.state = json.loads(unpack(packed) or "null")
    present = {name for (name,) in database.execute("SELECT name FROM sqlite_master")} | {"outbox"}
    for table, entries in zip(TABLES, (contents.entries, contents.kept), strict=True):
        rows = (
            database.execute(f"SELECT key, topic, payload FROM {table} ORDER BY position") if table in present else ()
        )
        for key, topic, packed in rows:
            if topic not in ("alarm", "strip"):
                contents.damaged = True
            elif payload := unpack(packed):
                entries.append(Entry(key, topic, payload))
    if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise DamagedError


def _pack(text: str) -> bytes:
    """Spares the card most of a strip, and adds the checksum that SQLite lacks."""
    return zlib.compress(text.encode(), 1)
