# What the network is told of a beat in each lead. No feature depends on a lead's polarity, gain or place.
# The fields' names are the network's inputs, so a change here needs it trained again.

from libc.math cimport fabsf, logf, sqrtf

from common.numbers cimport clamp_float
from templates.bank cimport Bank, Comparison
from templates.p_wave cimport p_energy_at, p_start
from templates.shape cimport (
    FLOOR_ENERGY, FLOOR_MV, MIDDLE, PART_POINTS, POINTS, P_START, QRS_START, REACH, Lead, Shape, Window, cut, detrend,
    part_dot, slopes_of,
)

cdef struct Form:
    # What a shape says by itself, with no other to compare.
    float bluntness
    float width
    float rise_time
    float notching
    float lean
    float area
    float st_discordance
    float p_size
    float hiss


cdef struct Difference:
    # How a beat differs from the usual shape.
    float likeness
    float unlikeness
    float slope_unlikeness
    float bend_unlikeness
    float bend_gain
    float onset
    float offset
    float span
    float peak_slope
    float st_level
    float p_likeness
    float p_residue


cdef struct SharpestBend:
    float prominence
    float slopes_before
    float slopes_after
    float delay


cdef struct LeadFeatures:
    Form beat
    Form usual
    Difference difference
    float usual_distance
    float own_distance
    float previous_distance
    float scatter
    float usual_scatter
    float distance_over_scatter
    float bluntness_over_usual
    float width_over_usual
    float hiss_over_usual
    float p_wave_match
    float p_wave_over_usual
    float usual_p_wave
    float p_likeness_to_own
    float span_over_tallest
    float trust
    float readable
    # Of the beat's own template, in which noise has averaged out.
    SharpestBend own_bend
    float own_bluntness
    float own_bluntness_over_usual
    float own_lean_over_usual
    float own_width
    float own_span_over_usual
    float own_st_discordance
    float own_p_likeness
    float own_p_wave_match
    float own_p_wave_over_usual


cdef inline float log_ratio(float a, float b) noexcept nogil:
    return clamp_float(logf(a / b), -3, 3)


cdef inline float log_distance(float distance) noexcept nogil:
    return logf(distance + 0.004)


cdef inline float correlation(float product, float energy_a, float energy_b) noexcept nogil:
    return clamp_float(product / sqrtf((energy_a + FLOOR_ENERGY / 16) * (energy_b + FLOOR_ENERGY / 16)), -1, 1)


cdef inline float bluntness(const Lead* lead) noexcept nogil:
    return 0.5 * logf((lead.energy + FLOOR_ENERGY) / (lead.slope_energy + FLOOR_ENERGY / 4))


cdef inline float st_discordance(const Lead* lead) noexcept nogil:
    """Under 0 where the ST segment points away from the QRS, as after a beat conducted through muscle."""
    return clamp_float(lead.st_level, -1, 1) * clamp_float(10 * lead.area, -1, 1)


cdef inline float p_likeness(const Lead* beat, const Lead* template) noexcept nogil:
    return correlation(part_dot(beat.p_part, template.p_part), beat.p_energy, template.p_energy)


cdef inline void describe_form(Form* form, const Lead* lead) noexcept nogil:
    form.bluntness = bluntness(lead)
    form.width = lead.width_ms / 100
    form.rise_time = logf(lead.span / lead.peak_slope)
    form.notching = logf(lead.travel / lead.span)
    form.lean = lead.lean
    form.area = fabsf(lead.area)
    form.st_discordance = st_discordance(lead)
    form.p_size = 0.5 * logf(lead.p_energy / (lead.energy + FLOOR_ENERGY) + 1e-4)
    form.hiss = 0.5 * logf(lead.hiss / (lead.slope_energy + FLOOR_ENERGY) + 1e-4)


cdef inline void describe_sharpest_bend(SharpestBend* bend, const Lead* lead) noexcept nogil:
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
    bend.prominence = log_ratio(sharpest + FLOOR_MV, later + FLOOR_MV)
    bend.slopes_before = logf(before / lead.span + 0.02)
    bend.slopes_after = logf(after / lead.span + 0.02)
    bend.delay = moment / (after + FLOOR_MV) / 10


cdef inline void describe_difference(
    Difference* difference, const float* wave, const Lead* beat, const Lead* usual
) noexcept nogil:
    """`wave` is the beat in line with the usual shape."""
    cdef float part[PART_POINTS]
    cdef float usual_part[PART_POINTS]
    cdef const float* qrs = wave + QRS_START
    cdef const float* usual_qrs = usual.wave + QRS_START
    cdef float energy, product, onset = 0, offset = 0
    cdef int i
    difference.likeness = correlation(part_dot(qrs, usual_qrs), part_dot(qrs, qrs), usual.energy)
    difference.unlikeness = log_distance(1 - difference.likeness)
    slopes_of(qrs, part)
    slopes_of(usual_qrs, usual_part)
    product = part_dot(part, usual_part)
    difference.slope_unlikeness = log_distance(1 - correlation(product, part_dot(part, part), usual.slope_energy))
    # An aberrant beat starts as the usual one does; a ventricular beat does not.
    for i in range(PART_POINTS):
        energy = (part[i] - usual_part[i]) * (part[i] - usual_part[i])
        if QRS_START + i < MIDDLE - 1:
            onset += energy
        else:
            offset += energy
    energy = usual.slope_energy + beat.slope_energy + FLOOR_ENERGY
    difference.onset, difference.offset = log_distance(onset / energy), log_distance(offset / energy)
    # Flutter waves and movement change the slopes of a QRS, and leave its corners as they are.
    for i in range(PART_POINTS):
        part[i] -= qrs[i] - qrs[i - 1]
        usual_part[i] -= usual_qrs[i] - usual_qrs[i - 1]
    product, energy = part_dot(part, usual_part), part_dot(usual_part, usual_part)
    difference.bend_unlikeness = log_distance(1 - correlation(product, part_dot(part, part), energy))
    difference.bend_gain = clamp_float(product / (energy + FLOOR_ENERGY / 16), -1, 2)
    difference.span = log_ratio(beat.span, usual.span)
    difference.peak_slope = log_ratio(beat.peak_slope, usual.peak_slope)
    difference.st_level = log_distance(fabsf(beat.st_level * beat.span / usual.span - usual.st_level) + 0.02)
    detrend(wave + P_START, part)
    energy, product = part_dot(part, part), part_dot(part, usual.p_part)
    difference.p_likeness = correlation(product, energy, usual.p_energy)
    difference.p_residue = log_distance(max(energy + usual.p_energy - 2 * product, 0) / (usual.energy + FLOOR_ENERGY))


cdef inline int describe_leads(
    const Bank* bank, const Window* window, const Comparison* seen, LeadFeatures* rows
) noexcept nogil:
    """A row for each lead that the beat shares with the usual shape. Returns how many."""
    cdef const Shape* usual_shape = &bank.templates[bank.usual].shape
    cdef const Shape* own_shape = &bank.templates[seen.slot].shape
    cdef const Lead* beat
    cdef const Lead* usual
    cdef const Lead* own
    cdef LeadFeatures* row = rows
    cdef float wave[POINTS]
    cdef float tallest = FLOOR_MV, most_trust = 0, usual_p_energy
    cdef int n, lead
    for n in range(window.used_count):
        tallest = max(tallest, seen.shape.leads[window.used[n]].span)
        most_trust = max(most_trust, window.trust[window.used[n]])
    for n in range(window.used_count):
        lead = window.used[n]
        beat = &seen.shape.leads[lead]
        usual = &usual_shape.leads[lead]
        if usual.count == 0:
            continue
        own = &own_shape.leads[lead]
        if own.count == 0:
            own = beat
        cut(window, lead, seen.usual.shift, wave)
        describe_form(&row.beat, beat)
        describe_form(&row.usual, usual)
        describe_difference(&row.difference, wave, beat, usual)
        row.usual_distance = log_distance(seen.usual.by_lead[lead])
        row.own_distance = log_distance(seen.own.by_lead[lead])
        row.previous_distance = log_distance(seen.previous.by_lead[lead])
        row.scatter = log_distance(bank.scatter[lead])
        row.usual_scatter = log_distance(bank.usual_scatter[lead])
        row.distance_over_scatter = clamp_float(row.usual_distance - row.usual_scatter, -3, 3)
        row.bluntness_over_usual = row.beat.bluntness - row.usual.bluntness
        row.width_over_usual = log_ratio(beat.width_ms, usual.width_ms)
        row.hiss_over_usual = 0.5 * log_ratio(beat.hiss + FLOOR_ENERGY, usual.hiss + FLOOR_ENERGY)
        usual_p_energy = p_energy_at(usual, p_start(usual_shape))
        row.p_wave_match = seen.p_wave.by_lead[lead]
        row.p_wave_over_usual = log_ratio(p_energy_at(beat, seen.p_wave.start), usual_p_energy)
        row.usual_p_wave = 0.5 * logf(usual_p_energy / (usual.hiss + FLOOR_ENERGY))
        row.p_likeness_to_own = p_likeness(beat, own) if own.count > 1 else 0
        row.span_over_tallest = log_ratio(beat.span, tallest)
        row.trust = log_ratio(window.trust[lead], most_trust)
        row.readable = (seen.good_leads >> lead) & 1
        describe_sharpest_bend(&row.own_bend, own)
        row.own_bluntness = bluntness(own)
        row.own_bluntness_over_usual = row.own_bluntness - row.usual.bluntness
        row.own_lean_over_usual = own.lean - usual.lean
        row.own_width = own.width_ms / 100
        row.own_span_over_usual = log_ratio(own.span, usual.span)
        row.own_st_discordance = st_discordance(own)
        row.own_p_likeness = p_likeness(own, usual)
        row.own_p_wave_match = seen.own_p_wave.by_lead[lead]
        row.own_p_wave_over_usual = log_ratio(p_energy_at(own, seen.own_p_wave.start), usual_p_energy)
        row += 1
    return <int>(row - rows)
