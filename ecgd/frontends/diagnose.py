"""Tries the configured port once, for `ecgd check`."""

import time

from ecgd.config.serial import SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.link import READ_PERIOD_S
from ecgd.frontends.port import Port, PortError, refuse_if_taken
from ecgd.frontends.silence import explain_silence

# Time for a device to act on its start command, or for an Arduino to boot, and then to send.
PATIENCE_S = 2.5
ENOUGH_FRAMES = 20
ENOUGH_JUNK_BYTES = 2048


def diagnose_port(settings: SerialSettings) -> tuple[bool, str]:
    """Whether frames arrive, and a line that says so or gives the cause and the cure."""
    device = Device(settings)
    try:
        refuse_if_taken(settings.port)
        port = Port(settings.port, device.baud)
    except PortError as error:
        return False, str(error)
    decoder = device.decoder()
    heard = b""
    started = False
    start_s = time.monotonic() + device.protocol.boot_s
    try:
        while time.monotonic() < start_s + PATIENCE_S and (decoder.frames_read or len(heard) < ENOUGH_JUNK_BYTES):
            time.sleep(READ_PERIOD_S)
            data = port.read()
            decoder.feed(data)
            heard = (heard + data)[-ENOUGH_JUNK_BYTES:]
            if decoder.frames_read >= max(ENOUGH_FRAMES, decoder.frames_bad):
                return True, f"{settings.port} sends '{settings.protocol}' frames at {device.baud} baud"
            if not started and not decoder.frames_read and time.monotonic() >= start_s:
                port.write(device.start)
                started = True
        return False, explain_silence(settings, heard)
    except PortError as error:
        return False, str(error)
    finally:
        if started:
            port.write(device.protocol.stop)
        port.close()
