# The waveform round a peak, and the few shapes of QRS complex that this patient has shown lately.

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from common.numbers cimport larger
from common.vectors cimport FLOATS, avx2_void, dot, floats, floats_at
from stream.filters cimport Ring
from stream.quality cimport LEAST_NOISE_MV, Quality, usual_qrs
from stream.sizes cimport ANALYSIS_HZ, DETECTOR_HZ, MAX_LEADS, NEGLIGIBLE_MV

cdef enum:
    WAVE_ROWS = 73  # at DETECTOR_HZ, from 384 ms before the peak to 192 ms after
    WAVE_CENTRE = 48
    CORE_ROWS = 24  # 192 ms, which holds a wide QRS complex
    CORE_START = WAVE_CENTRE - CORE_ROWS // 2
    INNER_ROWS = 12
    INNER_START = WAVE_CENTRE - INNER_ROWS // 2
    SHIFTS = 8
    SHAPE_ROWS = WAVE_ROWS - 1 - SHIFTS  # what a wave covers at every shift: P wave, QRS complex and ST segment
    SHAPE_CORE = CORE_START - SHIFTS // 2
    PLACES = 24  # in which a piece of a wave is sought in a shape
    SHAPES = 3
    MAX_VIEWED = 4  # more leads than these add time and little else

cdef extern from *:
    const double SAME_SHAPE "0.8"
    const double SHAPE_MEMORY_BEATS "8.0"
    const double POPULARITY_DECAY "0.97"

ctypedef struct Wave:
    float mv[WAVE_ROWS]
    float slope[WAVE_ROWS - 1]
    double energy  # the mean square slope of the inner 96 ms
    double height_mv  # peak to peak, in the core

ctypedef struct Shape:
    float slope[MAX_LEADS][SHAPE_ROWS]
    double power[MAX_LEADS]  # of the core
    double trust  # the log odds that the networks have lately given its beats
    double popularity
    double first_t  # of its first beat, which tells it from the others as they change places

ctypedef struct Match:
    int shift
    double joint  # the correlation over all viewed leads
    double correlation[MAX_VIEWED]
    double gain[MAX_VIEWED]

ctypedef struct View:
    int count
    int leads[MAX_VIEWED]
    Wave waves[MAX_VIEWED]
    Match matches[SHAPES]
    int closest


cdef inline void read_rows(
    const Ring *analysis, int64_t centre, int offset, int count, int lead, float *rows
) noexcept nogil:
    """At DETECTOR_HZ, from `offset` such rows after the centre."""
    cdef int row, step = ANALYSIS_HZ // DETECTOR_HZ
    cdef int64_t first = (centre + offset * step) & analysis.wrap
    if analysis.leads == 1 and first + count * step <= analysis.wrap:
        for row in range(count):
            rows[row] = analysis.values[first + row * step]
    else:
        for row in range(count):
            rows[row] = analysis.values[((first + row * step) & analysis.wrap) * analysis.leads + lead]


cdef inline void read_wave(const Ring *analysis, int64_t centre, int lead, Wave *wave) noexcept nogil:
    cdef int row
    read_rows(analysis, centre, -WAVE_CENTRE, WAVE_ROWS, lead, wave.mv)
    for row in range(WAVE_ROWS - 1):
        wave.slope[row] = wave.mv[row + 1] - wave.mv[row]
    wave.energy = <double>dot(wave.slope + INNER_START, wave.slope + INNER_START, INNER_ROWS) / INNER_ROWS
    wave.height_mv = peak_to_peak_mv(wave)


cdef inline double peak_to_peak_mv(const Wave *wave) noexcept nogil:
    cdef int row
    cdef float low = wave.mv[CORE_START], high = low, value
    for row in range(CORE_START + 1, CORE_START + CORE_ROWS + 1):
        value = wave.mv[row]
        low = value if value < low else low
        high = value if value > high else high
    return high - low


cdef inline void view_leads(
    View *view, const Ring *analysis, const Quality *quality, int usable, int64_t centre
) noexcept nogil:
    """Reads the usable leads in which the beats stand farthest above the noise."""
    cdef int lead, best
    view.count = 0
    while usable and view.count < MAX_VIEWED:
        best = -1
        for lead in range(analysis.leads):
            if usable >> lead & 1 and (
                best < 0
                or usual_qrs(quality, lead) * quality.noise[best] > usual_qrs(quality, best) * quality.noise[lead]
            ):
                best = lead
        usable &= ~(1 << best)
        view.leads[view.count] = best
        read_wave(analysis, centre, best, &view.waves[view.count])
        view.count += 1


cdef inline avx2_void match_shape(
    const View *view, const Shape *shape, const Quality *quality, Match *match
) noexcept nogil:
    cdef float products[MAX_VIEWED][SHIFTS]
    cdef floats sums
    cdef double joint[SHIFTS]
    cdef int index, lead, row, shift, best = SHIFTS // 2
    cdef const float *slope
    cdef double power, wave_power = 0, shape_power = 0, tiny = LEAST_NOISE_MV * LEAST_NOISE_MV
    memset(joint, 0, sizeof(joint))
    for index in range(view.count):
        lead = view.leads[index]
        slope = view.waves[index].slope + CORE_START - SHIFTS // 2
        for shift in range(SHIFTS // FLOATS):
            sums = shape.slope[lead][SHAPE_CORE] * floats_at(slope)[shift]
            for row in range(1, CORE_ROWS):
                sums = sums + shape.slope[lead][SHAPE_CORE + row] * floats_at(slope + row)[shift]
            floats_at(products[index])[shift] = sums
        for shift in range(SHIFTS):
            joint[shift] += quality.weight[lead] * products[index][shift]
    for shift in range(SHIFTS):
        best = shift if joint[shift] > joint[best] else best
    match.shift = best - SHIFTS // 2
    for index in range(view.count):
        lead = view.leads[index]
        slope = view.waves[index].slope + CORE_START + match.shift
        power = <double>dot(slope, slope, CORE_ROWS) + tiny
        match.correlation[index] = products[index][best] / sqrt(power * (shape.power[lead] + tiny))
        match.gain[index] = products[index][best] / (shape.power[lead] + tiny)
        if shape.power[lead] > 0:
            wave_power += quality.weight[lead] * power
            shape_power += quality.weight[lead] * shape.power[lead]
    match.joint = joint[best] / sqrt(wave_power * shape_power) if shape_power > 0 else 0


cdef inline int match_other_shapes(View *view, const Shape *shapes, const Quality *quality) noexcept nogil:
    """The usual shape has been matched. Returns the shape that fits best."""
    cdef int index, best = 0
    for index in range(1, SHAPES):
        match_shape(view, &shapes[index], quality, &view.matches[index])
        best = index if view.matches[index].joint > view.matches[best].joint else best
    view.closest = best
    return best


cdef inline double level_misfit(const float *slope, const float *usual) noexcept nogil:
    """From the core on, the variance of the difference in level as a share of the usual shape's variance."""
    cdef int row
    cdef float level = 0, gap = 0, levels = 0, gaps = 0, level_squares = 0, gap_squares = 0
    cdef float count = SHAPE_ROWS - SHAPE_CORE
    for row in range(SHAPE_ROWS - SHAPE_CORE):
        level, gap = level + usual[row], gap + (slope[row] - usual[row])
        levels, gaps = levels + level, gaps + gap
        level_squares, gap_squares = level_squares + level * level, gap_squares + gap * gap
    cdef double tiny = LEAST_NOISE_MV * LEAST_NOISE_MV
    return (gap_squares - gaps * gaps / count + tiny) / (level_squares - levels * levels / count + tiny)


cdef inline double least_misfit(const float *piece, int rows, const float *slope, double *found_energy) noexcept nogil:
    """Slides a piece along a shape's slopes at its own size. Gives the least squared difference over its own energy."""
    cdef float misfits[PLACES]
    cdef floats difference, total
    cdef int group, row, best = 0
    for group in range(PLACES // FLOATS):
        difference = floats_at(slope)[group] - piece[0]
        total = difference * difference
        for row in range(1, rows):
            difference = floats_at(slope + row)[group] - piece[row]
            total = total + difference * difference
        floats_at(misfits)[group] = total
    for row in range(PLACES):
        best = row if misfits[row] < misfits[best] else best
    found_energy[0] = dot(slope + best, slope + best, rows)
    return misfits[best] / (dot(piece, piece, rows) + LEAST_NOISE_MV * LEAST_NOISE_MV)


cdef inline double blend(Shape *shape, int lead, const Wave *wave, int shift, double share) noexcept nogil:
    """Moves one lead of a shape towards a wave, and returns how alike their cores were."""
    cdef int row
    cdef const float *slope = wave.slope + SHIFTS // 2 + shift
    cdef float *kept = shape.slope[lead]
    cdef double power = dot(slope + SHAPE_CORE, slope + SHAPE_CORE, CORE_ROWS) * shape.power[lead]
    cdef double correlation = dot(slope + SHAPE_CORE, kept + SHAPE_CORE, CORE_ROWS) / sqrt(power) if power > 0 else 0
    cdef float part = <float>share if shape.power[lead] > 0 else 1
    for row in range(SHAPE_ROWS):
        kept[row] += part * (slope[row] - kept[row]) + <float>NEGLIGIBLE_MV
    shape.power[lead] = dot(kept + SHAPE_CORE, kept + SHAPE_CORE, CORE_ROWS)
    if shape.power[lead] < NEGLIGIBLE_MV:
        memset(kept, 0, SHAPE_ROWS * sizeof(float))
        shape.power[lead] = 0
    return correlation


cdef inline void rank_shapes(Shape *shapes, int seen) noexcept nogil:
    """Counts a beat of one shape, and keeps the commonest first."""
    cdef int index
    cdef Shape moved
    for index in range(SHAPES):
        shapes[index].popularity = larger(shapes[index].popularity * POPULARITY_DECAY, NEGLIGIBLE_MV)
    shapes[seen].popularity += 1
    while seen and shapes[seen].popularity > shapes[seen - 1].popularity:
        moved = shapes[seen]
        shapes[seen] = shapes[seen - 1]
        shapes[seen - 1] = moved
        seen -= 1
