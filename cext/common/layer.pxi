# One dense layer of a small network.

from libc.stdint cimport uint32_t
from libc.string cimport memcpy

cdef enum:
    MAX_UNITS = 128  # on either side


cdef avx2_void dense_layer(
    const float *weights, const float *inputs, int input_count, float *outputs, int output_count, bint rectify
) noexcept nogil:
    """The weights are a row for each input, and then a row of biases."""
    cdef const float *biases = weights + input_count * output_count
    cdef const float *rows[MAX_UNITS]
    cdef float values[MAX_UNITS]
    cdef const floats *row
    cdef floats a, b, c, d
    cdef float total
    cdef uint32_t bits
    cdef int index, count = 0, unit = 0
    # Most units of a rectified layer are at 0. They are dropped without a branch, which could not be predicted.
    for index in range(input_count):
        memcpy(&bits, inputs + index, sizeof(bits))
        rows[count] = weights + index * output_count
        memcpy(values + count, &bits, sizeof(bits))
        count += bits != 0
    while unit + 4 * FLOATS <= output_count:
        row = floats_at(biases + unit)
        a, b, c, d = row[0], row[1], row[2], row[3]
        for index in range(count):
            row = floats_at(rows[index] + unit)
            a, b = a + values[index] * row[0], b + values[index] * row[1]
            c, d = c + values[index] * row[2], d + values[index] * row[3]
        floats_at(outputs + unit)[0], floats_at(outputs + unit)[1] = a, b
        floats_at(outputs + unit)[2], floats_at(outputs + unit)[3] = c, d
        unit += 4 * FLOATS
    while unit + FLOATS <= output_count:
        a = floats_at(biases + unit)[0]
        for index in range(count):
            a = a + values[index] * floats_at(rows[index] + unit)[0]
        floats_at(outputs + unit)[0] = a
        unit += FLOATS
    while unit < output_count:
        total = biases[unit]
        for index in range(count):
            total += values[index] * rows[index][unit]
        outputs[unit] = total
        unit += 1
    if rectify:
        for unit in range(output_count):
            outputs[unit] = outputs[unit] if outputs[unit] > 0 else 0
