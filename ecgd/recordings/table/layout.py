"""Works out from a file's first lines where its table begins and what the columns are."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, is_named_ecg
from ecgd.recordings.recording import MAX_CHANNELS, RecordingOptions
from ecgd.recordings.table.cells import comment_text, filled_width, is_key, split_cells, unit_suffix
from ecgd.recordings.table.dialect import find_decimal, find_separator, is_value
from ecgd.recordings.table.heading import find_channels, name_and_unit
from ecgd.recordings.table.labels import Labels, find_labels
from ecgd.recordings.table.lines import read_batches
from ecgd.recordings.table.stamps import is_stamp

HEAD_LINES = 2000
HEAD_BATCHES = 8
BODY_LINES = 300
BATCHES_SEARCHED_FOR_DECIMALS = 64
MAX_NUMERIC_LINES_ABOVE = 20
_NO_TABLE = f"no table of numbers begins in the first {HEAD_LINES // 2} lines: check that this is the recording, whole"


@dataclass(frozen=True, slots=True)
class Column:
    channel: Channel
    examples: list[str]
    """Its cells in some rows that follow each other."""
    first_cell: str
    holds_values: bool
    holds_stamps: bool
    suffix: str
    """The unit, where it is typed beside each number."""


@dataclass(frozen=True, slots=True)
class Layout:
    separator: str
    decimal: str
    preamble: list[str]
    first_line: int
    columns: list[Column]
    usual_width: int
    """A row with fewer cells than this was cut."""
    labels: Labels | None


def _head(path: Path) -> list[tuple[int, str]]:
    def filled() -> Iterator[tuple[int, str]]:
        for batch in islice(read_batches(path), HEAD_BATCHES):
            yield from ((n, line) for n, line in enumerate(batch.lines, batch.first_number) if line.strip(' \t,;|"'))

    return list(islice(filled(), HEAD_LINES))


def _rows_with_marks(path: Path, first_line: int, separator: str) -> list[list[str]]:
    """A recording may begin with a long stretch of zeros, which shows no decimal mark."""
    marks = [mark for mark in ".," if mark != separator]
    for batch in islice(read_batches(path), BATCHES_SEARCHED_FOR_DECIMALS):
        lines = batch.lines[max(0, first_line - batch.first_number) :]
        text = "\n".join(lines)
        if any(mark in text for mark in marks):
            marked = (line for line in lines if any(mark in line for mark in marks))
            return [split_cells(line, separator) for line in islice(marked, BODY_LINES)]
    return []


def _first_row(lines: Sequence[str], separator: str, value_columns: Sequence[int], usual_width: int) -> int:
    def values(line: str, least_width: int) -> tuple[int, int]:
        """How many of the cells that should hold values do, and how many hold words."""
        cells = split_cells(line, separator)
        if comment_text(line) is not None or len(cells) < least_width or is_key(cells[0]):
            return 0, 0
        found = [cells[i] for i in value_columns if i < len(cells) and cells[i]]
        words = sum(not is_value(cell) for cell in found)
        # Among words, a dash stands for no unit.
        return len(found) - words - (found.count("-") if words else 0), words

    def names_leads(line: str) -> bool:
        return comment_text(line) is None and any(is_named_ecg(name_and_unit(c)) for c in split_cells(line, separator))

    first = next((i for i, line in enumerate(lines) if (found := values(line, usual_width))[0] and not found[1]), None)
    if first is None:
        raise InputError(_NO_TABLE)
    cells = split_cells(lines[first], separator)
    numbered = [cell for cell in cells if cell]
    is_numbering = numbered == list(map(str, range(len(numbered)))) and (len(cells) > 2 or not cells[0])
    # AcqKnowledge puts each channel's count of samples under its name.
    is_tally = first and not cells[0] and all(cell.isdigit() for cell in numbered) and not names_leads(lines[first - 1])
    if (is_numbering and not first) or is_tally or set(numbered) == {"-"}:
        return first + 1
    # Rows with a spoilt cell, between the header and the first clean row, still take their time.
    start = first
    while start and values(lines[start - 1], 1)[0] and not names_leads(lines[start - 1]):
        start -= 1
    return start if start and names_leads(lines[start - 1]) else first


def _is_mostly_digits(line: str) -> bool:
    return comment_text(line) is None and sum(map(str.isdigit, line)) > 2 * sum(map(str.isalpha, line))


def _column(channel: Channel, examples: list[str], first_cell: str) -> Column:
    filled = [cell for cell in examples[:: 1 + len(examples) // 30] if cell]
    holds_values = 2 * sum(map(is_value, filled)) > len(filled)
    suffix = unit_suffix(filled[0]) if holds_values else ""
    channel = Channel(channel.name, suffix.strip() or channel.unit)
    return Column(channel, examples, first_cell, holds_values, 2 * sum(map(is_stamp, filled)) > len(filled), suffix)


def find_layout(path: Path, options: RecordingOptions) -> Layout:
    head = _head(path)
    if not head:
        raise InputError("the file is empty: check that it was copied whole")
    lines = [line for _, line in head]
    if labels := find_labels(lines[len(lines) // 2 :][-BODY_LINES:]):
        lines = labels.remove(lines)
    body = [line for line in lines[len(lines) // 2 :][-BODY_LINES:] if comment_text(line) is None]
    if not body:
        raise InputError(_NO_TABLE)
    separator = options.separator or find_separator(lines, body)
    rows = [split_cells(line, separator) for line in body]
    usual_width = Counter(map(filled_width, rows)).most_common(1)[0][0]
    if usual_width > MAX_CHANNELS:
        raise InputError(
            f"{usual_width} columns are more than the limit of {MAX_CHANNELS}: "
            "save the ECG alone, with a row for each sample"
        )
    width = min(MAX_CHANNELS, max(usual_width, Counter(map(len, rows)).most_common(1)[0][0]))

    def examples(i: int) -> list[str]:
        return [row[i] if i < len(row) else "" for row in rows]

    value_columns = [i for i in range(width) if _column(Channel(""), examples(i), "").holds_values]
    first = _first_row(lines, separator, value_columns, usual_width)
    if first == len(lines):
        raise InputError(_NO_TABLE)
    if sum(map(_is_mostly_digits, lines[:first])) > MAX_NUMERIC_LINES_ABOVE:
        raise InputError(f"line {head[first][0]} begins a table of another shape than the one above it: split the file")
    numbers = [int(cell) for cell in examples(0) if cell.isascii() and cell.isdigit() and len(cell) < 10]
    is_numbered = len(numbers) > 1 and numbers[-1] - numbers[0] == len(rows) - 1
    if labels:
        channels = labels.channels(separator)
    else:
        channels = find_channels(lines[:first], separator, value_columns[-1] + 1, is_numbered=is_numbered) or []
    if not channels and separator == "," and not options.separator:
        _refuse_split_decimals(rows)
    channels = channels[:MAX_CHANNELS] + [Channel("")] * (width - len(channels))
    first_cells = split_cells(lines[first], separator) + [""] * len(channels)
    columns = [_column(channel, examples(i), first_cells[i]) for i, channel in enumerate(channels)]
    if not options.decimal and not any("." in cell or "," in cell for row in rows for cell in row):
        rows = rows + _rows_with_marks(path, head[first][0], separator)
    decimal = options.decimal or find_decimal(rows, separator)
    return Layout(separator, decimal, lines[:first], head[first][0], columns, usual_width, labels)


def _refuse_split_decimals(rows: Sequence[Sequence[str]]) -> None:
    if any(re.fullmatch(r"0\d+", cell) for row in rows for cell in row[1::2]) and any("-0" in row[::2] for row in rows):
        raise InputError(
            "commas seem to mark both decimals and columns: save the table with semicolons between the columns, "
            "or give --separator comma"
        )
