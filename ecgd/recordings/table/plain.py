"""Works out a plain table from its first lines: separator, first row, names, units, rate and decimal mark."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, is_named_ecg, name_and_unit, standard_lead
from ecgd.recordings.table.cells import (
    ONE_COLUMN,
    comment_text,
    filled_width,
    fitting_marks,
    is_missing,
    is_value,
    split_cells,
)
from ecgd.recordings.units import is_count_unit, is_unit, mv_per_unit

LINES_SEARCHED_FOR_NAMES = 6
LINES_COMPARED = 40
_COMMA_FRACTION = re.compile(r"\s*-?(0|[1-9]\d*)(,\d+([eE][-+]?\d+)?)?\s*")
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs|abtast(?:rate|frequenz)|messrate|(?:\w+ d')?[ée]chantillonnage|"
    r"muestreo|campionamento|amostragem|дискретизации|采样速?率)(?:[ _]?[(\[]?hz[)\]]?)?[\s\"':=,;]*"
    r"(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\b(?:units?|einheit|unité|unidad)[\s\"':=,;]+(\w+)", re.IGNORECASE)


def _is_described(channel: Channel) -> bool:
    return bool(channel.unit) or is_named_ecg(channel)


def find_separator(above: Sequence[str], body: Sequence[str]) -> str:
    """The one under which most of the digits are parts of values. `body` lies in the table, below `above`."""
    lines = body[:: 1 + len(body) // LINES_COMPARED]

    def digits_understood(mark: str) -> int:
        cells = (cell for line in lines for cell in split_cells(line, mark) if is_value(cell))
        return sum(max(is_missing(cell), sum(map(str.isdigit, cell))) for cell in cells)

    if not all(map(_COMMA_FRACTION.fullmatch, body)) or not any("," in line for line in body):
        present = [mark for mark in "\t;|, " if 2 * sum(mark in line.strip(" ") for line in lines) > len(lines)]
        return max([*present, ONE_COLUMN], key=digits_understood)
    # A row such as 12,5 may be one number or two.
    header = next((line for line in reversed(above) if not _COMMA_FRACTION.fullmatch(line)), "")
    if any(map(_is_described, titles := [name_and_unit(cell) for cell in split_cells(header, ",")])):
        return "," if any(sum(map(bool, field)) > 1 for field in zip(*titles, strict=True)) else ONE_COLUMN
    if any(re.search(r",0\d", line) for line in body) or 2 * sum("," in line for line in body) < len(body):
        return ONE_COLUMN
    if len({line.strip()[-1] for line in body}) > 2 and all(re.search(r",\d\s*$", line) for line in body):
        raise InputError(f"'{body[0].strip()}' may be one number or two: give --separator none or --separator comma")
    return ","


def find_decimal(rows: Sequence[Sequence[str]], separator: str) -> str:
    marked = {cell: fitting_marks(cell) for row in rows for cell in row if "." in cell or "," in cell}
    votes = Counter(marked.values())
    if votes["."] or votes[","] or not votes[".,"]:
        return "." if votes["."] >= votes[","] else ","
    example, column = next((cell, i) for row in rows for i, cell in enumerate(row) if marked.get(cell) == ".,")
    # A column that goes from 998 to 1.002 groups its thousands.
    if any(re.fullmatch(r"-?\d{3}", row[column]) for row in rows if column < len(row)):
        return "," if "." in example else "."
    if "." in example and separator != ";":
        return "."
    raise InputError(
        f"'{example}' may have decimals or a thousands separator: "
        "say which mark stands before decimals with --decimal point or --decimal comma"
    )


def find_first_row(lines: Sequence[str], separator: str, value_columns: Sequence[int], usual_width: int) -> int:
    """The count of lines where there is none."""

    def values(line: str, least_width: int) -> tuple[int, int]:
        """How many of the cells that should hold values do, and how many hold words."""
        cells = split_cells(line, separator)
        if comment_text(line) is not None or len(cells) < least_width:
            return 0, 0
        found = [cells[i] for i in value_columns if i < len(cells) and cells[i]]
        words = sum(not is_value(cell) for cell in found)
        # Among words, a dash stands for no unit.
        return len(found) - words - (found.count("-") if words else 0), words

    def names_leads(line: str) -> bool:
        return comment_text(line) is None and any(is_named_ecg(name_and_unit(c)) for c in split_cells(line, separator))

    first = next((i for i, line in enumerate(lines) if (found := values(line, usual_width))[0] and not found[1]), None)
    if first is None:
        return len(lines)
    cells = split_cells(lines[first], separator)
    filled = [cell for cell in cells if cell]
    # pandas titles unnamed columns 0, 1, 2, and some programs put each channel's count of samples under its name.
    is_numbering = not first and filled == list(map(str, range(len(filled)))) and (len(cells) > 2 or not cells[0])
    is_tally = first and not cells[0] and all(map(str.isdigit, filled)) and not names_leads(lines[first - 1])
    if is_numbering or is_tally or set(filled) == {"-"}:
        return first + 1
    # Rows with a spoilt cell, between the header and the first clean row, still take their time.
    start = first
    while start and values(lines[start - 1], 1)[0] and not names_leads(lines[start - 1]):
        start -= 1
    return start if start and names_leads(lines[start - 1]) else first


def _is_row_of_units(units: Sequence[str]) -> bool:
    if any(mv_per_unit(unit) and unit.upper() != "V" for unit in units):
        return not any(map(standard_lead, units))
    return any(units) and all(is_unit(u) or is_count_unit(u) or re.match(r"hh:|[\d.]+ sec", u) for u in units)


def _with_unit(channel: Channel, unit: str) -> Channel:
    # A unit that is not understood must not make a lead another kind of signal.
    is_ignored = is_count_unit(unit) or (standard_lead(channel.name) and not is_unit(unit))
    return channel if is_ignored else Channel(channel.name, unit)


def find_channels(above: Sequence[str], separator: str, width: int, *, is_numbered: bool) -> list[Channel]:
    """`width` counts the columns up to the last that holds values. Empty where no line names them."""
    units: list[str] = []
    # A comment names the columns only where no other line does.
    for line in sorted(above[::-1][:LINES_SEARCHED_FOR_NAMES], key=lambda line: comment_text(line) is not None):
        text = line if (comment := comment_text(line)) is None else comment
        cells = split_cells(text, separator)
        if separator == " " and len(cells) > width and len(cells := re.split(r"\s{2,}|\t", text.strip())) != width:
            cells = re.findall(r"\S+(?: [(\[]\S*[)\]])?", text)
        if not units and _is_row_of_units(bare := [cell.strip("()[]") for cell in cells]):
            units = bare
            continue
        # R numbers the rows, and leaves that column out of the header.
        is_short = is_numbered and len(cells) == width - 1 and line.startswith('"')
        channels = [name_and_unit(cell) for cell in [""] * is_short + cells]
        is_certain = any(map(_is_described, channels))
        is_row = 2 * sum(bool(re.fullmatch(r"-?\d+[.,]\d+", cell)) for cell in cells) >= len(cells)
        may_be_prose = comment is not None or separator == " "
        is_prose = may_be_prose and (len(channels) != width or not is_certain or re.search(r": |=", line))
        is_title = len(channels) == 1 and not re.fullmatch(r"\w+", text.strip(" \t\"'"))
        if is_row or is_prose or (is_title and not (is_certain and channels[0].name.count(" ") < 3)):
            continue
        if len(channels) >= width and (2 * sum(map(bool, cells)) > width or is_certain):
            return [_with_unit(c, unit or "") for c, unit in zip_longest(channels, units[: len(channels)])]
        if sum(map(is_named_ecg, channels)) > 1 or (is_certain and filled_width(cells) > 1):
            raise InputError(
                f"the header names {len(channels)} columns but the rows have {width}: name every column, "
                "and save decimal commas with semicolons between the columns"
            )
    return [_with_unit(Channel(""), unit) for unit in units]


def find_rate_and_unit(above: Sequence[str]) -> tuple[float | None, str]:
    """From lines such as `Sample rate: 250 Hz` and `unit = mV`."""
    rate, unit = _RATE.search("\n".join(above)), _UNIT.search("\n".join(above))
    rate_hz = float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1) if rate else None
    return rate_hz or None, unit[1] if unit and mv_per_unit(unit[1]) else ""
