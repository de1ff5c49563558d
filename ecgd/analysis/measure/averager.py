"""Chooses the clean beats of the usual shape and takes their median."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.median import MIN_BEATS, MIN_FINAL_BEATS, BeatStack
from ecgd._core.stream import Stream
from ecgd.messages.measurements import Reason
from ecgd.source import LIMB_LEADS, STANDARD_LEADS

STALE_S = 7.0  # longer than a cycle at 10 bpm, the slowest rate measured
BEAT_START_S = 0.2  # before R
# A median hardly moves until this many of its beats are new, so it is kept until then, but for no longer than this.
RENEWING_BEATS = 4
KEPT_S = 3.0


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
    def __init__(self, stream: Stream) -> None:
        self.stack = BeatStack(stream.measurement, stream.invalid, stream.clipped, stream.rate_hz)
        self.add = self.stack.add
        self._stream = stream
        self._average: Average | None = None
        self._terms: tuple[int, tuple[float, ...]] = (0, ())
        self._kept_until_s = 0.0
        self._all_leads = (1 << len(stream.leads)) - 1
        chest_leads = STANDARD_LEADS[len(LIMB_LEADS) :]
        self._chest_leads = sum(1 << k for k, lead in enumerate(stream.leads) if lead in chest_leads)

    def average(self, final: bool, high_pass_hz: tuple[float, ...]) -> Average | Reason:
        """`high_pass_hz` are the corners of the first-order filters to undo. A kept median is the same object."""
        stream, stack, now_s = self._stream, self.stack, self._stream.now_s
        least, off_leads = (MIN_FINAL_BEATS, 0) if final else (MIN_BEATS, stream.off_leads)
        kept = stack.new_beats < RENEWING_BEATS and now_s < self._kept_until_s and not final
        if self._average and kept and (off_leads, high_pass_hz) == self._terms:
            return self._average
        self._average, self._terms = None, (off_leads, high_pass_hz)
        if off_leads == self._all_leads:
            return "lead_off"
        if now_s - stack.newest_s > STALE_S:
            return "no_beats"
        if stack.choose(stream.first_sample, stream.end_sample, final) < least:
            return self._why_too_few()
        count, times_s = stack.take(least, high_pass_hz), stack.times_s
        if count < least:
            return "noisy"
        if now_s - times_s[-1] > STALE_S and not final:
            return self._why_too_few()
        # A limb lead can be flat for being at right angles to the heart.
        dead_leads = stack.flat_leads & self._chest_leads
        unusable = off_leads | stack.scarce_leads | stack.noisy_leads | dead_leads
        reasons = self._why_unusable(unusable, off_leads, times_s[0]) if unusable else {}
        if unusable == self._all_leads:
            return next(iter(reasons.values()))
        self._kept_until_s = min(now_s + KEPT_S, times_s[-1] + STALE_S)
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
