"""Tells when a bed in standby has a patient after all."""

from ecgd.analysis.findings import Findings
from ecgd.analysis.findings.ventricular import SURE_CONFIDENCE

RHYTHM_BEATS = 5
"""Handling the electrodes makes a few deflections, and seldom so many clean ones in a row."""
LONGEST_INTERVAL_S = 15.0
"""Long enough for the beats of a dying heart."""


class RhythmWatch:
    def __init__(self) -> None:
        self._beats = 0

    def has_appeared(self, found: Findings) -> bool:
        for interval in found.intervals:
            if interval.beat.r_t - interval.start_s > LONGEST_INTERVAL_S:
                self._beats = 0
            believed = not interval.obscured or interval.beat.confidence > SURE_CONFIDENCE
            self._beats = self._beats + 1 if believed else max(self._beats - 1, 0)
        return self._beats >= RHYTHM_BEATS or found.declared in ("vf", "vt")
