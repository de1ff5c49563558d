# One dense layer of a small network.

from common.numbers cimport FloatBits
from common.vectors cimport FLOATS, avx2_void, floats, floats_at

cdef enum:
    MAX_SPARSE_UNITS = 96  # in or out


cdef inline avx2_void dense_layer(
    const float *weights, const float *inputs, int input_count, float *outputs, int output_count, bint rectify
) noexcept nogil:
    """The weights are a row for each input, and then a row of biases."""
    cdef const float *biases = weights + input_count * output_count
    cdef const floats *row
    cdef floats a, b, c, d
    cdef float total
    cdef int index, unit = 0
    while unit + 4 * FLOATS <= output_count:
        row = floats_at(biases + unit)
        a, b, c, d = row[0], row[1], row[2], row[3]
        for index in range(input_count):
            row = floats_at(weights + index * output_count + unit)
            a, b = a + inputs[index] * row[0], b + inputs[index] * row[1]
            c, d = c + inputs[index] * row[2], d + inputs[index] * row[3]
        floats_at(outputs + unit)[0], floats_at(outputs + unit)[1] = a, b
        floats_at(outputs + unit)[2], floats_at(outputs + unit)[3] = c, d
        unit += 4 * FLOATS
    if unit + 2 * FLOATS <= output_count:
        a, b = floats_at(biases + unit)[0], floats_at(biases + unit)[1]
        for index in range(input_count):
            row = floats_at(weights + index * output_count + unit)
            a, b = a + inputs[index] * row[0], b + inputs[index] * row[1]
        floats_at(outputs + unit)[0], floats_at(outputs + unit)[1] = a, b
        unit += 2 * FLOATS
    while unit + FLOATS <= output_count:
        a = floats_at(biases + unit)[0]
        for index in range(input_count):
            a = a + inputs[index] * floats_at(weights + index * output_count + unit)[0]
        floats_at(outputs + unit)[0] = a
        unit += FLOATS
    while unit < output_count:
        total = biases[unit]
        for index in range(input_count):
            total += inputs[index] * weights[index * output_count + unit]
        outputs[unit] = total
        unit += 1
    if rectify:
        for unit in range(output_count):
            outputs[unit] = outputs[unit] if outputs[unit] > 0 else 0


cdef inline void sparse_layer(
    const float *weights, const float *inputs, Py_ssize_t input_count, float *outputs, Py_ssize_t output_count
) noexcept nogil:
    """A rectified `dense_layer` that does not read the rows of inputs that are 0, as most are after another.

    That pays where the weights outgrow the first cache. `output_count` is a constant, and a multiple of eight.
    """
    cdef int active[MAX_SPARSE_UNITS]
    cdef floats totals[MAX_SPARSE_UNITS]
    cdef const floats *row = floats_at(weights + input_count * output_count)
    cdef Py_ssize_t index, unit, count = 0
    cdef FloatBits number
    cdef float value
    for index in range(input_count):
        number.value, active[count] = inputs[index], index
        count += number.bits != 0
    for unit in range(output_count // FLOATS):
        totals[unit] = row[unit]
    for index in range(count):
        value, row = inputs[active[index]], floats_at(weights + active[index] * output_count)
        for unit in range(output_count // FLOATS):
            totals[unit] = totals[unit] + value * row[unit]
    for unit in range(output_count // FLOATS):
        floats_at(outputs)[unit] = totals[unit]
    for unit in range(output_count):
        outputs[unit] = outputs[unit] if outputs[unit] > 0 else 0
