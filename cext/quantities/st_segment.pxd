# Where the ST segment of a median beat is read, and whether the way in which the beat is conducted hides it.

from libc.math cimport fabs, lrint

from common.numbers cimport clamp
from median.finished cimport highest_of, lowest_of, mean_of
from median.sizes cimport BEFORE, STEP_MS

cdef enum:
    AFTER_J_MS = 60
    FULL_DELAY_CYCLE_MS = 600  # in shorter cycles the T wave comes sooner, so the delay shrinks with the cycle
    ST_HALF_ROWS = 2  # the level is a mean over 10 ms
    # Bundle branch block begins at 120 ms. The two limits keep a complex of about that width from going in and out.
    WIDE_QRS_MS = 125
    NARROW_QRS_MS = 115

cdef extern from *:
    # A wide complex shifts ST away from its own late part. A shift towards it, or one out of proportion to it, has
    # another cause. This follows Sgarbossa's criteria as Smith modified them.
    const double LEAST_PRIMARY_SHIFT_MV "0.1"
    const double MOST_SECONDARY_SHARE "0.25"
    const double LATE_SHARE "(2.0 / 3)"  # of the complex


cdef inline double st_level(const float *rows, double j_point_ms, double cycle_ms) noexcept nogil:
    cdef double delay_ms = AFTER_J_MS * clamp(cycle_ms / <double>FULL_DELAY_CYCLE_MS, 0, 1)
    cdef int row = BEFORE + lrint((j_point_ms + delay_ms) / <double>STEP_MS)
    return mean_of(rows + row - ST_HALF_ROWS, 2 * ST_HALF_ROWS + 1)


cdef inline bint is_wide(double qrs_ms, bint was_wide) noexcept nogil:
    return qrs_ms >= (<int>NARROW_QRS_MS if was_wide else <int>WIDE_QRS_MS)


cdef inline bint is_secondary(double shift_mv, const float *qrs, int count, double pq_mv) noexcept nogil:
    """Whether a wide complex of so many rows explains that shift of ST."""
    if fabs(shift_mv) < LEAST_PRIMARY_SHIFT_MV:
        return True
    cdef int late = lrint(LATE_SHARE * count)
    cdef double opposed_mv = fabs((lowest_of(qrs, count) if shift_mv > 0 else highest_of(qrs, count)) - pq_mv)
    cdef bint discordant = shift_mv * (mean_of(qrs + count - late, late) - pq_mv) < 0
    return discordant and fabs(shift_mv) < MOST_SECONDARY_SHARE * opposed_mv
