"""`asystole`. It needs only the times of beats; the waveform can at most give the arrest another name."""

import math

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.analysis.findings import BEATS, LEADS, SILENCE, VENTRICULAR, Findings
from ecgd.analysis.findings.ventricular import DEFLECTION_MV, REPORTING_DELAY_S, RULED_OUT_ODDS
from ecgd.config.limits import Limits


class Asystole(Condition):
    reads = BEATS | SILENCE | LEADS
    after = ("vf", "vt")
    _murky = False
    _cleared_s = -math.inf
    """When a lead came out of noise. Only the first time past the limit counts, so that it delays an alarm once."""

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        ventricular = "vf" in standing or "vt" in standing
        for interval in found.intervals:
            if interval.obscured or interval.compression:
                continue
            # Where vt still stands, the waveform has shown that this interval was not empty.
            if interval.is_longer_than(limits.asystole_s) and not ventricular:
                self.cause = self.cause or Cause(interval.start_s, limit=limits.asystole_s)
            # One beat does not end a standstill, and neither does what was found in noise.
            elif interval.beat.r_t - interval.start_s <= limits.asystole_s and not interval.unreadable:
                self.cause = None
        if found.silence.signal_lost or (ventricular and found.news & VENTRICULAR):
            self.cause = None
        since_s = found.noise.still_since_s or found.silence.since_s
        limit_s, leads = since_s + limits.asystole_s, found.leads
        was_murky, self._murky = self._murky, leads.watching and not leads.good & ~leads.clipping
        if was_murky and not self._murky and self._cleared_s < limit_s:
            self._cleared_s = found.now_s
        if self.cause is None and found.now_s > limit_s and self._arrested(found, limit_s, standing):
            self.cause = Cause(since_s, limit=limits.asystole_s)
        self.due_s = math.inf if self.cause else limit_s
        return self.cause

    def _arrested(self, found: Findings, limit_s: float, standing: Standing) -> bool:
        """A beat may be on its way at the limit, and so may the first one after noise that has outlasted the limit."""
        waited_s, waveform = found.now_s - max(limit_s, self._cleared_s), found.ventricular
        return found.leads.watching and not (
            self._murky
            or ("vf" in standing and waveform.vf_odds > RULED_OUT_ODDS)
            or ("vt" in standing and waveform.run_odds > RULED_OUT_ODDS)
            or (waited_s < REPORTING_DELAY_S and waveform.deflection_mv > DEFLECTION_MV)
        )


ALARMS = [
    Definition(
        name="asystole",
        rank=10,
        priority="high",
        text="Asystole",
        condition=Asystole,
        limits=(Limit("asystole_s", "The time without a beat that raises `asystole`.", 3.0, 10.0, 4.0, 4.0, 3.0),),
        covers=("extreme_brady", "pause", "hr_low", "missed_beat"),
        displaces=("vf", "vt", "extreme_brady", "extreme_tachy", "hr_low", "hr_high"),
        rhythm="asystole",
        help=Help(
            "No beat for `asystole_s`, with a lead on",
            "Within 1 s after that time",
            "With two beats less than `asystole_s` apart, or with `vf` or `vt`",
            "Go at once, check the pulse, start resuscitation",
        ),
    )
]
