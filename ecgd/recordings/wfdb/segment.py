"""Reads the signal files of one WFDB header, in blocks."""

from collections.abc import Iterator, Sequence

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.recording import BLOCK_VALUES, Reading, RecordingOptions, stretch
from ecgd.recordings.units import mv_per_unit
from ecgd.recordings.wfdb.formats import FORMATS, Counts
from ecgd.recordings.wfdb.header import Header, SignalLine
from ecgd.source import Samples

DEFAULT_GAIN = 200.0
RAIL_APPROACH_FRACTION = 0.4
MAX_FRAME_VALUES = 2**16
CONTAINER_BITS = 16
"""From here up, a resolution equal to the format's width is what writers put when they know no converter."""


def _converter_range(line: SignalLine) -> tuple[int, int] | None:
    storage = FORMATS[line.format]
    if not 0 < line.adc_bits <= storage.bits or line.adc_bits == storage.bits >= CONTAINER_BITS:
        return None
    half = 1 << (line.adc_bits - 1)
    return max(line.adc_zero - half, storage.invalid + 1), line.adc_zero + half - 1


def _restore_lower_rail(counts: Counts, before: int, invalid: int) -> Counts:
    """Where the converter fills the format, its lowest code is also the mark of a missing sample.

    A run of it that the signal fell into is clipping, and tall fibrillation must not read as a lead that is off.
    """
    if counts.min() > invalid:
        return counts
    last_valid = np.maximum.accumulate(np.where(counts != invalid, np.arange(len(counts)), -1))
    entry = np.where(last_valid < 0, before, counts[last_valid])
    clipped = (counts == invalid) & (entry > invalid) & (entry < RAIL_APPROACH_FRACTION * invalid)
    return np.where(clipped, invalid + 1, counts)


class _SignalFile:
    """The signals that share a file, interleaved frame by frame."""

    def __init__(self, lines: Sequence[SignalLine]) -> None:
        self._first = lines[0]
        if self._first.format not in FORMATS:
            raise InputError(
                f"WFDB format {self._first.format} is not supported: convert the record to format 16 with WFDB's xform"
            )
        if any(line.format != self._first.format for line in lines):
            raise InputError(f"the header gives {self._first.path.name} several formats: fetch it again")
        if not self._first.path.is_file():
            raise InputError(f"the signal file {self._first.path.name} is missing: put it beside the header")
        self._format = FORMATS[self._first.format]
        self.width = sum(line.samples_per_frame for line in lines)
        if self.width > MAX_FRAME_VALUES:
            raise InputError(f"a frame has more than the limit of {MAX_FRAME_VALUES} samples: export the ECG alone")
        stored_bytes = max(0, self._first.path.stat().st_size - self._first.offset_bytes)
        self.frames = stored_bytes * 8 // (self._format.bits * self.width)

    def read(self, first_frame: int, frames: int) -> Counts:
        """A row a frame. Frames past the file's end are invalid."""
        first, count = first_frame * self.width, frames * self.width
        lead_in = first % 2  # Format 212 packs samples in pairs.
        with self._first.path.open("rb") as file:
            file.seek(self._first.offset_bytes + (first - lead_in) * self._format.bits // 8)
            counts = self._format.decode(file.read(((count + lead_in) * self._format.bits + 7) // 8))[lead_in:]
        if len(counts) < count:
            counts = np.pad(counts, (0, count - len(counts)), constant_values=self._format.invalid)
        return counts.reshape(frames, self.width)


class Segment:
    """Some of a header's signals, as columns. A position of None gives a column of NaN."""

    def __init__(
        self, header: Header, positions: Sequence[int | None], options: RecordingOptions, reading: Reading
    ) -> None:
        self._options = options
        self._column_count = len(positions)
        self._lines = {column: header.signals[i] for column, i in enumerate(positions) if i is not None}
        self._files = {
            path: _SignalFile([line for line in header.signals if line.path == path])
            for path in {line.path for line in self._lines.values()}
        }
        self._offsets = {
            column: sum(line.samples_per_frame for line in header.signals[:i] if line.path == header.signals[i].path)
            for column, i in enumerate(positions)
            if i is not None
        }
        stored = min((file.frames for file in self._files.values()), default=header.frames or 0)
        self.frames = min(stored, header.frames or stored)
        if header.frames and stored < header.frames:
            reading.note(f"the signal file of {header.path.name} ends after {stored} of {header.frames} samples")

    def _to_mv(self, line: SignalLine) -> tuple[float, float]:
        """The zero in counts, and the counts per mV."""
        zero = line.baseline if self._options.zero is None else self._options.zero
        return zero, self._options.counts_per_mv or (line.gain or DEFAULT_GAIN) / (mv_per_unit(line.unit) or 1.0)

    def _count_blocks(self) -> Iterator[tuple[int, dict[int, Counts]]]:
        step = max(1, BLOCK_VALUES // max(self._column_count, sum(file.width for file in self._files.values())))
        for first in range(0, self.frames, step):
            frames = min(step, self.frames - first)
            reads = {(line.path, line.skew_frames) for line in self._lines.values()}
            tables = {(path, skew): self._files[path].read(first + skew, frames) for path, skew in reads}
            columns = {}
            for column, line in self._lines.items():
                offset = self._offsets[column]
                columns[column] = tables[line.path, line.skew_frames][:, offset : offset + line.samples_per_frame]
            yield frames, columns

    def blocks(self, samples_per_frame: int) -> Iterator[Samples]:
        before = dict.fromkeys(self._lines, 0)
        for frames, columns in self._count_blocks():
            block = np.full((frames * samples_per_frame, self._column_count), np.nan)
            for column, table in columns.items():
                line, counts = self._lines[column], table.ravel()
                if _converter_range(line) == (FORMATS[line.format].invalid + 1, -FORMATS[line.format].invalid - 1):
                    counts = _restore_lower_rail(counts, before[column], FORMATS[line.format].invalid)
                    before[column] = int(counts[-1])
                zero, counts_per_mv = self._to_mv(line)
                values = (counts - float(zero)) / counts_per_mv
                values[counts == FORMATS[line.format].invalid] = np.nan
                block[:, column] = stretch(values, len(block))
            yield block

    def clip_mv(self) -> tuple[tuple[float, float], ...] | None:
        """The converter's range, where the header states one that the samples keep to."""
        ranges = {}
        for column, line in self._lines.items():
            if (stated := _converter_range(line)) is None:
                return None
            ranges[column] = stated
        # A record made from another, say by adding noise, keeps a resolution that is no longer true.
        for _, columns in self._count_blocks():
            for column, counts in columns.items():
                low, high = ranges[column]
                if counts.max() > high or (counts[counts < low] != FORMATS[self._lines[column].format].invalid).any():
                    return None
        limits = []
        for column, line in self._lines.items():
            zero, counts_per_mv = self._to_mv(line)
            low_mv, high_mv = sorted((limit - zero) / counts_per_mv for limit in ranges[column])
            limits.append((low_mv, high_mv))
        return tuple(limits)
