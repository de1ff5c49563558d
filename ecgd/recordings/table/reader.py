"""Opens a text table."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, choose_leads, is_named_ecg, name_and_unit
from ecgd.recordings.columns import EXAMPLE_ROWS, Columns, open_columns
from ecgd.recordings.recording import MAX_CHANNELS, Reading, RecordingOptions, Signals
from ecgd.recordings.table import plain
from ecgd.recordings.table.cells import comment_text, filled_width, is_value, split_cells, unit_suffix
from ecgd.recordings.table.exports import Header, read_known_header
from ecgd.recordings.table.lines import read_batches
from ecgd.recordings.table.rows import Layout, RowReader
from ecgd.recordings.table.stamps import date_layouts, is_stamp
from ecgd.recordings.timing import CLOCK_UNIT

HEAD_LINES, HEAD_BATCHES = 2000, 8
BATCHES_SEARCHED_FOR_DECIMALS = 64
MAX_NUMERIC_LINES_ABOVE = 20
_LABEL = r">?(?<![\w.:-])({}) ?[:=] ?(?=[-+]?\d)"
_ANY_LABEL = re.compile(_LABEL.format(r"[^\W\d]\w{0,31}"))
_NO_TABLE = f"no table of numbers begins in the first {HEAD_LINES // 2} lines: check that this is the recording, whole"

Rows = list[list[str]]


def _column(rows: Rows, position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def _most_are(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:: 1 + len(cells) // 30] if cell]
    return 2 * sum(bool(test(cell)) for cell in filled) > len(filled)


def _find_labels(body: Sequence[str]) -> tuple[re.Pattern[str] | None, str]:
    """Where rows name their numbers, as in `ms:4,ECG:512`: the labels, and a row of titles such as `ms,ECG`."""
    found = [tuple(_ANY_LABEL.findall(line)) for line in body]
    names, count = Counter(found).most_common(1)[0]
    if not 0 < len(names) <= MAX_CHANNELS or 2 * count <= len(body):
        return None, ""
    labels = re.compile(_LABEL.format("|".join(names)))
    return labels, re.sub(labels.pattern + r"[-+]?\d+(?:\.\d+)?", r"\1", body[found.index(names)])


def _find_decimal(path: Path, first_line: int, rows: Rows, separator: str) -> str:
    mark = re.compile(f"[{'.,'.replace(separator, '')}]")
    if not any("." in cell or "," in cell for row in rows for cell in row):
        # A recording may begin with a long stretch of zeros, which shows no decimal mark.
        batches = islice(read_batches(path), BATCHES_SEARCHED_FOR_DECIMALS)
        texts = ("\n".join(batch.lines[max(0, first_line - batch.first_number) :]) for batch in batches)
        marked = filter(mark.search, next(filter(mark.search, texts), "").split("\n"))
        rows = rows + [split_cells(line, separator) for line in islice(marked, EXAMPLE_ROWS)]
    return plain.find_decimal(rows, separator)


def _find_layout(path: Path, options: RecordingOptions) -> tuple[Layout, Header, list[str], Rows]:
    """Also gives the lines down to the first row, and some rows that follow each other."""
    batches = islice(read_batches(path), HEAD_BATCHES)
    numbered = (item for batch in batches for item in enumerate(batch.lines, batch.first_number))
    if not (head := list(islice((item for item in numbered if item[1].strip(' \t,;|"')), HEAD_LINES))):
        raise InputError("the file is empty: check that it was copied whole")
    header = read_known_header(lines := [line for _, line in head])
    middle = max(len(lines) // 2, len(lines) - EXAMPLE_ROWS, header.length or 0)
    if not (body := [line for line in lines[middle:] if comment_text(line) is None]):
        raise InputError(_NO_TABLE)
    labels, titles = (header.remarks, "") if header.remarks else _find_labels(body)
    if labels:
        lines, body = ([labels.sub("", line) for line in part] for part in (lines, body))
    separator = options.separator or header.separator or plain.find_separator(lines[:middle], body)
    if titles:
        header = Header(
            None, [name_and_unit("" if is_value(cell) else cell) for cell in split_cells(titles, separator)]
        )
    rows = [split_cells(line, separator) for line in body]
    usual_width, width = (Counter(map(count, rows)).most_common(1)[0][0] for count in (filled_width, len))
    if usual_width > MAX_CHANNELS:
        raise InputError(f"{usual_width} columns are over the limit of {MAX_CHANNELS}: save a row for each sample")
    width = min(MAX_CHANNELS, max(usual_width, width))
    value_columns = [i for i in range(width) if _most_are(is_value, _column(rows, i))]
    first = header.length or plain.find_first_row(lines, separator, value_columns, usual_width)
    if first == len(lines) or not value_columns:
        raise InputError(_NO_TABLE)
    first_line, prose = head[first][0], [line for line in lines[:first] if comment_text(line) is None]
    if sum(sum(map(str.isdigit, s)) > 2 * sum(map(str.isalpha, s)) for s in prose) > MAX_NUMERIC_LINES_ABOVE:
        raise InputError(f"line {first_line} begins a table of another shape than the one above it: split the file")
    decimal = options.decimal or header.decimal or _find_decimal(path, first_line, rows, separator)
    layout = Layout(separator, decimal, first_line, usual_width, width, value_columns, labels, {}, {})
    return layout, header, lines[: first + 1], rows


def _find_channels(layout: Layout, header: Header, above: list[str], rows: Rows, reading: Reading) -> list[Channel]:
    width = layout.value_columns[-1] + 1
    channels = [*filter(None, [header.lead_in] * (width - len(header.channels))), *header.channels]
    if not channels:
        numbers = [int(cell) for cell in _column(rows, 0) if re.fullmatch(r"[0-9]{1,9}", cell)]
        is_numbered = len(numbers) > 1 and numbers[-1] - numbers[0] == len(rows) - 1
        channels = plain.find_channels(above, layout.separator, width, is_numbered=is_numbered)
    if not channels and above and comment_text(above[-1]) is None:
        reading.note(f"the samples begin at line {layout.first_line}; what stands above it is taken as a title")
    return channels[:MAX_CHANNELS] + [Channel("", "other" if header.channels else "")] * (layout.width - len(channels))


def _refuse_split_decimals(rows: Rows) -> None:
    if any(re.fullmatch(r"0\d+", cell) for row in rows for cell in row[1::2]) and any("-0" in row[::2] for row in rows):
        raise InputError(
            "commas seem to mark both decimals and columns: save the table with semicolons between the columns, "
            "or give --separator comma"
        )


def open_table(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    layout, header, (*above, first_row), rows = _find_layout(path, options)
    channels = _find_channels(layout, header, above, rows, reading)
    if layout.separator == "," and not options.separator and not any(map(any, channels)):
        _refuse_split_decimals(rows)
    rate_hz, common_unit = plain.find_rate_and_unit(above)
    first_cells, examples = split_cells(first_row, layout.separator) + [""] * len(channels), []
    for i, (name, unit) in enumerate(channels):
        if _most_are(is_stamp, cells := _column(rows, i)):
            layout.dates[i], unit = date_layouts(first_cells[i]), CLOCK_UNIT
            if len(layout.dates[i]) > 1:
                reading.note(f"{first_cells[i]} may be day or month first, so it gives no start time; write YYYY-MM-DD")
        elif i in layout.value_columns:
            layout.suffixes[i] = unit_suffix(next(filter(None, cells))).strip()
        channels[i] = Channel(name, layout.suffixes.get(i) or unit)
        # A lead that is off at first has a name but no values.
        holds_values = i in layout.value_columns or (is_named_ecg(channels[i]) and not any(cells))
        examples.append(np.array(list(map(layout.parser(i), cells))) if holds_values else None)
    if header.counts and options.counts_per_mv is None and options.zero is None:
        scales = set(map(header.counts.get, choose_leads(channels, options.channels, Reading()).positions))
        if len(scales) == 1 and (scale := scales.pop()):
            options = replace(options, counts_per_mv=scale[0], zero=scale[1])
    read = partial(RowReader, path, layout._replace(width=len(channels)))
    return open_columns(
        Columns(channels, examples, read, header.rate_hz or rate_hz, header.start_time, common_unit), options, reading
    )
