"""What every message has in common.

A topic's body is a TypedDict whose fields are `Annotated[type, "meaning"]`. The schemas and the reference page
follow from those.
"""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NamedTuple, NotRequired, TypedDict

FORMAT_VERSION: Literal[1] = 1


class Message(NamedTuple):
    """A body for a topic, as the engine decides it, with no knowledge of devices or clocks."""

    topic: str
    t: float
    body: Mapping[str, Any]


class Envelope(TypedDict):
    """The fields of every payload."""

    v: Annotated[Literal[1], "The format version."]
    stream: Annotated[str, "An id that is new at each start of the daemon."]
    t: Annotated[float, "Seconds of signal since the stream began, when the message was decided. It runs through gaps."]
    time: NotRequired[Annotated[str, "UTC, RFC 3339. Left out for a recording with no start time."]]
    clock_synchronised: NotRequired[Annotated[Literal[False], "Only in `alarm` and `strip`, when `time` may be wrong."]]


def format_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def to_payload(message: Message, stream: str, moment: datetime | None) -> dict[str, Any]:
    payload: dict[str, Any] = {"v": FORMAT_VERSION, "stream": stream, "t": message.t}
    if moment is not None:
        payload["time"] = format_time(moment)
    payload.update(message.body)
    return payload


to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode
"""Compact JSON. It refuses NaN, as an unknown value is null."""
