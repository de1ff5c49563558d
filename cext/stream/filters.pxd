# Second-order sections across the leads, the rings that they fill, and the step to the analysis rate.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from common.vectors cimport DOUBLES, doubles, doubles_at, flattened_avx2_void
from stream.intake cimport Masks
from stream.lanes cimport copy, load, packed, sum_of
from stream.packed cimport FEEDBACK_ROWS, PAIR_HISTORY, Pair, Section, apply_pair
from stream.sizes cimport ANALYSIS_HZ, MAX_LEADS, MAX_TICK_ROWS, NEGLIGIBLE_MV

cdef enum:
    MAX_PAIRS = 2
    MAX_SECTIONS = 2 * MAX_PAIRS
    RESAMPLER_HISTORY = 4
    RESAMPLER_TAPS = 4
    MAX_ANALYSIS_TICK_ROWS = 32

ctypedef struct Filter:
    Section sections[MAX_SECTIONS]  # those beyond `count` change nothing
    int count
    double state[MAX_SECTIONS * 2 * MAX_LEADS]
    Pair pairs[MAX_PAIRS]  # the same for packed rows

ctypedef struct Ring:
    float *values
    int64_t wrap
    int leads

ctypedef struct Resampler:
    double rows[(RESAMPLER_HISTORY + MAX_TICK_ROWS) * MAX_LEADS]
    double rate_hz
    double step  # rows in, for each row out
    double start  # where the very first output lay, in rows from the first of its tick
    double phase  # how much later the next lies in its tick; in rows times ANALYSIS_HZ, so that rounding cannot add up
    # How each output is made. At most rates all ticks are alike, and the plan of one serves the next.
    double planned_phase
    Py_ssize_t planned_rows
    Py_ssize_t outputs
    Py_ssize_t first_row[MAX_ANALYSIS_TICK_ROWS]
    double weights[MAX_ANALYSIS_TICK_ROWS][RESAMPLER_TAPS]


cdef inline double *inlet(Filter *filter, double *room, Py_ssize_t width) noexcept nogil:
    """Where to put a filter's next rows. Packed ones must follow those before them, and are spared a copy."""
    return &filter.pairs[0].inputs[PAIR_HISTORY] if packed(width) else room


cdef inline void apply(
    Filter *filter, const double *source, double *target, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    if packed(width):
        apply_to_one_lead(filter, source, target, count)
    else:
        apply_across_leads(filter, source, target, count, width)


cdef inline flattened_avx2_void apply_to_one_lead(
    Filter *filter, const double *source, double *target, Py_ssize_t count
) noexcept nogil:
    """Each call is compiled for its own case."""
    cdef int pair
    for pair in range(filter.count >> 1):
        apply_pair(&filter.pairs[pair], True, source, target, count)
        source = target
    if filter.count & 1:
        apply_pair(&filter.pairs[filter.count >> 1], False, source, target, count)


cdef inline flattened_avx2_void apply_across_leads(
    Filter *filter, const double *source, double *target, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """Each call is compiled for its own case."""
    if filter.count == 1:
        apply_sections(filter, 1, source, target, count, width)
    elif filter.count == 2:
        apply_sections(filter, 2, source, target, count, width)
    elif filter.count == 3:
        apply_sections(filter, 3, source, target, count, width)
    else:
        apply_sections(filter, MAX_SECTIONS, source, target, count, width)


cdef inline void apply_sections(
    Filter *filter, int sections, const double *source, double *target, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """Transposed direct form II. The sections share a loop, so that each works while the others wait on themselves."""
    cdef Py_ssize_t group, row, index
    cdef Section kept[MAX_SECTIONS]  # the compiler cannot know that `target` lies elsewhere than the filter's own
    cdef doubles x, y
    cdef doubles first[MAX_SECTIONS]
    cdef doubles second[MAX_SECTIONS]
    for index in range(sections):
        kept[index] = filter.sections[index]
    for group in range(width // DOUBLES):
        for index in range(sections):
            first[index] = doubles_at(filter.state + 2 * index * width)[group]
            second[index] = doubles_at(filter.state + (2 * index + 1) * width)[group]
        for row in range(count):
            x = doubles_at(source + row * width)[group]
            for index in range(sections):
                y = kept[index].b0 * x + first[index]
                first[index] = (kept[index].b1 * x + second[index]) - kept[index].a1 * y
                second[index] = kept[index].b2 * x - kept[index].a2 * y
                x = y
            doubles_at(target + row * width)[group] = x
        for index in range(sections):
            doubles_at(filter.state + 2 * index * width)[group] = first[index]
            doubles_at(filter.state + (2 * index + 1) * width)[group] = second[index]


cdef inline void settle(Filter *filter, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t index
    if packed(width):
        for index in range(filter.count):
            drop_negligible(filter.pairs[index >> 1].outputs[index & 1], FEEDBACK_ROWS)
    else:
        drop_negligible(filter.state, 2 * filter.count * width)


cdef inline void drop_negligible(double *values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(count):
        values[index] = values[index] if fabs(values[index]) > NEGLIGIBLE_MV else 0


cdef inline float stored(double value_mv) noexcept nogil:
    """Rounds to about a picovolt, so that the square of what is left of a flat line is 0 and not subnormal."""
    return <float>((value_mv + 4194304.0) - 4194304.0)


cdef inline void write_ring(
    Ring *ring, const double *rows, int64_t first, Py_ssize_t count, Py_ssize_t leads, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t row, lead, run
    cdef float *target
    while count:
        run = min(<int64_t>count, ring.wrap + 1 - (first & ring.wrap))
        target = ring.values + (first & ring.wrap) * leads
        if leads == width:
            for row in range(run * width):
                target[row] = stored(rows[row])
        else:
            for row in range(run):
                for lead in range(leads):
                    target[row * leads + lead] = stored(rows[row * width + lead])
        rows, first, count = rows + run * width, first + run, count - run


cdef inline void blank_invalid(
    Ring *ring, const Masks *masks, int64_t start, int64_t stop, double samples_per_row
) noexcept nogil:
    cdef int lead, invalid
    cdef int64_t row
    for row in range(start, stop):
        invalid = masks.invalid[<int64_t>(row * samples_per_row) & masks.wrap]
        for lead in range(ring.leads if invalid else 0):
            if invalid >> lead & 1:
                ring.values[(row & ring.wrap) * ring.leads + lead] = 0


cdef inline double *resampler_rows(Resampler *resampler, Py_ssize_t width) noexcept nogil:
    return resampler.rows + RESAMPLER_HISTORY * width


cdef inline void plan_outputs(Resampler *resampler, Py_ssize_t count) noexcept nogil:
    """Each lies on the Catmull-Rom spline through four rows."""
    cdef double part, position = RESAMPLER_HISTORY + resampler.start + resampler.phase / ANALYSIS_HZ
    cdef double *weights
    cdef Py_ssize_t whole, made = 0
    while position < RESAMPLER_HISTORY + count - 2:
        whole = <Py_ssize_t>position
        part, weights = position - whole, resampler.weights[made]
        weights[0] = part * (part * (1 - 0.5 * part) - 0.5)
        weights[1] = part * part * (1.5 * part - 2.5) + 1
        weights[2] = part * (part * (2 - 1.5 * part) + 0.5)
        weights[3] = part * part * (0.5 * part - 0.5)
        resampler.first_row[made] = whole - 1
        position += resampler.step
        made += 1
    resampler.planned_phase, resampler.planned_rows, resampler.outputs = resampler.phase, count, made


cdef inline Py_ssize_t resample(
    Resampler *resampler, double *target, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """Interpolates `count` new rows, which a low-pass has made smooth. Returns the rows made."""
    cdef Py_ssize_t made, group
    cdef const double *at
    cdef const double *weights
    if resampler.phase != resampler.planned_phase or count != resampler.planned_rows:
        plan_outputs(resampler, count)
    for made in range(resampler.outputs):
        at, weights = resampler.rows + resampler.first_row[made] * width, resampler.weights[made]
        if packed(width):
            target[made] = sum_of(load(at) * load(weights) + load(at + 2) * load(weights + 2))
        for group in range(width // DOUBLES):
            doubles_at(target + made * width)[group] = (
                weights[0] * doubles_at(at)[group] + weights[2] * doubles_at(at + 2 * width)[group]
            ) + (weights[1] * doubles_at(at + width)[group] + weights[3] * doubles_at(at + 3 * width)[group])
    resampler.phase += resampler.outputs * resampler.rate_hz - count * ANALYSIS_HZ
    copy(resampler.rows, resampler.rows + count * width, RESAMPLER_HISTORY * width)
    return resampler.outputs


cdef inline void halve_rate(const double *source, double *target, Py_ssize_t count, Py_ssize_t width) noexcept nogil:
    """Keeps `count` rows, every second one."""
    cdef Py_ssize_t row
    if packed(width):
        for row in range(count):
            target[row] = source[2 * row]
    else:
        for row in range(count):
            copy(target + row * width, source + 2 * row * width, width)
