"""A front end's high-pass filter, stated or not."""

from dataclasses import replace

import pytest
from scipy.signal import butter, sosfilt

from ecgd.simulator.patient import Segment, simulate
from tests.support.measure import messages

RATE_HZ = 500


def behind(corner_hz, order=1, bpm=72, stated=False, **settings):
    """The last live result for a patient with an ST of 0.2 mV, and the true QT."""
    ecg = simulate(Segment(40, bpm=bpm, st_mv=0.2, variability=0.03), leads=("II",))
    samples_mv = sosfilt(butter(order, corner_hz, "high", fs=RATE_HZ, output="sos"), ecg.samples_mv, axis=0)
    source = replace(ecg.source, high_pass_hz=corner_hz, high_pass_order=order) if stated else ecg.source
    return messages(samples_mv, source, **settings)[-2].body, ecg.beats[0].qt_ms


@pytest.mark.parametrize("bpm", [45, 72, 120])
@pytest.mark.parametrize(("corner_hz", "order"), [(0.16, 1), (0.5, 1), (2.0, 1), (0.16, 2)])
def test_a_filter_that_the_protocol_states_is_undone(corner_hz, order, bpm):
    body, qt_ms = behind(corner_hz, order, bpm, stated=True)
    assert body["st_mv"]["II"] == pytest.approx(0.2, abs=0.03)
    # Two poles are taken for equal ones, which those of a Butterworth filter are not.
    assert body["qt_ms"] == pytest.approx(qt_ms, abs=10 if order == 1 else 15)


def test_the_setting_states_a_filter_and_goes_before_the_protocol():
    assert behind(1.0, high_pass_hz=1.0)[0]["st_mv"]["II"] == pytest.approx(0.2, abs=0.03)
    assert behind(1.0, stated=True, high_pass_hz=0.0)[0]["st_mv"]["II"] == behind(1.0)[0]["st_mv"]["II"] < 0.15


@pytest.mark.parametrize(("corner_hz", "order"), [(0.5, 2), (7.0, 1)])
def test_st_and_qt_are_withheld_behind_a_filter_that_cannot_be_undone(corner_hz, order):
    body, _ = behind(corner_hz, order, stated=True)
    assert (body["st_mv"], body["qt_ms"], body["qtc_fridericia_ms"]) == ({"II": None}, None, None)
    assert {body["reasons"][key] for key in ("st_mv.II", "qt_ms", "qtc_fridericia_ms")} == {"high_pass"}
    assert body["pr_ms"] == pytest.approx(160, abs=10)
    assert body["flags"] == ["high_pass", "st_unreadable"]


@pytest.mark.parametrize("corner_hz", [0.5, 1.0, 2.0])
def test_the_undershoot_of_a_filter_that_nobody_stated_is_not_taken_for_the_t_wave(corner_hz):
    body, qt_ms = behind(corner_hz)
    assert body["qt_ms"] == pytest.approx(qt_ms, abs=20)
