# What the network is told of a peak's wave in one lead. Nothing here depends on a lead's name or sign.

from libc.math cimport fabs, fabsf, sqrt, sqrtf

from common.numbers cimport clamp, larger, octaves, smaller
from common.vectors cimport dot
from stream.network cimport LeadInputs
from stream.quality cimport ASSUMED_QRS_MV, LEAST_NOISE_MV, Quality, usual_qrs
from stream.shapes cimport (
    CORE_ROWS, CORE_START, INNER_ROWS, INNER_START, SHAPE_CORE, WAVE_CENTRE, WAVE_ROWS, Shape, View, Wave, least_misfit,
    level_misfit,
)
from stream.sizes cimport NEGLIGIBLE_MV
from stream.timing cimport RHYTHM_FORGOTTEN_S, Rhythm, agreement, compared

cdef enum:
    BIN_ROWS = 4
    BINS = (WAVE_ROWS - 1) // BIN_ROWS
    CORE_BIN = CORE_START // BIN_ROWS
    CORE_BINS = CORE_ROWS // BIN_ROWS
    LATE_ROWS = 48  # after the wave's last
    P_ROWS = 16  # 128 ms
    PART_ROWS = 8

cdef extern from *:
    # A T wave peaks about this long after its QRS complex, give or take.
    const double T_WAVE_AT_S "0.28"
    const double T_WAVE_SPREAD_S "0.15"
    const double SPIKE_SPREAD_S "0.08"


cdef inline float squashed(float value) noexcept nogil:
    return 2 * value / (1 + fabsf(value))


cdef inline float relative_unrest(float unrest, float core) noexcept nogil:
    return 3 * unrest / (unrest + <float>0.3 * core) - 1


cdef inline void describe_wave(const Wave *wave, const float *late_mv, LeadInputs *inputs) noexcept nogil:
    """`late_mv` goes on from the wave's last row, and is NULL until that has been seen."""
    cdef float unrest[BINS]
    cdef int row, index
    cdef float base, extreme = 0, value, scale, core = 0
    cdef const float *at
    for row in range(BINS):
        at = wave.slope + row * BIN_ROWS
        unrest[row] = (at[0] * at[0] + at[1] * at[1]) + (at[2] * at[2] + at[3] * at[3])
    for row in range(CORE_BIN, CORE_BIN + CORE_BINS):
        core += unrest[row]
    core = core / <float>CORE_BINS + <float>(LEAST_NOISE_MV * LEAST_NOISE_MV)
    base = (wave.mv[CORE_START] + wave.mv[CORE_START + CORE_ROWS]) / 2
    for row in range(INNER_ROWS):
        value = wave.mv[INNER_START + row] - base
        extreme = value if fabsf(value) > fabsf(extreme) else extreme
    scale = (1 if extreme > 0 else -1) / sqrtf(core)
    for row in range(CORE_ROWS):
        inputs.core_slopes[row] = <float>1.5 * scale * wave.slope[CORE_START + row]
    for index in range(BINS - CORE_BINS):
        inputs.unrest[index] = relative_unrest(unrest[index if index < CORE_BIN else index + CORE_BINS], core)
    scale *= <float>0.4
    for index in range(11):
        inputs.levels[index] = squashed(scale * (wave.mv[WAVE_ROWS - 1 - 7 * index] - base))
    if late_mv:
        inputs.late_seen = 1
        for index in range(LATE_ROWS // BIN_ROWS):
            at = late_mv + index * BIN_ROWS
            inputs.late_levels[index] = squashed(scale * ((at[1] + at[2] + at[3] + at[4]) / 4 - base))
        for index in range(LATE_ROWS // (2 * BIN_ROWS)):
            value = 0
            for row in range(2 * BIN_ROWS * index, 2 * BIN_ROWS * (index + 1)):
                value += (late_mv[row + 1] - late_mv[row]) * (late_mv[row + 1] - late_mv[row])
            inputs.late_unrest[index] = relative_unrest(value / 2, core)


cdef inline double bend_energy(const Wave *wave) noexcept nogil:
    """The mean square change of slope: how sharp the wave is."""
    cdef float bends[INNER_ROWS]
    cdef int row
    for row in range(INNER_ROWS):
        bends[row] = wave.slope[INNER_START + row + 1] - wave.slope[INNER_START + row]
    return <double>dot(bends, bends, INNER_ROWS) / INNER_ROWS


cdef inline double bend_likeness(const float *slope, const float *usual) noexcept nogil:
    """The correlation of the changes of slope in the core, which shows a QRS complex through slow artefact."""
    cdef float own[CORE_ROWS]
    cdef float other[CORE_ROWS]
    cdef int row
    for row in range(CORE_ROWS):
        own[row], other[row] = slope[row + 1] - slope[row], usual[row + 1] - usual[row]
    return dot(own, other, CORE_ROWS) / sqrt(
        <double>dot(own, own, CORE_ROWS) * dot(other, other, CORE_ROWS) + NEGLIGIBLE_MV * NEGLIGIBLE_MV
    )


cdef inline void compare_with_usual(const Wave *wave, const float *usual, int shift, LeadInputs *inputs) noexcept nogil:
    """`usual` is the usual beat's slopes in this lead."""
    cdef double energy, found_energy, misfit
    cdef const float *core = wave.slope + CORE_START + shift
    inputs.usual_bend_likeness = agreement(bend_likeness(core, usual + SHAPE_CORE))
    inputs.usual_level_misfit = misfit_input(level_misfit(core, usual + SHAPE_CORE))
    # The P wave lies in the 24 places that end 40 ms before the middle of the QRS complex.
    core = wave.slope + WAVE_CENTRE - P_ROWS // 2
    energy = dot(core, core, P_ROWS)
    misfit = least_misfit(core, P_ROWS, usual, &found_energy)
    inputs.p_wave_misfit, inputs.p_wave_energy = misfit_input(misfit), compared(energy, found_energy)
    core = wave.slope + WAVE_CENTRE - PART_ROWS // 2
    inputs.part_misfit = misfit_input(least_misfit(core, PART_ROWS, usual + SHAPE_CORE - 6, &found_energy))


cdef inline float misfit_input(double misfit) noexcept nogil:
    return <float>(-0.4 * octaves(clamp(misfit, 0.01, 4)))


cdef inline float nearness(double error_s, double spread_s) noexcept nogil:
    return <float>(2 * spread_s * spread_s / (spread_s * spread_s + error_s * error_s))


cdef inline void describe_lead(
    const View *view, int index, const Shape *shapes, const Quality *quality, const Rhythm *rhythm, LeadInputs *inputs
) noexcept nogil:
    cdef int lead = view.leads[index]
    cdef int other = 1 if view.matches[1].joint >= view.matches[2].joint else 2
    cdef const Wave *wave = &view.waves[index]
    cdef double bend = bend_energy(wave)
    inputs.energy = compared(wave.energy, ASSUMED_QRS_MV * ASSUMED_QRS_MV)
    inputs.height = 2 * compared(wave.height_mv * wave.height_mv, 0.25)
    inputs.energy_over_usual = compared(wave.energy, usual_qrs(quality, lead))
    if rhythm.last_energy[lead] > 0:
        inputs.energy_over_last = compared(wave.energy, rhythm.last_energy[lead])
    inputs.energy_over_noise = compared(wave.energy, 16 * quality.noise[lead])
    inputs.usual_over_noise = compared(usual_qrs(quality, lead), 16 * quality.noise[lead])
    inputs.sharpness = 2 * compared(2 * bend, wave.energy)
    inputs.bend_over_noise = compared(bend, 16 * quality.bend_noise[lead])
    inputs.usual_likeness = agreement(view.matches[0].correlation[index])
    inputs.usual_gain = <float>clamp(view.matches[0].gain[index], -1, 3)
    inputs.other_likeness = agreement(view.matches[other].correlation[index])
    inputs.other_gain = <float>clamp(view.matches[other].gain[index], -1, 3)
    inputs.usual_share = <float>(octaves(1 + shapes[0].popularity) * 0.25) if shapes[0].power[lead] > 0 else -1
    inputs.other_share = <float>(octaves(1 + shapes[other].popularity) * 0.5) if shapes[other].power[lead] > 0 else -1
    inputs.lead_likeness = agreement(quality.likeness[lead])
    inputs.joint_likeness = agreement(larger(view.matches[0].joint, view.matches[other].joint))
    inputs.lead_count = 0 if view.count == 1 else 0.7 if view.count == 2 else 1
    if shapes[0].power[lead] > 0:
        compare_with_usual(wave, shapes[0].slope[lead], view.matches[0].shift, inputs)


cdef inline void describe_place(double since_beat_s, double since_spike_s, LeadInputs *inputs) noexcept nogil:
    inputs.since_beat = <float>(0.5 * octaves(clamp(since_beat_s, 0.1, RHYTHM_FORGOTTEN_S)))
    inputs.on_t_wave = nearness(since_beat_s - T_WAVE_AT_S, T_WAVE_SPREAD_S)
    inputs.near_spike = nearness(smaller(fabs(since_spike_s), RHYTHM_FORGOTTEN_S), SPIKE_SPREAD_S)
