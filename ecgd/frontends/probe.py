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
from ecgd.frontends.silence import MIN_JUNK_BYTES
from ecgd.frontends.timeline import length
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Lines, Protocol

USUAL_BAUDS = (115200, 9600, 57600, 230400, 38400, 19200, 250000, 460800, 500000, 921600)
STABLE_NAMES = Path("/dev/serial/by-id")
# Opening the port resets an Arduino.
BOOT_S = 2.5
# Enough for eight lines of twenty samples at 9600 baud.
LISTEN_S = 1.0
# Some firmware acts on a command only after a second without another byte.
ANSWER_S = 1.5
ENOUGH_BYTES = 1500
MAX_CAPTURE_BYTES = 16 * 2**20

Reads = list[tuple[float, bytes]]


@dataclass(frozen=True, slots=True)
class Finding:
    capture: Capture
    settings: SerialSettings | None = None
    """None where the port is silent or its bytes are not recognised."""
    rate_hz: float | None = None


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


def _hear(port: Port, baud: int) -> SerialSettings | None:
    port.set_baud(baud)
    found = identify(_joined(_listen(port, LISTEN_S)))
    return found and replace(found, port=port.path, baud=baud)


def _start_attempts(bauds: Sequence[int]) -> list[tuple[int, Protocol]]:
    """Each start command at its usual baud rate, then at the first of the others.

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
        usual = [protocol.baud] if protocol.baud in bauds else []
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


def _search(port: Port, bauds: Sequence[int]) -> SerialSettings | None:
    for baud in bauds:
        if found := _hear(port, baud):
            # A native USB port works at any baud rate, and then the protocol's own is the one to note.
            usual = BY_NAME[found.protocol].baud
            return (usual != baud and usual in bauds and _hear(port, usual)) or found
    return None


def probe_port(path: str, bauds: Sequence[int], seconds: float, may_send: bool, tell: Callable[[str], None]) -> Finding:
    """Raises PortError where the port cannot be used. A device that was started is stopped again."""
    refuse_if_taken(path)
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(contextlib.closing(Port(path, bauds[0])))
        tell(f"{path}: listening")
        talking = len(_joined(_listen(port, BOOT_S))) >= MIN_JUNK_BYTES
        found = _search(port, bauds) if talking else None
        for baud, protocol in _start_attempts(bauds) if may_send and not talking else ():
            tell(f"{path}: silent, so sending the start command of '{protocol.name}' at {baud} baud")
            port.set_baud(baud)
            port.write(protocol.start)
            if talking := len(_joined(_listen(port, ANSWER_S))) >= MIN_JUNK_BYTES:
                stack.callback(port.write, protocol.stop)
                found = _hear(port, baud)
                break
        baud = found.baud if found and found.baud else bauds[0]
        if not talking:
            return Finding(Capture(path, baud, None, ()))
        port.set_baud(baud)
        reads = _listen(port, seconds, MAX_CAPTURE_BYTES)
        capture = Capture(path, baud, found.protocol if found else None, tuple(reads))
        return Finding(capture, found, _measure_rate(found, reads) if found else None)
