from itertools import cycle, islice

import numpy as np
import pytest

from ecgd.analysis.findings import MEASUREMENTS
from ecgd.analysis.findings.st import StFindings
from ecgd.config.limits import Limits
from tests.support.alarms import Bed
from tests.support.findings import HandMade


class Patient(HandMade):
    def __init__(self):
        self.bed = Bed()
        super().__init__()
        self.bed.causes = self.causes

    def measures(self, seconds, v2_mv=(0.0,), ii_mv=0.0, qtc_ms=400, conduction=None):
        """Gives the events of that time. The levels in V2 take turns."""
        heard = []
        for level_mv in islice(cycle(v2_mv), seconds // 2):
            st_mv = {"II": ii_mv} if level_mv is None else {"II": ii_mv, "V2": level_mv}
            self.found.measurements, self.found.st = {"qtc_fridericia_ms": qtc_ms}, StFindings(st_mv, st_mv, conduction)
            self.tick(news=MEASUREMENTS, after_s=2)
            heard += self.bed.wait(2)
        return heard


@pytest.mark.parametrize(("level_mv", "name", "text"), [(0.3, "st_high", "elevation"), (-0.3, "st_low", "depression")])
def test_an_st_shift_is_raised_after_its_delay_with_its_lead(level_mv, name, text):
    patient = Patient()
    patient.limits = Limits(st_change_mv=1.0)
    assert patient.measures(10) + patient.measures(28, [level_mv]) == []
    assert patient.measures(2, [level_mv]) == [f"raised {name}"]
    event = patient.bed.events[0]
    assert (event["onset_t"], event["value"], event["text"]) == (10, level_mv, f"ST {text} in V2")
    assert patient.measures(178) == []
    assert patient.measures(2) == [f"ended {name} cleared"]


def test_passing_st_shifts_do_not_add_up():
    assert Patient().measures(600, [0.0] * 10 + [0.3] * 10) == []


def test_a_level_that_hovers_at_the_limit_gives_one_alarm():
    patient = Patient()
    assert patient.measures(100, [0.21, 0.19]) + patient.measures(600, [0.19] * 20 + [0.21] * 20) == ["raised st_high"]


def test_a_shift_that_was_there_from_the_start_alarms_once_however_it_sways():
    sway_mv = (-0.19 - 0.06 * np.cos(np.linspace(0, 2 * np.pi, 600))).tolist()
    patient = Patient()
    patient.limits = Limits(st_change_mv=1.0)
    assert patient.measures(7200, sway_mv) == ["raised st_low"]


def test_a_shift_that_comes_back_after_a_recovery_alarms_again():
    patient = Patient()
    patient.limits = Limits(st_change_mv=1.0)
    heard = patient.measures(60, [0.3]) + patient.measures(900) + patient.measures(30, [0.3])
    assert heard == ["raised st_high", "ended st_high cleared", "raised st_high"]


def test_a_standing_shift_sounds_again_when_it_is_worse_for_more_than_a_moment():
    patient = Patient()
    patient.limits = Limits(st_change_mv=1.0)
    assert patient.measures(30, [0.22]) + patient.measures(600, [0.22] * 20 + [0.4] * 3) == ["raised st_high"]
    assert patient.measures(30, [0.22], ii_mv=0.35) == ["ended st_high superseded", "raised st_high"]
    assert (patient.bed.events[-1]["text"], patient.bed.events[-1]["audible"]) == ("ST elevation in II", True)


def test_a_limit_moved_past_the_level_ends_the_alarm_at_once():
    patient = Patient()
    patient.measures(60, [0.25])
    patient.limits = Limits(st_high_mv=0.27)
    assert patient.measures(2, [0.25]) == ["ended st_high cleared"]


@pytest.mark.parametrize(("own_mv", "new_mv", "text"), [(0.0, 0.15, "risen"), (0.12, 0.0, "fallen")])
def test_a_change_from_the_patients_own_st_is_raised_after_a_minute(own_mv, new_mv, text):
    patient = Patient()
    assert patient.measures(60, [own_mv]) + patient.measures(58, [new_mv]) == []
    assert patient.measures(600, [new_mv]) == ["raised st_change"]
    event = patient.bed.events[0]
    assert (event["onset_t"], event["value"], event["text"]) == (60, abs(new_mv - own_mv), f"ST has {text} in V2")


@pytest.mark.parametrize(("new_mv", "raised"), [(0.18, ["st_high", "st_change"]), (0.09, ["st_change"])])
def test_an_elevation_is_counted_from_a_standing_depression(new_mv, raised):
    patient = Patient()
    assert patient.measures(60, [-0.12]) + patient.measures(120, [new_mv]) == [f"raised {name}" for name in raised]
    if "st_high" in raised:
        event = patient.bed.events[0]
        assert (event["value"], event["text"]) == (0.3, "ST elevation in V2, from a depressed level")


def test_a_small_or_brief_change_of_st_raises_nothing():
    patient = Patient()
    assert patient.measures(60) + patient.measures(600, [0.09]) + patient.measures(600, [0.15] * 20 + [0] * 20) == []


def test_the_start_of_pacing_is_no_change_of_st():
    patient = Patient()
    assert patient.measures(60) + patient.measures(600, [0.15], conduction="paced") + patient.measures(600) == []


def test_losing_the_lead_that_alarmed_is_no_recovery():
    patient = Patient()
    patient.measures(30, [0.3])
    assert patient.measures(178, [None]) == []
    assert patient.measures(2, [None]) == ["ended st_high unmeasured"]
    assert patient.measures(30, [None], ii_mv=0.3) == ["raised st_high"]


def test_a_long_qtc_is_raised_after_two_minutes():
    patient = Patient()
    assert patient.measures(118, qtc_ms=520) == []
    assert patient.measures(600, qtc_ms=520) == ["raised qtc_high"]
    assert patient.measures(600, qtc_ms=495) == []
    assert patient.measures(180, qtc_ms=480) == ["ended qtc_high cleared"]


def test_qtc_change_is_measured_from_the_first_minutes_that_were_measured():
    patient = Patient()
    assert patient.measures(300, qtc_ms=None) + patient.measures(120, qtc_ms=400) == []
    assert patient.measures(600, qtc_ms=455) + patient.measures(600, qtc_ms=330) == []
    assert patient.measures(120, qtc_ms=470) == ["raised qtc_change"]
    assert (patient.bed.events[0]["value"], patient.bed.events[0]["limit"]) == (70, 60)


def test_a_fall_of_st_that_is_known_does_not_hide_a_new_rise():
    patient = Patient()
    assert patient.measures(40) + patient.measures(200, [-0.15]) == ["raised st_change"]
    patient.bed.command("acknowledge")
    assert patient.measures(200, [-0.15], ii_mv=0.15) == ["ended st_change superseded", "raised st_change"]
    event = patient.bed.events[-1]
    assert (event["audible"], event["text"]) == (True, "ST has risen in II and fallen in V2")


def test_a_rise_of_st_with_its_reciprocal_fall_sounds_once():
    patient = Patient()
    heard = patient.measures(40) + patient.measures(20, ii_mv=0.15) + patient.measures(400, [-0.12], ii_mv=0.15)
    assert heard == ["raised st_change"]
