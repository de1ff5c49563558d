# How well the stacked beats agree: with their median, which gives the noise, and with each other over one wave.

from libc.math cimport INFINITY, fabsf, sqrtf
from libc.string cimport memset

from common.order cimport insert_sorted, median_of_sorted
from common.vectors cimport dot
from median.choice cimport OUTLIER_RATIO, Choice, keep
from median.grid cimport sum_of
from median.sizes cimport BEFORE, MAX_LEADS, STACKED, STRIDE

cdef enum:
    SCATTER_START = BEFORE - 110  # from 220 ms before R to 400 ms after
    SCATTER_STOP = BEFORE + 200
    SCATTER_STEP = 7  # 14 ms, which is in step with neither mains frequency
    QRS_SKIPPED = 35  # within 70 ms of R, breathing alone makes beats differ
    BLOCK_ROWS = 8  # means over 16 ms leave a P wave and take out most muscle noise
    MAX_BLOCKS = 16

cdef extern from *:
    const float CLEAN_SCATTER_MV "0.03f"  # no beat this close to the median is an outlier

# Distances from the median: each beat's sum over its leads and rows, and each lead's mean in its middling beat.
ctypedef struct Scatter:
    float by_beat[STACKED]
    int rows[STACKED]
    float by_lead[MAX_LEADS]


cdef inline void add_scatter(
    const float *beats, const float *median, int count, int lead, Scatter *scatter
) noexcept nogil:
    cdef float ordered[STACKED]
    cdef float totals[STACKED]
    cdef int rows[STACKED]
    cdef float distance, nothing = 0
    cdef Py_ssize_t b, i, row
    cdef int present = 0
    memset(totals, 0, sizeof(totals))
    memset(rows, 0, sizeof(rows))
    for i in range((SCATTER_STOP - SCATTER_START) // SCATTER_STEP):
        row = SCATTER_START + i * SCATTER_STEP
        if not BEFORE - QRS_SKIPPED < row < BEFORE + QRS_SKIPPED:
            for b in range(STACKED):
                distance = fabsf(beats[b * STRIDE + row] - median[row])
                totals[b] += distance if distance < INFINITY else nothing
                rows[b] += distance < INFINITY
    for b in range(count):
        if rows[b]:
            scatter.by_beat[b] += totals[b]
            scatter.rows[b] += rows[b]
            insert_sorted(ordered, present, totals[b] / <float>rows[b])
            present += 1
    scatter.by_lead[lead] = ordered[present // 2] if present else 0


cdef inline bint drop_outliers(const Scatter *scatter, Choice *choice) noexcept nogil:
    """Returns whether there were any."""
    cdef float ordered[STACKED]
    cdef float means_mv[STACKED]
    cdef float limit_mv
    cdef int b, before = choice.count
    for b in range(before):
        means_mv[b] = scatter.by_beat[b] / max(1, scatter.rows[b])
        insert_sorted(ordered, b, means_mv[b])
    limit_mv = max(CLEAN_SCATTER_MV, OUTLIER_RATIO * median_of_sorted(ordered, before))
    choice.count = 0
    for b in range(before):
        if means_mv[b] <= limit_mv:
            keep(choice, b, choice.count)
            choice.count += 1
    return choice.count < before


cdef inline float consistency(const float *beats, int count, int start, int stop) noexcept nogil:
    """The mean correlation between any two beats over those rows, their level and tilt aside."""
    cdef int size = max(<int>BLOCK_ROWS, (stop - start + MAX_BLOCKS - 1) // MAX_BLOCKS)
    cdef int blocks = (stop - start) // size, present = 0, b, i, row
    cdef float wave[MAX_BLOCKS]
    cdef float summed[MAX_BLOCKS]
    cdef float middle = (blocks - 1) / 2.0, spread = blocks * (blocks * blocks - 1) / 12.0, level, tilt, energy
    memset(summed, 0, sizeof(summed))
    for b in range(count if blocks > 2 else 0):
        memset(wave, 0, sizeof(wave))
        tilt = 0
        for i in range(blocks):
            for row in range(start + i * size, start + (i + 1) * size):
                wave[i] += beats[b * STRIDE + row]
            tilt += wave[i] * (i - middle)
        level, tilt = sum_of(wave, MAX_BLOCKS) / blocks, tilt / spread
        for i in range(blocks):
            wave[i] -= level + tilt * (i - middle)
        energy = dot(wave, wave, MAX_BLOCKS)
        if 0 < energy < INFINITY:
            present += 1
            for i in range(MAX_BLOCKS):
                summed[i] += wave[i] / sqrtf(energy)
    # The squared length of a sum of unit vectors is their number plus all their correlations.
    return (dot(summed, summed, MAX_BLOCKS) - present) / (present * (present - 1)) if present > 1 else 0
