"""Writes a WFDB record that can be opened at any moment of its growth."""

import os
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgd import __version__
from ecgd.recordings.wfdb.header import RECORDER_COMMENT, START_COMMENT
from ecgd.source import Samples, Source
from ecgd.text import printable

LAYOUT_VERSION = 1
COARSEST_COUNTS_PER_MV = 1000.0


class _Scale(NamedTuple):
    format_bits: int
    adc_bits: int
    counts_per_mv: tuple[float, ...]
    baselines: tuple[int, ...]


def _choose_scale(source: Source) -> _Scale:
    """A known range is spread over one bit less than the format has, so that the header states it to readers."""
    if source.clip_mv is not None:
        for format_bits in (16, 24):
            half = 1 << (format_bits - 2)
            gains = tuple(round((2 * half - 1) / (high - low), 6) for low, high in source.clip_mv)
            if min(gains) >= COARSEST_COUNTS_PER_MV:
                lows = (low for low, _ in source.clip_mv)
                baselines = tuple(-half - round(low * gain) for low, gain in zip(lows, gains, strict=True))
                return _Scale(format_bits, format_bits - 1, gains, baselines)
    return _Scale(24, 24, (COARSEST_COUNTS_PER_MV,) * len(source.leads), (0,) * len(source.leads))


def frame_bytes(source: Source) -> int:
    return _choose_scale(source).format_bits // 8 * len(source.leads)


class RecordWriter:
    """Until `close`, the header states no length, so readers take it from the signal file."""

    def __init__(self, stem: Path, source: Source, start_time: datetime) -> None:
        self.stem = stem
        self.length = 0
        self._source = source
        self._start_time = start_time.astimezone(UTC)
        self._scale = _choose_scale(source)
        self._first_counts = np.zeros(len(source.leads), np.int64)
        self._sums = np.zeros(len(source.leads), np.int64)
        stem.with_suffix(".dat").touch(exist_ok=False)

    def append(self, samples_mv: Samples) -> None:
        """Returns once the samples are on the disk."""
        highest = (1 << (self._scale.format_bits - 1)) - 1
        scaled = np.clip(np.rint(samples_mv * self._scale.counts_per_mv) + self._scale.baselines, -highest, highest)
        counts = np.ascontiguousarray(np.where(np.isnan(scaled), -highest - 1, scaled), "<i4")
        with self.stem.with_suffix(".dat").open("ab") as file:
            file.write(counts.view(np.uint8).reshape(-1, 4)[:, : self._scale.format_bits // 8].tobytes())
            file.flush()
            os.fsync(file.fileno())
        if not self.length:
            self._first_counts[:] = counts[0]
            # Not before now, as wfdb cannot open a record that has no samples.
            self._write_header(complete=False)
        self._sums += counts.sum(axis=0, dtype=np.int64)
        self.length += len(counts)

    def close(self) -> None:
        self._write_header(complete=True)

    def _write_header(self, *, complete: bool) -> None:
        name, scale, start = self.stem.name, self._scale, self._start_time
        lines = [f"{name} {len(self._source.leads)} {self._source.rate_hz:.12g}"]
        if complete:
            lines[0] += f" {self.length} {start:%H:%M:%S}.{start.microsecond // 1000:03d} {start:%d/%m/%Y}"
        checksums = self._sums.astype(np.int16)
        for i, lead in enumerate(self._source.leads):
            lines.append(
                f"{name}.dat {scale.format_bits} {scale.counts_per_mv[i]}({scale.baselines[i]})/mV "
                f"{scale.adc_bits} 0 {self._first_counts[i]} {checksums[i]} 0 {printable(lead)}"
            )
        lines.append(f"{START_COMMENT}{start.isoformat(timespec='milliseconds')}")
        lines.append(f"{RECORDER_COMMENT}{__version__}, layout {LAYOUT_VERSION}")
        draft = self.stem.with_suffix(".part")
        with draft.open("w", encoding="utf-8") as file:
            file.write("\n".join(lines) + "\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.stem.with_suffix(".hea"))
        folder = os.open(self.stem.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
