# The networks that weigh a peak, and their inputs. The weight file names the fields of each struct here.

from libc.math cimport exp
from libc.string cimport memcpy, memset

from common.layer cimport sparse_layer
from common.numbers cimport clamp
from common.vectors cimport dot

cdef enum:
    LEAD_HIDDEN = 96
    CONTEXT_HIDDEN = 64
    BLOCK = 32  # the width of every other layer
    LEAD_INPUTS = 91
    CONTEXT_INPUTS = 39
    RIVAL_SPANS = 3

ctypedef struct LeadInputs:
    # The wave, at a standard size and sign.
    float core_slopes[24]
    float unrest[12]
    float levels[11]
    # From 0.2 to 0.6 s after it, where a beat has its T wave. All 0 until that has been seen.
    float late_seen
    float late_levels[12]
    float late_unrest[6]
    # Its size.
    float energy
    float height
    float energy_over_usual
    float energy_over_last
    float energy_over_noise
    float usual_over_noise
    float sharpness
    float bend_over_noise
    # Its likeness to this patient's beats.
    float usual_likeness
    float usual_gain
    float usual_bend_likeness
    float usual_level_misfit
    float usual_share
    float other_likeness
    float other_gain
    float other_share
    float lead_likeness
    float joint_likeness
    # Its likeness to what leads the usual beat, the P wave; and to a mere part of that beat, such as a pacing spike.
    float p_wave_misfit
    float p_wave_energy
    float part_misfit
    # Where it falls.
    float since_beat
    float on_t_wave
    float near_spike
    float lead_count

ctypedef struct ContextInputs:
    float likeness
    float height_over_threshold
    float since_beat
    float since_usual_beat
    float doubt
    float usual_odds
    float best_passed_odds
    float last_odds
    float last_likeness
    float height_over_last
    float repeats_t_wave
    float height_over_t_wave
    # 0 until two intervals are known.
    float timed
    float usual_interval
    float interval_over_usual
    float irregularity
    float early_share
    float on_time
    float on_time_after_miss
    float repeats_last_interval
    float repeats_interval_before
    float splits_interval
    float compensates
    # The likeliest peak in each of three spans after this one. All 0 until those have been seen.
    float rivals_seen
    float rival_odds[RIVAL_SPANS]
    float rival_likeness[RIVAL_SPANS]
    float rival_on_time[RIVAL_SPANS]
    float rival_on_time_from_here[RIVAL_SPANS]
    float rival_repeats_interval[2]
    float rival_compensates

ctypedef struct Weights:
    # A layer has a row for each input, and then one of biases.
    float lead_1[(LEAD_INPUTS + 1) * LEAD_HIDDEN]
    float lead_2[(LEAD_HIDDEN + 1) * BLOCK]
    float attention[BLOCK + 1]
    float pooled[(BLOCK + 1) * BLOCK]
    float shape_score[BLOCK + 1]
    float context_1[(BLOCK + CONTEXT_INPUTS + 1) * CONTEXT_HIDDEN]
    float context_2[(CONTEXT_HIDDEN + 1) * BLOCK]
    float context_score[BLOCK + 1]


cdef inline double score(const float *weights, const float *inputs) noexcept nogil:
    return <double>dot(weights, inputs, BLOCK) + weights[BLOCK]


cdef inline double shape_odds(
    const Weights *weights, const LeadInputs *leads, int lead_count, float *summary
) noexcept nogil:
    """The log odds that a wave is a QRS complex. Each lead is read alone, and counts by the weight that it claims."""
    cdef float hidden[LEAD_HIDDEN]
    cdef float opinion[BLOCK]
    cdef float pooled[BLOCK]
    cdef int lead, unit
    cdef float weight, total = 0
    memset(pooled, 0, sizeof(pooled))
    for lead in range(lead_count):
        sparse_layer(weights.lead_1, <const float *>&leads[lead], LEAD_INPUTS, hidden, LEAD_HIDDEN)
        sparse_layer(weights.lead_2, hidden, LEAD_HIDDEN, opinion, BLOCK)
        weight = <float>exp(clamp(score(weights.attention, opinion), -20, 20)) if lead_count > 1 else 1
        total += weight
        for unit in range(BLOCK):
            pooled[unit] += weight * opinion[unit]
    for unit in range(BLOCK):
        pooled[unit] /= total
    sparse_layer(weights.pooled, pooled, BLOCK, summary, BLOCK)
    return score(weights.shape_score, summary)


cdef inline double context_odds(
    const Weights *weights, const float *summary, const ContextInputs *context
) noexcept nogil:
    """What a peak's place among its neighbours adds to its log odds. `summary` is from `shape_odds`."""
    cdef float inputs[BLOCK + CONTEXT_INPUTS]
    cdef float first[CONTEXT_HIDDEN]
    cdef float second[BLOCK]
    memcpy(inputs, summary, BLOCK * sizeof(float))
    memcpy(inputs + BLOCK, context, sizeof(ContextInputs))
    sparse_layer(weights.context_1, inputs, BLOCK + CONTEXT_INPUTS, first, CONTEXT_HIDDEN)
    sparse_layer(weights.context_2, first, CONTEXT_HIDDEN, second, BLOCK)
    return score(weights.context_score, second)
