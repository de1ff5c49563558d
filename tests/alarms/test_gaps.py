"""Gaps that keep the analysis from its work are never told only as a low-priority loss of data."""

import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate

RATE_HZ = 250
FIRST_GAP_S = 8


def play(*segments, gap_s, every_s, until_s=None):
    """Gives the events, each with its time."""
    ecg = simulate(*segments, rate_hz=RATE_HZ, leads=("II", "V1"))
    engine = Engine(ecg.source, Settings(), stream_id="s", topics=("alarm",))
    messages, row, gap = [], 0, round(gap_s * RATE_HZ)
    end = len(ecg.samples_mv) if until_s is None else until_s * RATE_HZ
    for start in range(FIRST_GAP_S * RATE_HZ + 7, end, round(every_s * RATE_HZ)):
        messages += engine.feed(ecg.samples_mv[row:start]) + engine.skip(gap)
        row = start + gap
    return [(m.t, m.body) for m in messages + engine.feed(ecg.samples_mv[row:]) if m.topic == "alarm"]


def story(events):
    return [(event["event"], event["name"]) for _, event in events]


@pytest.mark.parametrize(
    ("danger", "gap_s", "every_s"),
    [
        (Segment(20, bpm=30), 0.1, 1),
        (Segment(20, bpm=30), 0.5, 4),
        (Segment(20, bpm=170), 0.05, 0.5),
        (Segment(20, "vt"), 0.05, 0.25),
        (Segment(20, "vf"), 0.5, 1),
        (Segment(20, "vf"), 0.9, 2),
    ],
)
def test_a_danger_that_gaps_hide_leaves_an_alarm_that_the_patient_is_not_monitored(danger, gap_s, every_s):
    events = play(Segment(15), danger, gap_s=gap_s, every_s=every_s)
    raised_s, noise = next((t, event) for t, event in events if event["name"] == "noise")
    assert raised_s < 15 + 15
    assert noise["text"].startswith("Gaps in the signal")
    assert [event for event, name in story(events) if name == "noise"][-1] == "raised"


def test_it_ends_when_the_gaps_do():
    events = play(Segment(45), gap_s=0.5, every_s=1, until_s=30)
    assert story(events) == [("raised", "noise"), ("ended", "noise")]


@pytest.mark.parametrize(("gap_s", "every_s"), [(0.02, 0.1), (0.3, 2), (0.1, 1), (5, 20)])
def test_gaps_that_leave_the_rate_known_are_no_noise(gap_s, every_s):
    assert play(Segment(60), gap_s=gap_s, every_s=every_s) == []
