"""`vf`."""

import math

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.analysis.findings import BEATS, SILENCE, VENTRICULAR, Findings
from ecgd.analysis.findings.ventricular import ARREST_VF_ODDS, GOES_ON_ODDS, RULED_OUT_ODDS, SURE_CONFIDENCE
from ecgd.config.limits import Limits

HOLD_S = 8.0
# Fibrillation is over only when so many beats in a row have shown that the heart is organised again.
ORGANISED_BEATS = 3
# The detector loses the broad beats of VT now and then, so these must stay away longer to make it VF.
AFTER_VT_FACTOR = 2


class Fibrillation(Condition):
    reads = BEATS | VENTRICULAR | SILENCE
    _until_s = -math.inf
    _organised_beats = 0

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        now_s, waveform, silence = found.now_s, found.ventricular, found.silence
        for beat in found.beats if self.cause and found.news & BEATS else ():
            familiar = beat.dominant or beat.streak > 1 or waveform.vf_odds < RULED_OUT_ODDS
            self._organised_beats = self._organised_beats + 1 if familiar and beat.confidence > SURE_CONFIDENCE else 0
        if found.news & VENTRICULAR:
            if waveform.vf_since_s is not None:
                self._hold(now_s, waveform.vf_since_s)
            elif self.cause and waveform.vf_odds > GOES_ON_ODDS:
                self._hold(now_s, now_s)
            elif now_s > self._until_s and self._organised_beats >= ORGANISED_BEATS:
                self.cause = None
        self.due_s = math.inf
        if silence.signal_lost:
            self.cause = None
        elif not self.cause and waveform.vf_odds > ARREST_VF_ODDS and found.declared != "asystole":
            self.due_s = silence.since_s + limits.asystole_s * (AFTER_VT_FACTOR if found.declared == "vt" else 1)
            if found.leads.watching and now_s > self.due_s:
                self._hold(now_s, silence.since_s)
        return self.cause

    def _hold(self, now_s: float, onset_s: float) -> None:
        self.cause, self._until_s, self._organised_beats = self.cause or Cause(onset_s), now_s + HOLD_S, 0


_TOO_FEW_BEATS = ("extreme_brady", "pause", "hr_low", "irregular", "missed_beat")

ALARMS = [
    Definition(
        name="vf",
        rank=20,
        priority="high",
        text="Ventricular fibrillation",
        condition=Fibrillation,
        # Fibrillation has no beats, so whatever is counted in it, too many or too few, is the fibrillation itself.
        covers=("vt", "extreme_tachy", "nsvt", "hr_high", "pvc_rate", "couplet", *_TOO_FEW_BEATS),
        mimics=_TOO_FEW_BEATS,
        rhythm="vf",
        help=Help(
            "A waveform of ventricular fibrillation or flutter",
            "After about 4 s",
            f"{HOLD_S:g} s after the last such waveform, once {ORGANISED_BEATS} beats have come; or with `asystole`",
            "Go at once, with a defibrillator",
        ),
    )
]
