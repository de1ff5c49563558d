"""Each scenario, as the E8 board's bytes, through the decoder and the engine."""

import json
import math
from functools import cache
from importlib.resources import files
from unittest import mock

import pytest
from jsonschema import Draft202012Validator

from ecgd.alarms.catalog import CATALOG
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.frontends.device import Device
from ecgd.frontends.emulator import make_emulator
from ecgd.frontends.events import Fault, Gap, Received
from ecgd.frontends.receiver import Receiver
from ecgd.messages.envelope import to_json, to_payload
from ecgd.simulator.playback import encoded, scenario_samples
from ecgd.simulator.scenarios import LEAD_IN_S, SCENARIOS

READ_S = 0.1
NO_SIGNAL_CAUSES_THESE = {"broker_lost", "storage_fault", "analysis_fault", "settings_fault"}
# What a scenario rightly raises beside its own alarm.
ALSO = {
    "vf": {"vt", "couplet", "nsvt", "r_on_t"},
    "vt": {"couplet", "r_on_t"},
    "extreme_tachy": {"hr_high"},
    "extreme_brady": {"hr_low", "missed_beat"},
    "flat_line": {"asystole"},
    "pacer_no_capture": {"hr_low"},
    "ventricular_rhythm": {"pvc_rate", "couplet"},
    "noise": {"saturation"},
    "af": {"irregular"},
    "st_high": {"st_change"},
    "st_low": {"st_change"},
}


@cache
@mock.patch("ecgd.simulator.playback.PIECE_S", READ_S)
def monitored(name):
    scenario, emulator, settings = SCENARIOS[name], make_emulator("e8"), Settings()
    receiver = Receiver(Device(settings.serial), 0.0)
    engine = Engine(receiver.source, settings, stream_id="test")
    seconds = scenario.seconds if math.isfinite(scenario.seconds) else 60
    pieces = encoded(scenario_samples(scenario, emulator.source), emulator, scenario)
    now_s, messages = 0.0, []
    while now_s < seconds:
        piece = next(pieces)
        now_s += piece.seconds
        for event in receiver.feed(now_s, piece.data):
            match event:
                case Received():
                    messages += engine.feed(event.samples_mv)
                case Gap():
                    messages += engine.skip(event.count)
                case Fault():
                    messages += engine.set_fault(event.name, event.text)
        frozen = receiver.distrust is not None and receiver.distrust.name == "signal_frozen"
        messages += engine.set_fault("signal_frozen", "repeats" if frozen else None)
        messages += engine.set_fault("signal_lost", "silent" if receiver.lost else None)
    return messages


def raised(name):
    return [(m.body["name"], m.t) for m in monitored(name) if m.topic == "alarm" and m.body["event"] == "raised"]


@pytest.mark.parametrize("name", sorted(CATALOG.keys() - NO_SIGNAL_CAUSES_THESE))
def test_each_alarm_has_a_scenario_that_raises_it_once_and_nothing_unrelated(name):
    names = [alarm for alarm, _ in raised(name)]
    assert names.count(name) == 1
    assert set(names) - {name} <= ALSO.get(name, set())
    assert name == "rate_mismatch" or min(t for _, t in raised(name)) > LEAD_IN_S


@pytest.mark.parametrize(
    ("name", "rhythm"), [("normal", "sinus"), ("lbbb", "sinus"), ("rbbb", "sinus"), ("paced", "paced")]
)
def test_a_steady_scenario_raises_nothing(name, rhythm):
    assert not raised(name)
    assert [m.body["rhythm"] for m in monitored(name) if m.topic == "rhythm"][-1] == rhythm


@pytest.mark.parametrize(
    ("name", "rhythm", "bpm", "alarm"),
    [
        ("flutter", "flutter", 75, None),
        ("svt", "svt", 190, "extreme_tachy"),
        ("av_block", "av_block", 45, "hr_low"),
        ("junctional", "regular", 55, None),
        ("escape", "ventricular", 32, "extreme_brady"),
        ("standstill", "asystole", None, "asystole"),
    ],
)
def test_a_rhythm_reads_as_itself(name, rhythm, bpm, alarm):
    vitals = [m.body for m in monitored(name) if m.topic == "vitals"][-1]
    assert (vitals["rhythm"], vitals["hr_bpm"]) == (rhythm, pytest.approx(bpm, abs=2))
    assert alarm is None or alarm in dict(raised(name))


def test_the_tour_shows_its_alarms_in_order():
    shown = ["lead_off", "hr_high", "vt", "vf", "asystole"]
    assert [name for name, _ in raised("tour") if name in shown] == shown


def test_every_message_of_the_tour_fits_its_schema():
    topics = {message.topic for message in monitored("tour")}
    assert topics == {
        "vitals",
        "beat",
        "rhythm",
        "measurements",
        "features",
        "hrv",
        "waveform",
        "alarm",
        "alarms",
        "strip",
    }
    for topic in topics:
        validator = Draft202012Validator(json.loads((files("ecgd.schemas") / f"{topic}.json").read_text()))
        messages = [message for message in monitored("tour") if message.topic == topic]
        for message in messages[:: {"waveform": 20, "strip": 3}.get(topic, 1)]:
            payload = json.loads(to_json(to_payload(message, "test", None)))
            validator.validate(payload)
            assert payload.keys() <= validator.schema["properties"].keys()
