"""A protocol with the user's settings laid over its defaults."""

import typing
from dataclasses import replace

from ecgd._core.framing import Framer
from ecgd.config.serial import AUTO, TEXT_KEYS, SerialSettings
from ecgd.frontends.lines import LineDecoder
from ecgd.frontends.protocol import Frames, Lines
from ecgd.frontends.protocols import BY_NAME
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
        self.baud = settings.baud or protocol.baud
        self.auto_rate = settings.rate_hz == AUTO or (settings.rate_hz is None and not protocol.clocked)
        self.start = f"{settings.start_command}\n".encode() if settings.start_command else protocol.start
        self.calibrated = protocol.calibrated or bool(settings.counts_per_mv or settings.lead_counts_per_mv)
        self.channels = tuple(channel - 1 for channel in settings.lead_channels)
        self.format = protocol.format
        if isinstance(self.format, Lines):
            stated = {key: getattr(settings, key) for key in TEXT_KEYS if getattr(settings, key) is not None}
            self.format = replace(self.format, **stated)
        usual_zero = 1 << settings.adc_bits - 1 if settings.adc_bits else protocol.zero
        self.zero = float(usual_zero if settings.zero is None else settings.zero)
        self.range = self._range(settings)

        spelling = {lead.upper(): lead for lead in STANDARD_LEADS}
        leads = tuple(spelling.get(lead.upper(), lead) for lead in settings.lead_names)
        gains = {lead.upper(): gain for lead, gain in (settings.lead_counts_per_mv or {}).items()}
        usual_gain = settings.counts_per_mv or protocol.counts_per_mv
        self.counts_per_mv = tuple(float(gains.get(lead.upper(), usual_gain)) for lead in leads)
        clip_mv = None
        if self.range:
            low, high = self.range
            clip_mv = tuple(((low - self.zero) / gain, (high - self.zero) / gain) for gain in self.counts_per_mv)
        rate_hz = settings.rate_hz if isinstance(settings.rate_hz, int | float) else protocol.rate_hz
        self.source = Source(float(rate_hz), leads, clip_mv)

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
