"""What the atria are doing: the evidence from the last beats, and the network that weighs it."""

import numpy as np

from libc.math cimport exp, llround
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from atrial.intervals cimport INTERVAL_FEATURES, describe_intervals
from atrial.network cimport (
    CHANNELS, CLASSES, GROUPS, LEAD_INPUTS, PROFILE_VALUES, RHYTHM_INPUTS, Weights, run_network
)
from atrial.p_waves cimport (
    GROUP_BEATS, GROUP_CHANNELS, P_WAVE_FEATURES, POINTS, R_POINT, Slopes, describe_p_wave, draw_profile, find_echo
)
from atrial.periodicity cimport Gaps, describe_periodicity, find_gaps
from atrial.window cimport POINT_ROWS, RING_HZ, WINDOW_BEATS, Lead, WindowBeat, slope_at
from common.order cimport insert_sorted

cdef enum:
    MOST_LEADS = 4
    WINDOW_ROWS = 60 * RING_HZ
    P_WAVE_ROWS = 18 * RING_HZ
    AFTER_R_ROWS = (POINTS - R_POINT + 2) * POINT_ROWS
    FEWEST_BEATS = 3
    RECENT_BEATS = 14
    PAUSE_BEATS = 5
    NEW_RHYTHM_BEATS = 8

cdef extern from *:
    const double STEADY_RATIO "1.08"
    const double ABRUPT_RATIO "1.4"
    # An interval ranks as shorter by this share for each second of its age, so in a steady rhythm the newest count.
    const double AGEING_PER_S "0.008"

RATE_HZ = RING_HZ
INTERVAL_INPUTS = (
    "median_step", "step_25th", "step_75th", "step_90th", "fewness", "step_at_lag_2", "least_cyclic_step", "median_rr",
    "rr_10th", "rr_30th", "rr_70th", "rr_90th", "serial_correlation", "alike_share", "near_share", "near_pair_share",
    "nearest_pair", "intervals_known", "unconducted_share",
)
_GROUPS = ("recent", "after_pauses")
_P_WAVE = (
    "likeness", "best_likeness", "best_unlikeness", "shared_size", "hump_size", "scatter", "prominence", "qrs_size",
    "qrs_unlikeness", "best_lead_time", "onset_to_r", "searched_time", "fewness", "echo",
)
PROFILE_INPUTS = tuple(f"{group}_{name}_34x16ms" for group in _GROUPS for name in ("slope", "scatter", "t_progress"))
LEAD_FEATURE_INPUTS = (
    *(f"{group}_p_{name}" for group in _GROUPS for name in _P_WAVE),
    "residue_size", "residue_smoothness", "flutter_cycle", "flutter_1", "flutter_2", "flutter_3", "flutter_trough",
    "pp_likeness", "pp_to_rr", "longest_to_mean_rr", "open_share",
)


cdef class Network:
    cdef Weights weights

    def __init__(self, const float[::1] weights):
        if <size_t>weights.shape[0] * sizeof(float) != sizeof(Weights):
            raise ValueError("the weights do not fit the atrial network")
        memcpy(&self.weights, &weights[0], sizeof(Weights))

    def judge(self, Evidence evidence not None):
        cdef float logits[CLASSES]
        cdef double odds[CLASSES]
        cdef double top, total = 0
        cdef int index
        run_network(&self.weights, evidence.rhythm, &evidence.lead_inputs[0][0], evidence.lead_count, logits)
        top = logits[0]
        for index in range(CLASSES):
            top = max(top, logits[index])
        for index in range(CLASSES):
            odds[index] = exp(logits[index] - top)
            total += odds[index]
        return [odds[index] / total for index in range(CLASSES)]


cdef class Evidence:
    cdef const float[:, ::1] ring
    cdef tuple lead_order
    cdef WindowBeat beats[WINDOW_BEATS]
    cdef int count
    cdef float rhythm[RHYTHM_INPUTS]
    cdef float lead_inputs[MOST_LEADS][LEAD_INPUTS]
    cdef readonly int lead_count, steps
    cdef readonly double step_share, large_step_share, rr_s, p_likeness

    def __init__(self, const float[:, ::1] ring not None, lead_order):
        self.lead_order = tuple(lead_order)
        if not ring.shape[0] or ring.shape[0] & (ring.shape[0] - 1):
            raise ValueError("a ring needs a length that is a power of two")
        if not all([0 <= lead < min(ring.shape[1], 31) for lead in self.lead_order]):
            raise ValueError("the ring lacks one of those leads")
        self.ring = ring

    def add(self, double r_t, double rr_s, bint conducted, int good_leads):
        cdef int64_t row = llround(r_t * RING_HZ)
        cdef bint follows_conducted = self.count and self.beats[self.count - 1].conducted
        if not 0 <= rr_s < 1e9 or not -1e12 < r_t < 1e12:
            raise ValueError("a beat needs a finite time and interval")
        while self.count == WINDOW_BEATS or (self.count and self.beats[0].row < row - WINDOW_ROWS):
            self.keep(self.count - 1)
        self.beats[self.count] = WindowBeat(row, rr_s, good_leads, conducted, follows_conducted)
        self.count += 1
        if not self.rate_has_jumped():
            return False
        self.keep(NEW_RHYTHM_BEATS)
        return True

    def clear(self):
        self.count = 0

    def describe(self, int64_t end_row):
        cdef Gaps gaps
        cdef Lead lead
        cdef int index, column, count = self.count
        self.lead_count, self.p_likeness = 0, 0
        memset(self.rhythm, 0, sizeof(self.rhythm))
        self.steps = describe_intervals(self.beats, count, self.rhythm)
        self.rhythm[<int>INTERVAL_FEATURES] = self.steps > 0
        for index in range(count):
            self.rhythm[INTERVAL_FEATURES + 1] += (not self.beats[index].conducted) / <double>count
        self.step_share, self.large_step_share = exp(self.rhythm[0]), exp(self.rhythm[2])
        self.rr_s = exp(self.rhythm[7])
        while count and self.beats[count - 1].row + AFTER_R_ROWS > end_row:
            count -= 1
        if count >= FEWEST_BEATS:
            find_gaps(&gaps, self.beats, count)
            for column in self.lead_order:
                lead = Lead(&self.ring[0, column], self.ring.shape[0] - 1, self.ring.shape[1])
                if self.lead_count < MOST_LEADS and self.describe_p_waves(&lead, column, count, end_row):
                    describe_periodicity(
                        &gaps, &lead, self.lead_inputs[self.lead_count] + PROFILE_VALUES + GROUPS * P_WAVE_FEATURES
                    )
                    self.lead_count += 1

    def inputs(self):
        leads = np.array(<float[:MOST_LEADS, :LEAD_INPUTS]>&self.lead_inputs[0][0])
        return np.array(<float[:RHYTHM_INPUTS]>self.rhythm), leads[: self.lead_count]

    cdef void keep(self, int newest) noexcept nogil:
        memmove(self.beats, self.beats + self.count - newest, newest * sizeof(WindowBeat))
        self.count = newest

    cdef bint rate_has_jumped(self) noexcept nogil:
        """Whether the newest beats are steady, and nearly all those before them far faster or slower."""
        cdef int index, unlike = 0, before = self.count - NEW_RHYTHM_BEATS
        cdef double rr_s, shortest_s = 1e9, longest_s = 0
        if before < NEW_RHYTHM_BEATS:
            return False
        for index in range(before, self.count):
            shortest_s, longest_s = min(shortest_s, self.beats[index].rr_s), max(longest_s, self.beats[index].rr_s)
        if not 0 < longest_s < STEADY_RATIO * shortest_s:
            return False
        for index in range(before - NEW_RHYTHM_BEATS, before):
            rr_s = self.beats[index].rr_s
            unlike += rr_s > ABRUPT_RATIO * longest_s or 0 < ABRUPT_RATIO * rr_s < shortest_s
        return unlike >= NEW_RHYTHM_BEATS - 1

    cdef bint describe_p_waves(self, const Lead *lead, int column, int count, int64_t end_row) noexcept nogil:
        """P waves are sought after the longer intervals, where no T wave is near and no beat is premature.

        The second group is the very longest of the whole window: between bursts of atrial tachycardia, only the few
        beats that end a pause have the sinus P wave.
        """
        cdef const WindowBeat *longest_first[WINDOW_BEATS]
        cdef const WindowBeat *beat
        cdef double ranks[WINDOW_BEATS]
        cdef int index, place, found = 0
        cdef float *out = self.lead_inputs[self.lead_count]
        cdef bint has_recent = False
        memset(longest_first, 0, sizeof(longest_first))
        for index in range(count - 1, -1, -1):
            beat = &self.beats[index]
            if beat.conducted and beat.rr_s and beat.good_leads >> column & 1 and beat.row > end_row - P_WAVE_ROWS:
                place = insert_sorted(ranks, found, beat.rr_s * (AGEING_PER_S * (end_row - beat.row) / RING_HZ - 1))
                memmove(longest_first + place + 1, longest_first + place, (found - place) * sizeof(beat))
                longest_first[place] = beat
                found += 1
            if not has_recent and (found == RECENT_BEATS or index == 0):
                if found < FEWEST_BEATS:
                    return False
                has_recent = True
                describe_group(lead, longest_first, max(found * GROUP_BEATS // RECENT_BEATS, min(found, 4)), 0, out)
        describe_group(lead, longest_first, min(found, <int>PAUSE_BEATS), 1, out)
        self.p_likeness = max(self.p_likeness, out[PROFILE_VALUES + 1])
        return True


cdef void describe_group(const Lead *lead, const WindowBeat **beats, int count, int group, float *out) noexcept nogil:
    cdef Slopes slopes[GROUP_BEATS]
    cdef float *profile = out + group * GROUP_CHANNELS
    cdef float *features = out + PROFILE_VALUES + group * P_WAVE_FEATURES
    cdef int beat, point
    cdef double rr_s = beats[count * 2 // 3].rr_s
    for beat in range(count):
        for point in range(POINTS):
            slopes[beat][point] = slope_at(lead, beats[beat].row + (point - R_POINT) * POINT_ROWS)
    draw_profile(slopes, count, rr_s, profile, CHANNELS)
    describe_p_wave(slopes, count, rr_s, features)
    features[P_WAVE_FEATURES - 1] = find_echo(profile, CHANNELS)
