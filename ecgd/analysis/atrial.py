"""Tells atrial fibrillation from other irregular rhythms, by the scatter of RR together with the lack of P waves."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd import models
from ecgd._core.atrial import run_network
from ecgd.analysis.atrial_evidence import Features, p_wave_likeness, step_share

INPUTS = ("intervals", "p_waves")

SUREST_LOG_ODDS = 6.0
"""No kind of evidence, and no single review, counts for more."""
HOPELESS_LOG_ODDS = -5.0
"""Intervals this unlike fibrillation need no look at the P waves."""
INTERVALS_SHARE = 0.35
"""The weight of the network that sees no P waves, but has learnt from many more hours."""
PLAIN_P_LIKENESS, PLAIN_P_LOG_ODDS = 0.6, -1.0
"""The same wave after every pause speaks against fibrillation, however the other beats fall."""
NEW_SHARE = 0.3
"""The weight of each review in the running log-odds."""
FIRST_LOG_ODDS = -2.0
AF_BEGINS, AF_ENDS = 0.3, -1.0
HISTORY_LOG_ODDS, HISTORY_REVIEWS = 2.3, 50
"""In a patient whose last minutes were free of fibrillation, a doubtful stretch is likelier to be ectopy or noise."""
IRREGULAR_BEGINS, IRREGULAR_ENDS = 0.125, 0.09
"""The median change from one interval to the next, as a fraction."""

FORGET_S = 30.0
"""A rhythm that could not be judged for this long is no longer claimed."""

AtrialRhythm = Literal["af", "irregular"]


class Model(NamedTuple):
    """Two small networks, which `python -m tools.train.atrial` makes."""

    intervals: NDArray[np.float64]
    lead: NDArray[np.float64]
    """Sees the intervals together with what comes before the beats in one lead."""

    def judge_intervals(self, intervals: Features) -> float:
        return _bounded(run_network(self.intervals, intervals))

    def judge_both(self, interval_odds: float, intervals: Features, p_waves: Sequence[Features]) -> float:
        """A P wave may show in one lead alone, so the plainest lead decides."""
        lead_odds = min(_bounded(run_network(self.lead, np.concatenate((intervals, lead)))) for lead in p_waves)
        odds = INTERVALS_SHARE * interval_odds + (1 - INTERVALS_SHARE) * lead_odds
        return min(odds, PLAIN_P_LOG_ODDS) if max(map(p_wave_likeness, p_waves)) > PLAIN_P_LIKENESS else odds


@cache
def load_model() -> Model:
    return Model(**models.load("atrial", INPUTS))


class AtrialJudge:
    """Follows the evidence from one review to the next, with hysteresis."""

    def __init__(self, model: Model) -> None:
        self.rhythm: AtrialRhythm | None = None
        self.forget_at_s = math.inf
        self._model = model
        self._odds = FIRST_LOG_ODDS
        self._share_without_af = 0.0

    def review(self, now_s: float, intervals: Features | None, p_waves: Callable[[], Sequence[Features]]) -> bool:
        """False where the evidence allows no verdict, and the last one stands."""
        if intervals is None:
            return False
        odds = self._model.judge_intervals(intervals)
        if odds > HOPELESS_LOG_ODDS:
            if leads := p_waves():
                odds = self._model.judge_both(odds, intervals, leads)
            elif self.rhythm == "af" and odds > 0:
                # Where noise hides the P waves, the scatter alone carries fibrillation on, but never begins it.
                odds = self._odds
            else:
                return False
        self._odds += NEW_SHARE * (odds - self._odds)
        self.forget_at_s = now_s + FORGET_S

        if self._odds - HISTORY_LOG_ODDS * self._share_without_af > (AF_ENDS if self.rhythm == "af" else AF_BEGINS):
            self.rhythm = "af"
        elif step_share(intervals) > (IRREGULAR_ENDS if self.rhythm == "irregular" else IRREGULAR_BEGINS):
            self.rhythm = "irregular"
        else:
            self.rhythm = None
        self._share_without_af += ((self.rhythm != "af") - self._share_without_af) / HISTORY_REVIEWS
        return True

    def forget(self) -> None:
        self.rhythm, self.forget_at_s, self._odds = None, math.inf, FIRST_LOG_ODDS


def _bounded(log_odds: float) -> float:
    return min(max(log_odds, -SUREST_LOG_ODDS), SUREST_LOG_ODDS)
