"""The installed `ecgd station`, and beds that are nothing but their messages."""

import base64
import http.client
import json
import re
import signal
import ssl
import subprocess
import threading
import time
from contextlib import closing, suppress
from typing import NamedTuple

from ecgd.broker.connection import connect
from ecgd.demo.broker import free_port
from ecgd.errors import EcgdError
from tests.support.broker import wait_until
from tests.support.station import ECGD, payload, vitals


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Station:
    """`with Station(tmp_path, broker.port) as station:`. It may be stopped and started again on the same port."""

    def __init__(self, folder, broker_port, *settings):
        self.port, self.folder = free_port(), folder / "station"
        own = (f"mqtt.port={broker_port}", f"station.port={self.port}", f"station.dir={self.folder}")
        config, self._log = folder / "station.toml", folder / "station.log"
        config.touch()
        self.flags = [f"--config={config}", *(f"--set={each}" for each in (*own, *settings))]
        self.process = self.address = None

    def start(self):
        with self._log.open("w") as log:
            self.process = subprocess.Popen([*ECGD, "station", *self.flags], stdout=log, stderr=log)
        wait_until(lambda: " is at " in self.log or self.process.poll() is not None, "the station")
        assert self.process.poll() is None, self.log
        self.address = re.search(r"http\S+", self.log)[0]
        return self

    @property
    def log(self):
        return self._log.read_text()

    def stop(self, number=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.send_signal(number)
        assert self.process.wait() in (0, -signal.SIGKILL), self.log
        assert "Traceback" not in self.log, self.log

    def request(self, path, body=None, *, login=None, **headers):
        """A body makes it a POST. `login` is a name and a password."""
        if self.address.startswith("https"):
            trust = ssl.create_default_context(cafile=self.folder.parent / "ca.crt")
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, timeout=60, context=trust)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        headers = {"Content-Type": "application/json"} | {
            name.replace("_", "-"): text for name, text in headers.items()
        }
        if login:
            headers["Authorization"] = f"Basic {base64.b64encode(':'.join(login).encode()).decode()}"
        with closing(connection):
            connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())

    def command(self, bed, name, arguments=None, **options):
        return self.request("/api/command", {"bed": bed, "name": name, "arguments": arguments or {}}, **options)

    def entries(self, query="", login=None, **fields):
        """The newest of the history that have these values, oldest first."""
        listed = self.request(f"/api/history?{query}", login=login).json["entries"]
        return [entry for entry in reversed(listed) if all(entry[key] == value for key, value in fields.items())]

    def states(self, login=None):
        metrics = self.request("/metrics", login=login).text
        return dict(re.findall(r'^ecgd_bed_state\{bed="(.*)",state="(\w+)"\}', metrics, re.MULTILINE))

    def wait_for_state(self, bed, state, login=None):
        wait_until(lambda: self.states(login).get(bed) == state, lambda: f"{bed} to be {state}: {self.states(login)}")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class FakeBed:
    """Sends `vitals` while `sending`, and whatever it is told. It speaks as release 1.0.0 did, and reconnects."""

    def __init__(self, settings, name, stream="s1", **fields):
        self.name, self.stream, self.fields, self.sending = name, stream, fields, True
        self._settings, self._outgoing, self._closing = settings, [], False
        self.say("status", state="online")
        self.say("info", limits={"hr_low": 50, "hr_high": 120}, category="adult", commands=False)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def say(self, topic, raw=None, **fields):
        self._outgoing.append((topic, raw or json.dumps(payload(stream=self.stream) | fields)))

    def _run(self):
        while not self._closing:
            with suppress(EcgdError), closing(connect(self._settings)) as connection:
                due_s = 0
                while self._outgoing or not self._closing:
                    if self.sending and time.monotonic() >= due_s:
                        due_s = time.monotonic() + 0.2
                        self.say("vitals", json.dumps(vitals(stream=self.stream, **self.fields)))
                    while self._outgoing:
                        topic, data = self._outgoing.pop(0)
                        retain = topic in ("status", "info", "alarms", "history")
                        connection.publish(f"ecgd/{self.name}/{topic}", data, retain=retain)
                    connection.poll(0.02)
            time.sleep(0.1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
