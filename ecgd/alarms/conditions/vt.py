"""`vt`. Every threshold on the waveform's verdicts is in log odds."""

import math
from collections.abc import Sequence

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import SILENCE, VENTRICULAR, Findings
from ecgd.analysis.findings.ventricular import VentricularFindings, conducted
from ecgd.config.limits import Limits

# The less the labels say for a run, the more the waveform must. The first is needed where every beat is labelled V,
# and any other beat adds its share of the second or the third.
LABELLED_ODDS = -4.0
UNKNOWN_BEATS_ODDS = 7.0
CONDUCTED_BEATS_ODDS = 15.0
# So many ventricular beats in a row, all readable, need no second opinion.
CERTAIN_BEATS = 10
# The network has learnt that fewer beats than this are no run.
NETWORK_RUN_BEATS = 5
# Faster than this, narrow complexes run together and their labels say little.
LABELS_HOLD_TO_BPM = 180
UNCOUNTED_ODDS = 0.0
UNREADABLE_ODDS = 2.0
# The pause after a run, and the time until the next beat is reported.
RUN_MARGIN_S = 2.0
HOLD_S = 5.0


class Tachycardia(Condition):
    reads = VENTRICULAR | SILENCE
    _until_s = -math.inf

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & VENTRICULAR:
            seen, cause = found.ventricular, None
            if seen.runs and (not found.noise.unreadable or seen.run_odds > UNREADABLE_ODDS):
                cause = _counted_run(seen, limits) or _uncounted_run(seen.look_alike_times_s, limits)
            if cause := cause or _sustained_run(found, limits):
                self.cause, self._until_s = self.cause or cause, found.now_s + HOLD_S
            elif found.now_s > self._until_s:
                self.cause = None
        if found.silence.signal_lost:
            self.cause = None
        return self.cause


def _counted_run(seen: VentricularFindings, limits: Limits) -> Cause | None:
    for run in seen.runs:
        times_s = [beat.r_t for beat in run.beats[-limits.vt_beats :]]
        if (cause := _fast_run(times_s, limits)) and run.odds > _odds_needed(run.beats, _rate_bpm(times_s), limits):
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


def _odds_needed(run: Sequence[Beat], rate_bpm: float, limits: Limits) -> float:
    last = run[-limits.vt_beats :]
    others = [CONDUCTED_BEATS_ODDS if conducted(beat) else UNKNOWN_BEATS_ODDS for beat in last if beat.label != "V"]
    needed = LABELLED_ODDS + sum(others) / len(last)
    if not others and limits.vt_beats < NETWORK_RUN_BEATS:
        return -math.inf
    if rate_bpm > LABELS_HOLD_TO_BPM:
        return max(needed, UNCOUNTED_ODDS)
    certain = sum(beat.label == "V" and beat.good_leads != 0 for beat in run[-CERTAIN_BEATS:]) == CERTAIN_BEATS
    return -math.inf if certain else needed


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
            "At about that beat, once the waveform bears it out",
            f"{HOLD_S:g} s after the run",
            "Go at once, with a defibrillator; check the pulse",
        ),
    )
]
