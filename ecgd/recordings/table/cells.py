"""Splits a line into cells, and reads numbers as people write them."""

import csv
import math
import re
import unicodedata

from ecgd.recordings.recording import LARGEST_NUMBER
from ecgd.recordings.table.stamps import is_stamp

ONE_COLUMN = "\x1f"
"""Stands for the separator of a table that has none."""
PADDING = " \t,;|"
"""A spreadsheet fills each line up to the width of the widest."""
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#N/?[AVD]\b|#{3,}(?=[,;\t|]|$)"
MISSING = re.compile(rf"(?i:[-+]?(nan|inf(inity)?)|n/?a|null|none|<na>|leads? off!?)|[-!?]|{_SPREADSHEET_ERROR}")
COMMENT = re.compile(rf"^\s*\"?(?!{_SPREADSHEET_ERROR})(#+|%+|//)")
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d)\s*[mnu\u00b5\u03bc]?[Vs]$")
_SPACED_CELL = re.compile(r"\"[^\"]*\"|'[^']*'|\d+[-./]\d+[-./]\d+ \d+:\S+|\w+ [(\[][^\d\s]*[)\]]|[^ \t]+")
"""The space between a date and a time, or a name and its unit, divides no columns."""
_OTHER_MARK = {".": ",", ",": "."}
_GROUP_MARKS = "'\u2019 "
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other}{_GROUP_MARKS}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?", re.A
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", other + _GROUP_MARKS) for mark, other in _OTHER_MARK.items()}


def split_cells(line: str, separator: str) -> list[str]:
    rows = csv.reader([line], delimiter=separator, skipinitialspace=True)
    cells = _SPACED_CELL.findall(line) if separator == " " else next(rows)
    return [cell.strip().strip("'\"").strip() for cell in cells]


def unit_suffix(cell: str) -> str:
    match = _UNIT_AFTER_NUMBER.search(cell)
    return match[0] if match else ""


def parse_number(cell: str, decimal: str) -> float:
    """NaN for what is no number with that decimal mark."""
    cell = unicodedata.normalize("NFKC", cell)
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):
        cell = f"-{cell[:-1].removeprefix('(')}"
    value = float(cell.translate(_TO_PLAIN[decimal])) if _NUMBER[decimal].fullmatch(cell) else math.nan
    return value if abs(value) < LARGEST_NUMBER else math.nan


def fitting_marks(cell: str) -> str:
    """The decimal marks under which the cell is a number: both for 12 and for 1.234, neither for a word."""
    cell = cell.removesuffix(unit_suffix(cell))
    return "".join(mark for mark in ".," if not math.isnan(parse_number(cell, mark)))


def is_value(cell: str) -> bool:
    return bool(fitting_marks(cell) or MISSING.fullmatch(cell) or is_stamp(cell))
