"""Tells atrial fibrillation from other irregular rhythms, by the scatter of RR together with the lack of P waves."""

import json
import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.atrial import run_network
from ecgd.analysis.atrial_evidence import Features

MODEL_PATH = Path(__file__).with_name("atrial_model.json")
MODEL_VERSION = 1

SUREST_LOG_ODDS = 6.0
"""No kind of evidence, and no single review, counts for more."""
SUREST_SCATTER_LOG_ODDS = 2.5
"""However irregular the beats are, plain P waves outweigh them."""
HOPELESS_LOG_ODDS = -6.0
"""Intervals this unlike fibrillation need no look at the P waves."""
NEW_SHARE = 0.4
"""The weight of each review in the running log-odds."""
FIRST_LOG_ODDS = -2.0
AF_BEGINS, AF_ENDS = 0.0, -1.5
IRREGULAR_BEGINS, IRREGULAR_ENDS = 0.125, 0.09
"""The median change from one interval to the next, as a fraction."""

FORGET_S = 30.0
"""A rhythm that could not be judged for this long is no longer claimed."""

AtrialRhythm = Literal["af", "irregular"]


class Model(NamedTuple):
    """Two small networks, and how their log-odds add up. tools/train/atrial.py makes it."""

    intervals: NDArray[np.float64]
    p_waves: NDArray[np.float64]
    blend: Sequence[float]
    """The weights of the intervals and of the P waves, and a bias."""

    def judge_intervals(self, features: Features) -> float:
        return min(_bounded(run_network(self.intervals, features)), SUREST_SCATTER_LOG_ODDS)

    def judge_p_waves(self, leads: Sequence[Features]) -> float:
        """A P wave may show in one lead alone, so the plainest lead counts as much as all of them together."""
        odds = [_bounded(run_network(self.p_waves, features)) for features in leads]
        return (min(odds) + sum(odds) / len(odds)) / 2

    def judge(self, interval_odds: float, p_wave_odds: float) -> float:
        return _bounded(self.blend[0] * interval_odds + self.blend[1] * p_wave_odds + self.blend[2])


@cache
def load_model() -> Model:
    stored = json.loads(MODEL_PATH.read_text())
    if stored["version"] != MODEL_VERSION:
        raise ValueError(f"{MODEL_PATH.name} is not of this version of ecgd: reinstall ecgd")
    return Model(np.array(stored["intervals"]), np.array(stored["p_waves"]), stored["blend"])


class AtrialJudge:
    """Follows the evidence from one review to the next, with hysteresis."""

    def __init__(self, model: Model) -> None:
        self.rhythm: AtrialRhythm | None = None
        self.forget_at_s = math.inf
        self._model = model
        self._odds = FIRST_LOG_ODDS

    def review(self, now_s: float, intervals: Features | None, p_waves: Callable[[], Sequence[Features]]) -> bool:
        """False where the evidence allows no verdict, and the last one stands."""
        if intervals is None:
            return False
        odds = self._model.judge_intervals(intervals)
        if odds > HOPELESS_LOG_ODDS:
            if not (leads := p_waves()):
                return False
            odds = self._model.judge(odds, self._model.judge_p_waves(leads))
        self._odds += NEW_SHARE * (odds - self._odds)
        self.forget_at_s = now_s + FORGET_S

        if self._odds > (AF_ENDS if self.rhythm == "af" else AF_BEGINS):
            self.rhythm = "af"
        elif math.exp(intervals[0]) > (IRREGULAR_ENDS if self.rhythm == "irregular" else IRREGULAR_BEGINS):
            self.rhythm = "irregular"
        else:
            self.rhythm = None
        return True

    def forget(self) -> None:
        self.rhythm, self.forget_at_s, self._odds = None, math.inf, FIRST_LOG_ODDS


def _bounded(log_odds: float) -> float:
    return min(max(log_odds, -SUREST_LOG_ODDS), SUREST_LOG_ODDS)
