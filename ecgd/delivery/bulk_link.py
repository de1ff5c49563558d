"""A second connection, for strips and the history.

MQTT cannot interleave two messages, so on one connection a strip would hold up vitals and alarms for as long as a slow
link takes to carry it; and a broker that hangs up on a packet would publish the bed's will. Where the broker allows a
bed only one connection, that carries everything.
"""

import functools
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from ecgd.background import in_background
from ecgd.broker.connection import Connection, connect
from ecgd.broker.errors import LoginError
from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError

KEEPALIVE_S = 120
"""A ping waits behind a strip. The main connection notices a dead link."""
UNDER_WAY_BYTES = 8192
"""So much may queue ahead of the vitals in a slow router: half a second at 128 kbit/s."""
IDLE_S = 10.0
"""It is closed after so long without use. A broker that limits its connections would otherwise shut out other beds."""
RETRY_S = 60.0


class Connections(NamedTuple):
    main: Connection
    bulk: Connection | None


def _connect_bulk(settings: MqttSettings, client_id: str) -> Connection:
    connection = connect(replace(settings, keepalive_s=KEEPALIVE_S), client_id=f"{client_id}:b")
    connection.trickle(UNDER_WAY_BYTES)
    return connection


def connect_bed(settings: MqttSettings, client_id: str, will: tuple[str, str]) -> Connections:
    """The bulk one comes first: a broker that knows clients by their login then drops that, which has no will."""
    connect_main = functools.partial(connect, settings, client_id=client_id, will=will)
    try:
        bulk = _connect_bulk(settings, client_id)
    except LoginError:
        return Connections(connect_main(), None)
    try:
        main = connect_main()
    except EcgdError:
        bulk.close()  # It may have taken the broker's last place.
        return Connections(connect_main(), None)
    if bulk.answers_ping():
        return Connections(main, bulk)
    bulk.close()
    return Connections(main, None)


class BulkLink:
    """It lasts as long as one main connection."""

    def __init__(self, settings: MqttSettings, client_id: str, connections: Connections, now: float) -> None:
        self._connect = functools.partial(_connect_bulk, settings, client_id)
        self._main, self._own = connections
        self._allowed = self._own is not None
        self._attempt: Future[Connection] | None = None
        self._attempt_at = self._used_at = now

    def connection(self, now: float) -> Connection | None:
        """The one that carries the bulk. None while it is being made."""
        self._used_at = now
        if self._own is None and self._allowed and now >= self._attempt_at:
            self._attempt = self._attempt or in_background("connect", self._connect)
            if not self._attempt.done():
                return None
            attempt, self._attempt = self._attempt, None
            if attempt.exception():
                self._attempt_at = now + RETRY_S
            else:
                self._own = attempt.result()
        return self._own or self._main

    def is_own(self, connection: Connection | None) -> bool:
        return connection is not self._main

    def tend(self, now: float, *, waiting: bool) -> None:
        """Raises BrokerError. `waiting` says that a message is under way."""
        if waiting and self._own is not None:
            self._used_at = now
            self._own.poll()
        elif now > self._used_at + IDLE_S:
            self.close()

    def close(self) -> None:
        if self._own is not None:
            self._own.close()
        if self._attempt is not None:
            self._attempt.add_done_callback(lambda attempt: None if attempt.exception() else attempt.result().close())
        self._own = self._attempt = None
