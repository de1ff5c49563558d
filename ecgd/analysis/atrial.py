"""Finds what the atria are doing, from the intervals and from the waves between the beats. docs/rhythms.md."""

from functools import cache
from typing import Literal

import numpy as np

from ecgd import models
from ecgd._core.atrial import INTERVAL_INPUTS, LEAD_FEATURE_INPUTS, PROFILE_INPUTS, Evidence, Network
from ecgd._core.stream import Stream
from ecgd.analysis import odds
from ecgd.analysis.beat import Beat

INPUTS = (*INTERVAL_INPUTS, *PROFILE_INPUTS, *LEAD_FEATURE_INPUTS)
LAYERS = ("first", "second", "lead", "intervals", "head", "output")
ACTIVITIES = ("p_waves", "fibrillation", "flutter", "block", "none")
"""The network's outputs. `p_waves` is one before each beat, and `block` more P waves than beats."""

BEST_LEADS = ("II", "V1", "III", "I")
"""Where P waves and flutter waves are plainest."""
REVIEW_S = 2.5

NEW_SHARE = 0.3
"""The weight of a review in the running verdict."""
YOUNG_S, YOUNG_SHARE = 10.0, 0.55
"""A rhythm's first reviews weigh more, as each sees more beats than the one before."""
LEAST_PROBABILITY = 0.005
"""No single review counts for more."""
FIRST_LOG_ODDS, AF_BEGINS, AF_ENDS = -2.0, -0.3, -1.5
"""Of fibrillation or flutter."""
HISTORY_LOG_ODDS, HISTORY_S = 2.3, 120.0
"""In a patient whose last minutes were free of fibrillation, a doubtful stretch is likelier to be ectopy or noise."""
FIXED_BLOCK_STEP_SHARE, FIXED_BLOCK_LOG_ODDS = 0.04, 1.0
"""Fibrillation is never so regular. Flutter can be, but sinus tachycardia is far commoner and looks much like it."""
FEWEST_STEPS = 8
"""Among frequent ventricular beats, the few intervals that are left cannot begin fibrillation."""
FLUTTER_BEGINS, FLUTTER_ENDS = 0.75, 0.5
"""Flutter's share of the probability of either."""
NAME_BEGINS, NAME_ENDS = 0.6, 0.4
TWO_TO_ONE_BPM, SURE_BEGINS, SURE_ENDS = (135.0, 170.0), 0.96, 0.9
"""At these rates every second flutter wave may hide in the QRS or the T wave, and the other pass for a P wave."""
CALM_PROBABILITY = 0.95
LEAST_P_LIKENESS = 0.3
"""Whatever the network says, `sinus` needs a wave that is measurably the same before each beat."""
LOCKED_P_LIKENESS, CLEAR_OF_T_RR_S, LOCKED_FIBRILLATION_SHARE = 0.75, 0.55, 0.05
"""Fibrillatory waves are not in step with the beats. A wave that is, before steady beats and too late for the T wave,
leaves only this share of the odds of fibrillation."""
IRREGULAR_BEGINS, IRREGULAR_ENDS = 0.125, 0.09
"""The median change from one interval to the next, as a fraction."""
REGULAR_BEGINS, REGULAR_ENDS = 0.09, 0.12
"""Three quarters of the changes are smaller."""
SVT_BEGINS_BPM, SVT_ENDS_BPM = 130.0, 120.0
FOCUS_STEP_SHARE, FOCUS_STEPS = 0.07, 5
"""A ventricular focus keeps three quarters of its changes under this share, and so many show it."""
LEADING_PROBABILITY = 0.9
"""Of P waves or fibrillation. Flutter proves nothing: the T waves of a ventricular rhythm can pass for it."""

AtrialRhythm = Literal["sinus", "af", "flutter", "svt", "av_block", "irregular", "regular"]


@cache
def trained_network() -> Network:
    arrays = models.load("atrial", INPUTS)
    return Network(np.concatenate([arrays[layer].ravel() for layer in LAYERS]))


def gather_evidence(stream: Stream) -> Evidence:
    ranks = {lead: rank for rank, lead in enumerate(BEST_LEADS)}
    return Evidence(stream.analysis, sorted(range(len(stream.leads)), key=lambda k: ranks.get(stream.leads[k], 99)))


def may_be_conducted(beat: Beat) -> bool:
    """A beat that is only presumed ventricular is still searched for a P wave, which would clear it."""
    return beat.label not in "VP" or beat.presumed


def add_beat(evidence: Evidence, beat: Beat) -> bool:
    return evidence.add(beat.r_t, (beat.rr_ms or 0.0) / 1000, may_be_conducted(beat), beat.good_leads)


class AtrialJudge:
    """Follows the network's answers from one review to the next, with hysteresis."""

    def __init__(self, network: Network) -> None:
        self.rhythm: AtrialRhythm | None = None
        self.irregular = self.regular = self.leading = False
        self.unled_odds: float | None = None
        self._network = network
        self._share_without_af = 0.0
        self.restart()

    def restart(self) -> None:
        """The beats so far belong to another rhythm."""
        self._log_odds, self._flutter_share, self._p_waves, self._block = FIRST_LOG_ODDS, 0.5, 0.5, 0.0
        self._judged_s, self.calm = 0.0, False

    @property
    def young(self) -> bool:
        return self._judged_s < YOUNG_S

    def review(self, evidence: Evidence, for_s: float) -> bool:
        """False where the evidence allows no verdict."""
        timed = evidence.steps > 0
        p_waves, fibrillation, flutter, block, none = self._judge(evidence)
        either, in_af = fibrillation + flutter + LEAST_PROBABILITY, self.rhythm in ("af", "flutter")
        log_odds = odds.log_odds(fibrillation + flutter, LEAST_PROBABILITY)
        self.unled_odds = odds.log_odds(block + none, LEAST_PROBABILITY) if evidence.lead_count else None
        self.regular = evidence.steps >= FOCUS_STEPS and evidence.large_step_share < FOCUS_STEP_SHARE
        if not evidence.lead_count:
            # Where noise hides the atria, the scatter of the beats carries fibrillation on, but never begins it.
            if not timed or (log_odds > AF_ENDS and not in_af):
                return False
            p_waves = block = flutter = 0.0
        elif evidence.p_likeness < LEAST_P_LIKENESS:
            p_waves = 0.0
        self.leading = p_waves + fibrillation > LEADING_PROBABILITY
        if not in_af and evidence.steps < (1 if self.young else FEWEST_STEPS):
            log_odds = min(log_odds, self._log_odds)

        share = YOUNG_SHARE if self.young else NEW_SHARE
        self._log_odds += share * (log_odds - self._log_odds)
        self._flutter_share += share * either * (flutter / either - self._flutter_share)
        self._p_waves += share * (p_waves - self._p_waves)
        self._block += share * (block - self._block)
        self._judged_s += for_s

        doubt = HISTORY_LOG_ODDS * self._share_without_af + FIXED_BLOCK_LOG_ODDS * _fixed(evidence)
        in_af = self._log_odds - doubt > (AF_ENDS if in_af else AF_BEGINS)
        self._share_without_af += for_s / HISTORY_S * ((not in_af) - self._share_without_af)
        # A few intervals do not show that a rhythm is irregular as a rule.
        scattered = evidence.step_share > (IRREGULAR_ENDS if self.irregular else IRREGULAR_BEGINS)
        self.irregular = timed and scattered and not (in_af or self.young)
        self.rhythm = self._name(evidence, in_af)
        self.calm = timed and self.rhythm == "sinus" and self._p_waves > CALM_PROBABILITY
        return True

    def _judge(self, evidence: Evidence) -> list[float]:
        probabilities = self._network.judge(evidence)
        steady = evidence.steps >= FOCUS_STEPS and evidence.large_step_share < REGULAR_BEGINS
        if steady and evidence.p_likeness > LOCKED_P_LIKENESS and evidence.rr_s > CLEAR_OF_T_RR_S:
            probabilities[ACTIVITIES.index("fibrillation")] *= LOCKED_FIBRILLATION_SHARE
            total = sum(probabilities)
            return [probability / total for probability in probabilities]
        return probabilities

    def _name(self, evidence: Evidence, in_af: bool) -> AtrialRhythm | None:
        was = self.rhythm
        if in_af:
            flutter = self._flutter_share > (FLUTTER_ENDS if was == "flutter" else FLUTTER_BEGINS)
            return "flutter" if flutter or _fixed(evidence) else "af"
        if self._block > (NAME_ENDS if was == "av_block" else NAME_BEGINS):
            return "av_block"
        if self.irregular:
            return "irregular"
        begins, ends = NAME_BEGINS, NAME_ENDS
        if _fixed(evidence) and TWO_TO_ONE_BPM[0] < 60 / evidence.rr_s < TWO_TO_ONE_BPM[1]:
            begins, ends = SURE_BEGINS, SURE_ENDS
        if self._p_waves > (ends if was == "sinus" else begins):
            return "sinus"
        if not evidence.steps:
            return None
        if evidence.large_step_share > (REGULAR_ENDS if was in ("regular", "svt") else REGULAR_BEGINS):
            return "irregular"
        fast = 60 / evidence.rr_s > (SVT_ENDS_BPM if was == "svt" else SVT_BEGINS_BPM)
        return "svt" if fast and self._p_waves < NAME_ENDS else "regular"


def _fixed(evidence: Evidence) -> bool:
    return evidence.steps > 0 and evidence.large_step_share < FIXED_BLOCK_STEP_SHARE
