"""One episode sounds once. It sounds again when it gets worse, or as a reminder."""

import pytest

from ecgd.alarms.cause import Cause
from ecgd.alarms.episodes import LASTING_S
from ecgd.alarms.life_cycle import RECURRING_S
from ecgd.config.load import load_settings
from ecgd.errors import ConfigError
from tests.support.alarms import Bed


def sounded(bed):
    return [event["audible"] for event in bed.events if event["event"] == "raised"]


def occur(bed, name, value=None, limit=None, then_s=60):
    bed.causes = {name: Cause(bed.now_s, value, limit)}
    bed.wait(1)
    bed.present()
    bed.wait(then_s)


def test_a_cause_that_keeps_returning_is_recorded_each_time_and_sounds_once():
    bed = Bed()
    for then_s in (590, 590, 590, 610, 0):
        occur(bed, "pause", then_s=then_s)
    assert sounded(bed) == [True, False, False, False, True]


def test_it_sounds_again_each_time_that_it_is_clearly_worse():
    bed = Bed()
    for seconds in (2.1, 2.4, 2.7, 3.0, 3.2, 2.1, 3.9):
        occur(bed, "pause", seconds, 2.0)
    assert sounded(bed) == [True, False, False, True, False, False, True]


def test_a_standing_alarm_that_gets_worse_sounds_though_it_was_acknowledged():
    bed = Bed()
    bed.causes = {"pause": Cause(0, 2.1, 2.0)}
    bed.wait(1)
    bed.command("acknowledge")
    bed.causes = {"pause": Cause(0, 3.5, 2.0)}
    assert bed.wait(1) == ["ended pause superseded", "raised pause"]
    assert [(a["value"], a["acknowledged"], a["audible"]) for a in bed.state["active"]] == [(3.5, False, True)]


def test_one_event_that_trips_related_alarms_sounds_once_but_a_later_change_sounds():
    bed = Bed()
    bed.present("st_high", "st_change")
    assert sounded(bed) == [True, False]

    bed = Bed()
    bed.present("st_high")
    bed.wait(200)
    bed.present("st_high", "st_change")
    assert sounded(bed) == [True, True]


def test_the_beats_of_a_vt_do_not_sound_again_as_frequent_ectopy():
    bed = Bed()
    occur(bed, "pvc_rate", 11, 10)
    occur(bed, "vt", then_s=0)
    occur(bed, "pvc_rate", 90, 10)
    assert sounded(bed) == [True, True, False]


def test_a_silent_return_that_lasts_sounds():
    bed = Bed()
    occur(bed, "hr_high")
    bed.present("hr_high")
    assert bed.wait(LASTING_S - 1) == []
    bed.wait(1)
    assert sounded(bed) == [True, False, True]


@pytest.mark.parametrize("name", ["asystole", "vf", "vt", "leads_off", "noise"])
def test_each_lethal_alarm_and_each_loss_of_monitoring_sounds(name):
    bed = Bed()
    for _ in range(3):
        occur(bed, name, then_s=1)
    assert sounded(bed) == [True] * 3


def test_a_high_priority_cause_that_returns_stands_until_it_has_stayed_away():
    bed = Bed()
    for _ in range(10):
        occur(bed, "extreme_brady", then_s=RECURRING_S - 10)
    assert sounded(bed) == [True, True]
    assert bed.wait(10) == ["ended extreme_brady cleared"]


def test_what_came_and_went_during_a_pause_has_not_been_heard():
    bed = Bed()
    bed.command("pause")
    occur(bed, "nsvt", then_s=200)
    occur(bed, "nsvt")
    assert sounded(bed) == [True, True]


@pytest.mark.parametrize("break_", [lambda bed: bed.command("new_patient"), lambda bed: bed.reload(timeout_s=0)])
def test_a_new_patient_or_no_time_out_makes_every_return_news(break_):
    bed = Bed()
    occur(bed, "nsvt")
    break_(bed)
    occur(bed, "nsvt")
    assert sounded(bed) == [True, True]


@pytest.mark.parametrize(("name", "reminded"), [("vt", True), ("leads_off", True), ("af", False), ("lead_off", False)])
def test_an_acknowledged_alarm_sounds_again_if_it_is_urgent_or_the_patient_is_not_monitored(name, reminded):
    bed = Bed(reminder_s=60)
    bed.present(name)
    for _ in range(2):
        bed.command("acknowledge")
        bed.wait(59)
        assert bed.state["active"][0]["acknowledged"]
        bed.wait(1)
        assert bed.state["active"][0]["acknowledged"] != reminded


def test_minor_patterns_are_silent_unless_the_site_says_otherwise():
    bed = Bed(audible={"couplet": True, "af": False}, priority={"bigeminy": "high"})
    bed.present("couplet", "bigeminy", "trigeminy", "af", "irregular")
    assert [(alarm["name"], alarm["priority"], alarm["audible"]) for alarm in bed.state["active"]] == [
        ("bigeminy", "high", True),
        ("af", "medium", False),
        ("trigeminy", "medium", False),
        ("couplet", "low", True),
    ]


def test_a_lowered_alarm_does_not_cover_one_that_is_now_more_urgent():
    bed = Bed(priority={"extreme_brady": "low"})
    assert bed.present("extreme_brady", "hr_low") == ["raised hr_low", "raised extreme_brady"]


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ('priority = {vt = "medium"}', "cannot lower vt"),
        ('priority = {leads_off = "low"}', "cannot lower leads_off"),
        ("audible = {asystole = false}", "cannot silence asystole"),
        ("audible = {signal_lost = false}", "cannot silence signal_lost"),
        ("audible = {extreme_tachy = false}", "at high priority"),
        ("audible = {cuplet = true}", "names no alarm with 'cuplet'"),
        ('priority = {pause = "urgent"}', '"high", "medium" or "low"'),
    ],
)
def test_the_settings_keep_the_floors(tmp_path, line, error):
    (tmp_path / "ecgd.toml").write_text(f"[alarms]\n{line}\n")
    with pytest.raises(ConfigError, match=error):
        load_settings([tmp_path / "ecgd.toml"])


@pytest.mark.parametrize(
    ("name", "heard", "later"),
    [("hr_high", (125, 120), (137, 132)), ("st_high", (0.25, 0.2), (0.33, 0.3)), ("pvc_rate", (15, 10), (21, 20))],
)
def test_passing_a_limit_that_was_moved_sounds_once(name, heard, later):
    bed = Bed()
    for value, limit in (heard, later, later):
        occur(bed, name, value, limit)
    assert sounded(bed) == [True, True, False]


def test_a_limit_that_follows_the_rhythm_is_not_one_that_was_moved():
    bed = Bed()
    occur(bed, "missed_beat", 1.6, 1.4)
    occur(bed, "missed_beat", 1.7, 1.5)
    assert sounded(bed) == [True, False]


@pytest.mark.parametrize(("name", "limit", "first", "worse"), [("hr_low", 100, 95, 64), ("hr_high", 100, 105, 150)])
def test_an_acknowledged_rate_alarm_sounds_again_far_from_its_limit(name, limit, first, worse):
    bed = Bed()
    bed.causes = {name: Cause(0, first, limit)}
    bed.wait(1)
    bed.command("acknowledge")
    bed.causes = {name: Cause(0, worse, limit)}
    assert bed.wait(1) == [f"ended {name} superseded", f"raised {name}"]


@pytest.mark.parametrize(("name", "sounds"), [("pause", True), ("nsvt", True), ("st_low", False), ("pvc_rate", False)])
def test_short_events_that_return_without_a_break_sound_again(name, sounds):
    bed = Bed()
    occur(bed, name)
    bed.present(name)
    bed.wait(LASTING_S)
    assert sounded(bed) == [True, False] + [True] * sounds


def test_what_was_acknowledged_in_a_pause_and_has_got_worse_since_sounds_after_it():
    bed = Bed()
    bed.command("pause")
    bed.causes = {"st_high": Cause(0, 0.22, 0.2)}
    bed.wait(1)
    bed.command("acknowledge")
    bed.causes = {"st_high": Cause(0, 0.5, 0.2)}
    bed.wait(60)
    bed.wait(60)
    assert [(a["value"], a["acknowledged"], a["audible"]) for a in bed.state["active"]] == [(0.5, False, True)]


@pytest.mark.parametrize(("name", "sounds"), [("pause", True), ("hr_low", True), ("nsvt", False)])
def test_a_slow_heart_is_news_after_fibrillation(name, sounds):
    bed = Bed()
    occur(bed, "vf")
    occur(bed, name)
    assert sounded(bed) == [True, sounds]
