"""After months the counts of samples outgrow 32 bits, and a time in seconds leaves a float32 no digits."""

from functools import cache

import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate

RATE_HZ = 500
CYCLE_S = 30
"""Every periodic message has a period that divides it."""


@cache
def eventful():
    return simulate(
        Segment(25, variability=0.03, hum_mv=0.2),
        Segment(15, pattern="NV"),
        Segment(5, off=("V3",)),
        Segment(8, "vt"),
        Segment(8, "vf"),
        Segment(6, "asystole"),
        Segment(10, "paced"),
        Segment(70, "af"),
    )


@cache
def run(start_s):
    ecg = eventful()
    engine = Engine(ecg.source, Settings(), stream_id="test", first_tick=10 * start_s)
    return engine.feed(ecg.samples_mv) + engine.skip(3 * RATE_HZ) + engine.feed(ecg.samples_mv[:5000]) + engine.finish()


def leaves(value, start_s, key=""):
    """Every value in a body, with times counted from the start."""
    if isinstance(value, dict):
        return [leaf for name, each in value.items() for leaf in leaves(each, start_s, name)]
    if isinstance(value, list | tuple):
        return [leaf for each in value for leaf in leaves(each, start_s, key)]
    return [value - start_s if key.endswith("_t") and value is not None else value]


@pytest.mark.parametrize(
    "crossing_s",
    [2**31 / RATE_HZ, 2**32 / RATE_HZ, 2**32 / 125, 2**32 / 10],
    ids=["2^31 samples", "2^32 samples", "2^32 of the detector's rows", "2^32 ticks"],
)
def test_the_engine_says_the_same_as_on_its_first_day(crossing_s):
    start_s = int(crossing_s // CYCLE_S - 1) * CYCLE_S
    early, late = run(0), run(start_s)
    assert {"vt", "vf", "asystole", "af", "lead_off"} <= {m.body["name"] for m in early if m.topic == "alarm"}
    assert [(m.topic, round(m.t - start_s, 3)) for m in late] == [(m.topic, round(m.t, 3)) for m in early]
    for expected, found in zip(early, late, strict=True):
        for was, now in zip(leaves(expected.body, 0), leaves(found.body, start_s), strict=True):
            assert now == was or abs(now - was) < 0.002, expected
