"""Decides when there is something to measure, and measures it."""

from collections import deque
from statistics import median

from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.analysis.measure.quantities import Sheet
from ecgd.config.measure import MeasureSettings
from ecgd.messages.measurements import Measurements
from ecgd.messages.signal import Rhythm


class Measurer:
    def __init__(self, stream: Stream, settings: MeasureSettings) -> None:
        self.settings = settings
        self._stream = stream
        self._beats: deque[Beat] = deque(maxlen=64)

    def add(self, beat: Beat) -> None:
        self._beats.append(beat)

    def first_ready(self) -> bool:
        return len(self._beats) >= 8

    def median_beat(self) -> MedianBeat | None:
        return None

    def measure(self, rhythm: Rhythm, final: bool = False) -> Measurements | None:
        if not final and not self.first_ready():
            return None
        recent = [beat.rr_ms for beat in self._beats if beat.rr_ms and beat.r_t > self._stream.now_s - 10]
        return Sheet(self._stream.leads, median(recent) if recent else None, self.settings).body("too_few_beats", final)
