"""Describes the last beats for the atrial fibrillation model. Training sees exactly what the monitor sees."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ecgd._core.atrial import INTERVAL_FEATURES, P_WAVE_BEATS, P_WAVE_FEATURES, describe_intervals, describe_p_waves
from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd.analysis.beat import Beat

Features = NDArray[np.float64]

WINDOW_INTERVALS = 32
WINDOW_S = 60.0
REVIEW_S = 2.5
"""How often the beats are described."""
P_WAVE_WINDOW_S = 25.0
"""Within the rings' history."""
FEWEST_P_WAVE_BEATS = 4
LONGEST_SHARE = 0.6
"""P waves are sought before the beats with the longer intervals, where no T wave is near and no beat is premature."""
VERY_LONGEST_SHARE = 0.2
"""Between bursts of atrial tachycardia, only the few beats that end a pause have the sinus P wave."""
MOST_LEADS = 3
BEST_LEADS = ("II", "V1", "I")
"""Where P waves are plainest."""
SMALLEST_P_MV = 0.0025
"""On a quiet baseline, even what the filters leave of the last T wave is alike from beat to beat."""
SHARED_FEATURE = 3
LONGEST_RR_MS = 3000.0
"""A longer interval is a pause or a lost beat."""


class AtrialEvidence:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._beats: deque[Beat] = deque(maxlen=WINDOW_INTERVALS)
        self._rr_ms: deque[float] = deque(maxlen=WINDOW_INTERVALS)
        self._last_conducted = False
        self._review_s = 0.0
        ranks = {lead: rank for rank, lead in enumerate(BEST_LEADS)}
        self._lead_order = sorted(range(len(stream.leads)), key=lambda k: ranks.get(stream.leads[k], len(ranks)))

    def add(self, beats: list[Beat]) -> bool:
        """Takes the beats of one tick, and tells whether a review is due."""
        for beat in beats:
            self._add(beat)
        if not beats or beats[-1].r_t < self._review_s:
            return False
        self._review_s = beats[-1].r_t + REVIEW_S
        return True

    def interrupt(self) -> None:
        """The next beat's interval does not count."""
        self._last_conducted = False

    def _add(self, beat: Beat) -> None:
        """Only an interval between two beats that came down from the atria says anything about them."""
        while self._beats and self._beats[0].r_t < beat.r_t - WINDOW_S:
            self._beats.popleft()
            self._rr_ms.popleft()
        conducted = beat.label not in "VP"
        rr_ms = beat.rr_ms if conducted and self._last_conducted else None
        self._rr_ms.append(rr_ms if rr_ms and rr_ms < LONGEST_RR_MS else math.nan)
        self._beats.append(beat)
        self._last_conducted = conducted

    def intervals(self) -> Features | None:
        """None where too few intervals count, as in ventricular bigeminy or pacing."""
        features = np.empty(INTERVAL_FEATURES)
        return features if describe_intervals(np.array(self._rr_ms), features) else None

    def p_waves(self) -> list[Features]:
        """For each of the best readable leads, the longer intervals' features and then the very longest ones'."""
        since_s = self._stream.now_s - P_WAVE_WINDOW_S
        beats = [
            (beat.rr_ms, round(beat.r_t * ANALYSIS_RATE_HZ), beat.good_leads)
            for beat in self._beats
            if beat.r_t > since_s and beat.rr_ms and beat.label not in "VP"
        ]
        beats.sort(reverse=True)

        described = []
        for lead in self._lead_order:
            readable = [beat for beat in beats if beat[2] >> lead & 1]
            if len(readable) < FEWEST_P_WAVE_BEATS:
                continue
            r_index = np.array([beat[1] for beat in readable], np.int64)
            features = np.empty((2, P_WAVE_FEATURES))
            for row, share in enumerate((LONGEST_SHARE, VERY_LONGEST_SHARE)):
                count = min(max(round(share * len(readable)), FEWEST_P_WAVE_BEATS), P_WAVE_BEATS)
                rr_s = readable[count * 2 // 3][0] / 1000
                describe_p_waves(self._stream.analysis, ANALYSIS_RATE_HZ, lead, r_index[:count], rr_s, features[row])
            described.append(features.ravel())
            if len(described) == MOST_LEADS:
                break
        return described


def step_share(intervals: Features) -> float:
    """About the median change from one interval to the next, as a fraction."""
    return math.exp(intervals[0])


def p_wave_likeness(lead: Features) -> float:
    """The mean cosine between what comes before one and another of the beats that end the very longest intervals."""
    shared_mv = math.exp(lead[P_WAVE_FEATURES + SHARED_FEATURE])
    return float(lead[P_WAVE_FEATURES]) if shared_mv > SMALLEST_P_MV else 0.0
