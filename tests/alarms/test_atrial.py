import numpy as np
import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate
from tests.support import bench

LEADS = ("I", "II")


def monitor(*segments, rate_hz=200, leads=LEADS, seed=0):
    """Gives each rhythm with its time, and the events of the two alarms with theirs."""
    ecg = simulate(*segments, rate_hz=rate_hz, leads=leads, seed=seed)
    engine = Engine(ecg.source, Settings(), stream_id="bed", topics=("alarm", "rhythm"))
    rhythms, events = [], []
    for topic, t, body in engine.feed(ecg.samples_mv):
        if topic == "rhythm":
            rhythms.append((body["rhythm"], t))
        elif topic == "alarm" and body["name"] in ("af", "irregular", "analysis_fault"):
            events.append((f"{body['event']} {body['name']} {body['reason'] or ''}".strip(), t))
    return rhythms, events


def names(timed):
    return [name for name, _ in timed]


@pytest.mark.parametrize(("rate_hz", "leads"), [(125, ("II",)), (200, LEADS), (1000, ("I", "II", "V1", "V5"))])
def test_an_episode_of_fibrillation_is_one_alarm(rate_hz, leads):
    rhythms, events = monitor(Segment(40), Segment(120, "af"), Segment(70), rate_hz=rate_hz, leads=leads)
    [began_s] = [t for name, t in rhythms if name == "af"]
    assert 40 < began_s < 70
    assert names(events) == ["raised af", "ended af cleared"]
    assert events[0][1] == pytest.approx(began_s + 30, abs=4)
    assert rhythms[-1][0] == "sinus"
    assert 160 < rhythms[-1][1] < 190


@pytest.mark.parametrize(
    "changes",
    [
        {"bpm": 50},
        {"bpm": 150},
        {"irregularity": 0.12},
        {"fibrillation_mv": 0.0},
        {"fibrillation_mv": 0.12},
        {"block": "left"},
        {"pattern": "NNNNNV"},
        {"noise_mv": 0.05, "hum_mv": 0.2, "wander_mv": 0.3},
    ],
    ids=str,
)
def test_fibrillation_from_the_start_is_known_within_half_a_minute(changes):
    rhythms, _ = monitor(Segment(30, "af", **changes))
    assert rhythms[-1][0] == "af"


@pytest.mark.parametrize(
    "changes",
    [
        {"pattern": "NS"},
        {"pattern": "NNSNSNNNSSNNNNSNS"},
        {"pattern": "NNVNVNNNWVNNNNVNS"},
        {"pattern": "NNN-NN-"},
        {"variability": 0.2},
        {"p_mv": 0.0, "variability": 0.02},
        {"rhythm": "paced"},
    ],
    ids=str,
)
def test_ectopy_block_breathing_or_a_lack_of_p_waves_alone_is_not_fibrillation(changes):
    rhythms, events = monitor(Segment(10), Segment(110, **changes))
    assert "af" not in names(rhythms)
    assert set(names(events)) <= {"raised irregular"}


@pytest.mark.parametrize("bpm", [55, 75, 100])
def test_the_same_scatter_with_p_waves_is_only_irregular(bpm):
    rhythms, events = monitor(Segment(120, bpm=bpm, irregularity=0.22))
    assert "af" not in names(rhythms)
    assert names(events) == ["raised irregular"]


def test_losing_the_signal_is_no_recovery():
    rhythms, events = monitor(Segment(60, "af"), Segment(40, off=LEADS), Segment(20))
    assert names(events) == ["raised af", "ended af signal_lost"]
    assert "af" not in [name for name, t in rhythms if t > 100]


def test_a_brief_loss_of_signal_neither_ends_the_alarm_nor_repeats_it():
    _, events = monitor(Segment(60, "af"), Segment(10, "af", off=LEADS), Segment(60, "af"))
    assert names(events) == ["raised af"]


def test_pacing_hides_the_atria_and_is_no_recovery():
    _, events = monitor(Segment(60, "af"), Segment(90, "paced"), rate_hz=500)
    assert names(events) == ["raised af", "ended af unmeasured"]


def test_noise_neither_ends_fibrillation_nor_makes_it_of_ectopy():
    _, events = monitor(Segment(60, "af"), Segment(60, "af", noise_mv=0.15), Segment(20, "af"))
    assert names(events) == ["raised af"]
    rhythms, _ = monitor(Segment(60, pattern="NNSNNNS"), Segment(60, pattern="NNSNNNS", noise_mv=0.15))
    assert "af" not in names(rhythms)


def test_on_a_flat_baseline_a_q_wave_is_not_taken_for_a_p_wave():
    r_t = np.cumsum(np.random.default_rng(0).uniform(0.45, 0.95, 50))
    samples_mv = bench.complexes(r_t, r_t[-1], qrs_ms=45, t_mv=0.3)
    samples_mv -= bench.complexes(r_t - 0.032, r_t[-1], qrs_mv=0.1, qrs_ms=20)
    assert bench.monitor(samples_mv).on("rhythm")[-1].body["rhythm"] == "af"


@pytest.mark.parametrize(("p_mv", "irregularity"), [(0.03, 0.03), (0.06, 0.045)])
def test_a_low_early_p_wave_before_steady_beats_is_not_fibrillation(p_mv, irregularity):
    patient = Segment(50, bpm=90, p_mv=p_mv, pr_ms=260, p_ms=130, irregularity=irregularity)
    assert monitor(patient, rate_hz=250, leads=("II",))[1] == []
