import numpy as np
import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate

PACED = Segment(20, "paced", bpm=70)


def raised_s(ecg):
    messages = Engine(ecg.source, Settings(), stream_id="s", topics=("alarm",)).feed(ecg.samples_mv)
    return next((m.t for m in messages if m.topic == "alarm" and m.body["name"] == "pacer_no_capture"), None)


@pytest.mark.parametrize(
    "failure",
    [
        Segment(8, "paced", bpm=70, pattern="|" + "P" * 12),
        Segment(8, "no_capture", bpm=70),
        Segment(8, bpm=35, pacer_bpm=70),
    ],
    ids=["once", "for good", "with an escape rhythm"],
)
def test_a_spike_without_its_beat_is_raised(failure):
    assert 20 < raised_s(simulate(PACED, failure, leads=("II", "V1"))) < 27


@pytest.mark.parametrize(
    "segment", [PACED, Segment(30, "paced", bpm=70, pattern="PPPNNPV"), Segment(30, bpm=80, pacer_bpm=60)]
)
def test_spikes_that_cost_no_beat_are_not(segment):
    assert raised_s(simulate(PACED, segment, leads=("II", "V1"))) is None


def test_artefacts_that_keep_no_time_are_no_pacemaker():
    ecg = simulate(Segment(60, bpm=50), leads=("II", "V1"))
    ecg.samples_mv[np.cumsum(np.resize([310, 520, 690, 405], 60))] += 2.0
    assert raised_s(ecg) is None
