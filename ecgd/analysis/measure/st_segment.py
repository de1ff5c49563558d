"""Reads the ST segment of a median beat, and says where the way in which the beat is conducted hides it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.median import BeatStack
from ecgd.analysis.findings.st import StFindings
from ecgd.analysis.measure.averager import Average
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.messages.measurements import Reason

AFTER_J_MS = 60
FULL_DELAY_CYCLE_MS = 600  # in shorter cycles the T wave comes sooner, so the delay shrinks with the cycle
LIMIT_MV = 2.0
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
    findings: StFindings
    reasons: dict[str, Reason]
    """For the leads in which it cannot be read."""
    clamped: bool


class StReader:
    def __init__(self, stack: BeatStack, leads: tuple[str, ...]) -> None:
        self._stack, self._leads = stack, leads
        self._wide = False

    def read(self, average: Average, outline: Outline) -> StReading:
        stack, onset, j_point = self._stack, outline.rows["qrs_onset"], outline.rows["j_point"]
        row = round(j_point + AFTER_J_MS / STEP_MS * min(1.0, average.cycle_ms / FULL_DELAY_CYCLE_MS))
        st_mv, pq_mv = stack.levels_mv(row - HALF_ROWS, row + HALF_ROWS + 1), stack.levels_mv(*outline.pq_rows)
        zero_mv = pq_mv if outline.baseline == "pq" else stack.levels_mv(*outline.zero_rows)
        self._wide = (j_point - onset) * STEP_MS >= (NARROW_QRS_MS if self._wide else WIDE_QRS_MS)
        conduction: Reason | None = "paced" if average.paced else "bundle_branch_block" if self._wide else None
        # After a paced ventricle's complex the T wave begins at once, and no level of ST says anything.
        hidden, qrs_rows = average.paced and self._wide, slice(round(onset), round(j_point) + 1)
        levels_mv, from_pq_mv, reasons, clamped = {}, {}, average.unusable_leads.copy(), False
        for k, lead in enumerate(self._leads):
            if lead in reasons:
                continue
            from_pq_mv[lead] = shift_mv = st_mv[k] - pq_mv[k]
            if conduction and (hidden or _is_secondary(shift_mv, average.samples_mv[k, qrs_rows], pq_mv[k])):
                reasons[lead] = conduction
                continue
            if abs(level_mv := st_mv[k] - zero_mv[k]) > LIMIT_MV:
                level_mv, clamped = math.copysign(LIMIT_MV, level_mv), True
            levels_mv[lead] = round(1000 * level_mv) / 1000
        return StReading(StFindings(levels_mv, from_pq_mv, conduction), reasons, clamped)


def _is_secondary(shift_mv: float, qrs_mv: NDArray[np.float32], pq_mv: float) -> bool:
    """Whether a wide complex explains that shift of ST."""
    if abs(shift_mv) < LEAST_PRIMARY_SHIFT_MV:
        return True
    samples_mv: list[float] = qrs_mv.tolist()
    late_mv = samples_mv[-round(LATE_SHARE * len(samples_mv)) :]
    opposed_mv = abs((min(samples_mv) if shift_mv > 0 else max(samples_mv)) - pq_mv)
    discordant = shift_mv * (sum(late_mv) / len(late_mv) - pq_mv) < 0
    return discordant and abs(shift_mv) < MOST_SECONDARY_SHARE * opposed_mv
