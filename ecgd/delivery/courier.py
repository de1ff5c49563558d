"""The daemon's one door to delivery: takes messages and the state to save, and gives what the last run left."""

import contextlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ecgd.clock import clock_synchronised
from ecgd.config.settings import Settings
from ecgd.delivery.history import History
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.publisher import Publisher
from ecgd.delivery.store import Store
from ecgd.delivery.store_writer import StoreWriter
from ecgd.errors import InputError
from ecgd.journal import Journal, Level
from ecgd.messages.envelope import Message, to_json, to_payload
from ecgd.messages.topics import TOPICS

MAX_FORGOTTEN_ALARMS = 64


class Courier:
    def __init__(self, settings: Settings, stream_id: str, journal: Journal, signal_t: Callable[[], float]) -> None:
        """The one call that waits on the disk. `signal_t` gives the present `t`."""
        self._stream_id = stream_id
        self._journal = journal
        self._signal_t = signal_t
        writer = StoreWriter(Store(Path(settings.storage.dir)))
        stored = writer.start()
        self.restored: Mapping[str, Any] = stored.state or {}
        """The state that the last run saved."""
        self._state = dict(self.restored)
        self._history = History(stored)
        self._restored_seq = self._history.events[-1]["seq"] if self._history.events else 0
        self.outbox = Outbox(writer, stream_id, settings.storage.outbox_mb << 20, stored.entries)
        if stored.from_spare:
            undelivered = self._history.newest_payloads(self.restored.get("undelivered_events", 0))
            self._queue([("alarm", payload) for payload in undelivered if payload not in self.outbox])
        self.publisher = Publisher(settings, self.outbox, self._history, journal, self._encode)

    def send(self, messages: Sequence[Message], state: Callable[[], dict[str, Any]], *, save: bool = False) -> None:
        """`state` is saved together with any alarm event or strip, and with `save` in any case."""
        now, moment = time.monotonic(), datetime.now(UTC)
        durable = []
        for message in messages:
            topic, kind = message.topic, TOPICS[message.topic]
            fields = to_payload(message, self._stream_id, moment)
            # These may arrive long after the `health` that spoke for their clock.
            if kind.durable and clock_synchronised() is False:
                fields["clock_synchronised"] = False
            try:
                payload = to_json(fields)
            except (TypeError, ValueError) as error:
                # A NaN in one message must not take the alarms down with it.
                text = f"A {topic} message could not be encoded ({error}): report this fault"
                self._journal.log(Level.ERROR, "fault", text, repeats="encoding")
                continue
            if kind.durable:
                durable.append((topic, payload))
                self._history.add(topic, fields, payload)
            else:
                self.publisher.send(now, topic, payload)
        if durable or save:
            self._state = state()
            self._queue(durable)

    def resend(self, arguments: Mapping[str, Any]) -> None:
        """Queues an alarm's strip again. Raises InputError."""
        if arguments.keys() != {"id"}:
            raise InputError("resend takes one argument, id: take it from strips in the history topic")
        if (payload := self._history.strip(arguments["id"])) is None:
            raise InputError("this bed holds no strip of that id: take one from strips in the history topic")
        if payload not in self.outbox:
            self._queue([("strip", payload)])

    def forgotten_alarms(self) -> tuple[list[Mapping[str, Any]], int]:
        """The alarms that the broker shows as standing and that the last run could not save, and its last `seq`."""
        payload, self.publisher.earlier_alarms = self.publisher.earlier_alarms, None
        with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
            earlier = json.loads(payload) if payload else None
            if earlier and earlier["stream"] != self._stream_id and self._restored_seq < earlier["seq"] < 2**53:
                ended = {event["id"] for event in self._history.events if event["event"] == "ended"}
                standing = [each for each in earlier["active"] if not each["latched"] and each["id"] not in ended]
                return standing[:MAX_FORGOTTEN_ALARMS], int(earlier["seq"])
        return [], 0

    def _queue(self, messages: Sequence[tuple[str, str]]) -> None:
        state = {**self._state, "history": list(self._history.events)}
        self.outbox.add(time.monotonic(), messages, state, tuple(self._history.strips))

    def _encode(self, topic: str, body: Mapping[str, Any]) -> str:
        message = Message(topic, round(self._signal_t(), 3), body)
        return to_json(to_payload(message, self._stream_id, datetime.now(UTC)))
