# What the network is told of a beat. No feature depends on a lead's polarity, gain or place among the others.
# A change here needs the network trained again: python -m tools.train.beat_labels

from libc.math cimport fabsf, logf, sqrtf
from libc.string cimport memset

from common.numbers cimport clamp_float
from templates.bank cimport ESTABLISHED_BEATS, MAX_RR_S, MIN_RR_S, Bank, NearestShapes, Template, Timing, suitability
from templates.shape cimport (
    FLOOR_ENERGY, FLOOR_MV, MIDDLE, PART_POINTS, POINTS, P_START, QRS_START, REACH, Lead, Match, Shape, Window, cut,
    detrend, part_dot, slopes_of,
)

cdef enum:
    LEAD_FEATURE_COUNT = 52
    SEQUEL_FEATURE_COUNT = 8
    BEAT_FEATURE_COUNT = 48 + SEQUEL_FEATURE_COUNT


cdef struct Comparison:
    # One beat and how it compares with what was known before it.
    Shape shape
    Match usual
    Match own
    Match previous
    NearestShapes nearest
    int slot
    bint timed
    float confidence
    int good_leads
    float previous_distance  # of the beat before, from the usual shape
    float previous_width_ms


cdef inline float* put(float* row, float value) noexcept nogil:
    row[0] = value
    return row + 1


cdef inline float log_ratio(float a, float b) noexcept nogil:
    return clamp_float(logf(a / b), -3, 3)


cdef inline float log_distance(float distance) noexcept nogil:
    return logf(distance + 0.004)


cdef inline float correlation(float product, float energy_a, float energy_b) noexcept nogil:
    return clamp_float(product / sqrtf((energy_a + FLOOR_ENERGY / 16) * (energy_b + FLOOR_ENERGY / 16)), -1, 1)


cdef inline float bluntness(const Lead* lead) noexcept nogil:
    return 0.5 * logf((lead.energy + FLOOR_ENERGY) / (lead.slope_energy + FLOOR_ENERGY / 4))


cdef inline float p_product(const float* wave, const Lead* other) noexcept nogil:
    cdef float part[PART_POINTS]
    detrend(other.wave + P_START, part)
    return part_dot(wave + P_START, part)


cdef inline float p_likeness(const Lead* beat, const Lead* template) noexcept nogil:
    return correlation(p_product(beat.wave, template), beat.p_energy, template.p_energy)


cdef inline float* put_form(float* row, const Lead* lead) noexcept nogil:
    """What a shape says by itself, with no other to compare."""
    row = put(row, bluntness(lead))
    row = put(row, lead.width_ms / 100)
    row = put(row, logf(lead.span / lead.peak_slope))
    row = put(row, logf(lead.travel / lead.span))
    row = put(row, lead.lean)
    row = put(row, fabsf(lead.area))
    # Under 0 where the ST segment points away from the QRS, as after a beat conducted through muscle.
    row = put(row, clamp_float(lead.st_level, -1, 1) * clamp_float(10 * lead.area, -1, 1))
    row = put(row, 0.5 * logf(lead.p_energy / (lead.energy + FLOOR_ENERGY) + 1e-4))
    return put(row, 0.5 * logf(lead.hiss / (lead.slope_energy + FLOOR_ENERGY) + 1e-4))


cdef inline float* put_sharpest_bend(float* row, const Lead* lead) noexcept nogil:
    """What filters leave of a pacing spike is a sharp bend, with quiet before it and the whole QRS after it."""
    cdef const float* wave = &lead.wave[0]
    cdef float sharpest = 0, later = 0, before = 0, after = 0, moment = 0, size
    cdef int i, at = MIDDLE
    for i in range(MIDDLE - REACH - 3, MIDDLE + 4):
        size = fabsf(wave[i - 1] - 2 * wave[i] + wave[i + 1])
        if size > sharpest:
            sharpest, at = size, i
    for i in range(at - 8, at - 2):
        before += fabsf(wave[i] - wave[i - 1])
    for i in range(at + 4, at + 20):
        later = max(later, fabsf(wave[i - 1] - 2 * wave[i] + wave[i + 1]))
        size = fabsf(wave[i + 1] - wave[i])
        after += size
        moment += (i - at) * size
    row = put(row, log_ratio(sharpest + FLOOR_MV, later + FLOOR_MV))
    row = put(row, logf(before / lead.span + 0.02))
    row = put(row, logf(after / lead.span + 0.02))
    return put(row, moment / (after + FLOOR_MV) / 10)


cdef inline float* put_difference(float* row, const float* wave, const Lead* beat, const Lead* usual) noexcept nogil:
    """How a beat differs from the usual shape; `wave` is the beat aligned to that."""
    cdef float part[PART_POINTS]
    cdef float usual_part[PART_POINTS]
    cdef const float* qrs = wave + QRS_START
    cdef float likeness = correlation(part_dot(qrs, usual.wave + QRS_START), part_dot(qrs, qrs), usual.energy)
    cdef float p_energy, product, onset = 0, offset = 0, difference
    cdef int i
    row = put(row, likeness)
    row = put(row, log_distance(1 - likeness))
    slopes_of(qrs, part)
    slopes_of(usual.wave + QRS_START, usual_part)
    row = put(row, log_distance(1 - correlation(part_dot(part, usual_part), part_dot(part, part), usual.slope_energy)))
    # An aberrant beat starts as the usual one does; a ventricular beat does not.
    for i in range(PART_POINTS):
        difference = (part[i] - usual_part[i]) * (part[i] - usual_part[i])
        if QRS_START + i < MIDDLE - 1:
            onset += difference
        else:
            offset += difference
    row = put(row, log_distance(onset / (usual.slope_energy + beat.slope_energy + FLOOR_ENERGY)))
    row = put(row, log_distance(offset / (usual.slope_energy + beat.slope_energy + FLOOR_ENERGY)))
    row = put(row, log_ratio(beat.span, usual.span))
    row = put(row, log_ratio(beat.peak_slope, usual.peak_slope))
    row = put(row, log_distance(fabsf(beat.st_level * beat.span - usual.st_level * usual.span) / usual.span + 0.02))
    detrend(wave + P_START, part)
    p_energy, product = part_dot(part, part), part_dot(part, usual.wave + P_START)
    row = put(row, correlation(product, p_energy, usual.p_energy))
    return put(row, log_distance(max(p_energy + usual.p_energy - 2 * product, 0) / (usual.energy + FLOOR_ENERGY)))


cdef inline int describe_leads(
    const Bank* bank, const Window* window, const Comparison* seen, float* row
) noexcept nogil:
    """A row for each lead that the beat shares with the usual shape. Returns how many."""
    cdef const Shape* usual = &bank.templates[bank.usual].shape
    cdef const Shape* own = &bank.templates[seen.slot].shape
    cdef const Lead* beat
    cdef const Lead* typical
    cdef float wave[POINTS]
    cdef float tallest = FLOOR_MV, most_trust = 0
    cdef int n, lead, rows = 0
    for n in range(window.used_count):
        tallest = max(tallest, seen.shape.leads[window.used[n]].span)
        most_trust = max(most_trust, window.trust[window.used[n]])
    for n in range(window.used_count):
        lead = window.used[n]
        if usual.leads[lead].count == 0:
            continue
        rows += 1
        beat = &seen.shape.leads[lead]
        typical = &own.leads[lead]
        if typical.count == 0:
            typical = beat
        cut(window, lead, seen.usual.shift, wave)
        row = put_form(row, beat)
        row = put_form(row, &usual.leads[lead])
        row = put_difference(row, wave, beat, &usual.leads[lead])
        row = put(row, log_distance(seen.usual.by_lead[lead]))
        row = put(row, log_distance(seen.own.by_lead[lead]))
        row = put(row, log_distance(seen.previous.by_lead[lead]))
        row = put(row, log_distance(bank.scatter[lead]))
        row = put(row, log_distance(bank.usual_scatter[lead]))
        row = put(row, log_ratio(seen.usual.by_lead[lead] + 0.004, bank.usual_scatter[lead] + 0.004))
        row = put(row, bluntness(beat) - bluntness(&usual.leads[lead]))
        row = put(row, log_ratio(beat.width_ms, usual.leads[lead].width_ms))
        row = put(row, bluntness(typical) - bluntness(&usual.leads[lead]))
        row = put(row, typical.lean - usual.leads[lead].lean)
        row = put(row, 0.5 * log_ratio(beat.hiss + FLOOR_ENERGY, usual.leads[lead].hiss + FLOOR_ENERGY))
        row = put_sharpest_bend(row, typical)
        row = put(row, bluntness(typical))
        row = put(row, typical.width_ms / 100)
        row = put(row, log_ratio(typical.span, usual.leads[lead].span))
        row = put(row, clamp_float(typical.st_level, -1, 1) * clamp_float(10 * typical.area, -1, 1))
        row = put(row, p_likeness(typical, &usual.leads[lead]))
        row = put(row, p_likeness(beat, typical) if typical.count > 1 else 0)
        row = put(row, log_ratio(beat.span, tallest))
        row = put(row, log_ratio(window.trust[lead], most_trust))
        row = put(row, (seen.good_leads >> lead) & 1)
    return rows


cdef inline void describe_beat(const Bank* bank, const Comparison* seen, float* row) noexcept nogil:
    cdef const Template* usual = &bank.templates[bank.usual]
    cdef const Template* own = &bank.templates[seen.slot]
    cdef const Timing* timing = &bank.timing
    cdef float rr_s = timing.rr_s if seen.timed else timing.usual_s
    cdef float before_s = timing.recent_s[0] if timing.known else rr_s
    cdef float earliness = log_ratio(rr_s, timing.usual_s)
    row = put(row, seen.timed)
    row = put(row, logf(rr_s))
    row = put(row, earliness)
    row = put(row, clamp_float(earliness / (timing.unevenness + 0.02), -8, 4))
    row = put(row, log_ratio(rr_s, before_s))
    row = put(row, log_ratio(rr_s, usual.rr_s))
    row = put(row, log_ratio(before_s, timing.usual_s))
    row = put(row, logf(timing.unevenness + 0.01))
    row = put(row, logf(timing.disorder + 0.005))
    row = put(row, seen.confidence)
    row = put(row, seen.shape.width_ms / 100)
    row = put(row, log_distance(seen.usual.distance))
    row = put(row, log_distance(seen.own.distance))
    row = put(row, log_distance(seen.previous.distance))
    row = put(row, log_distance(seen.previous_distance))
    row = put(row, seen.previous_width_ms / 100)
    row = put(row, bank.novelty)
    row = put(row, logf(min(bank.streak, 16)))
    row = put(row, seen.slot == bank.usual)
    row = put(row, logf(min(own.count, 32)))
    row = put(row, logf(own.presence / (usual.presence + own.presence) + 0.003))
    row = put(row, clamp_float(suitability(own) - suitability(usual), -8, 1))
    row = put(row, own.shape.width_ms / 100)
    row = put(row, log_ratio(own.rr_s, usual.rr_s))
    row = put(row, own.earliness)
    row = put(row, own.onset)
    row = put(row, own.pause)
    row = put(row, own.pauses > 0)
    row = put(row, logf(own.coupling_spread + 0.01) if own.onsets > ESTABLISHED_BEATS else logf(0.06))
    row = put(row, own.compensation if own.pauses > 0 else 0.1)
    row = put(row, own.usual_distance)
    row = put(row, log_ratio(seen.shape.width_ms, usual.shape.width_ms))
    row = put(row, log_ratio(own.shape.width_ms, usual.shape.width_ms))
    row = put(row, log_distance(seen.nearest.punctual))
    row = put(row, log_distance(seen.nearest.early))
    row = put(row, logf(timing.early_share + 0.01))
    row = put(row, log_ratio(rr_s, timing.early_s) if timing.early_share > 0.01 else 0)
    row = put(row, clamp_float(earliness, -0.2, 0.1))
    row = put(row, own.repeats)
    row = put(row, own.p_likeness)
    row = put(row, log_distance(own.scatter))
    row = put(row, clamp_float(own.slowest_rr_s, 0.3, 0.8))
    row = put(row, logf(min(usual.count, 32)))
    row = put(row, usual.shape.width_ms / 100)
    row = put(row, usual.p_likeness)
    row = put(row, clamp_float(usual.slowest_rr_s, 0.3, 0.8))
    row = put(row, usual.earliness - usual.pause)
    row = put(row, usual.repeats)
    memset(row, 0, SEQUEL_FEATURE_COUNT * sizeof(float))


cdef inline void describe_sequel(
    const Timing* timing, float next_rr_s, const Comparison* after, float* row
) noexcept nogil:
    """What followed a beat: the beat `after` it, or where that is NULL no beat for `next_rr_s`."""
    next_rr_s = clamp_float(next_rr_s, MIN_RR_S, MAX_RR_S)
    row = put(row, after == NULL)
    row = put(row, after != NULL)
    row = put(row, log_ratio(next_rr_s, timing.usual_s))
    # Near 0 where the beat only split a usual interval in two, as an artefact does.
    row = put(row, log_ratio(timing.rr_s + next_rr_s, timing.usual_s))
    if after != NULL:
        row = put(row, min(fabsf(log_ratio(timing.rr_s + next_rr_s, 2 * timing.usual_s)), 0.3))
        row = put(row, fabsf(log_ratio(next_rr_s, timing.rr_s)))
        row = put(row, log_distance(after.usual.distance) + 3)
        row = put(row, log_distance(after.previous.distance) + 3)
