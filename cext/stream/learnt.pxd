# Decides which peaks are beats with two small networks.
#
# Pan and Tompkins compare a peak with an adaptive threshold. Here that comparison is one piece of evidence beside the
# peak's shape, its likeness to this patient's beats and P waves, and its timing. A clear case is decided at once. A
# doubtful one waits to see whether a T wave follows it, and which peaks do.

from libc.string cimport memset

from common.numbers cimport clamp, larger, smaller
from common.vectors cimport flattened_avx2_void
from stream.detector cimport (
    PEAK_DELAY_S, REFRACTORY_S, SURE_ODDS, Detector, accept, drop_first_peak, is_beat_overdue, is_steep, look_at,
    note_doubt,
)
from stream.evidence cimport LATE_ROWS, describe_lead, describe_place, describe_wave
from stream.learning cimport LEVEL_SMOOTHING
from stream.network cimport BLOCK, RIVAL_SPANS, ContextInputs, LeadInputs, context_odds, shape_odds
from stream.repetition cimport repeating_period_s
from stream.shapes cimport (
    CORE_START, MAX_VIEWED, SHAPE_CORE, WAVE_CENTRE, WAVE_ROWS, Shape, View, Wave, level_misfit, match_other_shapes,
    match_shape, read_rows,
)
from stream.spikes cimport nearest_spike_s
from stream.timing cimport NO_ODDS, RHYTHM_FORGOTTEN_S, Candidate, Rhythm, Rivals, TWave, describe_timing

cdef enum:
    MOST_UNCHECKED_BEATS = 7

cdef extern from *:
    const double LEAST_QRS_MV "0.07"
    # A smooth wave with little of the usual energy is a P wave up to this height, and a T wave up to the second.
    const double SMOOTH_P_MV "0.3"
    const double SMOOTH_T_MV "0.45"
    const double T_WAVE_UNTIL_S "0.398"
    const double LATEST_T_WAVE_S "0.598"
    # A wave this low is no beat, however sharp, with under this share of the usual energy.
    const double RIPPLE_MV "0.17"
    const double RIPPLE_ENERGY_SHARE "0.02"
    const double HOPELESS_ODDS "(-8.0)"
    # It takes more to turn a peak down unseen than to accept it: a narrow R wave is a spike until its T wave comes.
    const double UNLIKELY_ODDS "(-5.0)"
    const double LONGEST_WAIT_S "0.798"
    # The bar is lowered once and no further: in asystole there is no beat to find.
    const double SEARCHBACK_ODDS "(-1.5)"
    # A wave that repeats fast is a beat from this height on, which atrial flutter does not reach.
    const double REPEAT_MV "0.55"
    const double REPEAT_INTERVAL_SHARE "0.85"
    const double REPEAT_ODDS "1.0"
    # A close copy of a shape that the networks were this sure of needs no new verdict, unless it comes early.
    const double TRUSTED_ODDS "6.0"
    const double TRUST_STEP_ODDS "2.0"
    const double COPY_LIKENESS "0.94"
    const double COPY_LEVEL_MISFIT "0.15"
    const double COPY_INTERVAL_SHARE "0.75"

ctypedef struct Example:
    # What the networks were told of one peak, for training.
    float t
    float lead_count
    float since_beat_s
    ContextInputs context
    LeadInputs leads[MAX_VIEWED]


cdef inline double rival_span_end_s(int span) noexcept nogil:
    return 0.202 if span == 0 else 0.382 if span == 1 else 0.602


cdef inline bint could_be_qrs(Detector *detector, const Candidate *candidate) noexcept nogil:
    """Spares the networks the plain P and T waves of the peak in the view."""
    cdef int index, lead
    cdef const Wave *wave
    cdef double smooth_mv = SMOOTH_T_MV if candidate.t - detector.rhythm.last.t < T_WAVE_UNTIL_S else SMOOTH_P_MV
    for index in range(detector.view.count if candidate.t <= detector.end_s else 0):
        wave, lead = &detector.view.waves[index], detector.view.leads[index]
        if wave.height_mv > smooth_mv or (
            wave.height_mv >= LEAST_QRS_MV
            and (wave.height_mv > RIPPLE_MV or wave.energy > RIPPLE_ENERGY_SHARE * detector.quality.qrs[lead])
            and is_steep(detector, wave, lead)
        ):
            return True
    return False


cdef inline bint is_trusted_copy(Detector *detector, const Candidate *candidate) noexcept nogil:
    """Most beats are. The level is compared too, as a spike without its beat has much the same slopes."""
    cdef View *view = &detector.view
    cdef const Shape *usual = detector.shapes
    return (
        usual.trust >= TRUSTED_ODDS
        and detector.unchecked_beats < MOST_UNCHECKED_BEATS
        and candidate.t - detector.rhythm.last.t > COPY_INTERVAL_SHARE * detector.rhythm.usual_s
        and view.matches[0].joint > COPY_LIKENESS
        and COPY_LEVEL_MISFIT > level_misfit(
            view.waves[0].slope + CORE_START + view.matches[0].shift, usual.slope[view.leads[0]] + SHAPE_CORE
        )
    )


cdef inline bint match_usual(Detector *detector, Candidate *candidate) noexcept nogil:
    """Brings the peak into the view. False if it cannot be a beat."""
    candidate.weighed, candidate.shape_odds, candidate.likeness, candidate.usual_likeness = True, NO_ODDS, 0, 0
    look_at(detector, candidate)
    if not could_be_qrs(detector, candidate):
        return False
    match_shape(&detector.view, detector.shapes, detector.quality, detector.view.matches)
    detector.view.closest, detector.matched_t = 0, candidate.t
    candidate.likeness = candidate.usual_likeness = detector.view.matches[0].joint
    return True


cdef inline flattened_avx2_void weigh_shape(
    Detector *detector, Candidate *candidate, bint late, Example *example, float *summary
) noexcept nogil:
    """Follows `match_usual`."""
    cdef View *view = &detector.view
    cdef float late_mv[LATE_ROWS + 1]
    cdef int index, last_row = WAVE_ROWS - 1 - WAVE_CENTRE
    cdef double since_spike_s = nearest_spike_s(detector.spikes, candidate.t)
    candidate.likeness = view.matches[match_other_shapes(view, detector.shapes, detector.quality)].joint
    example.t, example.lead_count = <float>candidate.t, view.count
    example.since_beat_s = <float>smaller(candidate.t - detector.rhythm.last.t, RHYTHM_FORGOTTEN_S)
    memset(example.leads, 0, view.count * sizeof(LeadInputs))
    for index in range(view.count):
        if late:
            read_rows(detector.analysis, candidate.centre, last_row, LATE_ROWS + 1, view.leads[index], late_mv)
        describe_wave(&view.waves[index], &late_mv[0] if late else NULL, &example.leads[index])
        describe_lead(view, index, detector.shapes, detector.quality, &detector.rhythm, &example.leads[index])
        describe_place(example.since_beat_s, since_spike_s, &example.leads[index])
    candidate.shape_odds = shape_odds(detector.weights, example.leads, view.count, summary)


cdef inline flattened_avx2_void judge(
    Detector *detector, Candidate *candidate, const Rivals *rivals, bint late
) noexcept nogil:
    """Sets the peak's odds. Without `rivals`, the peaks that follow are not known yet."""
    cdef Example example
    cdef float summary[BLOCK]
    cdef Shape *usual = detector.shapes
    candidate.odds = NO_ODDS
    if not match_usual(detector, candidate):
        return
    if not rivals and is_trusted_copy(detector, candidate):
        candidate.odds = candidate.shape_odds = usual.trust
        detector.unchecked_beats += 1
        return
    weigh_shape(detector, candidate, late, &example, summary)
    if candidate.shape_odds > HOPELESS_ODDS or detector.log:
        describe_timing(&detector.rhythm, candidate, rivals, &example.context)
    if candidate.shape_odds > HOPELESS_ODDS:
        candidate.odds = candidate.shape_odds + context_odds(detector.weights, summary, &example.context)
    if candidate.usual_likeness > COPY_LIKENESS and not rivals:
        usual.trust = clamp(smaller(candidate.odds, candidate.shape_odds), 0, usual.trust + TRUST_STEP_ODDS)
        detector.unchecked_beats = 0
    write_log(detector, &example)


cdef inline void write_log(Detector *detector, const Example *example) noexcept nogil:
    if detector.log_rows < detector.log_room:
        (<Example *>detector.log)[detector.log_rows] = example[0]
        detector.log_rows += 1


cdef inline void log_peak(Detector *detector, const Candidate *candidate) noexcept nogil:
    """Every peak is logged with no leads too, so that training can tell which lay nearest to a beat."""
    cdef Example example
    memset(&example, 0, sizeof(Example))
    example.t = <float>candidate.t
    write_log(detector, &example)


cdef inline void find_rivals(Detector *detector, Rivals *rivals) noexcept nogil:
    cdef Example example
    cdef float summary[BLOCK]
    cdef int index, span = 0
    cdef Candidate *rival
    for index in range(RIVAL_SPANS):
        rivals.odds[index] = NO_ODDS
    for index in range(1, detector.candidate_count):
        rival = &detector.candidates[index]
        while rival.t - detector.candidates[0].t > rival_span_end_s(span):
            span += 1
            if span == RIVAL_SPANS:
                return
        if not rival.weighed and match_usual(detector, rival):
            weigh_shape(detector, rival, False, &example, summary)
        if rival.shape_odds > rivals.odds[span]:
            rivals.odds[span], rivals.t[span], rivals.likeness[span] = rival.shape_odds, rival.t, rival.usual_likeness


cdef inline bint is_next_repeat(Detector *detector, Candidate *candidate) noexcept nogil:
    cdef View *view = &detector.view
    cdef int index, tallest = 0
    cdef double period_s
    cdef const Candidate *last = &detector.rhythm.last
    if candidate.shape_odds == NO_ODDS or (last.shape_odds > SURE_ODDS and candidate.t - last.t < LATEST_T_WAVE_S):
        return False
    look_at(detector, candidate)
    for index in range(view.count):
        tallest = index if view.waves[index].height_mv > view.waves[tallest].height_mv else tallest
    if not view.count or view.waves[tallest].height_mv < REPEAT_MV:
        return False
    period_s = repeating_period_s(detector.analysis, candidate.centre, view.leads[tallest])
    if period_s == 0 or candidate.t - detector.rhythm.last.t < REPEAT_INTERVAL_SHARE * period_s:
        return False
    # A lead that does not repeat may show the true rhythm.
    for index in range(view.count):
        if view.waves[index].height_mv > REPEAT_MV / 2 or index == 0:
            if repeating_period_s(detector.analysis, candidate.centre, view.leads[index]) == 0:
                return False
    return True


cdef inline void decide_by_networks(Detector *detector, double seen_s) noexcept nogil:
    """Goes through the waiting peaks in order, as far as the signal up to `seen_s` allows."""
    cdef Candidate *candidate = detector.candidates
    cdef Rivals rivals
    while detector.candidate_count and seen_s > candidate.t + PEAK_DELAY_S:
        search_back(detector, candidate.t, seen_s)
        if candidate.t - detector.rhythm.last.t >= REFRACTORY_S:
            if candidate.odds != candidate.odds:
                judge(detector, candidate, NULL, False)
            if UNLIKELY_ODDS < candidate.odds < SURE_ODDS:
                if seen_s < candidate.t + LONGEST_WAIT_S:
                    return
                find_rivals(detector, &rivals)
                judge(detector, candidate, &rivals, candidate.t + rival_span_end_s(RIVAL_SPANS - 1) < detector.end_s)
            if detector.refuse_from_s < candidate.t < detector.refuse_to_s:
                candidate.odds = NO_ODDS
            # In training the networks must meet their own mistakes.
            elif candidate.odds <= 0 and not detector.log and is_next_repeat(detector, candidate):
                candidate.odds = REPEAT_ODDS
            if candidate.odds > 0:
                accept(detector, candidate)
            else:
                turn_down(detector, candidate)
        if detector.log:
            log_peak(detector, candidate)
        drop_first_peak(detector)
    search_back(detector, candidate.t if detector.candidate_count else seen_s - PEAK_DELAY_S, seen_s)


cdef inline void search_back(Detector *detector, double empty_until_s, double seen_s) noexcept nogil:
    if detector.passed.odds > SEARCHBACK_ODDS and is_beat_overdue(detector, empty_until_s, seen_s):
        accept(detector, &detector.passed)


cdef inline void turn_down(Detector *detector, const Candidate *candidate) noexcept nogil:
    cdef Rhythm *rhythm = &detector.rhythm
    rhythm.noise_peak += LEVEL_SMOOTHING * (candidate.height - rhythm.noise_peak)
    rhythm.best_passed_odds = larger(rhythm.best_passed_odds, candidate.shape_odds)
    note_doubt(rhythm, candidate)
    if candidate.t - rhythm.last.t < LATEST_T_WAVE_S and candidate.height > rhythm.t_wave.height:
        rhythm.t_wave = TWave(candidate.t - rhythm.last.t, candidate.height)
    if candidate.odds > detector.passed.odds:
        detector.passed = candidate[0]
