# Lays aligned beats over each other, free of baseline wander. A missing value is infinite.

from libc.math cimport INFINITY, NAN, fabsf, floor, isnan
from libc.stdint cimport int64_t

from common.vectors cimport avx2_void
from median.choice cimport Choice
from median.grid cimport Grid, nearest_row, rows_from, sum_of, weigh_neighbours
from median.sizes cimport BEFORE, GRID_HZ, STACKED, STRIDE

cdef enum:
    KNOT_START = -45  # a beat's level is its mean from 90 to 50 ms before R: the same phase in each, and near PQ
    KNOT_ROWS = 20
    EARLIEST_KNOT = -105  # where a wide QRS has begun by then, the place moves back, at most this far

cdef extern from *:
    const float KNOT_SWING_MV "0.15f"  # as a mean over the leads; more than a P wave has

# The baseline of one lead, through a knot before each beat.
ctypedef struct Wander:
    int knot  # its row from R
    float level[STACKED]
    float drift[STACKED]  # mV per row


cdef inline int quiet_knot(const Choice *choice, const Grid *grid) noexcept nogil:
    """The middle of the rows that give the levels. They must precede the QRS, which swings with breathing."""
    cdef const float *rows
    cdef float excess, swing
    cdef int start, row, lead, b = choice.count // 2
    for start in range(KNOT_START, EARLIEST_KNOT - 1, -10):
        excess = 0
        for lead in range(grid.leads):
            if choice.leads[b] >> lead & 1:
                rows, swing = rows_from(grid, lead, nearest_row(choice.time_s[b]) + start), 0
                for row in range(1, KNOT_ROWS):
                    swing = max(swing, fabsf(rows[row] - rows[0]))
                excess += swing - KNOT_SWING_MV
        if excess <= 0:
            return start + KNOT_ROWS // 2
    return KNOT_START + KNOT_ROWS // 2


cdef inline void find_wander(const Choice *choice, const Grid *grid, int lead, Wander *wander) noexcept nogil:
    """The level of each beat, and the slope there of a smooth curve through all the levels."""
    cdef float known = 0
    cdef int b, early, late
    for b in range(choice.count - 1, -1, -1):
        wander.level[b] = sum_of(
            rows_from(grid, lead, nearest_row(choice.time_s[b]) + wander.knot - KNOT_ROWS // 2), KNOT_ROWS
        ) / <float>KNOT_ROWS if choice.leads[b] >> lead & 1 else NAN
        if not isnan(wander.level[b]):
            known = wander.level[b]
    # Where the lead is out of a beat, it takes the level of the last beat that has it, or else of the first.
    for b in range(choice.count):
        if not isnan(wander.level[b]):
            known = wander.level[b]
        wander.level[b] = known
    for b in range(choice.count):
        early, late = max(b - 1, 0), min(b + 1, choice.count - 1)
        wander.drift[b] = (wander.level[late] - wander.level[early]) / <float>max(
            1.0, (choice.time_s[late] - choice.time_s[early]) * <double>GRID_HZ
        )


cdef inline avx2_void cut_rows(
    const float *rows, const float *weights, const float *cubic, float reach, int origin, int count, float *out
) noexcept nogil:
    """Interpolates between the rows, and takes off a cubic that is level beyond `reach` rows from its origin."""
    cdef float wa = weights[0], wb = weights[1], wc = weights[2], wd = weights[3]
    cdef float c0 = cubic[0], c1 = cubic[1], c2 = cubic[2], c3 = cubic[3]
    cdef float x, value, absent = INFINITY
    # Python builds with -fwrapv, under which an index of type int keeps this loop from being vectorised.
    cdef Py_ssize_t row
    cdef int distance = -origin
    for row in range(count):
        x = max(-reach, min(reach, <float>distance))
        distance += 1
        value = wa * rows[row] + wb * rows[row + 1] + wc * rows[row + 2] + wd * rows[row + 3]
        value -= c0 + x * (c1 + x * (c2 + x * c3))
        out[row] = value if value < absent else absent


cdef inline float fit_cubic(const Choice *choice, const Wander *wander, int b, int other, float *cubic) noexcept nogil:
    """From the knot of beat `b` to that of its neighbour, or a line if it has none. Returns how far it holds."""
    cdef float span = (choice.time_s[other] - choice.time_s[b]) * <double>GRID_HZ if 0 <= other < choice.count else 0
    cdef float secant
    cubic[0], cubic[1], cubic[2], cubic[3] = wander.level[b], wander.drift[b], 0, 0
    if fabsf(span) < 1:
        return STRIDE
    secant = (wander.level[other] - cubic[0]) / span
    cubic[2] = (3 * secant - 2 * cubic[1] - wander.drift[other]) / span
    cubic[3] = (cubic[1] + wander.drift[other] - 2 * secant) / (span * span)
    return fabsf(span)


cdef inline void cut_beat(
    const Choice *choice, const Grid *grid, const Wander *wander, int lead, int b, int start, int stop, float *out
) noexcept nogil:
    """Fills those rows of `out`."""
    cdef double position = choice.time_s[b] * <double>GRID_HZ
    cdef int64_t whole = <int64_t>floor(position)
    cdef const float *rows = rows_from(grid, lead, whole - BEFORE - 1)
    cdef int knot = BEFORE + wander.knot, split = max(start, min(stop, knot))
    cdef float weights[4]
    cdef float cubic[4]
    cdef float reach
    weigh_neighbours(<float>(position - whole), weights)
    reach = fit_cubic(choice, wander, b, b - 1, cubic)
    cut_rows(rows + start, weights, cubic, reach, knot - start, split - start, out + start)
    reach = fit_cubic(choice, wander, b, b + 1, cubic)
    cut_rows(rows + split, weights, cubic, reach, knot - split, stop - split, out + split)


cdef inline void stack_lead(
    const Choice *choice, const Grid *grid, const Wander *wander, int lead, int start, int stop, float *beats
) noexcept nogil:
    """Fills those rows of `beats`, which are by beat and row. One lead at a time fits the processor's cache."""
    cdef Py_ssize_t b, row
    for b in range(STACKED):
        if b < choice.count and choice.leads[b] >> lead & 1:
            cut_beat(choice, grid, wander, lead, b, start, stop, beats + b * STRIDE)
        else:
            for row in range(start, stop):
                beats[b * STRIDE + row] = INFINITY
