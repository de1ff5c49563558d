"""`vt`. Every threshold on the waveform's verdicts is in log odds."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import BEATS, SILENCE, VENTRICULAR, Findings
from ecgd.analysis.findings.ventricular import Run, VentricularFindings, conducted
from ecgd.config.limits import Limits

# The less the labels say for a run, the more the waveform must. The first is needed where every beat is labelled V,
# and any other beat adds its share of the second or the third.
LABELLED_ODDS = -4.0
UNKNOWN_BEATS_ODDS = 7.0
CONDUCTED_BEATS_ODDS = 30.0
# So many ventricular beats in a row, all readable, need no second opinion.
CERTAIN_BEATS = 10
# The network has learnt that fewer beats than this are no run.
NETWORK_RUN_BEATS = 5
# Faster than this, narrow complexes run together, and only a change of shape tells that they are ventricular.
LABELS_HOLD_TO_BPM = 180
UNCOUNTED_ODDS = 0.0
UNREADABLE_ODDS = 2.0
# The pause after a run, and the time until the next beat is reported.
RUN_MARGIN_S = 2.0
HOLD_S = 5.0
# VT is over only when so many beats show it: most of them are conducted, or they are this much slower than the limit.
ENDING_BEATS = 5
ENDING_RATE_SHARE = 0.95


class Tachycardia(Condition):
    reads = BEATS | VENTRICULAR | SILENCE

    def __init__(self) -> None:
        self._until_s = -math.inf
        self._recent: deque[Beat] = deque(maxlen=ENDING_BEATS)
        self._same_shape = False
        """Whether every beat since the cause began has had the shape of the one before."""

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if self.cause and found.news & BEATS:
            self._same_shape = self._same_shape and all(beat.streak > 1 for beat in found.beats)
            self._recent.extend(
                beat for beat in found.beats if beat.label != "Q" and (beat.good_leads or beat.dominant)
            )
        if found.news & VENTRICULAR:
            seen, cause = found.ventricular, None
            if seen.runs and (not found.noise.unreadable or seen.run_odds > UNREADABLE_ODDS):
                cause = _counted_run(seen, limits) or _uncounted_run(seen.look_alike_times_s, limits)
            if cause := cause or _sustained_run(found, limits):
                if self.cause is None:
                    self._recent.clear()
                    self._same_shape = True
                self.cause, self._until_s = self.cause or cause, found.now_s + HOLD_S
            elif self.cause and found.now_s > self._until_s and self._is_over(found, limits):
                self.cause = None
        if found.silence.signal_lost:
            self.cause = None
        return self.cause

    def _is_over(self, found: Findings, limits: Limits) -> bool:
        """The lack of further evidence ends nothing: the beats must show another rhythm."""
        recent, seen = self._recent, found.ventricular
        if len(recent) < 2 or found.noise.since_s is not None or seen.false_beats:
            return seen.false_beats
        # By the shortest but one, so that beats which the detector misses do not pass for a slower rhythm.
        intervals_s = sorted(after.r_t - before.r_t for before, after in pairwise(recent))
        slow = 60 / intervals_s[len(intervals_s) > 2] < ENDING_RATE_SHARE * limits.vt_bpm and seen.run_odds < 0
        # Where the signal began in VT, the labels get used to its shape. That is no change of rhythm.
        unchanged = self._same_shape and seen.run_odds > 0
        return slow or (not unchanged and 2 * sum(beat.label != "V" for beat in recent) > ENDING_BEATS)


def _counted_run(seen: VentricularFindings, limits: Limits) -> Cause | None:
    for run in seen.runs:
        times_s = [beat.r_t for beat in run.beats[-limits.vt_beats :]]
        if (cause := _fast_run(times_s, limits)) and run.odds > _odds_needed(run, _rate_bpm(times_s), limits):
            return cause
    return None


def _uncounted_run(times_s: Sequence[float], limits: Limits) -> Cause | None:
    runs = (_fast_run(times_s[first : first + limits.vt_beats], limits) for first in range(len(times_s)))
    return next(filter(None, runs), None)


def _sustained_run(found: Findings, limits: Limits) -> Cause | None:
    if (run := found.ventricular.sustained) is None:
        return None
    if run.period_s is None:
        return Cause(run.onset_s)
    long_enough = found.now_s - run.last_usual_beat_s >= limits.vt_beats * run.period_s + RUN_MARGIN_S
    return _if_fast(run.onset_s, 60 / run.period_s, limits) if long_enough else None


def _rate_bpm(times_s: Sequence[float]) -> float:
    return 60 * (len(times_s) - 1) / (times_s[-1] - times_s[0])


def _if_fast(onset_s: float, rate_bpm: float, limits: Limits) -> Cause | None:
    return Cause(onset_s, round(rate_bpm), limits.vt_bpm) if round(rate_bpm) > limits.vt_bpm else None


def _fast_run(times_s: Sequence[float], limits: Limits) -> Cause | None:
    return _if_fast(times_s[0], _rate_bpm(times_s), limits) if len(times_s) >= limits.vt_beats else None


def _odds_needed(run: Run, rate_bpm: float, limits: Limits) -> float:
    last = run.beats[-limits.vt_beats :]
    others = [CONDUCTED_BEATS_ODDS if conducted(beat) else UNKNOWN_BEATS_ODDS for beat in last if beat.label != "V"]
    needed = LABELLED_ODDS + sum(others) / len(last)
    if not others and limits.vt_beats < NETWORK_RUN_BEATS:
        return -math.inf
    certain = sum(beat.label == "V" and beat.good_leads != 0 for beat in run.beats[-CERTAIN_BEATS:]) == CERTAIN_BEATS
    if certain and (run.new_shape or rate_bpm <= LABELS_HOLD_TO_BPM):
        return -math.inf
    return max(needed, UNCOUNTED_ODDS) if rate_bpm > LABELS_HOLD_TO_BPM else needed


ALARMS = [
    Definition(
        name="vt",
        rank=30,
        priority="high",
        text="Ventricular tachycardia",
        condition=Tachycardia,
        limits=(
            Limit("vt_bpm", "The rate over which a ventricular run is `vt` or `nsvt`.", 80, 220, 100, 120, 150),
            Limit("vt_beats", "The ventricular beats in a row that make `vt`.", 3, 15, 5, 5, 5),
        ),
        covers=("extreme_tachy", "nsvt", "hr_high", "pvc_rate", "couplet"),
        rhythm="vt",
        help=Help(
            "`vt_beats` ventricular beats in a row over `vt_bpm`",
            "At about the last of them, once the waveform confirms the run",
            f"{HOLD_S:g} s after the run, once the beats are conducted or slow; or with `asystole`",
            "Go at once, with a defibrillator; check the pulse",
        ),
    )
]
