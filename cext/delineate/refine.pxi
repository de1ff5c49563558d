# Moves a bound to where a reader would put it. A small network slides along a profile of the signal round the bound
# and scores each place; the result is the mean of the places, weighted by their scores.

cdef enum:
    REACH = 16  # steps either side that the bound may move
    PLACES = 2 * REACH + 1
    TAPS = 13
    TAP_STRIDE = 2
    PROFILE = PLACES + (TAPS - 1) * TAP_STRIDE
    CHANNELS = 5
    UNITS = 16
    WEIGHTS = (CHANNELS * TAPS + 2) * UNITS + PLACES
    MAX_STRIDE = 2
    OUTSIDE = 4  # the level this many steps outside the bound is taken for the baseline

cdef float LEAD_FLOOR = 0.25  # of the mean: a lead with less slope than this has no wave of its own to bound
cdef float TINY = 1e-7


cdef void take_profile(const Beat* beat, int bound, int inner, int outer, int step, float* out) noexcept nogil:
    """Five measures that depend on neither the number, the order, the sign nor the scale of the leads.

    They run from inside the wave, which goes on to `inner`, outwards; beyond `outer` lies the next wave, unseen.
    """
    cdef int stride = abs(step), scale = 3 * stride - 1, i, k, row
    cdef int low = min(inner, outer), high = max(inner, outer)
    cdef float slopes[LANES]
    cdef float steepest[LANES]
    cdef float zero[LANES]
    cdef float flank[LANES]
    cdef float here[LANES]
    cdef float own[LANES]
    cdef float peak = TINY, tallest = TINY, flank_energy = TINY * TINY, leads = TINY, floor
    level(beat, max(low, min(high, bound + OUTSIDE * step)), scale, zero)
    level(beat, max(low, min(high, bound - 2 * OUTSIDE * step)), scale, flank)
    memset(steepest, 0, sizeof(steepest))
    for i in range((bound - inner) // step + 1):
        slope(beat, inner + i * step, scale, slopes)
        peak = max(peak, size(slopes))
        tallest = max(tallest, height(beat, inner + i * step, 1, zero))
        for k in range(LANES):
            steepest[k] = max(steepest[k], fabsf(slopes[k]))
    for k in range(LANES):
        leads += beat.weight[k] > 0
        flank[k] -= zero[k]
        flank_energy += flank[k] * flank[k]
    floor = LEAD_FLOOR * total(steepest) / leads + TINY
    for k in range(LANES):
        steepest[k] = 1 / (steepest[k] + floor)

    for i in range(PROFILE):
        row = max(0, min(beat.rows - 1, bound + (i - PROFILE // 2) * step))
        if (row - outer) * step > 0:
            row = outer
        slope(beat, row, scale, slopes)
        out[i] = sqrtf(size(slopes) / peak)
        for k in range(LANES):
            own[k] = sqrtf(fabsf(slopes[k]) * steepest[k])
        out[PROFILE + i] = total(own) / leads
        level(beat, row, stride - 1, here)
        for k in range(LANES):
            own[k] = (here[k] - zero[k]) * flank[k]
        floor = total(own) / flank_energy
        out[2 * PROFILE + i] = floor / (1 + fabsf(floor))
        out[3 * PROFILE + i] = sqrtf(height(beat, row, stride - 1, zero) / tallest)
        level(beat, row, scale + 1, own)
        for k in range(LANES):
            own[k] -= here[k]
        out[4 * PROFILE + i] = sqrtf(size(own) / peak)
    for i in range(CHANNELS * PROFILE):
        out[i] = min(out[i], 2)


cdef float run_network(const float* profile, const float* weights) noexcept nogil:
    """The steps outwards by which to move. The weights: by channel, tap and unit; biases; outputs; one a place."""
    cdef const float* biases = weights + CHANNELS * TAPS * UNITS
    cdef float scores[PLACES]
    cdef float units[UNITS]
    cdef float value, mass = 0, moment = 0, nothing = 0
    cdef int place, channel, tap, unit
    for place in range(PLACES):
        for unit in range(UNITS):
            units[unit] = biases[unit]
        for channel in range(CHANNELS):
            for tap in range(TAPS):
                value = profile[channel * PROFILE + place + tap * TAP_STRIDE]
                for unit in range(UNITS):
                    units[unit] += value * weights[(channel * TAPS + tap) * UNITS + unit]
        scores[place] = biases[2 * UNITS + place]
        for unit in range(UNITS):
            scores[place] += max(units[unit], nothing) * biases[UNITS + unit]
    value = scores[highest(scores, 0, PLACES - 1)]
    for place in range(PLACES):
        scores[place] = expf(scores[place] - value)
        mass += scores[place]
        moment += scores[place] * (place - REACH)
    return moment / mass
