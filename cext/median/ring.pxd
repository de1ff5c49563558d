# Reads the measurement ring at any instant, so that beats align more finely than the front end samples.

from libc.math cimport floor
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memset

from common.vectors cimport QUAD, flattened_avx2_void, quads_at
from median.sizes cimport GRID_HZ, LANES

cdef struct Ring:
    const float *samples
    const uint16_t *invalid
    const uint16_t *clipped
    int64_t wrap
    int leads
    double rate_hz


cdef inline void interpolate(const Ring *ring, int64_t sample, const float *weights, float *out) noexcept nogil:
    cdef const float *a = ring.samples + ((sample - 1) & ring.wrap) * ring.leads
    cdef const float *b = ring.samples + (sample & ring.wrap) * ring.leads
    cdef const float *c = ring.samples + ((sample + 1) & ring.wrap) * ring.leads
    cdef const float *d = ring.samples + ((sample + 2) & ring.wrap) * ring.leads
    cdef float wa = weights[0], wb = weights[1], wc = weights[2], wd = weights[3]
    cdef int k
    for k in range(ring.leads // QUAD):
        quads_at(out)[k] = wa * quads_at(a)[k] + wb * quads_at(b)[k] + wc * quads_at(c)[k] + wd * quads_at(d)[k]
    for k in range(ring.leads // QUAD * QUAD, ring.leads):
        out[k] = wa * a[k] + wb * b[k] + wc * c[k] + wd * d[k]


cdef inline void weigh_neighbours(float u, float *weights) noexcept nogil:
    # A cubic (Catmull-Rom) keeps the height of an R wave that falls between two samples.
    cdef float half = 0.5, one = 1, three = 3
    weights[0], weights[3] = -half * u * (one - u) * (one - u), -half * u * u * (one - u)
    weights[2] = u * (half + u * (one + one - half * three * u))
    weights[1] = one - weights[0] - weights[2] - weights[3]


cdef inline void interpolate_rows(
    const Ring *ring, int leads, double start_s, double step, int rows, float *out
) noexcept nogil:
    cdef double position = start_s * ring.rate_hz
    cdef int64_t origin = <int64_t>floor(position)
    cdef Ring fixed = ring[0]  # a copy, of which the compiler knows that no store changes it
    cdef float weights[4]
    cdef int row, whole = <int>step
    fixed.leads = leads
    position -= origin
    if step == whole:
        # The common case, in which every row has the same weights.
        weigh_neighbours(<float>position, weights)
        for row in range(rows):
            interpolate(&fixed, origin + row * whole, weights, out + row * LANES)
        return
    for row in range(rows):
        whole = <int>position
        weigh_neighbours(<float>(position - whole), weights)
        interpolate(&fixed, origin + whole, weights, out + row * LANES)
        position += step


cdef inline flattened_avx2_void read_rows(
    const Ring *ring, double start_s, int stride, int rows, float *out
) noexcept nogil:
    """Every `stride`-th row of the 500 Hz grid from `start_s` on. The lanes beyond the ring's leads read 0."""
    cdef double step = stride * ring.rate_hz / <double>GRID_HZ
    if ring.leads == LANES:
        interpolate_rows(ring, LANES, start_s, step, rows, out)
    else:
        memset(out, 0, rows * LANES * sizeof(float))
        interpolate_rows(ring, ring.leads, start_s, step, rows, out)


cdef inline bint any_flag(const Ring *ring, int64_t start, int64_t count) noexcept nogil:
    """Whether any of those samples is invalid or clipped in any lead."""
    cdef uint16_t flags = 0
    cdef int64_t i, run
    while count > 0:
        start &= ring.wrap
        run = min(count, ring.wrap + 1 - start)
        for i in range(start, start + run):
            flags |= ring.invalid[i] | ring.clipped[i]
        start, count = start + run, count - run
    return flags != 0


cdef inline void mean_row(const float *rows, int count, float *out) noexcept nogil:
    cdef float total[LANES]
    cdef int row, k
    memset(total, 0, sizeof(total))
    for row in range(count):
        for k in range(LANES):
            total[k] += rows[row * LANES + k]
    for k in range(LANES):
        out[k] = total[k] / count


cdef inline float sum_of_leads(const float *row, int leads) noexcept nogil:
    cdef float total = 0
    cdef int k
    for k in range(LANES):
        if leads >> k & 1:
            total += row[k]
    return total
