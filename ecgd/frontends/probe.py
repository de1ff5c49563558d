"""Finds what is on a serial port. It listens first, and sends start commands only to a port that has said nothing."""

import contextlib
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from serial.tools import list_ports

from ecgd.config.serial import SerialSettings
from ecgd.frontends.capture import Capture
from ecgd.frontends.device import Device
from ecgd.frontends.identify import identify
from ecgd.frontends.link import READ_PERIOD_S
from ecgd.frontends.port import Port, refuse_if_taken
from ecgd.frontends.rate import RateMeter
from ecgd.frontends.silence import MIN_JUNK_BYTES, complaint, quote_last_line
from ecgd.frontends.timeline import length
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Lines, Protocol

USUAL_BAUDS = (115200, 9600, 57600, 230400, 38400, 19200, 250000, 460800, 500000, 921600)
STABLE_NAMES = Path("/dev/serial/by-id")
# Opening the port resets an Arduino.
BOOT_S = 2.5
LONGEST_BOOT_S = max(protocol.boot_s for protocol in BY_NAME.values()) + 2.0
BANNER_S = 0.3
# Enough for eight lines of twenty samples at 9600 baud.
LISTEN_S = 1.0
# Some firmware acts on a command only after a second without another byte.
ANSWER_S = 1.5
ENOUGH_BYTES = 1500
MAX_EXAMINED_BYTES = 2**18
MAX_CAPTURE_BYTES = 16 * 2**20

Reads = list[tuple[float, bytes]]


@dataclass(frozen=True, slots=True)
class Finding:
    capture: Capture
    settings: SerialSettings | None = None
    """None where the port is silent or its bytes are not recognised."""
    rate_hz: float | None = None
    heard: bytes = b""
    """Without settings: the last of what did arrive."""


def serial_ports() -> list[str]:
    """This machine's ports, USB ones first, each by the name that survives replugging if it has one."""
    stable = {os.path.realpath(link): str(link) for link in STABLE_NAMES.glob("*")}
    ports = sorted(list_ports.comports(), key=lambda port: (port.vid is None, port.device))
    return [stable.get(port.device, port.device) for port in ports]


def _listen(port: Port, seconds: float, enough_bytes: int = ENOUGH_BYTES) -> Reads:
    reads: Reads = []
    total = 0
    start_s = time.monotonic()
    while time.monotonic() - start_s < seconds and total < enough_bytes:
        time.sleep(READ_PERIOD_S)
        if data := port.read():
            reads.append((time.monotonic() - start_s, data))
            total += len(data)
    return reads


def _joined(reads: Reads) -> bytes:
    return b"".join(data for _, data in reads)


def _hear(port: Port, baud: int) -> bytes:
    port.set_baud(baud)
    return _joined(_listen(port, LISTEN_S))


def _start_attempts(bauds: Sequence[int]) -> list[tuple[int, Protocol]]:
    """Each start command at its usual baud rates, then at the first of the others.

    Text commands come last, as one device's start can be another's setting: to a Cyton, "1" turns a channel off.
    """
    starters: dict[bytes, Protocol] = {}
    for protocol in BY_NAME.values():
        if protocol.start:
            starters.setdefault(protocol.start, protocol)
    attempts = []
    for protocol in sorted(starters.values(), key=lambda protocol: protocol.start.endswith(b"\n")):
        # The older E8 firmware is built for whichever speed its user chose.
        others = bauds[:3] if isinstance(protocol.format, Lines) else bauds[:1]
        usual = [baud for baud in (protocol.baud, *protocol.other_bauds) if baud in bauds]
        attempts += [(baud, protocol) for baud in dict.fromkeys([*usual, *others])]
    return attempts


def _measure_rate(settings: SerialSettings, reads: Reads) -> float | None:
    device = Device(settings)
    decoder = device.decoder()
    meter = RateMeter()
    for time_s, data in reads:
        if count := length(decoder.feed(data)):
            meter.add(time_s, count, device.source.rate_hz)
    return meter.rate_hz


def _search(port: Port, bauds: Sequence[int]) -> int | None:
    """The baud rate at which the bytes are a known protocol's, or else are text."""
    readable = None
    for baud in bauds:
        heard = _hear(port, baud)
        if found := identify(heard):
            # A native USB port works at any baud rate, and then the protocol's own is the one to note.
            usual = Device(found).bauds
            return usual[0] if baud not in usual and usual[0] in bauds and identify(_hear(port, usual[0])) else baud
        if readable is None and quote_last_line(heard):
            readable = baud
    return readable


class _Listener:
    """Waits for a device to stream. A banner or an answer is no stream: it stops."""

    def __init__(self, port: Port) -> None:
        self.heard = b""
        self._port = port

    def streams_within(self, seconds: float) -> bool:
        end_s = time.monotonic() + seconds
        while (left_s := end_s - time.monotonic()) > 0:
            if len(self._take(left_s, MIN_JUNK_BYTES)) >= MIN_JUNK_BYTES:
                self._take(BANNER_S, MAX_CAPTURE_BYTES)
                if self._take(BANNER_S, 1):
                    return True
        return False

    def _take(self, seconds: float, enough_bytes: int) -> bytes:
        data = _joined(_listen(self._port, seconds, enough_bytes))
        self.heard = (self.heard + data)[-ENOUGH_BYTES:]
        return data


def probe_port(path: str, bauds: Sequence[int], seconds: float, may_send: bool, tell: Callable[[str], None]) -> Finding:
    """Raises PortError where the port cannot be used. A device that was started is stopped again."""
    refuse_if_taken(path)
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(contextlib.closing(Port(path, bauds[0])))
        booted_s = time.monotonic() + LONGEST_BOOT_S
        tell(f"{path}: listening")
        listener = _Listener(port)
        streaming = listener.streams_within(BOOT_S)
        for baud, protocol in _start_attempts(bauds) if may_send and not streaming else ():
            tell(f"{path}: silent, so sending the start command of '{protocol.name}' at {baud} baud")
            port.set_baud(baud)
            port.write(protocol.start)
            if streaming := listener.streams_within(ANSWER_S):
                stack.callback(port.write, protocol.stop)
                # Or it is another device, which has just finished booting.
                bauds = tuple(dict.fromkeys([baud, *bauds]))
            if streaming or complaint(listener.heard):
                break
        if not streaming and (complaint(listener.heard) or not listener.streams_within(booted_s - time.monotonic())):
            return Finding(Capture(path, bauds[0], None, ()), heard=listener.heard)
        return _examine(port, _search(port, bauds) or bauds[0], seconds)


def _examine(port: Port, baud: int, seconds: float) -> Finding:
    port.set_baud(baud)
    reads = _listen(port, seconds, MAX_CAPTURE_BYTES)
    # The scale is told from several beats.
    heard = _joined(reads)[:MAX_EXAMINED_BYTES]
    found = identify(heard)
    capture = Capture(port.path, baud, found.protocol if found else None, tuple(reads))
    if found is None:
        return Finding(capture, heard=heard[-ENOUGH_BYTES:])
    return Finding(capture, replace(found, port=port.path, baud=baud), _measure_rate(found, reads))
