"""Says where on a median beat each wave is sought, and whether what is found there is that wave."""

from libc.math cimport lrint, pow

from common.numbers cimport clamp
from common.order cimport insert_sorted
from delineate.profile cimport PLACES
from median.choice cimport PREMATURE
from median.sizes cimport BEFORE, LENGTH, MAX_LEADS, STEP_MS

from ecgd._core.tracking import View

cdef double NOISY_LEAD_MV = 0.004
cdef double FULL_SIZE_CYCLE_MS = 600  # in shorter cycles the waves are narrower, and so are the filters that find them
cdef double SMALLEST_SIZE = 0.4

cdef double LEAST_QRS_REACH_MS = 60, MOST_QRS_REACH_MS = 180
cdef double QRS_REACH_OF_CYCLE = 0.4
cdef double NARROWEST_QRS_MS = 12
cdef double USUAL_QRS_MS = 100
cdef double USUAL_QTC_MS = 400

cdef double USUAL_P_MS = 100
cdef double LONGEST_PR_MS = 460
cdef double P_HALF_WIDTH_MS = 56
cdef double P_AFTER_USUAL_QT = 0.85  # no P peak is sought earlier in the cycle than this share of the usual QT,
cdef double P_AFTER_CYCLE = 0.68  # or, at high rates, of the cycle
cdef double NARROWEST_P = 0.6  # of that half width; what is narrower is a spike
# A hump nearer to a paced complex is the tail of the spike, and one farther off is beyond a pacemaker's AV delay.
cdef double LEAST_PACED_PR_MS = 110, MOST_PACED_PR_MS = 350
cdef double MIN_P_MV = 0.008
# Atrial fibrillation leaves ripples on a median, but they differ from beat to beat. By chance they can agree a little.
cdef double MIN_P_CONSISTENCY = 0.3
cdef double MIN_IRREGULAR_P_CONSISTENCY = 0.55
# Far before the QRS, a U wave and a few of the dissociated P waves of heart block can add up to a hump.
cdef double DISTANT_P_MS = 320
cdef double MIN_DISTANT_P_CONSISTENCY = 0.7

cdef double ECTOPIC_LEAD_MS = 40  # a ventricular beat begins this much longer before its R
cdef double T_SCALE_MS = 20
cdef double MIN_T_MV = 0.012
cdef double LATEST_LONE_T = 1.2  # times the usual QT: a cycle's only wave that peaks before this is a T wave
cdef double EARLIEST_T_END = 0.65  # likewise: what ends before this, ahead of such a wave, is part of the ST segment
cdef double TANGENT_SHORTFALL_MS = 12  # a real T wave levels out gradually, some way beyond its tangent

# The networks' views, in rows: from one place to the next, and the scale of the slopes.
cdef int QRS_STEP = 2, QRS_SCALE = 2
cdef int P_STEP = 2, P_SCALE = 4
cdef int T_STEP = 4, T_SCALE = 6
cdef double P_VIEW_BEFORE_MS = 220  # before the peak
cdef double T_VIEW_START_MS = 80  # after QRS onset, so the view ends at a QT of 840 ms


cdef int rows_in(double time_ms) noexcept:
    return lrint(time_ms / <double>STEP_MS)


cdef int sort_usable(list by_lead, int usable, double *ordered) except -1:
    """Returns how many leads are usable."""
    cdef int k, count = 0
    for k in range(min(len(by_lead), <int>MAX_LEADS)):
        if usable >> k & 1:
            insert_sorted(ordered, count, <double>by_lead[k])
            count += 1
    if not count:
        raise ValueError("the median beat has no usable lead")
    return count


cdef list lead_weights(list noise_mv, int usable):
    """The usable leads count alike, but for those that are noisier than most."""
    cdef double ordered[MAX_LEADS]
    cdef int k, count = sort_usable(noise_mv, usable, ordered)
    cdef double mv, share, limit_mv = NOISY_LEAD_MV + 2 * ordered[(count - 1) // 2]
    shares = [1 / (1 + pow(mv / limit_mv, 4)) if usable >> k & 1 else 0.0 for k, mv in enumerate(noise_mv)]
    cdef double whole = sum(shares)
    return [share / whole for share in shares]


cdef class Delineation:
    cdef readonly dict rows, methods, missing
    cdef readonly int usual_qt
    cdef object _average, _waves, _placer
    cdef double _before_ms, _after_ms, _cycle_ms
    cdef int _onset, _j_point, _p_half_width, _t_scale

    def __init__(self, average, waves, placer, bint seek_p):
        self.rows, self.methods, self.missing = {}, {}, {}
        self._average, self._waves, self._placer = average, waves, placer
        self._before_ms, self._after_ms, self._cycle_ms = average.before_ms, average.after_ms, average.cycle_ms
        waves.load(average.samples_mv, lead_weights(average.noise_mv, average.usable_leads))
        cdef double size = max(SMALLEST_SIZE, pow(min(1.0, self._cycle_ms / FULL_SIZE_CYCLE_MS), 0.7))
        self._p_half_width, self._t_scale = rows_in(P_HALF_WIDTH_MS * size), rows_in(T_SCALE_MS * size)

        self._find_qrs()
        # Bazett's law holds at fast rates and Fridericia's at slow ones; a wide QRS adds some of its excess.
        cdef double cycle_s = min(2.0, self._cycle_ms / 1000)
        cdef double excess_ms = max(0.0, (self._j_point - self._onset) * STEP_MS - USUAL_QRS_MS)
        self.usual_qt = rows_in(USUAL_QTC_MS * pow(cycle_s, 1.0 / (2 if cycle_s < 1 else 3)) + excess_ms / 2)
        self._find_p_and_t(self._find_p_peak() if seek_p else -1)

    cdef _find_qrs(self):
        cdef double onset, j_point, reach_ms = QRS_REACH_OF_CYCLE * min(self._before_ms, self._after_ms)
        cdef int start, stop, reach = rows_in(clamp(reach_ms, LEAST_QRS_REACH_MS, MOST_QRS_REACH_MS))
        start, stop, start_by_slope, stop_by_slope = self._waves.qrs(BEFORE, reach)
        cdef int first = BEFORE - QRS_STEP * PLACES // 2, low = BEFORE - reach, high = BEFORE + reach
        view = View(
            first, QRS_STEP, QRS_SCALE, low, high, start, (start + stop) // 2, stop, start, rows_in(USUAL_QRS_MS)
        )
        onset, j_point = self._placer.qrs(self._waves, view)
        j_point = max(j_point, onset + rows_in(NARROWEST_QRS_MS))
        self.rows["qrs_onset"], self.rows["j_point"] = onset, j_point
        self.methods["qrs_onset"] = "slope" if start_by_slope else "amplitude"
        self.methods["j_point"] = "slope" if stop_by_slope else "minimum"
        self._onset, self._j_point = lrint(onset), lrint(j_point)

    cdef int _find_p_peak(self) except -2:
        """Its row, or -1."""
        cdef int onset = self._onset, half_width = self._p_half_width, cycle = rows_in(self._before_ms)
        cdef int earliest = onset - cycle + <int>min(P_AFTER_USUAL_QT * self.usual_qt, P_AFTER_CYCLE * cycle)
        cdef int start = min(onset, max(half_width, onset - rows_in(LONGEST_PR_MS), earliest))
        cdef int after_t = onset - cycle + <int>(LATEST_LONE_T * self.usual_qt) + half_width
        cdef int peak = self._waves.p_peak(start, after_t, onset, half_width, MIN_P_MV)
        if peak < 0:
            return -1
        cdef double least = MIN_IRREGULAR_P_CONSISTENCY if self._average.irregular else MIN_P_CONSISTENCY
        if onset - peak > rows_in(DISTANT_P_MS):
            least = MIN_DISTANT_P_CONSISTENCY
        return peak if self._p_consistency(peak) >= least else -1

    cdef double _p_consistency(self, int peak) except *:
        """A P wave is small in some leads, so the better half of them decides."""
        cdef double ordered[MAX_LEADS]
        cdef double total = 0
        cdef int reach = 5 * self._p_half_width // 4
        by_lead = self._average.consistency(max(0, peak - reach), min(peak + reach, self._onset))
        cdef int k, count = sort_usable(by_lead, self._average.usable_leads, ordered)
        for k in range(count // 2, count):
            total += ordered[k]
        return total / (count - count // 2)

    cdef _find_p_and_t(self, int p_peak):
        cdef int next_p_peak, last_row, next_onset = self._onset + rows_in(self._after_ms)
        if self._after_ms < PREMATURE * self._before_ms:
            next_onset -= rows_in(ECTOPIC_LEAD_MS)
        if p_peak >= 0:
            # A cycle that is cut short ends in an ectopic beat, and has no P wave at the usual place.
            next_p_peak = p_peak + rows_in(max(self._after_ms, self._cycle_ms))
            t_end = self._seek_t_end(min(next_p_peak - 2 * self._p_half_width // 3, next_onset))
            last_row = self._j_point if isinstance(t_end, str) else t_end[0]
            cut_short = last_row - self._onset < EARLIEST_T_END * self.usual_qt
            lone_t = cut_short and next_p_peak - self._onset <= LATEST_LONE_T * self.usual_qt
            if not lone_t and self._place_p_wave(p_peak, last_row - rows_in(self._cycle_ms)):
                self._place_t_end(t_end, next_onset)
                return
        self.missing["p_onset"] = self.missing["p_end"] = "no_p_wave"
        self._place_t_end(self._seek_t_end(next_onset - self._t_scale), next_onset)

    cdef _seek_t_end(self, int stop):
        """Its row and method, or the reason why there is none."""
        cdef int steepest, start = self._j_point + self._t_scale + 2
        cdef double end, height_mv
        stop = min(stop, LENGTH - 1)
        if stop <= start:
            return "waves_overlap"
        steepest, end, by_tangent, height_mv = self._waves.t_wave(
            self._onset, start, stop, self.usual_qt, self._t_scale
        )
        if steepest < 0 or height_mv < MIN_T_MV:
            return "no_t_wave"
        return min(stop, lrint(end) + rows_in(TANGENT_SHORTFALL_MS)), "tangent" if by_tangent else "baseline_return"

    cdef _place_t_end(self, found, int next_onset):
        if isinstance(found, str):
            self.missing["t_end"] = found
            return
        cdef int stop, low = self._j_point + self._t_scale // 2, high = min(next_onset, LENGTH - 1)
        stop, method = found
        cdef int first = self._onset + rows_in(T_VIEW_START_MS), start = min(stop, self._j_point + 2 * self._t_scale)
        view = View(first, T_STEP, T_SCALE, low, high, start, low, stop, self._onset, self.usual_qt)
        row = self._placer.t_end(self._waves, view, self.rows["qrs_onset"])
        if row is None or not low + self._t_scale < <double>row <= high:
            self.missing["t_end"] = "ambiguous"
        else:
            self.rows["t_end"], self.methods["t_end"] = row, method

    cdef bint _place_p_wave(self, int peak, int last_t_end) except -1:
        cdef int start, stop, earliest = max(0, min(last_t_end - self._t_scale, peak - self._p_half_width))
        cdef double onset, end
        start, stop, start_by_slope, stop_by_slope = self._waves.p_bounds(
            earliest, peak, self._onset, self._p_half_width
        )
        cdef int first = peak - rows_in(P_VIEW_BEFORE_MS), high = max(stop, self._onset - 2)
        view = View(first, P_STEP, P_SCALE, max(0, first), high, start, peak, stop, start, rows_in(USUAL_P_MS))
        onset, end = self._placer.p_wave(self._waves, view, self.rows["qrs_onset"])
        if onset < 0 or end - onset < NARROWEST_P * self._p_half_width:
            return False
        if self._average.paced and not LEAST_PACED_PR_MS <= (self._onset - onset) * <int>STEP_MS <= MOST_PACED_PR_MS:
            return False
        self.rows["p_onset"], self.rows["p_end"] = onset, end
        self.methods["p_onset"] = "atrial_vector" if start_by_slope else "single_lead"
        self.methods["p_end"] = "atrial_vector" if stop_by_slope else "single_lead"
        return True
