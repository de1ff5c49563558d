"""Brings together the conditions of the life-threatening alarms, the rate alarms and `noise`."""

import math
from typing import Literal

from ecgd._core.stream import TICKS_PER_S, Stream
from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.delay import Delay
from ecgd.alarms.limits import Limits
from ecgd.alarms.rate import RateConditions
from ecgd.alarms.ventricular import VentricularConditions
from ecgd.analysis.beat import Beat

TICK_S = 1 / TICKS_PER_S
# How long after its R peak a beat may still be on its way.
REPORTING_DELAY_S = 0.35
PAUSE_HOLD_S = 10.0
NOISE_CONFIRM_S = 4.0
NOISE_CLEAR_S = 3.0
ARREST_VF_ODDS = 0.0


class RhythmConditions:
    """Keeps asystole, vf, vt, pause, noise and the rate alarms in `causes`."""

    def __init__(self, stream: Stream, causes: Causes) -> None:
        self.rhythm: Literal["asystole", "vf", "vt"] | None = None
        self.unreadable = False
        self._stream = stream
        self._causes = causes
        self._rates = RateConditions(causes)
        self._ventricular = VentricularConditions(stream, causes)
        self._noise = Delay(causes, "noise", NOISE_CONFIRM_S, NOISE_CLEAR_S)
        self._last_beat_s = stream.now_s
        self._pause_until_s = 0.0

    def tick(self, beats: list[Beat], hr_bpm: float | None, limits: Limits) -> None:
        stream, causes, ventricular = self._stream, self._causes, self._ventricular
        now_s = stream.now_s
        for beat in beats:
            self._add(now_s, beat, hr_bpm, limits)
        silent_since_s = max(self._last_beat_s, stream.watching_since_s)
        arrest = now_s - silent_since_s > limits.asystole_s + REPORTING_DELAY_S
        if now_s >= ventricular.judge.due_s:
            ventricular.look(now_s, limits)
        if arrest:
            self._rates.end()
            if ventricular.judge.fibrillation > ARREST_VF_ODDS:
                ventricular.raise_vf(now_s, silent_since_s)
                causes.pop("asystole", None)
            elif stream.good_leads and "asystole" not in causes:
                causes["asystole"] = Cause(silent_since_s, limit=limits.asystole_s)
                ventricular.end()
            elif "asystole" not in causes and "vf" not in causes:
                self._noise.present(now_s, NOISE_CONFIRM_S)
        if stream.watching_since_s == math.inf:
            causes.pop("asystole", None)
            ventricular.end()
            self._rates.end()
        if stream.noisy_leads and not stream.good_leads and "vf" not in causes and "vt" not in causes:
            self._noise.present(now_s, TICK_S)
        else:
            self._noise.absent(TICK_S)
        if now_s > self._pause_until_s:
            causes.pop("pause", None)
        self.unreadable = "noise" in causes
        self.rhythm = (
            "asystole" if "asystole" in causes else "vf" if "vf" in causes else "vt" if "vt" in causes else None
        )

    def _add(self, now_s: float, beat: Beat, hr_bpm: float | None, limits: Limits) -> None:
        causes = self._causes
        self._last_beat_s = beat.r_t
        self._ventricular.add(now_s, beat, limits)
        self._rates.add(now_s, beat, hr_bpm, limits)
        causes.pop("asystole", None)
        if beat.rr_ms is not None and beat.rr_ms > 1000 * limits.pause_s:
            self._pause_until_s = now_s + PAUSE_HOLD_S
            causes.setdefault("pause", Cause(beat.r_t - beat.rr_ms / 1000, beat.rr_ms / 1000, limits.pause_s))
