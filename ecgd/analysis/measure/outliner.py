"""Keeps the bounds of the median beat up to date.

Successive medians share most of their beats, so the bounds are sought again only when the beats have all been
replaced, or a wave has changed its shape. In between, each median is checked against the one that they were found on.
"""

from ecgd._core.delineate import Waves
from ecgd._core.median import MAX_BEATS, ROWS, BeatStack
from ecgd.analysis.measure.averager import Average
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.analysis.measure.tracking import Tracker, shipped_weights

RENEWAL_S = 9.9  # ten seconds, less rounding; a median spans about as long
CHANGED_SHAPE = 0.04  # as `BeatStack.departure` counts
MOVED_T = 0.01  # likewise; a T wave that comes some 15 ms later, which a track can still follow
MARGIN_ROWS = round(40 / STEP_MS)
USUAL_PR_ROWS = round(200 / STEP_MS)


class Outliner:
    def __init__(self, stack: BeatStack) -> None:
        self._stack = stack
        self._waves, self._tracker = Waves(), Tracker(shipped_weights())
        self._outline: Outline | None = None
        self._average: Average | None = None
        self._found_s = self._newest_beat_s = -RENEWAL_S
        self._terms = (0, False)
        self._p_rows = self._qrs_rows = self._t_rows = (0, 0)

    def outline(self, average: Average, now_s: float, seek_p: bool, afresh: bool) -> Outline:
        leads, departure = average.usable_leads, self._stack.departure
        if self._outline and average is self._average and (leads, seek_p) == self._terms:
            return self._outline
        self._average = average
        if self._outline:
            if new_qrs := departure(*self._qrs_rows, leads) > CHANGED_SHAPE:
                self._tracker.forget("qrs")
            if new_p := departure(*self._p_rows, leads) > CHANGED_SHAPE:
                self._tracker.forget("p")
            due = afresh or now_s - self._found_s >= RENEWAL_S or (leads, seek_p) != self._terms
            if not (due or new_qrs or new_p or departure(*self._t_rows, leads) > MOVED_T):
                return self._outline
        self._tracker.novelty = sum(time_s > self._newest_beat_s for time_s in average.times_s) / MAX_BEATS
        outline = self._outline = Outline(average, self._waves, self._tracker, seek_p)
        self._stack.remember()
        # Alignment moves a beat a little from one median to the next.
        self._found_s, self._newest_beat_s = now_s, average.times_s[-1] + MARGIN_ROWS * STEP_MS / 1000
        self._terms = (leads, seek_p)
        rows = outline.rows
        onset, j_point = round(rows["qrs_onset"]), round(rows["j_point"])
        if "p_onset" not in rows:
            self._tracker.forget("p")
        self._p_rows = max(0, round(rows.get("p_onset", onset - USUAL_PR_ROWS)) - MARGIN_ROWS), onset
        self._qrs_rows = onset - MARGIN_ROWS, j_point + MARGIN_ROWS
        t_end = round(rows.get("t_end", max(j_point, onset + outline.usual_qt)))
        self._t_rows = j_point, min(ROWS, t_end + MARGIN_ROWS)
        return outline
