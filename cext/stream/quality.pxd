# How tall the QRS complex is in each lead, how much noise lies between the beats, and what follows from the two.
#
# Both are mean squares of the slope, the change in 8 ms. Unlike a band-pass, a slope does not ring on after the beat,
# so a quiet stretch is left even at fast rates.

from common.numbers cimport larger, octaves, ramp
from stream.lanes cimport LANES, lanes, load, packed, store
from stream.sizes cimport MAX_LEADS

cdef enum:
    SLOT_ROWS = 4  # 32 ms
    QUIET_WITHIN_SLOTS = 7  # no QRS complex lasts so long

cdef extern from *:
    # The noise follows the level that a third of the slots stay under.
    const double NOISE_RISE "1.11"
    const double NOISE_FALL "0.81"
    const double NOISE_LEAP "1.6"
    const double BURST_RATIO "16.0"
    const double LEAST_NOISE_MV "0.002"
    # A lead this quiet is flat rather than noisy, however small its beats were.
    const double FLAT_MV "0.012"
    # Stands in for the QRS complex until one has been seen: about that of 0.5 mV.
    const double ASSUMED_QRS_MV "0.1"
    const double UNREADABLE_RATIO "2.0"
    const double CLEAN_RATIO "12.0"
    # Beats that are all alike are readable however little room there is between them.
    const double UNLIKE "0.7"
    const double ALIKE "0.97"
    const double LIKENESS_LASTS_S "1.0"
    const double QUALITY_SMOOTHING "0.2"
    const double NOISY_BELOW "0.3"
    const double CLEAR_ABOVE "0.4"
    # A lead's weight halves when its noise, so many times over, equals its QRS complex.
    const double NOISE_PENALTY "10.0"

ctypedef struct Quality:
    double previous_mv[MAX_LEADS]
    double previous_slope_mv[MAX_LEADS]
    double slot_slope[MAX_LEADS]
    double slot_bend[MAX_LEADS]
    int slot_rows
    int loud_slots[MAX_LEADS]
    double noise[MAX_LEADS]
    double bend_noise[MAX_LEADS]  # the same for the change of slope, which tells muscle from motion
    double loudest[MAX_LEADS]  # of the slots in this tick
    double qrs[MAX_LEADS]
    double likeness[MAX_LEADS]
    double last_beat_s

    double weight[MAX_LEADS]
    double by_lead[MAX_LEADS]
    double overall
    int noisy


cdef inline void start_quality(Quality *quality) noexcept nogil:
    cdef int lead
    for lead in range(MAX_LEADS):
        quality.noise[lead] = quality.bend_noise[lead] = FLAT_MV * FLAT_MV
        quality.by_lead[lead] = 1


cdef inline void track_noise(Quality *quality, const double *rows, int count, int leads, int width) noexcept nogil:
    cdef int row, group, at, run
    cdef lanes value, slope, bend, previous, previous_slope, slopes, bends
    while count:
        run = min(count, SLOT_ROWS - quality.slot_rows)
        if packed(width):
            add_to_slot(quality, rows, run)
        for group in range(width // LANES):
            at = group * LANES
            previous, previous_slope = load(quality.previous_mv + at), load(quality.previous_slope_mv + at)
            slopes, bends = load(quality.slot_slope + at), load(quality.slot_bend + at)
            for row in range(run):
                value = load(rows + row * width + at)
                slope = value - previous
                bend = slope - previous_slope
                slopes = slopes + slope * slope
                bends = bends + bend * bend
                previous = value
                previous_slope = slope
            store(quality.previous_mv + at, previous)
            store(quality.previous_slope_mv + at, previous_slope)
            store(quality.slot_slope + at, slopes)
            store(quality.slot_bend + at, bends)
        rows, count = rows + run * width, count - run
        quality.slot_rows += run
        if quality.slot_rows == SLOT_ROWS:
            close_slot(quality, leads)


cdef inline void add_to_slot(Quality *quality, const double *rows, int count) noexcept nogil:
    """For a single lead."""
    cdef double previous = quality.previous_mv[0], previous_slope = quality.previous_slope_mv[0]
    cdef double slope, slopes = quality.slot_slope[0], bends = quality.slot_bend[0]
    cdef int row
    for row in range(count):
        slope = rows[row] - previous
        slopes += slope * slope
        bends += (slope - previous_slope) * (slope - previous_slope)
        previous, previous_slope = rows[row], slope
    quality.previous_mv[0], quality.previous_slope_mv[0] = previous, previous_slope
    quality.slot_slope[0], quality.slot_bend[0] = slopes, bends


cdef inline void close_slot(Quality *quality, int leads) noexcept nogil:
    cdef int lead
    cdef double slope, bend, least = LEAST_NOISE_MV * LEAST_NOISE_MV
    # A table rather than a branch, which noise would make the processor guess wrong half of the time.
    cdef double factors[2]
    factors[0] = NOISE_FALL
    for lead in range(leads):
        slope, bend = quality.slot_slope[lead] * (1.0 / SLOT_ROWS), quality.slot_bend[lead] * (1.0 / SLOT_ROWS)
        quality.slot_slope[lead] = quality.slot_bend[lead] = 0
        quality.loudest[lead] = larger(quality.loudest[lead], slope)
        quality.loud_slots[lead] = min(
            (quality.loud_slots[lead] + 1) * (slope > BURST_RATIO * quality.noise[lead]), QUIET_WITHIN_SLOTS
        )
        factors[1] = NOISE_LEAP if quality.loud_slots[lead] == QUIET_WITHIN_SLOTS else NOISE_RISE
        quality.noise[lead] = larger(quality.noise[lead] * factors[slope > quality.noise[lead]], least)
        quality.bend_noise[lead] = larger(quality.bend_noise[lead] * factors[bend > quality.bend_noise[lead]], least)
    quality.slot_rows = 0


cdef inline double usual_qrs(const Quality *quality, int lead) noexcept nogil:
    return quality.qrs[lead] if quality.qrs[lead] > 0 else ASSUMED_QRS_MV * ASSUMED_QRS_MV


cdef inline void grade_leads(
    Quality *quality, int leads, int off, int constant, int unused, double now_s
) noexcept nogil:
    """Sets each lead's quality, and its weight in the detector."""
    cdef int lead, bit
    cdef double grade, total = 0
    cdef bint beating = now_s - quality.last_beat_s < LIKENESS_LASTS_S
    quality.overall = 0
    for lead in range(leads):
        bit = 1 << lead
        quality.weight[lead] = 0
        if off & bit:
            continue
        grade = ramp(
            octaves(usual_qrs(quality, lead) / quality.noise[lead]),
            octaves(UNREADABLE_RATIO * UNREADABLE_RATIO),
            octaves(CLEAN_RATIO * CLEAN_RATIO),
        )
        if beating:
            grade = larger(grade, ramp(quality.likeness[lead], UNLIKE, ALIKE))
        quality.by_lead[lead] += QUALITY_SMOOTHING * (grade - quality.by_lead[lead])
        if constant & bit:
            quality.by_lead[lead] = 0
        quality.overall = larger(quality.overall, quality.by_lead[lead])
        if quality.by_lead[lead] > CLEAR_ABOVE or quality.noise[lead] < FLAT_MV * FLAT_MV or constant & bit:
            quality.noisy &= ~bit
        elif quality.by_lead[lead] < NOISY_BELOW:
            quality.noisy |= bit
        if not unused & bit:
            quality.weight[lead] = 1 / (usual_qrs(quality, lead) + NOISE_PENALTY * NOISE_PENALTY * quality.noise[lead])
            total += quality.weight[lead]
    quality.noisy &= ~off
    if total > 0:
        total = 1 / total
        for lead in range(leads):
            quality.weight[lead] *= total
