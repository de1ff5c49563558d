"""The daemon on front ends that mislead."""

import numpy as np
import pytest

from tests.support.bed import RATE_HZ, sinus

pytestmark = pytest.mark.system


def test_a_board_that_replays_its_buffer_shows_no_rate_until_it_is_live_again(bed):
    bed.start()
    bed.next("vitals", lambda vitals: vitals["hr_bpm"])
    bed.play_until(sinus()[:448], "Alarm signal_frozen raised")
    raised = bed.station.wait_for("alarm", name="signal_frozen")
    assert bed.next("vitals", lambda vitals: vitals["t"] > raised["t"])["hr_bpm"] is None
    bed.play_until(sinus(), "Alarm signal_frozen ended")
    bed.next("vitals", hr_bpm=60)


def test_hum_that_repeats_exactly_does_not_hide_an_arrest(bed):
    bed.start()
    bed.next("vitals", lambda vitals: vitals["hr_bpm"])
    hum_mv = 0.04 * np.outer(np.sin(2 * np.pi * 50 * np.arange(10) / RATE_HZ), np.ones(8))
    bed.play_until(hum_mv, "Alarm asystole raised")


def test_a_guessed_gain_is_said_in_info_and_status(bed):
    bed.configure("serial.calibrated = false")
    bed.start()
    assert bed.station.wait_for("info")["front_end"]["gain_known"] is False
    assert "a guess" in bed.ask("status").stdout
