"""Reads the names and units of the columns from the lines above a table."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain, repeat

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, is_count_unit, is_named_ecg, mv_per_unit, standard_lead
from ecgd.recordings.table.cells import comment_text, filled_width, split_cells, unit_suffix

LINES_SEARCHED = 6
_SECONDS_PER_UNIT = {
    "s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0, "hours": 3600.0,
    "ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3, "ns": 1e-9, "nanoseconds": 1e-9,
    "us": 1e-6, "\u03bcs": 1e-6, "usec": 1e-6, "micros": 1e-6, "microseconds": 1e-6,
}  # fmt: skip
_FRACTION = re.compile(r"-?\d+[.,]\d+")
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{](?:in )?([^()\[\]]*)[)\]}]")
_SUFFIXED = re.compile(r"(.*?)(?: in |[\s_/,:-]+|(?<=[a-z])(?=Ms$|Sec))([^\W\d_]+)")


def seconds_per_unit(unit: str) -> float | None:
    return _SECONDS_PER_UNIT.get(unit.casefold())


def _is_unit(text: str) -> bool:
    return bool(mv_per_unit(text) or seconds_per_unit(text))


def name_and_unit(title: str) -> Channel:
    title = unicodedata.normalize("NFKC", title)
    if (match := _BRACKETED.fullmatch(title)) and (_is_unit(match[2]) or is_count_unit(match[2])):
        return Channel(match[1], match[2])
    # V alone, as in "ECG V", is also the name of a lead.
    if (match := _SUFFIXED.fullmatch(title)) and _is_unit(match[2]):
        is_lead = match[2].upper() == "V" and is_named_ecg(Channel(match[1])) and not standard_lead(match[1])
        return Channel(title) if is_lead else Channel(match[1].removeprefix("Unit"), match[2])
    return Channel("", title) if _is_unit(title) and title.upper() != "V" else Channel(title)


def _is_row_of_units(cells: Sequence[str]) -> bool:
    units = [cell.strip("()[]") for cell in cells]
    if any(mv_per_unit(unit) and unit.upper() != "V" for unit in units):
        return not any(map(standard_lead, units))
    return all(_is_unit(unit) or is_count_unit(unit) or re.match(r"hh:|[\d.]+ sec", unit) for unit in units)


def _titles(line: str, separator: str, width: int) -> list[str]:
    cells = split_cells(line, separator)
    if separator == " " and len(cells) > width:
        spaced = re.split(r"\s{2,}|\t", line.strip())
        return spaced if len(spaced) == width else re.findall(r"\S+(?: [(\[]\S*[)\]])?", line)
    return cells


def _labchart_channels(above: Sequence[str], separator: str, width: int) -> list[Channel] | None:
    """LabChart lists the channels after a key, whether or not the rows begin with the time."""
    fields = {cells[0]: cells[1:] for line in above if (cells := split_cells(line, separator))}
    if not (names := fields.get("ChannelTitle=")):
        return None
    # Without units of the user's own, the values are in that of the range.
    units = fields.get("UnitName=") or [unit_suffix(cell).strip() for cell in fields.get("Range=", [])]
    channels = [Channel(name, unit.strip("*")) for name, unit in zip(names, chain(units, repeat("")), strict=False)]
    return [Channel("time")] * (width - filled_width(names)) + channels


def find_channels(above: Sequence[str], separator: str, width: int, *, is_numbered: bool) -> list[Channel] | None:
    """`width` counts the columns up to the last that holds values. None where no line names them."""
    if listed := _labchart_channels(above, separator, width):
        return listed
    units: list[str] = []
    # A comment names the columns only where no other line does.
    for line in sorted(above[::-1][:LINES_SEARCHED], key=lambda line: comment_text(line) is not None):
        comment = comment_text(line)
        cells = _titles(line if comment is None else comment, separator, width)
        if not units and any(cells) and _is_row_of_units(cells):
            units = [cell.strip("()[]") for cell in cells]
            continue
        # A first row with one spoilt cell is no header.
        if 2 * sum(bool(_FRACTION.fullmatch(cell)) for cell in cells) >= len(cells):
            continue
        # R numbers the rows, and leaves that column out of the header.
        if is_numbered and comment is None and len(cells) == width - 1 and line.startswith('"'):
            cells = ["", *cells]
        channels = [name_and_unit(cell) for cell in cells]
        is_certain = any(channel.unit or is_named_ecg(channel) for channel in channels)
        is_prose = comment is not None or separator == " "
        if is_prose and (len(cells) != width or not is_certain or re.search(r": |=", line)):
            continue
        # Above a single column, a title looks like a name.
        if (
            len(cells) == 1
            and not re.fullmatch(r"\w+", cells[0])
            and not (is_certain and channels[0].name.count(" ") < 3)
        ):
            continue
        if len(cells) >= width and (2 * sum(map(bool, cells)) > width or is_certain):
            return list(map(_with_unit, channels, chain(units, repeat(""))))
        if sum(map(is_named_ecg, channels)) > 1 or (is_certain and filled_width(cells) > 1):
            raise InputError(
                f"the header names {len(cells)} columns but the rows have {width}: name every column, "
                "and save decimal commas with semicolons between the columns"
            )
    return [_with_unit(Channel(""), unit) for unit in units] or None


def _with_unit(channel: Channel, unit: str) -> Channel:
    # A unit that a code page has garbled must not make a lead another kind of signal.
    if is_count_unit(unit) or (standard_lead(channel.name) and not _is_unit(unit)):
        return channel
    return Channel(channel.name, unit)
