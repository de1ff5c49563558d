"""Asks beds for the strips that were published while the station was not listening."""

import asyncio
import contextlib

from ecgd.errors import EcgdError
from ecgd.station.payload import MAX_TEXT_CHARACTERS, Payload
from ecgd.station.web import history
from ecgd.station.web.central import Central
from ecgd.station.web.desk import Desk

ROUND_S = 3.0
"""A bed sends a strip again at most once in 2 s, after a first burst."""
STRIPS_PER_ROUND = 4
ATTEMPTS = 5


class StripRecovery:
    def __init__(self, central: Central, desk: Desk) -> None:
        self._central, self._desk = central, desk
        self._attempts_left: dict[str, dict[str, int]] = {}
        """By bed and alarm id, for the strips that the bed still holds and the station may lack."""

    def hear_history(self, device: str, payload: Payload) -> None:
        before = self._attempts_left.get(device, {})
        held = payload.names("strips", MAX_TEXT_CHARACTERS)
        self._attempts_left[device] = {alarm_id: before.get(alarm_id, ATTEMPTS) for alarm_id in held}

    async def run(self) -> None:
        while True:
            await asyncio.sleep(ROUND_S)
            self._attempts_left = {
                key: left for key, left in self._attempts_left.items() if key in self._central.ward.beds
            }
            await asyncio.gather(
                *(self._recover(device) for device, left in self._attempts_left.items() if any(left.values()))
            )

    async def _recover(self, device: str) -> None:
        if self._central.tiles.get(device, {}).get("state") not in ("live", "standby"):
            return
        left = self._attempts_left[device]
        with contextlib.suppress(EcgdError):
            wanted = [alarm_id for alarm_id, attempts in left.items() if attempts]
            lacking = await self._central.archive.read(history.lacking_strips, device, wanted)
            left.update({alarm_id: 0 for alarm_id in wanted if alarm_id not in lacking})
            # The newest matter most.
            for alarm_id in lacking[::-1][:STRIPS_PER_ROUND]:
                left[alarm_id] -= 1
                await self._desk.ask(device, "resend", {"id": alarm_id})
