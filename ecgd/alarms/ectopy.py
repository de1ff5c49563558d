"""The alarms that count ventricular beats: short runs, couplets, bigeminy, trigeminy, R-on-T and their rate."""

import math
from collections import deque
from statistics import median

from ecgd._core.stream import Stream
from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.analysis.beat import Beat

# An event is over in a second or two. Its alarm stands this long after the last one, so that it can be read and so
# that events in quick succession make one alarm.
HOLD_S = 30.0
# A run that no beat follows for this long is over.
RUN_TIMEOUT_S = 2.5
NSVT_BEATS = 3
# Three cycles, each closed by a beat that is not ventricular: until then the last one could be the start of a run.
PATTERNS = {"bigeminy": "NV" * 3 + "N", "trigeminy": "NNV" * 3 + "N"}
LONGEST_PATTERN = max(map(len, PATTERNS.values()))
SYMBOLS = {"N": "N", "S": "N", "P": "N", "V": "V", "Q": "Q"}

# At faster rates every premature beat is near the T wave.
R_ON_T_MIN_USUAL_RR_MS = 600.0
R_ON_T_COUPLING_SHARE = 1 / 3
# The T wave peaks about this long after R at 60 bpm, and moves with the square root of RR.
T_PEAK_MS = 320.0
# A tall T wave taken for a beat leaves the rhythm undisturbed; a real premature beat is followed by a pause.
R_ON_T_PAUSE_SHARE = 1.25
USUAL_RR_BEATS = 8

PVC_WINDOW_S = 60.0
# The rate alarm ends only when the count has stayed at or under this share of the limit for HOLD_S.
PVC_RELEASE_SHARE = 0.8
PVC_FIRST_READING_S = 10.0


class EctopyConditions:
    """Raises nsvt, couplet, bigeminy, trigeminy, r_on_t and pvc_rate from labelled beats."""

    def __init__(self, causes: Causes) -> None:
        self.pvc_per_min: int | None = None
        self._causes = causes
        self._ends_s: dict[str, float] = {}
        self._symbols = ""
        self._times_s: deque[float] = deque(maxlen=LONGEST_PATTERN)
        self._usual_rr_ms: deque[float] = deque(maxlen=USUAL_RR_BEATS)
        self._pvc_times_s: deque[float] = deque()  # bounded by PVC_WINDOW_S
        self._run_beats = self._run_intervals = 0
        self._run_start_s = self._run_end_s = 0.0
        self._run_coupling_ms: float | None = None
        self._run_was_vt = False

    def tick(self, now_s: float, beats: list[Beat], limits: Limits, stream: Stream) -> None:
        causes = self._causes
        if "vt" in causes or "vf" in causes:
            self._run_was_vt = True
            # They were the start of this episode, and must not come back as news when it is over.
            for name in ("nsvt", "couplet"):
                self._ends_s.pop(name, None)
                causes.pop(name, None)
        elif not self._run_beats:
            self._run_was_vt = False
        # What is detected in fibrillation, or in noise that has its own alarm, is not beats.
        unreadable = "vf" in causes or "noise" in causes
        for beat in beats:
            self._add(now_s, beat, "Q" if unreadable else SYMBOLS[beat.label], limits)
        if self._run_beats and now_s - self._run_end_s > RUN_TIMEOUT_S:
            self._end_run(now_s, limits, None)
        self._count(now_s, limits.pvc_per_min)
        # A count of none says nothing until some signal has been watched.
        wait_s = 0.0 if self._pvc_times_s else PVC_FIRST_READING_S
        watched = now_s - stream.watching_since_s >= wait_s
        self.pvc_per_min = len(self._pvc_times_s) if watched and not unreadable else None
        if self._ends_s and now_s >= min(self._ends_s.values()):
            for name in [name for name, end_s in self._ends_s.items() if now_s >= end_s]:
                del self._ends_s[name]
                self._causes.pop(name, None)

    def _add(self, now_s: float, beat: Beat, symbol: str, limits: Limits) -> None:
        # One beat that cannot be read does not cut a run in two.
        if self._run_beats and (symbol == "N" or beat.rr_ms is None or self._symbols[-1] == symbol == "Q"):
            self._end_run(now_s, limits, beat if symbol == "N" else None)
        if beat.rr_ms is None:
            self._symbols = ""
        if symbol == "V":
            self._pvc_times_s.append(beat.r_t)
            if not self._run_beats:
                self._run_start_s, self._run_intervals = beat.r_t, 0
                self._run_coupling_ms = beat.rr_ms if self._symbols.endswith("N") else None
            else:
                self._run_intervals += 2 if self._symbols.endswith("Q") else 1
            self._run_beats += 1
            self._run_end_s = beat.r_t
        elif symbol == "N" and self._symbols.endswith("N") and beat.rr_ms is not None:
            self._usual_rr_ms.append(beat.rr_ms)
        self._symbols = (self._symbols + symbol)[-LONGEST_PATTERN:]
        self._times_s.append(beat.r_t)
        for name, pattern in PATTERNS.items():
            if self._symbols.endswith(pattern):
                self._hold(name, now_s, Cause(self._times_s[pattern.index("V") - len(pattern)]))

    def _end_run(self, now_s: float, limits: Limits, closing: Beat | None) -> None:
        """A run is judged when it is over, since until then it may become VT."""
        count, self._run_beats = self._run_beats, 0
        # While little is learnt, a few of a patient's own wide beats may be labelled V, though the shape never changed.
        if self._run_was_vt or (closing and closing.dominant and closing.streak > count + 1):
            return
        start_s = self._run_start_s
        if count >= NSVT_BEATS:
            rate_bpm = round(60 * self._run_intervals / (self._run_end_s - start_s))
            text = f"Run of {count} ventricular beats at {rate_bpm} bpm"
            if rate_bpm > limits.vt_bpm:
                self._hold("nsvt", now_s, Cause(start_s, rate_bpm, limits.vt_bpm, text))
            else:
                # Too slow for tachycardia, but no less than a couplet.
                self._hold("couplet", now_s, Cause(start_s, text=text))
        elif count == 2 and self._symbols.endswith("NVV"):
            self._hold("couplet", now_s, Cause(start_s))
        if self._run_coupling_ms is not None and len(self._usual_rr_ms) >= USUAL_RR_BEATS // 2:
            usual_ms = median(self._usual_rr_ms)
            limit_ms = max(R_ON_T_COUPLING_SHARE * usual_ms, T_PEAK_MS * math.sqrt(usual_ms / 1000))
            pause_ms = 1000 * ((closing.r_t if closing else now_s) - self._run_end_s)
            disturbed = self._symbols.endswith("V") and (count > 1 or pause_ms >= R_ON_T_PAUSE_SHARE * usual_ms)
            if usual_ms > R_ON_T_MIN_USUAL_RR_MS and self._run_coupling_ms < limit_ms and disturbed:
                self._hold("r_on_t", now_s, Cause(start_s, round(self._run_coupling_ms), round(limit_ms)))

    def _count(self, now_s: float, limit: int) -> None:
        times_s = self._pvc_times_s
        while times_s and times_s[0] <= now_s - PVC_WINDOW_S:
            times_s.popleft()
        count = len(times_s)
        if "pvc_rate" in self._ends_s:
            if count > PVC_RELEASE_SHARE * limit:
                self._ends_s["pvc_rate"] = now_s + HOLD_S
        elif count > limit:
            self._hold("pvc_rate", now_s, Cause(times_s[-1], count, limit))

    def _hold(self, name: str, now_s: float, cause: Cause) -> None:
        self._causes.setdefault(name, cause)
        self._ends_s[name] = now_s + HOLD_S
