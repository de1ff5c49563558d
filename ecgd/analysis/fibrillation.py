"""Judges from the waveform alone whether the last 4 s hold fibrillation or a ventricular run."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgd import models
from ecgd._core.fibrillation import RATE_HZ, WINDOW, Network, survey
from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream

INPUTS = (f"calmest_lead[{WINDOW} at {RATE_HZ} Hz]", f"median_lead[{WINDOW} at {RATE_HZ} Hz]")
STEP = ANALYSIS_RATE_HZ // RATE_HZ
WINDOW_S = WINDOW / RATE_HZ

RULED_OUT = -8.0
"""The log odds where there is nothing to ask the network about."""
# Below this, some lead has sharp complexes on a quiet baseline throughout, as in no sustained ventricular rhythm.
CALM_ACTIVITY = 0.33
RESTLESS_ACTIVITY = 0.5
# Log odds above which the waveform is watched closely.
SUSPECT = -3.0
# Waves smaller than this count as asystole.
STILL_MV = 0.1
STILL_S = 3
# So do those under this size in most seconds, unless these log odds say that they are fine fibrillation.
FINE_MV = 0.2
FINE_FIBRILLATION_ODDS = -1.0
# Broadband noise bends about as much as it slopes, and a wave of 12 Hz 0.6 times as much. Where both leads have this
# much of it, the waveform cannot be read. Nor can it where both have stayed at the rail for half of the window.
HISS_BEND_SHARE = 0.7
HISS_BEND_MV = 0.04
RAILED_S = WINDOW_S / 2
UNREADABLE_ODDS = -2.0
"""The highest log odds of such a waveform."""
FILLING_S = 3.8
# Just under a whole number of ticks, so that rounding cannot add one.
SLOW_LOOK_S = 0.999
QUICK_LOOK_S = 0.499

SHORTEST_PERIOD_S = 0.18
LONGEST_PERIOD_S = 1.0
PERIODIC_CORRELATION = 0.4
# A wave repeats after two periods too, so the first peak that is nearly the highest counts.
NEARLY_HIGHEST = 0.8

HALF_COMPLEX_S = 0.12
# A complex differs from one that it resembles by at most this share of their energy.
MOST_DIFFERENCE = 0.2


@cache
def model_weights() -> NDArray[np.float32]:
    return models.load("fibrillation", INPUTS)["weights"]


class WaveformJudge:
    """`fibrillation` and `run` are log odds, as of `looked_s`."""

    def __init__(self, stream: Stream) -> None:
        self.fibrillation = self.run = RULED_OUT
        self.looked_s = self.due_s = stream.now_s
        self._stream = stream
        self._every_lead = (1 << len(stream.leads)) - 1
        self._leads = [0, 0]
        self._network = Network(model_weights())
        self.restart()

    def restart(self) -> None:
        """The signal begins now. Against the emptiness before it, any fast rhythm would look like a run."""
        self._filled_s = self._stream.now_s + FILLING_S

    def look(self, *, insist: bool) -> None:
        """A calm waveform is not worth the network's time, unless the beats give a reason to `insist`."""
        stream = self._stream
        self.fibrillation = self.run = RULED_OUT
        # Noisy leads count too: fibrillation is noise to whatever expects beats.
        leads = self._every_lead & ~stream.off_leads
        leads = leads & ~stream.clipping_leads or leads
        if leads and stream.now_s >= self._filled_s:
            ring, end = stream.analysis, stream.analysis_end
            first, second, activity = survey(ring, end, STEP, leads)
            self._leads = [first, second]
            if insist or activity > CALM_ACTIVITY:
                self.fibrillation, self.run = self._network.judge(ring, end, STEP, first, second)
                if max(self.fibrillation, self.run) > SUSPECT and self._is_still():
                    self.fibrillation = self.run = RULED_OUT
                elif max(self.fibrillation, self.run) > UNREADABLE_ODDS and (self._is_railed() or self._is_hiss()):
                    self.fibrillation = min(self.fibrillation, UNREADABLE_ODDS)
                    self.run = min(self.run, UNREADABLE_ODDS)
        self.looked_s = stream.now_s
        self.due_s = stream.now_s + (QUICK_LOOK_S if max(self.fibrillation, self.run) > SUSPECT else SLOW_LOOK_S)
        if stream.now_s < self._filled_s:
            self.due_s = min(self.due_s, self._filled_s)

    def _is_still(self) -> bool:
        stream = self._stream
        wave = stream.read(stream.analysis, stream.analysis_end - STILL_S * ANALYSIS_RATE_HZ, stream.analysis_end)
        seconds = wave.T[self._leads].reshape(len(self._leads), STILL_S, -1)
        heights_mv = sorted((seconds.max(axis=2) - seconds.min(axis=2)).max(axis=0).tolist())
        fine = heights_mv[STILL_S // 2] < FINE_MV
        return bool(heights_mv[-1] < STILL_MV or (fine and self.fibrillation < FINE_FIBRILLATION_ODDS))

    def _is_railed(self) -> bool:
        """Waves that are merely too tall leave the rail in each cycle."""
        stream, leads = self._stream, 1 << self._leads[0] | 1 << self._leads[1]
        if leads & ~stream.clipping_leads:
            return False
        clipped = stream.read(stream.clipped, stream.end_sample - round(RAILED_S * stream.rate_hz), stream.end_sample)
        return bool((clipped & leads == leads).all())

    def _is_hiss(self) -> bool:
        """By medians, which pacing spikes and QRS complexes leave alone."""
        stream = self._stream
        wave = stream.read(stream.analysis, stream.analysis_end - STILL_S * ANALYSIS_RATE_HZ, stream.analysis_end)
        slopes = np.diff(wave[::STEP, self._leads], axis=0)
        slope_mv, bend_mv = (np.sort(abs(x), axis=0)[len(x) // 2] for x in (slopes, np.diff(slopes, axis=0)))
        return bool((bend_mv > np.maximum(HISS_BEND_SHARE * slope_mv, HISS_BEND_MV)).all())

    def skip(self) -> None:
        """In place of a look, while the beats leave no room for doubt."""
        self.fibrillation = self.run = RULED_OUT
        self.looked_s = self._stream.now_s
        self.due_s = self.looked_s + SLOW_LOOK_S

    def overrule(self) -> None:
        """The last look saw artefact."""
        self.fibrillation = self.run = RULED_OUT
        self.due_s = min(self.due_s, self.looked_s + QUICK_LOOK_S)

    def never_rests(self) -> bool:
        """Whether the last 2 s show no quiet baseline in the leads that were judged."""
        stream = self._stream
        wave = stream.read(stream.analysis, stream.analysis_end - 2 * ANALYSIS_RATE_HZ, stream.analysis_end)
        slopes = np.diff(wave[::STEP, self._leads], axis=0)
        return bool((np.square(abs(slopes).mean(axis=0)) > RESTLESS_ACTIVITY * np.square(slopes).mean(axis=0)).all())

    def height_mv(self, last_s: float) -> float:
        """Peak to peak, in the taller of the leads that were judged."""
        stream = self._stream
        wave = stream.read(stream.analysis, stream.analysis_end - round(last_s * ANALYSIS_RATE_HZ), stream.analysis_end)
        return max(float(wave[:, lead].max() - wave[:, lead].min()) for lead in self._leads)

    def period_s(self, start_s: float, stop_s: float) -> float | None:
        """The time after which the waveform of that span repeats itself, if it does."""
        stream = self._stream
        stop = min(round(stop_s * ANALYSIS_RATE_HZ), stream.analysis_end)
        wave = stream.read(stream.analysis, max(round(start_s * ANALYSIS_RATE_HZ), 0), stop)[::STEP, self._leads]
        # The change over 64 ms keeps broad complexes and drops the wander of the baseline.
        wave = wave[8:] - wave[:-8]
        lags = np.arange(round(SHORTEST_PERIOD_S * RATE_HZ), min(round(LONGEST_PERIOD_S * RATE_HZ), len(wave) // 2))
        if len(lags) < 3 or not wave.any():
            return None
        sums = np.sum([np.correlate(lead, lead, "full")[len(wave) - 1 :] for lead in wave.T], axis=0)
        likeness = sums[lags] / sums[0] * len(wave) / (len(wave) - lags)
        middle = likeness[1:-1]
        high = middle >= max(PERIODIC_CORRELATION, NEARLY_HIGHEST * middle.max())
        peaks = np.flatnonzero(high & (middle >= likeness[:-2]) & (middle >= likeness[2:]))
        return float(lags[peaks[0] + 1] / RATE_HZ) if len(peaks) else None

    def look_alikes_s(self, r_t: float, start_s: float, stop_s: float) -> list[float]:
        """The times in that span of the complexes that resemble the one at `r_t`, which is among them."""
        stream, half = self._stream, round(HALF_COMPLEX_S * RATE_HZ)
        start = round((min(start_s, r_t) - HALF_COMPLEX_S) * RATE_HZ) - 1
        stop = min(round((stop_s + HALF_COMPLEX_S) * ANALYSIS_RATE_HZ), stream.analysis_end)
        wave = stream.read(stream.analysis, start * STEP, stop)[::STEP, self._leads]
        own = round(r_t * RATE_HZ) - start - half
        if own + 2 * half > len(wave):
            return [r_t]
        views = sliding_window_view(wave, 2 * half, axis=0)
        views = (views - views.mean(axis=2, keepdims=True)).reshape(len(views), -1)
        energies = np.square(views).sum(axis=1) + 1e-9
        differences = 1 - 2 * (views @ views[own]) / (energies + energies[own])
        found: list[int] = []
        for index in sorted(np.flatnonzero(differences < MOST_DIFFERENCE).tolist(), key=differences.__getitem__):
            if all(abs(index - other) > SHORTEST_PERIOD_S * RATE_HZ for other in found):
                found.append(index)
        return sorted(r_t + (index - own) / RATE_HZ for index in found)
