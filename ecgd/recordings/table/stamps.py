"""Reads times of day and dates."""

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
_ISO_LAYOUT = ["%Y-%m-%d"]
_EPOCH, _UTC_EPOCH = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_DATE_LAYOUTS = (
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d-%b-%Y", "%b %d, %Y",
    "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y",
)  # fmt: skip


def _match(cell: str) -> tuple[re.Match[str] | None, str]:
    """The time of day, and the text of the date."""
    match = _STAMP.fullmatch(cell.strip(" '\"[]")) if ":" in cell and len(cell) <= _MAX_STAMP_CHARACTERS else None
    return match, (match["before"] or match["after"] or "").strip(" T_,") if match else ""


@lru_cache(maxsize=64)
def _midnight_s(date: str, layout: str) -> float:
    try:
        return datetime.strptime(date, layout).replace(tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan


def is_stamp(cell: str) -> bool:
    match, date = _match(cell)
    is_date = re.fullmatch(r"([-\d./, ]|[A-Za-z]{3}\b|days?)*", date)
    return bool(match and is_date and not (match["before"] and match["after"]))


def date_layouts(cell: str) -> list[str]:
    """The ways in which the cell's date can be read: two for 03/04/2024."""
    return [layout for layout in _DATE_LAYOUTS if not math.isnan(_midnight_s(_match(cell)[1], layout))]


def parse_stamp(cell: str, layouts: list[str]) -> float:
    """Unix seconds where there is one layout for the date, else seconds of the day."""
    if layouts == _ISO_LAYOUT and cell[16:17] == ":":
        try:  # Several times as fast, for the commonest form.
            moment = datetime.fromisoformat(cell)
            return (moment - (_UTC_EPOCH if moment.tzinfo else _EPOCH)).total_seconds()
        except ValueError:
            pass
    match, date = _match(cell)
    if match is None:
        return math.nan
    first, second, third, fraction, half = match.group("first", "second", "third", "fraction", "half")
    seconds = 60 * int(first) + int(second)
    if third or (date and not fraction) or half:
        hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
        seconds = 3600 * hours + 60 * int(second) + int(third or 0)
    if match["sign"]:
        seconds -= int(match["sign"] + "1") * (3600 * int(match["hours"]) + 60 * int(match["minutes"] or 0))
    return (_midnight_s(date, layouts[0]) if len(layouts) == 1 else 0) + seconds + float(f"0.{fraction or 0}")


def parse_moment(text: str) -> datetime | None:
    """A date with a time, from a header."""
    try:
        layouts = date_layouts(text)
        return datetime.fromtimestamp(parse_stamp(text, layouts), UTC) if len(layouts) == 1 else None
    except (ValueError, OverflowError):
        return None
