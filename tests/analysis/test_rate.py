import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgd._core.rate import READING_S, HeartRate, RateDisplay

DETECTION_S = 0.3


def shown(intervals_s, after_s=0.0):
    """Times and displayed rates for beats that begin at 0."""
    r_t = np.cumsum([0, *intervals_s])
    beats = list(zip(r_t, [None, *intervals_s], strict=True))
    rate, display, result = HeartRate(), RateDisplay(), []
    for now_s in np.arange(0, r_t[-1] + DETECTION_S + after_s, READING_S):
        while beats and beats[0][0] + DETECTION_S <= now_s:
            rate.add(*beats.pop(0))
        rate.expire(now_s)
        result.append((now_s, display.show(rate.reading_bpm)))
    return result


def steady(bpm, seconds):
    return [60 / bpm] * round(seconds * bpm / 60)


@given(st.floats(10, 300), st.floats(10, 300))
def test_it_settles_within_1_bpm_and_stays(first_bpm, then_bpm):
    last = {bpm for _, bpm in shown(steady(first_bpm, 30) + steady(then_bpm, 100))[-60:]}
    assert len(last) == 1
    assert last.pop() == pytest.approx(then_bpm, abs=1)


@pytest.mark.parametrize(("then_bpm", "within_s"), [(120, 6), (40, 8)])
def test_a_step_from_80_is_followed_in_time(then_bpm, within_s):
    later = [bpm for t, bpm in shown(steady(80, 30) + steady(then_bpm, 30)) if t >= 30 + within_s]
    assert later == pytest.approx([then_bpm] * len(later), rel=0.1)


@pytest.mark.parametrize("cycle_s", [[0.5, 1.0], [0.75, 0.5, 1.0]])
def test_bigeminy_and_trigeminy_read_as_their_mean(cycle_s):
    assert {bpm for t, bpm in shown(cycle_s * 30) if t > 15} == {80}


def test_jitter_makes_no_flicker():
    intervals_s = np.random.default_rng(0).normal(60 / 72.5, 0.01, 200)
    assert np.count_nonzero(np.diff([bpm for t, bpm in shown(intervals_s) if t > 15])) <= 1


def test_it_is_null_before_three_beats_and_after_the_last():
    readings = shown([1.0] * 10, after_s=6)
    assert {bpm for t, bpm in readings if t < 2.2 or t > 14.1} == {None}
    assert {bpm for t, bpm in readings if 2.5 < t < 13.9} == {60}


def test_a_standstill_is_not_averaged_into_the_rate_after_it():
    assert {bpm for _, bpm in shown([1.0] * 10 + [5.5] + [1.0] * 10)} == {None, 60}
