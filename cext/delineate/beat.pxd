# The beat as running sums, from which a level or a slope at any scale costs the same few operations.

from libc.math cimport fabsf

from common.vectors cimport QUAD, quad, quads_at
from delineate.sizes cimport LANES, PAD, PADDED

cdef struct Beat:
    int rows
    float weight[LANES]  # they add up to 1, so a sum over the leads is in mV
    float sums[(PADDED + 1) * LANES]

cdef struct Span:
    int start
    int stop
    bint start_by_slope
    bint stop_by_slope


cdef inline void load_beat(Beat *beat, const float *samples, int leads, int rows) noexcept nogil:
    """The samples are by lead and row. The lanes beyond the leads are left as they are, at zero."""
    cdef const float *lead
    cdef float total
    cdef int row, k
    beat.rows = rows
    for k in range(leads):
        lead, total = samples + k * rows, 0
        for row in range(rows + 2 * PAD):
            total += beat.weight[k] * lead[max(0, min(rows - 1, row - PAD))]
            beat.sums[(row + 1) * LANES + k] = total


cdef inline void level(const Beat *beat, int row, int half, float *out) noexcept nogil:
    """The mean of the rows within `half` of that one."""
    cdef const float *sums = beat.sums + (row + PAD) * LANES
    cdef float scale = 1 / <float>(2 * half + 1)
    cdef int k
    for k in range(LANES // QUAD):
        quads_at(out)[k] = (quads_at(sums + (half + 1) * LANES)[k] - quads_at(sums - half * LANES)[k]) * scale


cdef inline void slope(const Beat *beat, int row, int half, float *out) noexcept nogil:
    """Per row, from the mean of the `half` rows before that one to the mean of those after it."""
    cdef const float *sums = beat.sums + (row + PAD) * LANES
    cdef float scale = 1 / <float>(half * (half + 1))
    cdef quad after
    cdef int k
    for k in range(LANES // QUAD):
        after = quads_at(sums + (half + 1) * LANES)[k] - quads_at(sums + LANES)[k]
        quads_at(out)[k] = (after - (quads_at(sums)[k] - quads_at(sums - half * LANES)[k])) * scale


cdef inline float total(const float *row) noexcept nogil:
    cdef float quarter[4]
    cdef int k
    for k in range(4):
        quarter[k] = row[k] + row[k + 4] + row[k + 8]
    return (quarter[0] + quarter[2]) + (quarter[1] + quarter[3])


cdef inline float size(const float *row) noexcept nogil:
    cdef float sizes[LANES]
    cdef int k
    for k in range(LANES):
        sizes[k] = fabsf(row[k])
    return total(sizes)


cdef inline float speed(const Beat *beat, int row, int half) noexcept nogil:
    """The slope summed over the leads, whatever its sign in each."""
    cdef float slopes[LANES]
    slope(beat, row, half, slopes)
    return size(slopes)


cdef inline float height(const Beat *beat, int row, int half, const float *zero) noexcept nogil:
    """The distance from `zero` summed over the leads."""
    cdef float levels[LANES]
    cdef int k
    level(beat, row, half, levels)
    for k in range(LANES):
        levels[k] -= zero[k]
    return size(levels)


cdef inline int highest(const float *values, int start, int stop) noexcept nogil:
    """The first place of the largest value from `start` to `stop`, both included."""
    cdef int row, best = start
    for row in range(start, stop + 1):
        if values[row] > values[best]:
            best = row
    return best
