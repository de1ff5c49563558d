"""Learns the shapes of a patient's beats, describes each new beat against them, and judges the description."""

cimport cython

from libc.math cimport expf
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from common.layer cimport dense_layer
from common.numbers cimport clamp_float
from templates.bank cimport (
    CLEAN_SCATTER, ESTABLISHED_BEATS, MAX_TEMPLATES, PRESENCE_MEMORY_BEATS, SHAPE_MEMORY_BEATS, TACHYCARDIA_RR_S,
    TIMING_MEMORY_BEATS, WIDE_MS, Bank, Comparison, Template, choose_usual, clear, free_slot, give_credit, nearest,
    note_timing,
)
from templates.beat_features cimport BeatFeatures, describe_beat, describe_next_beat
from templates.lead_features cimport LeadFeatures, describe_leads, log_distance, log_ratio, p_likeness
from templates.p_wave cimport find_p_wave
from templates.shape cimport (
    MAX_LEADS, WINDOW_BEFORE, WINDOW_POINTS, Match, Shape, Window, align, blend, centre, corner_distance, cut, measure,
)
from templates.timing cimport RECENT_BEATS, Timing, add_interval, follow, note_regularity

cdef float SCATTER_MEMORY_BEATS = 6
# The weight of a lead that the detector found unreadable, against one that it did not.
cdef float UNREADABLE_TRUST = 0.25
# A beat this near the usual shape counts as having it, even if it fits another template better.
cdef float USUAL_DISTANCE = 0.08
# A lead that was off is back in its old place if it shows a known shape within this distance.
cdef float SAME_PLACE_DISTANCE = 0.12
# Moving an electrode changes a beat's shape, but does not make it this much wider.
cdef float SAME_BEAT_WIDER_MS = 30
# One steep edge can make a broad QRS measure narrow, so a blunt one is broad too: one of a sine wave under 7 Hz or so.
cdef float BROAD_BLUNTNESS = 1.0
# Beyond what the filters make of a plain pulse of 120 ms, as a test generator gives: they widen it and undershoot.
cdef float VERY_WIDE_MS = 145
cdef float OPPOSED_ST = -0.18
# Fusion beats begin at about this distance from the usual corners, and ventricular ones lie further.
cdef float SAME_CORNERS_DISTANCE = 0.1
cdef float PLAIN_LOG_ODDS = 5

cdef int LEAD_FEATURE_COUNT = sizeof(LeadFeatures) // sizeof(float)
cdef int BEAT_FEATURE_COUNT = sizeof(BeatFeatures) // sizeof(float)


def _places(fields, prefix):
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _places(value, f"{prefix}{name}.")
        else:
            yield value, prefix + name


cdef tuple feature_names():
    """From the structs themselves: each field is set to its place, and read back by name."""
    cdef LeadFeatures lead
    cdef BeatFeatures beat
    cdef int i
    for i in range(LEAD_FEATURE_COUNT):
        (<float*>&lead)[i] = i
    for i in range(BEAT_FEATURE_COUNT):
        (<float*>&beat)[i] = i
    return tuple(tuple(name for _, name in sorted(named)) for named in (_places(lead, "lead."), _places(beat, "")))


LEAD_FEATURES, BEAT_FEATURES = feature_names()


@cython.final
cdef class Description:
    cdef LeadFeatures leads[MAX_LEADS]
    cdef BeatFeatures whole
    cdef int lead_count
    cdef Timing timing
    cdef readonly int64_t r
    cdef readonly float width_ms, paced_share, ventricular_share
    cdef readonly bint usual, native, proven
    cdef readonly int streak, usual_slot
    cdef int slot

    def __init__(self):
        raise TypeError("a description comes from TemplateBank.observe")

    @property
    def ventricular_form(self):
        cdef float bluntness = 0, discordance = 0, width_ms = 100 * self.whole.own.width
        cdef int lead
        for lead in range(self.lead_count):
            bluntness += self.leads[lead].own_bluntness / self.lead_count
            discordance += self.leads[lead].own_st_discordance / self.lead_count
        cdef bint broad = width_ms >= WIDE_MS or bluntness > BROAD_BLUNTNESS
        return width_ms >= VERY_WIDE_MS or (broad and discordance < OPPOSED_ST)

    def note_silence(self, float seconds):
        describe_next_beat(&self.whole.next, &self.timing, seconds, NULL)

    def features(self):
        return (
            (<char*>self.leads)[:self.lead_count * sizeof(LeadFeatures)],
            (<char*>&self.whole)[:sizeof(BeatFeatures)],
        )


@cython.final
cdef class TemplateBank:
    cdef const float[:, :] ring
    cdef Bank bank
    cdef Window window
    cdef Comparison seen
    cdef Shape previous
    cdef int returned_leads

    def __init__(self, const float[:, :] ring not None):
        if not 1 <= ring.shape[1] <= MAX_LEADS or ring.shape[0] == 0 or ring.shape[0] & (ring.shape[0] - 1):
            raise ValueError(f"the ring must have 1 to {MAX_LEADS} leads and a length that is a power of two")
        self.ring = ring
        self.forget_all()

    def forget_all(self):
        self.reset()

    def check_leads(self, int leads):
        self.returned_leads |= leads

    def note_label(self, Description beat not None, bint ventricular):
        cdef Template* template = &self.bank.templates[beat.slot]
        follow(&template.ventricular, ventricular + 1e-4, clamp_float(template.count, 1, TIMING_MEMORY_BEATS))

    def prove_usual(self):
        if self.bank.usual >= 0:
            self.bank.templates[self.bank.usual].proven = True

    @property
    def beats(self):
        return int(self.bank.beats)

    def observe(
        self, int64_t r, int64_t end, float rr_s, int leads, int good_leads, float confidence, bint paced,
        Description before
    ):
        leads &= (1 << self.ring.shape[1]) - 1
        if leads == 0:
            raise ValueError("a beat needs at least one lead")
        cdef Description beat = Description.__new__(Description)
        cdef bint follows = before is not None and rr_s > 0
        with nogil:
            self.seen.timed, self.seen.confidence, self.seen.good_leads = rr_s > 0, confidence, good_leads
            self.load(r, end, leads, good_leads)
            if self.returned_leads & leads and not self.is_wider_than_usual():
                self.forget_moved_leads(self.returned_leads & leads)
            self.compare()
            self.count_beat(rr_s, paced)
            self.find_p_waves()
            beat.lead_count = describe_leads(&self.bank, &self.window, &self.seen, beat.leads)
            describe_beat(&beat.whole, &self.bank, &self.seen)
            if follows:
                describe_next_beat(&before.whole.next, &before.timing, rr_s, &self.seen)
            beat.r, beat.slot, beat.timing = r, self.seen.slot, self.bank.timing
            beat.usual = self.seen.slot == self.bank.usual or self.seen.usual.distance < USUAL_DISTANCE
            beat.usual_slot, beat.proven = self.bank.usual, self.bank.templates[self.bank.usual].proven
            beat.native = self.is_native()
            beat.streak = <int>self.bank.streak
            beat.paced_share = self.bank.templates[self.seen.slot].paced
            beat.ventricular_share = self.bank.templates[self.seen.slot].ventricular
            beat.width_ms = self.seen.shape.width_ms
            self.learn()
        return beat

    cdef bint is_native(self) noexcept nogil:
        """Flutter waves under a narrow QRS give it another shape, but leave its corners."""
        cdef const Template* usual = &self.bank.templates[self.bank.usual]
        if self.bank.streak <= 1 or not (usual.proven or usual.slowest_rr_s > TACHYCARDIA_RR_S):
            return False
        if self.seen.slot == self.bank.usual:
            return True
        return usual.shape.width_ms < WIDE_MS and corner_distance(&self.window, &usual.shape) < SAME_CORNERS_DISTANCE

    cdef void reset(self) noexcept nogil:
        clear(&self.bank)
        memset(&self.previous, 0, sizeof(Shape))

    cdef void load(self, int64_t r, int64_t end, int leads, int good_leads) noexcept nogil:
        """Copies the ring round the beat. The newest sample stands in for those that have not come yet."""
        cdef Window* window = &self.window
        cdef int64_t mask = self.ring.shape[0] - 1, first = r - WINDOW_BEFORE
        cdef int lead, i
        window.used_count = 0
        for lead in range(self.ring.shape[1]):
            if (leads >> lead) & 1:
                window.used[window.used_count] = lead
                window.used_count += 1
                for i in range(2 * WINDOW_POINTS):
                    window.phases[lead][i & 1][i >> 1] = self.ring[min(first + i, end - 1) & mask, lead]
                window.trust[lead] = (1 if (good_leads >> lead) & 1 else UNREADABLE_TRUST) / (
                    CLEAN_SCATTER + self.bank.scatter[lead]
                )
        centre(window)

    cdef bint is_wider_than_usual(self) noexcept nogil:
        """Such a beat cannot tell where the electrodes are: a ventricular rhythm may have begun while they were off."""
        cdef Shape shape
        cdef int n
        if self.bank.usual < 0 or self.bank.templates[self.bank.usual].presence < ESTABLISHED_BEATS:
            return False
        for n in range(self.window.used_count):
            cut(&self.window, self.window.used[n], 0, shape.leads[self.window.used[n]].wave)
        measure(&self.window, &shape)
        return shape.width_ms > self.bank.templates[self.bank.usual].shape.width_ms + SAME_BEAT_WIDER_MS

    cdef void forget_moved_leads(self, int leads) noexcept nogil:
        """Electrodes that were off may have been put back elsewhere. If not, VT is still known for what it is."""
        cdef Match match
        cdef float total, weights
        cdef int lead, slot
        self.returned_leads &= ~leads
        memset(&match, 0, sizeof(match))
        for slot in range(MAX_TEMPLATES):
            if self.bank.templates[slot].presence < ESTABLISHED_BEATS:
                continue
            if align(&self.window, &self.bank.templates[slot].shape, &match):
                total = weights = 0
                for lead in range(MAX_LEADS):
                    if (leads >> lead) & 1:
                        total += match.by_lead[lead] * self.bank.templates[slot].shape.leads[lead].energy
                        weights += self.bank.templates[slot].shape.leads[lead].energy
                if total < SAME_PLACE_DISTANCE * weights:
                    return
        for lead in range(MAX_LEADS):
            if (leads >> lead) & 1:
                self.previous.leads[lead].count = 0
                self.bank.scatter[lead] = self.bank.usual_scatter[lead] = CLEAN_SCATTER
                for slot in range(MAX_TEMPLATES):
                    self.bank.templates[slot].shape.leads[lead].count = 0

    cdef void compare(self) noexcept nogil:
        """Finds the beat's template, if it has one, and cuts its shape in line with that."""
        cdef Bank* bank = &self.bank
        cdef Comparison* seen = &self.seen
        cdef int n, lead
        seen.previous_distance, seen.previous_width_ms = seen.usual.distance, seen.shape.width_ms
        if bank.usual >= 0 and not align(&self.window, &bank.templates[bank.usual].shape, &seen.usual):
            self.reset()  # none of the leads in which the usual shape was learnt is left
        seen.slot = -1
        if bank.usual >= 0:
            seen.own = seen.usual
            seen.slot = nearest(bank, &self.window, &seen.own, &seen.nearest)
        for lead in range(MAX_LEADS):
            seen.shape.leads[lead].count = 0
        for n in range(self.window.used_count):
            lead = self.window.used[n]
            cut(&self.window, lead, seen.own.shift if seen.slot >= 0 else 0, seen.shape.leads[lead].wave)
            seen.shape.leads[lead].count = 1
        measure(&self.window, &seen.shape)
        if bank.usual < 0:
            align(&self.window, &seen.shape, &seen.own)
            seen.usual = seen.own
            seen.nearest.punctual, seen.nearest.early = seen.own.distance, 1
            seen.previous_distance, seen.previous_width_ms = 0, seen.shape.width_ms
        if not align(&self.window, &self.previous, &seen.previous):
            seen.previous = seen.own

    cdef void count_beat(self, float rr_s, bint paced) noexcept nogil:
        """Counts the beat to its template, a new one if need be, which may thereby become the usual one."""
        cdef Bank* bank = &self.bank
        cdef Comparison* seen = &self.seen
        cdef int usual = bank.usual
        bank.beats = min(bank.beats + 1, PRESENCE_MEMORY_BEATS)
        follow(&bank.novelty, 1 if seen.slot < 0 <= usual else 1e-4, RECENT_BEATS)
        if seen.slot < 0:
            seen.slot = free_slot(bank)
            bank.templates[seen.slot].shape = seen.shape
            bank.templates[seen.slot].scatter = seen.own.distance
            if usual < 0:
                bank.usual = usual = seen.slot
        if seen.timed:
            add_interval(&bank.timing, rr_s)
        bank.streak = min(bank.streak + 1, PRESENCE_MEMORY_BEATS) if seen.slot == bank.last else 1
        note_timing(bank, seen.slot, seen.timed, paced)
        give_credit(bank, seen.slot, seen.timed)
        choose_usual(bank, seen.slot)
        if bank.usual != usual and not align(&self.window, &bank.templates[bank.usual].shape, &seen.usual):
            bank.usual = usual
        cdef Template* own = &bank.templates[seen.slot]
        follow(&own.usual_distance, log_distance(seen.usual.distance), min(own.count, RECENT_BEATS))

    cdef void find_p_waves(self) noexcept nogil:
        cdef Comparison* seen = &self.seen
        cdef Template* own = &self.bank.templates[seen.slot]
        cdef const Shape* usual = &self.bank.templates[self.bank.usual].shape
        seen.previous_p_wave_match = seen.p_wave.likeness if self.bank.beats > 1 else 0
        find_p_wave(&self.window, &seen.shape, usual, &seen.p_wave)
        if seen.slot == self.bank.usual or own.count == 1:
            seen.own_p_wave = seen.p_wave
        else:
            find_p_wave(&self.window, &own.shape, usual, &seen.own_p_wave)
        if self.bank.beats > 1:
            follow(&own.p_wave_match, seen.p_wave.likeness, min(own.count, SHAPE_MEMORY_BEATS))

    cdef void learn(self) noexcept nogil:
        """Only now, so that the beat was described against what was known without it."""
        cdef Bank* bank = &self.bank
        cdef Comparison* seen = &self.seen
        cdef Template* own = &bank.templates[seen.slot]
        cdef float likeness = 0, weights = 1e-9, memory = min(own.count - 1, TIMING_MEMORY_BEATS)
        cdef int n, lead
        for n in range(self.window.used_count):
            lead = self.window.used[n]
            if bank.beats == 1 or own.shape.leads[lead].count == 0:
                continue
            # In logarithms, so that one strange beat does not make a lead noisy.
            bank.scatter[lead] *= expf(log_ratio(seen.own.by_lead[lead], bank.scatter[lead]) / SCATTER_MEMORY_BEATS)
            if seen.slot == bank.usual:
                follow(&bank.usual_scatter[lead], seen.usual.by_lead[lead], min(own.count, SHAPE_MEMORY_BEATS))
            likeness += self.window.trust[lead] * p_likeness(&seen.shape.leads[lead], &own.shape.leads[lead])
            weights += self.window.trust[lead]
        if own.count > 1:
            follow(&own.p_likeness, likeness / weights, memory)
            follow(&own.scatter, seen.own.distance, memory)
            blend(&self.window, &seen.shape, &own.shape, SHAPE_MEMORY_BEATS)
        bank.usual_streak = min(bank.usual_streak + 1, RECENT_BEATS) if seen.slot == bank.usual and seen.timed else 0
        note_regularity(&bank.timing, bank.usual_streak, bank.beats)
        bank.last = seen.slot
        self.previous = seen.shape


cdef enum:
    CLASS_COUNT = 5
    MAX_UNITS = 160


cdef inline const float* dense(
    const float* weights, const float* inputs, int input_count, float* outputs, int output_count, bint rectify
) noexcept nogil:
    """Returns where the next layer's weights begin."""
    dense_layer(weights, inputs, input_count, outputs, output_count, rectify)
    return weights + (input_count + 1) * output_count


cdef class BeatNetwork:
    """The mean of a few networks. In each, all leads pass the same two layers and are pooled by learnt weights.

    Most beats are so plain that the first network's verdict is enough.
    """

    cdef const float[:, ::1] members
    cdef int lead_units, pooled_units, beat_units, last_units

    def __init__(self, const float[:, ::1] members, int lead_units, int pooled_units, int beat_units, int last_units):
        widest = max(lead_units, pooled_units + BEAT_FEATURE_COUNT, beat_units, last_units)
        if min(lead_units, pooled_units, beat_units, last_units) < 1 or widest > MAX_UNITS:
            raise ValueError(f"a layer must have 1 to {MAX_UNITS} units")
        expected = (
            (LEAD_FEATURE_COUNT + 1) * lead_units
            + (lead_units + 1) * (pooled_units + 1)
            + (pooled_units + BEAT_FEATURE_COUNT + 1) * beat_units
            + (beat_units + 1) * last_units
            + (last_units + 1) * CLASS_COUNT
        )
        if members.shape[0] == 0 or members.shape[1] != expected:
            raise ValueError("the weights do not fit the features: train the beat network again")
        self.members = members
        self.lead_units, self.pooled_units = lead_units, pooled_units
        self.beat_units, self.last_units = beat_units, last_units

    def judge(self, Description beat not None):
        cdef float mean[CLASS_COUNT]
        cdef float total = 0, top
        cdef int i, asked = 0
        with nogil:
            memset(mean, 0, sizeof(mean))
            while asked < self.members.shape[0]:
                self.add_scores(&self.members[asked, 0], beat.leads, beat.lead_count, &beat.whole, mean)
                asked += 1
                if asked == 1 and mean[0] > PLAIN_LOG_ODDS + max(mean[1], mean[2], mean[3], mean[4]):
                    break
            top = max(mean[0], mean[1], mean[2], mean[3], mean[4])
            for i in range(CLASS_COUNT):
                mean[i] = expf((mean[i] - top) / asked)
                total += mean[i]
        return mean[0] / total, mean[1] / total, mean[2] / total, mean[3] / total, mean[4] / total

    cdef void add_scores(
        self, const float* weights, const LeadFeatures* leads, int lead_count, const BeatFeatures* whole, float* scores
    ) noexcept nogil:
        cdef float hidden[MAX_UNITS]
        cdef float encoded[MAX_UNITS]
        cdef float joined[MAX_UNITS]
        cdef const float* rest = weights
        cdef int pooled = self.pooled_units, lead, i
        cdef float attention, total = 0
        memset(joined, 0, sizeof(joined))
        for lead in range(lead_count):
            rest = dense(weights, <float*>&leads[lead], LEAD_FEATURE_COUNT, hidden, self.lead_units, True)
            rest = dense(rest, hidden, self.lead_units, encoded, pooled + 1, False)
            attention = expf(clamp_float(encoded[pooled], -30, 30))
            total += attention
            for i in range(pooled):
                joined[i] += attention * encoded[i]
        for i in range(pooled):
            joined[i] /= total
        memcpy(&joined[pooled], whole, sizeof(BeatFeatures))
        rest = dense(rest, joined, pooled + BEAT_FEATURE_COUNT, hidden, self.beat_units, True)
        rest = dense(rest, hidden, self.beat_units, joined, self.last_units, True)
        dense(rest, joined, self.last_units, encoded, CLASS_COUNT, False)
        for i in range(CLASS_COUNT):
            scores[i] += encoded[i]
