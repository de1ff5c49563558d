"""Measurements on real recordings."""

import numpy as np
import pytest

from ecgd.recordings.open import open_recording
from ecgd.recordings.recording import RecordingOptions
from tests.support.measure import messages

BOARD = RecordingOptions(rate_hz=500, counts_per_mv=1430, zero=2048)


def bodies(path, options=None, seconds=20):
    recording = open_recording(path, options)
    samples_mv = np.concatenate(list(recording.blocks()))[: round(seconds * recording.source.rate_hz)]
    return [message.body for message in messages(samples_mv, recording.source)]


@pytest.mark.parametrize("name", ["sim_100bpm_clean.csv", "sim_100bpm_noisy.csv"])
def test_the_board_agrees_with_a_cart_on_the_same_simulator(database, name):
    body = bodies(database("board") / name, BOARD)[-1]
    assert (body["pr_ms"], body["qrs_ms"], body["qt_ms"]) == pytest.approx((161, 86, 315), abs=5)
    assert (body["p_axis_deg"], body["qrs_axis_deg"], body["t_axis_deg"]) == pytest.approx((47, 33, 46), abs=10)
    assert (body["rv5_mv"], body["sv1_mv"]) == pytest.approx((0.972, -0.485), abs=0.02)


def test_the_valley_between_t_and_p_is_no_p_wave(database):
    assert bodies(database("board") / "sim_120bpm_clean.csv", BOARD)[-1]["pr_ms"] == pytest.approx(161, abs=5)


def test_a_depressed_st_segment_that_rises_into_the_t_wave_does_not_end_it(database):
    assert bodies(database("ludb") / "57")[-1]["qt_ms"] == pytest.approx(403, abs=20)


def test_what_is_left_of_a_pacing_spike_is_no_p_wave(database):
    assert not [body["p_ms"] for body in bodies(database("mitdb") / "107", seconds=150) if (body["p_ms"] or 99) < 30]


def test_the_t_wave_of_fast_fibrillation_is_no_p_wave(database):
    body = bodies(database("chapman") / "JS00646")[-1]
    assert (body["pr_ms"], body["qt_ms"]) == (None, pytest.approx(294, abs=30))


@pytest.mark.parametrize("name", ["95", "111"])
def test_a_paced_ventricle_that_does_not_follow_the_atria_has_no_pr(database, name):
    assert bodies(database("ludb") / name)[-1]["reasons"]["pr_ms"] == "no_p_wave"
