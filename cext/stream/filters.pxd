# Second-order sections across the leads, the rings that they fill, and the step to the analysis rate.

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memmove

from common.vectors cimport DOUBLES, doubles, doubles_at
from stream.intake cimport Masks
from stream.lanes cimport LANES, lanes, lanes_from, lanes_of, load, packed, registers, store
from stream.packed cimport Pair, Section, apply_pair
from stream.sizes cimport MAX_LEADS, MAX_TICK_ROWS, NEGLIGIBLE_MV

cdef enum:
    MAX_PAIRS = 2
    MAX_SECTIONS = 2 * MAX_PAIRS
    RESAMPLER_HISTORY = 4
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
    double position  # of the next output, in rows from the first of the tick
    double step


cdef inline void apply(Filter *filter, const double *source, double *target, int count, int width) noexcept nogil:
    """Transposed direct form II. Two sections share a loop, so that one works while the other waits on itself."""
    cdef int pair, group, row, stride = 2 * width
    cdef Section first, second
    cdef double *state
    cdef doubles x, y, z, first_1, first_2, second_1, second_2
    for pair in range((filter.count + 1) // 2):
        first, second = filter.sections[2 * pair], filter.sections[2 * pair + 1]
        # Each call is compiled for its own case.
        if packed(width) and 2 * pair + 1 < filter.count:
            apply_pair(&filter.pairs[pair], True, source, target, count)
        elif packed(width):
            apply_pair(&filter.pairs[pair], False, source, target, count)
        for group in range(width // DOUBLES):
            state = filter.state + 2 * pair * stride + group * DOUBLES
            first_1, first_2 = doubles_at(state)[0], doubles_at(state + width)[0]
            second_1, second_2 = doubles_at(state + stride)[0], doubles_at(state + stride + width)[0]
            for row in range(count):
                x = doubles_at(source + row * width)[group]
                y = first.b0 * x + first_1
                first_1 = (first.b1 * x + first_2) - first.a1 * y
                first_2 = first.b2 * x - first.a2 * y
                z = second.b0 * y + second_1
                second_1 = (second.b1 * y + second_2) - second.a1 * z
                second_2 = second.b2 * y - second.a2 * z
                doubles_at(target + row * width)[group] = z
            doubles_at(state)[0] = first_1
            doubles_at(state + width)[0] = first_2
            doubles_at(state + stride)[0] = second_1
            doubles_at(state + stride + width)[0] = second_2
        source = target


cdef inline void settle(Filter *filter, int width) noexcept nogil:
    cdef int pair
    for pair in range((filter.count + 1) // 2):
        if packed(width):
            drop_negligible(filter.pairs[pair].outputs, 8)
        else:
            drop_negligible(filter.state + 4 * pair * width, 4 * width)


cdef inline void drop_negligible(double *values, int count) noexcept nogil:
    cdef int index
    for index in range(count):
        values[index] = values[index] if fabs(values[index]) > NEGLIGIBLE_MV else 0


cdef inline float stored(double value_mv) noexcept nogil:
    """Rounds to about a picovolt, so that the square of what is left of a flat line is 0 and not subnormal."""
    return <float>((value_mv + 4194304.0) - 4194304.0)


cdef inline void write_ring(Ring *ring, const double *rows, int64_t first, int count, int width) noexcept nogil:
    cdef int row, lead, run
    cdef float *target
    while count:
        run = <int>min(<int64_t>count, ring.wrap + 1 - (first & ring.wrap))
        target = ring.values + (first & ring.wrap) * ring.leads
        if ring.leads == width:
            for row in range(run * width):
                target[row] = stored(rows[row])
        else:
            for lead in range(ring.leads):
                for row in range(run):
                    target[row * ring.leads + lead] = stored(rows[row * width + lead])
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


cdef inline double *resampler_rows(Resampler *resampler, int width) noexcept nogil:
    return resampler.rows + RESAMPLER_HISTORY * width


cdef inline lanes catmull_rom(lanes a, lanes b, lanes c, lanes d, lanes part) noexcept nogil:
    d = (d - a) + 3.0 * (b - c)
    return b + (0.5 * part) * ((c - a) + part * (((a - b) + (c - b) - d) + part * d))


cdef inline int resample(Resampler *resampler, double *target, int count, int width) noexcept nogil:
    """Interpolates `count` new rows, which a low-pass has made smooth. Returns the rows made."""
    cdef int made = 0, group, whole, next_whole
    cdef double position = resampler.position, following, step = resampler.step
    cdef const double *at
    cdef const double *to
    cdef lanes a, b, c, d, part
    while packed(width) and position + step < count - 2:
        following = position + step
        whole, next_whole = <int>(position + RESAMPLER_HISTORY), <int>(following + RESAMPLER_HISTORY)
        part = lanes_from(position + RESAMPLER_HISTORY, following + RESAMPLER_HISTORY) - lanes_from(whole, next_whole)
        at, to = resampler.rows + whole - 1, resampler.rows + next_whole - 1
        a, b = lanes_from(at[0], to[0]), lanes_from(at[1], to[1])
        c, d = lanes_from(at[2], to[2]), lanes_from(at[3], to[3])
        store(target + made, catmull_rom(a, b, c, d, part))
        position = following + step
        made += 2
    while position < count - 2:
        whole = <int>(position + RESAMPLER_HISTORY)
        part = lanes_of(position + RESAMPLER_HISTORY - whole)
        for group in range(registers(width)):
            at = resampler.rows + whole * width + group * LANES
            a, b, c, d = load(at - width), load(at), load(at + width), load(at + 2 * width)
            store(target + made * width + group * LANES, catmull_rom(a, b, c, d, part))
        position += step
        made += 1
    resampler.position = position - count
    memmove(resampler.rows, resampler.rows + count * width, RESAMPLER_HISTORY * width * sizeof(double))
    return made
