"""`ventricular_rhythm`."""

from collections import deque

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import BEATS, NOISE, SILENCE, Findings
from ecgd.config.limits import Limits

RUN_BEATS = 6
# A run over the rate of VT has this many beats in which to become `vt`, before it is reported here.
FAST_RUN_BEATS = 14
ENDING_BEATS = 3


class VentricularRhythm(Condition):
    reads = BEATS | NOISE | SILENCE
    after = ("asystole", "vf", "vt")

    def __init__(self) -> None:
        self._recent: deque[Beat] = deque(maxlen=RUN_BEATS)
        self._in_a_row = 0
        self._start_s = 0.0

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        for beat in found.beats if found.news & BEATS else ():
            if beat.label == "V" or (self._recent and beat.label != "Q"):
                self._add(beat, limits)
        if self._recent and (
            found.noise.unreadable or found.silence.signal_lost or any(name in standing for name in self.after)
        ):
            self.end()
        return self.cause

    def end(self) -> None:
        self._recent.clear()
        self._in_a_row, self.cause = 0, None

    def _add(self, beat: Beat, limits: Limits) -> None:
        recent = self._recent
        recent.append(beat)
        if beat.label != "V":
            self._in_a_row = 0
            if sum(other.label != "V" for other in recent) >= ENDING_BEATS:
                self.end()
            return
        self._in_a_row += 1
        if self._in_a_row == 1:
            self._start_s = beat.r_t
        if self.cause is None and self._in_a_row >= RUN_BEATS:
            rate_bpm = round(60 * (RUN_BEATS - 1) / (beat.r_t - recent[0].r_t))
            if rate_bpm <= limits.vt_bpm or self._in_a_row >= FAST_RUN_BEATS:
                self.cause = Cause(self._start_s, text=f"Ventricular rhythm at {rate_bpm} bpm")


ALARMS = [
    Definition(
        name="ventricular_rhythm",
        rank=190,
        priority="medium",
        text="Ventricular rhythm",
        condition=VentricularRhythm,
        covers=("pvc_rate", "bigeminy", "couplet"),
        rhythm="ventricular",
        help=Help(
            f"{RUN_BEATS} ventricular beats in a row at `vt_bpm` or less, "
            f"or {FAST_RUN_BEATS} faster ones that did not raise `vt`",
            "At that beat",
            f"When {ENDING_BEATS} of the last {RUN_BEATS} beats are not ventricular",
            "See the patient, check the pulse and blood pressure; if these are the usual beats, send `relearn`",
        ),
    )
]
