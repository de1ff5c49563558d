"""A ventricular rhythm that is there before any usual beat is known, and what must not be taken for one."""

import numpy as np
import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.recordings.open import open_recording
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from ecgd.source import Source
from tests.support.bench import TOPICS, Outcome, complexes, monitor, monitor_patient

RATE_HZ = 250
TWO_LEADS = ("II", "V1")
LEAD_SETS = pytest.mark.parametrize("leads", [("II",), TWO_LEADS, INDEPENDENT_LEADS], ids=len)
VENTRICULAR_ALARMS = {"vt", "nsvt", "ventricular_rhythm", "pvc_rate"}
IDIOVENTRICULAR = Segment(40, "ventricular", 70)


def rhythms(outcome, from_s, to_s=np.inf):
    return {message.body["rhythm"] for message in outcome.on("vitals") if from_s <= message.t <= to_s}


def interrupted(before, action, after):
    """What follows an action on the engine between two stretches of signal."""
    first, second = (simulate(segment, rate_hz=RATE_HZ, leads=TWO_LEADS) for segment in (before, after))
    engine = Engine(first.source, Settings(), stream_id="bed", topics=TOPICS)
    engine.feed(first.samples_mv)
    action(engine)
    return Outcome(engine.feed(second.samples_mv))


@LEAD_SETS
@pytest.mark.parametrize("atrial_bpm", [None, 83])
@pytest.mark.parametrize(("bpm", "rhythm"), [(60, "ventricular"), (90, "ventricular"), (110, "vt")])
def test_a_ventricular_rhythm_from_the_start_is_named_for_as_long_as_it_lasts(bpm, rhythm, atrial_bpm, leads):
    patient = Segment(90, "ventricular", bpm, atrial_bpm=atrial_bpm), Segment(30)
    outcome = monitor_patient(*patient, leads=leads, rate_hz=RATE_HZ)
    assert len(outcome.events("vt" if rhythm == "vt" else "ventricular_rhythm")) == 1
    assert rhythms(outcome, 22, 90) == {rhythm}
    assert rhythms(outcome, 115) == {"sinus"}


@pytest.mark.parametrize(
    "action",
    [lambda engine: engine.command("new_patient", {}), lambda engine: engine.set_source(Source(RATE_HZ, TWO_LEADS))],
    ids=["new_patient", "set_source"],
)
def test_it_is_found_again_after_all_was_forgotten(action):
    assert rhythms(interrupted(IDIOVENTRICULAR, action, IDIOVENTRICULAR), 62) == {"ventricular"}


def test_relearn_vouches_for_the_beats():
    outcome = interrupted(IDIOVENTRICULAR, lambda engine: engine.command("relearn", {}), IDIOVENTRICULAR)
    assert rhythms(outcome, 55) == {"regular"}


@LEAD_SETS
@pytest.mark.parametrize("block", ["left", "right"])
@pytest.mark.parametrize(
    "patient",
    [{"bpm": 50}, {"bpm": 115}, {"p_mv": 0.05}, {"pr_ms": 280}, {"rhythm": "af"}, {"rhythm": "atrial_flutter"}],
    ids=str,
)
def test_bundle_branch_block_from_the_start_is_not_ventricular(patient, block, leads):
    outcome = monitor_patient(Segment(40, block=block, **patient), leads=leads, rate_hz=RATE_HZ)
    assert not outcome.alarms & VENTRICULAR_ALARMS


@LEAD_SETS
@pytest.mark.parametrize("patient", [{"rhythm": "paced"}, {"p_mv": 0.0}, {"p_mv": 0.0, "bpm": 115}], ids=str)
def test_pacing_and_a_junctional_rhythm_are_not_ventricular(patient, leads):
    assert not monitor_patient(Segment(40, **patient), leads=leads).alarms & VENTRICULAR_ALARMS


@pytest.mark.parametrize("bpm", [30, 80, 118])
@pytest.mark.parametrize("t_mv", [0.0, 0.3])
@pytest.mark.parametrize("qrs_ms", [100, 120])
def test_the_triangles_of_a_test_generator_are_not_ventricular(qrs_ms, t_mv, bpm):
    samples_mv = complexes(np.arange(0.4, 40, 60 / bpm), 40, qrs_ms=qrs_ms, t_mv=t_mv)
    assert not monitor(samples_mv).alarms & VENTRICULAR_ALARMS


def test_a_broad_shape_that_p_waves_have_led_stays_the_patients_own_without_them():
    patient = Segment(70, block="left"), Segment(40, bpm=110, block="left", p_mv=0.0)
    assert not monitor_patient(*patient, leads=TWO_LEADS, rate_hz=RATE_HZ).alarms & VENTRICULAR_ALARMS


def test_st_depression_that_grows_in_a_tachycardia_is_not_vt():
    shape = {"bpm": 150, "qrs_mv": 0.4, "qrs_ms": 115, "t_mv": 0.1}
    patient = [Segment(5 if step else 30, st_mv=-0.04 * min(step, 10), **shape) for step in range(15)]
    assert not monitor_patient(*patient, leads=("II",), rate_hz=RATE_HZ).alarms & VENTRICULAR_ALARMS


def test_a_recorded_idioventricular_rhythm_is_found_from_a_cold_start(database):
    recording = open_recording(database("mitdb") / "207")
    samples_mv = np.concatenate(list(recording.blocks()))[1665 * 360 : 1695 * 360]
    assert "ventricular_rhythm" in monitor(samples_mv, recording.source).alarms
