"""Reads times of day and dates, as found in a time column."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

_STAMP = re.compile(
    r"(?P<before>.*?[ T_])?(?P<first>\d{1,4}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?(?P<after> .*)?",
    re.IGNORECASE | re.ASCII,
)
_MAX_STAMP_CHARACTERS = 64
_CLEAR_LAYOUTS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%Y", "%b %d, %Y")
_UNCLEAR_LAYOUTS = ("%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y")
DAY_S = 86_400


def _match(cell: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(cell.strip(" '\"[]")) if ":" in cell and len(cell) <= _MAX_STAMP_CHARACTERS else None


def _date_text(match: re.Match[str]) -> str:
    return (match["before"] or match["after"] or "").strip(" T_,")


@lru_cache(maxsize=64)
def _midnight_s(date: str, layout: str) -> float | None:
    try:
        return datetime.strptime(date, layout).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return None


def is_stamp(cell: str) -> bool:
    match = _match(cell)
    if match is None or (match["before"] and match["after"]):
        return False
    return re.fullmatch(r"([-\d./, ]|[A-Za-z]{3}\b|days?)*", _date_text(match)) is not None


class StampReader:
    """Gives Unix seconds where the first cell has a date that can be read in one way only, else seconds of the day."""

    def __init__(self, first_cell: str) -> None:
        match = _match(first_cell)
        date = _date_text(match) if match else ""
        layouts = [layout for layout in _CLEAR_LAYOUTS + _UNCLEAR_LAYOUTS if _midnight_s(date, layout) is not None]
        self._layout = layouts[0] if len(layouts) == 1 else None
        self.unclear_date = date if len(layouts) > 1 else None

    def __call__(self, cell: str) -> float:
        if (match := _match(cell)) is None:
            return math.nan
        first, second, third, fraction, half = match.group("first", "second", "third", "fraction", "half")
        date = _date_text(match)
        if third or (date and not fraction) or half:
            hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
            seconds = 3600.0 * hours + 60 * int(second) + int(third or 0)
        else:
            seconds = 60.0 * int(first) + int(second)
        if fraction:
            seconds += int(fraction) / 10 ** len(fraction)
        if match["sign"]:
            seconds -= int(match["sign"] + "1") * (3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0))
        midnight_s = _midnight_s(date, self._layout) if self._layout else 0.0
        return math.nan if midnight_s is None else midnight_s + seconds
