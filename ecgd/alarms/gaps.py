"""Tells when gaps prevent analysis, though each is too short for `signal_lost` or `leads_off`."""

import math

from ecgd.analysis.findings import Findings
from ecgd.analysis.persistence import Persistence

CONFIRM_S = 6.0
CLEAR_S = 5.0
BROKEN_FOR_S = 5.0
"""How long an interval that a gap broke explains the lack of a rate. One alone must not reach CONFIRM_S."""
TOLERATED_SHARE = 0.2
"""With more of the time missing, fibrillation is found late or never, whatever rate is shown."""
HEAVY_LOSS_S, MOST_LOSS_S = 1.0, 1.5
"""Both are of the time missing beyond that share."""


class GapWatch:
    def __init__(self) -> None:
        self._hindered = Persistence(CONFIRM_S, CLEAR_S)
        self._broken_s = -math.inf
        self._loss_s = 0.0
        self.busy = False
        """Whether `update` must be called at the next tick."""

    def update(self, found: Findings) -> float | None:
        """Gives the time since which they have done so."""
        self.busy = found.hr_bpm is None or found.leads.all_off or self._loss_s > 0 or not self._hindered.idle
        if not self.busy:
            return None
        if any(interval.rr_s is None for interval in found.intervals):
            self._broken_s = found.now_s
        self._loss_s = min(max(self._loss_s + (found.leads.all_off - TOLERATED_SHARE) * found.tick_s, 0.0), MOST_LOSS_S)
        rateless = found.hr_bpm is None and found.declared not in ("vf", "asystole")
        if self._loss_s > HEAVY_LOSS_S or (rateless and found.now_s - self._broken_s < BROKEN_FOR_S):
            self._hindered.present(found.now_s, found.tick_s)
        else:
            self._hindered.absent(found.tick_s)
        return self._hindered.onset_s if self._hindered.confirmed else None
