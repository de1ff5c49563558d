"""Says where on a median beat each wave is sought, and whether what is found there is that wave."""

from ecgd._core.delineate import Waves
from ecgd._core.median import COLUMNS, R_ROW, ROWS
from ecgd.analysis.measure.averager import PREMATURE, Average
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.analysis.measure.refiner import Edge, Refiner
from ecgd.messages.measurements import Bound, Method, Reason

NOISY_LEAD_MV = 0.004
FULL_SIZE_CYCLE_MS = 600  # in shorter cycles the waves are narrower, and so are the filters that find them
SMALLEST_SIZE = 0.4

QRS_REACH_MS = (60, 180)
QRS_REACH_OF_CYCLE = 0.4
USUAL_QRS_MS = 100
USUAL_QTC_MS = 400

P_BOUNDS: tuple[Bound, ...] = ("p_onset", "p_end")
LONGEST_PR_MS = 460
P_HALF_WIDTH_MS = 56
P_AFTER_USUAL_QT = 0.85  # no P peak is sought earlier in the cycle than this share of the usual QT,
P_AFTER_CYCLE = 0.68  # or, at high rates, of the cycle
NARROWEST_P = 0.6  # of that half width; what is narrower is a spike
MIN_P_MV = 0.008
# Atrial fibrillation leaves ripples on a median, but they differ from beat to beat. By chance they can agree a little.
MIN_P_CONSISTENCY = 0.3
MIN_IRREGULAR_P_CONSISTENCY = 0.55
# Far before the QRS, a U wave and a few of the dissociated P waves of heart block can add up to a hump.
DISTANT_P_MS = 320
MIN_DISTANT_P_CONSISTENCY = 0.7

ECTOPIC_LEAD_MS = 40  # a ventricular beat begins this much longer before its R
T_SCALE_MS = 20
T_FLANK_MS = 80
MIN_T_MV = 0.012
LATEST_LONE_T = 1.2  # times the usual QT: a cycle's only wave that peaks before this is a T wave
EARLIEST_T_END = 0.65  # likewise: what ends before this, ahead of such a wave, is part of the ST segment
TANGENT_SHORTFALL_MS = 12  # a real T wave levels out gradually, so the correction looks from a little further on


def _rows(time_ms: float) -> int:
    return round(time_ms / STEP_MS)


def _lead_weights(average: Average) -> list[float]:
    """Leads count alike, but for those that are noisier than most."""
    noise_mv = [average.noise_mv[k] for k in average.usable_columns]
    limit_mv = NOISY_LEAD_MV + 2 * sorted(noise_mv)[(len(noise_mv) - 1) // 2]
    shares = [1 / (1 + (mv / limit_mv) ** 4) for mv in noise_mv]
    weights, whole = [0.0] * COLUMNS, sum(shares)
    for k, share in zip(average.usable_columns, shares, strict=True):
        weights[k] = share / whole
    return weights


class Outline:
    """The bounds of one median beat, in its rows. `waves` is working memory."""

    def __init__(self, average: Average, waves: Waves, refiner: Refiner, seek_p: bool) -> None:
        self.rows: dict[Bound, float] = {}
        self.methods: dict[Bound, Method] = {}
        self.missing: dict[Bound, Reason] = {}
        self._average, self._waves, self._refiner = average, waves, refiner
        waves.load(average.samples_mv, _lead_weights(average))
        size = max(SMALLEST_SIZE, min(1.0, average.cycle_ms / FULL_SIZE_CYCLE_MS) ** 0.7)
        self._p_half_width, self._t_scale = _rows(P_HALF_WIDTH_MS * size), _rows(T_SCALE_MS * size)

        self._onset, self._j_point = self._find_qrs()
        # Bazett's law holds at fast rates and Fridericia's at slow ones; a wide QRS adds some of its excess.
        cycle_s = min(2.0, average.cycle_ms / 1000)
        excess_ms = max(0.0, (self._j_point - self._onset) * STEP_MS - USUAL_QRS_MS)
        self._usual_qt = _rows(USUAL_QTC_MS * min(cycle_s ** (1 / 2), cycle_s ** (1 / 3)) + excess_ms / 2)
        self._find_p_and_t(self._find_p_peak() if seek_p else None)

    def _place(self, bound: Bound, edge: Edge, method: Method) -> int:
        self.rows[bound] = self._refiner.place(self._waves, bound, edge)
        self.methods[bound] = method
        return round(self.rows[bound])

    def _forget(self, bound: Bound) -> None:
        self.rows.pop(bound, None)
        self.methods.pop(bound, None)

    def _find_qrs(self) -> tuple[int, int]:
        reach_ms = QRS_REACH_OF_CYCLE * min(self._average.before_ms, self._average.after_ms)
        reach = _rows(max(QRS_REACH_MS[0], min(QRS_REACH_MS[1], reach_ms)))
        onset, j_point, onset_by_slope, j_by_slope = self._waves.qrs(R_ROW, reach)
        # Each bound stays on its own side of the middle, so that the complex keeps a width.
        middle = (onset + j_point) // 2
        return (
            self._place(
                "qrs_onset", Edge(onset, max(onset, middle - 1), 0), "slope" if onset_by_slope else "amplitude"
            ),
            self._place("j_point", Edge(j_point, min(j_point, middle), ROWS - 1), "slope" if j_by_slope else "minimum"),
        )

    def _find_p_peak(self) -> int | None:
        average, onset, half_width = self._average, self._onset, self._p_half_width
        cycle = _rows(average.before_ms)
        earliest = onset - cycle + int(min(P_AFTER_USUAL_QT * self._usual_qt, P_AFTER_CYCLE * cycle))
        start = min(onset, max(half_width, onset - _rows(LONGEST_PR_MS), earliest))
        after_t = onset - cycle + int(LATEST_LONE_T * self._usual_qt) + half_width
        peak = self._waves.p_peak(start, after_t, onset, half_width, MIN_P_MV)
        if peak < 0:
            return None
        reach = 5 * half_width // 4
        by_lead = average.consistency(max(0, peak - reach), min(peak + reach, onset))
        # A P wave is small in some leads, so the better half of them decides.
        best = sorted([by_lead[k] for k in average.usable_columns])[len(average.usable_columns) // 2 :]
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
            found_t = self._find_t_end(min(next_p_peak - 2 * self._p_half_width // 3, next_onset))
            cut_short = not found_t or self.rows["t_end"] - self._onset < EARLIEST_T_END * self._usual_qt
            lone_t = cut_short and next_p_peak - self._onset <= LATEST_LONE_T * self._usual_qt
            if not lone_t and self._find_p_bounds(p_peak):
                return
        for bound in P_BOUNDS:
            self.missing[bound] = "no_p_wave"
            self._forget(bound)
        self._forget("t_end")
        self._find_t_end(next_onset - self._t_scale)

    def _find_t_end(self, stop: int) -> bool:
        start, stop = self._j_point + self._t_scale + 2, min(stop, ROWS - 1)
        if stop <= start:
            self.missing["t_end"] = "waves_overlap"
            return False
        steepest, end, by_tangent, height_mv = self._waves.t_wave(
            self._onset, start, stop, self._usual_qt, self._t_scale
        )
        if steepest < 0 or height_mv < MIN_T_MV:
            self.missing["t_end"] = "no_t_wave"
            return False
        self.missing.pop("t_end", None)
        edge = Edge(min(stop, round(end) + _rows(TANGENT_SHORTFALL_MS)), max(start, steepest - _rows(T_FLANK_MS)), stop)
        self._place("t_end", edge, "tangent" if by_tangent else "baseline_return")
        return True

    def _find_p_bounds(self, peak: int) -> bool:
        last_t_end = round(self.rows.get("t_end", self._j_point)) - _rows(self._average.cycle_ms)
        start = max(0, min(last_t_end - self._t_scale, peak - self._p_half_width))
        onset, end, onset_by_slope, end_by_slope = self._waves.p_bounds(start, peak, self._onset, self._p_half_width)
        last = max(end, self._onset - 2)
        self._place("p_onset", Edge(onset, peak, start), "atrial_vector" if onset_by_slope else "single_lead")
        self._place("p_end", Edge(end, peak, last), "atrial_vector" if end_by_slope else "single_lead")
        return self.rows["p_end"] - self.rows["p_onset"] >= NARROWEST_P * self._p_half_width
