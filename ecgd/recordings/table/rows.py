"""Turns a table's lines into numbers: whole batches at once where they are clean, else cell by cell."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.recording import LARGEST_NUMBER, Reading, missing_blocks
from ecgd.recordings.table.cells import (
    ONE_COLUMN,
    comment_text,
    filled_width,
    is_missing,
    is_value,
    parse_number,
    split_cells,
)
from ecgd.recordings.table.lines import read_batches
from ecgd.recordings.table.stamps import parse_stamp
from ecgd.source import Samples

MAX_SPACER_ROWS = 2
"""More rows of empty cells than this, between samples, are samples that are missing."""
SPOILT_ROWS_ALLOWED = 20
SPOILT_SHARE_ALLOWED = 0.05
"""Of a batch. With more, the table is more likely misunderstood than damaged."""
MAX_QUOTED_CHARACTERS = 40
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|avg|median|min|max|count|std|sd)\b|\w+=$")


class Layout(NamedTuple):
    separator: str
    decimal: str
    first_line: int
    usual_width: int
    """A row with fewer cells than this was cut."""
    width: int
    value_columns: list[int]
    labels: re.Pattern[str] | None
    """What is cut from each row. Other labels stay, so that a line such as `BPM:72` is no sample."""
    suffixes: dict[int, str]
    """By column: the unit, where it is typed beside each number."""
    dates: dict[int, list[str]]
    """For each column of times: the layouts that fit its first date."""

    def parser(self, position: int) -> Callable[[str], float]:
        if position in self.dates:
            return partial(parse_stamp, layouts=self.dates[position])
        return lambda cell: parse_number(cell.removesuffix(self.suffixes.get(position, "")).rstrip(), self.decimal)


class RowReader:
    """One pass over some of a table's columns."""

    def __init__(self, path: Path, layout: Layout, positions: Sequence[int], reading: Reading) -> None:
        self._path, self._layout, self._positions, self._reading = path, layout, list(positions), reading
        self._parsers = list(map(layout.parser, positions))
        self._told: set[str] = set()
        self._empty_rows = 0
        self._spoilt: list[str] = []

    def __iter__(self) -> Iterator[Samples]:
        for batch in read_batches(self._path):
            self._reading.fraction_done = batch.fraction_done
            skipped = max(0, self._layout.first_line - batch.first_number)
            lines = batch.lines[skipped:]
            if self._layout.labels:
                lines = [self._layout.labels.sub("", line) for line in lines]
            if not self._empty_rows and (block := self._parse_clean(lines)) is not None:
                yield block
            else:
                yield from self._parse_each(lines, batch.first_number + skipped)

    def _parse_clean(self, lines: list[str]) -> Samples | None:
        layout, separator = self._layout, self._layout.separator
        text = "\n".join(lines)
        if separator == " ":
            is_regular = len(text.split()) == layout.usual_width * len(lines)
        else:
            usual_counts = (layout.usual_width - 1, layout.width - 1)
            is_regular = text.count(separator) in [count * len(lines) for count in usual_counts]
        if not is_regular or not text.strip() or "#" in text or _SUMMARY.match(lines[-1]):
            return None
        if layout.decimal == ",":
            if "." in text or separator == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            block: Samples = np.loadtxt(
                lines,
                delimiter=None if separator == " " else separator,
                comments=None,
                quotechar='"',
                usecols=self._positions,
                converters={i: layout.parser(i) for i in self._positions if i in layout.dates} or None,
                encoding=None,
                ndmin=2,
            )
        except ValueError:
            return None
        return block if len(block) == len(lines) and (abs(block) < LARGEST_NUMBER).all() else None

    def _parse_each(self, lines: list[str], first_number: int) -> Iterator[Samples]:
        rows: list[list[float]] = []
        self._spoilt.clear()
        for number, line in enumerate(lines, first_number):
            is_blank = not line.strip(" ") and self._layout.separator != ONE_COLUMN
            if is_blank or comment_text(line) is not None:
                continue
            cells = split_cells(line, self._layout.separator)
            if not any(cells):
                self._empty_rows += 1
            elif (row := self._parse_row(cells, number)) is not None:
                if self._empty_rows > MAX_SPACER_ROWS:
                    self._tell(number, "rows of empty cells end here", "three or more are read as no signal")
                    yield np.array(rows).reshape(-1, len(self._positions))
                    yield from missing_blocks(self._empty_rows, len(self._positions))
                    rows = []
                elif self._empty_rows:
                    self._tell(number - 1, "the row is empty", "one or two such rows are skipped")
                self._empty_rows = 0
                rows.append(row)
        if len(self._spoilt) > max(SPOILT_ROWS_ALLOWED, SPOILT_SHARE_ALLOWED * len(lines)):
            raise InputError(
                f"{self._spoilt[len(self._spoilt) // 2]}, and {len(self._spoilt) - 1} more lines near it cannot be "
                "read: mend the file, or describe it with --separator, --decimal or --channels"
            )
        yield np.array(rows).reshape(-1, len(self._positions))

    def _parse_row(self, cells: list[str], number: int) -> list[float] | None:
        """None for a row that is no sample."""
        width, wanted = filled_width(cells), self._positions
        row = [parse(cells[i]) if i < width else math.nan for i, parse in zip(wanted, self._parsers, strict=True)]
        # A remark beside the table, such as one of LabChart's comments, does not spoil its row.
        is_whole = len(cells) >= self._layout.usual_width and not any(map(is_value, cells[self._layout.width :]))
        is_summary = 0 in self._layout.value_columns and _SUMMARY.match(cells[0])
        if is_whole and not is_summary and not math.isnan(sum(row)):
            return row
        if is_summary or not any(map(is_value, cells)):
            self._spoil(number, f"'{cells[0][:MAX_QUOTED_CHARACTERS]}' is no sample", "rows of text are skipped")
            return None
        if not is_whole:
            # The Arduino sketches print a lone "!" while the leads are off.
            if width > 1 or not is_missing(cells[0]):
                what = f"the row has {width} cells, not {self._layout.usual_width}"
                self._spoil(number, what, "such rows are read as no signal")
            return [math.nan] * len(row)
        unread = [cells[i] for i, value in zip(wanted, row, strict=True) if i < width and math.isnan(value)]
        if word := next((cell for cell in unread if cell and not is_missing(cell)), None):
            self._spoil(number, f"'{word[:MAX_QUOTED_CHARACTERS]}' is no number", "such cells are read as no signal")
        else:
            self._tell(number, "a value is missing", "missing values are read as no signal")
        return row

    def _spoil(self, number: int, what: str, treatment: str) -> None:
        self._spoilt.append(f"line {number}: {what}")
        self._tell(number, what, treatment)

    def _tell(self, number: int, what: str, treatment: str) -> None:
        if treatment not in self._told:
            self._told.add(treatment)
            self._reading.note(f"line {number}: {what}; {treatment}")
