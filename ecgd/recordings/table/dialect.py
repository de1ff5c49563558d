"""Finds a table's separator and decimal mark from the rows themselves."""

import re
from collections import Counter
from collections.abc import Sequence

from ecgd.errors import InputError
from ecgd.recordings.table.cells import fitting_marks, is_missing, split_cells
from ecgd.recordings.table.stamps import is_stamp

ONE_COLUMN = "\x1f"
"""Stands for the separator of a table that has none."""
_SEPARATORS = ("\t", ";", "|", ",", " ")
_LINES_COMPARED = 40
_COMMA_FRACTION = re.compile(r"\s*-?\d+(,\d+([eE][-+]?\d+)?)?\s*")
_FRACTION_ONLY = re.compile(r"-0,|,0\d")


def is_value(cell: str) -> bool:
    return bool(fitting_marks(cell)) or is_missing(cell) or is_stamp(cell)


def _digits_understood(lines: Sequence[str], separator: str) -> int:
    cells = (cell for line in lines for cell in split_cells(line, separator))
    return sum(max(is_missing(cell), sum(map(str.isdigit, cell))) for cell in cells if is_value(cell))


def find_separator(body: Sequence[str]) -> str:
    """The one under which most of the digits are parts of values."""
    if all(map(_COMMA_FRACTION.fullmatch, body)) and (
        any(map(_FRACTION_ONLY.search, body)) or 2 * sum("," in line for line in body) < len(body)
    ):
        return ONE_COLUMN
    lines = body[:: 1 + len(body) // _LINES_COMPARED]
    present = [mark for mark in _SEPARATORS if 2 * sum(mark in line.strip(" ") for line in lines) > len(lines)]
    return max([*present, ONE_COLUMN], key=lambda mark: _digits_understood(lines, mark))


def find_decimal(rows: Sequence[Sequence[str]], separator: str) -> str:
    marked = {cell: fitting_marks(cell) for row in rows for cell in row if "." in cell or "," in cell}
    votes = Counter(marked.values())
    if votes["."] or votes[","]:
        return "." if votes["."] >= votes[","] else ","
    if not votes[".,"]:
        return "."
    example, column = next((cell, i) for row in rows for i, cell in enumerate(row) if marked.get(cell) == ".,")
    mark, other = (".", ",") if "." in example else (",", ".")
    # A column that goes from 998 to 1.002 groups its thousands.
    if any(re.fullmatch(r"-?\d{3}", row[column]) for row in rows if column < len(row)):
        return other
    if mark == "." and separator != ";":
        return mark
    raise InputError(
        f"'{example}' may have decimals or a thousands separator: "
        "say which mark stands before decimals with --decimal point or --decimal comma"
    )
