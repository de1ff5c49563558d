"""What a faint or disturbed signal must not be taken for, and what it must not hide, through the whole engine."""

import numpy as np
import pytest

from ecgd.simulator.patient import Segment, simulate
from ecgd.source import Source
from tests.support.bench import GRAVE, RATE_HZ, monitor, monitor_patient, times_s

RAIL_MV = 8.0
RAILED = Source(RATE_HZ, ("II",), ((-RAIL_MV, RAIL_MV),))


def lead_two(*segments):
    return simulate(*segments, leads=("II",)).samples_mv[:, 0]


def add_burst(samples_mv, start_s, seed):
    """6 s of electrosurgery, which fades out."""
    start, count = round(start_s * RATE_HZ), 6 * RATE_HZ
    fade = np.minimum(1, np.arange(count)[::-1] / (0.3 * RATE_HZ))
    samples_mv[start : start + count] += np.random.default_rng(seed).normal(0, 1, count) * fade
    return samples_mv


@pytest.mark.parametrize("pattern", ["N-", "N|", "N."])
def test_a_p_wave_or_a_spike_in_the_place_of_a_beat_is_no_copy_of_it(pattern):
    heart = {"bpm": 70, "qrs_mv": 0.6, "p_mv": 0.2}
    outcome = monitor_patient(Segment(15, **heart), Segment(25, pattern=pattern, **heart), leads=("II",))
    assert outcome.raised_s("extreme_brady") < 25
    assert outcome.rates(32) == {35}


@pytest.mark.parametrize("seed", range(6))
def test_the_end_of_a_burst_of_noise_is_no_asystole(seed):
    samples_mv = add_burst(lead_two(Segment(30, bpm=75, qrs_mv=0.7)), 12 + seed / 20, seed)
    assert not monitor(samples_mv).alarms & GRAVE


@pytest.mark.parametrize("atrial_bpm", [None, 80])
def test_an_asystole_that_began_under_the_burst_is_raised_as_it_ends(atrial_bpm):
    samples_mv = lead_two(Segment(13, bpm=75), Segment(17, "asystole", atrial_bpm=atrial_bpm, p_mv=0.2))
    assert monitor(add_burst(samples_mv, 12, 3)).raised_s("asystole") < 22


@pytest.mark.parametrize("held_s", [2, 2.5])
def test_vt_ends_soon_after_a_shock_has_restored_sinus_rhythm(held_s):
    shaken = Segment(4, "vt", 200, motion_mv=0.3, noise_mv=0.15)
    samples_mv = lead_two(Segment(15), Segment(6, "vt", 200), shaken, Segment(25, bpm=90))
    samples_mv[25 * RATE_HZ :] += RAIL_MV * np.exp(np.minimum((held_s - times_s(25)) / 0.7, 2))
    (ended,) = monitor(samples_mv.clip(-RAIL_MV, RAIL_MV), RAILED).events("vt", "ended")
    assert 25 + held_s < ended.t < 35 + held_s


def test_a_trace_that_slams_into_the_rail_and_stays_there_is_noise_and_not_vf():
    samples_mv = lead_two(Segment(30))
    samples_mv[15 * RATE_HZ : 17 * RATE_HZ] = np.repeat(np.random.default_rng(0).choice([-5, 5], 20), RATE_HZ // 10)
    samples_mv[17 * RATE_HZ :] = 5
    outcome = monitor(samples_mv, Source(RATE_HZ, ("II",), ((-5.0, 5.0),)))
    assert not outcome.alarms & GRAVE
    assert outcome.raised_s("noise") < 22


def test_vf_that_is_too_tall_for_the_front_end_is_still_vf():
    samples_mv = lead_two(Segment(15), Segment(15, "vf", fibrillation_mv=6))
    outcome = monitor(samples_mv.clip(-1.5, 1.5), Source(RATE_HZ, ("II",), ((-1.5, 1.5),)))
    assert min(outcome.raised_s("vf"), outcome.raised_s("vt")) < 25


@pytest.mark.parametrize("qt_ms", [330, 400])
def test_the_t_wave_of_a_beat_that_was_lost_in_a_gap_does_not_raise_the_rate(qt_ms):
    ecg = simulate(Segment(45, bpm=75, t_mv=0.8, qt_ms=qt_ms), leads=("II",))
    for beat in ecg.beats[12::3]:
        ecg.samples_mv[round((beat.r_t - 0.24) * RATE_HZ) : round((beat.r_t + 0.06) * RATE_HZ)] = np.nan
    assert monitor(ecg.samples_mv).rates(10) - {None} == {75}
