# The two small networks that weigh a peak. tools/train/detector trains them, and lays out the weights in this order.

cdef enum:
    LEAD_INPUTS = 64
    LEAD_HIDDEN = 64
    RHYTHM_INPUTS = 32
    BLOCK = 32  # the width of every other layer

ctypedef struct Weights:
    # A layer has a row for each input, and then one of biases.
    float lead_1[(LEAD_INPUTS + 1) * LEAD_HIDDEN]
    float lead_2[(LEAD_HIDDEN + 1) * BLOCK]
    float attention[BLOCK + 1]
    float pooled[(BLOCK + 1) * BLOCK]
    float shape_score[BLOCK + 1]
    float rhythm_1[(RHYTHM_INPUTS + 1) * BLOCK]
    float rhythm_2[(BLOCK + 1) * BLOCK]
    float rhythm_score[BLOCK + 1]


cdef avx2_void rectified_layer(
    const float *weights, const float *inputs, int input_count, float *outputs, int output_count
) noexcept nogil:
    cdef floats a, b, c, d
    cdef floats *sums
    cdef float value
    cdef int active[LEAD_INPUTS + LEAD_HIDDEN]
    cdef int block, index, unit, count = 0
    cdef const floats *row
    cdef FloatBits number
    # Most units of the layer before are at 0. They are listed without a branch, which could not be predicted.
    for index in range(input_count):
        active[count] = index
        number.value = inputs[index]
        count += number.bits != 0
    for block in range(output_count // (4 * FLOATS)):
        row = floats_at(weights + input_count * output_count) + 4 * block
        a, b, c, d = row[0], row[1], row[2], row[3]
        for index in range(count):
            value, row = inputs[active[index]], floats_at(weights + active[index] * output_count) + 4 * block
            a, b, c, d = a + value * row[0], b + value * row[1], c + value * row[2], d + value * row[3]
        sums = floats_at(outputs) + 4 * block
        sums[0], sums[1], sums[2], sums[3] = a, b, c, d
    for unit in range(output_count):
        outputs[unit] = outputs[unit] if outputs[unit] > 0 else 0


cdef inline double score(const float *weights, const float *inputs) noexcept nogil:
    return dot(weights, inputs, BLOCK) + weights[BLOCK]


cdef double shape_odds(const Weights *weights, const float *inputs, int lead_count) noexcept nogil:
    """The log odds that a wave is a QRS complex. Each lead is read alone, and heeded as far as it claims to know."""
    cdef float hidden[LEAD_HIDDEN]
    cdef float opinion[BLOCK]
    cdef float pooled[BLOCK]
    cdef int lead, unit
    cdef float heed, total = 0
    memset(pooled, 0, sizeof(pooled))
    for lead in range(lead_count):
        rectified_layer(weights.lead_1, inputs + lead * LEAD_INPUTS, LEAD_INPUTS, hidden, LEAD_HIDDEN)
        rectified_layer(weights.lead_2, hidden, LEAD_HIDDEN, opinion, BLOCK)
        heed = <float>exp(clamp(score(weights.attention, opinion), -20, 20)) if lead_count > 1 else 1
        total += heed
        for unit in range(BLOCK):
            pooled[unit] += heed * opinion[unit]
    for unit in range(BLOCK):
        pooled[unit] /= total
    rectified_layer(weights.pooled, pooled, BLOCK, hidden, BLOCK)
    return score(weights.shape_score, hidden)


cdef double rhythm_odds(const Weights *weights, const float *inputs) noexcept nogil:
    """What a peak's place among its neighbours adds to its log odds."""
    cdef float first[BLOCK]
    cdef float second[BLOCK]
    rectified_layer(weights.rhythm_1, inputs, RHYTHM_INPUTS, first, BLOCK)
    rectified_layer(weights.rhythm_2, first, BLOCK, second, BLOCK)
    return score(weights.rhythm_score, second)
