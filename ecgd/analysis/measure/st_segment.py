"""Reads the ST segment of a median beat, and says where the way in which the beat is conducted hides it."""

from typing import NamedTuple

from ecgd._core.median import BeatStack
from ecgd.analysis.measure.averager import Average
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.messages.measurements import Reason

AFTER_J_MS = 60
FULL_DELAY_CYCLE_MS = 600  # in shorter cycles the T wave comes sooner, so the delay shrinks with the cycle
HALF_ROWS = 2  # the level is a mean over 10 ms
# Bundle branch block begins at 120 ms. The two limits keep a complex of about that width from going in and out.
WIDE_QRS_MS = 125
NARROW_QRS_MS = 115
# A wide complex shifts ST away from its own late part. A shift towards it, or one out of proportion to it, has another
# cause. This follows Sgarbossa's criteria as Smith modified them.
LEAST_PRIMARY_SHIFT_MV = 0.1
MOST_SECONDARY_SHARE = 0.25
LATE_SHARE = 2 / 3  # of the complex


class StReading(NamedTuple):
    """Each list is by lead, and has an arbitrary zero."""

    levels_mv: list[float]
    conduction: Reason | None
    """`paced` or `bundle_branch_block`, where either shifts ST."""
    hidden_leads: int
    """Those whose shift that explains."""


class StReader:
    def __init__(self, stack: BeatStack) -> None:
        self._stack = stack
        self._wide = False

    def read(self, average: Average, onset: float, j_point: float, pq_mv: list[float]) -> StReading:
        """The QRS bounds are rows, and `pq_mv` the levels before it."""
        row = round(j_point + AFTER_J_MS / STEP_MS * min(1.0, average.cycle_ms / FULL_DELAY_CYCLE_MS))
        levels_mv = self._stack.levels_mv(row - HALF_ROWS, row + HALF_ROWS + 1)
        self._wide = (j_point - onset) * STEP_MS >= (NARROW_QRS_MS if self._wide else WIDE_QRS_MS)
        if not (self._wide or average.paced):
            return StReading(levels_mv, None, 0)
        start, stop = round(onset), round(j_point) + 1
        late_mv = self._stack.levels_mv(stop - round(LATE_SHARE * (stop - start)), stop)
        hidden = 0
        for k, zero_mv in enumerate(pq_mv):
            shift_mv = levels_mv[k] - zero_mv
            if abs(shift_mv) < LEAST_PRIMARY_SHIFT_MV:
                hidden |= 1 << k
            elif shift_mv * (late_mv[k] - zero_mv) < 0:
                qrs_mv = average.samples_mv[k, start:stop]
                opposed_mv = abs(float(qrs_mv.min() if shift_mv > 0 else qrs_mv.max()) - zero_mv)
                hidden |= (abs(shift_mv) < MOST_SECONDARY_SHARE * opposed_mv) << k
        return StReading(levels_mv, "paced" if average.paced else "bundle_branch_block", hidden)
