# The P wave: the last hump before the QRS complex, bounded where the atrial vector starts and stops moving.

from libc.math cimport fabsf

from delineate.beat cimport Beat, Span, highest, level, speed, total
from delineate.sizes cimport LANES, MAX_ROWS

cdef enum:
    P_SCALE = 4
    P_CLEARANCE = 3  # rows between the last that is read and QRS onset

cdef extern from *:
    const float P_RIVAL "0.35f"  # a later hump of this share of the tallest is P, and the tallest a T or U wave
    const float P_SURE_MV "0.03f"  # so is one of this height, after what may be a tall T wave
    const float P_CALM "0.35f"  # of the steepest slope in the wave, above the calmest
    const float P_AMPLITUDE_BOUND "0.3f"


cdef inline float hump(const Beat *beat, int row, int half_width, int last, const float *pq) noexcept nogil:
    """How far that row stands out, in either direction, from both sides and from `pq` if that is given."""
    cdef float before[LANES]
    cdef float here[LANES]
    cdef float after[LANES]
    cdef const float *third = pq if pq else after
    cdef float rise, fall, lift, nothing = 0
    cdef int k
    level(beat, row - half_width, P_SCALE, before)
    level(beat, row, P_SCALE, here)
    level(beat, min(row + half_width, last), P_SCALE, after)
    for k in range(LANES):
        rise, fall, lift = here[k] - before[k], here[k] - after[k], here[k] - third[k]
        here[k] = max(nothing, max(min(rise, fall, lift), -max(rise, fall, lift)))
    return total(here)


cdef inline int find_p_peak(
    const Beat *beat, int start, int after_t, int qrs_onset, int half_width, float least_mv
) noexcept nogil:
    """The row of the peak, or -1. Before `after_t`, the valley between the T and P waves must not pass for one."""
    cdef float humps[MAX_ROWS]
    cdef float pq[LANES]
    cdef int row, peak, early, last = qrs_onset - P_CLEARANCE - P_SCALE
    if last - start < 2:
        return -1
    level(beat, last, P_SCALE, pq)
    for row in range(start, last + 1):
        humps[row] = hump(beat, row, half_width, last, &pq[0] if row < after_t else NULL)
    peak = highest(humps, start, last)
    least_mv = max(least_mv, min(P_RIVAL * humps[peak], P_SURE_MV) if peak < after_t else P_RIVAL * humps[peak])
    for row in range(last - 1, start, -1):
        if humps[row] >= least_mv and humps[row] >= humps[row - 1] and humps[row] > humps[row + 1]:
            # The two atria can make two humps, so the peak is the tallest point nearby.
            peak = row
            for early in range(row - 1, max(start, row - 3 * half_width // 2), -1):
                if humps[early] > humps[peak] and humps[early - 1] <= humps[early] > humps[early + 1]:
                    peak = early
            return peak
    return -1


cdef inline int p_foot_by_slope(
    const float *speeds, int peak, int end, int step, int half_width, float calm
) noexcept nogil:
    """Where the last flank from `peak` towards `end` levels out, or -1. A short calm is the notch between the atria."""
    cdef int row = peak, foot = -1
    while row != end:
        row += step
        if speeds[row] > calm:
            if foot >= 0 and (row - peak) * step > 5 * half_width // 4:
                break
            foot = -1
        elif foot < 0 and speeds[row - step] > calm:
            foot = row
        elif foot >= 0 and (row - foot) * step > half_width // 2:
            break
    return foot


cdef inline int p_foot_in_one_lead(const Beat *beat, int peak, int end, int step, int half_width) noexcept nogil:
    """Where the lead with the tallest flank has lost most of it."""
    cdef int far = peak + step * min(3 * half_width // 2, (end - peak) * step), row = peak, lead = 0, k
    cdef float top[LANES]
    cdef float foot[LANES]
    cdef float here[LANES]
    level(beat, peak, P_SCALE, top)
    level(beat, far, P_SCALE, foot)
    for k in range(LANES):
        if fabsf(top[k] - foot[k]) > fabsf(top[lead] - foot[lead]):
            lead = k
    while row != far:
        row += step
        level(beat, row, P_SCALE, here)
        if fabsf(here[lead] - foot[lead]) < P_AMPLITUDE_BOUND * fabsf(top[lead] - foot[lead]):
            break
    return row


cdef inline Span find_p_bounds(const Beat *beat, int start, int peak, int qrs_onset, int half_width) noexcept nogil:
    cdef float speeds[MAX_ROWS]
    cdef int first = max(start, peak - 2 * half_width), row
    cdef int last = min(max(peak, qrs_onset - P_CLEARANCE - P_SCALE // 2), peak + 2 * half_width)
    cdef float calm = 1e30
    cdef Span span
    for row in range(first, last + 1):
        speeds[row] = speed(beat, row, P_SCALE)
        calm = min(calm, speeds[row])
    calm += P_CALM * (speeds[highest(speeds, max(first, peak - half_width), min(last, peak + half_width // 2))] - calm)
    span.start = p_foot_by_slope(speeds, peak, first, -1, half_width, calm)
    span.stop = p_foot_by_slope(speeds, peak, last, 1, half_width, calm)
    span.start_by_slope, span.stop_by_slope = span.start >= 0, span.stop >= 0
    if not span.start_by_slope:
        span.start = p_foot_in_one_lead(beat, peak, start, -1, half_width)
    if not span.stop_by_slope:
        span.stop = p_foot_in_one_lead(beat, peak, last, 1, half_width)
    return span
