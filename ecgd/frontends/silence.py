"""The likely cause and cure when an open port gives no samples."""

from ecgd.config.keys import to_toml
from ecgd.config.serial import SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.identify import identify, stated_keys
from ecgd.frontends.port import console_problem
from ecgd.protocols.terms import Frames

# Fewer bytes than this are an answer to a command, or the glitch of a plug.
MIN_JUNK_BYTES = 100


def explain_silence(settings: SerialSettings, heard: bytes) -> str:
    """`heard` is the last of what has arrived without giving a signal."""
    if console := console_problem(settings.port):
        return console
    device = Device(settings)
    if len(heard) < MIN_JUNK_BYTES:
        return f"{settings.port} is silent: check the device's power and cable, then the settings with 'ecgd probe'"
    decoder = device.decoder()
    decoder.feed(heard)
    if isinstance(device.format, Frames) and not decoder.frames_read and decoder.frames_bad <= 1:
        return f"{settings.port} answers commands but sends no samples: switch the device off and on"
    problem = f"{settings.port} sends bytes that are not '{settings.protocol}' frames"
    found = identify(heard)
    if found and stated_keys(found) != stated_keys(settings):
        keys = " and ".join(f"serial.{key} = {to_toml(value)}" for key, value in stated_keys(found).items())
        return f"{problem}: set {keys}"
    if found:
        return f"{settings.port} sends too few usable samples: check the [serial] settings against 'ecgd probe'"
    return f"{problem}: the baud rate, {device.baud}, or the protocol is likely wrong; run 'ecgd probe'"
