# The measurement channel at 500 Hz. Each sample is resampled once, however many median beats it goes into.

from libc.math cimport NAN, ceil, floor
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memcpy

from common.vectors cimport QUAD, flattened_avx2_void, quad, quads_at
from median.sizes cimport GRID_HZ, MAX_LEADS, STRIDE

cdef enum:
    GRID_ROWS = 16384
    REPEATED_ROWS = STRIDE + 8  # the first rows are repeated after the last, so that no beat wraps round
    GRID_STRIDE = GRID_ROWS + REPEATED_ROWS
    KEPT_ROWS = 31 * GRID_HZ
    BLANK_ROWS = STRIDE  # ahead of the newest row, where the end of the newest beat has yet to come
    BATCH = 256  # at most so many rows are resampled at once, from at most so many samples

ctypedef struct Grid:
    const float *samples
    const uint16_t *invalid
    const uint16_t *clipped
    int64_t wrap
    int leads
    double rate_hz
    float *rows  # GRID_STRIDE for each lead; NaN where it was off or clipped
    int64_t first_row
    int64_t end_row
    int64_t whole_from[MAX_LEADS]  # no row is NaN from this one on

# Each row has weights for four samples. Its place is that of the second, counted from the sample `first`.
ctypedef struct Batch:
    int64_t first
    int places[BATCH]
    float weights[4][BATCH]


cdef inline void weigh_neighbours(float u, float *weights) noexcept nogil:
    # A cubic (Catmull-Rom) keeps the height of an R wave that falls between two samples.
    cdef float half = 0.5, one = 1, three = 3
    weights[0], weights[3] = -half * u * (one - u) * (one - u), -half * u * u * (one - u)
    weights[2] = u * (half + u * (one + one - half * three * u))
    weights[1] = one - weights[0] - weights[2] - weights[3]


cdef inline const float *rows_from(const Grid *grid, int lead, int64_t row) noexcept nogil:
    return grid.rows + lead * GRID_STRIDE + (row & (GRID_ROWS - 1))


cdef inline int64_t nearest_row(double time_s) noexcept nogil:
    return <int64_t>floor(time_s * <double>GRID_HZ + 0.5)


cdef inline flattened_avx2_void place_rows(double step, int64_t start, int count, Batch *batch) noexcept nogil:
    cdef double position
    cdef float weights[4]
    cdef int row, tap
    batch.first = <int64_t>(start * step)
    for row in range(count):
        position = (<double>start + row) * step - batch.first
        batch.places[row] = <int>position
        weigh_neighbours(<float>(position - batch.places[row]), weights)
        for tap in range(4):
            batch.weights[tap][row] = weights[tap]


cdef inline void interpolate(const float *samples, const Batch *batch, Py_ssize_t count, float *out) noexcept nogil:
    cdef float taps[4 * BATCH]
    cdef Py_ssize_t row
    for row in range(count):
        memcpy(taps + 4 * row, samples + batch.places[row], 4 * sizeof(float))
    for row in range(count):
        out[row] = (batch.weights[0][row] * taps[4 * row] + batch.weights[1][row] * taps[4 * row + 1]
                    + batch.weights[2][row] * taps[4 * row + 2] + batch.weights[3][row] * taps[4 * row + 3])


cdef inline void copy_lead(const Grid *grid, int lead, int64_t first, Py_ssize_t count, float *out) noexcept nogil:
    cdef Py_ssize_t i, leads = grid.leads, unwrapped = min(count, grid.wrap + 1 - (first & grid.wrap))
    cdef const float *samples = grid.samples + (first & grid.wrap) * leads + lead
    for i in range(unwrapped):
        out[i] = samples[i * leads]
    for i in range(unwrapped, count):
        out[i] = grid.samples[((first + i) & grid.wrap) * leads + lead]


cdef inline int missing_leads(const Grid *grid, int64_t first, Py_ssize_t count) noexcept nogil:
    """Those that are off or clipped in any of these samples."""
    cdef Py_ssize_t i, at = first & grid.wrap, unwrapped = min(count, grid.wrap + 1 - at)
    cdef uint16_t missing = 0
    for i in range(at, at + unwrapped):
        missing |= grid.invalid[i] | grid.clipped[i]
    for i in range(min(count - unwrapped, at)):
        missing |= grid.invalid[i] | grid.clipped[i]
    return missing


cdef inline void resample(Grid *grid, int64_t start, int count) noexcept nogil:
    """One batch of rows, which does not wrap round."""
    cdef double step = grid.rate_hz / <double>GRID_HZ
    cdef float samples[BATCH + 4]
    cdef float *out
    cdef int lead, row
    cdef Batch batch
    place_rows(step, start, count, &batch)
    cdef int missing = missing_leads(grid, batch.first, batch.places[count - 1] + 1)
    for lead in range(grid.leads):
        out = grid.rows + lead * GRID_STRIDE + (start & (GRID_ROWS - 1))
        if step == 1:
            copy_lead(grid, lead, batch.first, count, out)
        else:
            copy_lead(grid, lead, batch.first - 1, batch.places[count - 1] + 4, samples)
            interpolate(samples, &batch, count, out)
        if missing >> lead & 1:
            grid.whole_from[lead] = start + count
            for row in range(count):
                if missing_leads(grid, batch.first + batch.places[row], 1) >> lead & 1:
                    out[row] = NAN


cdef inline void catch_up(Grid *grid, int64_t first_sample, int64_t end_sample) noexcept nogil:
    """Takes the samples that have come since the last call."""
    cdef double step = grid.rate_hz / <double>GRID_HZ
    cdef int64_t stop = <int64_t>floor((end_sample - 3) / step) + 1, start, count
    cdef Py_ssize_t lead, row, blank = stop & (GRID_ROWS - 1), unwrapped = min(<int>BLANK_ROWS, GRID_ROWS - blank)
    cdef float *rows
    grid.first_row = max(<int64_t>ceil((first_sample + 1) / step), stop - KEPT_ROWS)
    start = max(grid.first_row, grid.end_row)
    if start >= stop:
        return
    cdef bint touches_first_rows = (stop + BLANK_ROWS) & (GRID_ROWS - 1) < stop + BLANK_ROWS - start + REPEATED_ROWS
    while start < stop:
        count = min(stop - start, <int64_t>(BATCH / max(1.0, step)), GRID_ROWS - (start & (GRID_ROWS - 1)))
        resample(grid, start, count)
        start += count
    for lead in range(grid.leads):
        rows = grid.rows + lead * GRID_STRIDE
        for row in range(blank, blank + unwrapped):
            rows[row] = NAN
        for row in range(BLANK_ROWS - unwrapped):
            rows[row] = NAN
        if touches_first_rows:
            memcpy(rows + GRID_ROWS, rows, REPEATED_ROWS * sizeof(float))
    grid.end_row = stop


cdef inline int intact_leads(const Grid *grid, int64_t start, int64_t stop) noexcept nogil:
    """Those that have every one of these rows, as far as the signal goes."""
    cdef const float *rows
    cdef int lead, row, gaps, intact = 0
    start = max(start, grid.first_row)
    for lead in range(grid.leads):
        rows, gaps = rows_from(grid, lead, start), 0
        if start < grid.whole_from[lead]:
            for row in range(<int>max(0, min(stop, grid.end_row) - start)):
                gaps |= rows[row] != rows[row]
        intact |= (not gaps) << lead
    return intact


cdef inline float sum_of(const float *values, int count) noexcept nogil:
    """`count` is a multiple of four."""
    cdef float sums[4]
    cdef quad total
    cdef int group, part
    for part in range(4 // QUAD):
        total = quads_at(values)[part]
        for group in range(1, count // 4):
            total = total + quads_at(values + 4 * group)[part]
        quads_at(sums)[part] = total
    return (sums[0] + sums[2]) + (sums[1] + sums[3])
