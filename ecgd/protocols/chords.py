"""The Chords firmware of Upside Down Labs. Channels, bits and rate depend on the board that runs it."""

from ecgd.protocols.terms import Command, Frames, Number, Protocol, layout

# The amplifier is whatever the user attached.
GUESSED_GAIN = 1000
# Versions of the firmware differ in which of the two they use, on the same board.
SLOW_FIRST, FAST_FIRST = (115200, 230400), (230400, 115200)


def _board(
    name: str, board: str, channels: int, bits: int, rate_hz: float, reference_mv: float, bauds: tuple[int, ...]
) -> Protocol:
    unused_bits = 0xFF << bits - 8 & 0xFF
    pattern = "C7 7C ?? " + f"00/{unused_bits:02X} ?? " * channels + "01"
    return Protocol(
        name=name,
        title=f"Chords on {board}",
        format=Frames(
            layouts=(layout(pattern, range(3, 3 + 2 * channels, 2)),),
            number=Number(size=2, bits=bits),
            counter_offset=2,
            counter_modulus=256,
        ),
        baud=bauds[0],
        other_bauds=bauds[1:],
        rate_hz=rate_hz,
        zero=1 << bits - 1,
        counts_per_mv=round((1 << bits) * GUESSED_GAIN / reference_mv),
        calibrated=False,
        start=b"START\n",
        stop=b"STOP\n",
        boot_s=2.0,
        commands=(
            Command(rb"START\n", streaming=True),
            Command(rb"STOP\n", streaming=False),
            Command(rb"WHORU\n", f"{board}\r\n".encode()),
        ),
    )


PROTOCOLS = (
    _board("chords", "UNO-R3", 6, 10, 250.0, 5000, SLOW_FIRST),
    _board("chords-nano", "NANO-CLASSIC", 8, 10, 250.0, 5000, SLOW_FIRST),
    _board("chords-mega", "MEGA-2560-R3", 16, 10, 250.0, 5000, SLOW_FIRST),
    _board("chords-r4", "UNO-R4", 6, 14, 500.0, 5000, FAST_FIRST),
    _board("chords-giga", "GIGA-R1", 6, 16, 500.0, 3300, FAST_FIRST),
    _board("chords-pico", "RPI-PICO-RP2040", 3, 12, 500.0, 3300, FAST_FIRST),
    _board("chords-npg6", "NPG-LITE", 6, 12, 500.0, 3300, FAST_FIRST),
    _board("chords-f4", "STM32F4-BLACK-PILL", 8, 12, 500.0, 3300, FAST_FIRST),
    _board("chords-g4", "STM32G4-CORE-BOARD", 16, 12, 500.0, 3300, FAST_FIRST),
)
