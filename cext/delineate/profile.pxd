# What a network sees of one wave: measures that depend on neither the order nor the sign of the leads.

from libc.math cimport copysignf, fabsf, sqrtf
from libc.string cimport memset

from common.numbers cimport clamp_float
from common.vectors cimport dot
from delineate.beat cimport Beat, height, level, size, slope, total
from delineate.sizes cimport LANES, PAD

cdef enum:
    PLACES = 96

# A network's inputs at each place. INPUTS in delineate.pyx names them.
cdef enum:
    SPEED
    OWN_SPEED
    BROAD_OWN_SPEED
    VISIBLE_SPEED
    OUTWARD_SPEED
    HEIGHT
    VISIBLE_HEIGHT
    BEND
    AREA
    PEAK_LEVEL
    PEAK_SLOPE
    OPENING_LEVEL
    OPENING_SLOPE
    CLOSING_LEVEL
    CLOSING_SLOPE
    RULE_START
    RULE_STOP
    PROGRESS
    ROOM
    LEAD_SHARE
    CHANNELS

cdef enum:
    FLANK_STEPS = 8  # a flank's direction is read from this far inside the wave,
    OUTSIDE_STEPS = 2  # against the level this far outside it

cdef extern from *:
    const float LEAD_FLOOR "0.25f"  # of the mean: a lead with less slope than this has no wave of its own to bound
    # A reader sees a wave at a fixed gain, whatever its height.
    const float VISIBLE_SLOPE_MV "0.005f"
    const float VISIBLE_HEIGHT_MV "0.1f"
    const float LARGEST_INPUT "2.0f"
    const float TINY "1e-7f"

# Where a network looks, in rows. `View` in ecgd/_core/tracking.pyi describes the fields.
ctypedef struct View:
    int first
    int step
    int scale
    int low
    int high
    int start
    int middle
    int stop
    int onset
    int usual

# What makes the measures of one wave comparable with those of another.
ctypedef struct Scales:
    float zero[LANES]  # the level before the wave
    # Directions, scaled so that a product with one is a share of the way along it.
    float peak[LANES]
    float opening[LANES]
    float closing[LANES]
    float gentleness[LANES]  # one over each lead's steepest slope
    float leads
    float steepest
    float tallest


cdef inline float squashed(float value) noexcept nogil:
    return value / (1 + fabsf(value))


cdef inline float signed_root(float value) noexcept nogil:
    return copysignf(sqrtf(fabsf(value)), value)


cdef inline float own_speed(const Scales *wave, const float *slopes) noexcept nogil:
    """The mean over the leads of each one's slope against its own steepest, so that small leads count as much."""
    cdef float shares[LANES]
    cdef int k
    for k in range(LANES):
        shares[k] = sqrtf(fabsf(slopes[k]) * wave.gentleness[k])
    return total(shares) / wave.leads


cdef inline int seen(const View *view, int row) noexcept nogil:
    return max(view.low, min(view.high, row))


cdef inline void direction(const Beat *beat, int row, int half, const float *zero, float *out) noexcept nogil:
    """From `zero` to the level round that row, with a size of 1."""
    cdef float scale
    cdef int k
    level(beat, row, half, out)
    for k in range(LANES):
        out[k] -= zero[k]
    scale = size(out) / (dot(out, out, LANES) + TINY * TINY)
    for k in range(LANES):
        out[k] *= scale


cdef inline void find_scales(const Beat *beat, const View *view, Scales *wave) noexcept nogil:
    cdef float slopes[LANES]
    cdef float steepest[LANES]
    cdef float after[LANES]
    cdef float here, floor
    cdef int i, k, row, peak = view.start, scale = view.scale, flank = FLANK_STEPS * view.step
    level(beat, view.onset - OUTSIDE_STEPS * view.step, scale, wave.zero)
    memset(steepest, 0, sizeof(steepest))
    wave.steepest = wave.tallest = wave.leads = TINY
    for i in range((seen(view, max(view.stop, view.onset + view.usual)) - view.start) // view.step + 1):
        row = view.start + i * view.step
        slope(beat, row, scale, slopes)
        wave.steepest = max(wave.steepest, size(slopes))
        here = height(beat, row, 1, wave.zero)
        if here > wave.tallest:
            wave.tallest, peak = here, row
        for k in range(LANES):
            steepest[k] = max(steepest[k], fabsf(slopes[k]))
    for k in range(LANES):
        wave.leads += beat.weight[k] > 0
    floor = LEAD_FLOOR * total(steepest) / wave.leads + TINY
    for k in range(LANES):
        wave.gentleness[k] = 1 / (steepest[k] + floor)
    direction(beat, peak, scale, wave.zero, wave.peak)
    direction(beat, view.onset + 4 * scale, 3 * scale, wave.zero, wave.opening)
    level(beat, seen(view, view.stop + OUTSIDE_STEPS * view.step), scale, after)
    direction(beat, seen(view, view.stop - flank), scale, after, wave.closing)


cdef inline void take_profile(const Beat *beat, const View *view, float *out) noexcept nogil:
    """By place and channel."""
    cdef float slopes[LANES]
    cdef float here[LANES]
    cdef float bend[LANES]
    cdef float area[LANES]
    cdef float speed_mv, height_mv, steps = 2 * view.step
    cdef float *inputs
    cdef int place, k, row, wanted, scale = view.scale
    cdef Scales wave
    find_scales(beat, view, &wave)
    for place in range(PLACES):
        wanted = view.first + place * view.step
        row, inputs = seen(view, wanted), out + place * CHANNELS
        slope(beat, row, scale, slopes)
        level(beat, row, scale // 3, here)
        level(beat, row, scale + 1, bend)
        for k in range(LANES):
            bend[k] -= here[k]
            here[k] -= wave.zero[k]
            area[k] = beat.sums[(row + PAD) * LANES + k] - beat.sums[(view.onset + PAD) * LANES + k]
            area[k] -= wave.zero[k] * (row - view.onset)
        speed_mv, height_mv = size(slopes), size(here)
        inputs[SPEED] = sqrtf(speed_mv / wave.steepest)
        inputs[OWN_SPEED] = own_speed(&wave, slopes)
        inputs[VISIBLE_SPEED] = squashed(speed_mv * scale / VISIBLE_SLOPE_MV)
        inputs[OUTWARD_SPEED] = signed_root(
            dot(slopes, here, LANES) * height_mv / ((dot(here, here, LANES) + TINY * TINY) * wave.steepest)
        )
        inputs[HEIGHT] = sqrtf(height_mv / wave.tallest)
        inputs[VISIBLE_HEIGHT] = squashed(height_mv / VISIBLE_HEIGHT_MV)
        inputs[BEND] = sqrtf(size(bend) / wave.steepest)
        inputs[AREA] = squashed(size(area) / (wave.tallest * FLANK_STEPS * view.step))
        inputs[PEAK_LEVEL] = dot(here, wave.peak, LANES) / wave.tallest
        inputs[PEAK_SLOPE] = signed_root(dot(slopes, wave.peak, LANES) / wave.steepest)
        inputs[OPENING_LEVEL] = signed_root(dot(here, wave.opening, LANES) / wave.tallest)
        inputs[OPENING_SLOPE] = signed_root(dot(slopes, wave.opening, LANES) / wave.steepest)
        inputs[CLOSING_LEVEL] = dot(here, wave.closing, LANES) / wave.tallest
        inputs[CLOSING_SLOPE] = dot(slopes, wave.closing, LANES) / wave.steepest
        inputs[RULE_START] = squashed((wanted - view.start) / steps)
        inputs[RULE_STOP] = squashed((wanted - view.stop) / steps)
        inputs[PROGRESS] = (wanted - view.onset) / <float>view.usual - 1
        inputs[ROOM] = squashed(min(wanted - view.low, view.high - wanted) / (FLANK_STEPS * steps))
        inputs[LEAD_SHARE] = 1 / wave.leads
        slope(beat, row, 2 * scale + 1, slopes)
        inputs[BROAD_OWN_SPEED] = own_speed(&wave, slopes)
    for k in range(PLACES * CHANNELS):
        out[k] = clamp_float(out[k], -LARGEST_INPUT, LARGEST_INPUT)
