# The templates of one patient, what is known of each one's timing, and the choice of the usual one.

from libc.math cimport fabsf, logf, sqrtf
from libc.string cimport memset

from common.numbers cimport clamp_float
from templates.p_wave cimport PWaveMatch
from templates.shape cimport MAX_LEADS, Match, Shape, Window, align
from templates.timing cimport DEFAULT_RR_S, PREMATURE_SHARE, RECENT_BEATS, Timing, follow

cdef enum:
    MAX_TEMPLATES = 16

cdef extern from *:
    const float SHAPE_MEMORY_BEATS "16.0f"
    const float TIMING_MEMORY_BEATS "24.0f"
    const float PRESENCE_MEMORY_BEATS "300.0f"
    const float CREDIT_MEMORY_BEATS "64.0f"
    const float ESTABLISHED_BEATS "3.0f"

    # A beat joins a template within this distance, plus an allowance for the present noise.
    const float JOIN_DISTANCE "0.045f"
    const float MAX_JOIN_DISTANCE "0.16f"
    # Further than this from the usual shape is more than a change of rate or posture explains.
    const float FOREIGN_DISTANCE "0.25f"
    # The scatter of a clean lead, which bounds the weight that any lead can get.
    const float CLEAN_SCATTER "0.02f"

    const float TACHYCARDIA_RR_S "0.62f"
    const float NARROW_MS "90.0f"
    const float WIDE_MS "120.0f"
    # A shape that is wider by this much must be e times as common to be taken for the usual one.
    const float WIDTH_HANDICAP_MS "30.0f"
    const float DOUBTFUL_CREDIT "0.12f"
    # How far another template's suitability must pass the usual one's to replace it.
    const float REPLACEMENT_MARGIN "0.3f"


cdef struct Template:
    Shape shape
    float count  # 0 for a free slot
    float presence  # the count, fading
    float credit  # likewise, but only of the beats that a normal rhythm could have made
    float rr_s
    float slowest_rr_s
    # Running means. Those of intervals are logarithms of a ratio to the usual interval.
    float earliness
    float pause
    float pauses  # how many were seen
    float onset  # the earliness of those beats that follow another shape
    float onsets
    float coupling_s  # the interval before those beats
    float coupling_spread  # an ectopic focus keeps its coupling; a conducted beat does not
    float compensation  # how far interval and pause together miss two usual intervals
    float usual_distance  # the logarithm of the distance from the usual shape
    float repeats  # the share that follow their own shape
    float p_likeness
    float scatter
    float paced
    float p_wave_match  # how like the usual P wave the one before each beat is
    float ventricular  # the share of the recent beats that were labelled so
    bint proven  # it is known to be conducted or paced


cdef struct NearestShapes:
    # A beat's distance from the nearest established template that comes on time, and from the nearest that is early.
    float punctual
    float early


cdef struct Bank:
    Template templates[MAX_TEMPLATES]
    int usual  # -1 while the bank is empty
    int last  # the template of the beat before, or -1
    int usual_streak
    float streak
    float beats
    float novelty  # the share of recent beats that fitted no template
    float scatter[MAX_LEADS]  # the recent distance from each beat to its nearest template
    float usual_scatter[MAX_LEADS]  # the same for beats of the usual shape alone
    Timing timing


cdef struct Comparison:
    # One beat and how it compares with what was known before it.
    Shape shape
    Match usual
    Match own
    Match previous
    NearestShapes nearest
    PWaveMatch p_wave
    PWaveMatch own_p_wave  # before its template
    int slot
    bint timed
    float confidence
    int good_leads
    float previous_distance  # of the beat before, from the usual shape
    float previous_width_ms
    float previous_p_wave_match


cdef inline void clear(Bank* bank) noexcept nogil:
    cdef int lead
    memset(bank, 0, sizeof(Bank))
    bank.usual = bank.last = -1
    bank.timing.rr_s = bank.timing.usual_s = bank.timing.sinus_s = bank.timing.early_s = DEFAULT_RR_S
    for lead in range(MAX_LEADS):
        bank.scatter[lead] = bank.usual_scatter[lead] = CLEAN_SCATTER


cdef inline float pooled_scatter(const Bank* bank, const Window* window) noexcept nogil:
    cdef float total = 0, weights = 0
    cdef int n
    for n in range(window.used_count):
        total += window.trust[window.used[n]] * bank.scatter[window.used[n]]
        weights += window.trust[window.used[n]]
    return total / weights


cdef inline void note_nearest(const Template* template, float distance, NearestShapes* closest) noexcept nogil:
    if template.presence < ESTABLISHED_BEATS:
        return
    if template.earliness > logf(PREMATURE_SHARE) / 2 and template.onset > logf(PREMATURE_SHARE):
        closest.punctual = min(closest.punctual, distance)
    else:
        closest.early = min(closest.early, distance)


cdef inline int nearest(const Bank* bank, const Window* window, Match* best, NearestShapes* closest) noexcept nogil:
    """The template that the beat belongs to, or -1; `best` comes in as the match to the usual one."""
    cdef float limit = min(JOIN_DISTANCE + 1.5 * pooled_scatter(bank, window), MAX_JOIN_DISTANCE)
    cdef int slot, chosen = bank.usual
    cdef float cost, least = 3
    cdef Match match, usual = best[0]
    closest.punctual, closest.early = usual.distance, 1
    if usual.distance < limit / 2:
        return chosen
    for slot in range(MAX_TEMPLATES):
        if slot == bank.usual:
            match = usual
        elif bank.templates[slot].count == 0 or not align(window, &bank.templates[slot].shape, &match):
            continue
        else:
            note_nearest(&bank.templates[slot], match.distance, closest)
        # Of two templates that both fit, the commoner wins, and the other fades away.
        cost = match.distance
        if cost < limit:
            cost = (cost + CLEAN_SCATTER) / sqrtf(sqrtf(1 + bank.templates[slot].presence)) - 1
        if cost < least:
            least, chosen = cost, slot
            best[0] = match
    return chosen if best.distance < limit else -1


cdef inline int free_slot(Bank* bank) noexcept nogil:
    """Empties the rarest template's slot. The usual one is kept, however long it has been away."""
    cdef int slot, rarest = -1
    for slot in range(MAX_TEMPLATES):
        if slot != bank.usual and slot != bank.last:
            if rarest < 0 or bank.templates[slot].presence < bank.templates[rarest].presence:
                rarest = slot
    memset(&bank.templates[rarest], 0, sizeof(Template))
    return rarest


cdef inline bint may_be_tachycardia(const Template* template, const Template* usual) noexcept nogil:
    """Whether a shape could be VT. Such a shape is never learnt as the usual one, however long it lasts."""
    cdef float width_ms = template.shape.width_ms, usual_ms = usual.shape.width_ms
    if template.rr_s > TACHYCARDIA_RR_S or template.paced > 0.5:
        return False
    if template.rr_s < PREMATURE_SHARE * usual.rr_s:
        if template.usual_distance > logf(FOREIGN_DISTANCE):
            return width_ms > min(usual_ms, NARROW_MS)
        return width_ms > min(usual_ms, WIDE_MS)
    return width_ms > max(usual_ms + WIDTH_HANDICAP_MS / 2, WIDE_MS)


cdef inline void note_timing(Bank* bank, int slot, bint timed, bint paced) noexcept nogil:
    cdef Template* template = &bank.templates[slot]
    cdef Template* last
    cdef Timing* timing = &bank.timing
    cdef float earliness = logf(timing.rr_s / timing.usual_s)
    template.count += 1
    cdef float memory = min(template.count, TIMING_MEMORY_BEATS)
    follow(&template.paced, paced, min(memory, RECENT_BEATS))
    follow(&template.repeats, slot == bank.last, memory)
    # A beat with no interval takes the last known one; the first real interval replaces that.
    follow(&template.rr_s, timing.rr_s, clamp_float(template.count - 1, 1, RECENT_BEATS))
    if not timed or bank.last < 0:
        return
    if template.count > ESTABLISHED_BEATS and template.repeats > 0.5:
        template.slowest_rr_s = max(template.slowest_rr_s, template.rr_s)
    follow(&template.earliness, earliness, memory)
    if slot != bank.last:
        template.onsets = min(template.onsets + 1, TIMING_MEMORY_BEATS)
        follow(&template.onset, earliness, template.onsets)
        follow(&template.coupling_s, timing.rr_s, min(template.onsets, RECENT_BEATS))
        follow(&template.coupling_spread, min(fabsf(logf(timing.rr_s / template.coupling_s)), 0.3), template.onsets)
    last = &bank.templates[bank.last]
    last.pauses = min(last.pauses + 1, TIMING_MEMORY_BEATS)
    follow(&last.pause, earliness, last.pauses)
    cdef float excess = logf((timing.rr_s + timing.recent_s[0]) / (2 * timing.usual_s))
    follow(&last.compensation, min(fabsf(excess), 0.3), last.pauses)


cdef inline void give_credit(Bank* bank, int slot, bint timed) noexcept nogil:
    cdef Template* template = &bank.templates[slot]
    cdef float credit = 1
    cdef int other
    for other in range(MAX_TEMPLATES):
        bank.templates[other].presence = fade(bank.templates[other].presence, PRESENCE_MEMORY_BEATS)
    template.presence += 1
    if slot != bank.usual and may_be_tachycardia(template, &bank.templates[bank.usual]):
        return
    if not timed or bank.timing.known < 2:
        credit = 0.5
    elif bank.timing.rr_s < PREMATURE_SHARE * min(bank.timing.recent_s[0], bank.timing.usual_s):
        credit = DOUBTFUL_CREDIT
    elif template.shape.width_ms > WIDE_MS and max(template.rr_s, template.slowest_rr_s) < TACHYCARDIA_RR_S:
        # The signal may have begun in VT: let the first better shape take over soon.
        credit = DOUBTFUL_CREDIT
    # Noise and fibrillation, whose shapes do not come again, wear nothing away.
    if template.count >= ESTABLISHED_BEATS:
        for other in range(MAX_TEMPLATES):
            bank.templates[other].credit = fade(bank.templates[other].credit, CREDIT_MEMORY_BEATS)
    template.credit += credit


cdef inline float fade(float value, float memory_beats) noexcept nogil:
    """Stops short of the subnormal numbers, which are slow."""
    return value * (1 - 1 / memory_beats) if value > 1e-6 else 0


cdef inline float suitability(const Template* template) noexcept nogil:
    """How well a template suits being the usual one: common, narrow, and not early with a pause after it."""
    return (
        logf(template.credit + 0.05)
        - (clamp_float(template.shape.width_ms, NARROW_MS, 2 * NARROW_MS) - NARROW_MS) / WIDTH_HANDICAP_MS
        - 2 * clamp_float(template.pause - template.earliness, 0, 1)
    )


cdef inline void choose_usual(Bank* bank, int slot) noexcept nogil:
    """A shape whose beats are labelled ventricular is never chosen, however long it lasts."""
    cdef Template* template = &bank.templates[slot]
    if template.ventricular > 0.5 and bank.templates[bank.usual].ventricular <= 0.5:
        return
    if template.count >= min(ESTABLISHED_BEATS, bank.templates[bank.usual].count / 2):
        if suitability(template) > suitability(&bank.templates[bank.usual]) + REPLACEMENT_MARGIN:
            bank.usual = slot
