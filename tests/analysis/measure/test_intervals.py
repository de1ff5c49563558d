"""Intervals on beats with known bounds, through the whole engine."""

import numpy as np
import pytest

from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from ecgd.source import Source
from tests.support.bench import RATE_HZ, beat_times_s, complexes, times_s
from tests.support.measure import INTERVALS, errors_ms, final, last_live, measured, messages

RATES_HZ = (250, 500, 1000)
CASES = {
    "normal": {},
    "reference": {"bpm": 100, "pr_ms": 165, "qrs_ms": 86, "qt_ms": 315},
    "left bundle branch block": {"block": "left"},
    "right bundle branch block": {"block": "right"},
    "first-degree block": {"bpm": 60, "pr_ms": 320},
    "short PR": {"p_ms": 80, "pr_ms": 105},
    "long QT": {"bpm": 60, "qt_ms": 620},
    "long QT close to the P wave": {"bpm": 85, "qt_ms": 500, "t_mv": 0.5},
    "short QT": {"qt_ms": 280},
    "inverted T": {"t_mv": -0.3},
    "flat T": {"t_mv": 0.05},
    "tall T": {"t_mv": 0.9},
    "U wave": {"bpm": 60, "u_mv": 0.08},
    "inverted P": {"p_axis_deg": -80},
    "low voltage": {"p_mv": 0.07, "qrs_mv": 0.35, "t_mv": 0.12},
    "ST elevation": {"st_mv": 0.3},
    "ST depression": {"st_mv": -0.2},
    "30 bpm": {"bpm": 30},
    "150 bpm": {"bpm": 150},
    "200 bpm": {"bpm": 200},
    "hum and wander": {"hum_mv": 0.5, "wander_mv": 0.3},
}


def patient(case, **how):
    return simulate(Segment(3 + 14 * 60 / case.get("bpm", 72), **case), **how)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("name", CASES)
def test_every_interval_is_within_5_ms(name, rate_hz):
    ecg = patient(CASES[name], rate_hz=rate_hz)
    assert errors_ms(last_live(ecg), ecg.beats[0]) == pytest.approx(dict.fromkeys(INTERVALS, 0), abs=5)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("leads", [("II",), ("V5",), ("I", "II"), ("II", "V1")], ids="+".join)
@pytest.mark.parametrize(
    "name", ["normal", "left bundle branch block", "right bundle branch block", "long QT", "inverted T", "200 bpm"]
)
def test_one_or_two_leads_are_enough(name, leads, rate_hz):
    ecg = patient(CASES[name], rate_hz=rate_hz, leads=leads)
    assert errors_ms(last_live(ecg), ecg.beats[0]) == pytest.approx(dict.fromkeys(INTERVALS, 0), abs=5)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_beats_that_the_simulator_did_not_draw(rate_hz):
    corners = [(100, 0), (150, 0.15), (200, 0), (270, 0), (282, -0.12), (310, 1.2), (340, -0.3), (364, 0)]
    corners += [(470, 0), (590, 0.35), (660, 0)]
    beat_mv = np.interp(np.arange(16 * rate_hz) * 1000 / rate_hz % 853, *zip(*corners, strict=True))
    samples_mv = np.outer(beat_mv, [0.6, 1.0, -0.5, 0.4, 0.9, 1.2, 1.1, 0.8])
    body = messages(samples_mv, Source(rate_hz, INDEPENDENT_LEADS))[-1].body
    assert [body[key] for key in INTERVALS] == pytest.approx([100, 170, 94, 390], abs=5)


def test_qtc_and_the_rate_follow_from_qt_and_rr():
    body = measured(Segment(14, bpm=100, qt_ms=315))
    assert (body["rr_ms"], body["hr_bpm"]) == pytest.approx((600, 100), abs=0.5)
    assert body["qtc_bazett_ms"] == pytest.approx(body["qt_ms"] / 0.7746, abs=1.5)
    assert body["qtc_fridericia_ms"] == pytest.approx(body["qt_ms"] / 0.8434, abs=1.5)
    assert body["flags"] == []


def test_each_bound_names_its_method():
    body = measured(Segment(14))
    assert body["methods"] == {
        "p_onset": "atrial_vector",
        "p_end": "atrial_vector",
        "qrs_onset": "slope",
        "j_point": "slope",
        "t_end": "tangent",
    }
    assert list(body["bounds_ms"]) == ["p_onset", "p_end", "qrs_onset", "j_point", "t_end"]


def test_a_value_out_of_range_is_published_and_flagged():
    body = measured(Segment(20, bpm=50, pr_ms=340, qt_ms=680))
    assert (body["pr_ms"], body["qt_ms"], body["qtc_bazett_ms"]) == pytest.approx((340, 680, 621), abs=5)
    assert set(body["flags"]) == {"pr_out_of_range", "qt_out_of_range", "qtc_out_of_range"}


@pytest.mark.parametrize("bpm", [45, 72, 150, 190])
def test_no_p_wave_means_no_pr(bpm):
    ecg = patient({"bpm": bpm, "p_mv": 0})
    body = last_live(ecg)
    for key in ("p_ms", "pr_ms", "p_axis_deg"):
        assert (body[key], body["reasons"][key]) == (None, "no_p_wave")
    assert body["qt_ms"] == pytest.approx(ecg.beats[0].qt_ms, abs=5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bpm", [70, 110, 150])
def test_fibrillation_has_no_pr_even_before_it_is_called(bpm, seed):
    ecg = simulate(Segment(20, "af", bpm=bpm, fibrillation_mv=0.1), seed=seed)
    bodies = [m.body for m in messages(ecg.samples_mv, ecg.source)]
    assert bodies[0]["qrs_ms"] is not None
    assert {body["pr_ms"] for body in bodies} == {None}


def test_no_t_wave_means_no_qt():
    body = measured(Segment(14, t_mv=0))
    for key in ("qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms", "t_axis_deg"):
        assert (body[key], body["reasons"][key]) == (None, "no_t_wave")
    assert body["pr_ms"] == pytest.approx(160, abs=5)


def test_the_pr_estimate_is_a_setting_and_is_marked():
    body = final(simulate(Segment(12, p_mv=0)), pr_fallback_ms=200)
    assert (body["pr_ms"], body["p_ms"], body["flags"]) == (200, None, ["pr_estimated"])
    assert "pr_ms" not in body["reasons"]
    assert "pr_estimated" not in final(simulate(Segment(12)), pr_fallback_ms=200)["flags"]


@pytest.mark.parametrize(("bpm", "offset_ms"), [(60, 9), (80, -5), (100, 3), (120, -15), (140, -21)])
def test_the_qt_rate_offsets_are_a_setting_and_are_marked(bpm, offset_ms):
    ecg = simulate(Segment(10, bpm=bpm))
    plain, offset = final(ecg), final(ecg, qt_rate_offsets=True)
    assert offset["qt_ms"] - plain["qt_ms"] == offset_ms
    assert set(offset["flags"]) - set(plain["flags"]) == {"qt_rate_offset"}


@pytest.mark.parametrize("bpm", [60, 70, 95])
def test_without_a_t_wave_the_start_of_the_next_p_wave_is_not_taken_for_its_end(bpm):
    r_t, _ = beat_times_s((30, bpm))
    samples_mv = complexes(r_t, 30)
    for peak_s in r_t:
        samples_mv += 0.15 * np.sin(np.pi * np.clip((times_s(30) - peak_s + 0.21) / 0.1, 0, 1))
    bodies = [m.body for m in messages(samples_mv[:, None], Source(RATE_HZ, ("II",)))]
    assert {body["reasons"].get("qt_ms") for body in bodies} == {"no_t_wave"}
    assert bodies[-1]["pr_ms"] == pytest.approx(160, abs=5)
