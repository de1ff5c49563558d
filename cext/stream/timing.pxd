# The rhythm so far, and what the network is told of a peak's place in it.

from libc.stdint cimport int64_t
from libc.string cimport memset

from common.numbers cimport clamp, larger, octaves, smaller
from stream.network cimport RIVAL_SPANS, ContextInputs
from stream.pan_tompkins cimport LEAST_PEAK_MV
from stream.quality cimport LEAST_NOISE_MV
from stream.sizes cimport MAX_LEADS

cdef enum:
    INTERVALS = 8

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
    double likeness  # to the closest shape
    double usual_likeness
    double odds  # NaN until it has been judged
    double gap_s  # when the last gap before it began
    int usable  # the leads that were on round it

ctypedef struct Rivals:
    # The likeliest peak in each of three spans after the one being judged.
    double odds[RIVAL_SPANS]
    double t[RIVAL_SPANS]
    double likeness[RIVAL_SPANS]  # to the usual shape

ctypedef struct TWave:
    # The tallest peak that was turned down soon after a beat. Both are 0 where there was none.
    double after_s
    double height

ctypedef struct Rhythm:
    Candidate last
    double last_usual_s  # when a beat last had the usual shape
    TWave t_wave
    TWave t_wave_before  # of the beat before the last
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


cdef inline float agreement(double correlation) noexcept nogil:
    """Spreads out the correlations near 1, where the differences matter."""
    return <float>(-0.5 * octaves(larger(1.02 - correlation, 0.02)))


cdef inline float on_time(double interval_s, double expected_s, double usual_s) noexcept nogil:
    cdef double error_s = interval_s - expected_s, slack_s = ON_TIME_SHARE * usual_s
    return <float>(slack_s * slack_s / (slack_s * slack_s + error_s * error_s))


cdef inline float scaled_odds(double odds) noexcept nogil:
    return <float>(clamp(odds, NO_ODDS, -NO_ODDS) * 0.2)


cdef inline void describe_timing(
    const Rhythm *rhythm, const Candidate *candidate, const Rivals *rivals, ContextInputs *inputs
) noexcept nogil:
    """Without `rivals`, the peaks that follow are not known yet."""
    cdef double since_s = candidate.t - rhythm.last.t, usual_s = rhythm.usual_s, last_s = rhythm.intervals_s[0], next_s
    cdef bint recent = since_s < RHYTHM_FORGOTTEN_S
    cdef bint timed = recent and rhythm.interval_count >= 2
    cdef int span
    memset(inputs, 0, sizeof(ContextInputs))
    inputs.likeness = agreement(candidate.likeness)
    inputs.height_over_threshold = compared(candidate.height, threshold(rhythm))
    inputs.since_beat = <float>octaves(smaller(since_s, RHYTHM_FORGOTTEN_S))
    inputs.since_usual_beat = <float>octaves(clamp(candidate.t - rhythm.last_usual_s, 0.1, RHYTHM_FORGOTTEN_S))
    inputs.doubt = <float>(4 * rhythm.doubt)
    inputs.usual_odds = scaled_odds(rhythm.usual_odds)
    inputs.best_passed_odds = scaled_odds(rhythm.best_passed_odds)
    if recent:
        inputs.last_odds = scaled_odds(rhythm.last.shape_odds)
        inputs.last_likeness = agreement(rhythm.last.usual_likeness)
        inputs.height_over_last = compared(candidate.height, rhythm.last.height)
    if rhythm.t_wave_before.height:
        inputs.repeats_t_wave = 2 * on_time(since_s, rhythm.t_wave_before.after_s, rhythm.t_wave_before.after_s)
        inputs.height_over_t_wave = 2 * compared(candidate.height, rhythm.t_wave_before.height)
    if timed:
        inputs.timed = 1
        inputs.usual_interval = <float>octaves(usual_s)
        inputs.interval_over_usual = <float>clamp(2 * octaves(since_s / usual_s), -4, 4)
        inputs.irregularity = <float>(5 * rhythm.irregularity)
        inputs.early_share = <float>(4 * rhythm.early_share)
        inputs.on_time = on_time(since_s, usual_s, usual_s)
        inputs.on_time_after_miss = on_time(since_s, 2 * usual_s, usual_s)
        inputs.repeats_last_interval = on_time(since_s, last_s, usual_s)
        inputs.repeats_interval_before = on_time(since_s, rhythm.intervals_s[1], usual_s)
        inputs.splits_interval = on_time(since_s + last_s, usual_s, usual_s)
        inputs.compensates = on_time(since_s + last_s, 2 * usual_s, usual_s)
    if not rivals:
        return
    inputs.rivals_seen = 1
    for span in range(RIVAL_SPANS):
        if rivals.odds[span] > NO_ODDS:
            inputs.rival_odds[span] = scaled_odds(rivals.odds[span]) - scaled_odds(NO_ODDS)
            inputs.rival_likeness[span] = agreement(rivals.likeness[span])
            next_s = rivals.t[span] - candidate.t
            if timed:
                inputs.rival_on_time[span] = on_time(since_s + next_s, usual_s, usual_s)
                inputs.rival_on_time_from_here[span] = on_time(next_s, usual_s, usual_s)
                if span:
                    inputs.rival_repeats_interval[span - 1] = on_time(next_s, since_s, usual_s)
                    inputs.rival_compensates = on_time(since_s + next_s, 2 * usual_s, usual_s)
