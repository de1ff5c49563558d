"""The per-sample work, from millivolts to beats. Each stage is a file in stream/, and the stub is the manual."""

import numpy as np

from libc.math cimport floor, sqrt
from libc.stdint cimport INT64_MIN, int64_t, uint16_t
from libc.string cimport memcmp, memset

from common.numbers cimport larger
from common.vectors cimport DOUBLES
from stream.chain cimport Chain, clipping_now, off_leads, rows_wanted, run_out, run_tick, start_chain
from stream.detector cimport MAX_TICK_BEATS, REFRACTORY_S, Detector, Found, start_learning, start_levels
from stream.electrodes cimport disturbed_leads
from stream.filters cimport MAX_PAIRS, MAX_SECTIONS, Filter, Ring
from stream.intake cimport ABSURD_MV, Intake, Masks, gather, marked_leads
from stream.learnt cimport Example
from stream.network cimport CONTEXT_INPUTS, LEAD_INPUTS, ContextInputs, LeadInputs, Weights
from stream.packed cimport Section, start_pair
from stream.sizes cimport ANALYSIS_HZ, ANALYSIS_ROWS, DETECTOR_HZ, MAX_LEADS, TICK_HZ

ANALYSIS_RATE_HZ = ANALYSIS_HZ
DETECTOR_RATE_HZ = DETECTOR_HZ
TICKS_PER_S = TICK_HZ
TICK_S = 1 / TICKS_PER_S

cdef double RING_S = 32.5
cdef enum:
    BEAT_COLUMNS = 4

cdef struct LeadState:
    int off, clipping, noisy, constant
    bint learning, watching
    double watching_since_s


cdef void set_sections(Filter *filter, sections) except *:
    if len(sections) > MAX_SECTIONS:
        raise ValueError(f"a filter has at most {MAX_SECTIONS} sections")
    filter.count = len(sections)
    for index in range(MAX_SECTIONS):
        b0, b1, b2, _, a1, a2 = sections[index] if index < len(sections) else (1, 0, 0, 1, 0, 0)
        filter.sections[index] = Section(b0, b1, b2, a1, a2)
    for index in range(MAX_PAIRS):
        start_pair(&filter.pairs[index], &filter.sections[2 * index])


cdef object new_ring(Ring *ring, int64_t rows, int leads):
    array = np.zeros((rows, leads), np.float32)
    cdef float[:, ::1] values = array
    ring.values, ring.wrap, ring.leads = &values[0, 0], rows - 1, leads
    return array


def detector_layout():
    cdef LeadInputs lead
    cdef ContextInputs context
    cdef Weights weights
    memset(&lead, 0, sizeof(LeadInputs))
    memset(&context, 0, sizeof(ContextInputs))
    memset(&weights, 0, sizeof(Weights))
    if sizeof(LeadInputs) != LEAD_INPUTS * sizeof(float) or sizeof(ContextInputs) != CONTEXT_INPUTS * sizeof(float):
        raise ValueError("the detector's inputs are miscounted")
    structs = [lead, context, weights]
    return [{name: np.size(value) for name, value in fields.items()} for fields in structs]


cdef class Stream:
    cdef Chain chain
    cdef const float[::1] _weights
    cdef float[:, ::1] _log
    cdef double[:, ::1] _levels_mv
    cdef bint _ended
    cdef LeadState _lead_state
    cdef readonly int64_t lead_changes
    cdef readonly bint has_news
    cdef readonly double rate_hz, display_delay_s
    cdef readonly tuple leads
    cdef readonly int independent_leads
    cdef readonly object measurement, display, analysis, invalid, missing, clipped, pace, noise_mv, qrs_mv

    def __init__(self, source, design, const float[::1] weights, int64_t first_tick=0):
        cdef Chain *chain = &self.chain
        cdef int64_t rows = 1
        if weights is not None and <size_t>len(weights) * sizeof(float) != sizeof(Weights):
            raise ValueError("the detector's weights do not fit this build")
        self.rate_hz = chain.rate_hz = source.rate_hz
        self.leads = source.all_leads
        if not (len(source.leads) <= len(self.leads) <= MAX_LEADS and DETECTOR_HZ <= self.rate_hz <= 1000):
            raise ValueError("the source is out of range")
        self._weights = weights
        if weights is not None:
            chain.detector.weights = <const Weights *>&weights[0]
        chain.tick = first_tick
        self._lay_out_leads(source)
        chain.electrodes.independent = self.independent_leads
        chain.electrodes.limb_derived = ((1 << len(self.leads)) - 1) & ~self.independent_leads

        set_sections(&chain.display_filter, design.display)
        set_sections(&chain.measurement_filter, design.measurement)
        set_sections(&chain.low_pass, design.analysis_low_pass)
        set_sections(&chain.high_pass, design.analysis_high_pass)
        set_sections(&chain.stages.band_pass, design.qrs_band)
        self.display_delay_s = design.display_delay_s
        chain.mains.tone_count = min(len(design.mains_hz), 2)
        for index in range(chain.mains.tone_count):
            chain.mains.tones[index].nominal_hz = design.mains_hz[index]

        while rows < RING_S * self.rate_hz:
            rows *= 2
        self.measurement = new_ring(&chain.measurement, rows if design.measurement else 1, len(self.leads))
        self.display = new_ring(&chain.display, rows if design.display else 1, len(self.leads))
        self.analysis = new_ring(&chain.analysis, ANALYSIS_ROWS, len(self.leads))
        self.invalid, self.missing, self.clipped, self.pace = masks = np.zeros((4, rows), np.uint16)
        cdef uint16_t[:, ::1] bits = masks
        chain.masks = Masks(&bits[0, 0], &bits[1, 0], &bits[2, 0], &bits[3, 0], rows - 1, INT64_MIN, INT64_MIN)
        levels_mv = np.zeros((2, len(self.leads)))
        self._levels_mv = levels_mv
        self.noise_mv, self.qrs_mv = levels_mv
        start_chain(chain, design.analysis_delay_s, design.qrs_delay_s)

    cdef void _lay_out_leads(self, source) except *:
        cdef Intake *intake = &self.chain.intake
        intake.leads, intake.columns = len(self.leads), len(source.leads)
        intake.width = (intake.leads + DOUBLES - 1) // DOUBLES * DOUBLES if intake.leads > 1 else 1
        for column, name in enumerate(source.leads):
            low_mv, high_mv = source.clip_mv[column] if source.clip_mv else (-ABSURD_MV, ABSURD_MV)
            intake.lead_of_column[column] = self.leads.index(name)
            intake.low_mv[column], intake.high_mv[column] = max(low_mv, -ABSURD_MV), min(high_mv, ABSURD_MV)
        self.independent_leads = (1 << intake.leads) - 1
        if "II" in self.leads:
            self.chain.detector.marker.preferred_lead = self.leads.index("II")
        if self.leads[:2] != ("I", "II"):
            return
        for name, from_i, from_ii in (("III", -1, 1), ("aVR", -0.5, -0.5), ("aVL", 1, -0.5), ("aVF", -0.5, 1)):
            if name in self.leads:
                bit = 1 << self.leads.index(name)
                self.independent_leads &= ~bit
                self.chain.augmented_leads |= bit if name != "III" else 0
                if name not in source.leads:
                    intake.derived_lead[intake.derived_count] = self.leads.index(name)
                    intake.from_i[intake.derived_count], intake.from_ii[intake.derived_count] = from_i, from_ii
                    intake.derived_count += 1
                    intake.derived_mask |= bit

    cdef int _check(self, const double[:, ::1] samples_mv) except -1:
        if self._ended:
            raise ValueError("the stream has ended")
        if samples_mv is not None and samples_mv.shape[1] != self.chain.intake.columns:
            raise ValueError(f"samples have {samples_mv.shape[1]} leads, not {self.chain.intake.columns}")
        return 0

    cdef bint _take(self, const double *samples_mv, int count) noexcept nogil:
        """Returns whether that completed a tick."""
        cdef Chain *chain = &self.chain
        cdef int lead
        gather(&chain.intake, &chain.masks, samples_mv, count)
        if rows_wanted(chain):
            return False
        run_tick(chain)
        for lead in range(chain.intake.leads):
            self._levels_mv[0, lead] = sqrt(chain.quality.noise[lead])
            self._levels_mv[1, lead] = sqrt(chain.quality.qrs[lead])
        self._note_news(<double>chain.tick / TICK_HZ)
        return True

    cdef void _note_news(self, double now_s) noexcept nogil:
        cdef Chain *chain = &self.chain
        cdef LeadState state = LeadState(
            off_leads(chain), clipping_now(chain), chain.quality.noisy, chain.electrodes.constant,
            chain.detector.learning, chain.watching_since_s <= now_s, chain.watching_since_s,
        )
        cdef bint changed = memcmp(&state, &self._lead_state, sizeof(LeadState)) != 0
        self._lead_state = state
        self.lead_changes += changed
        self.has_news = changed or chain.detector.found_count > 0

    def feed(self, const double[:, ::1] samples_mv not None, Py_ssize_t start):
        self._check(samples_mv)
        if not 0 <= start < samples_mv.shape[0]:
            return -1
        cdef int count = <int>min(<Py_ssize_t>rows_wanted(&self.chain), samples_mv.shape[0] - start)
        cdef bint ticked
        with nogil:
            ticked = self._take(&samples_mv[start, 0], count)
        return start + count if ticked else -1

    def skip(self, int64_t count):
        self._check(None)
        cdef int taken = <int>min(<int64_t>rows_wanted(&self.chain), count)
        return count - taken if taken > 0 and self._take(NULL, taken) else -1

    def finish(self):
        self._check(None)
        self._ended = True
        run_out(&self.chain)
        self._note_news(self.now_s)

    def detect_all(self, const double[:, ::1] samples_mv not None):
        self._check(samples_mv)
        cdef Chain *chain = &self.chain
        cdef Py_ssize_t start = 0, count, total = samples_mv.shape[0], written = 0, ticks = 0
        cdef double quality = 0
        beats = np.empty((int(total / self.rate_hz / REFRACTORY_S) + MAX_TICK_BEATS, BEAT_COLUMNS))
        cdef double[:, ::1] rows = beats
        with nogil:
            while start < total:
                count = min(<Py_ssize_t>rows_wanted(chain), total - start)
                gather(&chain.intake, &chain.masks, &samples_mv[start, 0], <int>count)
                start += count
                if not rows_wanted(chain):
                    run_tick(chain)
                    written += copy_beats(&chain.detector, &rows[written, 0])
                    quality += chain.quality.overall
                    ticks += 1
            run_out(chain)
            written += copy_beats(&chain.detector, &rows[written, 0])
        self._ended = True
        return beats[:written], quality / max(ticks, 1)

    def found(self):
        cdef Found *beat = self.chain.detector.found
        return [
            (
                beat[index].r_t,
                beat[index].rr_ms if beat[index].rr_ms == beat[index].rr_ms else None,
                beat[index].good_leads,
                beat[index].confidence,
            )
            for index in range(self.chain.detector.found_count)
        ]

    def relearn(self):
        start_learning(&self.chain.detector)
        self.chain.watching_since_s = larger(self.chain.watching_since_s, self.now_s)

    def use_classic(self):
        if self.chain.detector.weights:
            self.chain.detector.weights = NULL
            start_levels(&self.chain.detector, self.now_s)

    def keep_log(self, float[:, ::1] log not None, double refuse_from_s=0, double refuse_to_s=0):
        if log.shape[1] * sizeof(float) != sizeof(Example) or not log.shape[0]:
            raise ValueError(f"the log needs rows of {sizeof(Example) // sizeof(float)} columns")
        self._log = log
        self.chain.detector.refuse_from_s, self.chain.detector.refuse_to_s = refuse_from_s, refuse_to_s
        self.chain.detector.log, self.chain.detector.log_room, self.chain.detector.log_rows = &log[0, 0], len(log), 0

    def unusable_leads(self, double start_s, double stop_s):
        cdef Chain *chain = &self.chain
        cdef int64_t start = <int64_t>floor(start_s * self.rate_hz + 0.5), stop = <int64_t>(stop_s * self.rate_hz + 0.5)
        cdef int lead, leads = chain.electrodes.dead
        if start < max(chain.first_sample, chain.intake.tick_start - chain.masks.wrap) or stop > chain.end_sample:
            return (1 << chain.intake.leads) - 1
        for lead in range(chain.intake.leads):
            if max(chain.intake.last_invalid[lead], chain.intake.last_clipped[lead]) >= start:
                leads |= marked_leads(chain.masks.invalid, chain.masks.wrap, start, stop)
                return leads | marked_leads(chain.masks.clipped, chain.masks.wrap, start, stop)
        return leads

    def read(self, ring, int64_t start, int64_t stop):
        cdef int64_t length = len(ring), first = start & (length - 1), count = max(stop - start, 0)
        if first + count <= length:
            return ring[first:first + count].copy()
        # numpy wraps an index by repeated subtraction, so it must never be given one that grows with the uptime.
        return ring.take(np.arange(first, first + count), axis=0, mode="wrap")

    @property
    def log_rows(self):
        return self.chain.detector.log_rows

    @property
    def tick(self):
        return self.chain.tick

    @property
    def now_s(self):
        return self.chain.end_sample / self.rate_hz if self._ended else <double>self.chain.tick / TICK_HZ

    @property
    def fed_s(self):
        return self.now_s if self._ended else (self.chain.intake.tick_start + self.chain.intake.rows) / self.rate_hz

    @property
    def first_sample(self):
        return self.chain.first_sample

    @property
    def end_sample(self):
        return self.chain.end_sample

    @property
    def analysis_end(self):
        return self.chain.analysis_end

    @property
    def off_leads(self):
        return off_leads(&self.chain)

    @property
    def constant_leads(self):
        return self.chain.electrodes.constant

    @property
    def disturbed_leads(self):
        return disturbed_leads(&self.chain.electrodes, self.chain.intake.leads, self.now_s)

    @property
    def last_spike_s(self):
        return self.chain.masks.last_spike / self.rate_hz

    @property
    def classic(self):
        return not self.chain.detector.weights

    @property
    def clipping_leads(self):
        return clipping_now(&self.chain)

    @property
    def noisy_leads(self):
        return self.chain.quality.noisy

    @property
    def good_leads(self):
        return ((1 << self.chain.intake.leads) - 1) & ~(off_leads(&self.chain) | self.chain.quality.noisy)

    @property
    def quality(self):
        return self.chain.quality.overall

    @property
    def learning(self):
        return self.chain.detector.learning

    @property
    def watching_since_s(self):
        return self.chain.watching_since_s

    @property
    def mains_hz(self):
        return self.chain.mains.tones[self.chain.mains.chosen].nominal_hz if self.chain.mains.chosen >= 0 else 0.0


cdef int copy_beats(const Detector *detector, double *rows) noexcept nogil:
    cdef int index
    for index in range(detector.found_count):
        rows[0], rows[1] = detector.found[index].r_t, detector.found[index].rr_ms
        rows[2], rows[3] = detector.found[index].confidence, detector.found[index].usual
        rows += BEAT_COLUMNS
    return detector.found_count
