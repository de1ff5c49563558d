from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd.frontends.device import Device
from ecgd.frontends.emulator import make_emulator
from ecgd.frontends.frozen import FrozenCheck
from ecgd.simulator.patient import Segment, simulate

READ_S = 0.1


def through(protocol, *segments):
    """The source, and the patient's samples as that board's converter leaves them."""
    emulator = make_emulator(protocol)
    source = emulator.source
    data = emulator.encode(simulate(*segments, rate_hz=source.rate_hz, leads=source.leads).samples_mv)
    return source, Device(emulator.settings).decoder().feed(data)[0]


def looped(samples_mv, period, count):
    return np.resize(samples_mv[-period:], (count, samples_mv.shape[1]))


def verdicts(source, *parts):
    """For each read, whether the fault stands and whether the samples are withheld."""
    check, samples_mv, size = FrozenCheck(source), np.concatenate(parts), round(READ_S * source.rate_hz)
    reads = np.split(samples_mv, range(size, len(samples_mv), size))
    withheld, frozen = zip(*((check.withholds(read), check.fault is not None) for read in reads), strict=True)
    return np.array(frozen), np.array(withheld)


SOURCE, LIVE_MV = through("e8", Segment(10, bpm=67))


@settings(max_examples=40, derandomize=True)
@given(period=st.integers(2, 2000) | st.sampled_from([64, 448, 2000]))
def test_any_loop_up_to_four_seconds_is_found_and_ends_with_live_samples(period):
    frozen, _ = verdicts(SOURCE, LIVE_MV[:2500], looped(LIVE_MV[:2500], period, 3000), LIVE_MV[2500:])
    begins_s, ends_s = np.flatnonzero(np.diff(frozen)) * READ_S
    assert 5 + 1.8 <= begins_s <= 5 + max(2, period / 500) + 0.2
    assert ends_s == pytest.approx(11 + 1, abs=0.2)


def test_a_loop_with_a_beat_is_withheld_even_through_damaged_frames_and_a_lead_that_is_off():
    loop_mv = looped(LIVE_MV, 448, 5000)
    loop_mv[:, 3] = np.nan
    loop_mv[[2000, 3100], 0] += 0.1
    frozen, withheld = verdicts(SOURCE, np.delete(loop_mv, 4000, axis=0))
    assert frozen[32:].all()
    assert withheld[32:].all()


def test_a_loop_is_found_behind_a_coarse_converter():
    source, live_mv = through("ads1292r", Segment(5))
    assert verdicts(source, live_mv, looped(live_mv, 112, 625))[1][-1]


def test_a_constant_line_is_not_frozen():
    assert not verdicts(SOURCE, LIVE_MV, looped(LIVE_MV, 1, 10_000))[0].any()


def test_hum_on_a_flat_line_is_still_passed_on_as_asystole():
    hum_mv = np.outer(np.sin(np.arange(10) * np.pi / 5), np.full(8, 0.05))
    frozen, withheld = verdicts(SOURCE, looped(hum_mv, 10, 3000))
    assert (frozen[-1], withheld.any()) == (True, False)


@pytest.mark.parametrize("protocol", ["ads1292r", "text"])
@pytest.mark.parametrize("bpm", [30, 60, 75, 300])
def test_a_perfectly_regular_simulator_is_live_even_behind_a_coarse_converter(protocol, bpm):
    steady = Segment(100, bpm=bpm, variability=0.0)
    assert not verdicts(*through(protocol, steady, replace(steady, rhythm="asystole")))[0].any()
