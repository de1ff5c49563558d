"""Carries out what an operator asks for, and records it with their name."""

import asyncio
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError, InputError
from ecgd.messages.envelope import to_json
from ecgd.station.command import MAX_ERROR_CHARACTERS, TAKES_NO_COMMANDS, Request
from ecgd.station.feed import Feed
from ecgd.station.payload import Payload
from ecgd.station.web.attention import Call
from ecgd.station.web.central import WHOLE_WARD, Central
from ecgd.text import printable

BED_COMMANDS = ("pause", "resume", "limits", "new_patient", "standby", "relearn", "snapshot")
REPLY_S = 5.0
RECEIPT_POLL_S = 0.1
REMEMBERED_REQUESTS = 256
ANOTHER_CLIENT = "another MQTT client"


class Desk:
    def __init__(self, settings: MqttSettings, central: Central, feed: Feed) -> None:
        self._settings, self._central, self._feed = settings, central, feed
        self._waiting: dict[tuple[str, str], asyncio.Future[Payload]] = {}
        self._done: deque[tuple[str, str, str]] = deque(maxlen=REMEMBERED_REQUESTS)
        """By bed, request id and command, as a bed tells a repeat."""

    def hear_reply(self, device: str, reply: Payload) -> None:
        key, name = (device, printable(reply.fields.get("request_id"))), reply.name("command")
        newly_done = reply.flag("ok") and (*key, name) not in self._done
        if newly_done:
            self._done.append((*key, name))
        if waiting := self._waiting.get(key):
            if not waiting.done():
                waiting.set_result(reply)
        elif newly_done and name != "resend":
            # Also a reply that came after its sender had given up: the bed has acted all the same.
            self._record(device, name, "done", f"request {key[1]}", ANOTHER_CLIENT)

    async def command(self, device: str, name: str, arguments: Mapping[str, Any], who: str) -> None:
        """Raises EcgdError with the reason why it was not done."""
        if name not in BED_COMMANDS:
            raise InputError(f"there is no command '{printable(name, 40)}': use {', '.join(BED_COMMANDS)}")
        self._check_expected(device)
        await self._send(device, name, arguments, ", ".join(f"{k} = {to_json(v)}" for k, v in arguments.items()), who)

    async def acknowledge(self, device: str, keys: Sequence[str], who: str) -> None:
        """Only the calls that the page had shown, so that one raised in the meantime still sounds."""
        if device != WHOLE_WARD:
            self._check_expected(device)
        calls = [call for call in self._central.calls_of(device) if call.key in keys and not call.acknowledged]
        outcomes = await asyncio.gather(*(self._acknowledge(device, call, who) for call in calls))
        if failure := next(filter(None, outcomes), None):
            raise EcgdError(f"silenced at this station only, as {failure}")

    def retire(self, device: str, who: str) -> None:
        self._check_expected(device)
        if self._central.tiles[device]["state"] in ("live", "standby", "conflict"):
            raise EcgdError(f"{printable(device)} is still sending: stop its monitor first, or put it in standby")
        self._record(device, "retire", "done", "", who)
        self._central.retire(device, time.monotonic())

    async def ask(self, device: str, name: str, arguments: Mapping[str, Any]) -> Payload:
        """The bed's reply. Raises EcgdError if it refuses or does not answer."""
        request = Request(self._settings, device, name, arguments)
        reply = self._waiting[device, request.id] = asyncio.get_running_loop().create_future()
        try:
            receipt, deadline_s = self._feed.publish(request.topic, request.payload), time.monotonic() + REPLY_S
            while not reply.done():
                request.check_taken(receipt)
                if time.monotonic() > deadline_s:
                    raise EcgdError(f"{device} did not answer in {REPLY_S:g} s, and may or may not have acted")
                await asyncio.wait([reply], timeout=RECEIPT_POLL_S)
            return request.check_reply(reply.result())
        finally:
            del self._waiting[device, request.id]

    async def _acknowledge(self, device: str, call: Call, who: str) -> str | None:
        """Gives the reason if the bed should have taken it, and did not."""
        failure = None
        if call.alarm_id and self._obstacle(device) is None:
            try:
                await self._send(device, "acknowledge", {"id": call.alarm_id}, call.title, who)
                return None
            except EcgdError as error:
                failure = str(error)
        if all(standing.key != call.key for standing in self._central.calls_of(device)):
            return None
        self._record(device, "acknowledge", "done at the station", call.title, who)
        self._central.silence(device, call, time.monotonic())
        return failure

    async def _send(self, device: str, name: str, arguments: Mapping[str, Any], text: str, who: str) -> None:
        try:
            if obstacle := self._obstacle(device):
                raise EcgdError(f"{printable(device)} {obstacle}")
            await self.ask(device, name, arguments)
        except EcgdError as error:
            self._record(device, name, "failed", f"{text}: {error}".removeprefix(": "), who)
            raise
        self._record(device, name, "done", text, who)

    def _check_expected(self, device: str) -> None:
        if self._central.expected(device) is None:
            raise InputError(f"there is no bed '{printable(device, 80)}' on this station")

    def _obstacle(self, device: str) -> str | None:
        bed = self._central.expected(device)
        if bed is None or self._central.broker_problem or bed.state(time.monotonic()) != "live":
            return "is not live: check its monitor and its network, then try again"
        return None if bed.takes_commands else TAKES_NO_COMMANDS

    def _record(self, device: str, name: str, outcome: str, text: str, who: str) -> None:
        admission = bed.admission if (bed := self._central.expected(device)) else ""
        self._central.logbook.command(device, admission, name, outcome, printable(text, MAX_ERROR_CHARACTERS), who)
