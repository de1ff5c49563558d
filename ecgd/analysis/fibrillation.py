"""Judges from the waveform alone whether the last 4 s hold fibrillation or a ventricular run."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgd._core.fibrillation import RATE_HZ, WINDOW, Network, survey
from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream

MODEL_PATH = Path(__file__).with_name("fibrillation.npz")
MODEL_FORMAT = 1
STEP = ANALYSIS_RATE_HZ // RATE_HZ
WINDOW_S = WINDOW / RATE_HZ

RULED_OUT = -8.0
"""The log odds where there is nothing to ask the network about."""
# Below this, some lead has sharp complexes on a quiet baseline throughout, as in no sustained ventricular rhythm.
CALM_UNREST = 0.33
# Log odds above which the waveform is watched closely.
SUSPECT = -3.0
SLOW_LOOK_S = 0.95
QUICK_LOOK_S = 0.45


@cache
def model_weights() -> NDArray[np.float32]:
    with np.load(MODEL_PATH) as model:
        if model["format"] != MODEL_FORMAT:
            raise ValueError(f"{MODEL_PATH} has format {model['format']}, not {MODEL_FORMAT}: install ecgd again")
        return np.ascontiguousarray(model["weights"], np.float32)


class WaveformJudge:
    """`fibrillation` and `run` are log odds, as of `looked_s`."""

    def __init__(self, stream: Stream) -> None:
        self.fibrillation = self.run = RULED_OUT
        self.looked_s = self.due_s = stream.now_s
        self._stream = stream
        self._every_lead = (1 << len(stream.leads)) - 1
        self._network = Network(model_weights())

    def look(self, *, insist: bool) -> None:
        """A calm waveform is not worth the network's time, unless the beats give a reason to `insist`."""
        stream = self._stream
        self.fibrillation = self.run = RULED_OUT
        # Noisy leads count too: fibrillation is noise to whatever expects beats.
        if leads := self._every_lead & ~stream.off_leads:
            ring, end = stream.analysis, stream.analysis_end
            first, second, unrest = survey(ring, end, STEP, leads)
            if insist or unrest > CALM_UNREST:
                self.fibrillation, self.run = self._network.judge(ring, end, STEP, first, second)
        self.looked_s = stream.now_s
        self.due_s = stream.now_s + (QUICK_LOOK_S if max(self.fibrillation, self.run) > SUSPECT else SLOW_LOOK_S)
