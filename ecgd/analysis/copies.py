"""Seeks, in an interval that is a multiple of the one before, the beats that the detector has passed over.

Near its floor the detector takes some beats and turns down others just like them, which would read as a slow heart.
Only the usual beat is sought. Copies of any other wave may be P waves or pacing spikes, and would hide a bradycardia.
"""

import math
from collections import deque

from ecgd._core.complexes import BeatShape
from ecgd._core.rate import LONGEST_INTERVAL_S
from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import BEATS, Findings
from ecgd.analysis.findings.ventricular import SURE_CONFIDENCE
from ecgd.analysis.part import Part
from ecgd.analysis.stream import RING_S

MODEL_BEATS = 4
# The share of an interval by which a beat may be off its place.
PACE_SWAY = 0.1
TWO_INTERVALS = 2 * (1 - PACE_SWAY)
# A copy differs from the model by at most this share of their energy.
MOST_DIFFERENCE = 0.2


class CopyWatch(Part):
    title = "faint beats"
    reads = BEATS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self.due_s = math.inf
        self._sure_s: deque[float] = deque(maxlen=MODEL_BEATS)
        self._pace_s = math.inf
        """The last interval."""

    def update(self, found: Findings) -> None:
        for interval in found.intervals:
            if interval.rr_s is not None and interval.beat.rr_ms is not None:
                interval.rr_s = self._true_interval_s(interval.beat, interval.rr_s)

    def _true_interval_s(self, beat: Beat, rr_s: float) -> float:
        """The interval that ends with this beat, or its share for each beat if copies fill all their places in it."""
        usual = beat.dominant and beat.label != "P"
        if usual and beat.confidence > SURE_CONFIDENCE:
            self._sure_s.append(beat.r_t)
        if usual and rr_s > TWO_INTERVALS * self._pace_s:
            count = round(rr_s / self._pace_s)
            on_pace = abs(rr_s / count / self._pace_s - 1) < PACE_SWAY
            if on_pace and rr_s < LONGEST_INTERVAL_S and self._is_filled(beat, rr_s / count, count):
                rr_s /= count
        self._pace_s = rr_s
        return rr_s

    def _is_filled(self, beat: Beat, pace_s: float, count: int) -> bool:
        stream = self._stream
        r_rows = [round(r_t * ANALYSIS_RATE_HZ) for r_t in self._sure_s if r_t > stream.now_s - RING_S]
        if not (r_rows and (leads := beat.good_leads & stream.independent_leads)):
            return False
        shape, reach = BeatShape(stream.analysis, leads, r_rows), round(PACE_SWAY * pace_s * ANALYSIS_RATE_HZ)
        places = (round((beat.r_t - place * pace_s) * ANALYSIS_RATE_HZ) for place in range(1, count))
        return all(shape.least_difference(row, reach) <= MOST_DIFFERENCE for row in places)
