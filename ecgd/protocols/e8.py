"""The 12-lead board whose frames run from E8 to 8E, and its older firmware, which sends text."""

from ecgd.protocols.terms import Command, Frames, Lines, Number, Protocol, layout

START, STOP, VERSION, CLOSE, ACK, VERSION_TEXT = 0x10, 0x11, 0x14, 0x15, 0x21, 0x24
LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
ZERO = 2048
# Inferred: with it, the board's recording of a patient simulator gives that simulator's RV5 and SV1.
COUNTS_PER_MV = 1430.0


def _frame(opcode: int, payload: bytes = b"") -> bytes:
    return bytes([0xE8, 0, 0x11, opcode, 0]) + payload.ljust(16, b"\0") + b"\x8e"


def _acknowledged(opcode: int, streaming: bool | None, more: bytes = b"") -> Command:
    return Command(rb"\xe8.\x11\x%02x.{17}\x8e" % opcode, _frame(ACK, bytes([opcode])) + more, streaming)


PROTOCOLS = (
    Protocol(
        name="e8",
        title="E8 12-lead board",
        format=Frames(
            # Byte 4 is a checksum whose formula is not known.
            layouts=(
                layout("E8 ?? 11 20 ?? " + "?? 00/80 " * 8 + "8E", range(5, 21, 2)),
                layout("E8 ?? ?? 21 " + "?? " * 17 + "8E"),
                layout("E8 ?? ?? 24 " + "?? " * 17 + "8E"),
            ),
            number=Number(size=2, bits=12, bits_per_byte=7, connected_mask=0x20),
            counter_offset=1,
            counter_modulus=64,
        ),
        baud=115200,
        rate_hz=500.0,
        zero=ZERO,
        counts_per_mv=COUNTS_PER_MV,
        leads=LEADS,
        start=_frame(START),
        stop=_frame(STOP) + _frame(CLOSE),
        commands=(
            _acknowledged(START, True),
            _acknowledged(STOP, False),
            _acknowledged(CLOSE, False),
            _acknowledged(VERSION, None, _frame(VERSION_TEXT, b"TTECGM00V_010101")),
        ),
    ),
    Protocol(
        name="e8-text",
        title="E8 12-lead board, older firmware",
        format=Lines(adc_bits=12, columns=8),
        baud=115200,
        rate_hz=250.0,
        clocked=False,
        zero=ZERO,
        counts_per_mv=COUNTS_PER_MV,
        leads=LEADS,
        channels=(1, 4, 7, 8, 5, 2, 3, 6),
        start=b"1\r\n",
        stop=b"0\r\n",
        commands=(Command(rb"1\r\n", streaming=True), Command(rb"0\r\n", streaming=False)),
    ),
)
