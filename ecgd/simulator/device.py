"""The fake front end: sends its pieces on time, and obeys the host's commands."""

import time
from collections.abc import Callable, Iterable

from ecgd.frontends.emulator import Emulator
from ecgd.simulator.playback import Piece
from ecgd.simulator.port import FakePort

IDLE_S = 0.1
MAX_CATCH_UP_S = 5.0
"""After a longer stall, as when the process was suspended, the signal goes on from where it was."""


def play(
    pieces: Iterable[Piece], port: FakePort, emulator: Emulator | None, speed: float, going_on: Callable[[], bool]
) -> None:
    """The signal waits while the device is stopped, so a host that starts it hears it from the beginning."""
    due_s = time.monotonic()
    for piece in pieces:
        due_s += piece.seconds / speed
        while True:
            if not going_on():
                return
            stopped = emulator is not None and not emulator.streaming
            heard = port.receive(IDLE_S if stopped else min(max(due_s - time.monotonic(), 0.0), IDLE_S))
            if heard and emulator:
                port.send(emulator.receive(heard))
            now_s = time.monotonic()
            if stopped or now_s - due_s > MAX_CATCH_UP_S:
                due_s = now_s
            elif now_s >= due_s and (emulator is None or emulator.streaming):
                break
        port.send(piece.data)
    port.drain()
