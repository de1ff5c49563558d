"""Finds the waves of a median beat, in all its leads together. Positions and lengths are rows, which are 2 ms apart."""

from delineate.beat cimport Beat, Span, load_beat
from delineate.p_wave cimport find_p_bounds, find_p_peak
from delineate.qrs cimport QRS_RUN, find_qrs
from delineate.refine cimport (
    CHANNELS, MAX_STRIDE, PROFILE, REACH, TAPS, TAP_STRIDE, UNITS, WEIGHTS, run_network, take_profile,
)
from delineate.sizes cimport LANES, MAX_ROWS, PAD
from delineate.t_wave cimport TWave, find_t_wave

PROFILE_ROWS = PROFILE
PROFILE_CHANNELS = CHANNELS
NETWORK_TAPS = TAPS
NETWORK_TAP_STRIDE = TAP_STRIDE
NETWORK_UNITS = UNITS
NETWORK_REACH = REACH


cdef class Waves:
    cdef Beat _beat

    def load(self, const float[:, ::1] samples_mv, list weights):
        cdef int k
        if not 1 <= samples_mv.shape[0] <= MAX_ROWS or samples_mv.shape[1] != LANES or len(weights) != LANES:
            raise ValueError(f"a beat has up to {MAX_ROWS} rows of {LANES} columns, and a weight for each column")
        for k in range(LANES):
            self._beat.weight[k] = weights[k]
        with nogil:
            load_beat(&self._beat, &samples_mv[0, 0], samples_mv.shape[0])

    def qrs(self, int r, int reach):
        cdef Span span
        self._check(r - reach, r + reach)
        if reach < 2 * QRS_RUN:
            raise ValueError("that leaves no room for a QRS complex")
        span = find_qrs(&self._beat, r, reach)
        return span.start, span.stop, span.start_by_slope, span.stop_by_slope

    def p_peak(self, int start, int after_t, int qrs_onset, int half_width, float least_mv):
        self._check(start, qrs_onset, half_width)
        return find_p_peak(&self._beat, start, after_t, qrs_onset, half_width, least_mv)

    def p_bounds(self, int start, int peak, int qrs_onset, int half_width):
        cdef Span span
        self._check(start, peak, half_width)
        self._check(peak, qrs_onset)
        span = find_p_bounds(&self._beat, start, peak, qrs_onset, half_width)
        return span.start, span.stop, span.start_by_slope, span.stop_by_slope

    def t_wave(self, int qrs_onset, int start, int stop, int usual_qt, int scale):
        cdef TWave wave
        self._check(qrs_onset, start, scale)
        self._check(start, stop)
        wave = find_t_wave(&self._beat, qrs_onset, start, stop, max(1, usual_qt), scale)
        return wave.steepest, wave.end, wave.by_tangent, wave.height_mv

    def profile(self, int bound, int inner, int outer, int step, float[:, ::1] out):
        self._check(min(bound, inner, outer), max(bound, inner, outer))
        if out.shape[0] != CHANNELS or out.shape[1] != PROFILE or not 1 <= abs(step) <= MAX_STRIDE:
            raise ValueError("a profile has PROFILE_CHANNELS by PROFILE_ROWS values, and a step of 1 or 2 rows")
        take_profile(&self._beat, bound, inner, outer, step, &out[0, 0])

    cdef int _check(self, int start, int stop, int width=1) except -1:
        if not 0 <= start <= stop < self._beat.rows or not 1 <= width <= PAD // 4:
            raise ValueError(f"rows {start} to {stop}, by {width}, do not fit the beat")
        return 0


def refine(const float[:, ::1] profile, const float[::1] weights):
    if profile.shape[0] != CHANNELS or profile.shape[1] != PROFILE or weights.shape[0] != WEIGHTS:
        raise ValueError("the profile or the weights do not fit the network")
    return run_network(&profile[0, 0], &weights[0])
