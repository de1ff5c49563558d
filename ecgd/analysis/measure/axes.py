"""The frontal axes, from each wave's net areas in leads I and aVF."""

import math
from typing import NamedTuple

import numpy as np

from ecgd.analysis.measure.median_beat import RATE_HZ, MedianBeat
from ecgd.messages.measurements import Bound, Method, Reason

FALLBACKS: tuple[Method, ...] = ("amplitude", "minimum", "single_lead", "baseline_return")
PQ_ROWS = 6  # the 12 ms before QRS onset


class Wave(NamedTuple):
    start: Bound
    stop: Bound
    window_ms: tuple[float, float]
    """From R. A bound from a fallback may lie far out, so this limits it."""
    least_mv_s: float
    """Net areas below this are noise, and have no direction."""
    skipped: float = 0.0
    """The share of the span that comes before the wave."""


P_WAVE = Wave("p_onset", "p_end", (-200, -140), 4e-5)
QRS_COMPLEX = Wave("qrs_onset", "j_point", (-50, 80), 2e-5)
T_WAVE = Wave("j_point", "t_end", (120, 500), 2e-5, skipped=0.3)


class Frontal:
    """The heart's vector in the frontal plane, as I + i aVF."""

    def __init__(self, median: MedianBeat, lateral: int, inferior: int, weighted: bool) -> None:
        self._median, self._weighted = median, weighted
        self._vector_mv = np.empty(len(median.samples_mv), np.complex64)
        self._vector_mv.real, self._vector_mv.imag = median.samples_mv[:, lateral], median.samples_mv[:, inferior]
        onset = median.row(median.bounds_ms["qrs_onset"])
        self._pq_mv = sum(self._vector_mv[onset - PQ_ROWS : onset].tolist()) / PQ_ROWS

    def axis_deg(self, wave: Wave) -> int | Reason:
        median = self._median
        if wave.stop in median.missing:
            return median.missing[wave.stop]
        start_ms, stop_ms = median.bounds_ms[wave.start], median.bounds_ms[wave.stop]
        start_ms += wave.skipped * (stop_ms - start_ms)
        earliest_ms, latest_ms = wave.window_ms
        if median.methods[wave.start] in FALLBACKS and start_ms < earliest_ms < stop_ms:
            start_ms = earliest_ms
        if median.methods[wave.stop] in FALLBACKS and start_ms < latest_ms < stop_ms:
            stop_ms = latest_ms
        vector_mv = self._vector_mv[median.row(start_ms) : median.row(stop_ms) + 1]
        if self._weighted and wave is not P_WAVE:
            # The atria repolarise under the ventricular waves, and the PQ segment shows by how much that shifts them.
            vector_mv = vector_mv - self._pq_mv
        area = complex(vector_mv.sum())
        if abs(area.real) + abs(area.imag) < wave.least_mv_s * RATE_HZ:
            return "low_amplitude"
        if self._weighted:
            # A reader goes by the tall deflections, which a low, slow tail can cancel in a plain area.
            area = complex(vector_mv.dot(np.sqrt(np.abs(vector_mv))))
        return round(math.degrees(math.atan2(area.imag, area.real)))
