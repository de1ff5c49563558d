"""Asystole and the rate alarms share no failure with a network, nor with any other part."""

import shutil
import sys
from functools import cache
from typing import get_args

import pytest

from ecgd import models
from ecgd.alarms.catalog import CATALOG
from ecgd.analysis.hrv import Hrv
from ecgd.analysis.labelling import Labelling
from ecgd.analysis.measure.measurer import Measurer
from ecgd.analysis.patient import LEARNT_PARTS, PARTS
from ecgd.analysis.silence import SilenceWatch
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate

ONSET_S = 15
DANGERS = {
    "asystole": (Segment(15, "asystole"), 5.5),
    "extreme_brady": (Segment(15, bpm=32), 10),
    "extreme_tachy": (Segment(15, bpm=175), 9),
}


@cache
def signal(danger):
    return simulate(Segment(ONSET_S), DANGERS[danger][0], rate_hz=250, leads=("II", "V1"))


def start(ecg):
    return Engine(ecg.source, Settings(), stream_id="s")


def expect(danger, messages):
    """The alarm comes on time and stands, beside `analysis_fault`, and no beat is lost."""
    events = [message for message in messages if message.topic == "alarm"]
    raised_s = {message.body["name"]: message.t for message in events if message.body["event"] == "raised"}
    assert ONSET_S < raised_s[danger] <= ONSET_S + DANGERS[danger][1]
    active = next(message.body["active"] for message in reversed(messages) if message.topic == "alarms")
    assert [alarm["name"] for alarm in active if alarm["priority"] == "high"] == [danger]
    assert sum(message.topic == "beat" for message in messages) >= len(signal(danger).beats) - 3
    return next(alarm["text"] for alarm in active if alarm["name"] == "analysis_fault")


def fail_on_every_tick(monkeypatch, kind, method):
    monkeypatch.setattr(kind, method, lambda *_, **__: 1 / 0)
    monkeypatch.setattr(kind, "reads", -1, raising=False)


@pytest.mark.parametrize("danger", DANGERS)
@pytest.mark.parametrize("part", [part for part in PARTS if part is not SilenceWatch])
def test_a_part_fails_on_every_tick(monkeypatch, part, danger):
    fail_on_every_tick(monkeypatch, part, "update")
    text = expect(danger, start(signal(danger)).feed(signal(danger).samples_mv))
    assert "ZeroDivisionError" in text
    assert ("classic detector" in text) == (part in LEARNT_PARTS)


@pytest.mark.parametrize("danger", DANGERS)
@pytest.mark.parametrize(("part", "method"), [(Measurer, "measure"), (Hrv, "add")])
def test_a_measurement_keeps_failing(monkeypatch, part, method, danger):
    fail_on_every_tick(monkeypatch, part, method)
    expect(danger, start(signal(danger)).feed(signal(danger).samples_mv))


@pytest.mark.parametrize("danger", DANGERS)
def test_every_other_condition_fails_on_every_tick(monkeypatch, danger):
    for name, alarm in CATALOG.items():
        if alarm.condition and name not in (danger, "analysis_fault"):
            fail_on_every_tick(monkeypatch, type(alarm.condition()), "check")
    expect(danger, start(signal(danger)).feed(signal(danger).samples_mv))


def test_beats_that_wait_for_their_labels_outlive_the_labeller(monkeypatch):
    update = Labelling.update

    def lose_the_beats(self, found):
        update(self, found)
        if found.beats:
            found.beats = ()
            raise ValueError

    monkeypatch.setattr(Labelling, "update", lose_the_beats)
    expect("extreme_brady", start(signal("extreme_brady")).feed(signal("extreme_brady").samples_mv))


def test_a_condition_that_fails_during_its_alarm_hands_over(monkeypatch):
    ecg = signal("extreme_brady")
    engine = start(ecg)
    engine.feed(ecg.samples_mv[:-1000])
    monkeypatch.setattr(type(CATALOG["extreme_brady"].condition()), "check", lambda *_: 1 / 0)
    states = [message.body["active"] for message in engine.feed(ecg.samples_mv[-1000:]) if message.topic == "alarms"]
    assert {active[0]["priority"] for active in states} == {"high"}
    assert states[-1][0]["name"] == "analysis_fault"


@pytest.fixture
def weight_files(tmp_path, monkeypatch):
    def forget_loaded_weights():
        for name, module in list(sys.modules.items()):
            for value in vars(module).values() if name.startswith("ecgd.analysis") else ():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()

    monkeypatch.setattr(models, "FOLDER", shutil.copytree(models.FOLDER, tmp_path / "models"))
    forget_loaded_weights()
    yield
    forget_loaded_weights()


@pytest.mark.usefixtures("weight_files")
@pytest.mark.parametrize("name", get_args(models.ModelName))
@pytest.mark.parametrize(("danger", "damage"), [("asystole", "missing"), ("extreme_brady", "cut short")])
def test_the_classic_detector_takes_over_from_a_bad_weight_file(name, danger, damage):
    path = models.path_of(name)
    path.unlink() if damage == "missing" else path.write_bytes(path.read_bytes()[:500])
    engine = start(signal(danger))
    messages = engine.command("relearn", {})[1] + engine.command("new_patient", {})[1]
    text = expect(danger, messages + engine.feed(signal(danger).samples_mv) + engine.finish())
    assert text.startswith("The classic detector is in use")
    assert f"{name}.npz" in text


@pytest.mark.parametrize("method", ["__init__", "update"])
def test_no_count_of_ventricular_beats_is_shown_without_labels(monkeypatch, method):
    fail_on_every_tick(monkeypatch, Labelling, method)
    ecg = simulate(Segment(20, pattern="NV"), rate_hz=250, leads=("II", "V1"))
    vitals = [message.body for message in start(ecg).feed(ecg.samples_mv) if message.topic == "vitals"]
    assert {reading["pvc_per_min"] for reading in vitals} == {None}


def test_it_hands_over_though_an_older_failure_still_stands(monkeypatch):
    ecg, kind = signal("extreme_brady"), type(CATALOG["extreme_brady"].condition())
    engine = start(ecg)
    with monkeypatch.context() as earlier:
        earlier.setattr(kind, "check", lambda *_: 1 / 0)
        engine.feed(ecg.samples_mv[:1000])
    engine.feed(ecg.samples_mv[1000:-1000])
    monkeypatch.setattr(kind, "check", lambda *_: 1 / 0)
    messages = engine.feed(ecg.samples_mv[-1000:])
    assert {message.body["active"][0]["priority"] for message in messages if message.topic == "alarms"} == {"high"}
    ends = [
        message.body for message in messages if message.topic == "alarm" and message.body["name"] == "extreme_brady"
    ]
    assert [end["reason"] for end in ends] == ["unmeasured"]
