import numpy as np
import pytest

from ecgd.analysis.stream import detect, open_stream
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from tests.support.stream import errors


def mistakes(ecg, start_s=0.0):
    found_t = open_stream(ecg.source, classic=True).detect_all(ecg.samples_mv)[0][:, 0]
    return errors(ecg.r_t, found_t, start_s, len(ecg.samples_mv) / ecg.source.rate_hz - 0.1, within_s=0.1)


@pytest.mark.parametrize("leads", [("II",), INDEPENDENT_LEADS])
@pytest.mark.parametrize("bpm", [20, 60, 120, 200, 300])
def test_every_beat_is_found(leads, bpm):
    assert mistakes(simulate(Segment(25, bpm=bpm), leads=leads)) == ([], [])


@pytest.mark.parametrize("after", [Segment(30, "asystole", noise_mv=0.02), Segment(30, "p_only", p_mv=0.25)])
def test_no_beat_is_invented_in_a_standstill(after):
    assert mistakes(simulate(Segment(10), after, leads=("II",))) == ([], [])


def test_a_t_wave_as_tall_as_the_r_wave_is_not_counted():
    assert mistakes(simulate(Segment(20, bpm=70, t_mv=1.0), leads=("II",))) == ([], [])


def test_a_fall_in_amplitude_leaves_no_gap_as_long_as_asystole():
    segments = (Segment(15, qrs_mv=mv, t_mv=0.3 * mv, p_mv=0.1 * mv) for mv in (3, 0.5))
    missed, false = mistakes(simulate(*segments, leads=("II",)))
    assert not false
    assert len(missed) <= 3


def test_it_takes_over_in_mid_stream_without_losing_a_beat():
    ecg = simulate(Segment(20, pattern="NNNV"), leads=("II", "V1"))
    stream, found_t = open_stream(ecg.source), []
    for beats in detect(stream, ecg.samples_mv):
        found_t += [beat.r_t for beat in beats]
        if stream.now_s >= 10:
            stream.use_classic()
    assert stream.classic
    assert errors(ecg.r_t, np.array(found_t), stop_s=19, within_s=0.1) == ([], [])
