"""A real mosquitto on a free loopback port, and a subscriber that keeps all that it hears."""

import getpass
import json
import os
import shutil
import subprocess
import threading
import time
from pathlib import Path
from signal import SIGHUP
from typing import NamedTuple

import pytest

from ecgd.broker.connection import connect
from ecgd.broker.errors import BrokerError
from ecgd.config.outputs import MqttSettings
from ecgd.demo.broker import free_port

PATIENCE_S = 60


def wait_until(condition, what="the condition", timeout_s=PATIENCE_S):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s in vain for {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


class Broker:
    """`with Broker(tmp_path) as broker:`. It may be stopped and started again on the same port."""

    def __init__(self, folder, config="allow_anonymous true"):
        self.port = free_port()
        self.settings = MqttSettings(port=self.port)
        self.log = Path(folder) / f"mosquitto-{self.port}.log"
        self._config = self.log.with_suffix(".conf")
        self.configure(config)
        self._process = None

    def configure(self, config):
        self._config.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{config}\n"
        )

    def reload(self):
        reloads = self.log.read_text().count("Reloading config")
        self.signal(SIGHUP)
        wait_until(lambda: self.log.read_text().count("Reloading config") > reloads)

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
        if program is None:
            pytest.fail("these tests need mosquitto: apt-get install mosquitto")
        with self.log.open("w") as log:
            self._process = subprocess.Popen([program, "-c", self._config], stdout=log, stderr=log)
        wait_until(lambda: " running" in self.log.read_text() or self._process.poll() is not None, "mosquitto")
        assert self._process.poll() is None, self.log.read_text()
        return self

    @property
    def pid(self):
        return self._process.pid

    def signal(self, number):
        self._process.send_signal(number)

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Heard(NamedTuple):
    topic: str
    raw: bytes
    retained: bool
    monotonic_s: float

    @property
    def payload(self):
        return json.loads(self.raw)


class Subscriber:
    """`with Subscriber(broker.settings) as station:`. A `name` is the end of a topic: "vitals" or "bed-1/vitals"."""

    def __init__(self, settings, topic="#"):
        self.heard = []
        self._connection = connect(settings)
        self._connection.subscribe([topic])
        self._outgoing = []
        self._closing = False
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        # The broker takes packets in order, so this acknowledgement shows that the subscription stands.
        self.publish("$subscribed", "")

    def _listen(self):
        try:
            while not self._closing:
                while self._outgoing:
                    topic, payload, retain, receipts = self._outgoing.pop(0)
                    receipts.append(self._connection.publish(topic, payload, qos=1, retain=retain))
                self.heard += [Heard(*message, time.monotonic()) for message in self._connection.poll(0.02)]
        except BrokerError:
            return

    def publish(self, topic, payload, *, retain=False):
        """Sends text or bytes as they are and anything else as JSON, and waits until the broker has it."""
        receipts = []
        encoded = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self._outgoing.append((topic, encoded, retain, receipts))
        wait_until(lambda: receipts and receipts[0].is_published(), f"the broker to take {topic}")

    def payloads(self, name, where=None, /, *, since=0, **fields):
        """The payloads so far with these field values. `since` is an earlier `len(heard)`."""
        found = (each.payload for each in self.heard[since:] if f"/{each.topic}".endswith(f"/{name}"))
        return [p for p in found if all(p.get(k) == v for k, v in fields.items()) and (where is None or where(p))]

    def wait_for(self, topic_name, where=None, /, *, since=0, timeout_s=PATIENCE_S, **fields):
        """The first such payload, once it has come."""
        return wait_until(
            lambda: self.payloads(topic_name, where, since=since, **fields),
            lambda: f"{topic_name} with {fields}; the last were {self.payloads(topic_name)[-3:]}",
            timeout_s,
        )[0]

    def close(self):
        self._closing = True
        self._thread.join()
        self._connection.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
