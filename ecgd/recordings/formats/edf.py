"""Reads EDF, EDF+, BDF and BDF+, a few data records at a time.

The edfio package is not used: Debian lacks it, and it loads a whole BDF file into memory.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import InputError
from ecgd.recordings.amplitude import settle_scale
from ecgd.recordings.channels import Channel, choose_leads
from ecgd.recordings.encoding import decode
from ecgd.recordings.recording import (
    BLOCK_VALUES,
    MAX_CHANNELS,
    MAX_FILE_RATE_HZ,
    MAX_GAP_S,
    NO_SAMPLES,
    FileFormat,
    Reading,
    RecordingOptions,
    Signals,
    check_rate,
    missing_blocks,
    stretch,
)
from ecgd.recordings.wfdb.formats import FORMATS
from ecgd.source import Samples

MAX_RECORD_BYTES = 2**25
BITS_BY_MAGIC = {b"0       ": 16, b"0\0\0\0\0\0\0\0": 16, b"\xffBIOSEMI": 24}
_PART_BYTES = 256
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_DATE_AND_TIME = re.compile(rb"(\d\d\.\d\d\.\d\d){2}")
_FIRST_YEAR = 1985
_LARGEST_FIELD = 1e11
_DAMAGED = "the EDF header is damaged: export the file again"


@dataclass(frozen=True, slots=True)
class _Signal:
    channel: Channel
    physical: tuple[float, float]
    digital: tuple[float, float]
    samples: int
    """In each data record."""
    span: slice
    """Its bytes within a data record."""


@dataclass(frozen=True, slots=True)
class _Header:
    bits: int
    start_time: datetime | None
    has_gaps: bool
    stated_records: int
    record_s: float
    signals: list[_Signal]

    @property
    def record_bytes(self) -> int:
        return int(self.signals[-1].span.stop)


def _text(raw: bytes) -> str:
    return decode(raw.strip(b" \0"))


def _number(text: str) -> float:
    if not abs(value := float(text.replace(",", "."))) < _LARGEST_FIELD:
        raise ValueError(text)
    return value


def _count(text: str) -> int:
    """Some writers give a count as 250.0."""
    if not (value := _number(text)).is_integer():
        raise ValueError(text)
    return int(value)


def _range(low: str, high: str) -> tuple[float, float]:
    """Empty where the fields are no numbers, which matters only in a signal that is read."""
    try:
        return _number(low), _number(high)
    except ValueError:
        return 0.0, 0.0


def _start_time(fixed: bytes) -> datetime | None:
    if fixed[88:99] == b"Startdate X":
        return None
    try:
        day, month, year, hour, minute, second = (int(fixed[i : i + 2]) for i in (168, 171, 174, 176, 179, 182))
        return datetime(_FIRST_YEAR + (year - _FIRST_YEAR) % 100, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None


def _read_header(file: BinaryIO) -> _Header:
    fixed = file.read(_PART_BYTES)
    bits, count = BITS_BY_MAGIC[fixed[:8]], int(_text(fixed[252:]))
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(f"{count} signals are outside the limit of 1 to {MAX_CHANNELS}: export the ECG alone")
    fields = [[_text(file.read(size)) for _ in range(count)] for size in _SIGNAL_FIELD_BYTES]
    signals, offset = [], 0
    for name, _, unit, low, high, low_count, high_count, _, samples_text, _ in zip(*fields, strict=True):
        if (samples := _count(samples_text)) < 0:
            raise ValueError(samples)
        span = slice(offset, offset := offset + samples * bits // 8)
        signals.append(_Signal(Channel(name, unit), _range(low, high), _range(low_count, high_count), samples, span))
    if offset > MAX_RECORD_BYTES:
        raise InputError(f"a data record is over the limit of {MAX_RECORD_BYTES >> 20} MiB: export shorter records")
    records, record_s = _count(_text(fixed[236:244]) or "-1"), _number(_text(fixed[244:252]))
    return _Header(bits, _start_time(fixed), fixed[195:197] == b"+D", records, record_s, signals)


class _DataRecords:
    """The chosen signals of a file, in their physical units."""

    def __init__(self, path: Path, header: _Header, chosen: list[_Signal], reading: Reading) -> None:
        self._path, self._header, self._chosen, self._reading = path, header, chosen, reading
        self._first_byte = _PART_BYTES * (1 + len(header.signals))
        self._clock = next((s.span for s in header.signals if s.samples and "DF Annotations" in s.channel.name), None)
        self.samples = max(signal.samples for signal in chosen)
        self.count = max(0, path.stat().st_size - self._first_byte) // header.record_bytes
        if self.count < header.stated_records:
            reading.note(f"the file ends after {self.count} of {header.stated_records} data records")
        elif header.stated_records > 0:
            self.count = header.stated_records

    def first_onset_s(self) -> float:
        table = next(self._tables(1), None)
        return 0.0 if table is None else self._onset_s(table[0])

    def blocks(self) -> Iterator[Samples]:
        header, next_sample = self._header, 0
        first_onset_s = self.first_onset_s()
        for table in self._tables(1 if header.has_gaps else max(1, 2 * BLOCK_VALUES // header.record_bytes)):
            if header.has_gaps and self._clock:
                onset_s = self._onset_s(table[0]) - first_onset_s
                missing = round(onset_s / header.record_s * self.samples) - next_sample
                if not -1 <= missing <= MAX_GAP_S * self.samples / header.record_s:
                    raise InputError(f"the data record at {onset_s:g} s is out of order or far off: split the file")
                if missing > 0:
                    self._reading.note("the recording has breaks, which are read as no signal")
                    yield from missing_blocks(missing, len(self._chosen))
                next_sample += max(0, missing) + self.samples
            yield np.column_stack([self._physical(table, signal) for signal in self._chosen])

    def _tables(self, step: int) -> Iterator[NDArray[np.uint8]]:
        with self._path.open("rb") as file:
            file.seek(self._first_byte)
            for first in range(0, self.count, step):
                count = min(step, self.count - first)
                self._reading.fraction_done = (first + count) / self.count
                yield np.frombuffer(file.read(count * self._header.record_bytes), np.uint8).reshape(count, -1)

    def _onset_s(self, record: NDArray[np.uint8]) -> float:
        try:
            return _number(record[self._clock].tobytes().partition(b"\x14")[0].decode()) if self._clock else 0.0
        except ValueError:
            raise InputError("a data record does not say when it begins: export the file again") from None

    def _physical(self, table: NDArray[np.uint8], signal: _Signal) -> Samples:
        counts = FORMATS[self._header.bits].decode(table[:, signal.span].tobytes())
        (low, high), (low_count, high_count) = signal.physical, signal.digital
        return stretch(
            low + (counts - low_count) * ((high - low) / (high_count - low_count)), len(table) * self.samples
        )


def _is_edf(path: Path, start: bytes) -> bool:
    # A table may begin with a zero and spaces too, but has many lines. A patient's name may hold a line break.
    is_one_line = b"\n" not in start and b"\r" not in start
    return start[:8] in BITS_BY_MAGIC and (is_one_line or bool(_DATE_AND_TIME.fullmatch(start[168:184])))


def _open_edf(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    try:
        with path.open("rb") as file:
            header = _read_header(file)
    except InputError:
        raise
    except ValueError:
        raise InputError(_DAMAGED) from None
    channels = [signal.channel for signal in header.signals]
    leads = choose_leads(channels, options.channels, reading, [i for i, s in enumerate(header.signals) if s.samples])
    chosen = [header.signals[i] for i in leads.positions]
    is_scaled = all(s.digital[1] - s.digital[0] >= 1 and s.physical[0] != s.physical[1] for s in chosen)
    if header.record_s <= 0 or not is_scaled or not all(signal.samples for signal in chosen):
        raise InputError(_DAMAGED)
    records = _DataRecords(path, header, chosen, reading)
    if not records.count:
        raise InputError(NO_SAMPLES)
    rate_hz = check_rate(options.rate_hz or records.samples / header.record_s)
    if header.has_gaps and records.samples / header.record_s > 2 * MAX_FILE_RATE_HZ:
        raise InputError(_DAMAGED)
    scale = settle_scale(records.blocks, rate_hz, channels, leads, options, reading)
    first_onset = timedelta(seconds=records.first_onset_s())
    # The physical range is not passed on as the converter's: writers often fit it to the data's own extremes.
    return Signals(
        rate_hz,
        leads.names,
        lambda: map(scale.to_mv, records.blocks()),
        start_time=header.start_time and header.start_time + first_onset,
        length_samples=None if header.has_gaps else records.count * records.samples,
    )


FORMAT = FileFormat(_is_edf, _open_edf)
