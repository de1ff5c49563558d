"""Asystole, VF, VT, pauses and noise, through the whole engine."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd.config.alarms import AlarmSettings
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from ecgd.source import Source
from tests.support.bench import GRAVE, RATE_HZ, Outcome, beat_times_s, complexes, monitor, monitor_patient

NORMAL = Segment(15)
MOVEMENT = {"motion_mv": 0.6, "noise_mv": 0.3}
LEAD_SETS = pytest.mark.parametrize("leads", [("II",), ("II", "V1"), INDEPENDENT_LEADS], ids=len)


def reasons(outcome, name):
    return [message.body["reason"] for message in outcome.events(name, "ended")]


@LEAD_SETS
@pytest.mark.parametrize(("rhythm", "within_s"), [("asystole", 5), ("vf", 7), ("vt", 7)])
def test_an_arrest_is_found_with_nothing_learnt(rhythm, within_s, leads):
    outcome = monitor_patient(Segment(30, rhythm), leads=leads)
    assert outcome.raised_s(rhythm) <= within_s
    assert not outcome.events(rhythm, "ended")
    assert outcome.on("rhythm")[-1].body["rhythm"] == rhythm


@pytest.mark.parametrize("rhythm", ["asystole", "vf", "vt"])
def test_an_episode_gives_one_alarm_and_its_recovery_none(rhythm):
    outcome = monitor_patient(NORMAL, Segment(20, rhythm), Segment(25))
    (raised,), (ended,) = outcome.events(rhythm), outcome.events(rhythm, "ended")
    assert raised.body["onset_t"] == pytest.approx(15, abs=1.5)
    assert 35 < ended.t < 47
    assert "noise" not in outcome.alarms
    assert [m.body["name"] for m in outcome.on("alarm") if m.body["event"] == "raised" and m.t > 35] in (
        [],
        ["pvc_rate"],
    )


@pytest.mark.parametrize("before", ["sinus", "vf", "vt"])
@pytest.mark.parametrize("flat", [{"noise_mv": 0}, {"noise_mv": 0.02}, {"hum_mv": 0.3}, {"wander_mv": 0.3}], ids=str)
def test_a_flat_line_gives_asystole_within_5_s_whatever_came_before(before, flat):
    outcome = monitor_patient(Segment(8), Segment(10, before), Segment(15, "asystole", **flat), leads=("II", "V1"))
    assert 18 < outcome.raised_s("asystole") <= 23
    assert not outcome.events("asystole", "ended")


def test_fibrillation_takes_over_from_asystole():
    outcome = monitor_patient(NORMAL, Segment(10, "asystole"), Segment(10, "vf"))
    assert 25 < outcome.raised_s("vf") < 32
    assert outcome.on("rhythm")[-1].body["rhythm"] == "vf"


@pytest.mark.parametrize("off_s", [0.7, 3, 20])
def test_leads_that_are_off_give_no_patient_alarm(off_s):
    outcome = monitor_patient(NORMAL, Segment(off_s, off=INDEPENDENT_LEADS), NORMAL)
    assert outcome.alarms <= {"leads_off"}


def test_asystole_ends_unseen_when_the_leads_come_off():
    outcome = monitor_patient(NORMAL, Segment(8, "asystole"), Segment(5, off=INDEPENDENT_LEADS))
    assert reasons(outcome, "asystole") == ["signal_lost"]


def test_leads_that_keep_dropping_out_do_not_hide_asystole():
    flapping = [Segment(3, "asystole"), Segment(0.7, "asystole", off=INDEPENDENT_LEADS)] * 5
    outcome = monitor_patient(NORMAL, *flapping)
    assert outcome.raised_s("asystole") < 21
    assert not outcome.events("asystole", "ended")


def test_a_lead_held_at_the_rail_is_noise_and_not_asystole():
    samples_mv = complexes(beat_times_s((10, 80))[0], 20)
    samples_mv[10 * RATE_HZ :] = 1.5
    outcome = monitor(samples_mv, Source(RATE_HZ, ("II",), ((-1.5, 1.5),)))
    assert outcome.raised_s("noise") < 15.5
    assert not outcome.alarms & GRAVE


def test_a_new_patient_starts_without_asystole():
    ecg = simulate(Segment(30))
    engine = Engine(ecg.source, Settings(), stream_id="test")
    engine.feed(ecg.samples_mv[: 15 * RATE_HZ])
    engine.command("new_patient", {})
    assert Outcome(engine.feed(ecg.samples_mv[15 * RATE_HZ :])).alarms == set()


@pytest.mark.parametrize(
    ("gap_s", "alarms"), [(1.9, {"missed_beat"}), (2.6, {"pause"}), (3.8, {"pause"}), (4.2, {"asystole"})]
)
def test_one_long_interval(gap_s, alarms):
    r_t, _ = beat_times_s((12, 80), (gap_s, 60 / gap_s), (35, 80))
    outcome = monitor(complexes(r_t, r_t[-1]))
    assert outcome.alarms - {"hr_low", "irregular"} == alarms
    assert [reasons(outcome, name) for name in alarms] == [["cleared"]] * len(alarms)


def test_a_lone_beat_does_not_end_asystole():
    r_t, _ = beat_times_s((12, 80), (24, 10))
    outcome = monitor(complexes(r_t, 38))
    assert (len(outcome.events("asystole")), reasons(outcome, "asystole")) == (1, [])


@pytest.mark.parametrize(("beats", "limit", "is_vt"), [(4, 5, False), (5, 5, True), (7, 8, False), (3, 3, True)])
def test_vt_needs_the_set_number_of_beats(beats, limit, is_vt):
    run = Segment(12, pattern="V" * beats + "N" * 20, coupling_ms=480)
    outcome = monitor_patient(NORMAL, run, leads=("II",), settings=Settings(alarms=AlarmSettings(vt_beats=limit)))
    assert ("vt" in outcome.alarms) == is_vt


@pytest.mark.parametrize(("bpm", "limit", "is_vt"), [(90, 100, False), (110, 100, True), (135, 150, False)])
def test_vt_needs_the_set_rate(bpm, limit, is_vt):
    outcome = monitor_patient(NORMAL, Segment(15, "vt", bpm), settings=Settings(alarms=AlarmSettings(vt_bpm=limit)))
    assert [message.body["value"] for message in outcome.events("vt")] == [pytest.approx(bpm, abs=2)] * is_vt


@LEAD_SETS
@pytest.mark.parametrize(
    "own",
    [{"block": "left"}, {"block": "right"}, {"rhythm": "paced"}, {"rhythm": "af"}, {"rhythm": "atrial_flutter"}],
    ids=str,
)
def test_a_patients_own_fast_beats_are_not_vt(own, leads):
    outcome = monitor_patient(Segment(15, bpm=80, **own), Segment(20, bpm=125, **own), leads=leads)
    assert not outcome.alarms & {*GRAVE, "noise"}


@pytest.mark.parametrize("leads", [("II", "V1"), INDEPENDENT_LEADS], ids=len)
def test_artefact_in_one_lead_raises_nothing(leads):
    assert monitor_patient(NORMAL, Segment(30, noisy_leads=("II",), **MOVEMENT), leads=leads).alarms == set()


@pytest.mark.parametrize("leads", [("II", "V1"), INDEPENDENT_LEADS], ids=len)
def test_fibrillation_like_tremor_in_one_lead_raises_nothing(leads):
    ecg, tremor = simulate(Segment(40), leads=leads), simulate(Segment(25, "vf"), leads=("II",))
    ecg.samples_mv[15 * RATE_HZ :, -1] += 2 * tremor.lead("II")
    assert monitor(ecg.samples_mv, ecg.source).alarms == set()


@pytest.mark.parametrize("rhythm", ["asystole", "vf", "vt"])
def test_artefact_in_one_lead_hides_no_arrest(rhythm):
    outcome = monitor_patient(NORMAL, Segment(15, rhythm, noisy_leads=("V2",), **MOVEMENT))
    assert 15 < outcome.raised_s(rhythm) < 25


@LEAD_SETS
def test_noise_in_every_lead_is_reported_until_it_ends(leads):
    outcome = monitor_patient(NORMAL, Segment(30, **MOVEMENT), NORMAL, leads=leads)
    (raised,), (ended,) = outcome.events("noise"), outcome.events("noise", "ended")
    assert 15 < raised.t < 30  # 10 s after the last clean lead, where the beats stay sure
    assert 45 < ended.t < 55
    assert not outcome.alarms & GRAVE


@pytest.mark.parametrize("motion_mv", [0.02, 0.05, 0.1, 0.2, 0.5])
def test_asystole_under_noise_is_never_silent(motion_mv):
    outcome = monitor_patient(NORMAL, Segment(15, "asystole", motion_mv=motion_mv), leads=("II", "V1"))
    assert min(outcome.raised_s(name) for name in (*GRAVE, "noise")) < 25


def test_the_rate_alarms_do_not_chatter_at_their_limit():
    rates = 120 + 3 * np.sin(np.arange(12) * np.pi / 2 + 0.8)
    r_t, _ = beat_times_s((10, 80), (10, 126), *((4, bpm) for bpm in rates), (15, 80))
    outcome = monitor(complexes(r_t, r_t[-1]))
    assert (len(outcome.events("hr_high")), reasons(outcome, "hr_high")) == (1, ["cleared"])


@pytest.mark.parametrize(
    ("bpm", "alarms"),
    [
        (39, {"extreme_brady"}),
        (40, set()),
        (49, {"hr_low"}),
        (50, set()),
        (120, set()),
        (121, {"hr_high"}),
        (140, set()),
        (141, {"extreme_tachy"}),
    ],
)
def test_a_limit_is_passed_and_not_just_reached(bpm, alarms):
    r_t, _ = beat_times_s((25, bpm))
    lesser = {"hr_low"} if bpm <= 40 else {"hr_high"} if bpm >= 140 else set()
    assert monitor(complexes(r_t, r_t[-1], qrs_ms=80)).alarms - lesser == alarms


@pytest.mark.parametrize(("name", "limit_bpm"), [("hr_low", 50), ("hr_high", 120)])
def test_a_rate_that_sways_slowly_round_its_limit_gives_one_alarm(name, limit_bpm):
    r_t = [0.4]
    while r_t[-1] < 100:
        r_t.append(r_t[-1] + 60 / (limit_bpm + 3.5 * np.sin(2 * np.pi * r_t[-1] / 20)))
    assert len(monitor(complexes(r_t, 100, qrs_ms=80)).events(name)) == 1


@pytest.mark.parametrize(("bpm", "qrs_ms"), [(80, 120), (200, 70)])
def test_the_first_beats_of_a_steady_rhythm_are_no_run(bpm, qrs_ms):
    r_t, _ = beat_times_s((10, bpm))
    assert not monitor(complexes(r_t, 10, qrs_mv=5, qrs_ms=qrs_ms)).alarms & {"couplet", "nsvt"}


def test_missed_beats_do_not_hide_a_tachycardia():
    r_t, _ = beat_times_s((25, 150))
    assert "extreme_tachy" in monitor(complexes(np.delete(r_t, np.s_[::9]), 25, qrs_ms=80)).alarms


@pytest.mark.parametrize(("pattern", "is_vt"), [("VVVVV", True), ("WWWWW", True), ("VVVV", False), ("S" * 14, False)])
def test_a_run_at_200_bpm_is_counted_even_if_the_detector_misses_beats(pattern, is_vt):
    outcome = monitor_patient(NORMAL, Segment(10, pattern=pattern + "N" * 20, coupling_ms=300))
    assert ("vt" in outcome.alarms) == is_vt


EPISODES = st.builds(
    lambda seconds, kind: Segment(seconds, **kind),
    st.floats(0.2, 9),
    st.sampled_from(
        [{}, {"bpm": 25}, {"bpm": 190}, {"pattern": "NVVW"}, MOVEMENT, {"off": ("II",)}, {"off": INDEPENDENT_LEADS}]
        + [{"rhythm": rhythm} for rhythm in ("vt", "vf", "asystole", "paced", "ventricular_flutter")]
    ),
)


@settings(max_examples=30)
@given(st.lists(EPISODES, max_size=5), st.sampled_from([("asystole", 5), ("vf", 10)]), st.sampled_from([125, 360, 500]))
def test_an_arrest_stands_in_time_after_any_history(history, arrest, rate_hz):
    rhythm, within_s = arrest
    outcome = monitor_patient(*history, Segment(within_s + 0.05, rhythm), leads=("II", "V1"), rate_hz=rate_hz)
    state = outcome.on("alarms")[-1].body
    assert rhythm in [alarm["name"] for alarm in state["active"]]
    assert "analysis_fault" not in outcome.alarms
