"""What must hold for any bytes from a port or a broker. Each target has its starting inputs and its words."""

import json
import re
from itertools import cycle

from ecgd.alarms.board import AlarmBoard
from ecgd.alarms.cause import Cause
from ecgd.config.limits import CATEGORY_LIMITS, LIMIT_NAMES
from ecgd.config.serial import SerialSettings
from ecgd.daemon.command_parser import MAX_COMMAND_BYTES, RefusedError, parse_command
from ecgd.errors import InputError
from ecgd.frontends.device import Device
from ecgd.frontends.emulator import make_emulator
from ecgd.frontends.identify import identify
from ecgd.frontends.lines import MAX_LINE_BYTES
from ecgd.messages.daemon import COMMAND_NAMES
from ecgd.messages.envelope import to_json
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Frames
from tests.fuzz.files import FILE_TARGETS
from tests.fuzz.target import Target
from tests.support.alarms import alarm_settings
from tests.support.frontends import flatten, wave

BINARY = [Device(SerialSettings(protocol=name)) for name, p in BY_NAME.items() if isinstance(p.format, Frames)]
TEXT = [
    Device(SerialSettings(protocol="text")),
    Device(SerialSettings(protocol="e8-text")),
    Device(SerialSettings(protocol="text", line_label="all", channels=(3,), off_channels=(1, 2))),
    Device(SerialSettings(protocol="text", samples_per_line=3, zero=0)),
    Device(SerialSettings(protocol="text", adc_bits=12)),
    Device(SerialSettings(protocol="text", zero=1.65, counts_per_mv=1.1)),
]
SETTINGS = alarm_settings(latching=True)


def check_decoder(device, data):
    """The first two bytes give the sizes of the reads."""
    sizes, stream = cycle(1 + size for size in data[:2]), data[2:]
    whole, cut = device.decoder(), device.decoder()
    rows = flatten(whole.feed(stream))
    pieces = []
    while stream:
        size = next(sizes)
        pieces += cut.feed(stream[:size])
        stream = stream[size:]
    assert flatten(pieces) == rows
    assert (cut.frames_read, cut.frames_bad) == (whole.frames_read, whole.frames_bad)
    assert all(piece > 0 if isinstance(piece, int) else len(piece) for piece in pieces)
    low_mv, high_mv = device.source.clip_mv[0] if device.source.clip_mv else (-(2**32), 2**32)
    assert all(value == "off" or low_mv <= value <= high_mv for row in filter(None, rows) for value in row)


def check_frames(data):
    if data:
        check_decoder(BINARY[data[0] % len(BINARY)], data[1:])


def check_lines(data):
    if data:
        check_decoder(TEXT[data[0] % len(TEXT)], data[1:])


def check_identify(data):
    if settings := identify(data):
        assert Device(settings).decoder().feed(data)


def check_commands(data):
    """A name, a space and a payload. A refusal changes nothing, and whatever is said can be sent."""
    name, _, payload = data.partition(b" ")
    try:
        command = parse_command(name.decode(errors="replace"), payload)
    except RefusedError as refusal:
        assert str(refusal).isprintable()
        to_json(refusal.request_id)
        return
    if command.name in ("relearn", "snapshot"):
        return
    board = AlarmBoard(SETTINGS, "fuzz")
    board.update(1.0, {"asystole": Cause(0.0)})
    before = board.saved_state()
    try:
        reply, messages = board.command(2.0, command.name, command.arguments)
    except InputError as refusal:
        assert str(refusal).isprintable()
        assert board.saved_state() == before
        return
    saved = json.loads(to_json([reply, [message.body for message in messages], board.saved_state()]))[-1]
    assert AlarmBoard(SETTINGS, "next", saved).limits == board.limits


def _sent(device, count):
    emulator = make_emulator(device.protocol.name)
    return emulator.receive(device.start) + emulator.encode(wave(emulator.source, count))


def _command(name, **fields):
    return f"{name} {json.dumps({'request_id': 'a1', **fields})}".encode()


LINES = [
    b"512\r\n!\r\nLeads off\n",
    b"EKG:512,t:5\n",
    b"all 0 0 512.00 17 903\n>ecg:512.00\n",
    b"1 -2 3.5\n",
    b"A0:5\n",
    b'{"t": 4, "ecg": [512, 513]}\n',
    b"1.65 V\n-1.5e-3\nCheck electrodes\n",
]
LONG = b"\n" + b"0" * (MAX_LINE_BYTES + 1) + b"\n"
FRAME_STARTS = {re.sub(b"\0+$", b"", layout.value[:5]) for device in BINARY for layout in device.format.layouts}
FIELDS = ("request_id", "v", "time", "name", "id", "duration_s", "category", *LIMIT_NAMES, *CATEGORY_LIMITS)

TARGETS = FILE_TARGETS | {
    "frames": Target(
        check_frames, [bytes([n, 6, 40]) + _sent(device, 8) for n, device in enumerate(BINARY)], sorted(FRAME_STARTS)
    ),
    "lines": Target(
        check_lines,
        [bytes([n, 6, 40]) + text for n in range(len(TEXT)) for text in (b"".join(LINES), _sent(TEXT[1], 3), LONG)],
        [b"\r\n", b"ecg:", b"all ", b"leads off", b"electrode disconnected", b"1023", b"-0.5"],
    ),
    "identify": Target(
        check_identify, [_sent(device, 10) for device in BINARY + TEXT] + [line * 10 for line in LINES], LINES
    ),
    "commands": Target(
        check_commands,
        [
            *map(_command, COMMAND_NAMES),
            _command("limits", hr_low=45, hr_high=130.0),
            _command("pause", duration_s=60, v=1, time="2030-01-31T12:00:00Z"),
            b'acknowledge {"request_id": 7, "name": "asystole"}',
            _command("resume", padding="x" * MAX_COMMAND_BYTES),
            _command("new_patient", category="neonatal"),
        ],
        [*(json.dumps(field).encode() for field in FIELDS), b"null", b"true", b"NaN", b"1e999", rb"\ud800", b"[]"],
    ),
}
