# The atrial network. Each lead goes through the same two convolutions and a dense layer. A P wave may show in one lead
# alone, so the head sees each unit's highest value over the leads beside its mean, and the intervals.

from libc.string cimport memcpy, memset

from atrial.intervals cimport INTERVAL_FEATURES
from atrial.p_waves cimport GROUP_CHANNELS, P_WAVE_FEATURES, PROFILE_STEPS
from atrial.periodicity cimport PERIODICITY_FEATURES
from common.layer cimport dense_layer

cdef enum:
    GROUPS = 2
    CHANNELS = GROUPS * GROUP_CHANNELS
    PROFILE_VALUES = PROFILE_STEPS * CHANNELS
    LEAD_FEATURES = GROUPS * P_WAVE_FEATURES + PERIODICITY_FEATURES
    LEAD_INPUTS = PROFILE_VALUES + LEAD_FEATURES
    RHYTHM_INPUTS = INTERVAL_FEATURES + 2

    FILTERS = 16
    FIRST_WIDTH = 6
    FIRST_STEPS = (PROFILE_STEPS - FIRST_WIDTH) // 2 + 1
    SECOND_WIDTH = 3
    SECOND_STEPS = (FIRST_STEPS - SECOND_WIDTH) // 2 + 1
    UNITS = 32
    CLASSES = 5

ctypedef struct Weights:
    float first[(FIRST_WIDTH * CHANNELS + 1) * FILTERS]
    float second[(SECOND_WIDTH * FILTERS + 1) * FILTERS]
    float lead[(SECOND_STEPS * FILTERS + LEAD_FEATURES + 1) * UNITS]
    float intervals[(RHYTHM_INPUTS + 1) * UNITS]
    float head[(3 * UNITS + 1) * UNITS]
    float output[(UNITS + 1) * CLASSES]


cdef inline void encode_lead(const Weights *weights, const float *inputs, float *units) noexcept nogil:
    cdef float first[FIRST_STEPS * FILTERS]
    cdef float second[SECOND_STEPS * FILTERS + LEAD_FEATURES]
    cdef int step
    for step in range(FIRST_STEPS):
        dense_layer(
            weights.first, inputs + 2 * step * CHANNELS, FIRST_WIDTH * CHANNELS, first + step * FILTERS, FILTERS, True
        )
    for step in range(SECOND_STEPS):
        dense_layer(
            weights.second, first + 2 * step * FILTERS, SECOND_WIDTH * FILTERS, second + step * FILTERS, FILTERS, True
        )
    memcpy(second + SECOND_STEPS * FILTERS, inputs + PROFILE_VALUES, LEAD_FEATURES * sizeof(float))
    dense_layer(weights.lead, second, SECOND_STEPS * FILTERS + LEAD_FEATURES, units, UNITS, True)


cdef inline void run_network(
    const Weights *weights, const float *intervals, const float *leads, int lead_count, float *logits
) noexcept nogil:
    cdef float pooled[3 * UNITS]
    cdef float units[UNITS]
    cdef int lead, unit
    memset(pooled, 0, sizeof(pooled))
    for lead in range(lead_count):
        encode_lead(weights, leads + lead * LEAD_INPUTS, units)
        for unit in range(UNITS):
            pooled[unit] = max(pooled[unit], units[unit])
            pooled[UNITS + unit] += units[unit] / lead_count
    dense_layer(weights.intervals, intervals, RHYTHM_INPUTS, pooled + 2 * UNITS, UNITS, True)
    dense_layer(weights.head, pooled, 3 * UNITS, units, UNITS, True)
    dense_layer(weights.output, units, UNITS, logits, CLASSES, False)
