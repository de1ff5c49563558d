"""What the station writes to its database, and asks of it. Times are seconds since 1970."""

import json
import sqlite3
import zlib
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from ecgd.station.sequence import REMEMBERED_EVENTS
from ecgd.station.web.trends import TrendRow

Database = sqlite3.Connection
MAX_ADMISSIONS = 200


class Entry(NamedTuple):
    """One line of the history."""

    received: float
    at: float
    kind: Literal["alarm", "gap", "snapshot", "command", "station"]
    bed: str
    """Empty where it concerns the whole ward."""
    admission: str = ""
    name: str = ""
    step: str = ""
    priority: str = ""
    text: str = ""
    who: str = ""
    alarm_id: str = ""
    seq: int | None = None
    last_seq: int | None = None
    """A gap runs from `seq` to this."""
    time_doubtful: bool = False


class KnownBed(NamedTuple):
    bed: str
    retired: bool
    accounted: int | None
    stream: str


class Selection(NamedTuple):
    bed: str = ""
    admission: str = ""
    before: tuple[float, int] | None = None
    """The `at` and `id` of the last entry of the page before."""


def add_entry(database: Database, entry: Entry) -> None:
    columns, marks = ", ".join(Entry._fields), ", ".join("?" * len(entry))
    database.execute(f"INSERT OR IGNORE INTO entries ({columns}) VALUES ({marks})", entry)


def close_gap(database: Database, bed: str, seq: int) -> None:
    """Takes an event that came after all out of its gap."""
    gap = database.execute(
        "SELECT * FROM entries INDEXED BY gaps WHERE kind = 'gap' AND bed = ? AND ? BETWEEN seq AND last_seq "
        "ORDER BY id DESC",
        (bed, seq),
    ).fetchone()
    if gap is not None:
        database.execute("DELETE FROM entries WHERE id = ?", (gap["id"],))
        whole = Entry(*(gap[column] for column in Entry._fields))
        for first, last in ((gap["seq"], seq - 1), (seq + 1, gap["last_seq"])):
            if first <= last:
                add_entry(database, whole._replace(seq=first, last_seq=last))


def add_strip(database: Database, received: float, bed: str, alarm_id: str, strip: str) -> None:
    database.execute(
        "INSERT OR IGNORE INTO strips (received, bed, alarm_id, payload) VALUES (?, ?, ?, ?)",
        (received, bed, alarm_id, zlib.compress(strip.encode())),
    )


def add_trends(database: Database, rows: Sequence[TrendRow]) -> None:
    columns, marks = ", ".join(TrendRow._fields), ", ".join("?" * len(TrendRow._fields))
    database.executemany(f"INSERT OR REPLACE INTO trends ({columns}) VALUES ({marks})", rows)


def keep_bed(database: Database, known: KnownBed) -> None:
    database.execute("INSERT OR REPLACE INTO beds VALUES (?, ?, ?, ?)", known)


def forget_bed(database: Database, bed: str) -> None:
    """Its entries and strips stay until they expire."""
    database.execute("DELETE FROM beds WHERE bed = ?", (bed,))
    database.execute("DELETE FROM trends WHERE bed = ?", (bed,))


def known_beds(database: Database) -> list[KnownBed]:
    return [KnownBed(bed, bool(retired), *rest) for bed, retired, *rest in database.execute("SELECT * FROM beds")]


def latest_events(database: Database, bed: str) -> list[tuple[str, int]]:
    """The `alarm_id` and `seq` of each, oldest first."""
    query = "SELECT alarm_id, seq FROM entries WHERE kind = 'alarm' AND bed = ? ORDER BY id DESC LIMIT ?"
    return [(alarm_id, seq) for alarm_id, seq in database.execute(query, (bed, REMEMBERED_EVENTS))][::-1]


def entries(database: Database, selection: Selection, count: int) -> list[dict[str, Any]]:
    """The newest first. A gap, and what befell the whole ward, may concern any admission."""
    conditions = [
        "bed IN (:bed, '')" if selection.bed else "",
        "(admission = :admission OR kind = 'gap' OR bed = '')" if selection.admission else "",
        "(at, id) < (:at, :id)" if selection.before else "",
    ]
    at, entry_id = selection.before or (None, None)
    rows = database.execute(
        "SELECT *, EXISTS (SELECT 1 FROM strips WHERE strips.bed = entries.bed AND strips.alarm_id = entries.alarm_id) "
        f"AS has_strip FROM entries WHERE {' AND '.join(filter(None, conditions)) or 1} "
        "ORDER BY at DESC, id DESC LIMIT :count",
        {"bed": selection.bed, "admission": selection.admission, "at": at, "id": entry_id, "count": count},
    )
    return [dict(row) for row in rows]


def recorded_beds(database: Database) -> list[str]:
    return [bed for (bed,) in database.execute("SELECT DISTINCT bed FROM entries WHERE bed != ''")]


def admissions(database: Database, bed: str) -> list[dict[str, Any]]:
    rows = database.execute(
        "SELECT admission, min(at) AS since FROM entries WHERE bed = ? AND admission != '' "
        "GROUP BY admission ORDER BY since DESC LIMIT ?",
        (bed, MAX_ADMISSIONS),
    )
    return [dict(row) for row in rows]


def strip(database: Database, bed: str, alarm_id: str) -> dict[str, Any] | None:
    row = database.execute("SELECT payload FROM strips WHERE bed = ? AND alarm_id = ?", (bed, alarm_id)).fetchone()
    return None if row is None else dict(json.loads(zlib.decompress(row["payload"])))


def lacking_strips(database: Database, bed: str, alarm_ids: Sequence[str]) -> list[str]:
    query = "SELECT 1 FROM strips WHERE bed = ? AND alarm_id = ?"
    return [alarm_id for alarm_id in alarm_ids if database.execute(query, (bed, alarm_id)).fetchone() is None]


def trends(database: Database, bed: str, admission: str, first_minute: int) -> list[TrendRow]:
    query = f"SELECT {', '.join(TrendRow._fields)} FROM trends WHERE bed = ? AND admission = ? AND minute >= ?"
    return [TrendRow(*row) for row in database.execute(f"{query} ORDER BY minute", (bed, admission, first_minute))]
