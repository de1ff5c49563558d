"""The recorder's folder: cuts the stream into records, and keeps them within the size limit."""

import errno
import re
import shutil
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgd.config.recorder import RecorderSettings
from ecgd.messages.signal import Label
from ecgd.recordings.wfdb import annotations
from ecgd.recordings.wfdb.writer import RecordWriter, frame_bytes
from ecgd.source import Samples, Source

LONGEST_FILLED_GAP_S = 30.0
"""A longer one ends the record, so that days with no patient do not push out the recordings of the last one."""
FEWEST_RECORDS_IN_LIMIT = 8
"""Deleting the oldest record then frees only a small part of the limit."""
RESERVED_BYTES = 32_000_000
"""Left free on the disk, as undelivered alarms matter more than recordings."""
OVERHEAD_BYTES = 8192
"""Allowed at each write for a header and beat marks."""
_SUFFIXES = (".hea", ".dat", annotations.SUFFIX, ".part")
# The running number, not the date, orders the records: a board with no clock battery may boot into the past.
_STEM = re.compile(r"(\d{6,})_\d{8}_\d{6}")


@dataclass(frozen=True, slots=True, eq=False)
class Epoch:
    """The time from one change of source or patient to the next. Samples are counted from its start."""

    source: Source
    start_t: float


class Chunk(NamedTuple):
    epoch: Epoch
    first: int
    samples_mv: Samples
    arrived_unix_s: float


class BeatMark(NamedTuple):
    epoch: Epoch
    sample: int
    label: Label


@dataclass(slots=True)
class _Record:
    epoch: Epoch
    first: int
    end: int
    """Past the last sample taken, written or not."""
    limit: int
    signal: RecordWriter
    marks: annotations.AnnotationWriter
    unwritten: list[Samples]


def _files(stem: Path) -> list[Path]:
    return [path for suffix in _SUFFIXES if (path := stem.with_suffix(suffix)).is_file()]


def _stored_bytes(stem: Path) -> int:
    return sum(path.stat().st_size for path in _files(stem))


class RecordFolder:
    """Any call may raise OSError; make a new one then, which takes stock of the folder again."""

    def __init__(self, settings: RecorderSettings, directory: Path) -> None:
        self._settings = settings
        self._directory = directory
        self._max_bytes = settings.max_mb * 1_000_000
        directory.mkdir(mode=0o750, parents=True, exist_ok=True)
        matches = (_STEM.fullmatch(path.stem) for path in directory.iterdir() if path.suffix in _SUFFIXES)
        found = sorted({(int(match[1]), directory / match[0]) for match in matches if match})
        self._number = found[-1][0] if found else 0
        self._closed = deque((stem, _stored_bytes(stem)) for _, stem in found)
        self._closed_bytes = sum(size for _, size in self._closed)
        self._current: _Record | None = None
        self._previous: _Record | None = None

    def write(self, items: Sequence[Chunk | BeatMark]) -> None:
        """Returns once all is on the disk."""
        for item in items:
            if isinstance(item, Chunk):
                self._take(item)
            else:
                self._mark(item)
        self._flush()

    def close(self) -> None:
        self._flush()
        if self._current:
            self._current.signal.close()
            size = _stored_bytes(self._current.signal.stem)
            self._closed.append((self._current.signal.stem, size))
            self._closed_bytes += size
            self._current, self._previous = None, self._current

    def _take(self, chunk: Chunk) -> None:
        first, rest = chunk.first, chunk.samples_mv
        if np.isnan(rest).all():
            return
        rate_hz = chunk.epoch.source.rate_hz
        while len(rest):
            record = self._current
            if (
                record is None
                or record.epoch is not chunk.epoch
                or first >= record.limit
                or first - record.end > LONGEST_FILLED_GAP_S * rate_hz
            ):
                start_time = datetime.fromtimestamp(chunk.arrived_unix_s, UTC) - timedelta(seconds=len(rest) / rate_hz)
                record = self._begin(chunk.epoch, first, start_time)
            if first > record.end:
                record.unwritten.append(np.full((first - record.end, rest.shape[1]), np.nan))
            taken, rest = rest[: record.limit - first], rest[record.limit - first :]
            record.unwritten.append(taken)
            record.end = first = first + len(taken)

    def _mark(self, beat: BeatMark) -> None:
        # A beat is labelled some time after its R peak, which may lie in the record before.
        for record in (self._current, self._previous):
            if record and record.epoch is beat.epoch and record.first <= beat.sample < record.end:
                record.marks.beat(beat.sample - record.first, beat.label)

    def _begin(self, epoch: Epoch, first: int, start_time: datetime) -> _Record:
        self.close()
        self._make_room(0)
        self._number += 1
        stem = self._directory / f"{self._number:06d}_{start_time:%Y%m%d_%H%M%S}"
        longest = min(
            round(self._settings.file_minutes * 60 * epoch.source.rate_hz),
            self._max_bytes // FEWEST_RECORDS_IN_LIMIT // frame_bytes(epoch.source),
        )
        signal = RecordWriter(stem, epoch.source, start_time)
        marks = annotations.AnnotationWriter(stem.with_suffix(annotations.SUFFIX), epoch.source.rate_hz)
        marks.flush()
        self._current = _Record(epoch, first, first, first + longest, signal, marks, [])
        return self._current

    def _flush(self) -> None:
        if self._current and self._current.unwritten:
            samples_mv = np.concatenate(self._current.unwritten)
            self._current.unwritten.clear()
            self._make_room(len(samples_mv) * frame_bytes(self._current.epoch.source))
            self._current.signal.append(samples_mv)
        for record in (self._previous, self._current):
            if record:
                record.marks.flush(durable=True)

    def _make_room(self, signal_bytes: int) -> None:
        wanted = signal_bytes + OVERHEAD_BYTES
        current_bytes = _stored_bytes(self._current.signal.stem) if self._current else 0
        # Where something else has filled the disk, giving up every recording would be a loss for nothing.
        if shutil.disk_usage(self._directory).free + self._closed_bytes < wanted + RESERVED_BYTES:
            raise OSError(errno.ENOSPC, f"under {RESERVED_BYTES // 1_000_000} MB are free")
        while self._closed and (
            self._closed_bytes + current_bytes + wanted > self._max_bytes
            or shutil.disk_usage(self._directory).free < wanted + RESERVED_BYTES
        ):
            stem, size = self._closed.popleft()
            for path in _files(stem):
                path.unlink()
            self._closed_bytes -= size
            if self._previous and self._previous.signal.stem == stem:
                self._previous = None
