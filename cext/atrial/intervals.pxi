# Fibrillation scatters RR at random. Ectopy makes clusters and repeats itself, and breathing sways RR smoothly.
# All of it is measured on the logarithm of RR, so that a difference is a fraction at any rate.

cdef enum:
    _MAX_INTERVALS = 48
    _INTERVAL_FEATURES = 17
    MIN_STEPS = 6
    LONGEST_CYCLE = 4  # quadrigeminy

MAX_INTERVALS = _MAX_INTERVALS
INTERVAL_FEATURES = _INTERVAL_FEATURES

cdef double ALIKE = 0.03
cdef double NEAR = 0.06
cdef double JITTER = 0.01  # what timing alone adds to a difference


cdef void sort(double* values, int count) noexcept nogil:
    cdef int i, j
    cdef double value
    for i in range(1, count):
        value = values[i]
        j = i
        while j > 0 and values[j - 1] > value:
            values[j] = values[j - 1]
            j -= 1
        values[j] = value


cdef inline double quantile(const double* ordered, int count, double fraction) noexcept nogil:
    cdef double position = fraction * (count - 1)
    cdef int below = <int>position
    if below >= count - 1:
        return ordered[count - 1]
    return ordered[below] + (position - below) * (ordered[below + 1] - ordered[below])


cdef int ordered_steps(const double* x, int count, int lag, double* steps) noexcept nogil:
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


cdef void describe_clusters(const double* x, int count, double* out) noexcept nogil:
    """How often one interval, and two in a row, come again; and how far a pair is from the one most like it."""
    cdef double nearest[_MAX_INTERVALS]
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
    out[3] = log(quantile(nearest, pairs, 0.5) * sqrt(pairs / 32.0) + JITTER)


cdef double serial_correlation(const double* x, int count, double centre) noexcept nogil:
    cdef int i
    cdef double now, before, products = 0, squares = JITTER * JITTER
    for i in range(1, count):
        now, before = x[i] - centre, x[i - 1] - centre
        if now == now and before == before:
            products += now * before
            squares += (now * now + before * before) / 2
    return products / squares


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
    typical_step = cyclic_step = quantile(ordered, found, 0.5)
    out[0] = log(typical_step + JITTER)
    out[1] = log(quantile(ordered, found, 0.25) + JITTER)
    out[2] = log(quantile(ordered, found, 0.75) + JITTER)
    out[3] = log(quantile(ordered, found, 0.9) + JITTER)
    out[4] = 1 / sqrt(found)
    for lag in range(2, LONGEST_CYCLE + 1):
        found = ordered_steps(x, count, lag, ordered)
        if found >= MIN_STEPS:
            cyclic_step = min(cyclic_step, quantile(ordered, found, 0.5))
        if lag == 2:
            out[5] = log((quantile(ordered, found, 0.5) if found >= MIN_STEPS else typical_step) + JITTER)
    out[6] = log(cyclic_step + JITTER)

    for i in range(count):
        if x[i] == x[i]:
            ordered[known] = x[i]
            known += 1
    sort(ordered, known)
    out[7] = centre = quantile(ordered, known, 0.5)
    out[8] = centre - quantile(ordered, known, 0.1)
    out[9] = centre - quantile(ordered, known, 0.3)
    out[10] = quantile(ordered, known, 0.7) - centre
    out[11] = quantile(ordered, known, 0.9) - centre
    out[12] = serial_correlation(x, count, centre)
    describe_clusters(x, count, &out[13])
    return True
