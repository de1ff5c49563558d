"""Keeps a connection to the broker for ever, and says when there is none."""

from collections.abc import Callable
from concurrent.futures import Future

from ecgd.background import in_background
from ecgd.broker.errors import DISMISSED
from ecgd.delivery.bulk_link import Connections
from ecgd.errors import EcgdError
from ecgd.journal import Journal, Level

FIRST_RETRY_S = 0.2
LAST_RETRY_S = 2.0
GRACE_S = 1.0
"""A connection that is back at once has delayed no alarm by much, and is no alarm itself."""
FIRST_ATTEMPT_S = 5.0
STEADY_S = 10.0
FLAPPING_BREAKS = 4
"""After so many short connections in a row, the next counts only once it has lasted STEADY_S."""


class BrokerLink:
    """Name lookup, TCP and TLS all block, so each attempt has a thread, which hands the connection over and ends."""

    def __init__(self, address: str, prepare: Callable[[], Callable[[], Connections]], journal: Journal, now: float):
        """`prepare` runs on the caller's thread, and gives the blocking call that connects."""
        self._address = address
        self._prepare = prepare
        self._journal = journal
        self._attempt: Future[Connections] | None = None
        self._attempt_at = now
        self._retry_s = FIRST_RETRY_S
        self._connected_at: float | None = None
        self._lost_at = now + FIRST_ATTEMPT_S
        self._short_connections = 0
        self._last_break = ""
        self.problem: str | None = f"no answer yet from the broker at {address}: check the network and mqtt.host"

    def try_connection(self, now: float) -> Connections | None:
        """Call it while there is no connection. It never waits."""
        if self._attempt is None:
            if now >= self._attempt_at:
                self._attempt = in_background("connect", self._prepare())
            return None
        if not self._attempt.done():
            return None
        attempt, self._attempt = self._attempt, None
        try:
            connections = attempt.result()
        except Exception as error:
            unforeseen = f"connecting failed ({error!r}): check the [mqtt] settings"
            self._lost_at = min(self._lost_at, now + GRACE_S)
            self._retry_later(now, str(error) if isinstance(error, EcgdError) else unforeseen)
            return None
        self._connected_at, self.problem = now, None
        self._log(Level.NOTICE, f"Connected to the broker at {self._address}", "connected")
        return connections

    def broke(self, now: float, problem: str) -> None:
        if self.fault(now) is None:
            self._lost_at = now + GRACE_S
        if self._connected_at is not None and now - self._connected_at >= STEADY_S:
            self._short_connections, self._retry_s = 0, FIRST_RETRY_S
        else:
            self._short_connections += 1
        self._connected_at = None
        self._last_break = problem
        self._retry_later(now, self._flapping or problem)

    def fault(self, now: float) -> str | None:
        """The cause of `broker_lost`."""
        if self._connected_at is None:
            return self.problem if now >= self._lost_at else None
        return self._flapping if now - self._connected_at < STEADY_S else None

    @property
    def _flapping(self) -> str | None:
        if self._short_connections < FLAPPING_BREAKS:
            return None
        if DISMISSED in self._last_break:
            return self._last_break
        return (
            f"the connection to the broker at {self._address} keeps breaking: "
            "check that no other bed has this device_id, and see the broker's log"
        )

    def _retry_later(self, now: float, problem: str) -> None:
        self._attempt_at = now + self._retry_s
        self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        if problem != self.problem:
            self._log(Level.WARNING, f"No broker, monitoring goes on: {problem}", "disconnected")
        self.problem = problem

    def _log(self, level: Level, text: str, state: str) -> None:
        self._journal.log(level, "broker", text, repeats="broker", broker=self._address, state=state)
