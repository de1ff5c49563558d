# The two small networks that weigh a peak. tools/train/detector trains them, and lays out the weights in this order.

from libc.math cimport exp
from libc.string cimport memset

from common.layer cimport dense_layer
from common.numbers cimport clamp
from common.vectors cimport dot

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


cdef inline double score(const float *weights, const float *inputs) noexcept nogil:
    return <double>dot(weights, inputs, BLOCK) + weights[BLOCK]


cdef inline double shape_odds(const Weights *weights, const float *inputs, int lead_count) noexcept nogil:
    """The log odds that a wave is a QRS complex. Each lead is read alone, and heeded as far as it claims to know."""
    cdef float hidden[LEAD_HIDDEN]
    cdef float opinion[BLOCK]
    cdef float pooled[BLOCK]
    cdef int lead, unit
    cdef float heed, total = 0
    memset(pooled, 0, sizeof(pooled))
    for lead in range(lead_count):
        dense_layer(weights.lead_1, inputs + lead * LEAD_INPUTS, LEAD_INPUTS, hidden, LEAD_HIDDEN, True)
        dense_layer(weights.lead_2, hidden, LEAD_HIDDEN, opinion, BLOCK, True)
        heed = <float>exp(clamp(score(weights.attention, opinion), -20, 20)) if lead_count > 1 else 1
        total += heed
        for unit in range(BLOCK):
            pooled[unit] += heed * opinion[unit]
    for unit in range(BLOCK):
        pooled[unit] /= total
    dense_layer(weights.pooled, pooled, BLOCK, hidden, BLOCK, True)
    return score(weights.shape_score, hidden)


cdef inline double rhythm_odds(const Weights *weights, const float *inputs) noexcept nogil:
    """What a peak's place among its neighbours adds to its log odds."""
    cdef float first[BLOCK]
    cdef float second[BLOCK]
    dense_layer(weights.rhythm_1, inputs, RHYTHM_INPUTS, first, BLOCK, True)
    dense_layer(weights.rhythm_2, first, BLOCK, second, BLOCK, True)
    return score(weights.rhythm_score, second)
