# What a network sees of one wave: measures that depend on neither the order nor the sign of the leads.

from libc.math cimport copysignf, fabsf, sqrtf
from libc.string cimport memset

from common.numbers cimport clamp_float
from common.vectors cimport dot, flattened_avx2_void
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

# By place and lane.
ctypedef struct Traces:
    float slopes[PLACES][LANES]
    float broad_slopes[PLACES][LANES]
    float levels[PLACES][LANES]
    float bends[PLACES][LANES]
    float areas[PLACES][LANES]

# By place, over the leads.
ctypedef struct Sums:
    float inputs[CHANNELS][PLACES]  # before they are scaled
    float squares[PLACES]  # of the levels


cdef inline float squashed(float value) noexcept nogil:
    return value / (1 + fabsf(value))


cdef inline float signed_root(float value) noexcept nogil:
    return copysignf(sqrtf(fabsf(value)), value)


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


cdef inline void trace(const Beat *beat, const View *view, const Scales *wave, Traces *out) noexcept nogil:
    cdef int place, k, row, scale = view.scale
    for place in range(PLACES):
        row = seen(view, view.first + place * view.step)
        slope(beat, row, scale, out.slopes[place])
        slope(beat, row, 2 * scale + 1, out.broad_slopes[place])
        level(beat, row, scale // 3, out.levels[place])
        level(beat, row, scale + 1, out.bends[place])
        for k in range(LANES):
            out.bends[place][k] -= out.levels[place][k]
            out.levels[place][k] -= wave.zero[k]
            out.areas[place][k] = beat.sums[(row + PAD) * LANES + k] - beat.sums[(view.onset + PAD) * LANES + k]
            out.areas[place][k] -= wave.zero[k] * (row - view.onset)


cdef inline void add_lead(const Traces *traces, const Scales *wave, int k, Sums *sums) noexcept nogil:
    cdef float here, steepness
    cdef int place
    for place in range(PLACES):
        here, steepness = traces.levels[place][k], traces.slopes[place][k]
        sums.squares[place] += here * here
        sums.inputs[SPEED][place] += fabsf(steepness)
        # Each lead's slope against its own steepest, so that small leads count as much.
        sums.inputs[OWN_SPEED][place] += sqrtf(fabsf(steepness) * wave.gentleness[k])
        sums.inputs[BROAD_OWN_SPEED][place] += sqrtf(fabsf(traces.broad_slopes[place][k]) * wave.gentleness[k])
        sums.inputs[OUTWARD_SPEED][place] += steepness * here
        sums.inputs[HEIGHT][place] += fabsf(here)
        sums.inputs[BEND][place] += fabsf(traces.bends[place][k])
        sums.inputs[AREA][place] += fabsf(traces.areas[place][k])
        sums.inputs[PEAK_LEVEL][place] += here * wave.peak[k]
        sums.inputs[PEAK_SLOPE][place] += steepness * wave.peak[k]
        sums.inputs[OPENING_LEVEL][place] += here * wave.opening[k]
        sums.inputs[OPENING_SLOPE][place] += steepness * wave.opening[k]
        sums.inputs[CLOSING_LEVEL][place] += here * wave.closing[k]
        sums.inputs[CLOSING_SLOPE][place] += steepness * wave.closing[k]


cdef inline void scale_inputs(View view, const Scales *wave, Sums *sums) noexcept nogil:
    cdef float (*inputs)[PLACES]
    cdef float speed_mv, height_mv, steps = 2 * view.step, steepest = wave.steepest, tallest = wave.tallest
    cdef int place, row
    inputs = sums.inputs
    for place in range(PLACES):
        row, speed_mv, height_mv = view.first + place * view.step, inputs[SPEED][place], inputs[HEIGHT][place]
        inputs[SPEED][place] = sqrtf(speed_mv / steepest)
        inputs[OWN_SPEED][place] /= wave.leads
        inputs[BROAD_OWN_SPEED][place] /= wave.leads
        inputs[VISIBLE_SPEED][place] = squashed(speed_mv * view.scale / VISIBLE_SLOPE_MV)
        inputs[OUTWARD_SPEED][place] = signed_root(
            inputs[OUTWARD_SPEED][place] * height_mv / ((sums.squares[place] + TINY * TINY) * steepest)
        )
        inputs[HEIGHT][place] = sqrtf(height_mv / tallest)
        inputs[VISIBLE_HEIGHT][place] = squashed(height_mv / VISIBLE_HEIGHT_MV)
        inputs[BEND][place] = sqrtf(inputs[BEND][place] / steepest)
        inputs[AREA][place] = squashed(inputs[AREA][place] / (tallest * FLANK_STEPS * view.step))
        inputs[PEAK_LEVEL][place] /= tallest
        inputs[PEAK_SLOPE][place] = signed_root(inputs[PEAK_SLOPE][place] / steepest)
        inputs[OPENING_LEVEL][place] = signed_root(inputs[OPENING_LEVEL][place] / tallest)
        inputs[OPENING_SLOPE][place] = signed_root(inputs[OPENING_SLOPE][place] / steepest)
        inputs[CLOSING_LEVEL][place] /= tallest
        inputs[CLOSING_SLOPE][place] /= steepest
        inputs[RULE_START][place] = squashed((row - view.start) / steps)
        inputs[RULE_STOP][place] = squashed((row - view.stop) / steps)
        inputs[PROGRESS][place] = (row - view.onset) / <float>view.usual - 1
        inputs[ROOM][place] = squashed(min(row - view.low, view.high - row) / (FLANK_STEPS * steps))
        inputs[LEAD_SHARE][place] = 1 / wave.leads


cdef inline flattened_avx2_void take_profile(const Beat *beat, const View *view, float *out) noexcept nogil:
    """By place and channel."""
    cdef Scales wave
    cdef Traces traces
    cdef Sums sums
    cdef Py_ssize_t place, k
    find_scales(beat, view, &wave)
    trace(beat, view, &wave, &traces)
    memset(&sums, 0, sizeof(sums))
    for k in range(LANES):
        if beat.weight[k] > 0:
            add_lead(&traces, &wave, k, &sums)
    scale_inputs(view[0], &wave, &sums)
    for place in range(PLACES):
        for k in range(CHANNELS):
            out[place * CHANNELS + k] = sums.inputs[k][place]
    for k in range(PLACES * CHANNELS):
        out[k] = clamp_float(out[k], -LARGEST_INPUT, LARGEST_INPUT)
