"""Reads times of day and dates."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

_STAMP = re.compile(
    r"(?=.{3,64}$)(?P<before>[^:]*[\[ T_])?(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d?)"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?"
    r"(?P<after>[\] ][^:]*)?",
    re.IGNORECASE | re.ASCII,
)
_DATE_ORDERS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%d %b %Y", "%b %d %Y", "%a %b %d %Y")
_UNREAD_DATE = re.compile(r"([-\d./, _T[]|[^\W\d]{3}\b|days)*\|(]| [A-Z]{3,4})?")
_DATE_PART = re.compile(r"(\d+|[A-Za-z]{3})[A-Za-z]*")


@lru_cache(maxsize=64)
def _midnights_s(date: str) -> dict[str, float]:
    """For each order in which the date can be read: two for 03/04/2024."""
    found, parts = {}, " ".join(_DATE_PART.findall(date))
    for order in _DATE_ORDERS:
        # With dots the day comes before the month, and with dashes a short year may be at either end.
        if not (order.startswith("%m") and "." in date) and not ("%y" in order and "-" in date):
            with suppress(ValueError):
                found[order] = datetime.strptime(parts, order).replace(tzinfo=UTC).timestamp()
    return found


def _date(match: re.Match[str]) -> str:
    return f"{match['before'] or ''}|{match['after'] or ''}"


def is_stamp(cell: str) -> bool:
    """A date that cannot be read may stand before the time of day, and the name of a zone after it."""
    match = _STAMP.fullmatch(cell)
    return bool(match and (_UNREAD_DATE.fullmatch(_date(match)) or date_orders(cell)))


def date_orders(cell: str) -> list[str]:
    return list(_midnights_s(_date(match))) if (match := _STAMP.fullmatch(cell)) else []


def parse_stamp(cell: str, orders: list[str]) -> float:
    """Unix seconds where there is one order for the date, else seconds of the day."""
    if orders and cell[4:5] == "-" and cell[16:17] == ":":
        with suppress(ValueError):  # Several times as fast, for the commonest form.
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if not (match := _STAMP.fullmatch(cell.strip(" '"))):
        return math.nan
    hours, minutes, seconds = (int(part or 0) for part in match.group("hours", "minutes", "seconds"))
    if not match["hours"] and (match["half"] or (orders and not match["fraction"])):
        hours, minutes, seconds = minutes, seconds, 0
    if half := match["half"]:
        hours = hours % 12 + 12 * (half.lower() == "pm")
    if zone := match["zone"]:
        hours, minutes = hours - int(zone), minutes - int(zone[0] + (match["zone_minutes"] or "0"))
    midnight_s = _midnights_s(_date(match)).get(orders[0], math.nan) if len(orders) == 1 else 0
    return midnight_s + 3600 * hours + 60 * minutes + seconds + float(f"0.{match['fraction'] or 0}")


def parse_moment(text: str) -> datetime | None:
    """A date with a time, from a header."""
    with suppress(ValueError, OverflowError):
        if len(orders := date_orders(text)) == 1:
            return datetime.fromtimestamp(parse_stamp(text, orders), UTC)
    return None
