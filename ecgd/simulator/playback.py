"""What the fake front end sends: a scenario or a recording in a protocol's frames, or a capture byte for byte."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ecgd.frontends.capture import Capture
from ecgd.frontends.emulator import Emulator
from ecgd.simulator.convert import LeadMap
from ecgd.simulator.patient import INDEPENDENT_LEADS, Patient
from ecgd.simulator.scenarios import LEAD_IN_S, SCENARIOS, Scenario
from ecgd.source import Samples, Source

PIECE_S = 0.02
FAULTLESS = SCENARIOS["normal"]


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


def encoded(blocks: Iterable[Samples], emulator: Emulator, faults: Scenario = FAULTLESS) -> Iterator[Piece]:
    """With the front end's faults that a scenario states."""
    rate_hz = emulator.source.rate_hz
    size, sent = round(PIECE_S * rate_hz), 0
    loop_mv = np.zeros((round(faults.loop_s * rate_hz), len(emulator.source.leads)))
    for block in blocks:
        for samples_mv in filter(len, np.split(block, range(size, len(block), size))):
            samples_mv, t = emulator.high_passed(samples_mv), sent / rate_hz
            if faults.loop_s:
                rows = np.arange(sent, sent + len(samples_mv)) % len(loop_mv)
                if t % faults.seconds < LEAD_IN_S:
                    loop_mv[rows] = samples_mv
                samples_mv = loop_mv[rows]
            # Lost frames are made all the same, so that the frame counter shows the loss.
            data = emulator.encode(samples_mv)
            yield Piece(len(samples_mv) / rate_hz / faults.clock_ratio, b"" if faults.loses(t) else data)
            sent += len(samples_mv)


def replayed(capture: Capture) -> Iterator[Piece]:
    before_s = 0.0
    for time_s, data in capture.reads:
        yield Piece(max(time_s - before_s, 0.0), data)
        before_s = time_s
    if before_s < PIECE_S:
        # A capture that takes no time would otherwise be repeated without rest.
        yield Piece(PIECE_S, b"")
