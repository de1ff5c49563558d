"""Gathers the evidence of fibrillation and of ventricular runs. Every threshold on the waveform is in log odds."""

import math
from collections import deque

from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.fibrillation import QUICK_LOOK_S, RULED_OUT, SHORTEST_PERIOD_S, SUSPECT, WINDOW_S, WaveformJudge
from ecgd.analysis.findings import BEATS, SILENCE, VENTRICULAR, Findings
from ecgd.analysis.findings.ventricular import (
    REPORTING_DELAY_S,
    SURE_CONFIDENCE,
    Run,
    SustainedRun,
    VentricularFindings,
    conducted,
)
from ecgd.analysis.marching import MarchingQrs
from ecgd.analysis.part import Part
from ecgd.messages.signal import Rhythm

VF_BIAS = 1.0
VF_EVIDENCE = 4.0
# While VT is sounding there is no hurry, and a few seconds of flutter should not sound again as VF.
VF_AFTER_VT_PACE = 0.5
SUSTAINED_BIAS = 1.5
SUSTAINED_EVIDENCE = 2.0
# Where hardly a beat is conducted either, a waveform that stays in doubt is more likely an arrest than artefact.
DOUBTFUL_BIAS = -1.5
DOUBTFUL_EVIDENCE = 5.0
CONDUCTED_SHARE = 0.25
LOOK_ALIKE_ODDS = 0.0

# So many unusual beats in a row are worth a look at the waveform at once.
SUSPECT_BEATS = 5
# The network sees a run best when the window holds all of it.
CONFIRM_WITHIN_S = 2.0
# The silences in which it matters whether a beat is on its way.
SHORTEST_STANDSTILL_S, LONGEST_STANDSTILL_S = 3.0, 11.0
# A run goes on across a gap in the samples, unless no beat has come for so long.
BROKEN_RUN_S = 2.0
# A normal beat this narrow ends a run even if it is not of the usual shape, as among fusion beats.
SURELY_CONDUCTED_MS = 80.0
KEPT_BEATS = 24
KNOWN_BEATS = 6

# So many narrow, usual beats in a row, at no more than 150 bpm, leave nothing to ask of the waveform for a while.
PLAIN_BEATS = 3
NARROW_MS = 125.0
PLAIN_RR_MS = 400.0
PLAIN_FOR_S = 1.7
# With no usual beat for so long, a calm lead proves nothing: it may hold pacing spikes, or a popping electrode.
USUAL_OVERDUE_S = 2.5
# With so many unusual beats in the window, the usual ones are sought among them.
UNUSUAL_BEATS = 3
KEPT_VERDICTS = 6


class Evidence:
    """Sums log odds over time, so that a clear verdict is believed soon and a doubtful one late."""

    def __init__(self, bias: float, enough: float) -> None:
        self.since_s = 0.0
        self._bias = bias
        self._enough = enough
        self._sum = 0.0

    def add(self, now_s: float, odds: float, for_s: float) -> bool:
        if self._sum == 0:
            if odds <= self._bias:
                return False
            self.since_s = max(now_s - WINDOW_S, 0.0)
        self._sum = min(max(self._sum + (odds - self._bias) * for_s, 0.0), self._enough)
        return self._sum == self._enough


class VentricularWatch(Part):
    title = "ventricular rhythms"
    reads = BEATS | SILENCE

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._judge = WaveformJudge(stream)
        self._fibrillation = Evidence(VF_BIAS, VF_EVIDENCE)
        self._sustained = Evidence(SUSTAINED_BIAS, SUSTAINED_EVIDENCE)
        self._doubtful = Evidence(DOUBTFUL_BIAS, DOUBTFUL_EVIDENCE)
        self._run: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self._suspects: deque[tuple[list[Beat], float]] = deque(maxlen=KEPT_BEATS)
        """Runs, each with the time until which the waveform may bear it out."""
        self._verdicts: deque[tuple[float, float]] = deque(maxlen=KEPT_VERDICTS)
        self._usual_times_s: deque[float] = deque(maxlen=KEPT_BEATS)
        self._usual_s = -math.inf
        self._plain_beats = 0
        self._recent: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self._marching = MarchingQrs(stream)
        found.ventricular = VentricularFindings()
        found.news |= VENTRICULAR

    def update(self, found: Findings) -> None:
        now_s, judge, silence = found.now_s, self._judge, found.silence
        for interval in found.intervals:
            self._add(found, interval.beat)
            if found.declared == "asystole" and interval.beat.label in "VQ" and interval.beat.width_ms:
                interval.compression = judge.never_rests()
        if now_s >= judge.due_s:
            if self._is_plain(found):
                judge.skip()
            else:
                found.ventricular = self._look(now_s, found.declared)
                found.news |= VENTRICULAR
        if silence.signal_lost:
            judge.restart()
        self.due_s = judge.due_s
        if (silent_s := now_s - silence.since_s) < LONGEST_STANDSTILL_S:
            self.due_s = min(judge.due_s, silence.since_s + SHORTEST_STANDSTILL_S)
            if silent_s >= SHORTEST_STANDSTILL_S:
                found.ventricular.deflection_mv = judge.height_mv(REPORTING_DELAY_S)

    def _is_plain(self, found: Findings) -> bool:
        return (
            self._plain_beats >= PLAIN_BEATS
            and found.now_s - self._usual_s < PLAIN_FOR_S
            and found.ventricular.run_odds <= SUSPECT
            and not (self._suspects or self._marching.seen or found.declared)
        )

    def _add(self, found: Findings, beat: Beat) -> None:
        run, sure = self._run, beat.confidence > SURE_CONFIDENCE
        self._recent.append(beat)
        narrow = sure and beat.dominant and beat.label != "P" and (beat.width_ms or math.inf) < NARROW_MS
        self._plain_beats = self._plain_beats + 1 if narrow and (beat.rr_ms or 0) > PLAIN_RR_MS else 0
        self._marching.add(beat, narrow_and_usual=narrow)
        if run and beat.r_t - run[-1].r_t > BROKEN_RUN_S:
            run.clear()
        # A spike also falls before some of the waves of fibrillation, but those have no shape that repeats.
        if beat.dominant or (beat.label == "P" and beat.streak > 1):
            if sure:
                self._usual_s = beat.r_t
                self._usual_times_s.append(beat.r_t)
            run.clear()
            return
        if sure and beat.label == "N" and (beat.width_ms or math.inf) < SURELY_CONDUCTED_MS:
            self._usual_times_s.append(beat.r_t)
            run.clear()
            return
        run.append(beat)
        last = list(run)[-SUSPECT_BEATS:]
        counted = len(last) == SUSPECT_BEATS and sum(map(conducted, last)) <= SUSPECT_BEATS // 2
        if counted or beat.label == "V":
            self._suspects.append((list(run), found.now_s + CONFIRM_WITHIN_S))
        if counted and beat.label == "V" and found.declared not in ("vt", "vf"):
            self._judge.due_s = found.now_s

    def _look(self, now_s: float, declared: Rhythm | None) -> VentricularFindings:
        judge, suspects, marching = self._judge, self._suspects, self._marching
        while suspects and suspects[0][1] < now_s:
            suspects.popleft()
        for_s = min(now_s - judge.looked_s, QUICK_LOOK_S)
        judge.look(insist=bool(suspects) or now_s - self._usual_s > USUAL_OVERDUE_S)
        lately, unusual_beats = self._beats_since(now_s - WINDOW_S)
        if marching.seen or judge.run > LOOK_ALIKE_ODDS or unusual_beats >= UNUSUAL_BEATS:
            marching.look(self._recent, like_a_run=judge.run > SUSPECT)
        if marching.seen:
            judge.overrule()
        self._verdicts.append((now_s, judge.run))

        seen = VentricularFindings(judge.fibrillation, judge.run)
        if self._fibrillation.add(now_s, judge.fibrillation, for_s * (VF_AFTER_VT_PACE if declared == "vt" else 1)):
            seen.vf_since_s = self._fibrillation.since_s
        unconducted = now_s - self._usual_s > WINDOW_S and sum(map(conducted, lately)) <= CONDUCTED_SHARE * len(lately)
        doubtful = self._doubtful.add(now_s, judge.run if unconducted and declared != "asystole" else RULED_OUT, for_s)
        if self._sustained.add(now_s, judge.run, for_s) or doubtful:
            seen.sustained = self._sustained_run(now_s, (self._doubtful if doubtful else self._sustained).since_s)
        if marching.seen:
            seen.false_beats = marching.false_beats
        elif suspects:
            seen.runs = [Run(beats, self._odds_since(beats[-1].r_t), self._is_new(beats)) for beats, _ in suspects]
            if judge.run > LOOK_ALIKE_ODDS:
                seen.look_alike_times_s = self._look_alike_times_s(now_s, suspects[-1][0])
        return seen

    def _beats_since(self, since_s: float) -> tuple[list[Beat], int]:
        """Newest first, and how many of them are not the usual ones."""
        beats, unusual = [], 0
        for beat in reversed(self._recent):
            if beat.r_t <= since_s:
                break
            beats.append(beat)
            unusual += not beat.dominant
        return beats, unusual

    def _is_new(self, run: list[Beat]) -> bool:
        return len(self._usual_times_s) >= KNOWN_BEATS and not run[-1].usual_shape

    def _odds_since(self, since_s: float) -> float:
        """A beat may be reported well after the waveform showed it."""
        return max((odds for t, odds in self._verdicts if t >= since_s), default=self._judge.run)

    def _look_alike_times_s(self, now_s: float, run: list[Beat]) -> list[float]:
        """The detector misses some broad beats, so more are sought in the waveform, between the usual beats."""
        beats = [beat for beat in run if beat.r_t > now_s - WINDOW_S and beat.label == "V"]
        if not beats:
            return []
        model_s = beats[-1].r_t
        start_s = max([now_s - WINDOW_S, *(t + SHORTEST_PERIOD_S for t in self._usual_times_s if t < model_s)])
        stop_s = min([now_s, *(t - SHORTEST_PERIOD_S for t in self._usual_times_s if t > model_s)])
        times_s = self._judge.look_alikes_s(model_s, start_s, stop_s)
        for beat in beats:
            if all(abs(beat.r_t - t) > SHORTEST_PERIOD_S for t in times_s):
                times_s.append(beat.r_t)
        return sorted(times_s)

    def _sustained_run(self, now_s: float, since_s: float) -> SustainedRun | None:
        onset_s = max(since_s, self._usual_s)
        if now_s - onset_s < WINDOW_S:
            return None
        return SustainedRun(onset_s, self._judge.period_s(now_s - WINDOW_S, now_s), self._usual_s)
