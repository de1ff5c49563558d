"""What must not hide, end or imitate a ventricular rhythm, through the whole engine."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ecgd.config.alarms import AlarmSettings
from ecgd.config.settings import PatientSettings, Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from ecgd.source import Source
from tests.support.bench import GRAVE, RATE_HZ, monitor, monitor_patient

NORMAL = Segment(15)
TWO_LEADS = ("II", "V1")
LEAD_SETS = pytest.mark.parametrize("leads", [("II",), TWO_LEADS, INDEPENDENT_LEADS], ids=len)
HIGH = {*GRAVE, "extreme_brady", "extreme_tachy"}


def stands(outcome, names, from_s):
    """Whether one of these alarms is active in every state from then on."""
    states = outcome.on("alarms")
    states = [state for state in states if state.t <= from_s][-1:] + [state for state in states if state.t > from_s]
    return all({alarm["name"] for alarm in state.body["active"]} & set(names) for state in states)


def rhythms(outcome, from_s, to_s=np.inf):
    return {message.body["rhythm"] for message in outcome.on("vitals") if from_s <= message.t <= to_s}


def swing(ecg, from_s, hz, height_mv):
    t = np.arange(len(ecg.samples_mv)) / RATE_HZ - from_s
    phase = 2 * np.pi * hz * t + 0.5 * np.sin(1.3 * t)
    return (height_mv / 2 * np.clip(t / 0.3, 0, 1) * (np.sin(phase) + 0.3 * np.sin(2 * phase + 1)))[:, None]


@LEAD_SETS
@pytest.mark.parametrize("bpm", [110, 200, 240])
def test_vt_stands_for_as_long_as_it_goes_on(bpm, leads):
    outcome = monitor_patient(NORMAL, Segment(45, "vt", bpm, qrs_ms=125, atrial_bpm=80), leads=leads)
    assert stands(outcome, ("vt", "vf"), 22)


def test_a_childs_narrow_vt_is_found_by_its_new_shape():
    child = Segment(15, bpm=120, qrs_ms=60), Segment(20, "vt", 210, qrs_ms=100)
    outcome = monitor_patient(*child, leads=("II",), settings=Settings(patient=PatientSettings(category="pediatric")))
    assert stands(outcome, ("vt",), 21)


@pytest.mark.parametrize("rhythm", ["vt", "vf"])
def test_noise_does_not_end_a_ventricular_arrest(rhythm):
    outcome = monitor_patient(NORMAL, Segment(10, rhythm), Segment(25, rhythm, motion_mv=1.5, noise_mv=0.6))
    assert stands(outcome, ("vt", "vf"), 24)


def test_vt_that_slows_becomes_a_ventricular_rhythm():
    outcome = monitor_patient(NORMAL, Segment(12, "vt", 130), Segment(25, "ventricular", 70), leads=TWO_LEADS)
    assert rhythms(outcome, 20, 27) == {"vt"}
    assert rhythms(outcome, 42) == {"ventricular"}
    assert "sinus" not in rhythms(outcome, 18)


def test_slow_vt_is_known_again_after_the_cable_was_off():
    vt = Segment(15, "vt", 115, qrs_ms=125)
    outcome = monitor_patient(NORMAL, vt, Segment(5, off=INDEPENDENT_LEADS), vt, vt, leads=("II",))
    assert rhythms(outcome, 43) == {"vt"}


@LEAD_SETS
@pytest.mark.parametrize("bpm", [32, 70, 92])
def test_a_lasting_ventricular_rhythm_is_named_and_never_learnt(bpm, leads):
    outcome = monitor_patient(NORMAL, Segment(120, "ventricular", bpm), NORMAL, leads=leads, rate_hz=250)
    (raised,), (ended,) = outcome.events("ventricular_rhythm"), outcome.events("ventricular_rhythm", "ended")
    assert raised.t < 17 + 7 * 60 / bpm
    assert rhythms(outcome, raised.t + 0.3, 135) == {"ventricular"}
    assert 135 < ended.t < 140
    assert not outcome.alarms & GRAVE


@pytest.mark.parametrize("pattern", ["NV", "NVV", "NNNNVVVV"])
def test_frequent_ventricular_beats_are_no_ventricular_rhythm(pattern):
    assert "ventricular_rhythm" not in monitor_patient(NORMAL, Segment(30, pattern=pattern), leads=TWO_LEADS).alarms


@LEAD_SETS
@pytest.mark.parametrize("block", ["left", "right"])
def test_broad_beats_that_follow_the_patients_p_wave_are_not_vt(block, leads):
    outcome = monitor_patient(Segment(20, bpm=104), Segment(30, bpm=108, block=block), leads=leads)
    assert outcome.alarms == set()


@LEAD_SETS
def test_flutter_at_two_to_one_is_not_vt(leads):
    outcome = monitor_patient(NORMAL, Segment(25, "atrial_flutter", 150, qrs_mv=0.8, fibrillation_mv=0.2), leads=leads)
    assert not outcome.alarms & {*GRAVE, "nsvt", "ventricular_rhythm"}


@pytest.mark.parametrize("onset_s", [15, 15.15])
@pytest.mark.parametrize(("qrs_mv", "flutter_mv"), [(0.5, 0.3), (0.7, 0.4)])
def test_flutter_waves_that_reshape_a_small_qrs_are_not_vt(qrs_mv, flutter_mv, onset_s):
    flutter = Segment(25, "atrial_flutter", 150, qrs_mv=qrs_mv, fibrillation_mv=flutter_mv)
    assert not monitor_patient(Segment(onset_s, qrs_mv=qrs_mv), flutter, leads=("II",), rate_hz=250).alarms & GRAVE


@pytest.mark.parametrize("leads", [("II",), TWO_LEADS], ids=len)
@pytest.mark.parametrize("hz", [2.8, 3.6, 4.6])
def test_a_swing_through_which_the_qrs_marches_raises_no_high_alarm_and_shows_no_wrong_rate(hz, leads):
    ecg = simulate(Segment(40, bpm=70), leads=leads)
    outcome = monitor(ecg.samples_mv + swing(ecg, 15, hz, 1.3), ecg.source)
    assert not outcome.alarms & HIGH
    assert all(bpm is None or abs(bpm - 70) < 8 for bpm in outcome.rates(20))


def test_one_false_beat_between_each_two_that_a_swing_distorts_does_not_double_the_rate():
    ecg = simulate(Segment(45, bpm=75, qrs_ms=115, qrs_mv=0.8), leads=("II",))
    outcome = monitor(ecg.samples_mv + swing(ecg, 15, 3, 1.5), ecg.source)
    assert all(bpm is None or abs(bpm - 75) < 8 for bpm in outcome.rates(15))


def test_vt_that_begins_under_a_swing_is_found():
    ecg = simulate(Segment(25, bpm=70), Segment(15, "vt", 160, qrs_mv=1.5), leads=("II",))
    outcome = monitor(ecg.samples_mv + swing(ecg, 15, 3.6, 1.0), ecg.source)
    assert 25 < min(outcome.raised_s("vt"), outcome.raised_s("vf")) < 35


@pytest.mark.parametrize("leads", [TWO_LEADS, INDEPENDENT_LEADS], ids=len)
@pytest.mark.parametrize("fault", ["dead", "hiss", "railed", "popping"])
def test_one_bad_electrode_does_not_hide_vf(fault, leads):
    ecg, random = simulate(NORMAL, Segment(25, "vf"), leads=leads), np.random.default_rng(1)
    lead = ecg.samples_mv[10 * RATE_HZ :, leads.index("V1")]
    pops = lfilter([2], [1, -0.96], random.random(len(lead)) < 1 / RATE_HZ)
    lead[:] = {"dead": 0, "hiss": random.normal(0, 0.004, len(lead)), "railed": 5, "popping": lead + pops}[fault]
    outcome = monitor(ecg.samples_mv, Source(RATE_HZ, leads, ((-5.0, 5.0),) * len(leads)))
    assert stands(outcome, ("vf", "vt"), 24)


@pytest.mark.parametrize("leads", [TWO_LEADS, INDEPENDENT_LEADS], ids=len)
@pytest.mark.parametrize("motion_mv", [0.15, 0.6])
def test_one_noisy_electrode_does_not_hide_asystole(motion_mv, leads):
    noise = {"motion_mv": motion_mv, "noise_mv": 0.005, "noisy_leads": ("V1",)}
    ecg = simulate(NORMAL, Segment(5, **noise), Segment(25, "asystole", **noise), leads=leads)
    hiss_mv = np.random.default_rng(2).normal(0, 0.005, ecg.samples_mv.shape)
    assert stands(monitor(ecg.samples_mv + hiss_mv, ecg.source), GRAVE, 27)


@pytest.mark.parametrize("smoothed_samples", [1, 6])
def test_pacing_spikes_do_not_hide_vf(smoothed_samples):
    ecg = simulate(Segment(15, "paced", 70, spike_mv=5), Segment(20, "vf", pacer_bpm=70, spike_mv=5), leads=("II",))
    samples_mv = lfilter(np.ones(smoothed_samples) / smoothed_samples, 1, ecg.samples_mv, axis=0)
    assert stands(monitor(samples_mv, ecg.source), ("vf", "vt"), 24)


def test_an_escape_rhythm_among_spikes_that_capture_nothing_is_not_paced():
    outcome = monitor_patient(Segment(15, "paced", 70), Segment(45, bpm=33, p_mv=0, pacer_bpm=70), leads=("II",))
    assert {message.body["label"] for message in outcome.on("beat") if message.t > 25} == {"N"}


@pytest.mark.parametrize("gap_s", [0.06, 0.3])
def test_gaps_do_not_hide_vf(gap_s):
    ecg = simulate(NORMAL, Segment(25, "vf"), leads=TWO_LEADS)
    ecg.samples_mv[np.arange(len(ecg.samples_mv)) / RATE_HZ % 2.1 < gap_s] = np.nan
    assert stands(monitor(ecg.samples_mv, ecg.source), ("vf", "vt"), 26)


@pytest.mark.parametrize(("height_mv", "names"), [(0.08, GRAVE), (0.15, GRAVE), (0.3, ("vf",))])
def test_fine_vf_keeps_a_lethal_alarm_standing(height_mv, names):
    outcome = monitor_patient(NORMAL, Segment(30, "vf", fibrillation_mv=height_mv), leads=("II",))
    assert stands(outcome, names, 24)


@pytest.mark.parametrize("height_mv", [0.6, 1.5, 3])
def test_chest_compressions_do_not_end_an_arrest(height_mv):
    ecg = simulate(NORMAL, Segment(45, "asystole"), leads=("II",))
    outcome = monitor(ecg.samples_mv + swing(ecg, 25, 1.8, height_mv), ecg.source)
    assert stands(outcome, GRAVE, 21)


@pytest.mark.parametrize("rhythm", ["vt", "vf"])
def test_an_arrest_that_dies_away_to_a_restless_baseline_is_asystole(rhythm):
    outcome = monitor_patient(NORMAL, Segment(10, rhythm), Segment(15, "asystole", noise_mv=0.05), leads=TWO_LEADS)
    assert rhythms(outcome, 32) == {"asystole"}


def test_an_escape_rhythm_ends_asystole():
    outcome = monitor_patient(NORMAL, Segment(8, "asystole"), Segment(25, "ventricular", 45), leads=("II",))
    assert outcome.events("asystole", "ended")[0].t < 28
    assert rhythms(outcome, 35) == {"ventricular"}


@pytest.mark.parametrize(("bpm", "alarm"), [(33, "extreme_brady"), (165, "extreme_tachy")])
def test_small_beats_on_a_clean_trace_are_not_noise(bpm, alarm):
    small = {"qrs_mv": 0.25, "t_mv": 0.05, "p_mv": 0, "qrs_ms": 100}
    outcome = monitor_patient(Segment(15, **small), Segment(40, bpm=bpm, **small), leads=("II",))
    assert "noise" not in outcome.alarms
    assert stands(outcome, (alarm,), 30)


@pytest.mark.parametrize(
    ("before_s", "audible", "sounds"), [(15, {}, False), (0, {}, True), (0, {"bigeminy": False}, False)]
)
def test_bigeminy_is_silent_unless_it_is_there_from_the_start(before_s, audible, sounds):
    ecg = simulate(*[NORMAL] * bool(before_s), Segment(25, pattern="NV"), leads=("II",))
    outcome = monitor(ecg.samples_mv[:, 0], settings=Settings(alarms=AlarmSettings(audible=audible)))
    assert [event.body["audible"] for event in outcome.events("bigeminy")] == [sounds]


def test_a_t_wave_at_the_very_start_gives_no_wrong_rate():
    ecg = simulate(Segment(8, bpm=60, hum_mv=0.1, wander_mv=0.1))
    for start in range(200, 300, 10):
        engine = Engine(ecg.source, Settings(), stream_id="s")
        shown = {message.body["hr_bpm"] for message in engine.feed(ecg.samples_mv[start:]) if message.topic == "vitals"}
        assert shown == {None, 60}
