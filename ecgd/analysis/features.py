"""The eleven derived features, from the P, Q, R, S and T points of each recent beat in lead II."""

from collections import deque
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.measure.median_beat import RATE_HZ, STEP_MS, MedianBeat
from ecgd.messages.measurements import FeaturesBody, Reason

LEAD = "II"
WINDOW_S = 10.0
MAX_BEATS = 64  # more than the window holds at 300 bpm
ENERGY_HALF_WIDTH = 25  # samples
LEVEL_SAMPLES = 8  # a beat's zero is its mean over the 16 ms before QRS onset
ST_SAMPLES = 20  # the T peak is not sought in the first 40 ms after the J point
MIN_R_MV = 0.05  # a QS complex has no R wave to divide by

P_KEYS = ("pr_ratio", "p_energy_mv_samples", "pq_distance_samples", "pr_slope_mv_per_sample")
T_KEYS = ("t_energy_mv_samples", "qt_interval_ratio", "st_slope_mv_per_sample")
KEYS = tuple(key for key in FeaturesBody.__annotations__ if key not in ("beats", "reasons"))

Indices = NDArray[np.intp]


class Points(NamedTuple):
    """For each beat, the index of each point in that beat's row of samples."""

    p: Indices | None
    q: Indices
    r: Indices
    s: Indices
    t: Indices | None


def wave_features(beats_mv: NDArray[np.float64], points: Points, rr_samples: float | None) -> dict[str, float]:
    """The features that these points allow, but for the two of rate. `beats_mv` has a row a beat."""
    p, q, r, s, t = points
    each = np.arange(len(beats_mv))
    # The difference of two entries is the trapezoidal integral between them.
    area = beats_mv.cumsum(axis=1) - beats_mv / 2
    r_mv, s_mv = beats_mv[each, r], beats_mv[each, s]
    by_beat = {"qrs_energy_mv_samples": area[each, s] - area[each, q], "rsq_mv": r_mv - s_mv - beats_mv[each, q]}
    if p is not None:
        p_mv = beats_mv[each, p]
        by_beat["p_energy_mv_samples"] = area[each, p + ENERGY_HALF_WIDTH] - area[each, p - ENERGY_HALF_WIDTH]
        by_beat["pq_distance_samples"] = q - p
        by_beat["pr_slope_mv_per_sample"] = (r_mv - p_mv) / (r - p)
        if r_mv.min() >= MIN_R_MV:
            by_beat["pr_ratio"] = p_mv / r_mv
    if t is not None:
        by_beat["t_energy_mv_samples"] = area[each, t + ENERGY_HALF_WIDTH] - area[each, t - ENERGY_HALF_WIDTH]
        by_beat["st_slope_mv_per_sample"] = (beats_mv[each, t] - s_mv) / (t - s)
        if rr_samples:
            by_beat["qt_interval_ratio"] = (t - q) / rr_samples
    return dict(zip(by_beat, np.array(list(by_beat.values())).mean(axis=1).tolist(), strict=True))


def _find_points(beats_mv: NDArray[np.float64], at: dict[str, int]) -> Points:
    """Seeks each point within the bounds that its wave has on the median beat."""

    def peak(start: int, stop: int) -> Indices:
        # All beats take the sign of their mean wave, so that a biphasic one does not flip from beat to beat.
        waves = beats_mv[:, start:stop]
        total = waves.sum(axis=0)
        found: Indices = waves.argmax(axis=1) if total.max() >= -total.min() else waves.argmin(axis=1)
        return start + found

    onset, j_point = at["qrs_onset"], at["j_point"]
    qrs = beats_mv[:, onset : j_point + 1]
    r = qrs.argmax(axis=1)
    from_r = np.arange(qrs.shape[1]) - r[:, None]
    return Points(
        p=peak(at["p_onset"], min(at["p_end"], onset)) if "p_onset" in at else None,
        q=onset + np.where(from_r <= 0, qrs, np.inf).argmin(axis=1),
        r=onset + r,
        s=onset + np.where(from_r >= 0, qrs, np.inf).argmin(axis=1),
        t=peak(min(j_point + ST_SAMPLES, at["t_end"] - 1), at["t_end"]) if "t_end" in at else None,
    )


class Features:
    """Keeps the beats of the last ten seconds."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._beats: deque[Beat] = deque(maxlen=MAX_BEATS)

    def add(self, beat: Beat) -> None:
        self._beats.append(beat)

    def compute(self, median: MedianBeat | None) -> FeaturesBody:
        """`median` says where the waves lie. Without one, only the two features of rate are known."""
        beats = [beat for beat in self._beats if beat.r_t >= self._stream.now_s - WINDOW_S]
        intervals_ms = [beat.rr_ms for beat in beats[1:] if beat.rr_ms]
        rr_samples = sum(intervals_ms) / len(intervals_ms) / STEP_MS if intervals_ms else None
        values = {"rr_distance_samples": rr_samples, "hr_bpm": 60 * RATE_HZ / rr_samples} if rr_samples else {}
        reasons: dict[str, Reason] = {}
        reason: Reason = "too_few_beats" if beats else "no_beats"
        count = 0
        if LEAD not in self._stream.leads:
            reason = "lead_missing"
        elif median and LEAD in median.unusable_leads:
            reason = median.unusable_leads[LEAD]
        elif median:
            beats_mv, at = self._cut(beats, median)
            if count := len(beats_mv):
                values |= wave_features(beats_mv, _find_points(beats_mv, at), rr_samples)
                reasons["pr_ratio"] = "low_amplitude"
                if "p_onset" in median.missing:
                    reasons |= dict.fromkeys(P_KEYS, median.missing["p_onset"])
                if "t_end" in median.missing:
                    reasons |= dict.fromkeys(T_KEYS, median.missing["t_end"])
        body: dict[str, object] = {key: float(f"{values[key]:.5g}") if key in values else None for key in KEYS}
        body["beats"] = count
        body["reasons"] = {key: reasons.get(key, reason) for key in KEYS if key not in values}
        return cast(FeaturesBody, body)

    def _cut(self, beats: list[Beat], median: MedianBeat) -> tuple[NDArray[np.float64], dict[str, int]]:
        """The readable beats of the usual shape at 500 Hz, a row each, and the median's bounds as indices in a row."""
        stream, column = self._stream, self._stream.leads.index(LEAD)
        bounds = {name: round(time_ms / STEP_MS) for name, time_ms in median.bounds_ms.items()}
        first = min(bounds.values()) - ENERGY_HALF_WIDTH
        offsets_s = np.arange(first, max(bounds.values()) + ENERGY_HALF_WIDTH + 1) / RATE_HZ
        before_s, after_s = float(offsets_s[0]), float(offsets_s[-1])
        # The labeller takes minutes to accept a new shape as the usual one; the median beat takes seconds.
        alike = [beat for beat in beats if beat.dominant]
        unfamiliar = [beat for beat in beats if not beat.dominant and beat.label in "NP"]
        times_s = [
            beat.r_t
            for beat in max(alike, unfamiliar, key=len)
            if (beat.good_leads & ~stream.unusable_leads(beat.r_t + before_s, beat.r_t + after_s)) >> column & 1
        ]
        at: dict[str, int] = {name: index - first for name, index in bounds.items()}
        positions = (np.array(times_s)[:, None] + offsets_s) * stream.rate_hz
        rows = positions.astype(np.int64)
        lead, wrap = stream.measurement[:, column], len(stream.measurement) - 1
        left_mv = lead[rows & wrap]
        beats_mv = left_mv + (positions - rows) * (lead[(rows + 1) & wrap] - left_mv)
        beats_mv -= beats_mv[:, at["qrs_onset"] - LEVEL_SAMPLES : at["qrs_onset"]].mean(axis=1, keepdims=True)
        return beats_mv, at
