"""A whole bed: an E8 board on a pty, the installed daemon, a relay, mosquitto and a station."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np

from ecgd.frontends.emulator import make_emulator
from ecgd.simulator.patient import Segment, simulate
from ecgd.simulator.port import FakePort
from tests.support.broker import Broker, Subscriber, wait_until
from tests.support.network import Relay

ECGD = Path(sys.executable).with_name("ecgd")
# Without its capabilities, root is bound by the permissions of files as anyone is.
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
RATE_HZ = 500
PIECE_S = 0.02
FLAT = np.zeros((RATE_HZ, 8))
LEADS_OFF = np.full((RATE_HZ, 8), np.nan)


@cache
def sinus(bpm=60):
    """Twelve seconds that join up when they are repeated."""
    return simulate(Segment(24, bpm=bpm)).samples_mv[6 * RATE_HZ : 18 * RATE_HZ]


def ecgd(*words, prefix=()):
    return subprocess.run([*prefix, ECGD, *map(str, words)], capture_output=True, text=True, cwd="/", check=False)


class Board:
    """Repeats `samples_mv`, at `speed` times real time. `spoil` may change the bytes on their way."""

    def __init__(self, path, samples_mv, speed):
        self.path = path
        self.samples_mv = samples_mv
        self.speed = speed
        self.spoil = bytes
        self.plug_in()

    def plug_in(self):
        self.emulator = make_emulator("e8")
        self._plugged = True
        self._thread = threading.Thread(target=self._play, args=(FakePort(self.path),), daemon=True)
        self._thread.start()

    def unplug(self):
        self._plugged = False
        self._thread.join()

    def _play(self, port):
        sent, due = 0, time.monotonic()
        while self._plugged:
            port.send(self.emulator.receive(port.receive(max(due - time.monotonic(), 0))))
            if time.monotonic() >= due:
                due += PIECE_S
                if self.emulator.streaming:
                    rows = np.arange(sent, sent := sent + round(PIECE_S * RATE_HZ * self.speed))
                    port.send(self.spoil(self.emulator.encode(self.samples_mv.take(rows, axis=0, mode="wrap"))))
        port.close()


class Bed(ExitStack):
    """Everything but the daemon is running at first; `start` starts that."""

    def __init__(self, folder, speed=10):
        super().__init__()
        self.folder = folder
        self.storage = folder / "storage"
        self.config = folder / "ecgd.toml"
        self.broker = self.enter_context(Broker(folder))
        self.relay = self.enter_context(Relay(self.broker.port))
        self.station = self.enter_context(Subscriber(self.broker.settings))
        self.board = Board(folder / "tty", sinus(), speed)
        self.callback(self.board.unplug)
        self.process = None
        self._log = folder / "log"
        self._request_ids = count()
        self.configure()

    def configure(self, *lines):
        own = {"device_id": "bed", "serial.port": str(self.board.path), "storage.dir": str(self.storage)}
        fixed = [f"{key} = {json.dumps(value)}" for key, value in {**own, "mqtt.port": self.relay.port}.items()]
        self.config.write_text("\n".join([*fixed, *lines]))

    def start(self, prefix=UNPRIVILEGED, **environment):
        starts = self.log.count(" starts as ") if self.process else 0
        with self._log.open("a") as log:
            words = [*prefix, ECGD, "run", "--config", self.config]
            self.process = subprocess.Popen(words, stderr=log, cwd=self.folder, env=os.environ | environment)
        self.callback(self.process.wait)
        self.callback(self.process.kill)
        self.logged(" starts as ", starts + 1)

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        assert self.process.wait() == (-number if number == signal.SIGKILL else 0), self.log

    @property
    def log(self):
        return self._log.read_text()

    def logged(self, words, times=1):
        def found():
            alive = self.process.poll() is None
            done = self.log.count(words) >= times
            assert done or alive, self.log
            return done

        wait_until(found, lambda: f"{words!r} {times} times in\n{self.log}")

    def ask(self, command, *words):
        return ecgd(command, "--config", self.config, *words, prefix=UNPRIVILEGED)

    def send(self, name, /, **arguments):
        """Gives the reply."""
        since, request = len(self.station.heard), {"request_id": next(self._request_ids), **arguments}
        self.station.publish(f"ecgd/bed/cmd/{name}", request)
        return self.station.wait_for("reply", since=since, request_id=request["request_id"])

    def next(self, topic, where=None, /, **fields):
        """The first such payload from now on."""
        return self.station.wait_for(topic, where, since=len(self.station.heard), **fields)

    def play_until(self, samples_mv, words):
        """Goes by the log, and so works without the broker."""
        times = self.log.count(words) + 1
        self.board.samples_mv = samples_mv
        self.logged(words, times)

    def arrest(self, times=1):
        for _ in range(times):
            self.play_until(FLAT, "Alarm asystole raised")
            self.play_until(sinus(), "Alarm asystole ended")

    def events(self):
        """The alarm events that the station has had, without repeats, in the order of their first arrival."""
        return list({(event["id"], event["seq"]): event for event in self.station.payloads("alarm")}.values())
