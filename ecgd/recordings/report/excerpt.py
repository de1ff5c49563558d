"""Keeps the ten seconds that the sheet shows, with the engine's view of them."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.analysis.stream import detect, open_stream
from ecgd.config.signal import FilterSettings
from ecgd.errors import InputError
from ecgd.messages.envelope import Message
from ecgd.recordings.report.wording import duration
from ecgd.source import Samples, Source

SHEET_S = 10.0
SETTLING_S = 20.0
"""The filters run through this much before the part that is shown."""
MAX_BEATS_KEPT = 256


class Traces(NamedTuple):
    leads: tuple[str, ...]
    start_s: float
    times_s: Samples
    """From `start_s`."""
    samples_mv: Samples
    paced_s: Samples
    mains_hz: float


class Excerpt:
    """Shows the end of the recording, or what follows `start_s`."""

    topics = frozenset({"beat", "measurements", "rhythm"})

    def __init__(self, source: Source, start_s: float | None) -> None:
        self.source = source
        self.end_sample = math.inf if start_s is None else round((start_s + SHEET_S) * source.rate_hz)
        self.beats: deque[tuple[float, str]] = deque(maxlen=MAX_BEATS_KEPT)
        self.measurements: Mapping[str, Any] = {}
        self.median_beat: MedianBeat | None = None
        self.rhythm = "learning"
        self.is_complete = False
        self._start_s = start_s or 0.0
        self._samples_mv = np.empty((0, len(source.leads)))
        self._taken = 0

    def take(self, samples_mv: Samples) -> None:
        if not self.is_complete and self._taken < self.end_sample:
            samples_mv = samples_mv[: int(min(len(samples_mv), self.end_sample - self._taken))]
            kept = round((SETTLING_S + SHEET_S) * self.source.rate_hz)
            self._samples_mv = np.concatenate([self._samples_mv, samples_mv[-kept:]])[-kept:]
            self._taken += len(samples_mv)

    def add(self, message: Message) -> None:
        if message.topic == "beat":
            if message.body["r_t"] * self.source.rate_hz < self.end_sample:
                self.beats.append((message.body["r_t"], message.body["label"]))
        elif not self.is_complete and message.topic == "rhythm":
            self.rhythm = message.body["rhythm"]
        elif not self.is_complete:
            self.measurements = message.body

    def complete(self, median_beat: MedianBeat | None) -> None:
        if not self.is_complete:
            self.median_beat, self.is_complete = median_beat, True

    def traces(self, filters: FilterSettings, *, display: bool = False) -> Traces:
        """The display band has a steadier baseline than the measurement band, but bends the ST segment."""
        rate_hz = self.source.rate_hz
        if self._start_s * rate_hz >= self._taken:
            raise InputError(f"the recording ends after {duration(self._taken / rate_hz)}: give --at an earlier time")
        stream = open_stream(self.source, filters)
        deque(detect(stream, self._samples_mv), maxlen=0)
        first = max(0, len(self._samples_mv) - round(SHEET_S * rate_hz))
        rows = np.arange(first, max(first, stream.end_sample)) % len(stream.measurement)
        is_invalid = stream.invalid[rows, None] >> np.arange(len(stream.leads)) & 1
        band, delay_s = (stream.display, stream.display_delay_s) if display else (stream.measurement, 0.0)
        samples_mv = np.where(is_invalid, np.nan, band[rows, : len(stream.leads)]).astype(np.float64)
        times_s = np.arange(len(rows), dtype=np.float64) / rate_hz
        start_s = (self._taken - len(self._samples_mv) + first) / rate_hz
        return Traces(
            stream.leads, start_s, times_s - delay_s, samples_mv, times_s[stream.pace[rows] > 0], stream.mains_hz
        )
