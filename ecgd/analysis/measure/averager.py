"""Chooses the clean beats of the usual shape and takes their median."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.median import COLUMNS, MAX_BEATS, MAX_CANDIDATES, R_ROW, ROWS, BeatStack
from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.messages.measurements import Reason
from ecgd.source import LIMB_LEADS, STANDARD_LEADS

MIN_BEATS = 8
MIN_FINAL_BEATS = 3
KEPT_BEATS = 64  # ten seconds at 300 bpm
MAX_AGE_S = 30.0  # the rings hold little more
STALE_S = 7.0  # longer than a cycle at 10 bpm, the slowest rate measured
BEAT_SPAN_S = (-0.2, 0.25)  # a lead that is off or clipped in this part of a beat is out of all of it
QRS_REACH_S = 0.1  # a beat at the edge of a recording counts if this much is there on either side of R
HIGH_PASS_HZ = 0.05

# Distances between QRS complexes run from 0 to 1. Noise raises them all, so the limit follows the middling one.
SAME_SHAPE = 0.05
SAME_SHAPE_IN_NOISE = 0.25
OUTLIER_RATIO = 3.0
CLEAN_SCATTER_MV = 0.03  # no beat this close to the median is an outlier
SCATTER_ROWS = (R_ROW - round(220 / STEP_MS), R_ROW + round(400 / STEP_MS))
NOISE_PER_SCATTER = 1.6  # the SD of a median of n values is about this many mean deviations over the root of n
MAX_NOISE_MV = 0.05  # half of the smallest ST shift that matters
DEAD_LEAD_MV = 0.02
QRS_ROWS = slice(R_ROW - round(60 / STEP_MS), R_ROW + round(60 / STEP_MS), 4)
SHORT_CYCLE_QUANTILE = 0.3  # a neighbour that comes this early in fewer of the beats does not show in their median
PREMATURE = 0.8  # of a neighbouring cycle
IRREGULAR = 0.06  # the middling change from one cycle to the next, as a share of the cycle


class Aligned(NamedTuple):
    beat: Beat
    time_s: float
    leads: int
    """Those that are intact in this beat."""


@dataclass(frozen=True, slots=True)
class Average:
    """A median beat before its waves are found."""

    samples_mv: NDArray[np.float32]
    """ROWS by COLUMNS, with R at R_ROW and an arbitrary zero."""
    times_s: tuple[float, ...]
    noise_mv: list[float]
    """By column: what is left of the noise."""
    unusable_leads: dict[str, Reason]
    before_ms: float
    after_ms: float
    """From R to the R of the nearest neighbours that show in the median."""
    cycle_ms: float
    irregular: bool
    paced: bool
    usable_columns: list[int]
    consistency: Callable[[int, int], list[float]]
    """By column: how alike the beats are over those rows. It holds until the next average is taken."""


class Averager:
    def __init__(self, stream: Stream) -> None:
        self.beats: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self.usual: deque[Beat] = deque(maxlen=MAX_CANDIDATES)
        """The newest beats that may be the patient's own. Their shapes decide among them."""
        self.stack = BeatStack(stream.measurement, stream.invalid, stream.clipped, stream.rate_hz)
        """Holds the beats of the last average."""
        self._stream = stream
        self._all_leads = (1 << len(stream.leads)) - 1
        self._chest_columns = [k for k, lead in enumerate(stream.leads) if lead in STANDARD_LEADS[len(LIMB_LEADS) :]]

    def add(self, beat: Beat) -> None:
        # In a lasting tachycardia, beats of the usual shape may all be labelled ectopic, though none is early.
        steady = beat.dominant and bool(self.beats) and not _is_premature(beat, self.beats[-1])
        if beat.good_leads and (beat.label in "NP" or steady):
            self.usual.append(beat)
        self.beats.append(beat)
        if self.usual and self.usual[0].r_t < self.beats[0].r_t:
            self.usual.popleft()

    def average(self, final: bool) -> Average | Reason:
        stream = self._stream
        least = MIN_FINAL_BEATS if final else MIN_BEATS
        if stream.off_leads == self._all_leads and not final:
            return "lead_off"
        if not self.beats or stream.now_s - self.beats[-1].r_t > STALE_S:
            return "no_beats"
        chosen = self._choose_at_end() if final else self._choose()
        if len(chosen) < least or (stream.now_s - chosen[-1].time_s > STALE_S and not final):
            return self._why_too_few()

        before_ms, after_ms, cycle_ms = self._neighbours_ms(chosen)
        samples_mv = np.empty((ROWS, COLUMNS), np.float32)
        by_beat_mv, by_lead_mv = self._take_median(chosen, samples_mv, cycle_ms)
        limit_mv = max(CLEAN_SCATTER_MV, OUTLIER_RATIO * median(by_beat_mv))
        if max(by_beat_mv) > limit_mv:
            chosen = [entry for entry, scatter_mv in zip(chosen, by_beat_mv, strict=True) if scatter_mv <= limit_mv]
            if len(chosen) < least:
                return "noisy"
            _, by_lead_mv = self._take_median(chosen, samples_mv, cycle_ms)

        noise_mv = [NOISE_PER_SCATTER * len(chosen) ** -0.5 * scatter_mv for scatter_mv in by_lead_mv]
        unusable = self._unusable_leads(chosen, noise_mv, least, 0 if final else stream.off_leads)
        for lead in self._dead_leads(samples_mv):
            unusable.setdefault(lead, "lead_off")
        if len(unusable) == len(stream.leads):
            return next(iter(unusable.values()))
        times_s = tuple(time_s for _, time_s, _ in chosen)
        paced = 2 * sum(beat.label == "P" for beat, _, _ in chosen) > len(chosen)
        usable = [k for k, lead in enumerate(stream.leads) if lead not in unusable]
        cycles_ms = [beat.rr_ms for beat in self.beats if beat.rr_ms and beat.r_t >= times_s[0]]
        changes_ms = [abs(late - early) for early, late in pairwise(cycles_ms)]
        irregular = bool(changes_ms) and median(changes_ms) > IRREGULAR * cycle_ms
        return Average(
            samples_mv,
            times_s,
            noise_mv,
            unusable,
            before_ms,
            after_ms,
            cycle_ms,
            irregular,
            paced,
            usable,
            self.stack.consistency,
        )

    def _choose(self) -> list[Aligned]:
        """Older beats are looked at only if some of the newest are unlike the rest."""
        usual = list(self.usual)
        chosen = self._alike(usual[-MAX_BEATS:])
        return chosen if len(chosen) == min(MAX_BEATS, len(usual)) else self._alike(usual)

    def _choose_at_end(self) -> list[Aligned]:
        """A short recording can end before the labeller has learnt the usual shape, so shape and timing decide too."""
        chosen = self._choose()
        if len(chosen) >= MIN_BEATS:
            return chosen
        early = {id(beat) for beat, later in pairwise(self.beats) if _is_premature(beat, later)}
        timely = [beat for beat in self.beats if id(beat) not in early]
        chosen = self._alike([beat for beat in self.beats if beat.label not in "SV"])
        if len(chosen) < MIN_FINAL_BEATS or 2 * sum(id(each.beat) in early for each in chosen) > len(chosen):
            chosen = self._alike(timely)
        return chosen if len(chosen) >= MIN_FINAL_BEATS else self._alike(list(self.beats))

    def _readable(self, candidates: list[Beat]) -> list[tuple[Beat, int]]:
        """Those that are in the rings, each with its intact leads."""
        stream = self._stream
        first_s, last_s = (stream.first_sample + 1) / stream.rate_hz, (stream.end_sample - 1) / stream.rate_hz
        oldest_s, newest_s = max(stream.now_s - MAX_AGE_S, first_s + QRS_REACH_S), last_s - QRS_REACH_S
        beats = [beat for beat in candidates[-MAX_CANDIDATES:] if oldest_s < beat.r_t < newest_s]

        def intact(first: Beat, last: Beat) -> int:
            span_s = max(first_s, first.r_t + BEAT_SPAN_S[0]), min(last_s, last.r_t + BEAT_SPAN_S[1])
            return self._all_leads & ~stream.unusable_leads(*span_s)

        if beats and intact(beats[0], beats[-1]) == self._all_leads:
            return [(beat, self._all_leads) for beat in beats]
        return [(beat, leads) for beat in beats if (leads := intact(beat, beat))]

    def _alike(self, candidates: list[Beat]) -> list[Aligned]:
        """The newest readable ones of the commonest shape."""
        readable = self._readable(candidates)
        if not readable:
            return []
        times_s, distances = self.stack.align(
            [beat.r_t for beat, _ in readable], [leads & beat.good_leads or leads for beat, leads in readable]
        )
        limit = min(SAME_SHAPE_IN_NOISE, max(SAME_SHAPE, OUTLIER_RATIO * sorted(distances)[len(distances) // 3]))
        alike = [i for i, distance in enumerate(distances) if distance <= limit][-MAX_BEATS:]
        if not alike:
            return []
        # The R of the median beat is where the detector put that of most beats.
        bias_s = sorted(times_s[i] - readable[i][0].r_t for i in alike)[len(alike) // 2]
        return [Aligned(readable[i][0], times_s[i] - bias_s, readable[i][1]) for i in alike]

    def _take_median(
        self, chosen: list[Aligned], out_mv: NDArray[np.float32], cycle_ms: float
    ) -> tuple[list[float], list[float]]:
        stream = self._stream
        times_s, leads = [time_s for _, time_s, _ in chosen], [leads for _, _, leads in chosen]
        self.stack.load(times_s, leads, stream.first_sample, stream.end_sample)
        self.stack.median(out_mv, cycle_ms, HIGH_PASS_HZ)
        return self.stack.scatter(*SCATTER_ROWS)

    def _neighbours_ms(self, chosen: list[Aligned]) -> tuple[float, float, float]:
        """The short cycles before and after the chosen beats, and the mean cycle."""
        all_s = [beat.r_t for beat in self.beats]
        places = [bisect_left(all_s, each.beat.r_t) for each in chosen]
        before_s = sorted([all_s[i] - all_s[i - 1] for i in places if i > 0])
        after_s = sorted([all_s[i + 1] - all_s[i] for i in places if i + 1 < len(all_s)])
        return (
            1000 * before_s[int(SHORT_CYCLE_QUANTILE * len(before_s))],
            1000 * after_s[int(SHORT_CYCLE_QUANTILE * len(after_s))],
            500 * (before_s[len(before_s) // 2] + after_s[len(after_s) // 2]),
        )

    def _dead_leads(self, samples_mv: NDArray[np.float32]) -> list[str]:
        """Chest leads with no trace of the QRS. A limb lead can be flat for being at right angles to the heart."""
        heights_mv = np.ptp(samples_mv[QRS_ROWS], axis=0).tolist()
        return [self._stream.leads[k] for k in self._chest_columns if heights_mv[k] < DEAD_LEAD_MV]

    def _unusable_leads(
        self, chosen: list[Aligned], noise_mv: list[float], least: int, off_leads: int
    ) -> dict[str, Reason]:
        stream = self._stream
        spoilt = [leads for _, _, leads in chosen if leads != self._all_leads]
        unusable: dict[str, Reason] = {}
        for k, lead in enumerate(stream.leads):
            if off_leads >> k & 1:
                unusable[lead] = "lead_off"
            elif spoilt and len(chosen) - sum(not leads >> k & 1 for leads in spoilt) < least:
                unusable[lead] = "clipped" if self._clipped_since(chosen[0].time_s) >> k & 1 else "lead_off"
            elif noise_mv[k] > MAX_NOISE_MV:
                unusable[lead] = "noisy"
        return unusable

    def _clipped_since(self, start_s: float) -> int:
        stream = self._stream
        start = max(stream.first_sample, int((start_s + BEAT_SPAN_S[0]) * stream.rate_hz))
        return int(np.bitwise_or.reduce(stream.read(stream.clipped, start, stream.end_sample)))

    def _why_too_few(self) -> Reason:
        if self._stream.clipping_leads | self._stream.off_leads == self._all_leads and self._stream.clipping_leads:
            return "clipped"
        return "noisy" if self._stream.noisy_leads and not self._stream.good_leads else "too_few_beats"


def _is_premature(beat: Beat, neighbour: Beat) -> bool:
    return beat.rr_ms is not None and neighbour.rr_ms is not None and beat.rr_ms < PREMATURE * neighbour.rr_ms
