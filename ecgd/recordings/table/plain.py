"""The fallback for what no known header says: the separator, decimal mark, first row, names, units and rate."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, is_named_ecg, name_and_unit, standard_lead
from ecgd.recordings.table.cells import COMMENT, ONE_COLUMN, fitting_marks, is_value, split_cells
from ecgd.recordings.table.rows import Layout
from ecgd.recordings.units import is_count_unit, is_unit, mv_per_unit

LINES_SEARCHED_FOR_NAMES = 6
LINES_COMPARED = 40
_COMMA_FRACTION = re.compile(r"\s*[-+]?(0|[1-9]\d*)(,\d+([eE][-+]?\d+)?)?\s*")
_RATE = re.compile(
    r"(?i)\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|samples per second|fs|abtast(?:rate|frequenz)|messrate|"
    r"[ée]chantillonnage|muestreo|campionamento|amostragem|próbkowania|дискретизации|采样速?率|サンプリング周波数)"
    r"(?:[ _]?[(\[]?hz[)\]]?)?[\s\"':=,;]*(\d+(?:[.,]\d+)?)\s*(k?)"
)
_UNIT = re.compile(r"(?i)\b(?:units?|y_unit_label|einheit|unité|unidad)[\s\"':=,;]+(\w+)")
_NAME = re.compile(r"(?im)^\W*(?:lead|labels?) *[:=,;\t]+ *(\w[\w ]*)\W*$")


def _is_described(channel: Channel) -> bool:
    return bool(channel.unit) or is_named_ecg(channel)


def find_separator(above: Sequence[str], body: Sequence[str]) -> str:
    """The one under which most of the digits are parts of values. `body` lies in the table, below `above`."""
    body = [line for line in body if re.search(r"\d", line)] or body
    lines = body[:: 1 + len(body) // LINES_COMPARED]

    def digits_understood(mark: str) -> int:
        cells = (cell for line in lines for cell in split_cells(line, mark) if is_value(cell))
        return sum(max(1, sum(map(str.isdigit, cell))) for cell in cells)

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


def refuse_split_decimals(rows: Sequence[Sequence[str]]) -> None:
    if any(re.fullmatch(r"0\d+", cell) for row in rows for cell in row[1::2]) and any("-0" in row[::2] for row in rows):
        raise InputError("commas seem to mark both decimals and columns: use semicolons, or give --separator comma")


def _kind(line: str, layout: Layout) -> str:
    """r is a row, s a spoilt row, n a row of numbers that may be titles, L names leads, and t is other text."""
    cells = split_cells(line, layout.separator)
    # A dash may stand for no unit.
    values = {is_value(cells[i]) for i in layout.value_columns if i < len(cells) and cells[i] not in ("", "-")}
    if values == {True} and len(cells) >= layout.least_width:
        # pandas titles its columns 0, 1, 2, and some programs put each channel's count of samples under its name.
        is_numbering = len(cells) > 2 and cells == list(map(str, range(len(cells))))
        return "n" if is_numbering or (not cells[0] and "".join(cells).isdigit()) else "r"
    is_spoilt = True in values and (is_value(cells[0]) or not re.fullmatch(r"\D+", cells[0]))
    return "L" if any(is_named_ecg(name_and_unit(cell)) for cell in cells) else "s" if is_spoilt else "t"


def find_first_row(lines: Sequence[str], layout: Layout) -> int | None:
    """The table begins right below the line that names its leads, or else with its first sound row."""
    kinds = ""
    for line in lines:
        if (kinds := kinds + _kind(line, layout)).count("r") > LINES_SEARCHED_FOR_NAMES:
            break
    first = re.search(r"L(?=[sn]*r[^L]*$)|(?=r[^L]*$)", kinds)
    return first and first.end()


def _is_row_of_units(units: Sequence[str]) -> bool:
    if any(mv_per_unit(unit) and unit.upper() != "V" for unit in units):
        return not any(map(standard_lead, units))
    return any(units) and all(is_unit(u) or is_count_unit(u) or re.match(r"hh:|[\d.]+ sec", u) for u in units)


def _with_unit(channel: Channel, unit: str) -> Channel:
    # A unit that is not understood must not make a lead another kind of signal.
    is_ignored = is_count_unit(unit) or (standard_lead(channel.name) and not is_unit(unit))
    return channel if is_ignored else Channel(channel.name, unit)


def find_channels(above: Sequence[str], layout: Layout, *, is_numbered: bool) -> list[Channel]:
    """From the nearest line that has a title for each column of values. Empty where there is none."""
    separator, width, units = layout.separator, layout.value_columns[-1] + 1, list[str]()
    # A comment names the columns only where no other line does.
    for line in sorted(above[::-1][:LINES_SEARCHED_FOR_NAMES], key=lambda line: bool(COMMENT.match(line))):
        cells = split_cells(text := COMMENT.sub("", line), separator)
        if separator == " " and len(aligned := re.split(r"\s{2,}|\t", text.strip())) == width < len(cells):
            cells = aligned
        if not units and _is_row_of_units(bare := [cell.strip("()[]") for cell in cells]):
            units = bare
            continue
        # R numbers the rows, and leaves that column out of the header.
        is_short = is_numbered and len(cells) == width - 1 and line.startswith('"')
        channels = [name_and_unit(cell) for cell in [""] * is_short + cells]
        is_certain = any(map(_is_described, channels))
        if text != line or separator == " " or (len(channels) == 1 and not re.fullmatch(r"\w+", cells[0])):
            # What may be prose must prove itself.
            fits = is_certain and len(channels) in (width, layout.least_width) and not re.search(r": |=", line)
            fits = fits and channels[0].name.count(" ") < 3
        elif is_certain and 1 < len(channels) < width and cells[1]:
            raise InputError(
                f"the header names {len(channels)} columns but the rows have {width}: name every column, "
                "and save decimal commas with semicolons between the columns"
            )
        else:
            titles = {cell for cell in cells if not re.fullmatch(r"-?\d+[.,]\d+|", cell)}
            fits = len(channels) >= width and (is_certain or 2 * len(titles) > width)
        if fits:
            return [_with_unit(c, unit or "") for c, unit in zip_longest(channels, units[: len(channels)])]
    if width == 1 and not units and (name := _NAME.search("\n".join(above))):
        return [Channel(name[1])]
    return [_with_unit(Channel(""), unit) for unit in units]


def find_rate_and_unit(above: Sequence[str]) -> tuple[float | None, str]:
    """From lines such as `Sample rate: 250 Hz` and `unit = mV`."""
    rate, unit = _RATE.search("\n".join(above)), _UNIT.search("\n".join(above))
    rate_hz = float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1) if rate else None
    return rate_hz or None, unit[1] if unit and mv_per_unit(unit[1]) else ""
