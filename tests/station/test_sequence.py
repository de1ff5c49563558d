from hypothesis import given
from hypothesis import strategies as st

from ecgd.station.sequence import PATIENCE_S, Sequence


def given_up(sequence, stream="s1", now_s=0.0):
    assert sequence.missed(stream, now_s) == []
    return [seq for run in sequence.missed(stream, now_s + PATIENCE_S) for seq in run]


@given(st.lists(st.integers(1, 40), max_size=80))
def test_every_event_is_taken_once_or_reported_once_in_whatever_order_they_come(arrivals):
    sequence = Sequence()
    sequence.announce("s1", 0)
    sequence.missed("s1", 0)
    taken = [seq for seq in arrivals if sequence.add(f"a{seq}", seq, "s1")]
    sequence.announce("s1", 40)
    assert sorted(taken + given_up(sequence)) == list(range(1, 41))
    assert given_up(sequence, now_s=100) == []


def test_what_precedes_the_first_meeting_is_no_gap():
    sequence = Sequence()
    sequence.add("a", 70, "s1")
    sequence.announce("s1", 90)
    assert given_up(sequence) == []


def test_a_backlog_that_is_still_arriving_is_no_gap():
    sequence = Sequence(0, "s1")
    sequence.announce("s1", 9)
    for seq in range(1, 10):
        assert sequence.missed("s1", seq * PATIENCE_S * 0.9) == []
        sequence.add("a", seq, "s1")


def test_a_count_that_starts_again_is_followed():
    sequence = Sequence(50, "s1", [("old", 1)])
    assert sequence.add("new", 1, "s2")
    assert sequence.add("new", 3, "s2")
    sequence.announce("s2", 3)
    assert given_up(sequence, "s2") == [2]


def test_old_retained_alarms_do_not_turn_the_count_back():
    sequence = Sequence(50, "s2")
    sequence.announce("s1", 10)
    assert given_up(sequence, "s2") == []
    sequence.announce("s2", 50)
    assert given_up(sequence, "s2") == []
