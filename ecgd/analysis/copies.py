"""Seeks, in an interval that is a multiple of the one before, the beats that the detector has passed over.

Near its floor the detector takes some beats and turns down others just like them, which would read as a slow heart.
Only the usual beat is sought. Copies of any other wave may be P waves or pacing spikes, and would hide a bradycardia.
"""

import math
from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgd._core.rate import LONGEST_INTERVAL_S
from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import BEATS, Findings
from ecgd.analysis.findings.ventricular import SURE_CONFIDENCE
from ecgd.analysis.part import Part

MODEL_BEATS = 4
RING_S = 25.0
# The share of an interval by which a beat may be off its place.
PACE_SWAY = 0.1
TWO_INTERVALS = 2 * (1 - PACE_SWAY)
# The ST segment is compared too, as a P wave or a pacing spike has none.
BEFORE_ROWS, AFTER_ROWS = round(0.08 * ANALYSIS_RATE_HZ), round(0.22 * ANALYSIS_RATE_HZ)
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
        models_s = [r_t for r_t in self._sure_s if r_t > stream.now_s - RING_S]
        leads = [lead for lead in range(len(stream.leads)) if (beat.good_leads & stream.independent_leads) >> lead & 1]
        if not (leads and models_s):
            return False
        model = np.mean([self._views(r_t, 0, leads)[0] for r_t in models_s], axis=0)
        reach = round(PACE_SWAY * pace_s * ANALYSIS_RATE_HZ)
        for place in range(1, count):
            views = self._views(beat.r_t - place * pace_s, reach, leads)
            energies = np.square(views).sum(axis=1) + np.square(model).sum() + 1e-9
            if (1 - 2 * (views @ model) / energies).min() > MOST_DIFFERENCE:
                return False
        return True

    def _views(self, r_t: float, reach: int, leads: list[int]) -> NDArray[np.float32]:
        """A row for each place within `reach` rows of `r_t`: the leads there, each less its mean, end to end."""
        stream, row = self._stream, round(r_t * ANALYSIS_RATE_HZ)
        wave = stream.read(stream.analysis, row - reach - BEFORE_ROWS, row + reach + AFTER_ROWS)[:, leads]
        views = sliding_window_view(wave, BEFORE_ROWS + AFTER_ROWS, axis=0)
        return np.reshape(views - views.mean(axis=2, keepdims=True), (len(views), -1))
