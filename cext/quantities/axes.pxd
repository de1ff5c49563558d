# The frontal axis of a wave, from its net areas in leads I and aVF.

from libc.math cimport M_PI, NAN, atan2, fabs, sqrtf

from median.finished cimport mean_of
from median.sizes cimport GRID_HZ

cdef enum:
    PQ_ROWS = 6  # the 12 ms before QRS onset

# One of the two leads.
ctypedef struct Frontal:
    const float *rows
    float zero_mv


cdef inline Frontal from_pq(const float *rows, int qrs_onset) noexcept nogil:
    return Frontal(rows, mean_of(rows + qrs_onset - PQ_ROWS, PQ_ROWS))


cdef inline double axis_deg(
    Frontal lateral, Frontal inferior, int first, int last, double least_mv_s, bint weighted
) noexcept nogil:
    """NaN where the net areas are under `least_mv_s`: they are noise, and have no direction."""
    cdef double left = 0, down = 0, weighted_left = 0, weighted_down = 0
    cdef float x, y, weight
    cdef int row
    for row in range(first, last + 1):
        x, y = lateral.rows[row] - lateral.zero_mv, inferior.rows[row] - inferior.zero_mv
        left, down = left + x, down + y
        # A reader goes by the tall deflections, which a low, slow tail can cancel in a plain area.
        weight = sqrtf(sqrtf(x * x + y * y)) if weighted else 1
        weighted_left, weighted_down = weighted_left + weight * x, weighted_down + weight * y
    if fabs(left) + fabs(down) < least_mv_s * <double>GRID_HZ:
        return NAN
    return atan2(weighted_down, weighted_left) * (180 / M_PI)
