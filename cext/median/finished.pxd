# Work on one lead of a finished median beat.

from libc.math cimport M_PI

from common.vectors cimport dot
from median.grid cimport sum_of
from median.sizes cimport BEFORE, GRID_HZ, LENGTH, STRIDE

cdef enum:
    CYCLE_START = BEFORE - 150
    EDGE_ROWS = 8


cdef inline float mean_of(const float *rows, int count) noexcept nogil:
    cdef float total = sum_of(rows, count & ~3) if count > 3 else 0
    cdef int row
    for row in range(count & ~3, count):
        total += rows[row]
    return total / count


cdef inline float highest_of(const float *rows, int count) noexcept nogil:
    cdef float high = rows[0]
    cdef int row
    for row in range(1, count):
        high = max(high, rows[row])
    return high


cdef inline float lowest_of(const float *rows, int count) noexcept nogil:
    cdef float low = rows[0]
    cdef int row
    for row in range(1, count):
        low = min(low, rows[row])
    return low


cdef inline float swing_of(const float *rows, int count) noexcept nogil:
    cdef float low = rows[0], high = rows[0]
    cdef int row
    for row in range(0, count, 4):
        low, high = min(low, rows[row]), max(high, rows[row])
    return high - low


cdef inline void undo_high_pass(float *beat, int cycle_rows, double corner_hz) noexcept nogil:
    """A first-order high-pass takes off the running integral of its output, which over a cycle comes to nothing."""
    cdef int start = max(0, min(<int>CYCLE_START, LENGTH - cycle_rows)), rows = min(cycle_rows, <int>LENGTH), row
    cdef float half_gain = M_PI * corner_hz / <double>GRID_HZ, mean = mean_of(beat + start, rows), taken = 0, half
    # What a slow cycle has outside the window is at the level of the window's edges.
    cdef float outside = (mean_of(beat, EDGE_ROWS) + mean_of(beat + LENGTH - EDGE_ROWS, EDGE_ROWS)) / 2
    mean += (outside - mean) * (cycle_rows - rows) / cycle_rows
    for row in range(LENGTH):
        half = half_gain * (beat[row] - mean)
        beat[row] += taken + half
        taken += half + half


cdef inline void compare(const float *one, const float *other, int count, float *apart, float *energy) noexcept nogil:
    """Adds the energy of their difference to `apart`, and their own to `energy`, their levels aside."""
    cdef float first[STRIDE]
    cdef float second[STRIDE]
    cdef float first_mean = mean_of(one, count), second_mean = mean_of(other, count), own
    cdef int row
    if count < 4:
        return
    for row in range(count):
        first[row], second[row] = one[row] - first_mean, other[row] - second_mean
    own = dot(first, first, count & ~3) + dot(second, second, count & ~3)
    energy[0] += own
    apart[0] += own - 2 * dot(first, second, count & ~3)
