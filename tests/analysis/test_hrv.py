import math

import pytest

from ecgd.analysis.beat import Beat
from ecgd.analysis.hrv import Hrv
from ecgd.simulator.patient import Segment, simulate
from tests.support.measure import messages

TIME_KEYS = ("sdnn_ms", "rmssd_ms", "pnn50_pct")


def hrv(intervals_ms, labels=None, rhythm="sinus", later_s=0):
    """`labels` maps the number of an interval to the label of the beat that ends it."""
    variability, now_s = Hrv(), 0.0
    variability.add(Beat(now_s, None, 1, 1, "N"), rhythm)
    for number, rr_ms in enumerate(intervals_ms):
        now_s += rr_ms / 1000
        variability.add(Beat(now_s, rr_ms, 1, 1, (labels or {}).get(number, "N")), rhythm)
    return variability.compute(now_s + later_s, rhythm)


def swinging(seconds, mean_ms, swings_ms):
    """Intervals with a sine of each given height, by frequency."""
    intervals_ms, now_s = [], 0.0
    while now_s < seconds:
        intervals_ms.append(mean_ms + sum(ms * math.sin(2 * math.pi * hz * now_s) for hz, ms in swings_ms.items()))
        now_s += intervals_ms[-1] / 1000
    return intervals_ms


def test_time_domain_by_hand():
    # Round the mean of 810 the squares add up to 4 x 2400. The 11 steps are four of -60, four of 0 and three of 60.
    body = hrv([850, 790, 790] * 4)
    assert [body[key] for key in TIME_KEYS] == pytest.approx(
        [math.sqrt(9600 / 11), math.sqrt(7 * 3600 / 11), 700 / 11], abs=0.05
    )
    assert body["nn_count"] == 12


def test_a_step_of_exactly_50_ms_is_not_counted():
    assert hrv([800.1, 850.1] * 10)["pnn50_pct"] == 0


@pytest.mark.parametrize("label", "SVPQ")
def test_neither_interval_of_another_beat_counts_and_no_step_spans_them(label):
    body = hrv([800] * 10 + [650, 1000] + [900] * 10, {10: label})
    assert (body["nn_count"], body["rmssd_ms"], body["pnn50_pct"]) == (20, 0, 0)


@pytest.mark.parametrize("slip_ms", [[1600], [300, 500]], ids=["missed", "false"])
def test_a_slip_of_the_detector_does_not_count(slip_ms):
    assert hrv([800] * 10 + slip_ms + [800] * 10)["sdnn_ms"] == 0


@pytest.mark.parametrize("mean_ms", [500, 800, 1100])
def test_a_sine_has_half_its_square_as_power(mean_ms):
    body = hrv(swinging(299, mean_ms, {0.1: 30, 0.25: 20}))
    assert (body["lf_ms2"], body["hf_ms2"], body["lf_hf_ratio"]) == pytest.approx((450, 200, 2.25), rel=0.06)


def test_each_band_waits_until_it_can_be_measured():
    assert set(hrv(swinging(30, 800, {0.25: 20}))["reasons"]) == {"lf_ms2", "hf_ms2", "lf_hf_ratio"}
    assert set(hrv(swinging(60, 800, {0.25: 20}))["reasons"]) == {"lf_ms2", "lf_hf_ratio"}
    assert hrv(swinging(120, 800, {0.25: 20}))["reasons"] == {}


def test_only_the_last_five_minutes_count():
    body = hrv([600, 700] * 100 + [1000] * 301)
    assert (body["sdnn_ms"], body["nn_count"]) == (0, 300)


@pytest.mark.parametrize(
    ("count", "how", "reason"),
    [(9, {}, "too_few_beats"), (50, {"rhythm": "af"}, "rhythm"), (50, {"later_s": 20}, "no_beats")],
)
def test_null_with_a_reason(count, how, reason):
    body = hrv([800] * count, **how)
    assert {(body[key], body["reasons"][key]) for key in TIME_KEYS} == {(None, reason)}


def test_fibrillation_between_two_results_does_not_count():
    variability, now_s = Hrv(), 0.0
    for rr_ms, rhythm in [(700, "sinus"), (900, "irregular")] * 5 + [(650, "af")] + [(800, "sinus")] * 15:
        now_s += rr_ms / 1000
        variability.add(Beat(now_s, rr_ms, 1, 1, "N"), rhythm)
    body = variability.compute(now_s, "sinus")
    assert (body["sdnn_ms"], body["nn_count"]) == (0, 14)


def test_through_the_engine_with_ectopy():
    ecg = simulate(Segment(121, bpm=75, variability=0.05, pattern="N" * 30 + "V"), leads=("II", "V1"), rate_hz=250)
    sent = messages(ecg.samples_mv, ecg.source, "hrv")
    assert [m.t for m in sent] == [30, 60, 90, 120]
    # RR swings by 40 ms at 0.25 Hz.
    assert sent[-1].body["sdnn_ms"] == pytest.approx(40 / math.sqrt(2), abs=1)
    assert sent[-1].body["hf_ms2"] == pytest.approx(800, rel=0.15)
    assert sent[-1].body["lf_hf_ratio"] < 0.1
