import pytest

from ecgd.alarms.catalog import CATALOG, RANK
from ecgd.alarms.cause import Cause, Lapsed
from ecgd.alarms.life_cycle import UNCOVER_S
from tests.support.alarms import Bed


def test_the_catalogue_is_in_order_of_gravity_and_covers_only_downwards():
    priorities = [("high", "medium", "low").index(definition.priority) for definition in CATALOG.values()]
    assert priorities == sorted(priorities)
    for name, definition in CATALOG.items():
        for lesser in definition.covers:
            assert RANK[lesser] > RANK[name]
            assert CATALOG[lesser].kind == definition.kind


def test_the_first_update_says_that_nothing_stands_and_later_ones_say_nothing():
    bed = Bed()
    assert bed.state == {
        "active": [],
        "covered": [],
        "paused": False,
        "paused_until_t": None,
        "seq": 0,
        "standby": False,
    }
    assert bed.board.update(1.0, {}) == []


def test_an_alarm_is_raised_and_ended_under_one_id():
    bed = Bed()
    bed.causes["hr_high"] = Cause(2.5, 131.0, 120)
    assert bed.wait(8) == ["raised hr_high"]
    assert bed.events[0] == {
        "id": "stream1-1",
        "seq": 1,
        "event": "raised",
        "name": "hr_high",
        "priority": "medium",
        "kind": "physiological",
        "onset_t": 2.5,
        "value": 131.0,
        "limit": 120,
        "text": "Heart rate high",
        "reason": None,
        "paused": False,
        "audible": True,
        "admission": "stream1-p1",
    }
    assert bed.present() == ["ended hr_high cleared"]
    assert (bed.events[1]["id"], bed.events[1]["seq"], bed.shown()) == ("stream1-1", 2, [])


def test_alarms_are_listed_gravest_first():
    bed = Bed()
    bed.present("lead_off", "af", "vt")
    assert bed.shown() == ["vt", "af", "lead_off"]


def test_a_changed_text_is_shown_without_a_new_event_and_stays_text():
    bed = Bed()
    bed.present("lead_off")
    bed.causes["lead_off"] = Cause(0, float("nan"), text="Off: \x1b[2J\n")
    assert bed.wait(1) == []
    assert (bed.state["active"][0]["text"], bed.state["active"][0]["value"]) == ("Off: \\x1b[2J\\n", None)


def test_a_covered_cause_is_shown_and_not_raised():
    bed = Bed()
    assert bed.present("asystole", "pause", "lead_off") == ["raised asystole", "raised lead_off"]
    assert [(cause["name"], cause["covered_by"]) for cause in bed.state["covered"]] == [("pause", "asystole")]


def test_fibrillation_is_one_alarm_and_a_tachycardia_that_outlasts_it_sounds_at_once():
    bed = Bed()
    assert bed.present("vf", "vt", "extreme_tachy", "hr_high") == ["raised vf"]
    assert bed.present("vt", "extreme_tachy", "hr_high") == ["raised vt", "ended vf cleared"]


def test_an_alarm_that_stands_is_marked_when_a_graver_one_comes():
    bed = Bed()
    bed.present("vt")
    assert bed.present("vf", "vt") == ["raised vf"]
    assert [alarm["covered_by"] for alarm in bed.state["active"]] == [None, "vf"]
    assert bed.present("vf") == ["ended vt superseded"]


def test_an_alarm_that_stood_before_the_graver_one_is_not_raised_again_after_it():
    bed = Bed()
    bed.present("hr_high")
    assert bed.present("hr_high", "extreme_tachy") == ["raised extreme_tachy"]
    assert bed.present("hr_high") + bed.wait(60) == ["ended extreme_tachy cleared"]


def test_a_covered_cause_is_raised_only_if_it_outlasts_the_graver_alarm():
    bed = Bed()
    bed.present("extreme_tachy", "hr_high")
    assert bed.present("hr_high") + bed.present() + bed.wait(60) == ["ended extreme_tachy cleared"]

    bed = Bed()
    bed.present("extreme_tachy", "hr_high")
    bed.present("hr_high")
    assert bed.wait(UNCOVER_S - 1) == []
    assert bed.shown("covered") == ["hr_high"]
    assert bed.wait(1) == ["raised hr_high"]


def test_a_latched_alarm_covers_nothing():
    bed = Bed(latching=True)
    bed.present("asystole")
    bed.present()
    assert bed.present("hr_low") == ["raised hr_low"]


@pytest.mark.parametrize(
    ("afterwards", "observing", "reason"),
    [
        ((), True, "cleared"),
        (("leads_off",), False, "signal_lost"),
        (("leads_off",), True, "signal_lost"),
        (("noise",), True, "signal_lost"),
        (("asystole",), True, "superseded"),
    ],
)
def test_an_end_that_is_no_recovery_says_so(afterwards, observing, reason):
    bed = Bed()
    bed.present("vt")
    assert bed.present(*afterwards, observing=observing)[-1] == f"ended vt {reason}"


def test_a_quantity_that_is_no_longer_measured_is_no_recovery():
    bed = Bed()
    bed.present("st_high")
    bed.causes["st_high"] = Lapsed(0)
    assert bed.wait(1) == ["ended st_high unmeasured"]
    assert bed.shown() == []


def test_an_acknowledged_alarm_stands_while_its_cause_does_and_a_new_one_sounds():
    bed = Bed()
    bed.present("hr_low")
    assert bed.command("acknowledge") == ["acknowledged hr_low"]
    assert bed.command("acknowledge") == []
    bed.present("hr_low", "vt")
    assert [(alarm["name"], alarm["acknowledged"]) for alarm in bed.state["active"]] == [
        ("vt", False),
        ("hr_low", True),
    ]


def test_acknowledging_by_id_or_name_leaves_the_others():
    bed = Bed()
    bed.present("vt", "af", "lead_off")
    assert bed.command("acknowledge", id=bed.events[1]["id"]) == ["acknowledged af"]
    assert bed.command("acknowledge", name="lead_off") == ["acknowledged lead_off"]
    assert bed.reply == {"acknowledged": [bed.events[2]["id"]]}


def test_only_an_unacknowledged_high_priority_alarm_latches():
    bed = Bed(latching=True)
    bed.present("vt", "extreme_brady", "af")
    bed.command("acknowledge", name="extreme_brady")
    assert len(bed.present()) == 3
    assert [(alarm["name"], alarm["latched"]) for alarm in bed.state["active"]] == [("vt", True)]
    assert bed.command("acknowledge") == ["acknowledged vt"]
    assert bed.shown() == []


def test_a_cause_that_returns_to_a_latched_alarm_is_a_new_alarm():
    bed = Bed(latching=True)
    bed.present("vt")
    bed.present()
    assert bed.present("vt") == ["raised vt"]
    assert [(alarm["id"], alarm["latched"]) for alarm in bed.state["active"]] == [("stream1-3", False)]


def test_turning_latching_off_clears_what_nobody_may_be_able_to_acknowledge():
    bed = Bed(latching=True)
    bed.present("vt")
    bed.present()
    bed.reload()
    assert bed.shown() == []


def test_a_pause_shows_hides_nothing_and_expires():
    bed = Bed()
    bed.command("pause")
    assert bed.present("asystole") == ["raised asystole"]
    assert bed.events[0]["paused"]
    assert (bed.shown(), bed.state["paused"], bed.state["paused_until_t"]) == (["asystole"], True, 120)
    bed.wait(118)
    assert bed.state["paused"]
    bed.wait(1)
    assert (bed.state["paused"], bed.state["paused_until_t"]) == (False, None)


@pytest.mark.parametrize("end", [lambda bed: bed.command("resume"), lambda bed: bed.command("new_patient"), Bed.crash])
def test_a_pause_ends_early(end):
    bed = Bed()
    bed.command("pause", duration_s=900)
    end(bed)
    assert not bed.state["paused"]


def test_a_new_patient_inherits_only_the_technical_alarms():
    bed = Bed(latching=True)
    bed.present("vt")
    bed.present("asystole", "pause", "broker_lost")
    assert bed.command("new_patient") == ["ended asystole new_patient"]
    assert (bed.shown(), bed.shown("covered")) == (["broker_lost"], [])
