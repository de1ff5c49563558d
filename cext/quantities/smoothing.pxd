# Keeps PR and QRS from flickering, and RR as slow as QT.

from libc.math cimport exp, fabs
from libc.stdint cimport int64_t

from common.order cimport insert_sorted, median_of_sorted

cdef enum:
    READINGS = 7

cdef extern from *:
    const double SMALL_CHANGE_MS "10.0"
    const double HOLD_S "1.95"  # two seconds, less the rounding of the times of two readings
    # After a change of rate, QT makes a small part of its own change at once, and most of the rest within two minutes.
    const double PROMPT_SHARE "0.2"
    const double QT_LAG_S "50.0"

ctypedef struct Smoother:
    int64_t count  # at 0 it starts afresh
    double readings_ms[READINGS]
    double shown_ms
    bint jumped
    double jumped_at_s

# The RR interval to which QT has adapted.
ctypedef struct SlowRr:
    double last_s
    double weight
    double mean_ms


cdef inline double smooth(Smoother *smoother, double now_s, double reading_ms) noexcept nogil:
    """The median of the last readings. A small change in it shows at once, and a large one when it has stood."""
    cdef double ordered[READINGS]
    cdef int i, count = <int>min(smoother.count + 1, <int64_t>READINGS)
    smoother.readings_ms[smoother.count % READINGS] = reading_ms
    smoother.count += 1
    for i in range(count):
        insert_sorted(ordered, i, smoother.readings_ms[i])
    cdef double middle_ms = median_of_sorted(ordered, count)
    if count > 1 and fabs(middle_ms - smoother.shown_ms) > SMALL_CHANGE_MS:
        if not smoother.jumped:
            smoother.jumped, smoother.jumped_at_s = True, now_s
        if now_s - smoother.jumped_at_s < HOLD_S:
            return smoother.shown_ms
    smoother.shown_ms, smoother.jumped = middle_ms, False
    return middle_ms


cdef inline double adapt(SlowRr *slow, double now_s, double rr_ms) noexcept nogil:
    slow.weight = 1 + slow.weight * exp((slow.last_s - now_s) / QT_LAG_S)
    slow.mean_ms += (rr_ms - slow.mean_ms) / slow.weight
    slow.last_s = now_s
    return slow.mean_ms + PROMPT_SHARE * (rr_ms - slow.mean_ms)
