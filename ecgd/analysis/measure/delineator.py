"""Says where on a median beat each wave is sought, and whether what is found there is that wave."""

from ecgd._core.delineate import PROFILE_PLACES, Waves
from ecgd._core.median import R_ROW, ROWS
from ecgd.analysis.measure.averager import PREMATURE, Average
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.analysis.measure.tracking import Placer, View
from ecgd.messages.measurements import Baseline, Bound, Method, Reason

BOUNDS: tuple[Bound, ...] = ("p_onset", "p_end", "qrs_onset", "j_point", "t_end")
NOISY_LEAD_MV = 0.004
FULL_SIZE_CYCLE_MS = 600  # in shorter cycles the waves are narrower, and so are the filters that find them
SMALLEST_SIZE = 0.4

QRS_REACH_MS = (60, 180)
QRS_REACH_OF_CYCLE = 0.4
NARROWEST_QRS_MS = 12
USUAL_QRS_MS = 100
USUAL_QTC_MS = 400

USUAL_P_MS = 100
LONGEST_PR_MS = 460
P_HALF_WIDTH_MS = 56
P_AFTER_USUAL_QT = 0.85  # no P peak is sought earlier in the cycle than this share of the usual QT,
P_AFTER_CYCLE = 0.68  # or, at high rates, of the cycle
NARROWEST_P = 0.6  # of that half width; what is narrower is a spike
# A hump nearer to a paced complex is the tail of the spike, and one farther off is beyond a pacemaker's AV delay.
PACED_PR_MS = (110, 350)
MIN_P_MV = 0.008
# Atrial fibrillation leaves ripples on a median, but they differ from beat to beat. By chance they can agree a little.
MIN_P_CONSISTENCY = 0.3
MIN_IRREGULAR_P_CONSISTENCY = 0.55
# Far before the QRS, a U wave and a few of the dissociated P waves of heart block can add up to a hump.
DISTANT_P_MS = 320
MIN_DISTANT_P_CONSISTENCY = 0.7

ECTOPIC_LEAD_MS = 40  # a ventricular beat begins this much longer before its R
T_SCALE_MS = 20
MIN_T_MV = 0.012
LATEST_LONE_T = 1.2  # times the usual QT: a cycle's only wave that peaks before this is a T wave
EARLIEST_T_END = 0.65  # likewise: what ends before this, ahead of such a wave, is part of the ST segment
TANGENT_SHORTFALL_MS = 12  # a real T wave levels out gradually, some way beyond its tangent

# The networks' views, in rows: from one place to the next, and the scale of the slopes.
QRS_VIEW = (2, 2)
P_VIEW = (2, 4)
T_VIEW = (4, 6)
P_VIEW_BEFORE_MS = 220  # before the peak
T_VIEW_START_MS = 80  # after QRS onset, so the view ends at a QT of 840 ms

# A baseline is a mean over 20 or 40 ms, so that what is left of mains hum cancels.
LEVEL_MS = 20
CLEARANCE_MS = 4
SHORTEST_TP_CYCLE_MS = 545  # above 110 bpm the U wave, or the end of T, fills what looks like a TP segment


def _rows(time_ms: float) -> int:
    return round(time_ms / STEP_MS)


def _lead_weights(noise_mv: list[float], columns: list[int]) -> list[float]:
    """The usable leads count alike, but for those that are noisier than most."""
    limit_mv = NOISY_LEAD_MV + 2 * sorted([noise_mv[k] for k in columns])[(len(columns) - 1) // 2]
    shares = [1 / (1 + (mv / limit_mv) ** 4) if k in columns else 0.0 for k, mv in enumerate(noise_mv)]
    whole = sum(shares)
    return [share / whole for share in shares]


class Outline:
    """The bounds of one median beat. Rules find each wave, and the placer has the last word on its bounds."""

    def __init__(self, average: Average, waves: Waves, placer: Placer, seek_p: bool) -> None:
        """`waves` is working memory."""
        self.rows: dict[Bound, float] = {}
        self.methods: dict[Bound, Method] = {}
        self.missing: dict[Bound, Reason] = {}
        self._average, self._waves, self._placer = average, waves, placer
        self._columns = [k for k in range(len(average.noise_mv)) if average.usable_leads >> k & 1]
        waves.load(average.samples_mv, _lead_weights(average.noise_mv, self._columns))
        size = max(SMALLEST_SIZE, min(1.0, average.cycle_ms / FULL_SIZE_CYCLE_MS) ** 0.7)
        self._p_half_width, self._t_scale = _rows(P_HALF_WIDTH_MS * size), _rows(T_SCALE_MS * size)

        self._onset, self._j_point = self._find_qrs()
        # Bazett's law holds at fast rates and Fridericia's at slow ones; a wide QRS adds some of its excess.
        cycle_s = min(2.0, average.cycle_ms / 1000)
        excess_ms = max(0.0, (self._j_point - self._onset) * STEP_MS - USUAL_QRS_MS)
        self.usual_qt = _rows(USUAL_QTC_MS * min(cycle_s ** (1 / 2), cycle_s ** (1 / 3)) + excess_ms / 2)
        self._find_p_and_t(self._find_p_peak() if seek_p else None)

        self.bounds_ms = {bound: (self.rows[bound] - R_ROW) * STEP_MS for bound in BOUNDS if bound in self.rows}
        """From R."""
        self.rounded_ms = {bound: round(time_ms, 1) for bound, time_ms in self.bounds_ms.items()}
        self.pq_rows = self._onset - _rows(CLEARANCE_MS + LEVEL_MS), self._onset - _rows(CLEARANCE_MS)
        tp_rows = self._tp_rows()
        self.baseline: Baseline = "tp" if tp_rows else "pq"
        self.zero_rows = tp_rows or self.pq_rows

    def _find_qrs(self) -> tuple[int, int]:
        reach_ms = QRS_REACH_OF_CYCLE * min(self._average.before_ms, self._average.after_ms)
        reach = _rows(max(QRS_REACH_MS[0], min(QRS_REACH_MS[1], reach_ms)))
        start, stop, start_by_slope, stop_by_slope = self._waves.qrs(R_ROW, reach)
        first, limits = R_ROW - QRS_VIEW[0] * PROFILE_PLACES // 2, (R_ROW - reach, R_ROW + reach)
        view = View(first, *QRS_VIEW, *limits, start, (start + stop) // 2, stop, start, _rows(USUAL_QRS_MS))
        onset, j_point = self._placer.qrs(self._waves, view)
        j_point = max(j_point, onset + _rows(NARROWEST_QRS_MS))
        self.rows["qrs_onset"], self.rows["j_point"] = onset, j_point
        self.methods["qrs_onset"] = "slope" if start_by_slope else "amplitude"
        self.methods["j_point"] = "slope" if stop_by_slope else "minimum"
        return round(onset), round(j_point)

    def _find_p_peak(self) -> int | None:
        average, onset, half_width = self._average, self._onset, self._p_half_width
        cycle = _rows(average.before_ms)
        earliest = onset - cycle + int(min(P_AFTER_USUAL_QT * self.usual_qt, P_AFTER_CYCLE * cycle))
        start = min(onset, max(half_width, onset - _rows(LONGEST_PR_MS), earliest))
        after_t = onset - cycle + int(LATEST_LONE_T * self.usual_qt) + half_width
        peak = self._waves.p_peak(start, after_t, onset, half_width, MIN_P_MV)
        if peak < 0:
            return None
        reach = 5 * half_width // 4
        by_lead = average.consistency(max(0, peak - reach), min(peak + reach, onset))
        # A P wave is small in some leads, so the better half of them decides.
        best = sorted([by_lead[k] for k in self._columns])[len(self._columns) // 2 :]
        least = MIN_IRREGULAR_P_CONSISTENCY if average.irregular else MIN_P_CONSISTENCY
        if onset - peak > _rows(DISTANT_P_MS):
            least = MIN_DISTANT_P_CONSISTENCY
        return peak if sum(best) / len(best) >= least else None

    def _find_p_and_t(self, p_peak: int | None) -> None:
        average = self._average
        next_onset = self._onset + _rows(average.after_ms)
        if average.after_ms < PREMATURE * average.before_ms:
            next_onset -= _rows(ECTOPIC_LEAD_MS)
        if p_peak is not None:
            # A cycle that is cut short ends in an ectopic beat, and has no P wave at the usual place.
            next_p_peak = p_peak + _rows(max(average.after_ms, average.cycle_ms))
            t_end = self._seek_t_end(min(next_p_peak - 2 * self._p_half_width // 3, next_onset))
            last_row = self._j_point if isinstance(t_end, str) else t_end[0]
            cut_short = last_row - self._onset < EARLIEST_T_END * self.usual_qt
            lone_t = cut_short and next_p_peak - self._onset <= LATEST_LONE_T * self.usual_qt
            if not lone_t and self._place_p_wave(p_peak, last_row - _rows(average.cycle_ms)):
                self._place_t_end(t_end, next_onset)
                return
        self.missing["p_onset"] = self.missing["p_end"] = "no_p_wave"
        self._place_t_end(self._seek_t_end(next_onset - self._t_scale), next_onset)

    def _seek_t_end(self, stop: int) -> tuple[int, Method] | Reason:
        start, stop = self._j_point + self._t_scale + 2, min(stop, ROWS - 1)
        if stop <= start:
            return "waves_overlap"
        steepest, end, by_tangent, height_mv = self._waves.t_wave(
            self._onset, start, stop, self.usual_qt, self._t_scale
        )
        if steepest < 0 or height_mv < MIN_T_MV:
            return "no_t_wave"
        return min(stop, round(end) + _rows(TANGENT_SHORTFALL_MS)), "tangent" if by_tangent else "baseline_return"

    def _place_t_end(self, found: tuple[int, Method] | Reason, next_onset: int) -> None:
        if isinstance(found, str):
            self.missing["t_end"] = found
            return
        stop, method = found
        onset, low, high = self._onset, self._j_point + self._t_scale // 2, min(next_onset, ROWS - 1)
        start = min(stop, self._j_point + 2 * self._t_scale)
        view = View(onset + _rows(T_VIEW_START_MS), *T_VIEW, low, high, start, low, stop, onset, self.usual_qt)
        row = self._placer.t_end(self._waves, view, self.rows["qrs_onset"])
        if row is None or not low + self._t_scale < row <= high:
            self.missing["t_end"] = "ambiguous"
        else:
            self.rows["t_end"], self.methods["t_end"] = row, method

    def _place_p_wave(self, peak: int, last_t_end: int) -> bool:
        earliest = max(0, min(last_t_end - self._t_scale, peak - self._p_half_width))
        start, stop, start_by_slope, stop_by_slope = self._waves.p_bounds(
            earliest, peak, self._onset, self._p_half_width
        )
        first, high = peak - _rows(P_VIEW_BEFORE_MS), max(stop, self._onset - 2)
        view = View(first, *P_VIEW, max(0, first), high, start, peak, stop, start, _rows(USUAL_P_MS))
        onset, end = self._placer.p_wave(self._waves, view, self.rows["qrs_onset"])
        if onset < 0 or end - onset < NARROWEST_P * self._p_half_width:
            return False
        if self._average.paced and not PACED_PR_MS[0] <= (self._onset - onset) * STEP_MS <= PACED_PR_MS[1]:
            return False
        self.rows["p_onset"], self.rows["p_end"] = onset, end
        self.methods["p_onset"] = "atrial_vector" if start_by_slope else "single_lead"
        self.methods["p_end"] = "atrial_vector" if stop_by_slope else "single_lead"
        return True

    def _tp_rows(self) -> tuple[int, int] | None:
        """Just before the P wave, where a U wave has had longest to fade."""
        rows, level = self.rows, _rows(LEVEL_MS)
        if "p_onset" not in rows or self._average.cycle_ms < SHORTEST_TP_CYCLE_MS:
            return None
        last_end = rows.get("t_end", self._onset + self.usual_qt) - self._average.before_ms / STEP_MS
        stop = int(rows["p_onset"]) - _rows(CLEARANCE_MS)
        room = int(stop - max(0, last_end))
        return (stop - level * min(2, room // level), stop) if room >= level else None
