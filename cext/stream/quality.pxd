# How tall the QRS complex is in each lead, how much noise lies between the beats, and what follows from the two.
#
# Both are mean squares of the slope, the change in 8 ms. Unlike a band-pass, a slope does not ring on after the beat,
# so a quiet stretch is left even at fast rates.

from common.numbers cimport larger, octaves, ramp
from stream.lanes cimport copy
from stream.sizes cimport MAX_DETECTOR_TICK_ROWS, MAX_LEADS

cdef enum:
    SLOT_ROWS = 4  # 32 ms
    BEND_HISTORY = 2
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
    double rows[(BEND_HISTORY + SLOT_ROWS + MAX_DETECTOR_TICK_ROWS) * MAX_LEADS]
    Py_ssize_t waiting_rows  # too few for a slot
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


cdef inline void track_noise(
    Quality *quality, const double *rows, Py_ssize_t count, Py_ssize_t leads, Py_ssize_t width
) noexcept nogil:
    cdef double slopes[MAX_LEADS]
    cdef double bends[MAX_LEADS]
    cdef double *slot = quality.rows + BEND_HISTORY * width
    copy(slot + quality.waiting_rows * width, rows, count * width)
    count += quality.waiting_rows
    while count >= SLOT_ROWS:
        measure_slot(slot, width, slopes, bends)
        follow_slot(quality, slopes, bends, leads)
        slot, count = slot + SLOT_ROWS * width, count - SLOT_ROWS
    copy(quality.rows, slot - BEND_HISTORY * width, (BEND_HISTORY + SLOT_ROWS - 1) * width)
    quality.waiting_rows = count


cdef inline void measure_slot(const double *rows, Py_ssize_t width, double *slopes, double *bends) noexcept nogil:
    """Each lead's mean square slope and change of slope."""
    cdef Py_ssize_t lead, row
    cdef double slope, before, slope_sum, bend_sum
    for lead in range(width):
        slope, slope_sum, bend_sum = rows[lead - width] - rows[lead - 2 * width], 0, 0
        for row in range(SLOT_ROWS):
            before, slope = slope, rows[row * width + lead] - rows[(row - 1) * width + lead]
            slope_sum += slope * slope
            bend_sum += (slope - before) * (slope - before)
        slopes[lead], bends[lead] = slope_sum * (1.0 / SLOT_ROWS), bend_sum * (1.0 / SLOT_ROWS)


cdef inline void follow_slot(
    Quality *quality, const double *slopes, const double *bends, Py_ssize_t leads
) noexcept nogil:
    cdef Py_ssize_t lead
    cdef double slope, bend, least = LEAST_NOISE_MV * LEAST_NOISE_MV
    # A table rather than a branch, which noise would make the processor guess wrong half of the time.
    cdef double factors[2]
    factors[0] = NOISE_FALL
    for lead in range(leads):
        slope, bend = slopes[lead], bends[lead]
        quality.loudest[lead] = larger(quality.loudest[lead], slope)
        quality.loud_slots[lead] = min(
            (quality.loud_slots[lead] + 1) * (slope > BURST_RATIO * quality.noise[lead]), QUIET_WITHIN_SLOTS
        )
        factors[1] = NOISE_LEAP if quality.loud_slots[lead] == QUIET_WITHIN_SLOTS else NOISE_RISE
        quality.noise[lead] = larger(quality.noise[lead] * factors[slope > quality.noise[lead]], least)
        quality.bend_noise[lead] = larger(quality.bend_noise[lead] * factors[bend > quality.bend_noise[lead]], least)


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
