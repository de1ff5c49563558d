# What an accepted beat teaches the detector, and where its R peak lies.

cdef enum:
    R_BASE_ROWS = 24  # a wave's height is taken from the level 96 ms to either side

cdef double LEVEL_SMOOTHING = 0.125
# One artefact taken for a beat must not blind the detector to the beats after it.
cdef double LARGEST_LEVEL_STEP = 4
cdef double LIKENESS_SMOOTHING = 0.25
cdef double RHYTHM_SMOOTHING = 0.1
cdef double EARLY_SHARE = 0.8
cdef double R_SEARCH_MS = 64
# The mark stays on its lead and its wave until another is this much taller, or it would hop between R and S.
cdef double R_LOYALTY = 1.4
cdef double LEAD_LOYALTY = 16

ctypedef struct Marker:
    int lead  # in which R peaks are placed
    int preferred_lead
    int sign  # of the usual beat's tallest wave there; 0 until known


cdef void learn_interval(Rhythm *rhythm, double interval_s, bint sure) noexcept nogil:
    cdef double ordered[INTERVALS]
    cdef int index, place
    if rhythm.interval_count:
        rhythm.irregularity += RHYTHM_SMOOTHING * (
            smaller(fabs(interval_s / rhythm.usual_s - 1), 0.5) - rhythm.irregularity + NEGLIGIBLE_MV
        )
        rhythm.early_share += RHYTHM_SMOOTHING / 4 * (
            (sure and interval_s < EARLY_SHARE * rhythm.usual_s) - rhythm.early_share + NEGLIGIBLE_MV
        )
    memmove(rhythm.intervals_s + 1, rhythm.intervals_s, (INTERVALS - 1) * sizeof(double))
    rhythm.intervals_s[0] = interval_s
    rhythm.interval_count = min(rhythm.interval_count + 1, INTERVALS)
    for index in range(rhythm.interval_count):
        place = index
        while place and ordered[place - 1] > rhythm.intervals_s[index]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = rhythm.intervals_s[index]
    rhythm.usual_s = (ordered[(rhythm.interval_count - 1) // 2] + ordered[rhythm.interval_count // 2]) / 2


cdef inline double followed(double level, double value) noexcept nogil:
    if level <= 0:
        return value
    return larger(level + LEVEL_SMOOTHING * (smaller(value, LARGEST_LEVEL_STEP * level) - level), NEGLIGIBLE_MV)


cdef void learn_lead(
    Quality *quality, Rhythm *rhythm, Shape *shape, int lead, const Wave *wave, int shift, double known_likeness
) noexcept nogil:
    """`known_likeness` stands in where the shape is a new one."""
    cdef bint known = shape.power[lead] > 0
    cdef double likeness = blend(shape, lead, wave, shift, 1 / smaller(shape.popularity + 1, SHAPE_MEMORY_BEATS))
    quality.likeness[lead] += LIKENESS_SMOOTHING * (
        (likeness if known else known_likeness) - quality.likeness[lead] + NEGLIGIBLE_MV
    )
    rhythm.last_energy[lead] = wave.energy
    # A noisy lead's beats look taller than they are, which would make the noise look smaller.
    if wave.energy < quality.qrs[lead] or not quality.noisy >> lead & 1 or quality.qrs[lead] <= 0:
        quality.qrs[lead] = followed(quality.qrs[lead], larger(wave.energy, LEAST_NOISE_MV * LEAST_NOISE_MV))


cdef void choose_marked_lead(Marker *marker, const Quality *quality, int best, int usable) noexcept nogil:
    cdef int lead = best
    if is_fit_to_mark(quality, marker.preferred_lead, best, usable, LEAD_LOYALTY):
        lead = marker.preferred_lead
    elif is_fit_to_mark(quality, marker.lead, best, usable, 2 * LEAD_LOYALTY):
        lead = marker.lead
    if lead != marker.lead:
        marker.lead, marker.sign = lead, 0


cdef inline bint is_fit_to_mark(const Quality *quality, int lead, int best, int usable, double loyalty) noexcept nogil:
    return (
        usable >> lead & 1
        and (quality.by_lead[lead] > CLEAR_ABOVE or quality.by_lead[lead] >= quality.by_lead[best])
        and usual_qrs(quality, lead) * loyalty > usual_qrs(quality, best)
    )


cdef double locate_r(Marker *marker, const Ring *analysis, int64_t centre, bint usual) noexcept nogil:
    """The time of the tallest wave near the centre."""
    cdef int reach = <int>(R_SEARCH_MS * ANALYSIS_HZ / 1000), offset, top = 0, bottom = 0, sign
    cdef float values[2 * R_BASE_ROWS + 1]
    cdef float *at = values + R_BASE_ROWS
    cdef double base, up, down
    for offset in range(-R_BASE_ROWS, R_BASE_ROWS + 1):
        at[offset] = analysis.values[((centre + offset) & analysis.wrap) * analysis.leads + marker.lead]
    for offset in range(-reach, reach + 1):
        top = offset if at[offset] > at[top] else top
        bottom = offset if at[offset] < at[bottom] else bottom
    base = (values[0] + at[R_BASE_ROWS]) / 2
    up, down = at[top] - base, base - at[bottom]
    sign = 1 if up > down else -1
    if usual:
        if marker.sign and larger(up, down) < R_LOYALTY * (up if marker.sign > 0 else down):
            sign = marker.sign
        marker.sign = sign
    offset = top if sign > 0 else bottom
    return (centre + offset + vertex(at[offset - 1], at[offset], at[offset + 1])) / ANALYSIS_HZ
