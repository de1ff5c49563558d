"""Where the usual beat starts. It is only the commonest shape, and monitoring may have begun in a ventricular rhythm.

With no other shape to compare, its form alone does not tell a ventricular beat from bundle branch block. Nor does the
lack of a P wave, which may be small or lie in the T wave. So the two are added up, in log odds.
"""

from ecgd._core.templates import Description
from ecgd.analysis.findings.atrial import AtrialFindings
from ecgd.analysis.odds import log_odds

VENTRICULAR_BEGINS, VENTRICULAR_ENDS = -3.0, -6.0
"""Under even odds, as the network has learnt that the usual shape is seldom ventricular."""
CONDUCTED_ODDS = -8.0
"""Where the verdict starts, and the most that one beat counts against it."""
MOST_ATRIAL_ODDS = 2.5
"""Junctional beats have no P wave either."""
MEMORY_S = 2.0
"""Of the running verdict."""
LEAST_PROBABILITY = 1e-6
SHORTEST_RR_S = 0.46
"""Faster, any P wave lies in the T wave, and the network has itself learnt to take a broad rhythm for VT."""
PROVING_BEATS = 60
PLAIN_PROBABILITY = 0.05
"""A beat of no ventricular form that is less likely than this to be one is conducted, with or without a P wave."""


class UsualOrigin:
    def __init__(self) -> None:
        self.atrial = AtrialFindings()
        """The latest verdict on the atria."""
        self.restart()

    def restart(self) -> None:
        self.ventricular = False
        self._odds, self._conducted_beats, self._slot = CONDUCTED_ODDS, 0, -1

    @property
    def proven(self) -> bool:
        """Whether the shape has been conducted or paced for so long that the question is closed."""
        return self._conducted_beats >= PROVING_BEATS

    def add(self, beat: Description, rr_s: float, probability: float, *, paced: bool, pacemaker: bool) -> None:
        """A beat of the usual shape, with the network's probability that it is ventricular."""
        if beat.usual_slot != self._slot:
            # One ventricular shape that takes over from another does not end the rhythm.
            if not (self.ventricular and beat.ventricular_share > 0.5):
                self.restart()
            self._slot = beat.usual_slot
        led = paced or self.atrial.leading
        suspect = self.ventricular or beat.ventricular_form
        conducted = probability < 0.5 if led else probability < PLAIN_PROBABILITY and not suspect
        self._conducted_beats = max(self._conducted_beats + (1 if conducted else -1), 0)
        if led or not suspect or not (self.ventricular or self._may_begin(rr_s, pacemaker=pacemaker)):
            odds = CONDUCTED_ODDS
        elif self.atrial.unled_odds is None:
            return
        else:
            shape_odds = log_odds(probability, LEAST_PROBABILITY)
            odds = max(shape_odds + min(self.atrial.unled_odds, MOST_ATRIAL_ODDS), CONDUCTED_ODDS)
        self._odds += rr_s / (rr_s + MEMORY_S) * (odds - self._odds)
        self.ventricular = self._odds > (VENTRICULAR_ENDS if self.ventricular else VENTRICULAR_BEGINS)

    def _may_begin(self, rr_s: float, *, pacemaker: bool) -> bool:
        return self.atrial.regular and self.atrial.rhythm != "sinus" and rr_s > SHORTEST_RR_S and not pacemaker
