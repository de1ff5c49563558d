# Fibrillation scatters RR at random. Ectopy makes clusters and repeats itself, and breathing sways RR smoothly.
# All of it is measured on the logarithm of RR, so that a difference is a fraction at any rate.

from libc.math cimport NAN, fabs, log, sqrt

from atrial.window cimport WINDOW_BEATS, WindowBeat
from common.order cimport quantile_of_sorted, sort

cdef enum:
    INTERVAL_FEATURES = 17
    MIN_STEPS = 3
    MIN_CYCLIC_STEPS = 6
    LONGEST_CYCLE = 4  # quadrigeminy

cdef extern from *:
    const double ALIKE "0.03"
    const double LONGEST_RR_S "3.0"  # a longer interval is a pause or a lost beat
    const double NEAR "0.06"
    const double JITTER "0.01"  # what timing alone adds to a difference


cdef inline int ordered_steps(const double *x, int count, int lag, double *steps) noexcept nogil:
    """The sizes of the differences between intervals `lag` apart, sorted; gives their number."""
    cdef int i, found = 0
    cdef double step
    for i in range(lag, count):
        step = fabs(x[i] - x[i - lag])
        if step == step:
            steps[found] = step
            found += 1
    sort(steps, found)
    return found


cdef inline void describe_clusters(const double *x, int count, float *out) noexcept nogil:
    """How often one interval, and two in a row, come again; and how far a pair is from the one most like it."""
    cdef double nearest[WINDOW_BEATS]
    cdef int i, j, pairs = 0, compared = 0, alike = 0, near = 0, both_near = 0
    cdef double first, second, distance, least
    for i in range(1, count):
        if x[i] != x[i] or x[i - 1] != x[i - 1]:
            continue
        least = 1
        for j in range(1, count):
            first, second = fabs(x[i] - x[j]), fabs(x[i - 1] - x[j - 1])
            if j != i and first == first and second == second:
                distance = first if first > second else second
                least = distance if distance < least else least
                compared += 1
                alike += first < ALIKE
                near += first < NEAR
                both_near += distance < NEAR
        nearest[pairs] = least
        pairs += 1
    sort(nearest, pairs)
    out[0] = <double>alike / compared
    out[1] = <double>near / compared
    out[2] = (both_near + 1.0) / (near + 4.0)
    # The neighbours of a pair come closer as the pairs grow in number.
    out[3] = log(quantile_of_sorted(nearest, pairs, 0.5) * sqrt(pairs / 32.0) + JITTER)


cdef inline double serial_correlation(const double *x, int count, double centre) noexcept nogil:
    cdef int i
    cdef double now, before, products = 0, squares = JITTER * JITTER
    for i in range(1, count):
        now, before = x[i] - centre, x[i - 1] - centre
        if now == now and before == before:
            products += now * before
            squares += (now * now + before * before) / 2
    return products / squares


cdef inline int describe_intervals(const WindowBeat *beats, int count, float *out) noexcept nogil:
    """Only an interval between two conducted beats says anything about the atria. Gives the steps, or 0."""
    cdef double x[WINDOW_BEATS]
    cdef double ordered[WINDOW_BEATS]
    cdef int i, lag, steps, found, known = 0
    cdef double centre, step, typical_step, cyclic_step
    for i in range(count):
        x[i] = NAN
        if beats[i].conducted and beats[i].follows_conducted and 0 < beats[i].rr_s < LONGEST_RR_S:
            x[i] = log(beats[i].rr_s)

    found = steps = ordered_steps(x, count, 1, ordered)
    if found < MIN_STEPS:
        return 0
    typical_step = cyclic_step = quantile_of_sorted(ordered, found, 0.5)
    out[0] = log(typical_step + JITTER)
    out[1] = log(quantile_of_sorted(ordered, found, 0.25) + JITTER)
    out[2] = log(quantile_of_sorted(ordered, found, 0.75) + JITTER)
    out[3] = log(quantile_of_sorted(ordered, found, 0.9) + JITTER)
    out[4] = 1 / sqrt(found)
    for lag in range(2, LONGEST_CYCLE + 1):
        found = ordered_steps(x, count, lag, ordered)
        if found >= MIN_CYCLIC_STEPS:
            cyclic_step = min(cyclic_step, quantile_of_sorted(ordered, found, 0.5))
        if lag == 2:
            step = quantile_of_sorted(ordered, found, 0.5) if found >= MIN_CYCLIC_STEPS else typical_step
            out[5] = log(step + JITTER)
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
    return steps
