"""The history as the page lists it, and as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from ecgd.messages.envelope import format_time
from ecgd.station import wording
from ecgd.text import printable

COLUMNS = ("time", "bed", "admission", "kind", "name", "step", "priority", "text", "who", "seq", "alarm_id")
FLAGS = ("has_strip", "time_doubtful")
BYTE_ORDER_MARK = "\ufeff"
"""Without it, spreadsheets read the file in a local code page."""
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def shown(entry: dict[str, Any]) -> dict[str, Any]:
    text = wording.gap(range(entry["seq"], entry["last_seq"] + 1)) if entry["kind"] == "gap" else entry["text"]
    return entry | {"text": text, "time": format_time(datetime.fromtimestamp(entry["at"], UTC))}


def csv_heading() -> bytes:
    return BYTE_ORDER_MARK.encode() + _lines([(*COLUMNS, *FLAGS)])


def csv_rows(entries: Iterable[dict[str, Any]]) -> bytes:
    return _lines([_cell(entry[column]) for column in (*COLUMNS, *FLAGS)] for entry in map(shown, entries))


def _cell(value: object) -> str:
    """A spreadsheet would run a cell that starts like a formula, also one that it has cut off at a semicolon."""
    parts = printable("" if value is None else value, 2000).split(";")
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in parts)


def _lines(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
