"""What every reader gives, and what the user may say about a file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgd.errors import InputError
from ecgd.source import Samples, Source

BLOCK_VALUES = 2**17
"""Readers hold about this many values at a time, whatever the file's length."""
MAX_CHANNELS = 512
MAX_GAP_S = 86_400.0
"""A longer break in a file's time stamps is more likely a wrong stamp than a pause."""
LARGEST_NUMBER = 1e20
"""Above Unix time in ns, and below the 9.9e37 that instruments write for no value."""
MAX_NOTES = 20
MIN_FILE_RATE_HZ, MAX_FILE_RATE_HZ = 50.0, 32000.0
SNIFFED_BYTES = 256
NO_SAMPLES = "the recording holds no samples: check that it was copied whole"


@dataclass(frozen=True, slots=True)
class RecordingOptions:
    """The flags that describe a file. Each overrides what the file says."""

    rate_hz: float | None = None
    counts_per_mv: float | None = None
    zero: float | None = None
    channels: tuple[str, ...] = ()
    """Names or positions from 1, each with an optional `=LEAD`."""
    separator: str | None = None
    decimal: str | None = None


@dataclass(slots=True)
class Reading:
    """What a reader has to tell while it reads."""

    fraction_done: float = 0.0
    notes: list[str] = field(default_factory=list)
    """Whatever was assumed, repaired or left out."""

    def note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < MAX_NOTES:
            self.notes.append(text)


@dataclass(frozen=True, slots=True)
class Signals:
    """A file's ECG channels in millivolts, at the file's own rate."""

    rate_hz: float
    leads: tuple[str, ...]
    blocks: Callable[[], Iterator[Samples]]
    clip_mv: tuple[tuple[float, float], ...] | None = None
    start_time: datetime | None = None
    length_samples: int | None = None


@dataclass(frozen=True, slots=True)
class Recording:
    """A file, ready for the engine."""

    source: Source
    start_time: datetime | None
    length_samples: int | None
    blocks: Callable[[], Iterator[Samples]]
    """Each call reads from the start. Samples that the file lacks are NaN, so the time base stays true."""
    file_rate_hz: float
    """Differs from the source's rate where the file had to be resampled."""
    reading: Reading


class FileFormat(NamedTuple):
    recognises: Callable[[Path, bytes], bool]
    """Is given the file's name and its first SNIFFED_BYTES."""
    open: Callable[[Path, RecordingOptions, Reading], Signals]


def check_rate(rate_hz: float) -> float:
    if not MIN_FILE_RATE_HZ <= rate_hz <= MAX_FILE_RATE_HZ:
        raise InputError(
            f"a sample rate of {rate_hz:g} Hz is outside {MIN_FILE_RATE_HZ:g} to {MAX_FILE_RATE_HZ:g} Hz: "
            "if that is not the true rate, give it with --rate"
        )
    return rate_hz


def missing_blocks(count: int, lead_count: int) -> Iterator[Samples]:
    """Stands for samples that the file lacks."""
    step = BLOCK_VALUES // lead_count
    for first in range(0, count, step):
        yield np.full((min(step, count - first), lead_count), np.nan)


def stretch(values: Samples, count: int) -> Samples:
    """Brings a lead that is sampled more slowly than the others to their rate."""
    if len(values) == count:
        return values
    return np.asarray(np.interp(np.arange(count) * len(values) / count, np.arange(len(values)), values), np.float64)
