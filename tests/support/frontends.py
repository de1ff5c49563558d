"""A device on a pty, and ways to look at what is decoded."""

import contextlib
import os
import re
import termios
import threading
import time
import tty

import numpy as np

from ecgd.config.serial import SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.emulator import Emulator
from ecgd.frontends.events import Fault, Gap, Received
from ecgd.protocols import BY_NAME

# Chords boards, and versions of a firmware, differ only in their numbers, so one stands for all in the slower tests.
DISTINCT_PROTOCOLS = [name for name in BY_NAME if name in ("chords-r4", "e8-text") or not re.search("chords|-", name)]


def wave(source, count, first=0):
    """A sawtooth that fits every converter and differs from lead to lead. Its teeth vary, or it would seem frozen."""
    steps = np.arange(first, first + count)[:, None] + 7 * np.arange(len(source.leads))
    return (steps % 100 - 50) / 100 * (1 - steps // 100 % 47 / 1000) + steps // 100 * 29 % 47 / 47 * 0.05


def decoder_for(protocol, **keys):
    """Gives plain counts, and is past the first line, which a text decoder drops."""
    device = Device(SerialSettings(protocol=protocol, **keys))
    device.zero, device.counts_per_mv = 0.0, (1.0,) * len(device.channels)
    decoder = device.decoder()
    if protocol.endswith("text"):
        decoder.feed(b"\n")
    return decoder


def flatten(pieces):
    """A list of samples, with None for one that is lost and "off" for a lead that is off."""
    rows = []
    for piece in pieces:
        if isinstance(piece, int):
            rows += [None] * piece
        else:
            rows += [["off" if np.isnan(value) else value for value in row] for row in piece.tolist()]
    return rows


def pieces_of(events):
    return [e.count if isinstance(e, Gap) else e.samples_mv for e in events if isinstance(e, Gap | Received)]


def faults(events, name):
    return [event.text for event in events if isinstance(event, Fault) and event.name == name]


class FakeDevice:
    """Plays `signal(source, count, first)` into a pty behind `path`. With `baud`, any other speed reads junk.

    `boot` is pairs of seconds and bytes: it first waits and sends each, and hears nothing meanwhile.
    """

    def __init__(self, path, protocol="e8", *, signal=wave, speed=1.0, baud=None, boot=(), **keys):
        self.path = str(path)
        self.emulator = Emulator(SerialSettings(protocol=protocol, **keys))
        self.heard = b""
        self.first_heard_s = None
        self.muted = False
        self.sent = 0
        self._signal, self._speed, self._baud, self._boot = signal, speed, baud, boot
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self._link = path
        path.unlink(missing_ok=True)
        path.symlink_to(os.ttyname(self._slave))
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._play)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._thread.join()
        self._link.unlink()
        os.close(self._master)
        os.close(self._slave)

    def _play(self):
        for seconds, data in self._boot:
            self._stopped.wait(seconds)
            os.write(self._master, data)
        start_s = time.monotonic()
        source = self.emulator.source
        pending = b""
        while not self._stopped.wait(0.001 if pending else 0.01):
            understood = not self._baud or termios.tcgetattr(self._slave)[5] == getattr(termios, f"B{self._baud}")
            with contextlib.suppress(BlockingIOError):
                data = os.read(self._master, 4096)
                self.heard += data
                self.first_heard_s = self.first_heard_s or time.monotonic()
                pending += self.emulator.receive(data) if understood else b""
            if not self.emulator.streaming:
                start_s = time.monotonic() - self.sent / source.rate_hz / self._speed
            elif not pending:
                count = int((time.monotonic() - start_s) * source.rate_hz * self._speed) - self.sent
                data = self.emulator.encode(self._signal(source, count, self.sent))
                self.sent += count
                if not self.muted:
                    pending = data if understood else np.random.default_rng(self.sent).bytes(len(data))
            with contextlib.suppress(BlockingIOError):
                while pending:
                    pending = pending[os.write(self._master, pending) :]
