"""What the fake front end sends: a scenario or a recording in a protocol's frames, or a capture byte for byte."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ecgd.frontends.capture import Capture
from ecgd.frontends.emulator import Emulator
from ecgd.simulator.convert import LeadMap
from ecgd.simulator.patient import INDEPENDENT_LEADS, Patient
from ecgd.simulator.scenarios import Scenario
from ecgd.source import Samples, Source

PIECE_S = 0.02


class Piece(NamedTuple):
    """Bytes, and the seconds that pass while they are gathered."""

    seconds: float
    data: bytes


def scenario_samples(scenario: Scenario, source: Source, *, once: bool = False) -> Iterator[Samples]:
    patient = Patient(*scenario.segments, rate_hz=source.rate_hz)
    to_leads = LeadMap(INDEPENDENT_LEADS, source.leads)
    second = round(source.rate_hz)
    for first in itertools.count(0, second):
        if once and first >= scenario.seconds * source.rate_hz:
            return
        yield to_leads(patient.read(second))


def encoded(
    blocks: Iterable[Samples],
    emulator: Emulator,
    clock_ratio: float = 1.0,
    loses: Callable[[float], bool] | None = None,
) -> Iterator[Piece]:
    rate_hz = emulator.source.rate_hz
    size, sent = round(PIECE_S * rate_hz), 0
    for block in blocks:
        for samples_mv in np.split(block, range(size, len(block), size)):
            # Lost frames are made all the same, so that the frame counter shows the loss.
            data = emulator.encode(emulator.high_passed(samples_mv)) if len(samples_mv) else b""
            yield Piece(len(samples_mv) / rate_hz / clock_ratio, b"" if loses and loses(sent / rate_hz) else data)
            sent += len(samples_mv)


def replayed(capture: Capture) -> Iterator[Piece]:
    before_s = 0.0
    for time_s, data in capture.reads:
        yield Piece(max(time_s - before_s, 0.0), data)
        before_s = time_s
    if before_s < PIECE_S:
        # A capture that takes no time would otherwise be repeated without rest.
        yield Piece(PIECE_S, b"")
