"""Writes ecgd/schemas/ and the reference part of docs/messages.md: python -m tools.generate_messages"""

import json
from collections.abc import Iterator
from pathlib import Path

from ecgd.messages.daemon import Request
from ecgd.messages.envelope import Envelope
from ecgd.messages.topics import TOPICS
from tools.json_schema import Schema, object_schema

ROOT = Path(__file__).parents[1]
SCHEMAS = ROOT / "ecgd" / "schemas"
PAGE = ROOT / "docs" / "messages.md"
MARKER = "<!-- The rest of this page is written by: python -m tools.generate_messages -->"
DIALECT = "https://json-schema.org/draft/2020-12/schema"


def generated() -> dict[Path, str]:
    schemas = {name: object_schema(Envelope, topic.body) for name, topic in TOPICS.items()}
    schemas["cmd"] = object_schema(Request)
    files = {
        SCHEMAS / f"{name}.json": json.dumps({"$schema": DIALECT, "title": f"ecgd {name}", **schema}, indent=2) + "\n"
        for name, schema in schemas.items()
    }
    introduction = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    return files | {PAGE: introduction + "\n".join([MARKER, *_reference()]) + "\n"}


def _reference() -> Iterator[str]:
    yield from ("", "## Topics", "", "| Topic | When | QoS | Kept |", "|---|---|---|---|")
    for name, topic in TOPICS.items():
        kept = "Retained" if topic.retain else "On the bed's disk until the broker has it" if topic.durable else ""
        yield f"| [`{name}`](#{name}) | {topic.when} | {topic.qos} | {kept} |"
    yield "| [`cmd/<name>`](#cmdname) | From a station; see the [commands](alarms.md#commands) | 1 | Never retain it |"
    yield from _section("## Every payload", Envelope)
    for name, topic in TOPICS.items():
        yield from _section(f"## `{name}`", topic.body)
    yield from _section("## `cmd/<name>`", Request)


def _section(heading: str, body: type) -> Iterator[str]:
    schema = object_schema(body)
    yield from ("", heading, "", schema["description"], "", "| Field | Type | Meaning |", "|---|---|---|")
    yield from _rows(schema, "")


def _rows(schema: Schema, path: str) -> Iterator[str]:
    for name, field in schema["properties"].items():
        kind = _in_words(field) + ("" if name in schema["required"] else "; may be absent")
        yield f"| `{path}{name}` | {kind} | " + field["description"].replace("|", r"\|") + " |"
        if "properties" in field:
            yield from _rows(field, f"{path}{name}.")
        elif "properties" in field.get("items", ()) and "stream" not in field["items"]["properties"]:
            yield from _rows(field["items"], f"{path}{name}[].")


def _in_words(schema: Schema) -> str:
    if "enum" in schema:
        return ", ".join(f"`{value if isinstance(value, str) else json.dumps(value)}`" for value in schema["enum"])
    if "anyOf" in schema:
        return " or ".join(map(_in_words, schema["anyOf"]))
    if "items" in schema:
        return f"list of {_in_words(schema['items'])}"
    if "additionalProperties" in schema:
        keys = _in_words(schema["propertyNames"]) if "propertyNames" in schema else "name"
        return f"map from {keys} to {_in_words(schema['additionalProperties'])}"
    return " or ".join(schema["type"]) if isinstance(schema["type"], list) else str(schema["type"])


def main() -> None:
    files = generated()
    for old in set(SCHEMAS.glob("*.json")) - set(files):
        old.unlink()
    for path, text in files.items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
