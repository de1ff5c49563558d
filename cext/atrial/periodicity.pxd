# What is left of a lead without its QRS complexes and T waves repeats at the pace of the atria: every 0.16 to 0.33 s
# in flutter, and more often than the beats in AV block. Fibrillatory waves lose step within a cycle or two.

from libc.math cimport fabsf, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from atrial.window cimport POINT_ROWS, POINT_S, WINDOW_BEATS, Lead, WindowBeat, slope_at
from common.numbers cimport clamp_float, larger
from common.vectors cimport avx2_void

cdef enum:
    PERIODICITY_FEATURES = 11
    STEP_ROWS = 2 * POINT_ROWS
    # These count steps, 16 ms apart.
    SPAN = 600
    LAGS = 88
    FASTEST_FLUTTER = 10
    SLOWEST_FLUTTER = 21
    FASTEST_SINUS = 25
    BEFORE_R = 5
    AFTER_R = 6
    LONGEST_T = 32

cdef extern from *:
    const double T_END_AT_1_S_STEPS "27.0"
    const double CLIP_RATIO "4.0"  # to the mean size, so that an artefact counts no more than a P wave
    const double FEWEST_PAIRS "30.0"
    const double LEAST_POWER "1e-6"
    # A P wave that was not conducted splits the longest interval.
    const double LONGEST_PP_SHARE "0.75"

ctypedef struct Gaps:
    # The steps between the QRS complexes, which are the same in every lead.
    int64_t first_row
    float open[SPAN + LAGS]  # 1 or 0
    float pairs[LAGS]  # of open steps, by lag
    int64_t t_rows[WINDOW_BEATS]  # the R peaks of the conducted beats
    int t_count
    int t_end
    double mean_rr_s
    double longest_rr_s


cdef inline avx2_void autocorrelate(const float *values, float *sums) noexcept nogil:
    cdef float totals[LAGS]
    cdef int step, lag
    memset(totals, 0, sizeof(totals))
    for step in range(SPAN):
        if values[step] != 0:
            for lag in range(LAGS):
                totals[lag] += values[step] * values[step + lag]
    for lag in range(LAGS):
        sums[lag] = totals[lag]


cdef inline void close_steps(Gaps *gaps, int start, int stop) noexcept nogil:
    cdef int step
    for step in range(max(start, 0), min(stop, <int>SPAN)):
        gaps.open[step] = 0


cdef inline void find_gaps(Gaps *gaps, const WindowBeat *beats, int count) noexcept nogil:
    """The span ends at the last beat, and begins no earlier than the first."""
    cdef int index, step, r_step, first = count - 1
    gaps.first_row = beats[count - 1].row - SPAN * STEP_ROWS
    for step in range(SPAN + LAGS):
        gaps.open[step] = step < SPAN
    while first and beats[first].row > gaps.first_row:
        first -= 1
    close_steps(gaps, 0, <int>((beats[first].row - gaps.first_row) // STEP_ROWS))
    gaps.t_count, gaps.mean_rr_s, gaps.longest_rr_s = 0, 0, 0
    for index in range(first + 1, count):
        gaps.mean_rr_s += beats[index].rr_s / (count - 1 - first)
        gaps.longest_rr_s = larger(gaps.longest_rr_s, beats[index].rr_s)
    gaps.t_end = min(<int>(T_END_AT_1_S_STEPS * sqrt(gaps.mean_rr_s)), <int>LONGEST_T)
    for index in range(first, count):
        r_step = <int>((beats[index].row - gaps.first_row) // STEP_ROWS)
        if beats[index].conducted:
            close_steps(gaps, r_step - BEFORE_R, r_step + AFTER_R + 1)
            gaps.t_rows[gaps.t_count] = beats[index].row
            gaps.t_count += 1
        else:
            close_steps(gaps, r_step - 2 * BEFORE_R, r_step + LONGEST_T)
    autocorrelate(gaps.open, gaps.pairs)


cdef inline void cancel_t_waves(const Gaps *gaps, float *left) noexcept nogil:
    """Takes the mean slope at each delay after R away from the beats."""
    cdef int steps[WINDOW_BEATS]
    cdef int delay, beat, step, found
    cdef float total
    for delay in range(AFTER_R + 1, gaps.t_end):
        total, found = 0, 0
        for beat in range(gaps.t_count):
            step = <int>((gaps.t_rows[beat] + delay * STEP_ROWS - gaps.first_row + STEP_ROWS // 2) // STEP_ROWS)
            if 0 < step < SPAN and gaps.open[step]:
                total += left[step]
                steps[found] = step
                found += 1
        for beat in range(found):
            left[steps[beat]] -= total / found


cdef inline void correlate_residue(const Gaps *gaps, const Lead *lead, float *likeness, float *power) noexcept nogil:
    cdef float left[SPAN + LAGS]
    cdef int step, lag
    cdef float limit = 0
    for step in range(SPAN + LAGS):
        left[step] = slope_at(lead, gaps.first_row + step * STEP_ROWS) if gaps.open[step] else 0
    cancel_t_waves(gaps, left)
    for step in range(SPAN):
        limit += fabsf(left[step])
    limit *= CLIP_RATIO / (gaps.pairs[0] + 1)
    for step in range(SPAN):
        left[step] = clamp_float(left[step], -limit, limit)
    autocorrelate(left, likeness)
    power[0] = likeness[0] / (gaps.pairs[0] + 1) + LEAST_POWER
    for lag in range(LAGS):
        likeness[lag] /= (gaps.pairs[lag] + FEWEST_PAIRS) * power[0]


cdef inline float highest(const float *likeness, int lag, int reach) noexcept nogil:
    cdef int near
    cdef float best = likeness[lag]
    for near in range(lag - reach, lag + reach + 1):
        best = max(best, likeness[near])
    return best


cdef inline void describe_periodicity(const Gaps *gaps, const Lead *lead, float *out) noexcept nogil:
    cdef float likeness[LAGS]
    cdef float power, both, best_both = -1000, trough = 0
    cdef int lag, flutter = FASTEST_FLUTTER, sinus = FASTEST_SINUS
    correlate_residue(gaps, lead, likeness, &power)
    for lag in range(FASTEST_FLUTTER, SLOWEST_FLUTTER + 1):
        both = 2 * likeness[lag] + highest(likeness, 2 * lag, 1)
        if both > best_both:
            best_both, flutter = both, lag
    for lag in range(1, flutter):
        trough = min(trough, likeness[lag])
    for lag in range(FASTEST_SINUS, min(<int>(LONGEST_PP_SHARE * gaps.longest_rr_s / (2 * POINT_S)), <int>LAGS)):
        if likeness[lag] > likeness[sinus]:
            sinus = lag
    out[0] = log(power) / 2
    out[1] = likeness[2]
    out[2] = flutter * 2 * POINT_S
    out[3] = likeness[flutter]
    out[4] = highest(likeness, 2 * flutter, 1)
    out[5] = highest(likeness, 3 * flutter, 2)
    out[6] = trough
    out[7] = likeness[sinus]
    out[8] = log(sinus * 2 * POINT_S / larger(gaps.mean_rr_s, 0.2))
    out[9] = log(larger(gaps.longest_rr_s, 0.2) / larger(gaps.mean_rr_s, 0.2))
    out[10] = gaps.pairs[0] / SPAN
