# The measurement channel at 500 Hz. Each sample is resampled once, however many median beats it goes into.

from libc.math cimport NAN, ceil, floor
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memcpy

from common.vectors cimport QUAD, quad, quads_at
from median.sizes cimport GRID_HZ, STRIDE

cdef enum:
    GRID_ROWS = 16384
    GRID_STRIDE = GRID_ROWS + STRIDE + 8  # the first rows are repeated after the last, so that no beat wraps round
    KEPT_ROWS = 31 * GRID_HZ
    BLANK_ROWS = STRIDE  # ahead of the newest row, where the end of the newest beat has yet to come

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


cdef inline void resample(const Grid *shared, int64_t start, int64_t stop) noexcept nogil:
    cdef Grid grid = shared[0]  # a copy, of which the compiler knows that no store changes it
    cdef double step = grid.rate_hz / <double>GRID_HZ, position
    cdef float weights[4]
    cdef const float *at[4]
    cdef float value
    cdef int64_t row, sample
    cdef int lead, missing, i
    for row in range(start, stop):
        position = row * step
        sample = <int64_t>position
        weigh_neighbours(<float>(position - sample), weights)
        for i in range(4):
            at[i] = grid.samples + ((sample - 1 + i) & grid.wrap) * grid.leads
        missing = grid.invalid[sample & grid.wrap] | grid.clipped[sample & grid.wrap]
        for lead in range(grid.leads):
            value = (weights[0] * at[0][lead] + weights[1] * at[1][lead]
                     + weights[2] * at[2][lead] + weights[3] * at[3][lead])
            grid.rows[lead * GRID_STRIDE + (row & (GRID_ROWS - 1))] = <float>NAN if missing >> lead & 1 else value


cdef inline void catch_up(Grid *grid, int64_t first_sample, int64_t end_sample) noexcept nogil:
    """Takes the samples that have come since the last call."""
    cdef double step = grid.rate_hz / <double>GRID_HZ
    cdef int64_t stop = <int64_t>floor((end_sample - 3) / step) + 1, start
    cdef int lead, row, blank = stop & (GRID_ROWS - 1), unwrapped = min(<int>BLANK_ROWS, GRID_ROWS - blank)
    cdef float *rows
    grid.first_row = max(<int64_t>ceil((first_sample + 1) / step), stop - KEPT_ROWS)
    start = max(grid.first_row, grid.end_row)
    if start >= stop:
        return
    resample(grid, start, stop)
    for lead in range(grid.leads):
        rows = grid.rows + lead * GRID_STRIDE
        for row in range(blank, blank + unwrapped):
            rows[row] = NAN
        for row in range(BLANK_ROWS - unwrapped):
            rows[row] = NAN
        memcpy(rows + GRID_ROWS, rows, (GRID_STRIDE - GRID_ROWS) * sizeof(float))
    grid.end_row = stop


cdef inline int intact_leads(const Grid *grid, int64_t start, int64_t stop) noexcept nogil:
    """Those that have every one of these rows, as far as the signal goes."""
    cdef const float *rows
    cdef int lead, row, gaps, intact = 0
    start = max(start, grid.first_row)
    for lead in range(grid.leads):
        rows, gaps = rows_from(grid, lead, start), 0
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
