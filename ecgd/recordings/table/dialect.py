"""Finds a table's separator and decimal mark from the rows themselves."""

import re
from collections import Counter
from collections.abc import Sequence

from ecgd.errors import InputError
from ecgd.recordings.channels import is_named_ecg
from ecgd.recordings.table.cells import fitting_marks, is_missing, split_cells
from ecgd.recordings.table.heading import name_and_unit
from ecgd.recordings.table.stamps import is_stamp

ONE_COLUMN = "\x1f"
"""Stands for the separator of a table that has none."""
_SEPARATORS = ("\t", ";", "|", ",", " ")
_LINES_COMPARED = 40
_COMMA_FRACTION = re.compile(r"\s*-?(0|[1-9]\d*)(,\d+([eE][-+]?\d+)?)?\s*")


def is_value(cell: str) -> bool:
    return bool(fitting_marks(cell)) or is_missing(cell) or is_stamp(cell)


def _digits_understood(lines: Sequence[str], separator: str) -> int:
    cells = (cell for line in lines for cell in split_cells(line, separator))
    return sum(max(is_missing(cell), sum(map(str.isdigit, cell))) for cell in cells if is_value(cell))


def _is_one_column(head: Sequence[str], body: Sequence[str]) -> bool:
    """Of rows such as 12,5, which may be one number or two."""
    header = next((line for line in reversed(head) if not _COMMA_FRACTION.fullmatch(line)), "")
    if not any("," in line for line in body):
        return True
    names = [name_and_unit(cell) for cell in split_cells(header, ",")]
    if any(channel.unit or is_named_ecg(channel) for channel in names):
        return sum(bool(channel.name) for channel in names) < 2 and sum(bool(channel.unit) for channel in names) < 2
    if any(re.search(r",0\d", line) for line in body) or 2 * sum("," in line for line in body) < len(body):
        return True
    if len({line.strip()[-1] for line in body}) > 2 and all(re.search(r",\d\s*$", line) for line in body):
        raise InputError(f"'{body[0].strip()}' may be one number or two: give --separator none or --separator comma")
    return False


def find_separator(head: Sequence[str], body: Sequence[str]) -> str:
    """The one under which most of the digits are parts of values. `body` is a part of `head` that lies in the table."""
    if all(map(_COMMA_FRACTION.fullmatch, body)):
        return ONE_COLUMN if _is_one_column(head[: head.index(body[0])], body) else ","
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
