"""The evidence for atrial fibrillation: how the RR intervals scatter, and whether a P wave comes before each beat."""

from libc.math cimport log, lround, sqrt
from libc.stdint cimport int64_t

from atrial.intervals cimport JITTER, LONGEST_CYCLE, MIN_STEPS, describe_clusters, ordered_steps, serial_correlation
from atrial.p_waves cimport POINTS, POINT_S, R_POINT, SLOPE_REACH, Slopes, describe_slopes
from atrial.intervals cimport _INTERVAL_FEATURES, _MAX_INTERVALS
from atrial.p_waves cimport _P_WAVE_BEATS, _P_WAVE_FEATURES
from common.order cimport quantile_of_sorted, sort

MAX_INTERVALS = _MAX_INTERVALS
INTERVAL_FEATURES = _INTERVAL_FEATURES

P_WAVE_BEATS = _P_WAVE_BEATS
P_WAVE_FEATURES = _P_WAVE_FEATURES


def run_network(const double[:, ::1] weights, const double[::1] features):
    """The log-odds from one layer of rectifiers. A row is a unit: its input weights, its bias, its output weight."""
    cdef Py_ssize_t unit, i, count = features.shape[0]
    cdef double level, total = 0
    if weights.shape[1] != count + 2:
        raise ValueError("the weights do not fit the features")
    for unit in range(weights.shape[0]):
        level = weights[unit, count]
        for i in range(count):
            level += weights[unit, i] * features[i]
        if level > 0:
            total += level * weights[unit, count + 1]
    return total


def describe_intervals(const double[::1] rr_ms, double[::1] out):
    """Fills `out` from intervals in their order, of which NaN ones are left out. False where too few are left."""
    cdef double x[_MAX_INTERVALS]
    cdef double ordered[_MAX_INTERVALS]
    cdef int i, lag, found, known = 0
    cdef double centre, typical_step, cyclic_step
    if rr_ms.shape[0] > _MAX_INTERVALS or out.shape[0] != _INTERVAL_FEATURES:
        raise ValueError("too many intervals, or no room for their features")
    cdef int count = <int>rr_ms.shape[0]
    for i in range(count):
        if rr_ms[i] <= 0 or rr_ms[i] > 1e9:
            raise ValueError("an interval must be positive and finite")
        x[i] = log(rr_ms[i] / 1000)

    found = ordered_steps(x, count, 1, ordered)
    if found < MIN_STEPS:
        return False
    typical_step = cyclic_step = quantile_of_sorted(ordered, found, 0.5)
    out[0] = log(typical_step + JITTER)
    out[1] = log(quantile_of_sorted(ordered, found, 0.25) + JITTER)
    out[2] = log(quantile_of_sorted(ordered, found, 0.75) + JITTER)
    out[3] = log(quantile_of_sorted(ordered, found, 0.9) + JITTER)
    out[4] = 1 / sqrt(found)
    for lag in range(2, LONGEST_CYCLE + 1):
        found = ordered_steps(x, count, lag, ordered)
        if found >= MIN_STEPS:
            cyclic_step = min(cyclic_step, quantile_of_sorted(ordered, found, 0.5))
        if lag == 2:
            out[5] = log((quantile_of_sorted(ordered, found, 0.5) if found >= MIN_STEPS else typical_step) + JITTER)
    out[6] = log(cyclic_step + JITTER)

    for i in range(count):
        if x[i] == x[i]:
            ordered[known] = x[i]
            known += 1
    sort(ordered, known)
    out[7] = centre = quantile_of_sorted(ordered, known, 0.5)
    out[8] = centre - quantile_of_sorted(ordered, known, 0.1)
    out[9] = centre - quantile_of_sorted(ordered, known, 0.3)
    out[10] = quantile_of_sorted(ordered, known, 0.7) - centre
    out[11] = quantile_of_sorted(ordered, known, 0.9) - centre
    out[12] = serial_correlation(x, count, centre)
    describe_clusters(x, count, &out[13])
    return True


def describe_p_waves(
    const float[:, ::1] ring, double rate_hz, Py_ssize_t lead, const int64_t[::1] r_index, double rr_s, double[::1] out
):
    """Fills `out` from what comes before the given beats in one lead of a ring. `rr_s` is their usual interval."""
    cdef Slopes slopes[_P_WAVE_BEATS]
    cdef double samples[POINTS + 2 * SLOPE_REACH]
    cdef int64_t offsets[POINTS + 2 * SLOPE_REACH]
    cdef int64_t mask = ring.shape[0] - 1
    cdef int beat, i
    if mask < 0 or mask & (mask + 1) or not 0 <= lead < ring.shape[1] or not 0 < rate_hz < 1e6:
        raise ValueError("a ring needs a length that is a power of two, that lead and a rate")
    if not 2 <= r_index.shape[0] <= _P_WAVE_BEATS or not rr_s > 0 or out.shape[0] != _P_WAVE_FEATURES:
        raise ValueError("too few or too many beats, no interval, or no room for the features")
    cdef int beats = <int>r_index.shape[0]
    with nogil:
        for i in range(POINTS + 2 * SLOPE_REACH):
            offsets[i] = lround((i - SLOPE_REACH - R_POINT) * POINT_S * rate_hz)
        for beat in range(beats):
            for i in range(POINTS + 2 * SLOPE_REACH):
                samples[i] = ring[(r_index[beat] + offsets[i]) & mask, lead]
            for i in range(POINTS):
                slopes[beat][i] = (samples[i + 4] + samples[i + 3] - samples[i + 1] - samples[i]) / 2
        describe_slopes(slopes, beats, rr_s, &out[0])
