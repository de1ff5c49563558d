"""All that is not a beat: the waves of fibrillation and flutter, and artefact."""

import numpy as np
from numpy.typing import NDArray

from ecgd.simulator.segment import INDEPENDENT_LEADS, Segment
from ecgd.simulator.shapes import Table

F_WAVE_HZ = 6.2
ATRIAL_FLUTTER_HZ = 5.0
MOTION_BAND_HZ = (0.7, 16.0)
MOTION_TONES = 32
FADE_S = 0.1
_LEADS = len(INDEPENDENT_LEADS)
_USUAL_MV = {"af": 0.05, "atrial_flutter": 0.12, "vf": 0.55, "ventricular_flutter": 0.9}
# How I, II and V1 to V6 see three wavefronts.
_VENTRICULAR_VIEW = np.array(
    [
        [0.5, 1.0, -0.6, -0.5, 0.3, 0.8, 1.0, 0.8],
        [0.4, -0.3, 0.6, 0.8, 0.8, 0.4, -0.2, -0.3],
        [-0.3, 0.35, 0.3, 0.4, -0.4, -0.3, 0.3, 0.3],
    ]
)
_ATRIAL_VIEW = _VENTRICULAR_VIEW * [0.6, 1.0, 1.8, 1.0, 0.7, 0.5, 0.4, 0.4]
_HUM_VIEW = np.array([0.7, 1.0, 0.9, 0.8, 0.85, 0.75, 0.95, 0.65])


class Background:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._drift_hz = random.uniform(0.15, 0.9, (3, 4))
        self._drift_phase = random.uniform(0, 2 * np.pi, (3, 4))
        self._wander_phase = random.uniform(0, 2 * np.pi, (2, _LEADS))
        log_low, log_high = np.log(MOTION_BAND_HZ)
        self._motion_hz = np.exp(random.uniform(log_low, log_high, (_LEADS, MOTION_TONES)))
        self._motion_phase = random.uniform(0, 2 * np.pi, (_LEADS, MOTION_TONES))

    def at(self, t: NDArray[np.float64], segment: Segment, start_t: float) -> Table:
        samples_mv = self._artefact(t, segment) * [lead in segment.noisy_leads for lead in INDEPENDENT_LEADS]
        if segment.rhythm in _USUAL_MV:
            height_mv = _USUAL_MV[segment.rhythm] if segment.fibrillation_mv is None else segment.fibrillation_mv
            fade = np.clip(np.minimum(t - start_t, start_t + segment.seconds - t) / FADE_S, 0.0, 1.0)
            samples_mv += height_mv * fade[:, None] * self._continuous_waves(t, segment)
        return np.asarray(samples_mv)

    def _continuous_waves(self, t: NDArray[np.float64], segment: Segment) -> Table:
        if segment.rhythm == "af":
            return self._fibrillation(t, F_WAVE_HZ, _ATRIAL_VIEW)
        if segment.rhythm == "vf":
            return self._fibrillation(t, segment.rate_bpm / 60, _VENTRICULAR_VIEW)
        if segment.rhythm == "atrial_flutter":
            phase = 2 * np.pi * ATRIAL_FLUTTER_HZ * t
            return np.outer(np.sin(phase) + 0.35 * np.sin(2 * phase) + 0.12 * np.sin(3 * phase), _ATRIAL_VIEW[0])
        phase = 2 * np.pi * segment.rate_bpm / 60 * t
        return np.asarray(np.column_stack([np.sin(phase), 0.6 * np.cos(phase)]) @ _VENTRICULAR_VIEW[:2])

    def _fibrillation(self, t: NDArray[np.float64], dominant_hz: float, view: Table) -> Table:
        """Three wavefronts whose rates and heights drift apart."""
        drift = np.sin(2 * np.pi * self._drift_hz * t[:, None, None] + self._drift_phase)
        phase = 2 * np.pi * dominant_hz * np.outer(t, [1.0, 0.87, 1.19]) + 1.1 * (drift[..., 0] + drift[..., 1])
        height = 0.8 + 0.22 * (drift[..., 2] + drift[..., 3])
        return np.asarray(height * (np.sin(phase) + 0.12 * np.sin(2 * phase)) @ view)

    def _artefact(self, t: NDArray[np.float64], segment: Segment) -> Table:
        turns = 2 * np.pi * t[:, None]
        samples_mv = self._random.normal(segment.offset_mv, segment.noise_mv, (len(t), _LEADS))
        if segment.hum_mv:
            samples_mv += segment.hum_mv * np.sin(segment.hum_hz * turns) * _HUM_VIEW
        if segment.wander_mv:
            breath, sway = np.sin(0.25 * turns + self._wander_phase[0]), np.sin(0.11 * turns + self._wander_phase[1])
            samples_mv += segment.wander_mv * (0.7 * breath + 0.3 * sway)
        if segment.motion_mv:
            tones = np.sin(turns[..., None] * self._motion_hz + self._motion_phase)
            samples_mv += segment.motion_mv * np.sqrt(2 / MOTION_TONES) * tones.sum(axis=2)
        return samples_mv
