"""Finds the waves of a median beat, in all its leads together. Positions and lengths are rows, which are 2 ms apart."""

from libc.string cimport memset

from delineate.beat cimport Beat, Span, load_beat
from delineate.network cimport LAYERS, MARGIN, TAPS, UNITS, WEIGHTS, chance_near, likeliest_place, run_network
from delineate.p_wave cimport find_p_bounds, find_p_peak
from delineate.profile cimport (
    AREA, BEND, BROAD_OWN_SPEED, CHANNELS, CLOSING_LEVEL, CLOSING_SLOPE, HEIGHT, LEAD_SHARE, OPENING_LEVEL,
    OPENING_SLOPE, OUTWARD_SPEED, OWN_SPEED, PEAK_LEVEL, PEAK_SLOPE, PLACES, PROGRESS, ROOM, RULE_START, RULE_STOP,
    SPEED, VISIBLE_HEIGHT, VISIBLE_SPEED, View, take_profile,
)
from delineate.qrs cimport QRS_RUN, find_qrs
from delineate.sizes cimport LANES, MAX_ROWS, PAD
from delineate.t_wave cimport TWave, find_t_wave

PROFILE_PLACES = PLACES
NETWORK_UNITS = UNITS
NETWORK_TAPS = TAPS
NETWORK_SPACINGS = tuple([MARGIN >> layer for layer in range(LAYERS)])
INPUTS = tuple(name for _, name in sorted([
    (SPEED, "speed"), (OWN_SPEED, "own_speed"), (BROAD_OWN_SPEED, "broad_own_speed"), (VISIBLE_SPEED, "visible_speed"),
    (OUTWARD_SPEED, "outward_speed"), (HEIGHT, "height"), (VISIBLE_HEIGHT, "visible_height"), (BEND, "bend"),
    (AREA, "area"), (PEAK_LEVEL, "peak_level"), (PEAK_SLOPE, "peak_slope"), (OPENING_LEVEL, "opening_level"),
    (OPENING_SLOPE, "opening_slope"), (CLOSING_LEVEL, "closing_level"), (CLOSING_SLOPE, "closing_slope"),
    (RULE_START, "rule_start"), (RULE_STOP, "rule_stop"), (PROGRESS, "progress"), (ROOM, "room"),
    (LEAD_SHARE, "lead_share"),
]))


cdef class Waves:
    cdef Beat _beat
    cdef int _leads
    cdef View _view
    cdef float _profile[(PLACES + 2) * CHANNELS]
    cdef float _chances[2 * PLACES]

    def load(self, const float[:, ::1] samples_mv, list weights):
        cdef int k, leads = samples_mv.shape[0]
        if not 1 <= samples_mv.shape[1] <= MAX_ROWS or not 1 <= leads <= LANES or len(weights) != leads:
            raise ValueError(f"a beat has up to {LANES} leads of up to {MAX_ROWS} rows, and a weight for each lead")
        if leads != self._leads:
            memset(&self._beat, 0, sizeof(Beat))
            self._leads = leads
        for k in range(leads):
            self._beat.weight[k] = weights[k]
        with nogil:
            load_beat(&self._beat, &samples_mv[0, 0], leads, samples_mv.shape[1])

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

    def look(self, view):
        cdef View v
        v.first, v.step, v.scale, v.low, v.high, v.start, v.middle, v.stop, v.onset, v.usual = view
        self._check(v.low, v.middle, v.step)
        self._check(v.middle, v.high, 2 * v.scale)
        self._check(v.start, v.stop)
        self._check(v.onset, v.stop)
        if v.usual < 1 or abs(v.first) > MAX_ROWS:
            raise ValueError("that view does not fit the beat")
        self._view = v
        with nogil:
            take_profile(&self._beat, &self._view, self._profile + CHANNELS)

    def profile(self):
        return (<char *>(self._profile + CHANNELS))[:PLACES * CHANNELS * sizeof(float)]

    def weigh(self, const float[::1] weights):
        if weights.shape[0] != WEIGHTS or not self._view.step:
            raise ValueError("the weights do not fit the network, or it has nothing to look at")
        with nogil:
            run_network(&self._view, self._profile + CHANNELS, &weights[0], self._chances)

    def likeliest(self, bint stop, int reach):
        return self._near(stop, likeliest_place(self._chances + stop * PLACES, self._checked(reach)), reach)

    def near(self, bint stop, float row, int reach):
        cdef float place = (row - self._view.first) / self._view.step
        return self._near(stop, place, self._checked(reach)) if -PLACES < place < 2 * PLACES else (row, 0.0)

    cdef tuple _near(self, bint stop, float place, int reach):
        cdef float chance = chance_near(self._chances + stop * PLACES, place, reach, &place)
        return self._view.first + place * self._view.step, chance

    cdef int _checked(self, int reach) except -1:
        if not 0 <= reach <= PLACES:
            raise ValueError("the reach does not fit the profile")
        return reach

    cdef int _check(self, int start, int stop, int width=1) except -1:
        if not 0 <= start <= stop < self._beat.rows or not 1 <= width <= PAD // 4:
            raise ValueError(f"rows {start} to {stop}, by {width}, do not fit the beat")
        return 0
