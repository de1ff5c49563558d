"""The eleven features, against values worked out by hand on a beat made of half cosines."""

import numpy as np
import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate
from ecgd.source import Source
from tests.support.measure import messages

# In samples at 500 Hz, and mV. P is at 75, Q at 140, R at 155, S at 170 and T at 270; the cycle is 400 long.
CORNERS = [(50, 0), (75, 0.2), (100, 0), (130, 0), (140, -0.2), (155, 1.0), (170, -0.4), (180, 0)]
CORNERS += [(220, 0), (270, 0.4), (320, 0)]
BY_HAND = {
    "pr_ratio": 0.2,
    "rr_distance_samples": 400,
    "p_energy_mv_samples": 5.0,  # a half cosine has the area of the straight line: 50 x 0.2 / 2
    "t_energy_mv_samples": 16.37,  # twice 0.2 x (25 + 50 / pi)
    "pq_distance_samples": 65,
    "qt_interval_ratio": 0.325,  # 130 / 400
    "st_slope_mv_per_sample": 0.008,  # 0.8 / 100
    "pr_slope_mv_per_sample": 0.01,  # 0.8 / 80
    "qrs_energy_mv_samples": 10.5,  # 15 x (0.8 / 2 + 0.6 / 2)
    "rsq_mv": 1.6,
    "hr_bpm": 75,
}


def features(corners, rate_hz=500):
    samples, heights_mv = zip(*corners, strict=True)
    along, corner = np.modf(np.interp(np.arange(21 * rate_hz) * 500 / rate_hz % 400, samples, range(len(corners))))
    lead_mv = np.interp(corner + (1 - np.cos(np.pi * along)) / 2, range(len(corners)), heights_mv)
    return messages(lead_mv[:, None], Source(rate_hz, ("II",)), "features")[-1].body


def simulated(*segments, **how):
    ecg = simulate(*segments, **how)
    return messages(ecg.samples_mv, ecg.source, "features")[-1].body


@pytest.fixture(scope="module", params=[250, 500, 1000])
def body(request):
    return features(CORNERS, request.param)


@pytest.mark.parametrize("key", BY_HAND)
def test_each_feature_in_500_hz_samples_whatever_the_rate(body, key):
    assert body[key] == pytest.approx(BY_HAND[key], rel=0.03)


def test_every_beat_of_the_last_10_s_counts(body):
    assert (body["beats"], body["reasons"]) == (12, {})


def test_energy_is_signed():
    body = features([(sample, -mv if sample in (75, 270) else mv) for sample, mv in CORNERS])
    assert (body["p_energy_mv_samples"], body["t_energy_mv_samples"]) == pytest.approx((-5, -16.37), rel=0.03)
    assert body["pr_ratio"] == pytest.approx(-0.2, rel=0.03)


def test_without_a_p_wave_its_features_are_null():
    body = simulated(Segment(21, p_mv=0))
    keys = ("pr_ratio", "p_energy_mv_samples", "pq_distance_samples", "pr_slope_mv_per_sample")
    assert body["reasons"] == dict.fromkeys(keys, "no_p_wave")


@pytest.mark.parametrize(
    ("segment", "leads", "reason"),
    [(Segment(21), ("V5",), "lead_missing"), (Segment(21, off=("II",)), ("II", "V5"), "lead_off")],
)
def test_without_lead_ii_only_the_rate_is_known(segment, leads, reason):
    body = simulated(segment, leads=leads)
    assert body["hr_bpm"] == pytest.approx(72, abs=0.1)
    assert body["reasons"] == dict.fromkeys(BY_HAND.keys() - {"hr_bpm", "rr_distance_samples"}, reason)


def test_ventricular_beats_count_for_the_rate_alone():
    plain, mixed = simulated(Segment(31)), simulated(Segment(31, pattern="NNNV"))
    assert mixed["rsq_mv"] == pytest.approx(plain["rsq_mv"], rel=0.02)
    assert mixed["hr_bpm"] == pytest.approx(72, abs=3)


@pytest.mark.parametrize("trouble", [Segment(32, "vf"), Segment(32, motion_mv=0.6, noise_mv=0.4)], ids=["vf", "noise"])
def test_no_topic_gives_a_rate_where_beats_cannot_be_counted(trouble):
    ecg = simulate(Segment(30), trouble, rate_hz=250, leads=("II",))
    said = Engine(ecg.source, Settings(), stream_id="s").feed(ecg.samples_mv)
    rates = {(m.topic, m.body["hr_bpm"]) for m in said if m.t > 45 and "hr_bpm" in m.body}
    assert rates == {("vitals", None), ("measurements", None), ("features", None)}
