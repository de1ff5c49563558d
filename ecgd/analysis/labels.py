"""Labels each beat by its likeness to the patient's usual one."""

import numpy as np
from numpy.typing import NDArray

from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd.analysis.beat import Beat

HALF_WINDOW = ANALYSIS_RATE_HZ // 10
LEARNING_BEATS = 4
SAME_SHAPE = 0.75


class Labeller:
    """Sets the label of each detected beat."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self.relearn()

    def relearn(self) -> None:
        self.learning = True
        self._count = 0
        self._usual: NDArray[np.float32] | None = None

    def tick(self, detected: list[Beat]) -> list[Beat]:
        for beat in detected:
            r = round(beat.r_t * ANALYSIS_RATE_HZ)
            wave = self._stream.read(self._stream.analysis, r - HALF_WINDOW, r + HALF_WINDOW)
            wave = (wave - wave.mean(axis=0)).ravel()
            usual = wave if self._usual is None else self._usual
            beat.dominant = self.learning or bool(wave @ usual > SAME_SHAPE * np.sqrt((wave @ wave) * (usual @ usual)))
            beat.label = "N" if beat.dominant else "V"
            if beat.dominant:
                self._count += 1
                self._usual = usual + (wave - usual) / min(self._count, 16)
                self.learning = self._count < LEARNING_BEATS
        return detected

    def flush(self) -> list[Beat]:
        return []
