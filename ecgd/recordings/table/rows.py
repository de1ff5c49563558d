"""Turns a table's lines into numbers: whole batches at once where they are clean, else cell by cell."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel
from ecgd.recordings.recording import LARGEST_NUMBER, Reading, missing_blocks
from ecgd.recordings.table.cells import COMMENT, MISSING, ONE_COLUMN, is_value, split_cells
from ecgd.recordings.table.lines import read_batches
from ecgd.recordings.timing import CLOCK_UNIT
from ecgd.source import Samples

MAX_SPACER_ROWS = 2
"""More rows of empty cells than this, between samples, are samples that are missing."""
SPOILT_ROWS_ALLOWED = 20
SPOILT_SHARE_ALLOWED = 0.05
"""Of a batch. With more, the table is more likely misunderstood than damaged."""
MAX_QUOTED_CHARACTERS = 40
_SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|avg|median|min|max|count|std|sd)\b|\w+=$")
_NO_VALUE = "a value is missing", "missing values are read as no signal"


@dataclass(slots=True)
class Layout:
    """How a table is read. A known header fills in what it says, and the rest is worked out from the rows."""

    channels: list[Channel]
    rate_hz: float | None = None
    start_time: datetime | None = None
    lead_in: Channel | None = None
    """A column before the channels, which the file may or may not have."""
    header_lines: int = 0
    separator: str = ""
    decimal: str = ""
    cut: re.Pattern[str] | None = None
    """Labels or remarks, which are cut from each row."""
    counts: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The counts per mV and the zero, by column."""
    least_width: int = 0
    """A row with fewer cells than this was cut short."""
    value_columns: list[int] = field(default_factory=list)
    parsers: list[Callable[[str], float]] = field(default_factory=list)


def _parse_clean(lines: list[str], layout: Layout, positions: Sequence[int]) -> Samples | None:
    text, separator = "\n".join(lines), None if layout.separator == " " else layout.separator
    cell_count = text.count(separator) + len(lines) if separator else len(text.split())
    is_regular = cell_count in (layout.least_width * len(lines), len(layout.channels) * len(lines))
    if not is_regular or not text.strip() or "#" in text or _SUMMARY.match(lines[-1]):
        return None
    if layout.decimal == ",":
        if "." in text or separator == ",":
            return None
        lines = text.replace(",", ".").split("\n")
    stamps: dict[int | str, Callable[[str], float]]
    stamps = {i: layout.parsers[i] for i in positions if layout.channels[i].unit == CLOCK_UNIT}
    try:
        block: Samples = np.loadtxt(
            lines, delimiter=separator, quotechar='"', usecols=positions, converters=stamps, encoding=None, ndmin=2
        )
    except ValueError:
        return None
    return block if len(block) == len(lines) and (abs(block) < LARGEST_NUMBER).all() else None


def _parse_row(
    cells: list[str], layout: Layout, positions: Sequence[int]
) -> tuple[list[float], tuple[str, str] | None]:
    """The values, or none where the row is no sample. Then what is wrong with the row, and how it is treated."""
    wanted = [cells[i] if i < len(cells) else "" for i in positions]
    row = [layout.parsers[i](cell) for i, cell in zip(positions, wanted, strict=True)]
    unread = [cell for cell, value in zip(wanted, row, strict=True) if math.isnan(value)]
    is_summary = 0 in layout.value_columns and _SUMMARY.match(cells[0])
    if is_summary or (unread and not any(map(is_value, cells))):
        return [], (f"'{cells[0][:MAX_QUOTED_CHARACTERS]}' is no sample", "rows of text are skipped")
    # A remark beside the table, such as one of LabChart's comments, does not spoil its row.
    if len(cells) < layout.least_width or any(map(is_value, cells[len(layout.channels) :])):
        fault = f"the row has {len(cells)} cells, not {layout.least_width}", "such rows are read as no signal"
        # The Arduino sketches print a lone "!" while the leads are off.
        return [math.nan] * len(row), _NO_VALUE if MISSING.fullmatch("".join(cells)) else fault
    if word := next((cell for cell in unread if cell and not MISSING.fullmatch(cell)), None):
        return row, (f"'{word[:MAX_QUOTED_CHARACTERS]}' is no number", "such cells are read as no signal")
    return row, _NO_VALUE if unread else None


def read_rows(path: Path, layout: Layout, positions: Sequence[int], reading: Reading) -> Iterator[Samples]:
    """One pass over some of a table's columns."""
    empty_rows, firsts = 0, dict[str, str]()

    def tell(number: int, what: str, treatment: str) -> None:
        reading.note(firsts.setdefault(treatment, f"line {number}: {what}; {treatment}"))

    for first_number, lines in read_batches(path, reading, layout.header_lines):
        lines = [layout.cut.sub("", line) for line in lines] if layout.cut else lines
        if not empty_rows and (block := _parse_clean(lines, layout, positions)) is not None:
            yield block
            continue
        values, spoilt = list[float](), []
        for number, line in enumerate(lines, first_number):
            if COMMENT.match(line) or not (line.strip(" ") or layout.separator == ONE_COLUMN):
                continue
            if not any(cells := split_cells(line, layout.separator)):
                empty_rows += 1
                continue
            row, fault = _parse_row(cells, layout, positions)
            if row and empty_rows:
                tell(number - 1, "empty rows end here", "one or two are skipped, and more are read as no signal")
                if empty_rows > MAX_SPACER_ROWS:
                    yield np.reshape(values, (-1, len(positions)))
                    yield from missing_blocks(empty_rows, len(positions))
                    values = []
                empty_rows = 0
            values += row
            if fault:
                tell(number, *fault)
                spoilt += [f"line {number}: {fault[0]}"] * (fault != _NO_VALUE)
        if len(spoilt) > max(SPOILT_ROWS_ALLOWED, SPOILT_SHARE_ALLOWED * len(lines)):
            raise InputError(
                f"{spoilt[len(spoilt) // 2]}, and {len(spoilt) - 1} more lines near it cannot be read: "
                "mend the file, or describe it with --separator, --decimal or --channels"
            )
        yield np.reshape(values, (-1, len(positions)))
