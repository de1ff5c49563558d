"""Opens a text table: reads a known header if there is one, and works out the rest from the first rows."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from statistics import mode

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, choose_leads, is_named_ecg, name_and_unit
from ecgd.recordings.columns import EXAMPLE_ROWS, Columns, open_columns
from ecgd.recordings.recording import MAX_CHANNELS, Reading, RecordingOptions, Signals
from ecgd.recordings.table import plain
from ecgd.recordings.table.cells import COMMENT, PADDING, is_value, parse_number, split_cells, unit_suffix
from ecgd.recordings.table.exports import read_known_header
from ecgd.recordings.table.lines import read_batches
from ecgd.recordings.table.rows import Layout, read_rows
from ecgd.recordings.table.stamps import date_orders, is_stamp, parse_stamp
from ecgd.recordings.timing import CLOCK_UNIT

HEAD_LINES, HEAD_BATCHES = 2000, 8
BATCHES_SEARCHED_FOR_DECIMALS = 64
MAX_NUMERIC_LINES_ABOVE = 20
_LABEL = r">?(?<![\w.:-])({}) ?[:=] ?(?=[-+]?\d)"
_NO_TABLE = f"no table of numbers begins in the first {HEAD_LINES // 2} lines: check that this is the recording, whole"

Rows = list[list[str]]


def _lines(path: Path, batches: int, skipped: int = 0) -> Iterator[str]:
    return (line for _, lines in islice(read_batches(path, Reading(), skipped), batches) for line in lines)


def _most_are(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:: 1 + len(cells) // 30] if cell]
    return 2 * sum(bool(test(cell)) for cell in filled) > len(filled)


def _find_labels(body: Sequence[str]) -> re.Pattern[str] | None:
    """Those that most rows bear, as in `ms:4,ECG:512`. Others stay, so that a line such as `BPM:72` is no sample."""
    found = Counter(tuple(re.findall(_LABEL.format(r"[^\W\d]\w{0,31}"), line)) for line in body)
    names, count = found.most_common(1)[0]
    return re.compile(_LABEL.format("|".join(names))) if names and 2 * count > len(body) else None


def _find_rows(layout: Layout, head: dict[int, str]) -> Rows:
    """Fills in how the rows are divided and where they begin. Gives the first, then some that follow each other."""
    numbers, lines = list(head), list(head.values())
    middle = max(len(lines) // 2, len(lines) - EXAMPLE_ROWS)
    titles = ""
    if not layout.cut and (labels := _find_labels(lines[middle:])):
        example = max(lines[middle:], key=lambda line: len(labels.findall(line)))
        layout.cut, titles = labels, re.sub(labels.pattern + r"[-+]?\d+(?:\.\d+)?", r"\1", example)
    lines = [layout.cut.sub("", line) for line in lines] if layout.cut else lines
    layout.separator = separator = layout.separator or plain.find_separator(lines[:middle], lines[middle:])
    if titles:
        layout.channels = [name_and_unit("" if is_value(cell) else cell) for cell in split_cells(titles, separator)]
    rows = [split_cells(line, separator) for line in lines[middle:]]
    width = mode(max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in rows)
    if width > MAX_CHANNELS:
        raise InputError(f"{width} columns are over the limit of {MAX_CHANNELS}: save a row for each sample")
    columns = islice(zip_longest(*rows, fillvalue=""), min(MAX_CHANNELS, mode(map(len, rows))))
    layout.least_width, layout.value_columns = width, [i for i, c in enumerate(columns) if _most_are(is_value, c)]
    first = bisect_left(numbers, layout.header_lines) if layout.header_lines else plain.find_first_row(lines, layout)
    if first is None or first == len(lines) or not layout.value_columns:
        raise InputError(_NO_TABLE)
    if sum(sum(map(str.isdigit, s)) > 2 * sum(map(str.isalpha, s)) for s in lines[:first]) > MAX_NUMERIC_LINES_ABOVE:
        raise InputError(
            f"line {numbers[first] + 1} begins a table of another shape than the one above: split the file"
        )
    layout.header_lines = numbers[first]
    return [split_cells(lines[first], separator), *rows]


def _find_decimal(path: Path, layout: Layout, rows: Rows) -> str:
    if not any("." in cell or "," in cell for row in rows for cell in row):
        # A recording may begin with a long stretch of zeros, which shows no decimal mark.
        mark = re.compile(f"[{'.,'.replace(layout.separator, '')}]")
        marked = filter(mark.search, _lines(path, BATCHES_SEARCHED_FOR_DECIMALS, layout.header_lines))
        rows = rows + [split_cells(line, layout.separator) for line in islice(marked, EXAMPLE_ROWS)]
    return plain.find_decimal(rows, layout.separator)


def _find_channels(layout: Layout, above: list[str], rows: Rows, reading: Reading) -> list[Channel]:
    width = layout.value_columns[-1] + 1
    channels = [*filter(None, [layout.lead_in] * (width - len(layout.channels))), *layout.channels]
    if not channels:
        is_numbered = rows[0][0].isdecimal() and rows[-1][0] == str(int(rows[0][0][:20]) + len(rows) - 1)
        channels = plain.find_channels(above, layout, is_numbered=is_numbered)
    if not channels and above and not COMMENT.match(above[-1]):
        reading.note(f"the samples begin at line {layout.header_lines + 1}; what stands above it is taken as a title")
    rest = [Channel("", "other" if layout.channels else "")] * (mode(map(len, rows)) - len(channels))
    return (channels + rest)[:MAX_CHANNELS]


def _parse_with_suffix(cell: str, suffix: str, decimal: str) -> float:
    return parse_number(cell.removesuffix(suffix).rstrip(), decimal)


def open_table(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    layout = read_known_header(lines := list(_lines(path, HEAD_BATCHES)))
    layout.separator = options.separator or layout.separator
    filled = list(islice(((i, line) for i, line in enumerate(lines) if line.strip(PADDING + '"')), HEAD_LINES))
    if not (head := {i: line for i, line in filled if not COMMENT.match(line)}):
        raise InputError(_NO_TABLE if filled else "the file is empty: check that it was copied whole")
    first_row, *rows = _find_rows(layout, head)
    layout.decimal = options.decimal or layout.decimal or _find_decimal(path, layout, rows)
    above = [line for i, line in filled if i < layout.header_lines]
    layout.channels = channels = _find_channels(layout, above, rows, reading)
    if layout.separator == "," and not options.separator and not any(map(any, channels)):
        plain.refuse_split_decimals(rows)
    examples = []
    for i, (name, unit) in enumerate(channels):
        first_cell, *cells = (row[i] if i < len(row) else "" for row in (first_row, *rows))
        if _most_are(is_stamp, cells):
            channels[i], orders = Channel(name, CLOCK_UNIT), date_orders(first_cell)
            layout.parsers.append(partial(parse_stamp, orders=orders))
            if len(orders) > 1:
                reading.note(f"{first_cell} may be day or month first, so it gives no start time; write YYYY-MM-DD")
        else:
            suffix = unit_suffix(next(filter(None, cells))).strip() if i in layout.value_columns else ""
            channels[i] = Channel(name, suffix or unit)
            layout.parsers.append(partial(_parse_with_suffix, suffix=suffix, decimal=layout.decimal))
        # A lead that is off at first has a name but no values.
        holds_values = i in layout.value_columns or (is_named_ecg(channels[i]) and not any(cells))
        examples.append(np.array(list(map(layout.parsers[i], cells))) if holds_values else None)
    if layout.counts and options.counts_per_mv is None and options.zero is None:
        scales = set(map(layout.counts.get, choose_leads(channels, options.channels, Reading()).positions))
        if len(scales) == 1 and (scale := scales.pop()):
            options = replace(options, counts_per_mv=scale[0], zero=scale[1])
    rate_hz, unit = plain.find_rate_and_unit(above)
    read = partial(read_rows, path, layout)
    columns = Columns(channels, examples, read, layout.rate_hz or rate_hz, layout.start_time, unit)
    return open_columns(columns, options, reading)
