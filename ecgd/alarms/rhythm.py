"""Brings together the conditions of the life-threatening alarms, the rate alarms, `pause` and `noise`."""

import math
from typing import Literal

from ecgd._core.stream import TICKS_PER_S, Stream
from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.delay import Delay
from ecgd.alarms.limits import Limits
from ecgd.alarms.rate import RateConditions
from ecgd.alarms.ventricular import VentricularConditions
from ecgd.analysis.beat import Beat
from ecgd.analysis.fibrillation import SUSPECT, WaveformJudge

TICK_S = 1 / TICKS_PER_S
# A beat may be on its way for this long after its R peak, if the waveform has such a deflection at all.
REPORTING_DELAY_S = 0.8
DEFLECTION_MV = 0.17
# With no beats there is an arrest either way, so these log odds only choose its name.
ARREST_VF_ODDS = 1.0
PAUSE_HOLD_S = 10.0
# A shorter loss of all leads ends no alarm, and only stops the clock of asystole.
BLIND_S = 1.0

NOISE_CONFIRM_S = 4.0
NOISE_CLEAR_S = 4.0
# Noise prevents nothing while the detector keeps finding beats of which it is sure.
MOST_DOUBT = 0.12
DOUBT_SMOOTHING = 0.25
BEAT_OVERDUE_S = 2.0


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
        self._noise = Delay(causes, "noise", NOISE_CONFIRM_S, NOISE_CLEAR_S)
        self._last_beat_s = self._silent_since_s = stream.now_s
        self._blind_s = 0.0
        self._doubt = 0.0
        self._obscured_s = self._pause_until_s = -math.inf

    def tick(self, beats: list[Beat], hr_bpm: float | None, limits: Limits) -> None:
        stream, causes = self._stream, self._causes
        now_s = stream.now_s
        for beat in beats:
            self._add(now_s, beat, hr_bpm, limits)
        if now_s >= self._judge.due_s:
            self._ventricular.look(now_s, limits)
            if "vf" in causes:
                causes.pop("asystole", None)
            if now_s > self._pause_until_s:
                causes.pop("pause", None)

        if stream.watching_since_s > now_s:
            self._see_nothing(now_s)
        else:
            self._blind_s = 0.0
            if now_s - self._silent_since_s > limits.asystole_s:
                self._arrest(now_s, self._silent_since_s, limits)

        if not stream.good_leads and stream.noisy_leads:
            self._weigh_noise(now_s)
        elif not self._noise.idle:
            self._noise.absent(TICK_S)
        if causes or self.rhythm or self.unreadable:
            self.unreadable = "noise" in causes
            self.rhythm = (
                "asystole" if "asystole" in causes else "vf" if "vf" in causes else "vt" if "vt" in causes else None
            )
            if self.unreadable or self.rhythm == "vf":
                self._rates.end()

    def _add(self, now_s: float, beat: Beat, hr_bpm: float | None, limits: Limits) -> None:
        causes = self._causes
        before_s, self._last_beat_s = self._last_beat_s, beat.r_t
        self._silent_since_s = max(self._silent_since_s, beat.r_t)
        self._doubt += DOUBT_SMOOTHING * (1 - beat.confidence - self._doubt)
        self._ventricular.add(now_s, beat, limits)
        rr_s = 0.0 if beat.rr_ms is None else round(beat.rr_ms / 1000, 2)
        if rr_s > limits.pause_s and "vf" not in causes and "asystole" not in causes:
            self._long_interval(now_s, beat.r_t - rr_s, rr_s, limits)
        if rr_s > limits.asystole_s:
            return
        # One beat does not end a standstill, and neither does what was found in noise.
        if "asystole" in causes and max(self._obscured_s, beat.r_t - limits.asystole_s) < before_s:
            del causes["asystole"]
        if not self.unreadable:
            self._rates.add(now_s, beat, hr_bpm, limits)

    def _long_interval(self, now_s: float, start_s: float, rr_s: float, limits: Limits) -> None:
        if self._obscured_s > start_s:
            self._noise.present(now_s, min(NOISE_CONFIRM_S, now_s))
        elif rr_s > limits.asystole_s:
            self._raise_asystole(start_s, limits)
        else:
            self._pause_until_s = now_s + PAUSE_HOLD_S
            self._causes.setdefault("pause", Cause(start_s, rr_s, limits.pause_s))

    def _arrest(self, now_s: float, since_s: float, limits: Limits) -> None:
        """No beat has come for too long. One of vf, asystole and noise must say so."""
        stream, causes = self._stream, self._causes
        odds, overdue_s = self._judge.fibrillation, now_s - since_s - limits.asystole_s
        if "asystole" in causes or ("vf" in causes and odds > SUSPECT):
            return
        if odds > ARREST_VF_ODDS:
            self._ventricular.raise_vf(now_s, since_s)
        elif overdue_s < REPORTING_DELAY_S and self._judge.height_mv(REPORTING_DELAY_S) > DEFLECTION_MV:
            return
        elif stream.good_leads & ~stream.clipping_leads:
            self._raise_asystole(since_s, limits)
        elif "vf" not in causes and (stream.noisy_leads or stream.clipping_leads):
            self._noise.present(now_s, NOISE_CONFIRM_S)

    def _raise_asystole(self, onset_s: float, limits: Limits) -> None:
        self._causes["asystole"] = Cause(onset_s, limit=limits.asystole_s)
        self._ventricular.end()
        self._rates.end()

    def _weigh_noise(self, now_s: float) -> None:
        """No lead is clean."""
        if self._doubt > MOST_DOUBT or now_s - self._last_beat_s > BEAT_OVERDUE_S:
            self._obscured_s = now_s
            # Fibrillation and flutter look like noise to whatever expects beats.
            if "vf" not in self._causes and "vt" not in self._causes and self._judge.fibrillation < ARREST_VF_ODDS:
                self._noise.present(now_s, TICK_S)
                return
        self._noise.absent(TICK_S)

    def _see_nothing(self, now_s: float) -> None:
        self._blind_s += TICK_S
        self._silent_since_s += TICK_S
        if self._blind_s > BLIND_S:
            self._silent_since_s = now_s
            self._causes.pop("asystole", None)
            self._ventricular.end()
            self._rates.end()
