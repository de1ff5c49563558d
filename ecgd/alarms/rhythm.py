"""The conditions of `asystole` and `pause`, and their precedence with those of VF, VT, the rate and noise."""

import math
from typing import Literal

from ecgd._core.stream import TICK_S, Stream
from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.alarms.noise import SURE_CONFIDENCE, NoiseConditions
from ecgd.alarms.rate import RateConditions
from ecgd.alarms.ventricular import VentricularConditions
from ecgd.analysis.beat import Beat
from ecgd.analysis.fibrillation import SUSPECT, WaveformJudge

# A beat may be on its way for this long after its R peak, if the waveform has such a deflection at all.
REPORTING_DELAY_S = 0.8
DEFLECTION_MV = 0.17
# With no beats there is an arrest either way, so these log odds only choose its name.
ARREST_VF_ODDS = 1.5
VT_GOES_ON_ODDS = -1.0
PAUSE_HOLD_S = 10.0
# A shorter loss of all leads ends no alarm, and only stops the clock of asystole.
BLIND_S = 1.0


class RhythmConditions:
    """Keeps asystole, vf, vt, pause, noise and the rate alarms in `causes`."""

    def __init__(self, stream: Stream, causes: Causes) -> None:
        self.rhythm: Literal["asystole", "vf", "vt"] | None = None
        self.unreadable = False
        self._stream = stream
        self._causes = causes
        self._judge = WaveformJudge(stream)
        self._ventricular = VentricularConditions(self._judge, causes)
        self._rates = RateConditions(causes)
        self._noise = NoiseConditions(stream, causes)
        self._last_beat_s = self._silent_since_s = stream.now_s
        self._blind_s = 0.0
        self._pause_until_s = -math.inf

    def tick(self, beats: list[Beat], hr_bpm: float | None, limits: Limits) -> None:
        stream, causes, noise = self._stream, self._causes, self._noise
        now_s = stream.now_s
        for beat in beats:
            self._add(now_s, beat, hr_bpm, limits)
        if now_s >= self._judge.due_s:
            self._ventricular.look(now_s, limits, unreadable=self.unreadable)
            if "vf" in causes or "vt" in causes:
                causes.pop("asystole", None)
            if now_s > self._pause_until_s:
                causes.pop("pause", None)

        if stream.watching_since_s > now_s:
            self._see_nothing(now_s)
        else:
            self._blind_s = 0.0
            if now_s - self._silent_since_s > limits.asystole_s:
                self._arrest(now_s, self._silent_since_s, limits)

        if stream.noisy_leads or not noise.idle:
            noise.tick(ventricular=self.rhythm in ("vf", "vt"))
            self.unreadable = noise.unreadable
        if causes or self.rhythm:
            self.rhythm = (
                "asystole" if "asystole" in causes else "vf" if "vf" in causes else "vt" if "vt" in causes else None
            )
            if self.unreadable or self.rhythm == "vf":
                self._rates.end()

    def _add(self, now_s: float, beat: Beat, hr_bpm: float | None, limits: Limits) -> None:
        causes, noise = self._causes, self._noise
        before_s, self._last_beat_s = self._last_beat_s, beat.r_t
        self._silent_since_s = max(self._silent_since_s, beat.r_t)
        noise.add(beat, limits.asystole_s, ventricular=self.rhythm in ("vf", "vt"))
        self._ventricular.add(now_s, beat, limits)
        rr_s = 0.0 if beat.rr_ms is None else round(beat.rr_ms / 1000, 2)
        if rr_s > limits.pause_s and "vf" not in causes and "asystole" not in causes:
            self._long_interval(now_s, before_s, rr_s, limits)
        if beat.r_t - before_s > limits.asystole_s or noise.unreadable:
            return
        # One beat does not end a standstill, and neither does what was found in noise.
        if noise.obscured_s < before_s:
            causes.pop("asystole", None)
        # The rate is judged on the beats that can be believed; where they are few, the others add up to `noise`.
        if noise.obscured_s < before_s or beat.confidence > SURE_CONFIDENCE:
            self._rates.add(now_s, beat, hr_bpm, limits)

    def _long_interval(self, now_s: float, start_s: float, rr_s: float, limits: Limits) -> None:
        if self._noise.obscured_s > start_s:
            self._noise.declare()
        elif rr_s > limits.asystole_s:
            # Where vt still stands, the waveform has shown that this interval was not empty.
            if "vt" not in self._causes:
                self._raise_asystole(start_s, limits)
        else:
            self._pause_until_s = now_s + PAUSE_HOLD_S
            self._causes.setdefault("pause", Cause(start_s, rr_s, limits.pause_s))

    def _arrest(self, now_s: float, since_s: float, limits: Limits) -> None:
        """No beat has come for too long. One of vf, vt, asystole and noise must say so."""
        stream, causes = self._stream, self._causes
        odds, overdue_s = self._judge.fibrillation, now_s - since_s - limits.asystole_s
        if "asystole" in causes or ("vf" in causes and odds > SUSPECT):
            return
        if odds > ARREST_VF_ODDS:
            self._ventricular.raise_vf(now_s, since_s)
            return
        if "vt" in causes and self._judge.run > VT_GOES_ON_ODDS:
            return
        if overdue_s < REPORTING_DELAY_S and self._judge.height_mv(REPORTING_DELAY_S) > DEFLECTION_MV:
            return
        if stream.good_leads & ~stream.clipping_leads:
            self._raise_asystole(since_s, limits)
        elif "vf" not in causes and (stream.noisy_leads or stream.clipping_leads):
            self._noise.declare()

    def _raise_asystole(self, onset_s: float, limits: Limits) -> None:
        self._causes["asystole"] = Cause(onset_s, limit=limits.asystole_s)
        self._ventricular.end()
        self._rates.end()

    def _see_nothing(self, now_s: float) -> None:
        self._blind_s += TICK_S
        self._silent_since_s += TICK_S
        if self._blind_s > BLIND_S:
            self._silent_since_s = now_s
            self._judge.restart()
            self._causes.pop("asystole", None)
            self._ventricular.end()
            self._rates.end()
