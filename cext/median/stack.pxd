# Lays aligned beats over each other, free of baseline wander, and takes their median. A missing value is infinite.

from libc.math cimport INFINITY, M_PI, fabsf
from libc.stdint cimport int64_t

from common.vectors cimport QUAD, avx2_void, flattened_avx2_void, quad, quads_at
from median.ring cimport Ring, any_flag, mean_row, read_rows, sum_of_leads
from median.sizes cimport BEFORE, GRID_HZ, LANES, LENGTH, STACKED

cdef enum:
    KNOT_START = -45  # a beat's level is its mean from 90 to 50 ms before R: the same phase in each, and near PQ
    KNOT_ROWS = 20
    EARLIEST_KNOT = -105  # where a wide QRS has begun by then, the place moves back, at most this far
    CYCLE_START = BEFORE - 150

cdef extern from *:
    const float KNOT_SWING_MV "0.15f"  # as a mean over the leads; more than a P wave has

cdef struct Stack:
    int count
    int knot  # the middle of the rows that give the levels, from R
    double time_s[STACKED]
    int leads[STACKED]
    float level[STACKED * LANES]
    float drift[STACKED * LANES]  # mV per row
    float beats[STACKED * LENGTH * LANES]
    float median[LENGTH * LANES]


cdef inline int quiet_start(const Stack *stack, const Ring *ring) noexcept nogil:
    """The first of the rows that give the levels. They must precede the QRS, which swings with breathing."""
    cdef float rows[KNOT_ROWS * LANES]
    cdef float swing[LANES]
    cdef float allowed[LANES]
    cdef int start = KNOT_START, row, k, b = stack.count // 2
    while start >= EARLIEST_KNOT:
        read_rows(ring, stack.time_s[b] + start / <double>GRID_HZ, 1, KNOT_ROWS, rows)
        for k in range(LANES):
            swing[k], allowed[k] = 0, KNOT_SWING_MV
        for row in range(1, KNOT_ROWS):
            for k in range(LANES):
                swing[k] = max(swing[k], fabsf(rows[row * LANES + k] - rows[k]))
        if sum_of_leads(swing, stack.leads[b]) <= sum_of_leads(allowed, stack.leads[b]):
            return start
        start -= KNOT_ROWS // 2
    return KNOT_START


cdef inline void find_wander(Stack *stack, const Ring *ring) noexcept nogil:
    """The level of each beat, and the slope there of a smooth curve through all the levels."""
    cdef float knot[KNOT_ROWS * LANES]
    cdef int b, k, early, late, known, start = quiet_start(stack, ring)
    stack.knot = start + KNOT_ROWS // 2
    for b in range(stack.count):
        read_rows(ring, stack.time_s[b] + start / <double>GRID_HZ, 1, KNOT_ROWS, knot)
        mean_row(knot, KNOT_ROWS, stack.level + b * LANES)
    for k in range(LANES):
        # Where a lead is out of a beat, it takes the level of the last beat that has it, or else of the first.
        known = 0
        while known < stack.count - 1 and not stack.leads[known] >> k & 1:
            known += 1
        for b in range(stack.count):
            if stack.leads[b] >> k & 1:
                known = b
            stack.level[b * LANES + k] = stack.level[known * LANES + k]
    for b in range(stack.count):
        early, late = max(b - 1, 0), min(b + 1, stack.count - 1)
        for k in range(LANES):
            stack.drift[b * LANES + k] = (stack.level[late * LANES + k] - stack.level[early * LANES + k]) / <float>max(
                1.0, (stack.time_s[late] - stack.time_s[early]) * <double>GRID_HZ
            )


cdef inline avx2_void remove_wander(Stack *stack, int b, int neighbour, int start, int stop) noexcept nogil:
    """Takes from those rows of beat `b` a cubic from its level to that of its neighbour, or a line if it has none."""
    cdef float *beat = stack.beats + b * LENGTH * LANES
    cdef bint alone = not 0 <= neighbour < stack.count
    cdef float span = 0 if alone else (stack.time_s[neighbour] - stack.time_s[b]) * <double>GRID_HZ
    cdef float c0[LANES]
    cdef float c1[LANES]
    cdef float c2[LANES]
    cdef float c3[LANES]
    cdef quad *at
    cdef float secant, x, low = -LENGTH, high = LENGTH
    cdef int row, k
    for k in range(LANES):
        c0[k], c1[k], c2[k], c3[k] = stack.level[b * LANES + k], stack.drift[b * LANES + k], 0, 0
        if fabsf(span) >= 1:
            secant = (stack.level[neighbour * LANES + k] - c0[k]) / span
            c2[k] = (3 * secant - 2 * c1[k] - stack.drift[neighbour * LANES + k]) / span
            c3[k] = (c1[k] + stack.drift[neighbour * LANES + k] - 2 * secant) / (span * span)
            low, high = -fabsf(span), fabsf(span)
    for row in range(start, stop):
        x = max(low, min(high, <float>(row - BEFORE - stack.knot)))
        at = quads_at(beat + row * LANES)
        for k in range(LANES // QUAD):
            at[k] = at[k] - (quads_at(c0)[k] + x * (quads_at(c1)[k] + x * (quads_at(c2)[k] + x * quads_at(c3)[k])))


cdef inline void blank_missing(Stack *stack, int b, const Ring *ring, int64_t first, int64_t end) noexcept nogil:
    cdef float *beat = stack.beats + b * LENGTH * LANES
    cdef double step = ring.rate_hz / <double>GRID_HZ
    cdef double start = stack.time_s[b] * ring.rate_hz - <double>BEFORE * step
    cdef int row, k, missing, left_out = ~stack.leads[b] & ((1 << ring.leads) - 1)
    cdef int64_t sample = <int64_t>start, samples = <int64_t>(LENGTH * step) + 2
    if not left_out and first < sample < end - samples - 2 and not any_flag(ring, sample, samples):
        return
    for row in range(LENGTH):
        sample = <int64_t>(start + row * step)
        missing = left_out | ring.invalid[sample & ring.wrap] | ring.clipped[sample & ring.wrap]
        if sample <= first or sample + 2 >= end:
            missing = -1
        if missing:
            for k in range(LANES):
                if missing >> k & 1:
                    beat[row * LANES + k] = INFINITY


cdef inline void load_beats(Stack *stack, const Ring *ring, int64_t first, int64_t end) noexcept nogil:
    cdef int b, i
    find_wander(stack, ring)
    for b in range(stack.count):
        read_rows(ring, stack.time_s[b] - BEFORE / <double>GRID_HZ, 1, LENGTH, stack.beats + b * LENGTH * LANES)
        remove_wander(stack, b, b - 1, 0, BEFORE + stack.knot)
        remove_wander(stack, b, b + 1, BEFORE + stack.knot, LENGTH)
        blank_missing(stack, b, ring, first, end)
    for i in range(stack.count * LENGTH * LANES, STACKED * LENGTH * LANES):
        stack.beats[i] = INFINITY


cdef inline void order(float *v, int a, int b) noexcept nogil:
    cdef float x = v[a], y = v[b]
    v[a] = x if x < y else y
    v[b] = y if x < y else x


cdef inline void order_mirrored(float *v, int a, int b) noexcept nogil:
    order(v, a, b)
    order(v, STACKED - 1 - b, STACKED - 1 - a)


cdef inline float median_of_twelve(float *v) noexcept nogil:
    # A sorting network has no branches, so it runs on several samples at once.
    order_mirrored(v, 0, 8)
    order_mirrored(v, 1, 7)
    order_mirrored(v, 2, 6)
    order_mirrored(v, 0, 1)
    order_mirrored(v, 2, 5)
    order_mirrored(v, 3, 4)
    order_mirrored(v, 0, 2)
    order_mirrored(v, 1, 6)
    order_mirrored(v, 0, 3)
    order_mirrored(v, 1, 2)
    order_mirrored(v, 4, 6)
    order_mirrored(v, 1, 4)
    order_mirrored(v, 3, 5)
    order_mirrored(v, 1, 3)
    order_mirrored(v, 2, 5)
    order_mirrored(v, 2, 3)
    order_mirrored(v, 4, 5)
    order_mirrored(v, 4, 6)
    order_mirrored(v, 3, 4)
    order(v, 5, 6)
    # The missing values are now at the top. With each two more that are there, the middle moves up by one.
    cdef float absent = INFINITY, half = 0.5
    cdef float low = v[0] if v[0] < absent else 0
    cdef float high = low
    cdef int i
    for i in range(1, STACKED // 2):
        low = v[i] if v[2 * i] < absent else low
    for i in range(1, STACKED // 2 + 1):
        high = v[i] if v[2 * i - 1] < absent else high
    return half * (low + high)


cdef inline flattened_avx2_void take_median(Stack *stack) noexcept nogil:
    cdef float v[STACKED]
    cdef int i, b
    for i in range(LENGTH * LANES):
        for b in range(STACKED):
            v[b] = stack.beats[b * LENGTH * LANES + i]
        stack.median[i] = median_of_twelve(v)


cdef inline void undo_high_pass(const float *beat, float *out, int cycle_rows, double corner_hz) noexcept nogil:
    """A first-order high-pass takes off the running integral of its output, which over a cycle comes to nothing."""
    cdef int start = max(0, min(CYCLE_START, LENGTH - cycle_rows)), rows = min(cycle_rows, <int>LENGTH), row, k
    cdef float gain = 2 * M_PI * corner_hz / <double>GRID_HZ
    cdef float mean[LANES]
    cdef float taken[LANES]
    mean_row(beat + start * LANES, rows, mean)
    for k in range(LANES):
        # What a slow cycle has outside the window is at the level of the window's edges.
        mean[k] += ((beat[k] + beat[(LENGTH - 1) * LANES + k]) / 2 - mean[k]) * (cycle_rows - rows) / cycle_rows
        taken[k] = 0
    for row in range(LENGTH):
        for k in range(LANES):
            taken[k] += gain * (beat[row * LANES + k] - mean[k])
        for k in range(LANES):
            out[row * LANES + k] = beat[row * LANES + k] + taken[k]
