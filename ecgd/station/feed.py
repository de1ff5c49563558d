"""A subscription that mends itself, and never keeps its caller waiting."""

import queue
import threading
import time
from collections.abc import Sequence

from ecgd.broker.connection import Connection, Incoming, Receipt, connect
from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError

RETRY_S = 0.5


class Feed:
    def __init__(self, settings: MqttSettings, filters: Sequence[str], connection: Connection | None = None) -> None:
        self.problem: str | None = None
        """Why nothing can arrive now, with its cure."""
        self._settings, self._filters = settings, filters
        self._connection: Connection | None = None
        self._connecting = True
        self._outcomes: queue.SimpleQueue[Connection | EcgdError] = queue.SimpleQueue()
        self._closed = threading.Event()
        if connection:
            self._outcomes.put(connection)
        else:
            self._start_connecting(0.0)

    def follow(self, filters: Sequence[str]) -> None:
        """Changes the filters. A new connection takes over, so all that the broker has queued for this one is shed."""
        if filters != self._filters:
            self._filters = filters
            if not self._connecting:
                self._start_connecting(0.0)

    def poll(self, timeout_s: float) -> list[Incoming]:
        try:
            if self._connecting and not self._outcomes.empty():
                self._take_over(self._outcomes.get())
            if self._connection is None:
                time.sleep(timeout_s)
                return []
            if self._connection.subscription_refused:
                self.problem = "the broker refused the subscription: let this user read the beds' topics"
            return self._connection.poll(timeout_s)
        except EcgdError as error:
            self._hang_up()
            self.problem = str(error)
            if not self._connecting:
                self._start_connecting(RETRY_S)
            return []

    def publish(self, topic: str, payload: str) -> Receipt:
        """At QoS 1. Raises EcgdError while there is no connection."""
        if self._connection is None:
            raise EcgdError(self.problem or f"no answer yet from the broker at {self._settings.address}")
        return self._connection.publish(topic, payload, qos=1)

    def close(self) -> None:
        self._closed.set()
        self._hang_up()
        while not self._outcomes.empty():
            if isinstance(unused := self._outcomes.get(), Connection):
                unused.close()

    def _take_over(self, outcome: Connection | EcgdError) -> None:
        self._connecting = False
        if isinstance(outcome, EcgdError):
            raise outcome
        self._hang_up()
        self._connection, self.problem = outcome, None
        if self._filters:
            outcome.subscribe(self._filters)

    def _hang_up(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    def _start_connecting(self, delay_s: float) -> None:
        self._connecting = True
        threading.Thread(target=self._connect, args=(delay_s,), name="connect", daemon=True).start()

    def _connect(self, delay_s: float) -> None:
        if self._closed.wait(delay_s):
            return
        try:
            self._outcomes.put(connect(self._settings))
        except EcgdError as error:
            self._outcomes.put(error)
        except Exception as error:  # An attempt that never ended would end all attempts.
            self._outcomes.put(EcgdError(f"connecting failed ({error!r}): check the [mqtt] settings"))
        if self._closed.is_set():
            self.close()
