"""The alarm events and strips that the broker does not have yet: in memory for sending, mirrored on disk."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from ecgd.delivery.store import Entry
from ecgd.delivery.store_writer import StoreWriter

HOLD_S = 0.02
"""An event is stored before it is sent, so that no restart can use its `seq` again; but it waits only so long."""
TIDY_S = 2.0
"""Delivered entries leave the disk together. A crash in between only sends them again."""
DROP_NOTICE_S = 60.0


class Outbox:
    def __init__(self, writer: StoreWriter, stream_id: str, room_bytes: int, inherited: Iterable[Entry]) -> None:
        self._writer = writer
        self._keys = (f"{stream_id}-{number}" for number in itertools.count())
        self._room_bytes = room_bytes
        self._entries = {entry.key: entry for entry in inherited}
        self._bytes = sum(len(entry.payload) for entry in self._entries.values())
        self._state: dict[str, Any] = {}
        self._kept: Sequence[Entry] = ()
        self._hold_until = 0.0
        self._tidy_at = math.inf
        self._drop_notice = ""
        self._drop_notice_until = 0.0
        self.dropped = 0

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, payload: str) -> bool:
        return any(entry.payload == payload for entry in self._entries.values())

    def add(
        self, now: float, messages: Iterable[tuple[str, str]], state: dict[str, Any], kept: Sequence[Entry] = ()
    ) -> None:
        """Topics with their payloads, and the state and kept strips that follow them. All is stored, or nothing."""
        for topic, payload in messages:
            key = next(self._keys)
            self._entries[key] = Entry(key, topic, payload)
            self._bytes += len(payload)
        while self._bytes > self._room_bytes:
            # A strip is hundreds of events long, and says less than one.
            self.give_up(
                now,
                (self.oldest(1, "strip") or self.oldest(1))[0],
                "The outbox is full and its oldest entries are lost: restore the broker, or raise storage.outbox_mb",
            )
        if not self.holding(now):
            self._hold_until = now + HOLD_S
        self._state, self._kept = state, kept
        self._save()

    def holding(self, now: float) -> bool:
        """Whether sending should wait a moment for the store."""
        return now < self._hold_until and self._writer.writing

    def oldest(self, count: int, topic: str | None = None) -> list[Entry]:
        return list(
            itertools.islice((entry for entry in self._entries.values() if topic in (None, entry.topic)), count)
        )

    def remove(self, now: float, entry: Entry) -> None:
        if self._entries.pop(entry.key, None) is not None:
            self._bytes -= len(entry.payload)
            self._tidy_at = min(self._tidy_at, now + TIDY_S)

    def give_up(self, now: float, entry: Entry, why: str) -> None:
        self.remove(now, entry)
        self.dropped += 1
        self._drop_notice, self._drop_notice_until = why, now + DROP_NOTICE_S

    def tidy(self, now: float) -> None:
        if now >= self._tidy_at and self._state:
            self._save()

    def fault(self, now: float) -> str | None:
        return self._writer.fault(now) or (self._drop_notice if now < self._drop_notice_until else None)

    def close(self) -> None:
        if self._tidy_at < math.inf and self._state:
            self._save()
        self._writer.close()

    def _save(self) -> None:
        self._tidy_at = math.inf
        entries = tuple(self._entries.values())
        undelivered = sum(entry.topic == "alarm" for entry in entries)
        self._writer.save(entries, {**self._state, "undelivered_events": undelivered}, self._kept)
