import json
from importlib.resources import files

import pytest
from jsonschema import Draft202012Validator

from ecgd.messages.topics import TOPICS
from tests.support.station import vitals
from tools.generate_messages import generated


def shipped(topic):
    return json.loads(files("ecgd.schemas").joinpath(f"{topic}.json").read_text())


def test_the_schemas_and_the_reference_are_current():
    outdated = [path.name for path, text in generated().items() if path.read_text(encoding="utf-8") != text]
    assert not outdated, "run: python -m tools.generate_messages"


@pytest.mark.parametrize("topic", [*TOPICS, "cmd"])
def test_each_is_a_valid_schema(topic):
    Draft202012Validator.check_schema(shipped(topic))


@pytest.mark.parametrize(
    ("change", "valid"),
    [
        ({"hr_bpm": None}, True),
        ({"added_later": 1}, True),
        ({"hr_bpm": 71.5}, False),
        ({"rhythm": "polka"}, False),
        ({"leads_off": [1]}, False),
        ({"v": 2}, False),
    ],
)
def test_a_schema_tells_right_from_wrong(change, valid):
    assert Draft202012Validator(shipped("vitals")).is_valid(vitals(quality=0.9) | change) == valid


def test_only_optional_fields_may_be_absent():
    assert {"v", "stream", "t", "request_id", "command", "ok", "error"} == set(shipped("reply")["required"])
