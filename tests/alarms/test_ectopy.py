from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgd.alarms.cause import Cause
from ecgd.alarms.conditions.ectopy import HOLD_S
from ecgd.analysis.beat import Beat
from ecgd.analysis.ectopy import EctopyWatch
from ecgd.analysis.findings import DECLARED
from ecgd.analysis.vitals import VitalsDisplay
from ecgd.config.limits import Limits
from tests.support.findings import HandMade

SETTLED = "N" * 12


class Ward(HandMade):
    """Plays labels into the conditions, tick by tick, and notes when each cause comes and goes."""

    def __init__(self, **limits):
        super().__init__(EctopyWatch, **limits)
        self.raised, self.events = {}, []
        self.ticks, self.r_t, self.last = 0, 0.0, "N"

    def play(self, labels, rr_s=0.9, early_s=0.45, pause_s=1.35):
        for label in labels:
            interval_s = early_s if label in "VQ" else pause_s if self.last == "V" else rr_s
            self.r_t, self.last = self.r_t + interval_s, label
            self.wait(self.r_t + 0.3 - self.ticks / 10)
            self.tick([Beat(self.r_t, 1000 * interval_s, 1, 1.0, label)])
        return self

    def wait(self, seconds):
        for _ in range(round(10 * seconds)):
            self.tick([])
        return self

    def declare(self, rhythm):
        self.checker.set_fault("vt", self.found.now_s, "VT" if rhythm == "vt" else None)
        self.found.declared = rhythm
        self.tick([], DECLARED)

    @property
    def pvc_per_min(self):
        return VitalsDisplay(self.stream).read(self.found)["pvc_per_min"]

    def tick(self, beats, news=0):
        self.ticks += 1
        before = set(self.causes)
        self.found.silence.since_s = self.found.now_s
        super().tick(beats, news)
        for name in before ^ set(self.causes):
            self.events.append((name, self.ticks / 10))
            if name in self.causes:
                self.raised[name] = self.causes[name]

    def times(self, name):
        return [t for event, t in self.events if event == name]


@pytest.mark.parametrize(
    ("labels", "alarms"),
    [
        ("NVN", set()),
        ("NSNSNSNSN", set()),
        ("NQQQN", set()),
        ("VVN", {"couplet"}),
        ("PVVP", {"couplet"}),
        ("QVVN", set()),
        ("VQVN", set()),
        ("VVVN", {"nsvt"}),
        ("VVVVN", {"nsvt"}),
        ("VVQVN", {"nsvt"}),
        ("VNVN", set()),
        ("VNVNVN", {"bigeminy"}),
        ("VNVNVVVN", {"nsvt"}),
        ("VNNVNN", set()),
        ("VNNVNNVN", {"trigeminy"}),
        ("VNNNVNNNVN", set()),
    ],
)
def test_each_pattern_raises_its_own_alarm(labels, alarms):
    assert set(Ward().play(SETTLED + labels).raised) == alarms


def test_a_run_tells_its_start_length_and_rate():
    cause = Ward().play(SETTLED + "VVVVN", early_s=0.4).raised["nsvt"]
    assert cause == Cause(pytest.approx(12 * 0.9 + 0.4), 150, 100, "Run of 4 ventricular beats at 150 bpm")


def test_a_run_under_the_vt_rate_is_not_tachycardia_but_is_not_silent():
    raised = Ward(vt_bpm=150).play(SETTLED + "VVVN", early_s=0.5).raised
    assert {name: cause.text for name, cause in raised.items()} == {"couplet": "Run of 3 ventricular beats at 120 bpm"}


def test_a_run_that_nothing_follows_is_still_reported():
    assert set(Ward().play(SETTLED + "VVV").wait(3).raised) == {"nsvt"}


def test_a_run_that_becomes_vt_is_left_to_that_alarm():
    ward = Ward().play(SETTLED + "VVN" + "VVVVV")
    ward.declare("vt")
    ward.play("VV")
    ward.declare(None)
    ward.play("VNN")
    assert "nsvt" not in ward.raised
    assert "couplet" not in ward.causes
    assert "nsvt" in ward.play("VVVN").causes


def test_a_long_run_that_raised_no_vt_alarm_is_reported():
    assert "nsvt" in Ward().play(SETTLED + "V" * 7 + "N").causes


@pytest.mark.parametrize(
    ("rr_s", "early_s", "pause_s", "expected"),
    [
        (1.0, 0.3, 1.7, True),
        (0.8, 0.28, 1.3, True),
        (1.0, 0.42, 1.6, False),
        (1.0, 0.3, 0.7, False),
        (0.5, 0.2, 0.8, False),
    ],
)
def test_r_on_t_needs_a_short_coupling_a_slow_rhythm_and_a_pause(rr_s, early_s, pause_s, expected):
    assert ("r_on_t" in Ward().play(SETTLED + "VN", rr_s, early_s, pause_s).causes) == expected


def test_events_in_quick_succession_make_one_alarm_that_then_ends():
    ward = Ward().play((SETTLED + "VV") * 4 + "N")
    last_s = ward.ticks / 10
    _, ended_s = ward.play("N" * 50).times("couplet")
    assert ended_s == pytest.approx(last_s + HOLD_S, abs=0.2)


def test_the_rate_alarm_needs_more_than_the_limit():
    ward = Ward().play("NNNV" * 10)
    assert (ward.pvc_per_min, ward.raised) == (10, {})
    assert ward.play("NNNV").causes["pvc_rate"] == Cause(pytest.approx(ward.r_t), 11, 10)
    ward.play("N" * 110)
    assert (ward.pvc_per_min, ward.causes) == (0, {})


def test_a_count_that_hovers_at_the_limit_makes_one_alarm():
    assert len(Ward().play(("NNNNNV" * 12 + "NNNNNNV" * 12) * 4).times("pvc_rate")) == 1


def test_no_count_is_shown_that_was_not_measured():
    ward = Ward().play("NNN")
    assert ward.pvc_per_min is None
    assert ward.play(SETTLED).pvc_per_min == 0
    ward.found.leads.watching = False
    assert ward.wait(1).pvc_per_min is None


@pytest.mark.parametrize(("noise_since_s", "declared"), [(0.0, None), (None, "vf")])
def test_what_is_detected_in_noise_or_fibrillation_is_not_counted(noise_since_s, declared):
    ward = Ward().play(SETTLED)
    ward.found.noise.since_s, ward.found.declared = noise_since_s, declared
    assert ward.play("VVVNVVN" * 4).pvc_per_min is None
    ward.found.noise.since_s = ward.found.declared = None
    assert (ward.play("NN").pvc_per_min, ward.raised) == (0, {})


def test_no_pattern_spans_a_gap():
    ward = Ward().play(SETTLED + "VV")
    ward.tick([Beat(ward.r_t + 0.5, None, 1, 1.0, "V")])
    assert "nsvt" not in ward.wait(5).raised


@given(st.text("NNNVVSQ", max_size=150))
def test_no_alarm_chatters_and_all_end(labels):
    ward = Ward(pvc_per_min=5).play(labels).wait(95)
    assert ward.causes == {}
    for name in ward.raised:
        assert all(ended - raised >= HOLD_S - 0.01 for raised, ended in list(pairwise(ward.times(name)))[::2])


def test_a_limit_moved_past_the_count_ends_the_rate_alarm():
    ward = Ward().play("NNV" * 30)
    ward.limits = Limits(pvc_per_min=25)
    assert "pvc_rate" not in ward.play("NNV" * 30).causes


def test_the_rate_alarm_never_shows_a_count_under_its_limit():
    ward = Ward(pvc_per_min=30).play("NV" * 31)
    assert ward.play("NNV" * 20).causes["pvc_rate"].value > 30
