"""Chooses the clean beats of the usual shape and takes their median."""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.median import KEPT_BEATS, MAX_BEATS, MAX_CANDIDATES, BeatStack
from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.messages.measurements import Reason
from ecgd.source import LIMB_LEADS, STANDARD_LEADS

MIN_BEATS = 8
MIN_FINAL_BEATS = 3
STALE_S = 7.0  # longer than a cycle at 10 bpm, the slowest rate measured
BEAT_START_S = 0.2  # before R
# A median hardly moves until this many of its beats are new, so it is kept until then, but for no longer than this.
RENEWING_BEATS = 4
KEPT_S = 3.0
PREMATURE = 0.8  # of a neighbouring cycle
ALL_KEPT = (1 << KEPT_BEATS) - 1


class Average(NamedTuple):
    """A median beat before its waves are found. It holds until the next one is taken."""

    samples_mv: NDArray[np.float32]
    """By lead and row, with R at R_ROW and an arbitrary zero."""
    times_s: tuple[float, ...]
    noise_mv: list[float]
    """By lead: what is left of the noise."""
    usable_leads: int
    unusable_leads: dict[str, Reason]
    before_ms: float
    after_ms: float
    """From R to the R of the nearest neighbours that show in the median."""
    cycle_ms: float
    irregular: bool
    paced: bool
    consistency: Callable[[int, int], list[float]]
    """By lead: how alike the beats are over those rows."""


class Averager:
    """A set of beats has a bit for each, the lowest for the newest."""

    def __init__(self, stream: Stream) -> None:
        self.beats: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self.usual = 0
        """The beats that may be the patient's own. Their shapes decide among them."""
        self.stack = BeatStack(stream.measurement, stream.invalid, stream.clipped, stream.rate_hz)
        self._stream = stream
        self._average: Average | None = None
        self._terms: tuple[int, tuple[float, ...]] = (0, ())
        self._taken_s, self._new_beats = 0.0, 0
        self._all_leads = (1 << len(stream.leads)) - 1
        chest_leads = STANDARD_LEADS[len(LIMB_LEADS) :]
        self._chest_leads = sum(1 << k for k, lead in enumerate(stream.leads) if lead in chest_leads)

    def add(self, beat: Beat) -> None:
        # In a lasting tachycardia, beats of the usual shape may all be labelled ectopic, though none is early.
        usual = beat.label in "NP" or (beat.dominant and bool(self.beats) and not _is_premature(beat, self.beats[-1]))
        self.usual = (self.usual << 1 & ALL_KEPT) | (usual and beat.good_leads != 0)
        self.beats.append(beat)
        self._new_beats += 1
        self.stack.add(beat.r_t, beat.rr_ms or 0.0, beat.good_leads, beat.label == "P")

    def average(self, final: bool, high_pass_hz: tuple[float, ...]) -> Average | Reason:
        """`high_pass_hz` are the corners of the first-order filters to undo. A kept median is the same object."""
        stream, stack = self._stream, self.stack
        least, off_leads = (MIN_FINAL_BEATS, 0) if final else (MIN_BEATS, stream.off_leads)
        if off_leads == self._all_leads:
            return "lead_off"
        if not self.beats or stream.now_s - self.beats[-1].r_t > STALE_S:
            return "no_beats"
        last, terms = self._average, (off_leads, high_pass_hz)
        kept = self._new_beats < RENEWING_BEATS and stream.now_s - self._taken_s < KEPT_S and terms == self._terms
        if last and kept and not final and stream.now_s - last.times_s[-1] <= STALE_S:
            return last
        self._average, self._terms, self._taken_s, self._new_beats = None, terms, stream.now_s, 0
        if (self._choose_at_end() if final else self._choose_usual()) < least:
            return self._why_too_few()
        count, times_s = stack.take(least, high_pass_hz), stack.times_s
        if count < least:
            return "noisy"
        if stream.now_s - times_s[-1] > STALE_S and not final:
            return self._why_too_few()
        # A limb lead can be flat for being at right angles to the heart.
        dead_leads = stack.flat_leads & self._chest_leads
        unusable = off_leads | stack.scarce_leads | stack.noisy_leads | dead_leads
        reasons = self._why_unusable(unusable, off_leads, times_s[0]) if unusable else {}
        if unusable == self._all_leads:
            return next(iter(reasons.values()))
        self._average = Average(
            stack.samples_mv,
            times_s,
            stack.noise_mv,
            self._all_leads & ~unusable,
            reasons,
            stack.before_ms,
            stack.after_ms,
            stack.cycle_ms,
            stack.irregular,
            stack.paced,
            stack.consistency,
        )
        return self._average

    def _choose(self, candidates: int, most: int = MAX_CANDIDATES) -> int:
        return self.stack.choose(candidates, most, self._stream.first_sample, self._stream.end_sample)

    def _choose_usual(self) -> int:
        """Older beats are looked at only if some of the newest are unlike the rest."""
        count = self._choose(self.usual, MAX_BEATS)
        return self._choose(self.usual) if count < MAX_BEATS < self.usual.bit_count() else count

    def _choose_at_end(self) -> int:
        """A short recording can end before the labeller has learnt the usual shape, so shape and timing decide too."""
        if (count := self._choose_usual()) >= MIN_BEATS:
            return count
        early = _as_set(_is_premature(beat, later) for beat, later in pairwise(self.beats)) << 1
        count = self._choose(_as_set(beat.label not in "SV" for beat in self.beats))
        if count < MIN_FINAL_BEATS or 2 * (self.stack.chosen & early).bit_count() > count:
            count = self._choose(ALL_KEPT & ~early)
        return count if count >= MIN_FINAL_BEATS else self._choose(ALL_KEPT)

    def _why_unusable(self, unusable: int, off_leads: int, first_beat_s: float) -> dict[str, Reason]:
        stream, scarce = self._stream, self.stack.scarce_leads & ~off_leads
        clipped, noisy = 0, self.stack.noisy_leads & ~(off_leads | scarce)
        if scarce:
            start = max(stream.first_sample, int((first_beat_s - BEAT_START_S) * stream.rate_hz))
            clipped = scarce & int(np.bitwise_or.reduce(stream.read(stream.clipped, start, stream.end_sample)))
        return {
            lead: "clipped" if clipped >> k & 1 else "noisy" if noisy >> k & 1 else "lead_off"
            for k, lead in enumerate(stream.leads)
            if unusable >> k & 1
        }

    def _why_too_few(self) -> Reason:
        if self._stream.clipping_leads | self._stream.off_leads == self._all_leads and self._stream.clipping_leads:
            return "clipped"
        return "noisy" if self._stream.noisy_leads and not self._stream.good_leads else "too_few_beats"


def _as_set(oldest_first: Iterable[bool]) -> int:
    return sum(1 << age for age, member in enumerate(reversed(list(oldest_first))) if member)


def _is_premature(beat: Beat, neighbour: Beat) -> bool:
    return beat.rr_ms is not None and neighbour.rr_ms is not None and beat.rr_ms < PREMATURE * neighbour.rr_ms
