"""Runs cases through the product's own chain, and notes what the network would see at each bound."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgd._core.delineate import NETWORK_REACH, PROFILE_CHANNELS, PROFILE_ROWS, Waves
from ecgd._core.median import R_ROW
from ecgd.analysis.design import QRS_PEAK_HZ, delay_s, design
from ecgd.analysis.measure.averager import Average, Averager
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.analysis.measure.refiner import STEP_ROWS, Edge, Refiner
from ecgd.analysis.stream import DEFAULT_FILTERS, detect, found_beats, open_stream
from ecgd.messages.measurements import Bound
from tools.train.wave_bounds.cases import BOUNDS, INTERVALS, Case

VIEWS = 4
"""The first is from where the rules put the bound. The others are from nearby, as the rules are not always right."""
NUDGE_STEPS = 3.0
SAME_BEAT_S = 0.15

Examples = dict[str, NDArray[Any]]


class Witness(Refiner):
    """Stands in for the network, and answers with the truth where that is known."""

    def __init__(self, true_ms: NDArray[np.float64], random: np.random.Generator) -> None:
        self._true_ms, self._random = true_ms, random
        self.profiles = np.zeros((VIEWS, len(BOUNDS), PROFILE_CHANNELS, PROFILE_ROWS), np.float32)
        self.seen_from_ms = np.full((VIEWS, len(BOUNDS)), np.nan)

    def place(self, waves: Waves, bound: Bound, edge: Edge) -> float:
        k, step = BOUNDS.index(bound), STEP_ROWS[bound]
        low, high = sorted((edge.inner, edge.outer))
        for view in range(VIEWS):
            row = edge.row
            if view:
                row = max(low, min(high, row + round(self._random.normal(0, NUDGE_STEPS * abs(step)))))
            waves.profile(row, edge.inner, edge.outer, step, self.profiles[view, k])
            self.seen_from_ms[view, k] = (row - R_ROW) * STEP_MS
        true_row = R_ROW + self._true_ms[k] / STEP_MS
        return max(low, min(high, true_row)) if abs(true_row - edge.row) < NETWORK_REACH * abs(step) else edge.row


def _average(case: Case) -> Average | None:
    stream = open_stream(case.source, display=False)
    averager = Averager(stream)
    for beats in detect(stream, case.samples_mv):
        averager.beats.extend(beats)
    stream.finish()
    averager.beats.extend(found_beats(stream))
    average = averager.average(final=True)
    return None if isinstance(average, str) else average


def _true_bounds_ms(case: Case, average: Average) -> NDArray[np.float64]:
    """From the R of the median beat."""
    rate_hz = case.source.rate_hz
    lag_s = delay_s(design(rate_hz, DEFAULT_FILTERS).measurement, QRS_PEAK_HZ, rate_hz)
    marked = [
        beat_s + lag_s - time_s
        for time_s in average.times_s
        for beat_s in case.beats_s
        if abs((beat_s[2] + beat_s[3]) / 2 - time_s) < SAME_BEAT_S
    ]
    known = [column[np.isfinite(column)] for column in np.reshape(marked, (-1, len(BOUNDS))).T]
    return np.array([1000 * np.median(column) if len(column) else np.nan for column in known])


def collect(cases: Iterable[Case], random: np.random.Generator) -> Examples:
    waves, found = Waves(), []
    for case in cases:
        if average := _average(case):
            true_ms = _true_bounds_ms(case, average)
            witness = Witness(true_ms, random)
            Outline(average, waves, witness, seek_p=True)
            intervals_ms = [case.intervals_ms.get(key, np.nan) for key in INTERVALS]
            leads = len(case.source.leads)
            found.append(
                (
                    witness.profiles,
                    witness.seen_from_ms,
                    true_ms,
                    intervals_ms,
                    case.origin,
                    case.half,
                    case.disguised,
                    leads,
                )
            )
    keys = ("profiles", "seen_from_ms", "true_ms", "intervals_ms", "origin", "half", "disguised", "leads")
    return {key: np.array(column) for key, column in zip(keys, zip(*found, strict=True), strict=True)}
