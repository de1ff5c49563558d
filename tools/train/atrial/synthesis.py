"""Takes recorded sinus rhythm apart into P wave, QRS, T wave and noise, and puts it together in other rhythms.

The databases hold little flutter, block, or rhythm without P waves. And with the same patient in every rhythm, the
network cannot tell the rhythm by the patient.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import sawtooth

from ecgd._core.atrial import RATE_HZ
from ecgd.analysis.beat import Beat
from ecgd.source import Samples
from tools.train.atrial.examples import Activity, Strip

Times = NDArray[np.float64]

LENGTH_S = 24.0
MOST_BEATS = 120
SHORTEST_RR_S = 0.72
"""At a faster rate the P wave cannot be cut free of the T wave."""
BEFORE_R_S, P_SPAN_S = 0.4, 0.24
FLAT_SHARE = 0.07
VENTRICULAR_ECTOPY_SHARE = 0.2
SMALLEST_P_MV = 0.04


class Patient(NamedTuple):
    leads: tuple[str, ...]
    p_wave: Samples
    """It runs up to the onset of the QRS."""
    qrs: Samples
    t_wave: Samples
    rr_s: float
    noise: Samples


def rows(seconds: float) -> int:
    return round(seconds * RATE_HZ)


def _levelled(wave: Samples) -> Samples:
    return wave - np.linspace(wave[0], wave[-1], len(wave))


def _stretched(wave: Samples, ratio: float) -> Samples:
    places = np.linspace(0, len(wave) - 1, max(round(len(wave) * ratio), 2))
    return np.column_stack([np.interp(places, np.arange(len(wave)), lead) for lead in wave.T])


def _add(trace: Samples, wave: Samples, start: int) -> None:
    if 0 <= start < len(trace):
        trace[start : start + len(wave)] += wave[: len(trace) - start]


def dissect(strip: Strip, beats: Sequence[Beat]) -> Patient | None:
    """None unless the rhythm is slow and all beats are alike, with a plain P wave."""
    beats = [beat for beat in beats if beat.r_t < LENGTH_S]
    peaks = np.array([rows(beat.r_t) for beat in beats])
    if len(peaks) < 6 or any(beat.label not in "NQ" for beat in beats) or np.diff(peaks).min() < rows(SHORTEST_RR_S):
        return None
    rr_s, r_row = float(np.median(np.diff(peaks))) / RATE_HZ, rows(BEFORE_R_S)
    after = rows(min(0.48 * rr_s**0.5, rr_s - 0.3))
    trace = strip.samples_mv[: peaks[-1]]
    peaks = peaks[(peaks >= r_row) & (peaks + after < len(trace))]
    usual = np.median([_levelled(trace[peak - r_row : peak + after]) for peak in peaks], axis=0)
    steepness = np.linalg.norm(np.gradient(gaussian_filter1d(usual, 1, axis=0), axis=0), axis=1)
    flat = np.convolve(steepness < FLAT_SHARE * steepness.max(), np.ones(5), "same") == 5
    onset = next((row for row in range(r_row - rows(0.02), r_row - rows(0.13), -1) if flat[row]), None)
    j_point = next((row for row in range(r_row + rows(0.03), r_row + rows(0.16)) if flat[row]), None)
    if onset is None or j_point is None:
        return None
    smooth = gaussian_filter1d(usual, 1.5, axis=0)
    p_wave = _levelled(smooth[onset - rows(P_SPAN_S) : onset - 1])
    if not SMALLEST_P_MV < np.ptp(p_wave, axis=0).max() < 0.4:
        return None
    ventricular = _levelled(np.vstack([usual[onset - 1 : j_point], smooth[j_point:]]))
    noise = trace - trace.mean(axis=0)
    for peak in peaks:
        _add(noise, -np.vstack([p_wave, ventricular]), peak - r_row + onset - rows(P_SPAN_S))
        under_qrs = noise[peak - r_row + onset - 2 : peak - r_row + j_point + 2]
        under_qrs -= _levelled(under_qrs)
    split = j_point - onset + 1
    return Patient(strip.leads, p_wave, ventricular[:split], ventricular[split:], rr_s, noise[peaks[0] : peaks[-1]])


class Heart:
    """One synthetic strip in the making. Each rhythm draws the atria, and gives the onsets of the QRS complexes."""

    def __init__(self, patient: Patient, random: Generator) -> None:
        self._patient, self._random = patient, random
        self._trace = np.zeros((rows(LENGTH_S), len(patient.leads)))
        self._p_wave = patient.p_wave * random.uniform(0.8, 1.6)
        self._delay_s = random.uniform(0, 0.13) if random.random() < 0.2 else 0.0
        self._size = 1.0
        self._jitter_s = random.uniform(0, 0.008)

    def strip(self, activity: Activity, rhythm: Callable[["Heart"], Times]) -> Strip:
        patient, random = self._patient, self._random
        onsets_s = rhythm(self)
        rr_s = float(np.median(np.diff(onsets_s)))
        qrs, blocked = _stretched(patient.qrs, self._size * random.uniform(0.85, 1.1)), random.random() < 0.25
        qrs = _stretched(qrs, random.uniform(1.1, 1.8)) if blocked and rr_s > 0.36 else qrs
        # In bundle branch block a second peak may rival the first, so that R is placed now on one and now on the other.
        rival = _stretched(qrs, 0.7) * random.uniform(-1, 1) * (blocked and random.random() < 0.5)
        t_wave = _stretched(patient.t_wave, (min(rr_s, 1.4) / patient.rr_s) ** 0.5 * random.uniform(0.8, 1.15))
        fading = np.linspace(0, 1, len(t_wave))[:, None]
        beat = np.vstack([qrs, t_wave * (1 + (random.uniform(0.3, 1.5) - 1) * np.minimum(4 * fading, 1))])
        sway = 1 + random.uniform(0, 0.12) * np.sin(1.6 * onsets_s)
        ventricular = self._ventricular_beats(len(onsets_s)) & (rr_s > 0.55)
        coupling_s, ectopic = min(rr_s * random.uniform(0.5, 0.75), 0.65), self._ventricular_shape()
        for index, (onset_s, gain) in enumerate(zip(onsets_s, sway, strict=True)):
            if index and ventricular[index]:
                # It takes the place of the conducted beat, and the atria go on undisturbed.
                _add(self._trace, ectopic, rows(min(onsets_s[index - 1] + coupling_s, onset_s)))
            else:
                _add(self._trace, gain * beat, rows(onset_s))
                _add(self._trace, random.normal(1, 0.15) * rival, rows(onset_s) + len(qrs) // 2)
        noise = np.pad(patient.noise, ((0, len(self._trace)), (0, 0)), "reflect")[: len(self._trace)]
        noise = random.choice([0.05, 0.5, 1, 1, 1.6]) * noise
        if random.random() < 0.3:
            noise += random.normal(size=noise.shape) * self._lead_gains() * self._log_uniform(0.005, 0.06)
        return Strip(self._trace + noise, patient.leads, [(0.0, activity)])

    def _ventricular_beats(self, count: int) -> NDArray[np.bool_]:
        if self._random.random() > VENTRICULAR_ECTOPY_SHARE:
            return np.zeros(count, bool)
        period = self._random.integers(2, 7)
        return np.arange(count) % period == 1 if self._random.random() < 0.5 else self._random.random(count) < 0.15

    def _ventricular_shape(self) -> Samples:
        """A broad complex, and an opposite T wave."""
        random, leads = self._random, len(self._patient.leads)
        heights_mv = random.uniform(0.8, 2, leads) * random.choice([-1, 1], leads) * np.ptp(self._patient.qrs, axis=0)
        wave = np.r_[np.hanning(rows(random.uniform(0.12, 0.17))), -random.uniform(0.2, 0.4) * np.hanning(rows(0.27))]
        return np.outer(wave, heights_mv)

    def _log_uniform(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._random.random())

    def _times(self, intervals_s: Times) -> Times:
        times_s = self._random.uniform(0.3, 0.8) + np.cumsum([0, *intervals_s])
        return times_s[times_s < LENGTH_S]

    def _steady(self, rr_s: float, sway: float = 0.02) -> Times:
        sway *= self._random.choice([0.1, 1, 1])
        breath = np.sin(np.arange(MOST_BEATS) * rr_s * self._random.uniform(0.6, 2.2))
        return rr_s * (1 + self._random.uniform(0, sway) * breath + self._random.normal(0, sway / 4, MOST_BEATS))

    def _scattered(self, rr_s: float) -> Times:
        return np.maximum(rr_s * self._random.lognormal(0, self._random.uniform(0.08, 0.3), MOST_BEATS), 0.27)

    def _lead_gains(self) -> NDArray[np.float64]:
        gains = self._random.uniform(0.15, 1, len(self._patient.leads))
        return gains / gains.max()

    def _p_waves(self, onsets_s: Times, rr_s: float, gains: float | NDArray[np.float64] = 1.0) -> Times:
        """A P wave before each of these onsets."""
        wave = _stretched(self._p_wave, self._size**0.5 * min(rr_s / 0.7, 1) ** self._random.uniform(0.2, 0.6)) * gains
        for onset_s in onsets_s:
            delay_s = self._delay_s * (rr_s > 0.6) + self._random.normal(0, self._jitter_s)
            _add(self._trace, self._random.normal(1, 0.1) * wave, rows(onset_s - delay_s) - len(wave))
        return onsets_s

    def sinus(self) -> Times:
        rr_s = self._log_uniform(0.55, 1.7) if self._random.random() < 0.55 else self._random.triangular(0.3, 0.55, 0.6)
        return self._p_waves(self._times(self._steady(rr_s)), rr_s)

    def infant(self) -> Times:
        self._size, rr_s = self._random.uniform(0.45, 0.8), self._log_uniform(0.3, 0.55)
        return self._p_waves(self._times(self._steady(rr_s)), rr_s)

    def shaken(self) -> Times:
        """Sinus rhythm under rhythmic movement, which unlike flutter is not in step with the beats."""
        random = self._random
        wander = gaussian_filter1d(random.normal(size=(2, len(self._trace), 1)), rows(0.4), axis=1)
        wander /= wander.std()
        phase = 2 * np.pi * np.cumsum(random.uniform(2, 7) * (1 + 0.05 * wander[0]), axis=0) / RATE_HZ
        swing = (np.sin(phase) + random.uniform(0, 0.5) * np.sin(2 * phase + random.uniform(0, 6))) * (
            1 + 0.2 * wander[1]
        )
        self._trace += swing * self._lead_gains() * self._log_uniform(0.05, 0.5)
        return self.sinus()

    def sinus_arrhythmia(self) -> Times:
        rr_s = self._log_uniform(0.6, 1.7)
        intervals_s = self._scattered(rr_s) if self._random.random() < 0.5 else self._steady(rr_s, 0.25)
        paused = self._random.random(MOST_BEATS) < self._random.choice([0, 0.15])
        return self._p_waves(self._times(intervals_s * (1 + paused * self._random.uniform(0.4, 1.4, MOST_BEATS))), rr_s)

    def atrial_ectopy(self) -> Times:
        """Early beats, alone or in runs, whose P waves have another shape."""
        random, rr_s = self._random, self._log_uniform(0.55, 1.7)
        begins, goes_on = min(random.uniform(0.1, 1.2), 1), random.choice([0, 0, 0.3, 0.6, 0.8])
        early = np.zeros(MOST_BEATS + 1, bool)
        for index in range(1, len(early)):
            early[index] = random.random() < (goes_on if early[index - 1] else begins)
        coupling_s = rr_s * random.uniform(0.4, 0.8) * random.lognormal(0, random.uniform(0.02, 0.15), MOST_BEATS)
        recovery = random.uniform(0, 0.35) + random.choice([0, 0, 0.6]) * random.random(MOST_BEATS)
        late_s = self._steady(rr_s, 0.08) * (1 + early[:-1] * recovery)
        onsets_s = self._times(np.where(early[1:], np.maximum(coupling_s, 0.33), late_s))
        early = early[: len(onsets_s)]
        self._p_waves(onsets_s[~early], rr_s)
        gains = random.uniform(-1, 1, len(self._patient.leads)) if random.random() < 0.7 else 1.0
        self._p_waves(onsets_s[early], float(np.median(coupling_s)), gains)
        return onsets_s

    def sick_sinus(self) -> Times:
        """Steady atrial runs between long pauses."""
        random, rr_s = self._random, self._log_uniform(0.4, 0.95)
        self._p_wave *= random.uniform(0.3, 1)
        paused = random.random(MOST_BEATS + 1) < random.uniform(0.1, 0.5)
        pause_s = rr_s * random.uniform(1.5, 2.8) * random.lognormal(0, random.uniform(0.02, 0.15), MOST_BEATS)
        running_s = rr_s * random.lognormal(0, random.uniform(0.01, 0.06), MOST_BEATS)
        onsets_s = self._times(np.where(paused[1:], np.minimum(pause_s, 2.9), running_s))
        paused = paused[: len(onsets_s)]
        self._p_waves(onsets_s[paused], 1.0)
        self._p_waves(onsets_s[~paused], rr_s, random.uniform(-0.8, 0.8, len(self._patient.leads)))
        return onsets_s

    def ectopy_with_faint_p_waves(self) -> Times:
        self._p_wave *= self._random.uniform(0.1, 0.5)
        return self.atrial_ectopy()

    def no_p_waves(self) -> Times:
        """A junctional rhythm or a re-entrant tachycardia, which may send a P wave backwards."""
        rr_s = self._log_uniform(0.25, 0.45) if self._random.random() < 0.5 else self._log_uniform(0.45, 1.8)
        onsets_s = self._times(self._steady(rr_s, 0.01 if rr_s < 0.45 else 0.02))
        self._size = self._random.choice([0.6, 1, 1, 1]) if rr_s < 0.3 else 1.0
        if self._random.random() < 0.4:
            self._delay_s = 0.0
            self._p_waves(onsets_s + self._random.uniform(0.17, 0.24), 0.4, -0.7)
        return onsets_s

    def fibrillation(self) -> Times:
        random, shape = self._random, self._trace.shape
        wander = gaussian_filter1d(random.normal(size=(2, *shape)), rows(0.15), axis=1)
        wander /= wander.std()
        phase = 2 * np.pi * np.cumsum(random.uniform(4.5, 8) + random.uniform(0.8, 1.6) * wander[0], axis=0) / RATE_HZ
        waves = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * (1 + 0.4 * wander[1])
        self._trace += waves * self._lead_gains() * self._log_uniform(0.003, 0.08)
        return self._times(self._scattered(self._log_uniform(0.36, 1.5)))

    def flutter(self) -> Times:
        random, cycle_s = self._random, self._random.uniform(0.175, 0.28)
        ratios = np.full(MOST_BEATS, random.choice([2, 2, 2, 3, 4, 4, 4, 5]))
        varying = random.random() < 0.35
        if varying:
            ratios = np.maximum(ratios + random.choice([-1, 0, 0, 1, 2], MOST_BEATS), 2)
        intervals_s = ratios * self._steady(cycle_s, 0.015)
        onsets_s = random.uniform(0.3, 0.8) + np.cumsum([0, *intervals_s])
        cycles = np.interp(np.arange(len(self._trace)) / RATE_HZ, onsets_s, np.cumsum([0, *ratios]))
        onsets_s = onsets_s[onsets_s < LENGTH_S]
        phase = 2 * np.pi * cycles[:, None] + random.uniform(0, 2 * np.pi, len(self._patient.leads))
        shift, decay = random.uniform(0, 2 * np.pi, len(self._patient.leads)), random.uniform(1, 2.5)
        waves = sum(np.sin(k * phase + (k - 1) * shift) / k**decay for k in range(1, 5))
        if random.random() < 0.4:
            waves = gaussian_filter1d(sawtooth(phase, random.uniform(0.1, 0.9)), random.uniform(1, 4), axis=0)
        self._trace += waves / np.ptp(waves, axis=0) * self._lead_gains() * self._log_uniform(0.07, 0.45)
        return onsets_s + random.normal(
            0, random.uniform(0.004, 0.03) if varying else random.uniform(0, 0.005), len(onsets_s)
        )

    def second_degree_block(self) -> Times:
        random, pp_s = self._random, self._random.uniform(0.55, 1.0)
        onsets_s = self._p_waves(self._times(self._steady(pp_s)), pp_s)
        group, longer_s = random.choice([2, 2, 3, 3, 4, 5]), random.choice([0, 1, 1]) * random.uniform(0.08, 0.22)
        place = (np.arange(len(onsets_s)) + random.integers(group)) % group
        return (onsets_s + longer_s * (1 - 0.5**place))[place < group - 1]

    def complete_block(self) -> Times:
        pp_s = self._random.uniform(0.5, 0.95)
        self._p_waves(self._times(self._steady(pp_s, 0.04)), pp_s)
        return self._times(self._steady(self._random.uniform(max(1.0, 1.4 * pp_s), 2.1), 0.01))


RHYTHMS = (
    (Activity.p_waves, Heart.sinus, 0.13),
    (Activity.p_waves, Heart.infant, 0.05),
    (Activity.p_waves | Activity.none, Heart.shaken, 0.04),
    (Activity.p_waves, Heart.sinus_arrhythmia, 0.06),
    (Activity.p_waves, Heart.atrial_ectopy, 0.1),
    (Activity.p_waves | Activity.none, Heart.ectopy_with_faint_p_waves, 0.03),
    (Activity.p_waves | Activity.none, Heart.sick_sinus, 0.05),
    (Activity.none, Heart.no_p_waves, 0.14),
    (Activity.fibrillation, Heart.fibrillation, 0.08),
    (Activity.flutter, Heart.flutter, 0.21),
    (Activity.block, Heart.second_degree_block, 0.07),
    (Activity.block, Heart.complete_block, 0.04),
)
"""Each with its share of the strips."""


def synthesise(patient: Patient, random: Generator) -> Strip:
    activity, rhythm, _ = RHYTHMS[random.choice(len(RHYTHMS), p=[share for *_, share in RHYTHMS])]
    return Heart(patient, random).strip(activity, rhythm)
