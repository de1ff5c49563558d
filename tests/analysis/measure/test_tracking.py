"""Bounds over time."""

import math

import numpy as np
import pytest

from ecgd._core.tracking import Track
from ecgd.simulator.patient import Segment, simulate
from tests.support.measure import messages

STEP = 4


class Verdict:
    """Stands for a network that shares its chances among some rows."""

    def __init__(self, chances):
        self._chances = chances

    def likeliest(self, stop, reach):
        return max(self._chances.items(), key=lambda item: item[1])

    def near(self, stop, row, reach):
        return next((item for item in self._chances.items() if abs(item[0] - row) <= reach * STEP), (row, 0.0))


def shown(*verdicts):
    track, rows = Track("t", stop=True), []
    for chances in verdicts:
        row = track.follow(Verdict(chances), STEP, 0.0, 1.0)
        rows.append(round(row) if track.sure else None)
    return rows


def live(*segments):
    ecg = simulate(*segments, leads=("II", "V1"), rate_hz=250)
    return messages(ecg.samples_mv, ecg.source)[:-1]


def test_a_rival_that_wins_now_and_then_never_shows():
    usual, rival = {200: 0.9, 260: 0.1}, {200: 0.3, 260: 0.7}
    assert set(shown(*[usual, usual, rival] * 20)) == {200}


def test_two_places_that_are_as_likely_give_no_number():
    assert set(shown(*[{200: 0.5, 260: 0.45}, {200: 0.45, 260: 0.5}] * 20)) == {None}


def test_a_place_that_has_lost_its_support_is_not_shown_while_the_new_one_proves_itself():
    rows = shown(*[{200: 0.95}] * 30, *[{260: 0.95}] * 12)
    assert (rows[29], rows[30], rows[-1]) == (200, None, 260)
    assert set(rows) == {200, None, 260}


def test_a_qt_that_grows_is_followed_without_a_gap():
    qts_ms = [400] * 2 + list(range(400, 600, 20)) + [600] * 4
    readings_ms = [m.body["qt_ms"] for m in live(*(Segment(10, bpm=60, qt_ms=qt_ms) for qt_ms in qts_ms))]
    assert None not in readings_ms
    assert np.abs(np.diff(readings_ms)).max() < 40
    assert readings_ms[-1] == pytest.approx(600, abs=10)


def test_a_qt_that_jumps_is_shown_within_a_minute_and_the_old_one_not_meanwhile():
    sent = live(Segment(120, bpm=60, qt_ms=400), Segment(62, bpm=60, qt_ms=560))
    assert all(m.body["qt_ms"] is None or m.body["qt_ms"] > 540 for m in sent if m.t > 132)
    assert sent[-1].body["qt_ms"] == pytest.approx(560, abs=10)


def test_qtc_holds_while_qt_adapts_to_a_new_rate():
    # QT takes a fifth of the step at once and the rest with a time constant of 50 s.
    adapted_s = [0.6 + 0.32 * math.exp(-(t + 2.5) / 50) for t in range(0, 240, 5)]
    faster = (Segment(5, bpm=100, qt_ms=400 * math.cbrt(rr_s)) for rr_s in adapted_s)
    sent = live(Segment(240, bpm=60, qt_ms=400), *faster)
    assert [m.body["qtc_fridericia_ms"] for m in sent] == pytest.approx([400] * len(sent), abs=20)
    assert sent[-1].body["qtc_rr_ms"] == pytest.approx(600, abs=10)
