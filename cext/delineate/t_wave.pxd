# The end of the T wave: where the tangent at its steepest return, in all leads together, meets the baseline.

from common.vectors cimport dot
from delineate.beat cimport Beat, height, highest, level, size, slope, total
from delineate.sizes cimport LANES, MAX_ROWS

cdef enum:
    PQ_HALF = 4
    T_SECOND_PHASE = 60  # the last limb of a biphasic or notched wave follows within 120 ms; that of a U wave is later
    T_FOOT_REACH = 60

cdef extern from *:
    const float T_SECOND_PHASE_SLOPE "0.5f"
    const float T_OVERSHOOT "0.4f"  # as where a depressed ST segment rises into an upright T wave,
    const float T_OVERSHOOT_SLOPE "0.2f"  # whose end may be this much gentler
    const float T_CORNER "0.5f"
    const float T_LATE "1.25f"  # times the usual QT: a slope after this must be the steeper the later it is
    const float T_EARLY "0.6f"
    const float T_CALM "0.3f"  # of the steepest slope
    const float T_RETURNED "0.1f"  # of the wave's height

cdef struct TWave:
    int steepest  # -1 where there is no wave
    float end
    bint by_tangent
    float height_mv


cdef inline float returning_speed(const Beat *beat, int row, int scale, const float *zero) noexcept nogil:
    """The summed slope, less what is not heading for the baseline."""
    cdef float slopes[LANES]
    cdef float levels[LANES]
    cdef float inward[LANES]
    cdef int k
    slope(beat, row, scale, slopes)
    level(beat, row - scale, scale, levels)
    for k in range(LANES):
        inward[k] = -slopes[k] if levels[k] > zero[k] else slopes[k]
    return (size(slopes) + total(inward)) / 2


cdef inline float plausibility(float share_of_usual_qt) noexcept nogil:
    cdef float ratio = min(share_of_usual_qt / T_EARLY, T_LATE / max(share_of_usual_qt, T_EARLY))
    return 1 if ratio >= 1 else ratio * ratio * ratio


cdef inline bint overshoots(const Beat *beat, int first, int second, int scale, const float *zero) noexcept nogil:
    """Whether the limb at `first` runs through the baseline into a wave of its own, from which `second` returns."""
    cdef float heading[LANES]
    cdef float here[LANES]
    cdef float along, short_of = 0, beyond = 0
    cdef int row, k
    slope(beat, first, scale, heading)
    # Such a wave has a rounded top. A corner is the end of the T wave, displaced by a high-pass filter.
    slope(beat, second - 2 * scale, scale, here)
    if dot(here, heading, LANES) > T_CORNER * dot(heading, heading, LANES):
        return False
    for row in range(first - 4 * scale, second, 2):
        level(beat, row, scale // 2, here)
        for k in range(LANES):
            here[k] -= zero[k]
        along = dot(here, heading, LANES)
        short_of, beyond = max(short_of, -along), max(beyond, along)
    return beyond > T_OVERSHOOT * short_of


cdef inline int steepest_return(
    const Beat *beat, int qrs_onset, int start, int stop, int usual_qt, int scale, const float *zero
) noexcept nogil:
    cdef float speeds[MAX_ROWS]
    cdef float score, best_score = 0
    cdef int row, best = -1, first, reach = T_SECOND_PHASE * usual_qt // 200
    for row in range(start, stop + 1):
        speeds[row] = returning_speed(beat, row, scale, zero)
    for row in range(start + 1, stop):
        if speeds[row - 1] <= speeds[row] > speeds[row + 1]:
            score = speeds[row] * plausibility((row - qrs_onset) / <float>usual_qt)
            if score > best_score:
                best, best_score = row, score
    if best < 0:
        return best
    first, best_score = best, T_OVERSHOOT_SLOPE * speeds[best]
    for row in range(first + 2 * scale, min(stop, first + 3 * reach // 2)):
        if speeds[row] > best_score and highest(speeds, row - scale, min(stop, row + scale)) == row:
            if (row < first + reach and speeds[row] > T_SECOND_PHASE_SLOPE * speeds[first]
                    or overshoots(beat, first, row, scale, zero)):
                best, best_score = row, speeds[row]
    return best


cdef inline TWave find_t_wave(
    const Beat *beat, int qrs_onset, int start, int stop, int usual_qt, int scale
) noexcept nogil:
    cdef float zero[LANES]
    cdef float heading[LANES]
    cdef float slopes[LANES]
    cdef float here[LANES]
    cdef float steepness, to_go = 0, top, departure_mv = 0
    cdef int row, k, foot
    cdef TWave wave = TWave(-1, 0, False, 0)
    level(beat, qrs_onset - PQ_HALF - 1, PQ_HALF, zero)
    wave.steepest = steepest_return(beat, qrs_onset, start, stop, usual_qt, scale, zero)
    if wave.steepest < 0:
        return wave

    # A wave lies before its return. The start of the next P wave has none, and only the baseline before it.
    for row in range(max(start, wave.steepest - T_FOOT_REACH), max(start, wave.steepest - scale) + 1, 2):
        departure_mv = max(departure_mv, height(beat, row, scale // 2, zero))

    slope(beat, wave.steepest, scale, heading)
    steepness = dot(heading, heading, LANES)
    # The baseline is the level at which the return comes to rest. Before a U wave, that is the dip between the two.
    foot = wave.steepest
    while foot < min(stop, wave.steepest + T_FOOT_REACH) and not wave.by_tangent:
        foot += 1
        slope(beat, foot, scale, slopes)
        wave.by_tangent = dot(slopes, heading, LANES) < T_CALM * steepness
    if wave.by_tangent:
        level(beat, foot, scale // 4, zero)
    for row in range(max(start, wave.steepest - T_FOOT_REACH), wave.steepest + 1):
        wave.height_mv = max(wave.height_mv, height(beat, row, scale // 2, zero))

    if wave.by_tangent:
        level(beat, wave.steepest, scale // 4, here)
        for k in range(LANES):
            to_go += (zero[k] - here[k]) * heading[k]
        wave.end = wave.steepest + max(0, min(to_go / steepness, foot - wave.steepest))
    else:
        row, top = wave.steepest, wave.height_mv
        while row < foot and height(beat, row, scale // 2, zero) > T_RETURNED * top:
            row += 1
        wave.end = row
    wave.height_mv = min(wave.height_mv, departure_mv)
    return wave
