"""Reads payloads without trusting them: a field of the wrong type counts as unknown, and text is made printable."""

import json
from typing import Any

from ecgd.text import printable

MAX_PAYLOAD_BYTES = 256 * 1024
MAX_TEXT_CHARACTERS = 120
MAX_NAME_CHARACTERS = 24
MAX_ITEMS = 40
MAX_MAGNITUDE = 1e12


def as_number(value: object) -> float | None:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < MAX_MAGNITUDE:
        return value
    return None


class Payload:
    def __init__(self, fields: object) -> None:
        self.fields: dict[str, Any] = fields if isinstance(fields, dict) else {}

    @classmethod
    def parse(cls, data: bytes) -> "Payload | None":
        """None for anything but a JSON object of a sane size."""
        try:
            fields = json.loads(data) if len(data) <= MAX_PAYLOAD_BYTES else None
        except (ValueError, RecursionError):
            return None
        return cls(fields) if isinstance(fields, dict) else None

    def number(self, key: str) -> float | None:
        return as_number(self.fields.get(key))

    def text(self, key: str, limit: int = MAX_TEXT_CHARACTERS) -> str:
        value = self.fields.get(key)
        return printable(value, limit) if isinstance(value, str) else ""

    def name(self, key: str) -> str:
        return self.text(key, MAX_NAME_CHARACTERS)

    def flag(self, key: str) -> bool:
        return self.fields.get(key) is True

    def child(self, key: str) -> "Payload":
        return Payload(self.fields.get(key))

    def children(self, key: str) -> "list[Payload]":
        return [Payload(item) for item in self._items(key) if isinstance(item, dict)]

    def names(self, key: str) -> tuple[str, ...]:
        return tuple(printable(item, MAX_NAME_CHARACTERS) for item in self._items(key) if isinstance(item, str))

    def numbers(self) -> dict[str, float | None]:
        """The first fields as numbers, by their printable names."""
        return {printable(key, MAX_NAME_CHARACTERS): self.number(key) for key in list(self.fields)[:MAX_ITEMS]}

    def _items(self, key: str) -> list[Any]:
        items = self.fields.get(key)
        return items[:MAX_ITEMS] if isinstance(items, list) else []
