"""Tries the configured port once, for `ecgd check`."""

import time

from ecgd.config.serial import SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.link import READ_PERIOD_S
from ecgd.frontends.port import Port, PortError, refuse_if_taken
from ecgd.frontends.silence import explain_silence

# Time for a device to act on its start command, and then to send.
PATIENCE_S = 2.5
ENOUGH_FRAMES = 20
MIN_GOOD_PER_BAD = 4
ENOUGH_JUNK_BYTES = 2048


def diagnose_port(settings: SerialSettings) -> tuple[bool, str]:
    """Whether frames arrive, and a line that says so or gives the cause and the cure."""
    device = Device(settings)
    try:
        refuse_if_taken(settings.port)
        port = Port(settings.port, device.bauds[0])
    except PortError as error:
        return False, str(error)
    heard = b""
    started = False
    booted_s = time.monotonic() + device.protocol.boot_s
    try:
        for baud in device.bauds:
            port.set_baud(baud)
            decoder, start_s, start, junk = device.decoder(), max(booted_s, time.monotonic()), device.start, 0
            while time.monotonic() < start_s + PATIENCE_S and (decoder.frames_read or junk < ENOUGH_JUNK_BYTES):
                time.sleep(READ_PERIOD_S)
                data = port.read()
                decoder.feed(data)
                heard, junk = (heard + data)[-ENOUGH_JUNK_BYTES:], junk + len(data)
                if decoder.frames_read >= max(ENOUGH_FRAMES, MIN_GOOD_PER_BAD * decoder.frames_bad):
                    return True, f"{settings.port} sends '{settings.protocol}' frames at {baud} baud"
                if start and not decoder.frames_read and time.monotonic() >= start_s:
                    port.write(start)
                    start, started = b"", True
        return False, str(explain_silence(settings, heard).text)
    except PortError as error:
        return False, str(error)
    finally:
        if started:
            port.write(device.protocol.stop)
        port.close()
