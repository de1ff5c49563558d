"""A seeded synthetic patient whose beats, labels and wave bounds are exactly known.

    ecg = simulate(Segment(20, bpm=80, pattern="NNV"), Segment(10, "vf"), rate_hz=250, leads=("II", "V1"))
    ecg.samples_mv, ecg.source, ecg.beats

The axes are atan2 of the net areas of aVF and I. The ST segment is level for the first 30 % of the time from the J
point to the end of the T wave, which covers J + 60 ms up to about 100 bpm.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import merge
from itertools import cycle
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from ecgd.simulator.background import Background
from ecgd.simulator.heart import Cycle, Heart, TrueBeat
from ecgd.simulator.segment import INDEPENDENT_LEADS, Segment
from ecgd.simulator.shapes import Wave
from ecgd.source import STANDARD_LEADS, Samples, Source

__all__ = ["INDEPENDENT_LEADS", "Patient", "Segment", "Simulation", "TrueBeat", "lead_weights", "simulate"]

CHUNK_SAMPLES = 1024
LONGEST_P_TO_R_S = 1.0
_FROM_I_AND_II = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}


def lead_weights(lead: str) -> NDArray[np.float64]:
    """A standard lead as a sum of I, II and V1 to V6."""
    if lead not in STANDARD_LEADS:
        raise ValueError(f"the synthetic patient has no lead {lead}: use {', '.join(STANDARD_LEADS)}")
    if lead in _FROM_I_AND_II:
        return np.pad(_FROM_I_AND_II[lead], (0, len(INDEPENDENT_LEADS) - 2))
    return np.array([float(lead == name) for name in INDEPENDENT_LEADS])


class Patient:
    """Plays the segments in turn, for ever and in bounded memory. The samples do not depend on how they are read."""

    def __init__(
        self, *segments: Segment, rate_hz: float = 500.0, leads: Sequence[str] = INDEPENDENT_LEADS, seed: int = 0
    ) -> None:
        self.source = Source(rate_hz, tuple(leads))
        self.beats: list[TrueBeat] = []
        """The beats whose R peak lies in the samples of the last `read`."""
        self._segments = segments or (Segment(),)
        self._weights = np.column_stack([lead_weights(lead) for lead in leads])
        self._heart = Heart(rate_hz, np.random.default_rng([seed, 0]))
        self._background = Background(np.random.default_rng([seed, 1]))
        self._cycles = self._all_cycles()
        self._scheduled_t = 0.0
        self._waves: list[Wave] = []
        self._coming_beats: deque[TrueBeat] = deque()
        self._timeline = self._timed_segments()
        self._segment, self._segment_start_t = next(self._timeline)
        self._rendered = 0
        self._unread = np.empty((0, len(leads)))

    def read(self, count: int) -> Samples:
        chunks = math.ceil((count - len(self._unread)) / CHUNK_SAMPLES)
        if chunks > 0:
            self._unread = np.concatenate([self._unread, *(self._render_chunk() for _ in range(chunks))])
        samples_mv, self._unread = self._unread[:count], self._unread[count:]
        now_t = (self._rendered - len(self._unread)) / self.source.rate_hz
        self.beats = []
        while self._coming_beats and self._coming_beats[0].r_t < now_t:
            self.beats.append(self._coming_beats.popleft())
        return samples_mv

    def _timed_segments(self) -> Iterator[tuple[Segment, float]]:
        start_t = 0.0
        for segment in cycle(self._segments):
            yield segment, start_t
            start_t += segment.seconds

    def _all_cycles(self) -> Iterator[Cycle]:
        for segment, start_t in self._timed_segments():
            cycles, dissociated = self._heart.cycles(segment, start_t), self._heart.dissociated(segment, start_t)
            yield from merge(cycles, dissociated, key=attrgetter("t"))
            # Time must move on through a segment with no beats.
            yield Cycle(start_t + segment.seconds, [], None)

    def _render_chunk(self) -> Samples:
        t = (self._rendered + np.arange(CHUNK_SAMPLES)) / self.source.rate_hz
        self._rendered += CHUNK_SAMPLES
        independent_mv = self._render_beats(t)
        off = np.zeros((CHUNK_SAMPLES, len(self.source.leads)), dtype=bool)
        first = 0
        while True:
            end = int(np.searchsorted(t, self._segment_start_t + self._segment.seconds))
            independent_mv[first:end] += self._background.at(t[first:end], self._segment, self._segment_start_t)
            off[first:end] = [_is_off(lead, self._segment.off) for lead in self.source.leads]
            if end == CHUNK_SAMPLES:
                return np.where(off, np.nan, independent_mv @ self._weights)
            first = end
            self._segment, self._segment_start_t = next(self._timeline)

    def _render_beats(self, t: NDArray[np.float64]) -> Samples:
        while self._scheduled_t < t[-1] + LONGEST_P_TO_R_S:
            self._scheduled_t, waves, beat = next(self._cycles)
            self._waves += waves
            if beat:
                self._coming_beats.append(beat)
        samples_mv = np.zeros((len(t), len(INDEPENDENT_LEADS)))
        for wave in self._waves:
            first, end = np.searchsorted(t, (wave.start_t, wave.end_t))
            if first < end:
                samples_mv[first:end] += wave.at(t[first:end])
        self._waves = [wave for wave in self._waves if wave.end_t > t[-1]]
        return samples_mv


def _is_off(lead: str, off: tuple[str, ...]) -> bool:
    return lead in off or (lead in _FROM_I_AND_II and ("I" in off or "II" in off))


@dataclass(frozen=True, slots=True)
class Simulation:
    samples_mv: Samples
    source: Source
    beats: list[TrueBeat]

    @property
    def r_t(self) -> NDArray[np.float64]:
        return np.array([beat.r_t for beat in self.beats])

    @property
    def labels(self) -> str:
        return "".join(beat.label for beat in self.beats)

    def lead(self, name: str) -> NDArray[np.float64]:
        return self.samples_mv[:, self.source.leads.index(name)]


def simulate(
    *segments: Segment, rate_hz: float = 500.0, leads: Sequence[str] = INDEPENDENT_LEADS, seed: int = 0
) -> Simulation:
    """The segments, once through."""
    # Stillness follows, so that no P wave of a second round reaches back into the first.
    patient = Patient(*segments, Segment(rhythm="asystole"), rate_hz=rate_hz, leads=leads, seed=seed)
    samples_mv = patient.read(round(sum(segment.seconds for segment in segments) * rate_hz))
    return Simulation(samples_mv, patient.source, patient.beats)
