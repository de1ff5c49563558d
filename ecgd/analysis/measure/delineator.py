"""The bounds of one median beat, and where its baseline is read."""

from ecgd._core.delineate import Waves
from ecgd._core.delineator import Delineation
from ecgd._core.median import R_ROW
from ecgd.analysis.measure.averager import Average
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.analysis.measure.tracking import Placer
from ecgd.messages.measurements import Baseline, Bound

BOUNDS: tuple[Bound, ...] = ("p_onset", "p_end", "qrs_onset", "j_point", "t_end")

# A baseline is a mean over 20 or 40 ms, so that what is left of mains hum cancels.
LEVEL_ROWS = round(20 / STEP_MS)
CLEARANCE_ROWS = round(4 / STEP_MS)
SHORTEST_TP_CYCLE_MS = 545  # above 110 bpm the U wave, or the end of T, fills what looks like a TP segment


class Outline(Delineation):
    def __init__(self, average: Average, waves: Waves, placer: Placer, seek_p: bool) -> None:
        super().__init__(average, waves, placer, seek_p)
        rows, onset = self.rows, round(self.rows["qrs_onset"])
        self.bounds_ms = {bound: (rows[bound] - R_ROW) * STEP_MS for bound in BOUNDS if bound in rows}
        """From R."""
        self.pq_rows = onset - CLEARANCE_ROWS - LEVEL_ROWS, onset - CLEARANCE_ROWS
        tp_rows = self._tp_rows(average, onset)
        self.baseline: Baseline = "tp" if tp_rows else "pq"
        self.zero_rows = tp_rows or self.pq_rows

    def _tp_rows(self, average: Average, onset: int) -> tuple[int, int] | None:
        """Just before the P wave, where a U wave has had longest to fade."""
        rows = self.rows
        if "p_onset" not in rows or average.cycle_ms < SHORTEST_TP_CYCLE_MS:
            return None
        last_end = rows.get("t_end", onset + self.usual_qt) - average.before_ms / STEP_MS
        stop = int(rows["p_onset"]) - CLEARANCE_ROWS
        room = int(stop - max(0, last_end))
        return (stop - LEVEL_ROWS * min(2, room // LEVEL_ROWS), stop) if room >= LEVEL_ROWS else None
