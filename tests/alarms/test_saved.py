import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgd.alarms.board import RESTORE_NOTICE_S
from tests.support.alarms import Bed, alarm_settings

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.just(10**400),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=5), inner, max_size=2),
    max_leaves=4,
)


def busy_state():
    bed = Bed()
    bed.present("asystole")
    bed.command("limits", hr_low=45)
    return bed.board.saved_state()


def test_a_crash_is_followed_by_the_end_of_what_stood():
    bed = Bed()
    bed.present("asystole")
    assert bed.crash() == ["ended asystole restart"]
    assert bed.present("asystole") == ["raised asystole"]
    assert [(event["seq"], event["id"], event["onset_t"]) for event in bed.events] == [
        (1, "stream1-1", 0),
        (2, "stream1-1", None),
        (3, "stream2-3", 0),
    ]


def test_a_clean_stop_leaves_nothing_to_close():
    bed = Bed()
    bed.present("asystole", "pause")
    assert bed.restart() == ["ended asystole stop"]


@pytest.mark.parametrize("restart", [Bed.crash, Bed.restart])
def test_a_restart_does_not_take_an_unacknowledged_alarm_off_a_latching_board(restart):
    bed = Bed(latching=True)
    bed.present("vf")
    restart(bed)
    restart(bed)
    assert [event["event"] for event in bed.events] == ["raised", "ended"]
    assert [(alarm["id"], alarm["latched"]) for alarm in bed.state["active"]] == [("stream1-1", True)]


def test_another_version_keeps_the_count_and_says_what_was_lost_for_a_while():
    bed = Bed()
    assert bed.start({**busy_state(), "version": 2}) == ["raised storage_fault"]
    assert bed.events[0]["seq"] == 2
    assert "the limits set by command" in bed.events[0]["text"]
    assert bed.board.limits.hr_low == 50
    assert bed.wait(RESTORE_NOTICE_S) == ["ended storage_fault cleared"]


def test_saved_limits_that_contradict_new_settings_give_way_and_say_so():
    bed = Bed()
    bed.command("limits", hr_low=100)
    bed.settings = alarm_settings(hr_high=90)
    assert bed.crash() == ["raised storage_fault"]
    assert (bed.board.limits.hr_low, bed.board.limits.hr_high) == (50, 90)


@given(st.data(), JSON)
def test_no_damage_to_the_saved_state_keeps_an_alarm_from_being_raised(data, junk):
    saved = {"state": busy_state()}
    part = data.draw(st.sampled_from([saved, saved["state"], saved["state"]["limits"], saved["state"]["alarms"][0]]))
    part[data.draw(st.sampled_from(sorted(part)))] = junk
    bed = Bed()
    bed.start(saved["state"])
    assert "raised vf" in bed.present("vf")
    assert 15 <= bed.board.limits.hr_low < 120
