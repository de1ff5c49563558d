"""The terms in which a protocol is described. Its decoder, its emulator and its defaults all follow from these."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Number:
    """How one sample is stored in a frame."""

    size: int
    bits: int
    signed: bool = False
    big_endian: bool = True
    bits_per_byte: int = 8
    connected_mask: int = 0
    """Bits of the first byte that are set while the lead is on."""

    @property
    def range(self) -> tuple[int, int]:
        low = -(1 << self.bits - 1) if self.signed else 0
        return low, low + (1 << self.bits) - 1


@dataclass(frozen=True, slots=True)
class Layout:
    """One kind of frame."""

    value: bytes
    mask: bytes
    size: int
    rows: tuple[tuple[int, ...], ...]


def layout(pattern: str, *rows: range | tuple[int, ...], followed_by: str = "") -> Layout:
    """A frame from its bytes in hex: `E8` is fixed, `??` is free, and `C0/F0` is C0 in the bits of F0.

    Each row gives the offsets of one sample's channels; a frame with no row is passed over. `followed_by` is what must
    come next, for a frame with too few fixed bits to be told from junk by itself.
    """
    words = [word.replace("??", "00/00").partition("/") for word in f"{pattern} {followed_by}".split()]
    value = bytes(int(bits, 16) for bits, _, _ in words)
    mask = bytes(int(fixed or "FF", 16) for _, _, fixed in words)
    return Layout(value, mask, len(pattern.split()), tuple(tuple(row) for row in rows))


@dataclass(frozen=True, slots=True)
class Frames:
    """A binary format. The emulator sends the first layout."""

    layouts: tuple[Layout, ...]
    number: Number
    counter_offset: int = 0
    counter_modulus: int = 0
    """The count at which the frame counter wraps, or 0 where there is none."""


@dataclass(frozen=True, slots=True)
class Lines:
    """A text format: numbers in lines. The [serial] settings of the same names override these."""

    adc_bits: int
    columns: int | None = None
    """The count of numbers in every line, where it is fixed."""
    line_label: str | None = None
    off_channels: tuple[int, ...] = ()
    samples_per_line: int = 1


@dataclass(frozen=True, slots=True)
class Command:
    """How the device answers the host. Only the emulator needs this."""

    pattern: bytes
    """A regular expression."""
    reply: bytes = b""
    streaming: bool | None = None


@dataclass(frozen=True, slots=True)
class Complaint:
    """A message with which the device reports a fault of its own."""

    words: bytes
    meaning: str
    """The cause and the cure, worded to follow the port's name."""


@dataclass(frozen=True, slots=True)
class Protocol:
    name: str
    title: str
    format: Frames | Lines
    baud: int
    rate_hz: float
    zero: float
    counts_per_mv: float
    leads: tuple[str, ...] = ("II",)
    channels: tuple[int, ...] = ()
    """Each lead's channel, from 1, where they are not simply in order."""
    calibrated: bool = True
    """False where `counts_per_mv` is no more than a guess."""
    clocked: bool = True
    """False where `rate_hz` is no more than a guess, so that the rate is measured unless the settings state it."""
    high_pass_hz: float = 0.0
    """The corner of a first-order high-pass filter that the maker documents."""
    other_bauds: tuple[int, ...] = ()
    """Those of other versions of the firmware. They are tried in turn, unless the settings state one."""
    start: bytes = b""
    stop: bytes = b""
    boot_s: float = 0.0
    """How long after the port is opened the device begins to listen or to send. Opening resets an Arduino."""
    complaints: tuple[Complaint, ...] = ()
    commands: tuple[Command, ...] = ()
    banner: bytes = b""
