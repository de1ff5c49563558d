"""The rhythm's name, on simulated patients. The atrial model was not trained on the simulator."""

import numpy as np
import pytest

from ecgd._core.atrial import INTERVAL_INPUTS, Evidence, Network
from ecgd.analysis.atrial import trained_network
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate
from ecgd.source import STANDARD_LEADS

RHYTHMS = [
    ("sinus", {}),
    ("sinus", {"bpm": 45}),
    ("sinus", {"bpm": 135}),
    ("sinus", {"pr_ms": 280}),
    ("sinus", {"block": "left"}),
    ("sinus", {"pattern": "NNNV"}),
    ("regular", {"p_mv": 0.0}),
    ("regular", {"p_mv": 0.0, "bpm": 45}),
    ("svt", {"p_mv": 0.0, "bpm": 190}),
    ("af", {"rhythm": "af"}),
    ("flutter", {"rhythm": "atrial_flutter", "bpm": 75}),
    ("av_block", {"pattern": "N-", "bpm": 85}),
    ("av_block", {"pattern": "NN-", "bpm": 80}),
    ("paced", {"rhythm": "paced"}),
]


def names(*segments, leads=("II",)):
    """Each name with the time from which it was published."""
    ecg = simulate(*segments, rate_hz=500, leads=leads, seed=0)
    engine = Engine(ecg.source, Settings(), stream_id="bed", topics=("rhythm",))
    messages = engine.feed(ecg.samples_mv) + engine.finish()
    return [(body["rhythm"], t) for topic, t, body in messages if topic == "rhythm"]


@pytest.mark.parametrize(("name", "patient"), RHYTHMS, ids=str)
def test_a_ten_second_twelve_lead_ecg_is_named(name, patient):
    assert names(Segment(10, **patient), leads=STANDARD_LEADS)[-1][0] == name


@pytest.mark.parametrize(("name", "patient"), RHYTHMS, ids=str)
def test_in_one_lead_a_change_of_rhythm_is_named_within_half_a_minute_and_the_name_holds(name, patient):
    last, since_s = names(Segment(20, block=patient.get("block")), Segment(70, **patient))[-1]
    assert last == name
    assert since_s < 50


@pytest.mark.parametrize("patient", [{"p_mv": 0.0}, {"p_mv": 0.0, "noise_mv": 0.05}, {"rhythm": "af"}], ids=str)
def test_sinus_is_never_published_before_a_p_wave_is_seen(patient):
    assert "sinus" not in dict(names(Segment(40, **patient)))


@pytest.mark.parametrize("leads", [("II",), STANDARD_LEADS])
def test_flutter_at_two_to_one_is_seldom_sinus(leads):
    """The delay sets where the flutter waves fall. At one place they look just like a P wave."""
    flutter = Segment(20, "atrial_flutter", bpm=150)
    last = [names(Segment(0.04 * step, "asystole"), flutter, leads=leads)[-1][0] for step in range(1, 6)]
    assert sum(name in ("flutter", "svt", "regular") for name in last) >= 4


def test_sinus_ends_soon_after_a_sudden_tachycardia_begins():
    published = names(Segment(40), Segment(20, p_mv=0.0, bpm=200))
    assert [name for name, _ in published if name not in ("learning", "regular")] == ["sinus", "svt"]
    assert published[-1][1] < 48


def test_the_evidence_is_finite_and_the_answers_are_probabilities_on_any_beats():
    random = np.random.default_rng(0)
    for scale_mv in (0.0, 1e-4, 1.0, 1e3):
        evidence = Evidence(random.normal(0, scale_mv, (8192, 5)).astype(np.float32), range(5))
        r_t = 0.0
        for rr_s in random.choice([0.0, 0.001, 0.2, 0.8, 0.8, 0.8, 2.9, 70.0], 400, p=[0.14] * 7 + [0.02]):
            r_t += rr_s
            evidence.add(r_t, rr_s, random.random() < 0.8, int(random.integers(32)))
            evidence.describe(round(250 * r_t) + int(random.integers(100)))
            intervals, leads = evidence.inputs()
            assert len(intervals) == len(INTERVAL_INPUTS)
            assert np.isfinite([*intervals, *leads.ravel()]).all()
            assert sum(trained_network().judge(evidence)) == pytest.approx(1)


def test_the_core_refuses_what_does_not_fit():
    with pytest.raises(ValueError, match="power of two"):
        Evidence(np.zeros((100, 1), np.float32), [0])
    with pytest.raises(ValueError, match="lacks"):
        Evidence(np.zeros((128, 1), np.float32), [1])
    with pytest.raises(ValueError, match="finite"):
        Evidence(np.zeros((128, 1), np.float32), [0]).add(np.nan, 1.0, True, 1)
    with pytest.raises(ValueError, match="do not fit"):
        Network(np.zeros(10, np.float32))
