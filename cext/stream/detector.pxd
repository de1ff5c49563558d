# Decides which peaks are beats.
#
# Pan and Tompkins compare a peak with an adaptive threshold. Here that comparison is one piece of evidence beside the
# peak's shape and timing. A clear case is decided at once; a doubtful one waits for the peaks that follow it.

from libc.math cimport INFINITY, NAN, exp, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from common.numbers cimport larger, smaller
from stream.evidence cimport (
    INTERVALS, NO_ODDS, RHYTHM_FORGOTTEN_S, RIVAL_SPANS, Candidate, Rhythm, Rivals, bend_energy, describe_lead,
    describe_timing,
)
from stream.filters cimport Ring
from stream.intake cimport Intake, Masks, marked_leads
from stream.learning cimport LEVEL_SMOOTHING, RHYTHM_SMOOTHING, followed, learn_interval, learn_lead
from stream.marks cimport Marker, choose_marked_lead, place_mark
from stream.network cimport LEAD_INPUTS, RHYTHM_INPUTS, Weights, rhythm_odds, shape_odds
from stream.pan_tompkins cimport Peak
from stream.quality cimport Quality
from stream.shapes cimport (
    MAX_VIEWED, SAME_SHAPE, SHAPES, WAVE_CENTRE, WAVE_ROWS, Shape, View, Wave, match_shapes, peak_to_peak_mv,
    rank_shapes, read_wave, view_leads,
)
from stream.sizes cimport ANALYSIS_HZ, DETECTOR_HZ

cdef enum:
    MAX_CANDIDATES = 64  # peaks are at least 56 ms apart, and none waits longer than the learning time
    MAX_TICK_BEATS = 24
    # A row of the training log: the peak's time, then the count of leads, or 0 for a row of timing, then the inputs.
    LOG_COLUMNS = 2 + MAX_VIEWED * LEAD_INPUTS

cdef extern from *:
    const double LEARNING_S "2.0"
    # A P wave can be 0.15 mV tall, and must not be counted when the ventricles stand still.
    const double LEAST_QRS_MV "0.17"
    # Nor must a taller one, whatever the networks say. It is smoother than a QRS complex, and far below the usual one.
    const double TALLEST_P_MV "0.38"
    const double P_SHARPNESS "0.45"
    const double P_ENERGY_SHARE "0.14"
    const double NOISE_IN_BEND "4.0"
    # Under the 200 ms of the original, so that 300 bpm can be counted.
    const double REFRACTORY_S "0.16"
    const double LEAD_ON_AROUND_S "0.06"
    const double HOPELESS_ODDS "(-8.0)"
    const double SURE_ODDS "3.5"
    const double LONGEST_WAIT_S "0.8"
    const double SEARCHBACK_INTERVALS "1.66"
    # The bar is lowered once and no further: in asystole there is no beat to find.
    const double SEARCHBACK_ODDS "(-1.0)"
    const double SEARCHBACK_REACH_S "1.2"

ctypedef struct Found:
    double r_t
    double rr_ms  # NaN where unknown
    double confidence
    int good_leads
    bint usual

ctypedef struct Detector:
    const Weights *weights
    const Ring *analysis
    const Intake *intake
    const Masks *masks
    Quality *quality
    double rate_hz
    int unused  # leads that only repeat others

    Candidate candidates[MAX_CANDIDATES]
    int candidate_count
    Candidate passed  # the likeliest peak turned down since the last beat
    Shape shapes[SHAPES]
    View view
    double matched_t  # the peak whose matches `view` holds; NaN once a tick or a beat has made them stale
    Rhythm rhythm
    Marker marker
    bint learning
    double learning_until_s
    # When the last two gaps began that were long enough to hide a beat.
    double gap_s
    double gap_before_s
    double end_s  # of the signal, once it has ended

    Found found[MAX_TICK_BEATS]
    int found_count
    float *log
    int64_t log_room
    int64_t log_rows


cdef inline double rival_span_end_s(int span) noexcept nogil:
    return 0.2 if span == 0 else 0.38 if span == 1 else 0.6


cdef inline void start_learning(Detector *detector) noexcept nogil:
    memset(detector.shapes, 0, sizeof(detector.shapes))
    memset(&detector.rhythm, 0, sizeof(Rhythm))
    memset(detector.quality.qrs, 0, sizeof(detector.quality.qrs))
    memset(detector.quality.likeness, 0, sizeof(detector.quality.likeness))
    detector.rhythm.last.t = detector.marker.last.t = detector.quality.last_beat_s = -INFINITY
    detector.rhythm.best_passed_odds = detector.passed.odds = NO_ODDS
    detector.marker.sign = detector.marker.last.comparable = 0
    detector.learning = True
    detector.learning_until_s = INFINITY


cdef inline void add_peak(Detector *detector, const Peak *peak) noexcept nogil:
    cdef Candidate *candidate = &detector.candidates[detector.candidate_count]
    if detector.candidate_count < MAX_CANDIDATES:
        candidate.centre, candidate.height, candidate.weighed = peak.centre, peak.height, False
        candidate.t, candidate.odds = <double>peak.centre / ANALYSIS_HZ, NAN
        candidate.gap_s = detector.gap_s if detector.gap_s < candidate.t else detector.gap_before_s
        detector.candidate_count += 1


cdef inline void end_learning(Detector *detector) noexcept nogil:
    """The tallest peak so far is the first guess at a beat."""
    cdef int index, lead
    cdef Candidate *tallest = detector.candidates
    cdef Wave wave
    detector.learning = False
    for index in range(detector.candidate_count):
        if detector.candidates[index].height > tallest.height:
            tallest = &detector.candidates[index]
    if detector.candidate_count:
        detector.rhythm.signal_peak = tallest.height
        for lead in range(detector.analysis.leads):
            read_wave(detector.analysis, tallest.centre, lead, &wave)
            if peak_to_peak_mv(&wave) >= LEAST_QRS_MV:
                detector.quality.qrs[lead] = wave.energy


cdef inline int leads_on(const Detector *detector, double t) noexcept nogil:
    cdef int lead, leads = (1 << detector.analysis.leads) - 1
    cdef int64_t start = <int64_t>((t - LEAD_ON_AROUND_S) * detector.rate_hz)
    cdef int64_t stop = min(<int64_t>((t + LEAD_ON_AROUND_S) * detector.rate_hz), detector.intake.tick_start)
    for lead in range(detector.analysis.leads):
        if detector.intake.last_invalid[lead] >= start:
            return leads & ~marked_leads(detector.masks.invalid, detector.masks.wrap, start, stop)
    return leads


cdef inline void look_at(const Detector *detector, const Candidate *candidate, View *view) noexcept nogil:
    cdef int leads = candidate.usable & ~detector.unused
    view_leads(view, detector.analysis, detector.quality, leads if leads else candidate.usable, candidate.centre)


cdef inline bint could_be_qrs(const Detector *detector, const Wave *wave, int lead) noexcept nogil:
    cdef double height_mv = peak_to_peak_mv(wave)
    if not LEAST_QRS_MV <= height_mv <= TALLEST_P_MV:
        return height_mv > TALLEST_P_MV
    if detector.shapes[0].power[lead] > 0 and wave.energy > P_ENERGY_SHARE * detector.quality.qrs[lead]:
        return True
    return bend_energy(wave) > P_SHARPNESS * wave.energy + NOISE_IN_BEND * detector.quality.bend_noise[lead]


cdef inline void weigh(Detector *detector, Candidate *candidate) noexcept nogil:
    cdef View *view = &detector.view
    cdef float inputs[MAX_VIEWED * LEAD_INPUTS]
    cdef int index
    cdef bint possible = False
    if candidate.weighed:
        return
    candidate.weighed, candidate.shape_odds = True, NO_ODDS
    candidate.usable = leads_on(detector, candidate.t)
    detector.matched_t = NAN
    look_at(detector, candidate, view)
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


cdef inline void decide(Detector *detector, double seen_s) noexcept nogil:
    """Goes through the waiting peaks in order, as far as the signal up to `seen_s` allows."""
    cdef Candidate *candidate = detector.candidates
    cdef Rivals rivals
    detector.matched_t = NAN
    if detector.learning:
        if seen_s < detector.learning_until_s:
            return
        end_learning(detector)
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
        detector.candidate_count -= 1
        memmove(detector.candidates, detector.candidates + 1, detector.candidate_count * sizeof(Candidate))
    search_back(detector, candidate.t if detector.candidate_count else seen_s - rival_span_end_s(0), seen_s)


cdef inline void search_back(Detector *detector, double empty_until_s, double seen_s) noexcept nogil:
    cdef Rhythm *rhythm = &detector.rhythm
    if (
        detector.passed.odds > SEARCHBACK_ODDS
        and rhythm.interval_count == INTERVALS
        and empty_until_s - rhythm.last.t > SEARCHBACK_INTERVALS * rhythm.usual_s
        and seen_s - detector.passed.t < SEARCHBACK_REACH_S
        and detector.passed.t - rhythm.last.t < SEARCHBACK_INTERVALS * rhythm.usual_s
    ):
        accept(detector, &detector.passed)


cdef inline void note_doubt(Rhythm *rhythm, const Candidate *candidate) noexcept nogil:
    rhythm.doubt += RHYTHM_SMOOTHING * (1 / (2 + candidate.shape_odds * candidate.shape_odds) - rhythm.doubt)


cdef inline void turn_down(Detector *detector, const Candidate *candidate) noexcept nogil:
    cdef Rhythm *rhythm = &detector.rhythm
    rhythm.noise_peak += LEVEL_SMOOTHING * (candidate.height - rhythm.noise_peak)
    rhythm.best_passed_odds = larger(rhythm.best_passed_odds, candidate.shape_odds)
    note_doubt(rhythm, candidate)
    if candidate.odds > detector.passed.odds:
        detector.passed = candidate[0]


cdef inline void accept(Detector *detector, const Candidate *candidate) noexcept nogil:
    cdef Rhythm *rhythm = &detector.rhythm
    cdef Found *found = &detector.found[min(detector.found_count, MAX_TICK_BEATS - 1)]
    cdef bint unbroken = candidate.gap_s < rhythm.last.t
    detector.found_count = min(detector.found_count + 1, MAX_TICK_BEATS)
    learn_shape(detector, candidate, found)
    found.rr_ms = 1000 * detector.marker.interval_s if unbroken else NAN
    found.confidence = 1 / (1 + exp(-candidate.odds))
    found.good_leads = candidate.usable & ~detector.quality.noisy
    if candidate.t - rhythm.last.t >= RHYTHM_FORGOTTEN_S:
        rhythm.interval_count = 0
    elif unbroken:
        learn_interval(rhythm, candidate.t - rhythm.last.t, candidate.shape_odds > SURE_ODDS)
    rhythm.signal_peak = followed(rhythm.signal_peak, candidate.height)
    rhythm.usual_odds += LEVEL_SMOOTHING * (smaller(candidate.shape_odds, -NO_ODDS) - rhythm.usual_odds)
    note_doubt(rhythm, candidate)
    rhythm.last = candidate[0]
    detector.quality.last_beat_s = found.r_t
    rhythm.best_passed_odds = detector.passed.odds = NO_ODDS


cdef inline void learn_shape(Detector *detector, const Candidate *candidate, Found *found) noexcept nogil:
    cdef View *view = &detector.view
    cdef Wave other
    cdef const Wave *wave
    cdef int index, lead, shape, shift, closest
    cdef double likeness
    if detector.matched_t != candidate.t:
        look_at(detector, candidate, view)
        match_shapes(view, detector.shapes, detector.quality)
    detector.matched_t = NAN
    shape = closest = view.closest
    shift = view.matches[shape].shift
    if view.matches[shape].joint < SAME_SHAPE:
        shape, shift = SHAPES - 1, 0
        memset(&detector.shapes[shape], 0, sizeof(Shape))
    for lead in range(detector.analysis.leads):
        if candidate.usable >> lead & 1:
            wave, likeness = &other, view.matches[closest].joint
            for index in range(view.count):
                if view.leads[index] == lead:
                    wave, likeness = &view.waves[index], view.matches[closest].correlation[index]
            if wave == &other:
                read_wave(detector.analysis, candidate.centre, lead, &other)
            learn_lead(detector.quality, &detector.rhythm, &detector.shapes[shape], lead, wave, shift, likeness)
    found.usual = shape == 0 or detector.shapes[shape].popularity + 1 > detector.shapes[0].popularity
    rank_shapes(detector.shapes, shape)
    choose_marked_lead(&detector.marker, detector.quality, view.leads[0], candidate.usable)
    shift *= ANALYSIS_HZ // DETECTOR_HZ
    place_mark(&detector.marker, detector.analysis, candidate.centre + shift, found.usual, candidate.usable)
    found.r_t = detector.marker.last.t
