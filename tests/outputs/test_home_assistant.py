"""The payloads against the documentation of Home Assistant's MQTT integration, with its template engine."""

import json
import re

import jinja2
import pytest

from ecgd.config.load import load_settings
from ecgd.messages.envelope import Message
from ecgd.outputs.home_assistant import HomeAssistant, discovery
from ecgd.outputs.output import Bed
from tests.support.bed import FLAT
from tests.support.bed import Bed as WholeBed

SHARED = {"device", "origin", "components", "availability_topic", "availability_template", "state_topic"}
COMMON = {"platform", "name", "unique_id", "value_template", "expire_after", "icon", "device_class"}
OPTIONS = {"sensor": COMMON | {"unit_of_measurement", "state_class"}, "binary_sensor": COMMON}


def render(template, payload):
    return jinja2.Template(template, undefined=jinja2.StrictUndefined).render(value_json=payload)


def shown(config, state):
    return {entity["name"]: render(entity["value_template"], state) for entity in config["components"].values()}


@pytest.mark.parametrize("assignments", [["device_id=bed-1"], ["device_id=Zoë.2", "mqtt.prefix=ward-3/ecgd"]])
def test_the_discovery_message_has_the_documented_form(assignments):
    topic, config = discovery(load_settings([], assignments))
    assert re.fullmatch(r"homeassistant/device/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config", topic)
    assert config.keys() == SHARED and config["device"]["identifiers"] and config["origin"]["name"]
    entities = config["components"].values()
    assert all(entity.keys() <= OPTIONS[entity["platform"]] and entity["expire_after"] > 0 for entity in entities)
    assert len({entity["unique_id"] for entity in entities}) == len(entities)
    states = [render(config["availability_template"], {"state": state}) for state in ("online", "offline", "lost")]
    assert states == ["online", "offline", "offline"]


def test_a_measurement_that_is_not_renewed_becomes_unknown():
    sent = []
    output = HomeAssistant(Bed(load_settings(), None, None, lambda _, payload, __: sent.append(json.loads(payload))))
    output.message(Message("measurements", 1.0, {"qrs_ms": 90, "qtc_fridericia_ms": 400}))
    vitals = {"hr_bpm": 60, "pvc_per_min": 0, "rhythm": "sinus", "quality_verdict": "good"}
    for t in range(1, 10):
        output.message(Message("vitals", t, vitals))
    assert [shown(sent[0], state)["QTc"] for state in sent[1:]] == ["400", "400", "400", "400", "None"]


@pytest.mark.system
def test_it_is_off_by_default_and_when_on_shows_an_asystole_without_a_rate(tmp_path):
    with WholeBed(tmp_path) as bed:
        bed.start()
        bed.station.wait_for("vitals")
        bed.stop()
        assert not [each.topic for each in bed.station.heard if "assistant" in each.topic]
        bed.configure("home_assistant.enabled = true")
        bed.start()
        config = bed.station.wait_for("homeassistant/device/bed/ecgd/config")
        assert shown(config, bed.station.wait_for(config["state_topic"], hr_bpm=60))["High-priority alarm"] == "OFF"
        bed.board.samples_mv = FLAT
        arrest = shown(config, bed.station.wait_for(config["state_topic"], alarm="asystole"))
        assert (arrest["Heart rate"], arrest["High-priority alarm"]) == ("None", "ON")
