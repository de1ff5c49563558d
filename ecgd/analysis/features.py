"""The eleven derived features, from the P, Q, R, S and T points of each recent beat in lead II."""

from collections import deque
from itertools import islice
from typing import cast

import numpy as np

from ecgd._core.features import MARGIN_SAMPLES, sum_features
from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.measure.averager import Average
from ecgd.analysis.measure.delineator import BOUNDS, Outline
from ecgd.analysis.measure.median_beat import RATE_HZ, STEP_MS
from ecgd.messages.measurements import FeaturesBody, Reason

LEAD = "II"
WINDOW_S = 10.0
MAX_BEATS = 64  # more than the window holds at 300 bpm
MIN_R_MV = 0.05  # a QS complex has no R wave to divide by

P_KEYS = ("pr_ratio", "p_energy_mv_samples", "pq_distance_samples", "pr_slope_mv_per_sample")
T_KEYS = ("t_energy_mv_samples", "qt_interval_ratio", "st_slope_mv_per_sample")
QRS_KEYS = ("qrs_energy_mv_samples", "rsq_mv")
T_SUMS = ("t_energy_mv_samples", "qt_distance_samples", "st_slope_mv_per_sample")
KEYS = tuple(key for key in FeaturesBody.__annotations__ if key not in ("beats", "reasons"))


class Features:
    """Keeps the beats of the last ten seconds."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._beats: deque[Beat] = deque(maxlen=MAX_BEATS)

    def add(self, beat: Beat) -> None:
        self._beats.append(beat)

    def withhold(self, reason: Reason) -> FeaturesBody:
        """What the detector has found lately was not beats."""
        self._beats.clear()
        return cast(FeaturesBody, {**dict.fromkeys(KEYS), "beats": 0, "reasons": dict.fromkeys(KEYS, reason)})

    def compute(self, waves: tuple[Average, Outline] | None) -> FeaturesBody:
        """`waves` says where they lie in the median beat. Without one, only the two features of rate are known."""
        beats, since_s = self._beats, self._stream.now_s - WINDOW_S
        while beats and beats[0].r_t < since_s:
            beats.popleft()
        intervals_ms = [beat.rr_ms for beat in islice(beats, 1, None) if beat.rr_ms]
        rr_samples = sum(intervals_ms) / len(intervals_ms) / STEP_MS if intervals_ms else None
        values = {"rr_distance_samples": rr_samples, "hr_bpm": 60 * RATE_HZ / rr_samples} if rr_samples else {}
        reasons: dict[str, Reason] = {}
        reason: Reason = "too_few_beats" if beats else "no_beats"
        count = 0
        if LEAD not in self._stream.leads:
            reason = "lead_missing"
        elif waves and LEAD in waves[0].unusable_leads:
            reason = waves[0].unusable_leads[LEAD]
        elif waves:
            outline = waves[1]
            count, means = self._wave_features(beats, outline)
            if count:
                values |= means
                if rr_samples and "qt_distance_samples" in means:
                    values["qt_interval_ratio"] = means["qt_distance_samples"] / rr_samples
                reasons["pr_ratio"] = "low_amplitude"
                if "p_onset" in outline.missing:
                    reasons |= dict.fromkeys(P_KEYS, outline.missing["p_onset"])
                if "t_end" in outline.missing:
                    reasons |= dict.fromkeys(T_KEYS, outline.missing["t_end"])
        body: dict[str, object] = {key: float(f"{values[key]:.5g}") if key in values else None for key in KEYS}
        body["beats"] = count
        body["reasons"] = {key: reasons.get(key, reason) for key in KEYS if key not in values}
        return cast(FeaturesBody, body)

    def _wave_features(self, beats: deque[Beat], outline: Outline) -> tuple[int, dict[str, float]]:
        """The number of readable beats of the usual shape, and the means over them."""
        stream, column = self._stream, self._stream.leads.index(LEAD)
        bounds = {name: round(time_ms / STEP_MS) for name, time_ms in outline.bounds_ms.items()}
        first, last = min(bounds.values()) - MARGIN_SAMPLES, max(bounds.values()) + MARGIN_SAMPLES
        # The labeller takes minutes to accept a new shape as the usual one; the median beat takes seconds.
        alike = [beat for beat in beats if beat.dominant]
        unfamiliar = [beat for beat in beats if not beat.dominant and beat.label in "NP"]
        before_s, after_s = first / RATE_HZ, last / RATE_HZ
        starts_s = [
            beat.r_t + before_s
            for beat in max(alike, unfamiliar, key=len)
            if (beat.good_leads & ~stream.unusable_leads(beat.r_t + before_s, beat.r_t + after_s)) >> column & 1
        ]
        if not starts_s:
            return 0, {}
        bounds["p_end"] = min(bounds.get("p_end", first), bounds["qrs_onset"])
        places = tuple([bounds[name] - first if name in bounds else -1 for name in BOUNDS])
        beats_mv = np.empty((len(starts_s), last - first + 1), np.float32)
        sums, has_p, has_t = sum_features(stream.measurement, column, stream.rate_hz, starts_s, beats_mv, places)
        keys = QRS_KEYS + P_KEYS * has_p + T_SUMS * has_t
        means = {key: sums[key] / len(starts_s) for key in keys}
        if sums["least_r_mv"] < MIN_R_MV:
            means.pop("pr_ratio", None)
        return len(starts_s), means
