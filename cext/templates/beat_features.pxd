# What the network is told of a beat as a whole. Ratios, distances and counts are logarithms.
# The fields' names are the network's inputs, so a change here needs it trained again.

from libc.math cimport fabsf, logf
from libc.string cimport memset

from common.numbers cimport clamp_float
from templates.bank cimport ESTABLISHED_BEATS, Bank, Comparison, Template, suitability
from templates.lead_features cimport log_distance, log_ratio
from templates.timing cimport MAX_RR_S, MIN_RR_S, Timing

cdef struct RhythmFeatures:
    float timed
    float rr
    float earliness
    float slight_earliness
    float earliness_over_unevenness
    float rr_over_before
    float rr_over_second_before
    float rr_over_shortest
    float rr_over_usual_shape
    float rr_over_early
    float rr_over_sinus
    float before_over_usual
    float second_before_over_usual
    float usual_over_sinus
    float run_beats
    float run_step
    float unevenness
    float disorder
    float early_share


cdef struct OwnTemplateFeatures:
    float is_usual
    float count
    float share
    float suitability
    float width
    float width_over_usual
    float rr_over_usual
    float slowest_rr
    float earliness
    float onset
    float pause
    float has_pause
    float coupling_spread
    float compensation
    float usual_distance
    float repeats
    float p_likeness
    float p_wave_match
    float mean_p_wave_match
    float pr_change
    float scatter
    float paced


cdef struct UsualTemplateFeatures:
    float count
    float width
    float p_likeness
    float mean_p_wave_match
    float slowest_rr
    float earliness_over_pause
    float repeats
    float paced


cdef struct NextBeatFeatures:
    # All 0 until the next beat has come, or is overdue.
    float overdue
    float came
    float rr_over_usual
    float rr_over_sinus
    float span_over_usual
    float compensation
    float rr_change
    float usual_distance
    float previous_distance
    float p_wave_match


cdef struct BeatFeatures:
    RhythmFeatures rhythm
    float confidence
    float width
    float width_over_usual
    float usual_distance
    float own_distance
    float previous_distance
    float punctual_distance
    float early_distance
    float previous_usual_distance
    float previous_width
    float p_wave_match
    float p_wave_match_over_mean
    float previous_p_wave_match
    float pr_change
    float novelty
    float streak
    OwnTemplateFeatures own
    UsualTemplateFeatures usual
    NextBeatFeatures next


cdef inline void describe_rhythm(RhythmFeatures* row, const Bank* bank, bint timed) noexcept nogil:
    cdef const Timing* timing = &bank.timing
    cdef float rr_s = timing.rr_s if timed else timing.usual_s
    cdef float before_s = timing.recent_s[0] if timing.known else rr_s
    cdef float second_before_s = timing.recent_s[1] if timing.known else rr_s, shortest_s = before_s
    cdef int i
    for i in range(timing.known - 1):
        shortest_s = min(shortest_s, timing.recent_s[i])
    row.timed = timed
    row.rr = logf(rr_s)
    row.earliness = log_ratio(rr_s, timing.usual_s)
    row.slight_earliness = clamp_float(row.earliness, -0.2, 0.1)
    row.earliness_over_unevenness = clamp_float(row.earliness / (timing.unevenness + 0.02), -8, 4)
    row.rr_over_before = log_ratio(rr_s, before_s)
    row.rr_over_second_before = log_ratio(rr_s, second_before_s)
    row.rr_over_shortest = log_ratio(rr_s, shortest_s)
    row.rr_over_usual_shape = log_ratio(rr_s, bank.templates[bank.usual].rr_s)
    row.rr_over_early = log_ratio(rr_s, timing.early_s) if timing.early_share > 0.01 else 0
    row.rr_over_sinus = clamp_float(log_ratio(rr_s, timing.sinus_s), -0.5, 0.3)
    row.before_over_usual = log_ratio(before_s, timing.usual_s)
    row.second_before_over_usual = log_ratio(second_before_s, timing.usual_s)
    row.usual_over_sinus = log_ratio(timing.usual_s, timing.sinus_s)
    row.run_beats = logf(1 + timing.run_beats)
    row.run_step = timing.run_step
    row.unevenness = logf(timing.unevenness + 0.01)
    row.disorder = logf(timing.disorder + 0.005)
    row.early_share = logf(timing.early_share + 0.01)


cdef inline void describe_templates(BeatFeatures* row, const Bank* bank, const Comparison* seen) noexcept nogil:
    cdef const Template* usual = &bank.templates[bank.usual]
    cdef const Template* own = &bank.templates[seen.slot]
    row.own.is_usual = seen.slot == bank.usual
    row.own.count = logf(min(own.count, 32))
    # A shape that is kept from becoming the usual one must not look more ventricular for that, so both are capped.
    row.own.share = logf(min(own.presence / (usual.presence + own.presence), 0.5) + 0.003)
    row.own.suitability = clamp_float(suitability(own) - suitability(usual), -8, 0)
    row.own.width = own.shape.width_ms / 100
    row.own.width_over_usual = log_ratio(own.shape.width_ms, usual.shape.width_ms)
    row.own.rr_over_usual = log_ratio(own.rr_s, usual.rr_s)
    row.own.slowest_rr = clamp_float(own.slowest_rr_s, 0.3, 0.8)
    row.own.earliness = own.earliness
    row.own.onset = own.onset
    row.own.pause = own.pause
    row.own.has_pause = own.pauses > 0
    row.own.coupling_spread = logf(own.coupling_spread + 0.01) if own.onsets > ESTABLISHED_BEATS else logf(0.06)
    row.own.compensation = own.compensation if own.pauses > 0 else 0.1
    row.own.usual_distance = own.usual_distance
    row.own.repeats = own.repeats
    row.own.p_likeness = own.p_likeness
    row.own.p_wave_match = seen.own_p_wave.likeness
    row.own.mean_p_wave_match = own.p_wave_match
    row.own.pr_change = fabsf(seen.own_p_wave.pr_change)
    row.own.scatter = log_distance(own.scatter)
    row.own.paced = own.paced
    row.usual.paced = usual.paced
    row.usual.count = logf(min(usual.count, 32))
    row.usual.width = usual.shape.width_ms / 100
    row.usual.p_likeness = usual.p_likeness
    row.usual.mean_p_wave_match = usual.p_wave_match
    row.usual.slowest_rr = clamp_float(usual.slowest_rr_s, 0.3, 0.8)
    row.usual.earliness_over_pause = usual.earliness - usual.pause
    row.usual.repeats = usual.repeats


cdef inline void describe_beat(BeatFeatures* row, const Bank* bank, const Comparison* seen) noexcept nogil:
    cdef const Template* usual = &bank.templates[bank.usual]
    describe_rhythm(&row.rhythm, bank, seen.timed)
    describe_templates(row, bank, seen)
    row.confidence = seen.confidence
    row.width = seen.shape.width_ms / 100
    row.width_over_usual = log_ratio(seen.shape.width_ms, usual.shape.width_ms)
    row.usual_distance = log_distance(seen.usual.distance)
    row.own_distance = log_distance(seen.own.distance)
    row.previous_distance = log_distance(seen.previous.distance)
    row.punctual_distance = log_distance(seen.nearest.punctual)
    row.early_distance = log_distance(seen.nearest.early)
    row.previous_usual_distance = log_distance(seen.previous_distance)
    row.previous_width = seen.previous_width_ms / 100
    row.p_wave_match = seen.p_wave.likeness
    row.p_wave_match_over_mean = log_ratio(1.02 - seen.p_wave.likeness, 1.02 - usual.p_wave_match)
    row.previous_p_wave_match = seen.previous_p_wave_match
    row.pr_change = fabsf(seen.p_wave.pr_change)
    row.novelty = bank.novelty
    row.streak = logf(min(bank.streak, 16))
    memset(&row.next, 0, sizeof(NextBeatFeatures))


cdef inline void describe_next_beat(
    NextBeatFeatures* row, const Timing* timing, float next_rr_s, const Comparison* after
) noexcept nogil:
    """What followed a beat: the beat `after` it, or where that is NULL no beat for `next_rr_s`."""
    next_rr_s = clamp_float(next_rr_s, MIN_RR_S, MAX_RR_S)
    row.overdue, row.came = after == NULL, after != NULL
    row.rr_over_usual = log_ratio(next_rr_s, timing.usual_s)
    row.rr_over_sinus = clamp_float(log_ratio(next_rr_s, timing.sinus_s), -0.5, 0.3)
    # Near 0 where the beat only split a usual interval in two, as an artefact does.
    row.span_over_usual = log_ratio(timing.rr_s + next_rr_s, timing.usual_s)
    if after != NULL:
        row.compensation = min(fabsf(log_ratio(timing.rr_s + next_rr_s, 2 * timing.usual_s)), 0.3)
        row.rr_change = fabsf(log_ratio(next_rr_s, timing.rr_s))
        row.usual_distance = log_distance(after.usual.distance) + 3
        row.previous_distance = log_distance(after.previous.distance) + 3
        row.p_wave_match = after.p_wave.likeness
