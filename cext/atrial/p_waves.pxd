# A P wave is the same before every beat, whereas fibrillatory waves and noise are not in step with the QRS.
# The beats are compared by their slopes.

from libc.math cimport copysignf, fabs, fabsf, log, sqrt

from atrial.window cimport POINT_S
from common.numbers cimport clamp, octaves

cdef enum:
    GROUP_BEATS = 10
    P_WAVE_FEATURES = 14
    PROFILE_STEPS = 34  # every second point. It stops short of R, as a QRS complex's shape says nothing of the atria
    GROUP_CHANNELS = 3
    # These count the profile's steps: the 200 ms that hold the P wave, and the cycles that flutter may have.
    ECHO_START = 18
    ECHO_STOP = 31
    SHORTEST_ECHO = 10
    # These count points, 8 ms apart.
    R_POINT = 70
    POINTS = 78
    SLOPE_REACH = 2
    QRS_HALF = 7
    EARLIEST_ONSET = R_POINT - 19
    LATEST_ONSET = R_POINT - 4
    SEARCHED = 38
    P_LENGTH = 14
    P_STRIDE = 3

cdef extern from *:
    const double SMALL_MV "0.008"  # the profile is linear up to about this slope, and logarithmic beyond
    const double FLOOR_MV "0.001"
    const double ONSET_SLOPE "0.1"  # of the steepest
    const double QUIET_MV "0.0065"
    const double QUIET_SHARE "0.6"
    const double T_END_AT_1_S "0.33"  # after R, short of the real end, where the T wave has flattened

ctypedef float Slopes[POINTS]

cdef struct Likeness:
    double cosine  # the mean over all pairs of beats
    double shared_mv  # the RMS of what the beats have in common
    double total_mv  # the RMS of a typical beat
    double hump_mv  # how far the common wave goes both up and down, which a T wave's tail does not


cdef inline Likeness compare(Slopes *slopes, int beats, int start, int stop) noexcept nogil:
    """Each beat is scaled to the same size first, so that an artefact counts as one beat and no more."""
    cdef double common[POINTS]
    cdef int beat, i, length = stop - start
    cdef double mean, weight, squares, weights = 0, own = 0, level = 0, high = 0, low = 0
    cdef Likeness result
    for i in range(start, stop):
        common[i] = 0
    for beat in range(beats):
        mean = squares = 0
        for i in range(start, stop):
            mean += slopes[beat][i]
            squares += slopes[beat][i] * slopes[beat][i]
        mean /= length
        squares = max(squares / length - mean * mean, 0.0)
        weight = 1 / sqrt(squares + FLOOR_MV * FLOOR_MV)
        weights += weight
        own += squares * weight * weight
        for i in range(start, stop):
            common[i] += (slopes[beat][i] - mean) * weight
    squares = 0
    for i in range(start, stop):
        squares += common[i] * common[i]
        level += common[i]
        high, low = max(high, level), min(low, level)
    result.cosine = (squares / length - own) / (beats * (beats - 1))
    result.total_mv = beats / weights
    result.shared_mv = sqrt(max(result.cosine, 0.0)) * result.total_mv
    result.hump_mv = (high - low) / weights / (2 * SLOPE_REACH - 1)
    return result


cdef inline int find_onset(Slopes *slopes, int beats) noexcept nogil:
    """The point before which the mean QRS complex has been flat for three points."""
    cdef double steepness[POINTS]
    cdef int beat, i, onset = R_POINT
    cdef double total, steepest = 0
    for i in range(EARLIEST_ONSET - 2, R_POINT + QRS_HALF + 1):
        total = 0
        for beat in range(beats):
            total += slopes[beat][i]
        steepness[i] = fabs(total)
        if steepness[i] > steepest:
            steepest, onset = steepness[i], i
    onset = min(onset, <int>LATEST_ONSET)
    while onset > EARLIEST_ONSET and max(steepness[onset], steepness[onset - 1], steepness[onset - 2]) > (
        ONSET_SLOPE * steepest
    ):
        onset -= 1
    return max(onset, <int>EARLIEST_ONSET)


cdef inline int find_search_end(Slopes *slopes, int beats) noexcept nogil:
    """A late onset may have missed a small Q wave, which on a quiet baseline would pass for a P wave."""
    cdef int onset = find_onset(slopes, beats), earlier = onset - SLOPE_REACH
    if onset < LATEST_ONSET - 1:
        return onset
    cdef double with_mv = compare(slopes, beats, onset - P_LENGTH, onset).total_mv
    cdef double without_mv = compare(slopes, beats, earlier - P_LENGTH, earlier).total_mv
    return earlier if without_mv < min(QUIET_MV, QUIET_SHARE * with_mv) else onset


cdef inline void describe_p_wave(Slopes *slopes, int beats, double rr_s, float *out) noexcept nogil:
    cdef int stop = find_search_end(slopes, beats)
    cdef double clear_s = min(max(rr_s - T_END_AT_1_S * sqrt(rr_s), 0.0), R_POINT * POINT_S)
    cdef int start = min(max(R_POINT - <int>(clear_s / POINT_S), stop - SEARCHED), stop - P_LENGTH)
    cdef Likeness qrs = compare(slopes, beats, R_POINT - QRS_HALF, R_POINT + QRS_HALF)
    cdef Likeness whole = compare(slopes, beats, start, stop)
    cdef Likeness part, best = compare(slopes, beats, stop - P_LENGTH, stop)
    cdef int end = stop - P_STRIDE, best_end = stop
    cdef double quietest_mv = best.total_mv
    while end - P_LENGTH >= start:
        part = compare(slopes, beats, end - P_LENGTH, end)
        quietest_mv = min(quietest_mv, part.total_mv)
        if part.cosine > best.cosine:
            best, best_end = part, end
        end -= P_STRIDE
    out[0] = whole.cosine
    out[1] = best.cosine
    out[2] = log(1.02 - best.cosine)
    out[3] = log(best.shared_mv + FLOOR_MV)
    out[4] = log(best.hump_mv + FLOOR_MV)
    out[5] = log(whole.total_mv * sqrt(max(1 - whole.cosine, 0.0)) + FLOOR_MV)
    out[6] = log(best.total_mv / quietest_mv)
    out[7] = log(qrs.total_mv)
    out[8] = log(1.02 - qrs.cosine)
    out[9] = (stop - best_end) * POINT_S
    out[10] = (R_POINT - stop) * POINT_S
    out[11] = (stop - start) * POINT_S
    out[12] = 1 / sqrt(beats)


cdef inline float compressed(float slope_mv) noexcept nogil:
    return copysignf(<float>(0.5 * octaves(1 + fabsf(slope_mv) / SMALL_MV)), slope_mv)


cdef inline void draw_profile(Slopes *slopes, int beats, double rr_s, float *out, int stride) noexcept nogil:
    """At each step: the beats' median slope, their scatter, and how far the T wave before has run its course."""
    cdef float ordered[GROUP_BEATS][PROFILE_STEPS]
    cdef float low, high
    cdef int step, beat, place
    cdef double t_end_s = T_END_AT_1_S * sqrt(rr_s)
    # All steps are sorted side by side, which needs no branch.
    for beat in range(beats):
        for step in range(PROFILE_STEPS):
            ordered[beat][step] = slopes[beat][2 * step]
        for place in range(beat, 0, -1):
            for step in range(PROFILE_STEPS):
                low, high = ordered[place - 1][step], ordered[place][step]
                ordered[place - 1][step], ordered[place][step] = min(low, high), max(high, low)
    for step in range(PROFILE_STEPS):
        out[step * stride] = compressed((ordered[(beats - 1) // 2][step] + ordered[beats // 2][step]) / 2)
        out[step * stride + 1] = compressed((ordered[beats - 1 - beats // 4][step] - ordered[beats // 4][step]) / 2)
        out[step * stride + 2] = clamp((rr_s + (2 * step - R_POINT) * POINT_S) / t_end_s, 0, 2) - 1


cdef inline float find_echo(const float *slopes, int stride) noexcept nogil:
    """How closely what looks like a P wave repeats one flutter cycle earlier, up to 1. A P wave stands alone."""
    cdef int lag, step
    cdef float now, before, products, squares, best = 0
    for lag in range(SHORTEST_ECHO, ECHO_START + 1):
        products, squares = 0, 1
        for step in range(ECHO_START, ECHO_STOP):
            now, before = slopes[step * stride], slopes[(step - lag) * stride]
            products += 2 * now * before
            squares += now * now + before * before
        best = max(best, products / squares)
    return best
