# Where a beat's R peak lies, and how long after the one before.

from libc.stdint cimport int64_t

from common.numbers cimport larger, vertex
from stream.filters cimport Ring
from stream.quality cimport Quality, usual_qrs
from stream.sizes cimport ANALYSIS_HZ, ANALYSIS_ROWS

cdef enum:
    R_BASE_ROWS = 24  # a wave's height is taken from the level 96 ms to either side

cdef extern from *:
    const double R_SEARCH_MS "64.0"
    # The mark stays on its lead and its wave until another is this much taller, or it would hop between R and S.
    const double WAVE_HYSTERESIS "1.4"
    const double LEAD_HYSTERESIS "16.0"
    const double LEAST_MARK_SPACING_S "0.08"

ctypedef struct Mark:
    double t
    int64_t centre
    int lead
    int sign
    double shape_t  # names its shape
    int comparable  # the leads in which it was a beat of the usual shape

ctypedef struct Marker:
    Mark last
    double interval_s  # from the mark before it
    int lead  # in which R peaks are placed
    int preferred_lead
    int sign  # of the usual beat's tallest wave there; 0 until known


cdef inline void choose_marked_lead(Marker *marker, const Quality *quality, int best, int usable) noexcept nogil:
    cdef int lead = best
    if is_fit_to_mark(quality, marker.preferred_lead, best, usable, LEAD_HYSTERESIS):
        lead = marker.preferred_lead
    elif is_fit_to_mark(quality, marker.lead, best, usable, 2 * LEAD_HYSTERESIS):
        lead = marker.lead
    if lead != marker.lead:
        marker.lead, marker.sign = lead, 0


cdef inline bint is_fit_to_mark(
    const Quality *quality, int lead, int best, int usable, double hysteresis
) noexcept nogil:
    return (
        usable >> lead & 1
        and (not quality.noisy >> lead & 1 or quality.by_lead[lead] >= quality.by_lead[best])
        and usual_qrs(quality, lead) * hysteresis > usual_qrs(quality, best)
    )


cdef inline void read_around(const Ring *analysis, int lead, int64_t centre, float *at) noexcept nogil:
    cdef int offset
    for offset in range(-R_BASE_ROWS, R_BASE_ROWS + 1):
        at[offset] = analysis.values[((centre + offset) & analysis.wrap) * analysis.leads + lead]


cdef inline int tallest(const float *at, int sign) noexcept nogil:
    cdef int reach = <int>(R_SEARCH_MS * ANALYSIS_HZ / 1000), offset, best = 0
    cdef float height = sign * at[0]
    for offset in range(-reach, reach + 1):
        if sign * at[offset] > height:
            best, height = offset, sign * at[offset]
    return best


cdef inline double peak_t(const float *at, int64_t centre, int offset) noexcept nogil:
    return (centre + offset + vertex(at[offset - 1], at[offset], at[offset + 1])) / ANALYSIS_HZ


cdef inline void place_mark(
    Marker *marker, const Ring *analysis, int64_t centre, bint usual, double shape_t, int usable
) noexcept nogil:
    """Marks the tallest wave near the centre."""
    cdef float values[2 * R_BASE_ROWS + 1]
    cdef float *at = values + R_BASE_ROWS
    cdef Mark before = marker.last
    read_around(analysis, marker.lead, centre, at)
    cdef int top = tallest(at, 1), bottom = tallest(at, -1)
    cdef double base = (values[0] + at[R_BASE_ROWS]) / 2
    cdef double up = at[top] - base, down = base - at[bottom]
    cdef int sign = 1 if up > down else -1
    if usual:
        if marker.sign and larger(up, down) < WAVE_HYSTERESIS * (up if marker.sign > 0 else down):
            sign = marker.sign
        marker.sign = sign
    cdef double t = larger(peak_t(at, centre, top if sign > 0 else bottom), before.t + LEAST_MARK_SPACING_S)
    marker.last = Mark(t, centre, marker.lead, sign, shape_t, usable if usual else 0)
    # When the mark moves to another lead or wave, the interval must still join like with like.
    if (
        before.shape_t == shape_t
        and (before.lead != marker.lead or before.sign != sign)
        and before.comparable >> marker.lead & 1
        and centre - before.centre < ANALYSIS_ROWS // 2
    ):
        read_around(analysis, marker.lead, before.centre, at)
        before.t = peak_t(at, before.centre, tallest(at, sign))
    marker.interval_s = larger(marker.last.t - before.t, LEAST_MARK_SPACING_S)
