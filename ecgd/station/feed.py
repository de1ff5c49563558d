"""A subscription that mends itself, and never keeps the screen waiting."""

import queue
import threading
import time
from collections.abc import Sequence

from ecgd.broker.connection import Connection, Incoming, connect
from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError

RETRY_S = 1.0


class Feed:
    def __init__(self, settings: MqttSettings, filters: Sequence[str], connection: Connection | None = None) -> None:
        self.problem: str | None = None
        """Why nothing can arrive now, with its cure."""
        self._settings, self._filters = settings, filters
        self._connection: Connection | None = None
        self._outcomes: queue.SimpleQueue[Connection | EcgdError] = queue.SimpleQueue()
        self._closed = threading.Event()
        if connection:
            self._outcomes.put(connection)
        else:
            self._start_connecting(0.0)

    def poll(self, timeout_s: float) -> list[Incoming]:
        try:
            if self._connection is None:
                if self._outcomes.empty():
                    time.sleep(timeout_s)
                    return []
                outcome = self._outcomes.get()
                if isinstance(outcome, EcgdError):
                    raise outcome
                self._connection, self.problem = outcome, None
                self._connection.subscribe(self._filters)
            if self._connection.subscription_refused:
                self.problem = "the broker refused the subscription: let this user read the beds' topics"
            return self._connection.poll(timeout_s)
        except EcgdError as error:
            self._connection, self.problem = None, str(error)
            self._start_connecting(RETRY_S)
            return []

    def close(self) -> None:
        self._closed.set()
        if self._connection:
            self._connection.close()
        while not self._outcomes.empty():
            if isinstance(unused := self._outcomes.get(), Connection):
                unused.close()

    def _start_connecting(self, delay_s: float) -> None:
        threading.Thread(target=self._connect, args=(delay_s,), name="connect", daemon=True).start()

    def _connect(self, delay_s: float) -> None:
        if self._closed.wait(delay_s):
            return
        try:
            self._outcomes.put(connect(self._settings))
        except EcgdError as error:
            self._outcomes.put(error)
        if self._closed.is_set():
            self.close()
