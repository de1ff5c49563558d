"""The conditions of the life-threatening and the rate alarms."""

from typing import Literal

from ecgd._core.stream import Stream
from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.alarms.rate import RateConditions
from ecgd.analysis.beat import Beat

REPORTING_DELAY_S = 0.5
PAUSE_HOLD_S = 5.0
VT_HOLD_S = 3.0


class RhythmConditions:
    """Keeps asystole, vf, vt, pause, noise and the rate alarms in `causes`."""

    def __init__(self, stream: Stream, causes: Causes) -> None:
        self.rhythm: Literal["asystole", "vf", "vt"] | None = None
        self.unreadable = False
        self._stream = stream
        self._causes = causes
        self._rates = RateConditions(causes)
        self._last_beat_s = -float("inf")
        self._run_s: list[float] = []
        self._pause_until_s = 0.0
        self._vt_until_s = 0.0

    def tick(self, beats: list[Beat], hr_bpm: float | None, limits: Limits) -> None:
        causes, now_s = self._causes, self._stream.now_s
        for beat in beats:
            self._last_beat_s = beat.r_t
            self._rates.add(now_s, beat, hr_bpm, limits)
            causes.pop("asystole", None)
            if beat.rr_ms is not None and beat.rr_ms > 1000 * limits.pause_s:
                self._pause_until_s = now_s + PAUSE_HOLD_S
                causes.setdefault("pause", Cause(beat.r_t - beat.rr_ms / 1000, beat.rr_ms / 1000, limits.pause_s))
            self._run_s = [*self._run_s[1 - limits.vt_beats :], beat.r_t] if beat.label == "V" else []
            if len(self._run_s) >= limits.vt_beats:
                rate_bpm = 60 * (len(self._run_s) - 1) / (beat.r_t - self._run_s[0])
                if rate_bpm > limits.vt_bpm:
                    self._vt_until_s = now_s + VT_HOLD_S
                    causes.setdefault("vt", Cause(self._run_s[0], round(rate_bpm), limits.vt_bpm))
        silent_since_s = max(self._last_beat_s, self._stream.watching_since_s)
        if now_s - silent_since_s > limits.asystole_s + REPORTING_DELAY_S and "asystole" not in causes:
            causes["asystole"] = Cause(silent_since_s, limit=limits.asystole_s)
        if now_s > self._pause_until_s:
            causes.pop("pause", None)
        if now_s > self._vt_until_s:
            causes.pop("vt", None)
        self.rhythm = "asystole" if "asystole" in causes else "vt" if "vt" in causes else None
