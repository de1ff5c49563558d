"""Real daemons on pseudo-terminals, with one mosquitto and one station that hears everything."""

import math
import subprocess
import tempfile
import threading
import time
from bisect import bisect_left
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ecgd.frontends.emulator import make_emulator
from ecgd.simulator.port import FakePort
from tests.benchmarks.signals import RATE_HZ
from tests.support.bed import ECGD
from tests.support.broker import Broker, Subscriber

PIECE_ROWS = 5
"""10 ms. The less the port delays the bytes, the more of the wait for the next read counts against the daemon."""
POLL_S = 0.002


class Board:
    """Repeats the samples from the moment that it is started, and notes when it sent each piece."""

    def __init__(self, path, samples_mv):
        self.port = FakePort(path)
        self.emulator = make_emulator("e8")
        self.samples_mv = samples_mv
        self.sent_rows = []
        self.sent_at = []
        self._started_at = None

    def listen(self):
        self.port.send(self.emulator.receive(self.port.receive(0)))

    def turn(self):
        """Sends what is due, and gives the time of the next piece."""
        if self._started_at is None:
            self.listen()
            if not self.emulator.streaming:
                return time.monotonic() + POLL_S
            self._started_at = time.monotonic()
        start = self.sent_rows[-1] if self.sent_rows else 0
        stop = int((time.monotonic() - self._started_at) * RATE_HZ) // PIECE_ROWS * PIECE_ROWS
        if stop > start:
            data = self.emulator.encode(self.samples_mv.take(np.arange(start, stop), axis=0, mode="wrap"))
            self.sent_at.append(time.monotonic())
            self.sent_rows.append(stop)
            self.port.send(data)
        return self._started_at + (stop + PIECE_ROWS) / RATE_HZ

    def time_of(self, t):
        """When the last byte of the signal up to `t` was written."""
        return self.sent_at[bisect_left(self.sent_rows, round(t * RATE_HZ))]


class Beds(ExitStack):
    def __init__(self, topic="#"):
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ecgd-bench-")))
        self.broker = self.enter_context(Broker(self.folder))
        self.station = self.enter_context(Subscriber(self.broker.settings, topic))
        self.boards = {}
        self.daemons = {}
        self._playing = True
        self._lock = threading.Lock()
        player = threading.Thread(target=self._play, daemon=True)
        player.start()
        self.callback(player.join)
        self.callback(setattr, self, "_playing", False)
        self.callback(lambda: [self.stop(name) for name in list(self.daemons)])

    def start(self, name, samples_mv, *settings):
        """With no samples, the caller makes the port."""
        if samples_mv is not None:
            with self._lock:
                self.boards[name] = Board(self.port(name), samples_mv)
        config = self.folder / f"{name}.toml"
        own = [f'device_id = "{name}"', f'serial.port = "{self.port(name)}"', f'storage.dir = "{self.storage(name)}"']
        config.write_text("\n".join([*own, f"mqtt.port = {self.broker.port}", *settings]))
        with config.with_suffix(".log").open("a") as log:
            self.daemons[name] = subprocess.Popen([ECGD, "run", "--config", config], stderr=log, cwd=self.folder)
        return self.daemons[name].pid

    def stop(self, name):
        daemon = self.daemons.pop(name)
        daemon.terminate()
        status = daemon.wait()
        with self._lock:
            if board := self.boards.pop(name, None):
                board.port.close()
        if status:
            raise RuntimeError(f"the daemon ended with {status}:\n{(self.folder / f'{name}.log').read_text()}")

    def port(self, name):
        return self.folder / f"{name}.tty"

    def storage(self, name):
        return self.folder / name

    def heard(self, name, topic="", since=0):
        return [each for each in self.station.heard[since:] if each.topic.startswith(f"ecgd/{name}/{topic}")]

    def _play(self):
        while self._playing:
            with self._lock:
                due = min((board.turn() for board in self.boards.values()), default=math.inf)
            time.sleep(min(max(due - time.monotonic(), 0), PIECE_ROWS / RATE_HZ))
