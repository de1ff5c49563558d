"""Puts together the compiled stream that filters samples and finds their beats."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ecgd import models
from ecgd._core.stream import Stream, detector_layout
from ecgd.analysis.beat import Beat
from ecgd.analysis.design import design
from ecgd.config.signal import FilterSettings
from ecgd.source import Samples, Source

LEAD_INPUTS, CONTEXT_INPUTS, LAYERS = detector_layout()
INPUTS = tuple(
    f"{group}.{name}[{length}]"
    for group, inputs in (("lead", LEAD_INPUTS), ("context", CONTEXT_INPUTS))
    for name, length in inputs.items()
)
DEFAULT_FILTERS = FilterSettings()
RING_S = 25.0
"""How far back a beat may lie and still be read whole from the analysis ring."""


@cache
def detector_weights() -> NDArray[np.float32]:
    return joined_layers(models.load("detector", INPUTS))


def joined_layers(layers: Mapping[str, NDArray[np.float32]]) -> NDArray[np.float32]:
    return np.concatenate([layers[name].ravel() for name in LAYERS], dtype=np.float32)


def open_stream(
    source: Source,
    filters: FilterSettings = DEFAULT_FILTERS,
    *,
    first_tick: int = 0,
    display: bool = True,
    measurement: bool = True,
    classic: bool = False,
) -> Stream:
    """A ring that nobody will read can be left out. Unless `classic`, it may raise ModelError."""
    weights = None if classic else detector_weights()
    return Stream(source, design(source.rate_hz, filters, display, measurement), weights, first_tick)


def found_beats(stream: Stream) -> list[Beat]:
    """The beats of the tick that has just ended."""
    return [Beat(*fields) for fields in stream.found()]


def detect(stream: Stream, samples_mv: Samples) -> Iterator[list[Beat]]:
    """Feeds the stream a tick at a time, and gives each tick's beats."""
    samples_mv = np.ascontiguousarray(samples_mv, np.float64)
    row = 0
    while (row := stream.feed(samples_mv, row)) >= 0:
        yield found_beats(stream)
