"""What should sound, by the daemon's own account or for want of one."""

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecgd.daemon.status_socket import ask_status
from ecgd.errors import EcgdError
from ecgd.messages.alarms import Priority
from ecgd.messages.bursts import BURSTS

POLL_S = 0.25
HUNG_S = 3.0
# systemd restarts a daemon within seconds. Without this, one that keeps crashing would hardly be heard.
DOWN_HOLD_S = 3.0
NOT_MONITORING = "ecgd is not monitoring"


@dataclass(frozen=True, slots=True)
class Call:
    priority: Priority
    reason: str
    ids: frozenset[str]
    """The alarms of that priority that ask for sound."""


def call_for(alarms: Mapping[str, Any]) -> Call | None:
    """`alarms` is the body of that topic."""
    asking = [each for each in alarms["active"] if each.get("audible", True) and not each["acknowledged"]]
    for priority in () if alarms["paused"] else BURSTS:
        if gravest := [each for each in asking if each["priority"] == priority]:
            return Call(priority, " ".join(each["name"] for each in gravest), frozenset(each["id"] for each in gravest))
    return None


class DaemonWatch:
    """Asks on a thread of its own, as a hung daemon keeps its caller waiting."""

    def __init__(self, storage_dir: str) -> None:
        self._storage_dir = storage_dir
        self._alive_s = time.monotonic()
        self._refused_s = -math.inf
        self._call: Call | None = None
        self._high_stands = False

    def start(self) -> None:
        threading.Thread(target=self._poll, name="watch", daemon=True).start()

    def call(self, now_s: float) -> Call | None:
        if now_s - self._alive_s < HUNG_S and now_s - self._refused_s > DOWN_HOLD_S:
            return self._call
        # As with a lost signal, an alarm that stood is not known to be over.
        return Call("high" if self._high_stands else "medium", NOT_MONITORING, frozenset([NOT_MONITORING]))

    def _poll(self) -> None:
        while True:
            try:
                report = ask_status(self._storage_dir)
                if alarms := report["alarms"]:
                    self._call = call_for(alarms)
                    self._high_stands = any(each["priority"] == "high" for each in alarms["active"])
                self._alive_s = time.monotonic() - report["idle_s"]
            except (EcgdError, KeyError, TypeError):
                self._refused_s = time.monotonic()
            time.sleep(POLL_S)
