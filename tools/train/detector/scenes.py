"""Draws training scenes: a recorded, composed or simulated ECG, changed and disturbed at random."""

import numpy as np

from tools.train.detector import augmentation, corpus, drawn, waves
from tools.train.detector.composed import Composer, Material
from tools.train.detector.corpus import Track
from tools.train.detector.events import qrs_heights_mv
from tools.train.training import Training

SHARES = {"mitdb": 0.27, "holter": 0.13, "resting": 0.1, "composed": 0.42, "simulated": 0.05, "pulses": 0.03}
CLEAN_PULSES_SHARE, CLEAN_SWING_SHARE = 0.08, 0.15
BEATS_FROM_EACH_RECORD = 20


class Scenes:
    def __init__(self, training: Training) -> None:
        self._rng = rng = training.random
        self._noises = corpus.noises(training)
        resting = corpus.resting_ecgs(training)
        holters = [track for name in ("svdb", "qtdb", "cudb") for track in corpus.annotated_tracks(training, name)]
        self._tracks = {
            "mitdb": corpus.annotated_tracks(training, "mitdb"),
            "holter": holters,
            "resting": [corpus.looped(ecg) for ecg in resting],
            "simulated": [drawn.patient(rng) for _ in range(250)],
        }
        self._donors = [
            t for t in self._tracks["mitdb"] + holters if len(t.ventricular) > 5 and t.samples_mv.shape[1] == 2
        ]
        hearts = [heart for heart in map(waves.heart_of, resting) if heart]
        self._material = Material(
            hearts,
            [heart.p_mv for heart in hearts if heart.p_mv is not None] + [waves.drawn_p_wave(rng) for _ in range(200)],
            [heart.beat for heart in hearts if len(heart.beat.qrs_mv) > waves.rows(waves.BROAD_S)],
            [beat for track in self._donors for beat in waves.ventricular_beats(track, rng, BEATS_FROM_EACH_RECORD)],
        )

    def reseed(self, seed: int) -> np.random.Generator:
        self._rng = np.random.default_rng(seed)
        return self._rng

    def draw_clean(self) -> Track:
        rng = self._rng
        if rng.random() < CLEAN_PULSES_SHARE:
            return drawn.test_pulses(rng)
        track = Composer(rng, self._material).compose()
        if rng.random() < CLEAN_SWING_SHARE:
            augmentation.add_swing(rng, track, qrs_heights_mv(track))
        return track

    def draw(self) -> Track:
        rng = self._rng
        kind = rng.choice(list(SHARES), p=list(SHARES.values()))
        if kind == "composed":
            return augmentation.disturbed(rng, Composer(rng, self._material).compose(), self._noises, 0.2)
        if kind == "pulses":
            return augmentation.disturbed(rng, drawn.test_pulses(rng), self._noises, 0.1)
        track = self._tracks[kind][rng.integers(len(self._tracks[kind]))]
        donor = None if kind == "simulated" else self._donors[rng.integers(len(self._donors))]
        return augmentation.disturbed(rng, augmentation.varied(rng, track, donor), self._noises, 0.65)
