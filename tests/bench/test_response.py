"""How soon the rate and the alarms follow a change. Each test has five trials, which meet the ticks differently."""

import pytest

from ecgd.config.alarms import AlarmSettings
from ecgd.config.settings import Settings
from ecgd.simulator.patient import Segment
from tests.support.bench import beat_times_s, complexes, monitor, monitor_patient

LEAD_INS_S = (15.0, 15.8, 16.5, 17.3, 18.0)
ONE_LEAD = ("II",)
TWELVE_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")


def steps_from_80(bpm, settings=None):
    """Each trial's outcome, with the time of its last beat at 80 bpm."""
    for lead_in_s in LEAD_INS_S:
        r_t, (step_s,) = beat_times_s((lead_in_s, 80), (16, bpm))
        yield monitor(complexes(r_t, step_s + 14, qrs_ms=80, t_mv=0.2 * (bpm < 160)), settings=settings), step_s


@pytest.mark.parametrize(("bpm", "within_s"), [(120, 6), (40, 8)])
def test_the_rate_shown_follows_a_step(bpm, within_s, report):
    delays_s = [outcome.settled_s(bpm, 0.1) - step_s for outcome, step_s in steps_from_80(bpm)]
    report(delays_s)
    assert 0 < min(delays_s) <= max(delays_s) <= within_s


@pytest.mark.parametrize(
    ("name", "bpm", "limits"),
    [
        ("hr_low", 40, {"hr_low": 60, "extreme_brady": 30}),
        ("hr_low", 45, {}),
        ("hr_low", 48, {}),
        ("hr_high", 120, {"hr_high": 100}),
        ("hr_high", 125, {}),
        ("extreme_brady", 38, {}),
        ("extreme_brady", 30, {}),
        ("extreme_brady", 20, {}),
        ("extreme_tachy", 145, {}),
        ("extreme_tachy", 200, {}),
    ],
)
def test_a_rate_alarm_sounds_within_10_s(name, bpm, limits, report):
    trials = steps_from_80(bpm, Settings(alarms=AlarmSettings(**limits)))
    delays_s = [outcome.raised_s(name) - step_s for outcome, step_s in trials]
    report(delays_s)
    assert 0 < min(delays_s) <= max(delays_s) <= 10


def test_asystole_sounds_within_5_s(report):
    delays_s = []
    for lead_in_s in LEAD_INS_S:
        r_t, _ = beat_times_s((lead_in_s, 80))
        delays_s.append(monitor(complexes(r_t, 26)).raised_s("asystole") - r_t[-1])
    report(delays_s)
    assert 3.95 <= min(delays_s) <= max(delays_s) <= 5


def delays_to(name, episode, leads):
    return [
        monitor_patient(Segment(lead_in_s, bpm=80), episode, leads=leads, seed=seed).raised_s(name) - lead_in_s
        for seed, lead_in_s in enumerate(LEAD_INS_S)
    ]


@pytest.mark.parametrize("leads", [ONE_LEAD, TWELVE_LEADS], ids=["1 lead", "12 leads"])
@pytest.mark.parametrize(("bpm", "qrs_mv"), [(120, 1), (206, 0.5), (206, 1), (206, 2), (195, 4)])
def test_vt_sounds_within_10_s(bpm, qrs_mv, leads, report):
    delays_s = delays_to("vt", Segment(11, "vt", bpm, qrs_mv=qrs_mv, t_mv=0.3 * qrs_mv), leads)
    report(delays_s)
    assert 0 < min(delays_s) <= max(delays_s) <= 10


@pytest.mark.parametrize("leads", [ONE_LEAD, TWELVE_LEADS], ids=["1 lead", "12 leads"])
@pytest.mark.parametrize(("rhythm", "height_mv"), [("vf", 0.2), ("vf", 0.5), ("vf", 2), ("ventricular_flutter", 1)])
def test_vf_sounds_within_10_s(rhythm, height_mv, leads, report):
    delays_s = delays_to("vf", Segment(11, rhythm, fibrillation_mv=height_mv), leads)
    report(delays_s)
    assert 0 < min(delays_s) <= max(delays_s) <= 10
