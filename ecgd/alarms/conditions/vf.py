"""`vf`."""

import math

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.analysis.findings import SILENCE, VENTRICULAR, Findings
from ecgd.analysis.findings.ventricular import ARREST_VF_ODDS
from ecgd.config.limits import Limits

GOES_ON_ODDS = -1.0
HOLD_S = 8.0


class Fibrillation(Condition):
    reads = VENTRICULAR | SILENCE
    _until_s = -math.inf

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        now_s, waveform, silence = found.now_s, found.ventricular, found.silence
        if found.news & VENTRICULAR:
            if waveform.vf_since_s is not None:
                self._hold(now_s, waveform.vf_since_s)
            elif self.cause and waveform.vf_odds > GOES_ON_ODDS:
                self._until_s = now_s + HOLD_S
            elif now_s > self._until_s:
                self.cause = None
        self.due_s = math.inf
        if silence.signal_lost:
            self.cause = None
        elif not self.cause and waveform.vf_odds > ARREST_VF_ODDS and found.declared != "asystole":
            self.due_s = silence.since_s + limits.asystole_s
            if found.leads.watching and now_s - silence.since_s > limits.asystole_s:
                self._hold(now_s, silence.since_s)
        return self.cause

    def _hold(self, now_s: float, onset_s: float) -> None:
        self.cause, self._until_s = self.cause or Cause(onset_s), now_s + HOLD_S


ALARMS = [
    Definition(
        name="vf",
        rank=20,
        priority="high",
        text="Ventricular fibrillation",
        condition=Fibrillation,
        # Fibrillation has no beats, so whatever is counted in it, too many or too few, is the fibrillation itself.
        covers=(
            *("vt", "extreme_tachy", "nsvt", "hr_high", "pvc_rate", "couplet"),
            *("extreme_brady", "pause", "hr_low", "irregular"),
        ),
        rhythm="vf",
        help=Help(
            "A waveform of ventricular fibrillation or flutter",
            "After about 4 s",
            f"{HOLD_S:g} s after the waveform was last seen",
            "Go at once, with a defibrillator",
        ),
    )
]
