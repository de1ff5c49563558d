"""Finds the patient's own QRS complexes marching through artefact, at their own pace.

Rhythmic movement, such as tooth brushing, looks like VT or VF. But ventricles in either cannot also make their usual
narrow complexes on time. These are found by their sharp corners, which movement does not have.
"""

from collections import deque
from collections.abc import Collection
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd.analysis.beat import Beat

HALF_QRS_ROWS = round(0.056 * ANALYSIS_RATE_HZ)
BEND_ROWS = round(0.008 * ANALYSIS_RATE_HZ)
MODEL_BEATS = 6
MODEL_LASTS_S = 300.0
RING_S = 25.0
WINDOW_S = 4.5
WINDOW_INTERVALS = 3.5
# 1 for the same corners at the same size, and 0 for none.
LEAST_MATCH = 0.55
SAME_COMPLEX_S = 0.2
# A beat this near a complex is that complex.
SAME_BEAT_S = 0.1
FALSE_BEATS = 2
# The intervals may be so much shorter than the shortest known one, or longer than the longest.
SHORTER, LONGER = 0.75, 1.3
# In a rhythm that is less steady than this, a short run of VT would fit between two usual beats.
STEADY = 1.3


class MarchingQrs:
    def __init__(self, stream: Stream) -> None:
        self.seen = False
        """Whether, at the last look, the usual complexes marched through something that could be mistaken."""
        self.false_beats = False
        """Whether that was also being counted."""
        self._stream = stream
        self._in_a_row: deque[float] = deque(maxlen=MODEL_BEATS)
        self._model_times_s: tuple[float, ...] = ()
        self._model: NDArray[np.float32] | None = None

    def add(self, beat: Beat, *, narrow_and_usual: bool) -> None:
        times_s = self._in_a_row
        if narrow_and_usual and beat.rr_ms is not None and not self.seen:
            times_s.append(beat.r_t)
        elif times_s:
            self._take_model()
            times_s.clear()

    def look(self, beats: Collection[Beat], *, like_a_run: bool) -> None:
        """`beats` are the recent ones. Once the complexes have been seen, one may be lost in the artefact."""
        times_s, extra = self._find_s(self._stream.now_s, misses=int(self.seen)), 0
        for start_s, end_s in pairwise(times_s):
            labels = [beat.label for beat in beats if start_s + SAME_BEAT_S < beat.r_t < end_s - SAME_BEAT_S]
            # One ventricular beat between two usual ones may be real.
            extra += len(labels) - ("V" in labels)
        # If what was found is the ventricular beats themselves, they only resemble the usual ones.
        ventricular = sum(any(abs(beat.r_t - t) < SAME_BEAT_S for t in times_s) for beat in beats if beat.label == "V")
        self.seen = bool(times_s) and (extra > 0 or (like_a_run and ventricular < 2))
        self.false_beats = extra >= FALSE_BEATS

    def _find_s(self, now_s: float, misses: int) -> list[float]:
        """The times of the usual complexes, if they have gone on throughout the last seconds, but for `misses`."""
        self._take_model()
        if self._model is None or now_s - self._model_times_s[-1] > MODEL_LASTS_S:
            return []
        known_s = np.diff(self._model_times_s)
        if known_s.max() > STEADY * known_s.min():
            return []
        shortest_s, longest_s = SHORTER * known_s.min(), LONGER * known_s.max()
        start_s = max(now_s - min(max(WINDOW_S, WINDOW_INTERVALS * longest_s), RING_S), 0.0)
        times_s = self._matches_s(self._model, start_s)
        gaps_s = np.diff([start_s, *times_s, now_s - 2 * HALF_QRS_ROWS / ANALYSIS_RATE_HZ])
        marching = (gaps_s[1:-1] > shortest_s).all() and (gaps_s // longest_s).sum() <= misses
        return times_s if marching else []

    def _take_model(self) -> None:
        """The last beats of the row are left out, as artefact may already have begun in them."""
        times_s = tuple(self._in_a_row)
        if len(times_s) == MODEL_BEATS and times_s != self._model_times_s and self._stream.now_s - times_s[0] < RING_S:
            rows = [round(t * ANALYSIS_RATE_HZ) for t in times_s[:-2]]
            self._model = np.mean([self._bends(row - HALF_QRS_ROWS, row + HALF_QRS_ROWS + 1) for row in rows], axis=0)
            self._model_times_s = times_s

    def _bends(self, start: int, stop: int) -> NDArray[np.float32]:
        wave = self._stream.read(self._stream.analysis, start - BEND_ROWS, stop + BEND_ROWS)
        return 2 * wave[BEND_ROWS:-BEND_ROWS] - wave[: -2 * BEND_ROWS] - wave[2 * BEND_ROWS :]

    def _matches_s(self, model: NDArray[np.float32], start_s: float) -> list[float]:
        stream, start = self._stream, round(start_s * ANALYSIS_RATE_HZ) + BEND_ROWS
        bends = self._bends(start, stream.analysis_end - BEND_ROWS)
        usable = stream.independent_leads & ~stream.off_leads
        leads = [lead for lead in range(len(stream.leads)) if usable >> lead & 1]
        if not leads or len(bends) <= len(model):
            return []
        bends, model = bends[:, leads], model[:, leads]
        # Each lead counts by how quiet it is, so one clean lead is enough.
        squares = np.square(bends)
        weights = 1 / (squares.mean(axis=0) + np.square(model).mean(axis=0) / 10 + 1e-6)
        products = sum(np.correlate(bends[:, k], weight * model[:, k]) for k, weight in enumerate(weights))
        energies = np.convolve(squares @ weights, np.ones(len(model)), "valid") + np.square(model).sum(axis=0) @ weights
        match = 2 * products / (energies + 1e-9)
        rows: list[int] = []
        for row in np.flatnonzero(match > LEAST_MATCH).tolist():
            if not rows or row - rows[-1] > SAME_COMPLEX_S * ANALYSIS_RATE_HZ:
                rows.append(row)
        return [(start + HALF_QRS_ROWS + row) / ANALYSIS_RATE_HZ for row in rows]
