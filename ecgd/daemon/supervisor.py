"""Tells systemd that the daemon is ready, alive or stopping. Outside systemd it does nothing."""

import contextlib
import math
import os
import socket
from collections.abc import Callable

PINGS_PER_WATCHDOG = 4


def _notify_without_library(message: str) -> None:
    """A unit of Type=notify would never finish starting where ecgd was installed without systemd-python."""
    address = os.environ["NOTIFY_SOCKET"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as channel:
        channel.sendto(message.encode(), f"\0{address[1:]}" if address.startswith("@") else address)


def _choose_notifier() -> Callable[[str], object] | None:
    if not os.environ.get("NOTIFY_SOCKET"):
        return None
    try:
        from systemd import daemon
    except ImportError:
        return _notify_without_library
    return lambda message: daemon.notify(message)


class Supervisor:
    def __init__(self) -> None:
        self._notifier = _choose_notifier()
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        watched = watchdog_us.isdecimal() and os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._ping_every_s = int(watchdog_us) / 1e6 / PINGS_PER_WATCHDOG if watched else None
        self._ping_at = 0.0 if watched else math.inf
        self._status = ""

    def ready(self) -> None:
        self._notify("READY=1")

    def stopping(self) -> None:
        self._notify("STOPPING=1")

    def alive(self, now: float) -> None:
        """Only the processing loop calls this, so that the watchdog bites when that loop hangs."""
        if now >= self._ping_at and self._ping_every_s:
            self._ping_at = now + self._ping_every_s
            self._notify("WATCHDOG=1")

    def show(self, status: str) -> None:
        if status != self._status:
            self._status = status
            self._notify(f"STATUS={status}")

    def _notify(self, message: str) -> None:
        if self._notifier is not None:
            with contextlib.suppress(OSError):
                self._notifier(message)
