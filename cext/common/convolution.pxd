# One convolutional layer of a small network, with a row for each place and a column for each channel.

from common.vectors cimport FLOATS, avx2_void, floats, floats_at

ctypedef struct Convolution:
    int channels
    int units  # a multiple of 16
    int taps  # centred on the place
    int spacing  # the rows from one tap to the next
    int stride  # the rows from one place to the next


cdef inline avx2_void convolve(
    Convolution layer, const float *weights, const float *inputs, int places, float *out
) noexcept nogil:
    """The weights are by tap, channel and unit, and then the biases. `places` is a multiple of four, so that eight
    sums are under way at once."""
    cdef floats a0, a1, b0, b1, c0, c1, d0, d1, left, right
    cdef const float *at
    cdef const float *row
    cdef float *sums
    cdef Py_ssize_t units = layer.units, step = layer.stride * layer.channels
    cdef int four, pair, tap, _
    for four in range(places // 4):
        for pair in range(units // (2 * FLOATS)):
            row = weights + 2 * FLOATS * pair
            a0 = b0 = c0 = d0 = floats_at(row + layer.taps * layer.channels * units)[0]
            a1 = b1 = c1 = d1 = floats_at(row + layer.taps * layer.channels * units)[1]
            for tap in range(layer.taps):
                at = inputs + 4 * four * step + (tap - layer.taps // 2) * layer.spacing * layer.channels
                for _ in range(layer.channels):
                    left, right = floats_at(row)[0], floats_at(row)[1]
                    a0, a1 = a0 + at[0] * left, a1 + at[0] * right
                    b0, b1 = b0 + at[step] * left, b1 + at[step] * right
                    c0, c1 = c0 + at[2 * step] * left, c1 + at[2 * step] * right
                    d0, d1 = d0 + at[3 * step] * left, d1 + at[3 * step] * right
                    at, row = at + 1, row + units
            sums = out + 4 * four * units + 2 * FLOATS * pair
            floats_at(sums)[0], floats_at(sums)[1] = a0, a1
            floats_at(sums + units)[0], floats_at(sums + units)[1] = b0, b1
            floats_at(sums + 2 * units)[0], floats_at(sums + 2 * units)[1] = c0, c1
            floats_at(sums + 3 * units)[0], floats_at(sums + 3 * units)[1] = d0, d1
