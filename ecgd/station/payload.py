"""Reads payloads without trusting them: a field of the wrong type counts as unknown, and text is made printable."""

import json
from itertools import islice
from typing import Any

from ecgd.text import printable

MAX_PAYLOAD_BYTES = 256 * 1024
MAX_STRIP_BYTES = 1024 * 1024
MAX_TEXT_CHARACTERS = 240
MAX_NAME_CHARACTERS = 24
MAX_ITEMS = 40
MAX_LEADS = 12
MAX_RATE_HZ = 1000
MAX_MAGNITUDE = 1e12


def as_number(value: object) -> float | None:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < MAX_MAGNITUDE:
        return value
    return None


def as_name(text: str) -> str:
    return text if len(text) <= MAX_NAME_CHARACTERS and text.isprintable() else printable(text, MAX_NAME_CHARACTERS)


class Payload:
    def __init__(self, fields: object) -> None:
        self.fields: dict[str, Any] = fields if isinstance(fields, dict) else {}

    @classmethod
    def parse(cls, data: bytes, most_bytes: int = MAX_PAYLOAD_BYTES) -> "Payload | None":
        """None for anything but a JSON object of a sane size."""
        try:
            fields = json.loads(data) if len(data) <= most_bytes else None
        except (ValueError, RecursionError):
            return None
        return cls(fields) if isinstance(fields, dict) else None

    def number(self, key: str) -> float | None:
        return as_number(self.fields.get(key))

    def count(self, key: str) -> int | None:
        number = self.number(key)
        return None if number is None or number < 0 else int(number)

    def text(self, key: str, limit: int = MAX_TEXT_CHARACTERS) -> str:
        value = self.fields.get(key)
        if not isinstance(value, str):
            return ""
        return value if len(value) <= limit and value.isprintable() else printable(value, limit)

    def name(self, key: str) -> str:
        return self.text(key, MAX_NAME_CHARACTERS)

    def flag(self, key: str) -> bool:
        return self.fields.get(key) is True

    def child(self, key: str) -> "Payload":
        return Payload(self.fields.get(key))

    def children(self, key: str, most: int = MAX_ITEMS) -> "list[Payload]":
        return [Payload(item) for item in self._items(key, most) if isinstance(item, dict)]

    def names(self, key: str, limit: int = MAX_NAME_CHARACTERS) -> tuple[str, ...]:
        return tuple(printable(item, limit) for item in self._items(key, MAX_ITEMS) if isinstance(item, str))

    def numbers(self) -> dict[str, float | None]:
        """The first fields as numbers, by their printable names."""
        return {as_name(key): as_number(value) for key, value in islice(self.fields.items(), MAX_ITEMS)}

    def _items(self, key: str, most: int) -> list[Any]:
        items = self.fields.get(key)
        return items[:most] if isinstance(items, list) else []
