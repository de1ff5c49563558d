# QRS onset and the J point: where the slope, summed over the leads, dies away on either side of its peak.

from delineate.beat cimport Beat, Span, height, highest, level, speed
from delineate.sizes cimport LANES, MAX_ROWS

cdef enum:
    QRS_SCALE = 2
    QRS_PEAK_REACH = 30  # the steepest slope lies within 60 ms of R
    QRS_RUN = 5  # 10 ms of calm end the complex,
    QRS_PLATEAU = 20  # unless it picks up again within 40 ms, as after the notch or slur of a bundle branch block
    QRS_LONGEST_PLATEAU = 32
    QRS_LONGEST_TAIL = 32
    CALM_ROWS = 8
    ZERO_HALF = 120  # the mean over half a second stands in for the baseline, which is not known yet

cdef extern from *:
    const float QRS_CALM "0.045f"  # of the peak slope, above the noise
    const float QRS_BRISK "0.08f"  # of the peak slope, above the calm limit
    const float QRS_NOISE_MARGIN "1.7f"
    const float QRS_RESUMED "2.0f"  # times the calm limit
    const float QRS_APEX "0.5f"  # of the peak height: calm this far from the baseline is the top of a broad wave
    const float QRS_SLURRED_DEPTH "0.1f"  # of the peak height
    const float QRS_RETURNED "0.4f"  # of the distance from the PQ level
    const float QRS_AMPLITUDE_ONSET "0.1f"


cdef inline float calmest(const float *speeds, int start, int stop) noexcept nogil:
    """The least mean slope over 16 ms, which is what noise alone gives."""
    cdef float running = 0, least = 1e30
    cdef int row
    for row in range(start, stop + 1):
        running += speeds[row]
        if row - start >= CALM_ROWS - 1:
            least = min(least, running)
            running -= speeds[row - CALM_ROWS + 1]
    return least / <float>CALM_ROWS


cdef inline int last_steep(
    const Beat *beat, const float *speeds, int peak, int end, int step, float calm, const float *zero, float apex
) noexcept nogil:
    """The last row of the complex from `peak` towards `end`, or -1 if the slope does not die away."""
    cdef int row = peak, last = peak, ahead
    cdef bint resumes
    while row != end:
        row += step
        if speeds[row] > calm:
            last = row
        elif (row - last) * step >= QRS_RUN:
            # Before the complex, what picks up again is the P wave.
            resumes = False
            if step > 0 or height(beat, row, QRS_SCALE, zero) > apex:
                ahead = row
                while ahead != end and (ahead - last) * step < QRS_PLATEAU and not resumes:
                    ahead += step
                    resumes = speeds[ahead] > QRS_RESUMED * calm
            if not resumes:
                return last
            row = last = ahead
    return -1


cdef inline bint returns(const Beat *beat, int early, int late, const float *pq) noexcept nogil:
    return height(beat, late, QRS_SCALE, pq) < QRS_RETURNED * height(beat, early, QRS_SCALE, pq)


cdef inline int after_plateau(
    const Beat *beat, const float *speeds, int j_point, int stop, float calm, const float *pq, float least_mv
) noexcept nogil:
    """The end of a broad, flat S wave that begins at `j_point`, as one lead may show right bundle branch block."""
    cdef int row = j_point + QRS_RUN, last = min(stop, j_point + QRS_LONGEST_PLATEAU)
    if row >= last or height(beat, row, QRS_SCALE, pq) < least_mv:
        return j_point
    while row < last and speeds[row] <= QRS_RESUMED * calm:
        row += 1
    if row == last:
        return j_point
    last = min(stop, row + QRS_PLATEAU)
    while row < last and speeds[row] > calm:
        row += 1
    # A shifted ST segment is as flat, but the T wave that follows does not stop at the baseline this soon.
    return row - 1 if row < last and returns(beat, j_point + QRS_RUN, row, pq) else j_point


cdef inline Span find_qrs(const Beat *beat, int r, int reach) noexcept nogil:
    cdef float speeds[MAX_ROWS]
    cdef float zero[LANES]
    cdef float pq[LANES]
    cdef int start = r - reach, stop = r + reach, near = min(<int>QRS_PEAK_REACH, reach - QRS_RUN), row, peak
    cdef float calm, tallest = 0
    cdef Span span
    level(beat, r, ZERO_HALF, zero)
    for row in range(start, stop + 1):
        speeds[row] = speed(beat, row, QRS_SCALE)
    for row in range(r - near, r + near + 1):
        tallest = max(tallest, height(beat, row, QRS_SCALE, zero))
    peak = highest(speeds, r - near, r + near)
    calm = QRS_NOISE_MARGIN * calmest(speeds, start, stop) + QRS_CALM * speeds[peak]
    span.start = last_steep(beat, speeds, peak, start, -1, calm, zero, QRS_APEX * tallest)
    span.stop = last_steep(beat, speeds, peak, stop, 1, calm, zero, QRS_APEX * tallest)
    # A steep ST segment or T wave can keep the slope up too. A slurred S wave is shorter, or leads to the baseline.
    level(beat, max(start, span.start), QRS_SCALE, pq)
    row = last_steep(beat, speeds, peak, stop, 1, calm + QRS_BRISK * speeds[peak], zero, QRS_APEX * tallest)
    if row >= 0 and (span.stop < 0 or span.stop - row > QRS_LONGEST_TAIL and not returns(beat, row, span.stop, pq)):
        span.stop = row
    elif span.stop >= 0:
        span.stop = after_plateau(beat, speeds, span.stop, stop, calm, pq, QRS_SLURRED_DEPTH * tallest)
    span.start_by_slope, span.stop_by_slope = span.start >= 0, span.stop >= 0

    if not span.start_by_slope:
        level(beat, start + CALM_ROWS, CALM_ROWS, zero)
        span.start = peak - QRS_RUN
        while span.start > start and height(beat, span.start, QRS_SCALE, zero) > QRS_AMPLITUDE_ONSET * tallest:
            span.start -= 1
    if not span.stop_by_slope:
        level(beat, span.start, QRS_SCALE, zero)
        for row in range(peak + QRS_RUN, stop + 1):
            speeds[row] = -height(beat, row, QRS_RUN, zero)
        span.stop = highest(speeds, min(stop, max(peak, r) + 2 * QRS_RUN), stop)
    return span
