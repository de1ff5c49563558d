"""The alarms that count ventricular beats: short runs, couplets, bigeminy, trigeminy, R-on-T and their rate."""

import math
from collections.abc import Callable
from functools import partial

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Definition, Help, Limit, Standing
from ecgd.alarms.held import Held
from ecgd.analysis.findings import ECTOPY, Findings
from ecgd.analysis.findings.ventricular import EctopicRun
from ecgd.config.limits import Limits

HOLD_S = 30.0
NSVT_BEATS = 3
# In bigeminy from the start no plain rhythm has shown which shape is the usual one, nor has anyone seen the pulse.
FROM_START_S = 6.0
# At faster rates every premature beat is near the T wave.
R_ON_T_MIN_USUAL_RR_MS = 600.0
R_ON_T_COUPLING_SHARE = 1 / 3
# The T wave peaks about this long after R at 60 bpm, and moves with the square root of RR.
T_PEAK_MS = 320.0
# The rate alarm ends only when the count has stayed at or under this share of the limit for HOLD_S.
PVC_RELEASE_SHARE = 0.8


class ShortRun(Held):
    reads = ECTOPY
    after = ("vf", "vt")

    def __init__(self, judge: Callable[[EctopicRun, Limits], Cause | None], *, ends_with_vt: bool) -> None:
        self._judge = judge
        self._ends_with_vt = ends_with_vt

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if "vt" in standing or "vf" in standing:
            # A run was the start of this episode, and must not come back as news when it is over.
            if self._ends_with_vt:
                self.end()
        elif found.news & ECTOPY:
            for run in found.ectopy.runs:
                if cause := self._judge(run, limits):
                    self.hold(cause, found.now_s + HOLD_S)
        return self.expire(found.now_s)


def _describe(run: EctopicRun) -> str:
    return f"Run of {run.beats} ventricular beats at {run.rate_bpm} bpm"


def _nsvt(run: EctopicRun, limits: Limits) -> Cause | None:
    fast = run.beats >= NSVT_BEATS and run.rate_bpm is not None and run.rate_bpm > limits.vt_bpm
    return Cause(run.start_s, run.rate_bpm, limits.vt_bpm, _describe(run)) if fast else None


def _couplet(run: EctopicRun, limits: Limits) -> Cause | None:
    if run.beats >= NSVT_BEATS and not _nsvt(run, limits):
        # Too slow for tachycardia, but no less than a couplet.
        return Cause(run.start_s, text=_describe(run))
    return Cause(run.start_s) if run.couplet else None


def _r_on_t(run: EctopicRun, limits: Limits) -> Cause | None:
    if run.coupling_ms is None or run.usual_rr_ms is None or run.usual_rr_ms <= R_ON_T_MIN_USUAL_RR_MS:
        return None
    limit_ms = max(R_ON_T_COUPLING_SHARE * run.usual_rr_ms, T_PEAK_MS * math.sqrt(run.usual_rr_ms / 1000))
    return Cause(run.start_s, round(run.coupling_ms), round(limit_ms)) if run.coupling_ms < limit_ms else None


class Pattern(Held):
    reads = ECTOPY

    def __init__(self, name: str, *, sounds_from_start: bool = False) -> None:
        self._name = name
        self._sounds_from_start = sounds_from_start

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & ECTOPY and self._name in found.ectopy.patterns:
            onset_t = found.ectopy.patterns[self._name]
            from_start = onset_t - found.leads.watching_since_s < FROM_START_S
            self.hold(Cause(onset_t, sounds=self._sounds_from_start and from_start), found.now_s + HOLD_S)
        return self.expire(found.now_s)


class PvcRate(Held):
    reads = ECTOPY

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        count, limit = found.ectopy.per_min, limits.pvc_per_min
        if self.cause and self.cause.limit != limit:
            self.end()
        if count > limit:
            self.hold(Cause(found.ectopy.last_s, count, limit), math.inf)
        elif count > PVC_RELEASE_SHARE * limit:
            self.due_s = math.inf
        elif self.cause and self.due_s == math.inf:
            self.due_s = round(found.now_s - found.tick_s, 3) + HOLD_S
        return self.expire(found.now_s)


_AFTER_THE_LAST = f"{HOLD_S:g} s after the last occurrence"

ALARMS = [
    Definition(
        name="nsvt",
        rank=200,
        priority="medium",
        follows=("extreme_tachy",),
        worse_by=40,
        text="Non-sustained ventricular tachycardia",
        condition=partial(ShortRun, _nsvt, ends_with_vt=True),
        covers=("couplet",),
        help=Help(
            f"{NSVT_BEATS} or more ventricular beats in a row over `vt_bpm`, that did not raise `vt`",
            "When the run ends",
            _AFTER_THE_LAST,
            "See the patient; review electrolytes and drugs",
        ),
    ),
    Definition(
        name="r_on_t",
        rank=260,
        priority="medium",
        text="R-on-T ventricular beat",
        condition=partial(ShortRun, _r_on_t, ends_with_vt=False),
        help=Help(
            "At rates under 100 bpm, a ventricular beat before the T wave's peak or within a third of the usual RR",
            "At the next beat",
            _AFTER_THE_LAST,
            "See the patient and check QTc: such a beat can start VT or VF",
        ),
    ),
    Definition(
        name="bigeminy",
        rank=300,
        priority="medium",
        text="Ventricular bigeminy",
        condition=partial(Pattern, "bigeminy", sounds_from_start=True),
        audible=False,
        help=Help(
            "Every second beat is ventricular, 3 times over. It sounds if it is there when monitoring begins",
            "At the beat after",
            _AFTER_THE_LAST,
            "Count the pulse, which may be half the rate shown; review electrolytes",
        ),
    ),
    Definition(
        name="trigeminy",
        rank=310,
        priority="medium",
        audible=False,
        text="Ventricular trigeminy",
        condition=partial(Pattern, "trigeminy"),
        help=Help(
            "Every third beat is ventricular, 3 times over",
            "At the beat after",
            _AFTER_THE_LAST,
            "Review electrolytes and drugs",
        ),
    ),
    Definition(
        name="pvc_rate",
        rank=320,
        priority="medium",
        follows=("nsvt", "r_on_t"),
        worse_by=30,
        lasts=True,
        text="Frequent ventricular beats",
        condition=PvcRate,
        limits=(
            Limit("pvc_per_min", "The ventricular beats a minute over which `pvc_rate` is raised.", 1, 99, 10, 5, 5),
        ),
        help=Help(
            "More than `pvc_per_min` ventricular beats in the last minute",
            "At that beat",
            f"After {HOLD_S:g} s at or under {100 * PVC_RELEASE_SHARE:g} % of the limit",
            "Review electrolytes and drugs; if the patient's usual beats are counted, send `relearn`",
        ),
    ),
    Definition(
        name="couplet",
        rank=500,
        priority="low",
        audible=False,
        text="Ventricular couplet",
        condition=partial(ShortRun, _couplet, ends_with_vt=True),
        help=Help(
            "2 ventricular beats in a row, or a run too slow for `nsvt`",
            "When the run ends",
            _AFTER_THE_LAST,
            "Note it, and watch for longer runs",
        ),
    ),
]
