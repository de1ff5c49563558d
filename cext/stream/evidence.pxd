# What the networks are told of a peak. Nothing here depends on a lead's name or sign.

from libc.math cimport fabsf, sqrtf
from libc.stdint cimport int64_t
from libc.string cimport memset

from common.numbers cimport clamp, larger, octaves, smaller
from common.vectors cimport dot
from stream.network cimport RHYTHM_INPUTS
from stream.pan_tompkins cimport LEAST_PEAK_MV
from stream.quality cimport ASSUMED_QRS_MV, LEAST_NOISE_MV, Quality, usual_qrs
from stream.shapes cimport CORE_ROWS, CORE_START, INNER_ROWS, INNER_START, WAVE_ROWS, Shape, View, Wave
from stream.sizes cimport MAX_LEADS

cdef enum:
    INTERVALS = 8
    BIN_ROWS = 4
    BINS = (WAVE_ROWS - 1) // BIN_ROWS
    CORE_BIN = CORE_START // BIN_ROWS
    CORE_BINS = CORE_ROWS // BIN_ROWS
    RIVAL_SPANS = 3

cdef extern from *:
    const double NO_ODDS "(-10.0)"
    const double ON_TIME_SHARE "0.08"
    const double RHYTHM_FORGOTTEN_S "8.0"

ctypedef struct Candidate:
    int64_t centre
    double t
    double height
    bint weighed
    double shape_odds
    double likeness
    double odds  # NaN until it has been judged
    double gap_s  # when the last gap before it began
    int usable  # the leads that were on round it

ctypedef struct Rivals:
    # The likeliest peak in each of three spans after the one being judged.
    double odds[RIVAL_SPANS]
    double t[RIVAL_SPANS]

ctypedef struct Rhythm:
    Candidate last
    double intervals_s[INTERVALS]  # newest first
    int interval_count
    double usual_s
    double irregularity
    double early_share
    double usual_odds
    double doubt
    double best_passed_odds
    double last_energy[MAX_LEADS]
    # Pan and Tompkins's SPKI and NPKI.
    double signal_peak
    double noise_peak


cdef inline double threshold(const Rhythm *rhythm) noexcept nogil:
    return larger(rhythm.noise_peak + 0.25 * (rhythm.signal_peak - rhythm.noise_peak), LEAST_PEAK_MV * LEAST_PEAK_MV)


cdef inline float compared(double power, double other) noexcept nogil:
    cdef double tiny = LEAST_NOISE_MV * LEAST_NOISE_MV
    return <float>(clamp(octaves((power + tiny) / (other + tiny)), -12, 12) * 0.25)


cdef inline void describe_wave(const Wave *wave, float *inputs) noexcept nogil:
    """47 inputs: the slopes of the core, and the level and the unrest round it, all at a standard size and sign."""
    cdef float unrest[BINS]
    cdef int row, index
    cdef float base = 0, extreme = 0, value, scale, core = 0
    cdef const float *slope
    for row in range(BINS):
        slope = wave.slope + row * BIN_ROWS
        unrest[row] = (slope[0] * slope[0] + slope[1] * slope[1]) + (slope[2] * slope[2] + slope[3] * slope[3])
    for row in range(CORE_BIN, CORE_BIN + CORE_BINS):
        core += unrest[row]
    core = core / CORE_BINS + <float>(LEAST_NOISE_MV * LEAST_NOISE_MV)
    base = (wave.mv[CORE_START] + wave.mv[CORE_START + CORE_ROWS]) / 2
    for row in range(INNER_ROWS):
        value = wave.mv[INNER_START + row] - base
        extreme = value if fabsf(value) > fabsf(extreme) else extreme
    scale = (1 if extreme > 0 else -1) / sqrtf(core)
    for row in range(CORE_ROWS):
        inputs[row] = 1.5 * scale * wave.slope[CORE_START + row]
    for index in range(12):
        row = index if index < CORE_BIN else index + CORE_BINS
        inputs[CORE_ROWS + index] = 3 * unrest[row] / (unrest[row] + 0.3 * core) - 1
    for index in range(11):
        value = 0.4 * scale * (wave.mv[WAVE_ROWS - 1 - 7 * index] - base)
        inputs[CORE_ROWS + 12 + index] = 2 * value / (1 + fabsf(value))


cdef inline double bend_energy(const Wave *wave) noexcept nogil:
    """The mean square change of slope: how sharp the wave is."""
    cdef float bends[INNER_ROWS]
    cdef int row
    for row in range(INNER_ROWS):
        bends[row] = wave.slope[INNER_START + row + 1] - wave.slope[INNER_START + row]
    return <double>dot(bends, bends, INNER_ROWS) / INNER_ROWS


cdef inline void describe_lead(
    const View *view, int index, const Shape *shapes, const Quality *quality, const Rhythm *rhythm, float *inputs
) noexcept nogil:
    cdef int lead = view.leads[index]
    cdef int other = 1 if view.matches[1].joint >= view.matches[2].joint else 2
    cdef const Wave *wave = &view.waves[index]
    cdef double bend = bend_energy(wave), height_mv = wave.height_mv
    describe_wave(wave, inputs)
    inputs += 47
    inputs[0] = compared(wave.energy, usual_qrs(quality, lead))
    inputs[1] = compared(wave.energy, ASSUMED_QRS_MV * ASSUMED_QRS_MV)
    inputs[2] = compared(height_mv * height_mv, 1)
    inputs[3] = compared(wave.energy, 16 * quality.noise[lead])
    inputs[4] = compared(usual_qrs(quality, lead), 16 * quality.noise[lead])
    inputs[5] = 2 * compared(2 * bend, wave.energy)
    inputs[6] = compared(bend, 16 * quality.bend_noise[lead])
    inputs[7] = compared(wave.energy, rhythm.last_energy[lead]) if rhythm.last_energy[lead] > 0 else 0
    inputs[8] = agreement(view.matches[0].correlation[index])
    inputs[9] = <float>clamp(view.matches[0].gain[index], -1, 3)
    inputs[10] = agreement(view.matches[other].correlation[index])
    inputs[11] = <float>clamp(view.matches[other].gain[index], -1, 3)
    inputs[12] = <float>(octaves(1 + shapes[0].popularity) * 0.25) if shapes[0].power[lead] > 0 else -1
    inputs[13] = <float>(octaves(1 + shapes[other].popularity) * 0.5) if shapes[other].power[lead] > 0 else -1
    inputs[14] = agreement(quality.likeness[lead])
    inputs[15] = agreement(larger(view.matches[0].joint, view.matches[other].joint))
    inputs[16] = 0 if view.count == 1 else 0.7 if view.count == 2 else 1


cdef inline float agreement(double correlation) noexcept nogil:
    """Spreads out the correlations near 1, where the differences matter."""
    return <float>(-0.5 * octaves(larger(1.02 - correlation, 0.02)))


cdef inline float on_time(double interval_s, double expected_s, double usual_s) noexcept nogil:
    cdef double error_s = interval_s - expected_s, slack_s = ON_TIME_SHARE * usual_s
    return <float>(slack_s * slack_s / (slack_s * slack_s + error_s * error_s))


cdef inline float scaled_odds(double odds) noexcept nogil:
    return <float>(clamp(odds, NO_ODDS, -NO_ODDS) * 0.2)


cdef inline void describe_timing(
    const Rhythm *rhythm, const Candidate *candidate, const Rivals *rivals, float *inputs
) noexcept nogil:
    """Without `rivals`, the peaks that follow are not known yet."""
    cdef double since_s = candidate.t - rhythm.last.t, usual_s = rhythm.usual_s, last_s = rhythm.intervals_s[0]
    cdef bint recent = since_s < RHYTHM_FORGOTTEN_S
    cdef bint timed = recent and rhythm.interval_count >= 2
    cdef int span
    memset(inputs, 0, RHYTHM_INPUTS * sizeof(float))
    inputs[0] = scaled_odds(candidate.shape_odds)
    inputs[1] = agreement(candidate.likeness)
    inputs[2] = compared(candidate.height, threshold(rhythm))
    inputs[3] = <float>octaves(smaller(since_s, RHYTHM_FORGOTTEN_S))
    inputs[4] = <float>(4 * rhythm.doubt)
    inputs[5] = scaled_odds(rhythm.usual_odds)
    inputs[6] = scaled_odds(rhythm.best_passed_odds)
    if recent:
        inputs[7] = scaled_odds(rhythm.last.shape_odds)
        inputs[8] = compared(candidate.height, rhythm.last.height)
    if timed:
        inputs[9] = 1
        inputs[10] = <float>octaves(usual_s)
        inputs[11] = <float>clamp(2 * octaves(since_s / usual_s), -4, 4)
        inputs[12] = <float>(5 * rhythm.irregularity)
        inputs[13] = <float>(4 * rhythm.early_share)
        inputs[14] = on_time(since_s, usual_s, usual_s)
        inputs[15] = on_time(since_s, 2 * usual_s, usual_s)
        inputs[16] = on_time(since_s, last_s, usual_s)
        inputs[17] = on_time(since_s, rhythm.intervals_s[1], usual_s)
        inputs[18] = on_time(since_s + last_s, usual_s, usual_s)
        inputs[19] = on_time(since_s + last_s, 2 * usual_s, usual_s)
    if rivals:
        inputs[20] = 1
        for span in range(RIVAL_SPANS):
            inputs[21 + span] = scaled_odds(rivals.odds[span]) - scaled_odds(NO_ODDS)
            if timed and rivals.odds[span] > NO_ODDS:
                inputs[24 + span] = on_time(rivals.t[span] - rhythm.last.t, usual_s, usual_s)
                if span:
                    inputs[26 + span] = on_time(rivals.t[span] - candidate.t, usual_s, usual_s)
                    inputs[28 + span] = on_time(rivals.t[span] - candidate.t, since_s, usual_s)
        if timed and rivals.odds[2] > NO_ODDS:
            inputs[31] = on_time(rivals.t[2] - rhythm.last.t, 2 * usual_s, usual_s)
