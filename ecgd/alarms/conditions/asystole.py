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
        if self.cause is None and found.leads.watching and _arrested(found, since_s, limits, standing):
            self.cause = Cause(since_s, limit=limits.asystole_s)
        self.due_s = math.inf if self.cause else since_s + limits.asystole_s
        return self.cause


def _arrested(found: Findings, since_s: float, limits: Limits, standing: Standing) -> bool:
    overdue_s, waveform = found.now_s - since_s - limits.asystole_s, found.ventricular
    return not (
        overdue_s <= 0
        or ("vf" in standing and waveform.vf_odds > RULED_OUT_ODDS)
        or ("vt" in standing and waveform.run_odds > RULED_OUT_ODDS)
        or (overdue_s < REPORTING_DELAY_S and waveform.deflection_mv > DEFLECTION_MV)
        or not found.leads.good & ~found.leads.clipping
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
