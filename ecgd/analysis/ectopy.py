"""Counts ventricular beats: their short runs, bigeminy, trigeminy and their rate."""

import math
from collections import deque
from statistics import median

from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import BEATS, DECLARED, ECTOPY, Findings
from ecgd.analysis.findings.ventricular import EctopicRun, EctopyFindings
from ecgd.analysis.part import Part

# A run that no beat follows for this long is over.
RUN_TIMEOUT_S = 2.5
# Three cycles, each closed by a beat that is not ventricular: until then the last one could be the start of a run.
PATTERNS = {"bigeminy": "NV" * 3 + "N", "trigeminy": "NNV" * 3 + "N"}
LONGEST_PATTERN = max(map(len, PATTERNS.values()))
SYMBOLS = {"N": "N", "S": "N", "P": "N", "V": "V", "Q": "Q"}
# A tall T wave taken for a beat leaves the rhythm undisturbed; a real premature beat is followed by a pause.
PAUSE_SHARE = 1.25
USUAL_RR_BEATS = 8
PVC_WINDOW_S = 60.0


class EctopyWatch(Part):
    title = "ectopy"
    reads = BEATS | DECLARED

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._symbols = ""
        self._times_s: deque[float] = deque(maxlen=LONGEST_PATTERN)
        self._usual_rr_ms: deque[float] = deque(maxlen=USUAL_RR_BEATS)
        self._pvc_times_s: deque[float] = deque()  # bounded by PVC_WINDOW_S
        self._run_beats = self._run_intervals = 0
        self._run_start_s = self._run_end_s = 0.0
        self._run_coupling_ms: float | None = None
        self._run_was_vt = False
        self._runs: list[EctopicRun] = []
        self._patterns: dict[str, float] = {}
        found.ectopy = EctopyFindings()
        found.news |= ECTOPY

    def update(self, found: Findings) -> None:
        now_s, times_s = found.now_s, self._pvc_times_s
        if found.declared in ("vt", "vf"):
            self._run_was_vt = True
        elif not self._run_beats:
            self._run_was_vt = False
        # What is detected in fibrillation or in noise is not beats.
        unreadable = found.declared == "vf" or found.noise.since_s is not None
        for beat in found.beats:
            self._add(now_s, beat, "Q" if unreadable else SYMBOLS[beat.label])
        if self._run_beats and now_s - self._run_end_s > RUN_TIMEOUT_S:
            self._end_run(now_s, None)
        while times_s and times_s[0] <= now_s - PVC_WINDOW_S:
            times_s.popleft()
        if self._runs or self._patterns or len(times_s) != found.ectopy.per_min:
            found.ectopy = EctopyFindings(self._runs, self._patterns, len(times_s), self._run_end_s)
            found.news |= ECTOPY
            self._runs, self._patterns = [], {}
        self.due_s = times_s[0] + PVC_WINDOW_S if times_s else math.inf
        if self._run_beats:
            self.due_s = min(self.due_s, self._run_end_s + RUN_TIMEOUT_S)

    def _add(self, now_s: float, beat: Beat, symbol: str) -> None:
        previous = self._symbols[-1:]
        # One beat that cannot be read does not cut a run in two.
        if self._run_beats and (symbol == "N" or beat.rr_ms is None or previous == symbol == "Q"):
            self._end_run(now_s, beat if symbol == "N" else None)
        if beat.rr_ms is None:
            self._symbols = previous = ""
        if symbol == "V":
            self._pvc_times_s.append(beat.r_t)
            if not self._run_beats:
                self._run_start_s, self._run_intervals = beat.r_t, 0
                self._run_coupling_ms = beat.rr_ms if previous == "N" else None
            else:
                self._run_intervals += 2 if previous == "Q" else 1
            self._run_beats += 1
            self._run_end_s = beat.r_t
        elif symbol == previous == "N" and beat.rr_ms is not None:
            self._usual_rr_ms.append(beat.rr_ms)
        self._symbols = (self._symbols + symbol)[-LONGEST_PATTERN:]
        self._times_s.append(beat.r_t)
        if symbol == "N" and previous == "V":
            for name, pattern in PATTERNS.items():
                if self._symbols.endswith(pattern):
                    self._patterns[name] = self._times_s[pattern.index("V") - len(pattern)]

    def _end_run(self, now_s: float, closing: Beat | None) -> None:
        """A run is reported when it is over, since until then it may become VT."""
        count, self._run_beats = self._run_beats, 0
        # While little is learnt, a few of a patient's own wide beats may be labelled V, though the shape never changed.
        if self._run_was_vt or (closing and closing.dominant and closing.streak > count + 1):
            return
        rate_bpm = round(60 * self._run_intervals / (self._run_end_s - self._run_start_s)) if count > 1 else None
        usual_ms = median(self._usual_rr_ms) if len(self._usual_rr_ms) >= USUAL_RR_BEATS // 2 else None
        pause_ms = 1000 * ((closing.r_t if closing else now_s) - self._run_end_s)
        disturbed = usual_ms and self._symbols.endswith("V") and (count > 1 or pause_ms >= PAUSE_SHARE * usual_ms)
        couplet = count == 2 and self._symbols.endswith("NVV")
        coupling_ms = self._run_coupling_ms if disturbed else None
        self._runs.append(EctopicRun(self._run_start_s, count, rate_bpm, couplet, coupling_ms, usual_ms))
