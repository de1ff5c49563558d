# Finds the most typical of some beats, and slides each of the others to where its QRS complex fits that one best.

from libc.math cimport INFINITY, floor
from libc.string cimport memset

from median.ring cimport Ring, read_rows, sum_of_leads
from median.sizes cimport CANDIDATES, GRID_HZ, LANES

cdef enum:
    STRIDE = 2  # rows here are 4 ms apart; a parabola through the fits gives the fraction
    QRS_HALF = 20  # 80 ms either side are compared
    SLACK = 22  # the detector may have put R on the S wave of one beat and on the R wave of the next
    SNIPPET = 2 * (QRS_HALF + SLACK) + 1
    CENTROID_HALF = 16

cdef extern from *:
    const float UNLIKE "1.0f"  # the distance of beats that have nothing in common
    const float SAME_SHAPE "0.2f"  # no beat counts as farther than this in choosing the typical one

cdef struct Alignment:
    double time_s[CANDIDATES]
    int leads[CANDIDATES]
    float distance[CANDIDATES]
    int shift[CANDIDATES]
    float snippets[CANDIDATES * SNIPPET * LANES]


cdef inline int centre_of_slopes(const float *snippet, int leads) noexcept nogil:
    """The shift to the middle of the steep part of the complex, which does not depend on which peak is tallest."""
    cdef float energy[SNIPPET]
    cdef float squares[LANES]
    cdef float total, moment, step
    cdef int row, k, _, shift = 0
    for row in range(1, SNIPPET - 1):
        for k in range(LANES):
            step = snippet[(row + 1) * LANES + k] - snippet[(row - 1) * LANES + k]
            squares[k] = step * step
        energy[row] = sum_of_leads(squares, leads)
    for _ in range(3):
        total = moment = 0
        for row in range(shift - CENTROID_HALF, shift + CENTROID_HALF + 1):
            total += energy[SNIPPET // 2 + row]
            moment += energy[SNIPPET // 2 + row] * row
        if 0 < total < INFINITY:
            shift = max(1 - SLACK, min(SLACK - 1, <int>floor(moment / total + 0.5)))
    return shift


cdef inline float misfit(const Alignment *beats, int one, int shift, int other, int stride) noexcept nogil:
    """The energy of the difference of two complexes over the sum of their energies, their levels aside."""
    cdef const float *x = beats.snippets + (one * SNIPPET + SLACK + shift) * LANES
    cdef const float *y = beats.snippets + (other * SNIPPET + SLACK + beats.shift[other]) * LANES
    cdef float sum_x[LANES]
    cdef float sum_y[LANES]
    cdef float apart[LANES]
    cdef float energy[LANES]
    cdef int row, k, rows = 2 * QRS_HALF // stride + 1, leads = beats.leads[one] & beats.leads[other]
    cdef float a, b
    for k in range(LANES):
        sum_x[k] = sum_y[k] = apart[k] = energy[k] = 0
    for row in range(rows):
        for k in range(LANES):
            a = x[row * stride * LANES + k] - x[k]
            b = y[row * stride * LANES + k] - y[k]
            sum_x[k] += a
            sum_y[k] += b
            apart[k] += (a - b) * (a - b)
            energy[k] += a * a + b * b
    for k in range(LANES):
        apart[k] -= (sum_x[k] - sum_y[k]) * (sum_x[k] - sum_y[k]) / rows
        energy[k] -= (sum_x[k] * sum_x[k] + sum_y[k] * sum_y[k]) / rows
    b = sum_of_leads(energy, leads)
    return sum_of_leads(apart, leads) / b if b > 0 else UNLIKE


cdef inline int most_typical(const Alignment *beats, int count) noexcept nogil:
    cdef float remoteness[CANDIDATES]
    cdef float distance
    cdef int one, other, best = 0
    memset(remoteness, 0, sizeof(remoteness))
    for one in range(count):
        for other in range(one):
            distance = min(misfit(beats, one, beats.shift[one], other, 4), SAME_SHAPE)
            remoteness[one] += distance
            remoteness[other] += distance
    for one in range(count):
        if remoteness[one] <= remoteness[best]:
            best = one
    return best


cdef inline double slide(Alignment *beats, int one, int model) noexcept nogil:
    """Walks downhill to the best fit, notes its distance, and returns its shift in rows with their fraction."""
    cdef int shift = beats.shift[one]
    cdef float early = misfit(beats, one, shift - 1, model, 1)
    cdef float here = misfit(beats, one, shift, model, 1)
    cdef float late = misfit(beats, one, shift + 1, model, 1)
    cdef float fraction = 0
    while early < here and shift > 1 - SLACK:
        shift -= 1
        early, here, late = misfit(beats, one, shift - 1, model, 1), early, here
    while late < here and shift < SLACK - 1:
        shift += 1
        early, here, late = here, late, misfit(beats, one, shift + 1, model, 1)
    if here < early and here < late:
        fraction = (early - late) / (2 * (early + late - 2 * here))
    beats.distance[one] = max(0, here - (early - late) * fraction / 4)
    return shift + fraction


cdef inline void align_beats(Alignment *beats, const Ring *ring, int count) noexcept nogil:
    cdef double row_s = STRIDE / <double>GRID_HZ
    cdef float *snippet
    cdef int b, model
    for b in range(count):
        snippet = beats.snippets + b * SNIPPET * LANES
        read_rows(ring, beats.time_s[b] - (SNIPPET // 2) * row_s, STRIDE, SNIPPET, snippet)
        beats.shift[b] = centre_of_slopes(snippet, beats.leads[b])
    model = most_typical(beats, count)
    for b in range(count):
        beats.time_s[b] += (slide(beats, b, model) - beats.shift[model]) * row_s
