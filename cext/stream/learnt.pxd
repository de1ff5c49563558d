# Decides which peaks are beats with two small networks.
#
# Pan and Tompkins compare a peak with an adaptive threshold. Here that comparison is one piece of evidence beside the
# peak's shape and timing. A clear case is decided at once; a doubtful one waits for the peaks that follow it.

from libc.math cimport fabs
from libc.string cimport memcpy

from common.numbers cimport larger
from stream.detector cimport (
    LOG_COLUMNS, REFRACTORY_S, SURE_ODDS, Detector, accept, drop_first_peak, is_beat_overdue, is_steep, look_at,
    note_doubt,
)
from stream.evidence cimport NO_ODDS, RIVAL_SPANS, Candidate, Rhythm, Rivals, describe_lead, describe_timing
from stream.learning cimport LEVEL_SMOOTHING
from stream.network cimport LEAD_INPUTS, RHYTHM_INPUTS, rhythm_odds, shape_odds
from stream.shapes cimport MAX_VIEWED, WAVE_CENTRE, WAVE_ROWS, View, Wave, match_shapes
from stream.sizes cimport DETECTOR_HZ

cdef extern from *:
    const double LEAST_QRS_MV "0.17"
    const double TALLEST_P_MV "0.38"
    const double HOPELESS_ODDS "(-8.0)"
    const double LONGEST_WAIT_S "0.8"
    # The bar is lowered once and no further: in asystole there is no beat to find.
    const double SEARCHBACK_ODDS "(-1.0)"


cdef inline double rival_span_end_s(int span) noexcept nogil:
    return 0.2 if span == 0 else 0.38 if span == 1 else 0.6


cdef inline bint could_be_qrs(const Detector *detector, const Wave *wave, int lead) noexcept nogil:
    return wave.height_mv > TALLEST_P_MV or (wave.height_mv >= LEAST_QRS_MV and is_steep(detector, wave, lead))


cdef inline void weigh(Detector *detector, Candidate *candidate) noexcept nogil:
    cdef View *view = &detector.view
    cdef float inputs[MAX_VIEWED * LEAD_INPUTS]
    cdef int index
    cdef bint possible = False
    if candidate.weighed:
        return
    candidate.weighed, candidate.shape_odds = True, NO_ODDS
    look_at(detector, candidate)
    for index in range(view.count):
        possible = possible or could_be_qrs(detector, &view.waves[index], view.leads[index])
    if not possible or candidate.t > detector.end_s:
        return
    candidate.likeness = view.matches[match_shapes(view, detector.shapes, detector.quality)].joint
    detector.matched_t = candidate.t
    for index in range(view.count):
        describe_lead(view, index, detector.shapes, detector.quality, &detector.rhythm, inputs + index * LEAD_INPUTS)
    candidate.shape_odds = shape_odds(detector.weights, inputs, view.count)
    write_log(detector, candidate, view.count, inputs, view.count * LEAD_INPUTS)


cdef inline void write_log(
    Detector *detector, const Candidate *candidate, int leads, const float *inputs, int count
) noexcept nogil:
    cdef float *row
    if detector.log_rows < detector.log_room:
        row = detector.log + detector.log_rows * LOG_COLUMNS
        row[0], row[1] = <float>candidate.t, leads
        memcpy(row + 2, inputs, count * sizeof(float))
        detector.log_rows += 1


cdef inline double odds_in_context(Detector *detector, const Candidate *candidate, const Rivals *rivals) noexcept nogil:
    cdef float inputs[RHYTHM_INPUTS]
    describe_timing(&detector.rhythm, candidate, rivals, inputs)
    write_log(detector, candidate, 0, inputs, RHYTHM_INPUTS)
    return candidate.shape_odds + rhythm_odds(detector.weights, inputs)


cdef inline void find_rivals(Detector *detector, Rivals *rivals) noexcept nogil:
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
        weigh(detector, rival)
        if rival.shape_odds > rivals.odds[span]:
            rivals.odds[span], rivals.t[span] = rival.shape_odds, rival.t


cdef inline void decide_by_networks(Detector *detector, double seen_s) noexcept nogil:
    """Goes through the waiting peaks in order, as far as the signal up to `seen_s` allows."""
    cdef Candidate *candidate = detector.candidates
    cdef Rivals rivals
    while detector.candidate_count and seen_s > candidate.t + <double>(WAVE_ROWS - WAVE_CENTRE) / DETECTOR_HZ:
        search_back(detector, candidate.t, seen_s)
        if candidate.t - detector.rhythm.last.t >= REFRACTORY_S:
            if candidate.odds != candidate.odds:
                weigh(detector, candidate)
                candidate.odds = NO_ODDS
                if candidate.shape_odds > HOPELESS_ODDS:
                    candidate.odds = odds_in_context(detector, candidate, NULL)
            if fabs(candidate.odds) < SURE_ODDS:
                if seen_s < candidate.t + LONGEST_WAIT_S:
                    return
                find_rivals(detector, &rivals)
                candidate.odds = odds_in_context(detector, candidate, &rivals)
            if candidate.odds > 0:
                accept(detector, candidate)
            else:
                turn_down(detector, candidate)
        drop_first_peak(detector)
    search_back(detector, candidate.t if detector.candidate_count else seen_s - rival_span_end_s(0), seen_s)


cdef inline void search_back(Detector *detector, double empty_until_s, double seen_s) noexcept nogil:
    if detector.passed.odds > SEARCHBACK_ODDS and is_beat_overdue(detector, empty_until_s, seen_s):
        accept(detector, &detector.passed)


cdef inline void turn_down(Detector *detector, const Candidate *candidate) noexcept nogil:
    cdef Rhythm *rhythm = &detector.rhythm
    rhythm.noise_peak += LEVEL_SMOOTHING * (candidate.height - rhythm.noise_peak)
    rhythm.best_passed_odds = larger(rhythm.best_passed_odds, candidate.shape_odds)
    note_doubt(rhythm, candidate)
    if candidate.odds > detector.passed.odds:
        detector.passed = candidate[0]
