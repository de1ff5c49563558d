# Finds the most typical of some beats, and slides each of the others to where its QRS complex fits that one best.
#
# A beat goes into several medians, so what is found out about it is kept.

from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from common.numbers cimport vertex
from common.vectors cimport dot
from median.grid cimport Grid, nearest_row, rows_from, sum_of
from median.sizes cimport CANDIDATES, GRID_HZ, KEPT, MAX_LEADS

cdef enum:
    QRS_HALF = 20  # steps here are two rows, or 4 ms, so 80 ms either side are compared
    COMPARED = 2 * QRS_HALF
    SLACK = 22  # the detector may have put R on the S wave of one beat and on the R wave of the next
    SNIPPET = 2 * (QRS_HALF + SLACK)
    CENTROID_HALF = 16

cdef extern from *:
    const float UNLIKE "1.0f"  # the distance of beats that have nothing in common
    const float FARTHEST_COUNTED "0.2f"  # in choosing the typical one

# One QRS complex, less each lead's mean.
ctypedef struct Complex:
    int leads
    float energy[MAX_LEADS]
    float samples[MAX_LEADS * COMPARED]

ctypedef struct Candidate:
    int64_t row  # of R
    bint whole  # the signal had gone on to the end of the snippet
    int shift  # of the centred complex
    uint64_t compared  # the slots that it has been compared with
    Complex centred
    float snippet[MAX_LEADS * SNIPPET]

# A beat has the same slot here as in the history.
ctypedef struct Alignment:
    Candidate beats[KEPT]
    float distances[KEPT][KEPT]  # between centred complexes


cdef inline void cut_snippet(const Grid *grid, int64_t middle, float *out) noexcept nogil:
    cdef const float *rows
    cdef float value, nothing = 0
    cdef Py_ssize_t lead, i
    for lead in range(grid.leads):
        rows = rows_from(grid, lead, middle - SNIPPET)
        for i in range(SNIPPET):
            value = rows[2 * i]
            out[lead * SNIPPET + i] = value if value == value else nothing


cdef inline int centre_of_slopes(const float *snippet, int leads) noexcept nogil:
    """The shift to the middle of the steep part of the complex, which does not depend on which peak is tallest."""
    cdef float energy[SNIPPET]
    cdef float moments[SNIPPET]
    cdef float total, step
    cdef Py_ssize_t i
    cdef int first, _, shift = 0
    memset(energy, 0, sizeof(energy))
    while leads:
        if leads & 1:
            for i in range(1, SNIPPET - 1):
                step = snippet[i + 1] - snippet[i - 1]
                energy[i] += step * step
        leads, snippet = leads >> 1, snippet + SNIPPET
    for i in range(SNIPPET):
        moments[i] = energy[i] * (<int>i - SNIPPET // 2)
    for _ in range(3):
        first = SNIPPET // 2 + shift - CENTROID_HALF
        total = sum_of(energy + first, 2 * CENTROID_HALF)
        if 0 < total < INFINITY:
            shift = max(1 - SLACK, min(SLACK - 1, <int>floor(sum_of(moments + first, 2 * CENTROID_HALF) / total + 0.5)))
    return shift


cdef inline void take_complex(const Candidate *beat, int leads, int shift, Complex *out) noexcept nogil:
    cdef const float *snippet
    cdef float *samples
    cdef float mean
    cdef Py_ssize_t lead = 0, i
    out.leads = leads
    while out.leads >> lead:
        snippet = beat.snippet + lead * SNIPPET + SLACK + shift
        samples = out.samples + lead * COMPARED
        mean = sum_of(snippet, COMPARED) / <float>COMPARED
        for i in range(COMPARED):
            samples[i] = snippet[i] - mean
        out.energy[lead] = dot(samples, samples, COMPARED)
        lead += 1


cdef inline float misfit(const Complex *one, const Complex *other) noexcept nogil:
    """The energy of the difference of two complexes over the sum of their energies."""
    cdef float energy = 0, shared = 0
    cdef int lead = 0, leads = one.leads & other.leads
    while leads >> lead:
        if leads >> lead & 1:
            energy += one.energy[lead] + other.energy[lead]
            shared += dot(one.samples + lead * COMPARED, other.samples + lead * COMPARED, COMPARED)
        lead += 1
    return 1 - 2 * shared / energy if energy > 0 else UNLIKE


cdef inline void prepare(Candidate *beat, const Grid *grid, double r_t, int leads) noexcept nogil:
    cdef int64_t row = nearest_row(r_t)
    if beat.whole and beat.row == row and beat.centred.leads == leads:
        return
    beat.row, beat.whole, beat.compared = row, row + SNIPPET <= grid.end_row, 0
    cut_snippet(grid, row, beat.snippet)
    beat.shift = centre_of_slopes(beat.snippet, leads)
    take_complex(beat, leads, beat.shift, &beat.centred)


cdef inline float distance_between(Alignment *alignment, int later, int earlier) noexcept nogil:
    cdef Candidate *one = &alignment.beats[later]
    cdef Candidate *other = &alignment.beats[earlier]
    if not one.compared >> earlier & other.compared >> later & 1:
        alignment.distances[later][earlier] = misfit(&one.centred, &other.centred)
        one.compared |= <uint64_t>1 << earlier
        other.compared |= <uint64_t>1 << later
    return alignment.distances[later][earlier]


cdef inline int most_typical(Alignment *alignment, const int *slots, int count) noexcept nogil:
    cdef float remoteness[CANDIDATES]
    cdef float distance
    cdef int one, other, best = 0
    memset(remoteness, 0, sizeof(remoteness))
    for one in range(count):
        for other in range(one):
            distance = min(distance_between(alignment, slots[one], slots[other]), FARTHEST_COUNTED)
            remoteness[one] += distance
            remoteness[other] += distance
    for one in range(count):
        if remoteness[one] <= remoteness[best]:
            best = one
    return slots[best]


cdef inline float misfit_at(const Candidate *beat, int shift, const Candidate *model) noexcept nogil:
    cdef Complex shifted
    take_complex(beat, beat.centred.leads, shift, &shifted)
    return misfit(&shifted, &model.centred)


cdef inline double slide(const Candidate *beat, const Candidate *model, float *distance) noexcept nogil:
    """Walks downhill to the best fit, notes its distance, and returns its shift in steps with their fraction."""
    cdef int shift = beat.shift
    cdef float early = misfit_at(beat, shift - 1, model), late = misfit_at(beat, shift + 1, model)
    cdef float here = misfit(&beat.centred, &model.centred), fraction = 0
    while early < here and shift > 1 - SLACK:
        shift -= 1
        early, here, late = misfit_at(beat, shift - 1, model), early, here
    while late < here and shift < SLACK - 1:
        shift += 1
        early, here, late = here, late, misfit_at(beat, shift + 1, model)
    if here < early and here < late:
        fraction = vertex(early, here, late)
    distance[0] = max(0, here - (early - late) * fraction / 4)
    return shift + fraction


cdef inline void align_beats(
    Alignment *alignment, const int *slots, int count, double *times_s, float *distances
) noexcept nogil:
    """The beats are prepared, and their slots are given oldest first."""
    cdef const Candidate *model = &alignment.beats[most_typical(alignment, slots, count)]
    cdef const Candidate *beat
    cdef int b
    for b in range(count):
        beat = &alignment.beats[slots[b]]
        times_s[b] = (beat.row + 2 * (slide(beat, model, distances + b) - model.shift)) / <double>GRID_HZ
