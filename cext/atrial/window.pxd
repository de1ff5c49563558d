# The last beats, and the slopes of one lead round them.

from libc.stdint cimport int64_t

cdef enum:
    WINDOW_BEATS = 32
    RING_HZ = 250
    POINT_ROWS = 2  # a point is 8 ms

cdef extern from *:
    const double POINT_S "0.008"

ctypedef struct WindowBeat:
    int64_t row  # of the R peak in the analysis ring
    double rr_s  # 0 where unknown
    int good_leads
    bint conducted  # it came down from the atria
    bint follows_conducted

ctypedef struct Lead:
    const float *first  # its sample in the ring's first row
    int64_t last_row  # the ring's length, a power of two, less one
    int64_t stride


cdef inline float sample_at(const Lead *lead, int64_t row) noexcept nogil:
    return lead.first[(row & lead.last_row) * lead.stride]


cdef inline float slope_at(const Lead *lead, int64_t row) noexcept nogil:
    """The change in mV over 24 ms. It leaves out the baseline and most of a T wave's tail."""
    return (
        sample_at(lead, row + 2 * POINT_ROWS) + sample_at(lead, row + POINT_ROWS)
        - sample_at(lead, row - POINT_ROWS) - sample_at(lead, row - 2 * POINT_ROWS)
    ) * <float>0.5
