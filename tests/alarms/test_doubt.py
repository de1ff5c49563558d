"""Doubt never silences: a high-priority alarm ends on evidence, or hands over in the same tick."""

import json

import pytest

from ecgd.alarms.life_cycle import RECONFIRM_S, SHAKY_S, UNCOVER_S
from ecgd.engine import Engine
from ecgd.messages.envelope import to_json
from ecgd.simulator.patient import Segment, simulate
from tests.support.alarms import Bed

LEADS = ("II", "V1")


def priorities(bed):
    return {alarm["name"]: alarm["priority"] for alarm in bed.state["active"]}


@pytest.mark.parametrize("technical", ["signal_lost", "signal_frozen", "leads_off", "noise"])
def test_the_technical_alarm_that_takes_over_has_high_priority(technical):
    bed = Bed()
    bed.present("asystole")
    assert bed.present(observing=False) == []
    assert bed.present(technical, observing=False) == [f"raised {technical}", "ended asystole signal_lost"]
    assert priorities(bed) == {technical: "high"}


def test_it_stands_until_the_ecg_has_been_readable_for_long_enough():
    bed = Bed()
    bed.present("asystole")
    bed.present("leads_off", observing=False)
    assert bed.present() + bed.wait(RECONFIRM_S - 1) == []
    assert bed.wait(1) == ["ended leads_off cleared"]
    bed.present("leads_off")
    assert priorities(bed) == {"leads_off": "medium"}


def test_it_hands_back_to_the_cause_that_is_still_there():
    bed = Bed()
    bed.present("vf")
    bed.present("signal_lost", observing=False)
    bed.present("leads_off", observing=False)
    bed.wait(UNCOVER_S, observing=False)
    assert priorities(bed) == {"leads_off": "high"}
    assert bed.present() + bed.present("vf") == ["raised vf", "ended leads_off cleared"]


def test_noise_that_stood_before_is_raised_anew():
    bed = Bed()
    bed.present("noise")
    bed.command("acknowledge")
    bed.present("noise", "vt")
    assert bed.present("noise") == ["ended noise superseded", "raised noise", "ended vt signal_lost"]
    assert [(alarm["priority"], alarm["acknowledged"]) for alarm in bed.state["active"]] == [("high", False)]


def test_a_failure_of_the_analysis_during_an_alarm_takes_it_over_but_an_older_one_does_not():
    bed = Bed()
    bed.present("vf")
    bed.present("analysis_fault")
    assert priorities(bed) == {"analysis_fault": "high"}

    bed = Bed()
    bed.present("analysis_fault")
    bed.present("analysis_fault", "vf")
    assert bed.present("analysis_fault") == ["ended vf cleared"]


def test_vt_stands_until_the_tachycardia_that_it_covered_is_raised():
    bed = Bed()
    bed.present("vt", "extreme_tachy")
    assert bed.present("extreme_tachy") == []
    assert bed.wait(UNCOVER_S) == ["raised extreme_tachy", "ended vt cleared"]


def test_a_new_patient_takes_the_urgency_off_the_technical_alarm():
    bed = Bed()
    bed.present("asystole")
    bed.present("leads_off", observing=False)
    bed.command("new_patient")
    assert priorities(bed) == {"leads_off": "medium"}


@pytest.mark.parametrize("rhythm", [Segment(12, "asystole"), Segment(12, "vf"), Segment(15, bpm=30)])
@pytest.mark.parametrize("off_s", [0.5, 1.3, 6])
def test_unplugging_never_leaves_the_bed_without_a_high_priority_alarm(rhythm, off_s):
    ecg = simulate(Segment(10), rhythm, Segment(off_s, off=LEADS), rhythm, rate_hz=250, leads=LEADS)
    messages = Engine(ecg.source, Bed().settings, stream_id="s", topics=("alarms",)).feed(ecg.samples_mv)
    active = [message.body["active"] for message in messages if message.topic == "alarms"]
    urgent = [any(alarm["priority"] == "high" for alarm in alarms) for alarms in active]
    assert all(urgent[urgent.index(True) :])
    assert active[-1][0]["kind"] == "physiological"


def last_priorities(messages):
    active = next(message.body["active"] for message in reversed(messages) if message.topic == "alarms")
    return {alarm["name"]: alarm["priority"] for alarm in active}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("tug_s", "motion_mv"), [(1, 0.3), (2.5, 0.3), (1, 1.0)])
def test_the_tug_on_a_cable_that_is_pulled_in_asystole_is_no_recovery(tug_s, motion_mv, seed):
    arrest = Segment(12, "asystole"), Segment(tug_s, "asystole", motion_mv=motion_mv), Segment(6, off=("II",))
    ecg = simulate(Segment(12), *arrest, rate_hz=250, leads=("II",), seed=seed)
    assert (
        last_priorities(Engine(ecg.source, Bed().settings, stream_id="s").feed(ecg.samples_mv))["leads_off"] == "high"
    )


def test_a_cable_that_is_pulled_well_after_the_recovery_has_its_usual_priority():
    bed = Bed()
    bed.present("asystole")
    bed.present()
    bed.wait(SHAKY_S)
    bed.present("leads_off")
    assert priorities(bed) == {"leads_off": "medium"}


@pytest.mark.parametrize(("rhythm", "priority"), [("asystole", "high"), ("sinus", "medium")])
def test_a_crash_does_not_take_the_urgency_off_an_unplugged_bed(rhythm, priority):
    ecg = simulate(Segment(10), Segment(8, rhythm), Segment(8, off=LEADS), rate_hz=250, leads=LEADS)
    before = Engine(ecg.source, Bed().settings, stream_id="s")
    before.feed(ecg.samples_mv[:-1000])
    after = Engine(ecg.source, Bed().settings, stream_id="t", saved=json.loads(to_json(before.saved_state())))
    assert last_priorities(after.feed(ecg.samples_mv[-1000:])) == {"leads_off": priority}


@pytest.mark.parametrize("leads", [("II",), LEADS])
def test_a_slow_vt_in_which_the_signal_began_stands_until_it_is_over(leads):
    ecg = simulate(Segment(40, "vt", bpm=115), Segment(15), rate_hz=250, leads=leads)
    messages = Engine(ecg.source, Bed().settings, stream_id="s").feed(ecg.samples_mv)
    raised_s, ended_s = (m.t for m in messages if m.topic == "alarm" and m.body["name"] == "vt")
    assert raised_s < 10
    assert ended_s > 40


def test_an_acknowledged_alarm_that_stands_in_doubt_sounds_again():
    bed = Bed(reminder_s=60)
    bed.present("asystole")
    bed.command("acknowledge")
    bed.present(observing=False)
    bed.wait(60, observing=False)
    assert [(alarm["name"], alarm["acknowledged"]) for alarm in bed.state["active"]] == [("asystole", False)]


@pytest.mark.parametrize("heart", [Segment(30, bpm=25), Segment(30, "ventricular", bpm=28, atrial_bpm=80)])
def test_a_very_slow_heart_does_not_keep_past_noise_alive(heart):
    noise = Segment(8, bpm=25, motion_mv=0.3, noise_mv=0.2)
    ecg = simulate(Segment(12), noise, heart, rate_hz=250, leads=LEADS, seed=2)
    standing = last_priorities(Engine(ecg.source, Bed().settings, stream_id="s").feed(ecg.samples_mv))
    assert "noise" not in standing
    assert standing["extreme_brady"] == "high"
