"""Opens the history's file, and keeps it within its bounds."""

import sqlite3
from pathlib import Path

from ecgd.errors import EcgdError

TREND_HOURS = 72
# Each brings the file from one version to the next. A released one never changes.
MIGRATIONS = (
    """
    CREATE TABLE beds (bed TEXT PRIMARY KEY, retired INTEGER NOT NULL, accounted INTEGER, stream TEXT NOT NULL);
    CREATE TABLE entries (
        id INTEGER PRIMARY KEY, received REAL NOT NULL, at REAL NOT NULL, kind TEXT NOT NULL, bed TEXT NOT NULL,
        admission TEXT NOT NULL, name TEXT NOT NULL, step TEXT NOT NULL, priority TEXT NOT NULL, text TEXT NOT NULL,
        who TEXT NOT NULL, alarm_id TEXT NOT NULL, seq INTEGER, last_seq INTEGER, time_doubtful INTEGER NOT NULL
    );
    CREATE UNIQUE INDEX events ON entries (bed, alarm_id, seq) WHERE kind = 'alarm';
    CREATE UNIQUE INDEX snapshots ON entries (bed, alarm_id) WHERE kind = 'snapshot';
    CREATE INDEX gaps ON entries (bed) WHERE kind = 'gap';
    CREATE INDEX entries_by_time ON entries (at);
    CREATE INDEX entries_by_bed ON entries (bed, at);
    CREATE TABLE strips (
        id INTEGER PRIMARY KEY, received REAL NOT NULL, bed TEXT NOT NULL, alarm_id TEXT NOT NULL,
        payload BLOB NOT NULL, UNIQUE (bed, alarm_id)
    );
    CREATE TABLE trends (
        bed TEXT NOT NULL, minute INTEGER NOT NULL, admission TEXT NOT NULL, hr_bpm REAL, hr_least_bpm REAL,
        hr_most_bpm REAL, pvc_per_min REAL, st_least_mv REAL, st_most_mv REAL, qtc_ms REAL, PRIMARY KEY (bed, minute)
    ) WITHOUT ROWID;
    """,
)
# Each table, about what a row takes, and the column by which rows age.
_SHARES = (("strips", "length(payload)", "id"), ("entries", "300 + length(text)", "id"), ("trends", "90", "minute"))
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def open_database(path: Path) -> tuple[sqlite3.Connection, Path | None]:
    """Also gives the place to which a damaged file was moved. A station without its past is better than none."""
    try:
        try:
            return _open(path), None
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise
        aside = next(each for number in range(1, 1 << 16) if not (each := Path(f"{path}.damaged-{number}")).exists())
        for ending in ("-wal", "-shm", ""):
            if Path(f"{path}{ending}").exists():
                Path(f"{path}{ending}").rename(f"{aside}{ending}")
        return _open(path), aside
    except sqlite3.Error as error:
        raise EcgdError(f"cannot open {path} ({error}): check the disk, and that this user may write there") from None


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED


def _open(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > len(MIGRATIONS):
            raise EcgdError(f"{path} was written by a later release (format {version}): upgrade ecgd")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA journal_size_limit = 1048576")
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            database.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
        # Damage in what the start reads must show now, while the file can still be set aside.
        database.execute("SELECT * FROM beds").fetchall()
        database.execute("SELECT count(alarm_id), max(seq) FROM entries WHERE kind = 'alarm'").fetchall()
    except BaseException:
        database.close()
        raise
    database.row_factory = sqlite3.Row
    return database


def drop_expired(database: sqlite3.Connection, now: float, days: int) -> None:
    """By the time of arrival, as a bed's clock may be wrong."""
    oldest = now - days * 86400
    database.execute("DELETE FROM entries WHERE at < :oldest AND received < :oldest", {"oldest": oldest})
    database.execute("DELETE FROM strips WHERE received < ?", (oldest,))
    database.execute(
        "DELETE FROM trends WHERE bed IN (SELECT bed FROM beds) AND minute < ?", (now // 60 - TREND_HOURS * 60,)
    )


def shrink(database: sqlite3.Connection, most_bytes: int) -> None:
    """Whichever bed takes the most room loses its oldest rows, so that no bed can push out another's history."""
    while _used_bytes(database) > most_bytes:
        shares = [
            (size_bytes, count, bed, table, age)
            for table, row_bytes, age in _SHARES
            for size_bytes, count, bed in database.execute(
                f"SELECT sum({row_bytes}), count(*), bed FROM {table} GROUP BY bed"
            )
        ]
        if not shares:
            return
        _, count, bed, table, age = max(shares)
        database.execute(
            f"DELETE FROM {table} WHERE bed = :bed AND {age} IN "
            f"(SELECT {age} FROM {table} WHERE bed = :bed ORDER BY {age} LIMIT :count)",
            {"bed": bed, "count": count // 4 + 1},
        )


def _used_bytes(database: sqlite3.Connection) -> int:
    pages, free, size = (
        database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * size)
