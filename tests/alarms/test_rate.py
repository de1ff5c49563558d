"""The rate alarms and `missed_beat` from the times of beats, and the rate under lost samples."""

from itertools import cycle, islice

import numpy as np
import pytest

from ecgd.analysis.beat import Beat
from ecgd.analysis.rate import RateWatch
from ecgd.analysis.silence import SilenceWatch
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate
from tests.support.findings import HandMade

SETTLED = [0.8] * 10


def causes_of(intervals_s, doubtful=()):
    """Every cause that the beats give at some time."""
    patient, seen, r_t = HandMade(SilenceWatch, RateWatch), set(), 0.0
    for index, rr_s in enumerate(intervals_s):
        r_t += rr_s
        beat = Beat(r_t, 1000 * rr_s, 1, 0.6 if index in doubtful else 1.0)
        patient.tick([beat], after_s=r_t - patient.found.now_s)
        seen |= set(patient.causes)
    return seen


def monitor(*segments, gap_s=0.0, every_s=1.0):
    ecg = simulate(*segments, rate_hz=250, leads=("II", "V1"))
    t = np.arange(len(ecg.samples_mv)) / 250
    ecg.samples_mv[(t > 10) & (t % every_s < gap_s)] = np.nan
    return Engine(ecg.source, Settings(), stream_id="s", topics=("alarm", "vitals")).feed(ecg.samples_mv)


def raised(messages):
    return [m.body["name"] for m in messages if m.topic == "alarm" and m.body["event"] == "raised"]


def shown_bpm(messages, since_s):
    return {m.body["hr_bpm"] for m in messages if m.topic == "vitals" and m.t > since_s}


def test_true_early_beats_count_towards_the_rate():
    assert causes_of(islice(cycle([1.0, 1.65]), 40)) == {"hr_low"}


def test_a_doubtful_beat_does_not_hide_a_bradycardia():
    intervals_s = [1.7, 1.7, 0.4, 1.3, 1.7]
    assert "extreme_brady" not in causes_of(intervals_s)
    assert "extreme_brady" in causes_of(intervals_s, doubtful={2})


def test_stray_beats_that_only_split_intervals_do_not_hide_a_bradycardia():
    assert "extreme_brady" in causes_of([1.6, *[0.5, 1.1] * 4], doubtful={1, 3, 5, 7})


def test_doubtful_beats_after_a_pause_do_not_add_up_to_a_bradycardia():
    assert "extreme_brady" not in causes_of([*SETTLED, 3.2, *SETTLED], doubtful=range(11, 21))


def test_very_slow_beats_are_not_waited_for():
    assert "extreme_brady" in causes_of([3.2, 3.2])


def test_a_rate_that_sways_about_the_extreme_limit_is_raised_twice_at_most():
    names = raised(monitor(*[Segment(30, bpm=37), Segment(30, bpm=44)] * 4))
    assert 1 <= names.count("extreme_brady") <= 2
    assert names.count("hr_low") <= 1


@pytest.mark.parametrize(
    ("intervals_s", "missed"),
    [
        ([*SETTLED, 1.6, 0.8], True),
        ([*SETTLED, 1.6, 1.6], True),
        ([*SETTLED, 0.5, 1.5, 0.8], False),
        ([*SETTLED, 2.4, 0.8], False),
        ([0.45] * 10 + [1.2, 0.75], False),
        ([0.6, 0.9, 0.5, 0.8, 1.4, 0.7], False),
    ],
    ids=["dropped", "two to one", "premature", "pause", "end of a tachycardia", "irregular"],
)
def test_a_missed_beat_drops_out_of_a_regular_rhythm(intervals_s, missed):
    assert ("missed_beat" in causes_of(intervals_s)) == missed


def test_frequent_gaps_neither_keep_the_old_rate_nor_hide_a_bradycardia():
    messages = monitor(Segment(20, bpm=75), Segment(40, bpm=35), gap_s=0.1)
    assert shown_bpm(messages, 35) - {None} <= {34, 35, 36}
    assert "extreme_brady" in raised(messages)


@pytest.mark.parametrize("every_s", [1.0, 1.63, 2.0, 2.03])
def test_beats_lost_in_gaps_are_no_bradycardia(every_s):
    messages = monitor(Segment(90, bpm=60), gap_s=0.3, every_s=every_s)
    assert not {"hr_low", "extreme_brady", "pause", "missed_beat"} & set(raised(messages))
    assert shown_bpm(messages, 10) <= {None, 59, 60, 61}


@pytest.mark.parametrize("noise", [{"motion_mv": 0.6, "noise_mv": 0.4}, {"motion_mv": 0.3, "noise_mv": 0.5}])
def test_what_was_counted_in_unreadable_noise_is_not_in_the_rate_after_it(noise):
    segments = Segment(20, bpm=60), Segment(10, bpm=60, **noise), Segment(20, bpm=60)
    ecg = simulate(*segments, rate_hz=250, leads=("II",), seed=1)
    messages = Engine(ecg.source, Settings(), stream_id="s").feed(ecg.samples_mv)
    assert {m.body["hr_bpm"] for m in messages if m.topic == "vitals" and m.t > 30} - {None} == {60}
