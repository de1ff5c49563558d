"""The SQLite file that holds the undelivered messages and the daemon's state. Every call may wait on the disk."""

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

FILE_NAME = "outbox.sqlite3"
DAMAGED_SUFFIX = ".damaged"
FORMAT_VERSION = 1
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
        self._positions: dict[str, int] = {}
        """The rows in the file, by key."""
        self._own: set[str] = set()
        """The keys that this run has read or written. Other rows are kept for the next start."""

    def read(self) -> Contents:
        """All that can be read, also from a read-only disk or a damaged file. It changes nothing in the file."""
        contents = Contents()
        self._lock_folder()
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
        self._own = {entry.key for entry in contents.entries}
        return contents

    def write(self, entries: Sequence[Entry], state: dict[str, Any]) -> None:
        """Makes the file hold these entries and this state, in one transaction that writes only the difference."""
        database = self._open()
        wanted = {entry.key for entry in entries}
        with database:
            for key in (self._own - wanted) & self._positions.keys():
                database.execute("DELETE FROM outbox WHERE position = ?", (self._positions.pop(key),))
            for key, topic, payload in entries:
                if key not in self._positions:
                    added = database.execute("INSERT INTO outbox VALUES (NULL, ?, ?, ?)", (key, topic, _pack(payload)))
                    self._positions[key] = added.lastrowid or 0
            database.execute("REPLACE INTO state VALUES (1, ?)", (_pack(json.dumps(state)),))
        self._own = wanted

    def flush(self) -> None:
        """The one call that another thread may make. Closing the file flushes it too, and removes the log."""
        with contextlib.suppress(FileNotFoundError):
            _sync(self._log_path)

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
            self._positions = dict(self._database.execute("SELECT key, position FROM outbox"))
            _sync(self.path.parent)
        return self._database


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
    for key, topic, packed in database.execute("SELECT key, topic, payload FROM outbox ORDER BY position"):
        if topic not in ("alarm", "strip"):
            contents.damaged = True
        elif payload := unpack(packed):
            contents.entries.append(Entry(key, topic, payload))
    if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise DamagedError


def _pack(text: str) -> bytes:
    """Spares the card most of a strip, and adds the checksum that SQLite lacks."""
    return zlib.compress(text.encode(), 1)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
