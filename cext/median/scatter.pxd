# How well the stacked beats agree: with their median, which gives the noise, and with each other over one wave.

from libc.math cimport INFINITY, fabsf, sqrt
from libc.string cimport memset

from common.order cimport insert_sorted
from median.ring cimport mean_row, sum_of_leads
from median.sizes cimport BEFORE, LANES, LENGTH, STACKED
from median.stack cimport Stack

cdef enum:
    SCATTER_STRIDE = 7  # 14 ms, which is in step with neither mains frequency
    QRS_SKIPPED = 35  # within 70 ms of R, breathing alone makes beats differ
    BLOCK_ROWS = 8  # means over 16 ms leave a P wave and take out most muscle noise
    MAX_BLOCKS = 16


cdef inline void measure_scatter(
    const Stack *stack, int start, int stop, float *by_beat, float *by_lead
) noexcept nogil:
    """Mean distances from the median: each beat's over its leads, and each lead's in its middling beat."""
    cdef float ranked[LANES * STACKED]
    cdef int present[LANES]
    cdef float total[LANES]
    cdef float rows[LANES]
    cdef float distance, absent = INFINITY, one = 1, zero = 0
    cdef int b, i, row, k
    memset(present, 0, sizeof(present))
    for b in range(stack.count):
        for k in range(LANES):
            total[k] = rows[k] = 0
        for i in range((stop - start) // SCATTER_STRIDE):
            row = start + i * SCATTER_STRIDE
            if not BEFORE - QRS_SKIPPED < row < BEFORE + QRS_SKIPPED:
                for k in range(LANES):
                    distance = fabsf(stack.beats[(b * LENGTH + row) * LANES + k] - stack.median[row * LANES + k])
                    total[k] += distance if distance < absent else zero
                    rows[k] += one if distance < absent else zero
        by_beat[b] = sum_of_leads(total, stack.leads[b]) / max(one, sum_of_leads(rows, stack.leads[b]))
        for k in range(LANES):
            if rows[k]:
                insert_sorted(ranked + k * STACKED, present[k], total[k] / rows[k])
                present[k] += 1
    for k in range(LANES):
        by_lead[k] = ranked[k * STACKED + present[k] // 2] if present[k] else 0


cdef inline void measure_consistency(const Stack *stack, int start, int stop, float *by_lead) noexcept nogil:
    """Each lead's mean correlation between any two beats over those rows, their level and tilt aside."""
    cdef int size = max(<int>BLOCK_ROWS, (stop - start + MAX_BLOCKS - 1) // MAX_BLOCKS)
    cdef int blocks = (stop - start) // size, b, i, k
    cdef float wave[MAX_BLOCKS * LANES]
    cdef float summed[MAX_BLOCKS * LANES]
    cdef float level[LANES]
    cdef float tilt[LANES]
    cdef float energy[LANES]
    cdef float count[LANES]
    cdef float middle = (blocks - 1) / 2.0, spread = blocks * (blocks * blocks - 1) / 12.0, scale
    memset(summed, 0, sizeof(summed))
    memset(count, 0, sizeof(count))
    for b in range(stack.count if blocks > 2 else 0):
        for k in range(LANES):
            tilt[k] = energy[k] = 0
        for i in range(blocks):
            mean_row(stack.beats + (b * LENGTH + start + i * size) * LANES, size, wave + i * LANES)
            for k in range(LANES):
                tilt[k] += wave[i * LANES + k] * (i - middle) / spread
        mean_row(wave, blocks, level)
        for i in range(blocks):
            for k in range(LANES):
                wave[i * LANES + k] -= level[k] + tilt[k] * (i - middle)
                energy[k] += wave[i * LANES + k] * wave[i * LANES + k]
        for k in range(LANES):
            if 0 < energy[k] < INFINITY:
                count[k] += 1
                scale = 1 / sqrt(energy[k])
                for i in range(blocks):
                    summed[i * LANES + k] += wave[i * LANES + k] * scale
    for k in range(LANES):
        # The squared length of a sum of unit vectors is their number plus all their correlations.
        energy[k] = 0
        for i in range(blocks):
            energy[k] += summed[i * LANES + k] * summed[i * LANES + k]
        by_lead[k] = (energy[k] - count[k]) / (count[k] * (count[k] - 1)) if count[k] > 1 else 0
