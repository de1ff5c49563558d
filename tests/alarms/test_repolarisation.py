from itertools import cycle, islice

import pytest

from ecgd.analysis.findings import MEASUREMENTS
from tests.support.alarms import Bed
from tests.support.findings import HandMade


class Patient(HandMade):
    def __init__(self):
        self.bed = Bed()
        super().__init__()
        self.bed.causes = self.causes

    def measures(self, seconds, v2_mv=(0.0,), ii_mv=0.0, qtc_ms=400):
        """Gives the events of that time. The levels in V2 take turns."""
        heard = []
        for level_mv in islice(cycle(v2_mv), seconds // 2):
            self.found.measurements = {"st_mv": {"II": ii_mv, "V2": level_mv}, "qtc_fridericia_ms": qtc_ms}
            self.tick(news=MEASUREMENTS, after_s=2)
            heard += self.bed.wait(2)
        return heard


@pytest.mark.parametrize(("level_mv", "name", "text"), [(0.3, "st_high", "elevation"), (-0.3, "st_low", "depression")])
def test_an_st_shift_is_raised_after_its_delay_with_its_lead(level_mv, name, text):
    patient = Patient()
    assert patient.measures(10) + patient.measures(28, [level_mv]) == []
    assert patient.measures(2, [level_mv]) == [f"raised {name}"]
    event = patient.bed.events[0]
    assert (event["onset_t"], event["value"], event["text"]) == (10, level_mv, f"ST {text} in V2")
    assert patient.measures(10) == [f"ended {name} cleared"]


def test_passing_st_shifts_do_not_add_up():
    assert Patient().measures(600, [0.3] * 10 + [0.0] * 10) == []


def test_a_level_that_hovers_at_the_limit_gives_one_alarm():
    patient = Patient()
    assert patient.measures(100, [0.21, 0.19]) + patient.measures(600, [0.19] * 20 + [0.21] * 20) == ["raised st_high"]


def test_losing_the_lead_that_alarmed_is_no_recovery():
    patient = Patient()
    patient.measures(30, [0.3])
    assert patient.measures(28, [None]) == []
    assert patient.measures(2, [None]) == ["ended st_high unmeasured"]
    assert patient.measures(30, [None], ii_mv=0.3) == ["raised st_high"]


def test_a_long_qtc_is_raised_after_two_minutes():
    patient = Patient()
    assert patient.measures(118, qtc_ms=520) == []
    assert patient.measures(600, qtc_ms=520) == ["raised qtc_high"]
    assert patient.measures(600, qtc_ms=495) == []
    assert patient.measures(30, qtc_ms=480) == ["ended qtc_high cleared"]


def test_qtc_change_is_measured_from_the_first_minutes_that_were_measured():
    patient = Patient()
    assert patient.measures(300, qtc_ms=None) + patient.measures(120, qtc_ms=400) == []
    assert patient.measures(600, qtc_ms=455) + patient.measures(600, qtc_ms=330) == []
    assert patient.measures(120, qtc_ms=470) == ["raised qtc_change"]
    assert (patient.bed.events[0]["value"], patient.bed.events[0]["limit"]) == (70, 60)
