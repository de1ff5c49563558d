"""Finds the P, Q, R, S and T points of single beats in one lead, and sums the features that follow from them."""

from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t

cdef enum:
    GRID_HZ = 500
    MAX_SAMPLES = 800
    ENERGY_HALF_WIDTH = 25
    LEVEL_SAMPLES = 8  # a beat's zero is its mean over the 16 ms before QRS onset
    ST_SAMPLES = 20  # the T peak is not sought in the first 40 ms after the J point

MARGIN_SAMPLES = ENERGY_HALF_WIDTH


cdef void cut(const float[:, ::1] ring, int lead, double position, double step, float[::1] out, int onset) noexcept:
    cdef int64_t whole = <int64_t>floor(position), sample, wrap = ring.shape[0] - 1
    cdef float left, zero = 0
    cdef int i
    position -= whole
    for i in range(out.shape[0]):
        sample = <int64_t>(position + i * step)
        left = ring[(whole + sample) & wrap, lead]
        out[i] = left + <float>(position + i * step - sample) * (ring[(whole + sample + 1) & wrap, lead] - left)
    for i in range(onset - LEVEL_SAMPLES, onset):
        zero += out[i] / <float>LEVEL_SAMPLES
    for i in range(out.shape[0]):
        out[i] -= zero


cdef int extreme(const float *beat, int start, int stop, float sign) noexcept:
    """The first place of the highest value before `stop`, or with a negative sign of the lowest."""
    cdef float top = sign * beat[start]
    cdef int i, best = start
    for i in range(start + 1, stop):
        if sign * beat[i] > top:
            best, top = i, sign * beat[i]
    return best


cdef float sign_of_wave(const float *total, int start, int stop) noexcept:
    """All beats take the sign of their mean wave, so that a biphasic one does not flip from beat to beat."""
    return 1 if total[extreme(total, start, stop, 1)] >= -total[extreme(total, start, stop, -1)] else -1


cdef double integral(const float *beat, int start, int stop) noexcept:
    """By the trapezoidal rule."""
    cdef double area = (beat[stop] - beat[start]) / 2
    cdef int i
    for i in range(start, stop):
        area += beat[i]
    return area


cdef struct Sums:
    double qrs_energy_mv_samples, rsq_mv
    double pr_ratio, p_energy_mv_samples, pq_distance_samples, pr_slope_mv_per_sample
    double t_energy_mv_samples, st_slope_mv_per_sample, qt_distance_samples
    double least_r_mv


def sum_features(
    const float[:, ::1] ring, int lead, double rate_hz, list starts_s, float[:, ::1] beats, tuple bounds
):
    cdef int p_onset, p_end, onset, j_point, t_end, b, i, p, q, r, s, t, length = beats.shape[1]
    p_onset, p_end, onset, j_point, t_end = bounds
    cdef int t_start = min(j_point + ST_SAMPLES, t_end - 1), last = length - ENERGY_HALF_WIDTH
    cdef bint has_p = ENERGY_HALF_WIDTH <= p_onset < p_end <= onset, has_t = j_point + 1 < t_end < last
    cdef float total[MAX_SAMPLES]
    cdef const float *beat
    cdef Sums sums = Sums(0, 0, 0, 0, 0, 0, 0, 0, 0, INFINITY)
    if not 0 <= lead < ring.shape[1] or ring.shape[0] & (ring.shape[0] - 1) or len(starts_s) != beats.shape[0]:
        raise ValueError("the lead, the ring and the beats do not fit each other")
    if not ENERGY_HALF_WIDTH <= onset <= j_point < last or length > MAX_SAMPLES:
        raise ValueError("the QRS complex does not fit the beats")
    for i in range(length):
        total[i] = 0
    for b in range(beats.shape[0]):
        cut(ring, lead, starts_s[b] * rate_hz, rate_hz / <double>GRID_HZ, beats[b], onset)
        for i in range(length):
            total[i] += beats[b, i]
    cdef float p_sign = sign_of_wave(total, p_onset, p_end) if has_p else 0
    cdef float t_sign = sign_of_wave(total, t_start, t_end) if has_t else 0
    for b in range(beats.shape[0]):
        beat = &beats[b, 0]
        r = extreme(beat, onset, j_point + 1, 1)
        q, s = extreme(beat, onset, r + 1, -1), extreme(beat, r, j_point + 1, -1)
        sums.qrs_energy_mv_samples += integral(beat, q, s)
        sums.rsq_mv += beat[r] - beat[s] - beat[q]
        sums.least_r_mv = min(sums.least_r_mv, beat[r])
        if has_p:
            p = extreme(beat, p_onset, p_end, p_sign)
            sums.pr_ratio += beat[p] / beat[r]
            sums.p_energy_mv_samples += integral(beat, p - ENERGY_HALF_WIDTH, p + ENERGY_HALF_WIDTH)
            sums.pq_distance_samples += q - p
            sums.pr_slope_mv_per_sample += (beat[r] - beat[p]) / (r - p)
        if has_t:
            t = extreme(beat, t_start, t_end, t_sign)
            sums.t_energy_mv_samples += integral(beat, t - ENERGY_HALF_WIDTH, t + ENERGY_HALF_WIDTH)
            sums.st_slope_mv_per_sample += (beat[t] - beat[s]) / (t - s)
            sums.qt_distance_samples += t - q
    return sums, has_p, has_t
