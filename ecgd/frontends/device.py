"""A protocol with the user's settings laid over its defaults."""

import typing
from dataclasses import replace

from ecgd._core.framing import Framer
from ecgd.config.serial import AUTO, TEXT_KEYS, SerialSettings
from ecgd.frontends.lines import LineDecoder
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Frames, Lines
from ecgd.source import STANDARD_LEADS, Samples, Source

Piece = Samples | int
"""A run of samples, or the number of samples lost."""


class Decoder(typing.Protocol):
    @property
    def frames_read(self) -> int: ...
    @property
    def frames_bad(self) -> int: ...
    def feed(self, data: bytes) -> list[Piece]: ...
    def reset(self) -> None: ...


class Device:
    def __init__(self, settings: SerialSettings) -> None:
        self.protocol = protocol = BY_NAME[settings.protocol]
        in_force = settings.with_defaults()
        self.bauds = (settings.baud,) if settings.baud else (protocol.baud, *protocol.other_bauds)
        self.auto_rate: bool = in_force["rate_hz"] == AUTO
        self.start = f"{settings.start_command}\n".encode() if settings.start_command else protocol.start
        self.channels = tuple(channel - 1 for channel in settings.lead_channels)
        self.format = protocol.format
        if isinstance(self.format, Lines):
            stated = {key: getattr(settings, key) for key in TEXT_KEYS if getattr(settings, key) is not None}
            self.format = replace(self.format, **stated)
        self.zero = float(in_force["zero"])
        self.range = self._range(settings)

        spelling = {lead.upper(): lead for lead in STANDARD_LEADS}
        leads = tuple(spelling.get(lead.upper(), lead) for lead in settings.lead_names)
        gains = {lead.upper(): gain for lead, gain in (settings.lead_counts_per_mv or {}).items()}
        self.counts_per_mv = tuple(float(gains.get(lead.upper(), in_force["counts_per_mv"])) for lead in leads)
        clip_mv = None
        if self.range:
            low, high = self.range
            clip_mv = tuple(((low - self.zero) / gain, (high - self.zero) / gain) for gain in self.counts_per_mv)
        rate_hz = protocol.rate_hz if self.auto_rate else in_force["rate_hz"]
        self.source = Source(float(rate_hz), leads, clip_mv, protocol.high_pass_hz, gain_known=in_force["calibrated"])

    def _range(self, settings: SerialSettings) -> tuple[int, int] | None:
        if isinstance(self.format, Frames):
            return self.format.number.range
        span = 1 << self.format.adc_bits
        # A zero far from the middle shows that the numbers are not those of the usual converter.
        return (0, span - 1) if settings.adc_bits or span / 4 <= self.zero <= span * 3 / 4 else None

    def decoder(self) -> Decoder:
        if isinstance(self.format, Frames):
            return Framer(self.format, self.channels, self.zero, self.counts_per_mv)
        return LineDecoder(self.format, self.channels, self.zero, self.counts_per_mv, self.range)
