# Moves a bound to where a reader would put it. A small network slides along a profile of the signal round the bound
# and scores each place; the result is the mean of the places, weighted by their scores.

from libc.math cimport expf, fabsf, sqrtf
from libc.string cimport memset

from common.vectors cimport FLOATS, avx2_void, floats, floats_at
from delineate.beat cimport Beat, height, highest, level, product, size, slope, total
from delineate.sizes cimport LANES

cdef enum:
    REACH = 16  # steps either side that the bound may move
    PLACES = 2 * REACH + 1  # a multiple of three
    TAPS = 13
    TAP_STRIDE = 2
    PROFILE = PLACES + (TAPS - 1) * TAP_STRIDE
    CHANNELS = 9
    UNITS = 16
    WEIGHTS = (CHANNELS * TAPS + 2) * UNITS + PLACES
    MAX_STRIDE = 2
    OUTSIDE = 4  # the level this many steps outside the bound is taken for the baseline

cdef extern from *:
    const float LEAD_FLOOR "0.25f"  # of the mean: a lead with less slope than this has no wave of its own to bound
    const float VISIBLE_SLOPE_MV "0.005f"  # a row; a reader sees a wave end at a fixed gain, whatever its height
    const float USUAL_FLANK_STEPS "40.0f"
    const float TINY "1e-7f"


cdef struct Yardsticks:
    float zero[LANES]  # the level outside the wave
    float flank[LANES]  # the way from there into the wave, scaled so that a product with it is a share of that way
    float gentleness[LANES]  # one over each lead's steepest slope
    float leads
    float steepest
    float tallest


cdef inline float squashed(float value) noexcept nogil:
    return value / (1 + fabsf(value))


cdef inline float own_speed(const Yardsticks *wave, const float *slopes) noexcept nogil:
    """The mean over the leads of each one's slope against its own steepest, so that small leads count as much."""
    cdef float shares[LANES]
    cdef int k
    for k in range(LANES):
        shares[k] = sqrtf(fabsf(slopes[k]) * wave.gentleness[k])
    return total(shares) / wave.leads


cdef inline void size_up(
    const Beat *beat, int bound, int inner, int outer, int step, int scale, Yardsticks *wave
) noexcept nogil:
    cdef int low = min(inner, outer), high = max(inner, outer), i, k
    cdef float slopes[LANES]
    cdef float steepest[LANES]
    cdef float energy, floor
    level(beat, max(low, min(high, bound + OUTSIDE * step)), scale, wave.zero)
    level(beat, max(low, min(high, bound - 2 * OUTSIDE * step)), scale, wave.flank)
    memset(steepest, 0, sizeof(steepest))
    wave.steepest = wave.tallest = wave.leads = TINY
    for i in range((bound - inner) // step + 1):
        slope(beat, inner + i * step, scale, slopes)
        wave.steepest = max(wave.steepest, size(slopes))
        wave.tallest = max(wave.tallest, height(beat, inner + i * step, 1, wave.zero))
        for k in range(LANES):
            steepest[k] = max(steepest[k], fabsf(slopes[k]))
    for k in range(LANES):
        wave.leads += beat.weight[k] > 0
        wave.flank[k] -= wave.zero[k]
    energy = product(wave.flank, wave.flank) + TINY * TINY
    floor = LEAD_FLOOR * total(steepest) / wave.leads + TINY
    for k in range(LANES):
        wave.flank[k] /= energy
        wave.gentleness[k] = 1 / (steepest[k] + floor)


cdef inline void take_profile(const Beat *beat, int bound, int inner, int outer, int step, float *out) noexcept nogil:
    """Measures that depend on neither the number, the order nor the sign of the leads.

    They run from inside the wave, which goes on to `inner`, outwards; beyond `outer` lies the next wave, unseen.
    """
    cdef int stride = abs(step), scale = 3 * stride - 1, i, k, row
    cdef float slopes[LANES]
    cdef float here[LANES]
    cdef float bend[LANES]
    cdef float most = 2
    cdef Yardsticks wave
    size_up(beat, bound, inner, outer, step, scale, &wave)
    for i in range(PROFILE):
        row = max(0, min(beat.rows - 1, bound + (i - PROFILE // 2) * step))
        if (row - outer) * step > 0:
            row = outer
        slope(beat, row, scale, slopes)
        level(beat, row, stride - 1, here)
        level(beat, row, scale + 1, bend)
        for k in range(LANES):
            bend[k] -= here[k]
            here[k] -= wave.zero[k]
        out[i] = sqrtf(size(slopes) / wave.steepest)
        out[PROFILE + i] = own_speed(&wave, slopes)
        out[2 * PROFILE + i] = squashed(product(here, wave.flank))
        out[3 * PROFILE + i] = sqrtf(size(here) / wave.tallest)
        out[4 * PROFILE + i] = sqrtf(size(bend) / wave.steepest)
        out[5 * PROFILE + i] = squashed(size(slopes) * (stride * stride) / VISIBLE_SLOPE_MV)
        out[6 * PROFILE + i] = (row - inner) / (step * USUAL_FLANK_STEPS)
        out[8 * PROFILE + i] = squashed(product(slopes, wave.flank) * (-3 * OUTSIDE * step))
        slope(beat, row, 2 * scale + 1, slopes)
        out[7 * PROFILE + i] = own_speed(&wave, slopes)
    for i in range(CHANNELS * PROFILE):
        out[i] = min(out[i], most)


cdef inline avx2_void sum_units(const float *profile, const float *weights, float *units) noexcept nogil:
    """By place and unit. Three places share each load of the weights, and none has to wait for its own last sum."""
    cdef floats weight, first, second, third
    cdef const float *at
    cdef int trio, group, channel, tap
    for trio in range(PLACES // 3):
        for group in range(UNITS // FLOATS):
            first = second = third = floats_at(weights + CHANNELS * TAPS * UNITS)[group]
            for channel in range(CHANNELS):
                for tap in range(TAPS):
                    at = profile + channel * PROFILE + 3 * trio + tap * TAP_STRIDE
                    weight = floats_at(weights + (channel * TAPS + tap) * UNITS)[group]
                    first, second, third = first + at[0] * weight, second + at[1] * weight, third + at[2] * weight
            floats_at(units + 3 * trio * UNITS)[group] = first
            floats_at(units + (3 * trio + 1) * UNITS)[group] = second
            floats_at(units + (3 * trio + 2) * UNITS)[group] = third


cdef inline float run_network(const float *profile, const float *weights) noexcept nogil:
    """The steps outwards by which to move. The weights: by channel, tap and unit; biases; outputs; one a place."""
    cdef const float *biases = weights + CHANNELS * TAPS * UNITS
    cdef float scores[PLACES]
    cdef float units[PLACES * UNITS]
    cdef float value, mass = 0, moment = 0, nothing = 0
    cdef int place, unit
    sum_units(profile, weights, units)
    for place in range(PLACES):
        scores[place] = biases[2 * UNITS + place]
        for unit in range(UNITS):
            scores[place] += max(units[place * UNITS + unit], nothing) * biases[UNITS + unit]
    value = scores[highest(scores, 0, PLACES - 1)]
    for place in range(PLACES):
        scores[place] = expf(scores[place] - value)
        mass += scores[place]
        moment += scores[place] * (place - REACH)
    return moment / mass
