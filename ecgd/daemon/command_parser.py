"""Reads a command from the bytes that anyone with access to the broker may have sent."""

import json
import math
from datetime import datetime
from typing import Any, NamedTuple, NoReturn

from ecgd.errors import InputError
from ecgd.messages.daemon import COMMAND_NAMES
from ecgd.messages.envelope import FORMAT_VERSION
from ecgd.text import printable

MAX_COMMAND_BYTES = 4096
MAX_ID_CHARACTERS = 64
MAX_ID_NUMBER = 2**53
"""Beyond this, a station in JavaScript would not know its own id again."""
MAX_SEARCHED_BYTES = 65536
"""A command that is too large is still read up to this size, to find whom to answer."""


class Command(NamedTuple):
    name: str
    request_id: str | int
    sent: datetime | None
    arguments: dict[str, Any]


class RefusedError(InputError):
    """A command that is not carried out. It has the id to answer to, where one was found."""

    def __init__(self, why: str, request_id: str | int | None = None) -> None:
        super().__init__(why)
        self.request_id = request_id


def parse_command(name: str, payload: bytes) -> Command:
    """Raises nothing but RefusedError, whatever the input. The engine checks the arguments' names and values."""
    too_large = f"the command has {len(payload)} bytes: send at most {MAX_COMMAND_BYTES}"
    if len(payload) > MAX_SEARCHED_BYTES:
        raise RefusedError(too_large)
    fields = _read_object(payload)
    request_id = _request_id(fields.pop("request_id", None))
    if len(payload) > MAX_COMMAND_BYTES:
        raise RefusedError(too_large, request_id)
    if name not in COMMAND_NAMES:
        raise RefusedError(f"there is no command '{printable(name, 40)}': use {', '.join(COMMAND_NAMES)}", request_id)
    if fields.pop("v", FORMAT_VERSION) != FORMAT_VERSION:
        raise RefusedError(f"this bed reads only commands with v = {FORMAT_VERSION}", request_id)
    sent = _moment(fields.pop("time", None), request_id)
    if not all(_is_plain(value) for value in fields.values()):
        raise RefusedError("an argument must be text, a finite number, true, false or null", request_id)
    return Command(name, request_id, sent, fields)


def _read_object(payload: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(payload.decode("utf-8-sig"), object_pairs_hook=_without_repeats)
    except RefusedError:
        raise
    except (ValueError, RecursionError):
        _refuse_form()
    return fields if isinstance(fields, dict) else _refuse_form()


def _refuse_form() -> NoReturn:
    raise RefusedError('a command is a JSON object in UTF-8, such as {"request_id": "a1"}') from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise RefusedError("a field stands twice in the command: give each once")
    return fields


def _request_id(value: object) -> str | int:
    if isinstance(value, str) and 0 < len(value) <= MAX_ID_CHARACTERS and value.isprintable():
        return value
    if type(value) is int and abs(value) <= MAX_ID_NUMBER:
        return value
    raise RefusedError(
        f"the command needs a request_id: a whole number or up to {MAX_ID_CHARACTERS} printable characters, "
        "new for each command"
    )


def _moment(value: Any, request_id: str | int) -> datetime | None:
    if value is None:
        return None
    try:
        moment = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        moment = None
    if moment is None or moment.tzinfo is None:
        raise RefusedError("time must be RFC 3339 with its zone, such as 2030-01-31T12:00:00Z", request_id)
    return moment


def _is_plain(value: object) -> bool:
    return math.isfinite(value) if isinstance(value, float) else not isinstance(value, list | dict)
