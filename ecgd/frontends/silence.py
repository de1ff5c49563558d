"""The likely cause and cure when an open port gives no samples."""

import re

from ecgd.config.keys import to_toml
from ecgd.config.serial import SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.events import Fault
from ecgd.frontends.frozen import frozen_fault
from ecgd.frontends.identify import LAYOUT_KEYS, identify, stated_keys
from ecgd.frontends.port import console_problem
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Frames
from ecgd.text import printable

# Fewer bytes than this are an answer to a command, or the glitch of a plug.
MIN_JUNK_BYTES = 100
MIN_REPEATED_FRAMES = 8
MAX_QUOTED_CHARACTERS = 60
MIN_READABLE_SHARE = 0.9


def complaint(heard: bytes) -> str | None:
    """What a device's own message about a fault means."""
    known = (each for protocol in BY_NAME.values() for each in protocol.complaints)
    return next((each.meaning for each in known if each.words in heard), None)


def quote_last_line(heard: bytes) -> str | None:
    """None where the bytes are not text. A wrong baud rate gives none."""
    lines = re.findall(rb"[^\r\n]*[!-~][^\r\n]*(?=[\r\n])", heard)
    text = heard.decode(errors="replace")
    readable = sum(character != "\ufffd" and (character.isprintable() or character.isspace()) for character in text)
    if not lines or readable < MIN_READABLE_SHARE * len(text):
        return None
    return f"'{printable(lines[-1].decode(errors='replace').strip(), MAX_QUOTED_CHARACTERS)}'"


def _repeats_one_frame(form: Frames, heard: bytes) -> bool:
    """Such frames give no samples, as their counter stands still."""
    layout = form.layouts[0]
    last = heard[-MIN_REPEATED_FRAMES * layout.size :]
    if len(last) < MIN_REPEATED_FRAMES * layout.size or last[layout.size :] != last[: -layout.size]:
        return False
    return any(
        all(byte & mask == value for byte, mask, value in zip(last[start:], layout.mask, layout.value, strict=False))
        for start in range(layout.size)
    )


def explain_silence(settings: SerialSettings, heard: bytes) -> Fault:
    """`heard` is the last of what has arrived without giving a signal."""
    device = Device(settings)
    if isinstance(device.format, Frames) and device.format.counter_modulus and _repeats_one_frame(device.format, heard):
        return frozen_fault("one frame")
    return Fault("signal_lost", console_problem(settings.port) or f"{settings.port} {_cause(settings, device, heard)}")


def _cause(settings: SerialSettings, device: Device, heard: bytes) -> str:
    if meaning := complaint(heard):
        return meaning
    line = quote_last_line(heard)
    if len(heard) < MIN_JUNK_BYTES:
        since = f" since it sent {line}" if line else ""
        return f"is silent{since}: check the device's power and cable, then the settings with 'ecgd probe'"
    decoder = device.decoder()
    decoder.feed(heard)
    if isinstance(device.format, Frames) and not decoder.frames_read and decoder.frames_bad <= 1:
        return "answers commands but sends no samples: switch the device off and on"
    problem = f"sends bytes that are not '{settings.protocol}' frames"
    found = identify(heard)
    if found and not (keys := stated_keys(found, LAYOUT_KEYS)).items() <= stated_keys(settings).items():
        return f"{problem}: set {' and '.join(f'serial.{key} = {to_toml(value)}' for key, value in keys.items())}"
    if found:
        example = f", in lines such as {line}" if line else ""
        return f"sends too few usable samples{example}: check the [serial] settings against 'ecgd probe'"
    if line:
        return f"sends lines that are not understood, such as {line}: check what the device prints, or run 'ecgd probe'"
    bauds = " or ".join(map(str, device.bauds))
    return f"{problem}: the baud rate, {bauds}, or the protocol is likely wrong; run 'ecgd probe'"
