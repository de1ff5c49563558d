"""The [serial] section."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecgd.config.fields import setting
from ecgd.errors import ConfigError
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Frames, Lines

AUTO = "auto"
MAX_LINE_NUMBERS = 128
LEAD_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,15}")
TEXT_KEYS = ("adc_bits", "line_label", "off_channels", "samples_per_line")
SCALE_KEYS = ("zero", "counts_per_mv", "calibrated")
GAIN_KEYS = ("counts_per_mv", "lead_counts_per_mv")


@dataclass(frozen=True, slots=True)
class SerialSettings:
    """The ECG front end."""

    port: str = setting("/dev/ttyUSB0", "The serial device. A name under /dev/serial/by-id/ survives replugging.")
    protocol: str = setting(
        "e8", "The front end's protocol. It brings the defaults of the keys below.", choices=tuple(BY_NAME)
    )
    baud: int | None = setting(None, "The speed of the line.", low=1200, high=4_000_000)
    rate_hz: float | str | None = setting(
        None, 'Samples a second, or "auto" to measure them.', low=125, high=1000, choices=(AUTO,)
    )
    leads: tuple[str, ...] | None = setting(None, 'The names of the leads that are wired, such as ["I", "II"].')
    channels: tuple[int, ...] | None = setting(
        None, "Each lead's channel, or its place in a line of text, from 1.", low=1, high=MAX_LINE_NUMBERS
    )
    counts_per_mv: float | None = setting(None, "The gain. 'ecgd calibrate' measures it.", low=0.001, high=1e9)
    lead_counts_per_mv: Mapping[str, float] | None = setting(
        None, "The gain of single leads where it differs, such as { V1 = 1100 }.", low=0.001, high=1e9
    )
    calibrated: bool | None = setting(
        None, "Whether the gain is known, which ST alarms need. A gain that is stated counts as known."
    )
    zero: float | None = setting(None, "The count that stands for 0 mV.", low=-(2**31), high=2**32)
    start_command: str | None = setting(None, "A line of text that is sent to a silent device to start it.")
    adc_bits: int | None = setting(None, "Text only: the converter's bits, 12 on an ESP32.", low=8, high=24)
    line_label: str | None = setting(None, "Text only: read the numbers after this word, and no other lines.")
    off_channels: tuple[int, ...] | None = setting(
        None, "Text only: the places in a line of flags that are 1 while a lead is off.", low=1, high=MAX_LINE_NUMBERS
    )
    samples_per_line: int | None = setting(
        None, "Text only: how many successive samples a line holds.", low=1, high=MAX_LINE_NUMBERS
    )

    def __post_init__(self) -> None:
        if self.protocol not in BY_NAME:
            raise ConfigError(f"serial.protocol '{self.protocol}' is not known: use one of {', '.join(BY_NAME)}")
        if not self.port or "\0" in self.port:
            raise ConfigError("serial.port is not a path: name the device, which 'ecgd probe' finds")
        self._check_leads()
        self._check_channels()
        if isinstance(BY_NAME[self.protocol].format, Frames):
            for key in TEXT_KEYS:
                if getattr(self, key) is not None:
                    raise ConfigError(f"serial.{key} applies to text, and '{self.protocol}' is binary: remove it")

    @property
    def lead_names(self) -> tuple[str, ...]:
        return BY_NAME[self.protocol].leads if self.leads is None else tuple(self.leads)

    @property
    def lead_channels(self) -> tuple[int, ...]:
        """Each lead's channel, from 1. Where the protocol names its channels, some of the names pick those channels."""
        if self.channels is not None:
            return tuple(self.channels)
        protocol = BY_NAME[self.protocol]
        places = protocol.channels or range(1, len(protocol.leads) + 1)
        named = {lead.upper(): place for lead, place in zip(protocol.leads, places, strict=True)}
        if all(lead.upper() in named for lead in self.lead_names):
            return tuple(named[lead.upper()] for lead in self.lead_names)
        return tuple(range(1, len(self.lead_names) + 1))

    def with_defaults(self) -> dict[str, Any]:
        """The keys whose defaults follow from the protocol, each with the value in force."""
        protocol = BY_NAME[self.protocol]
        # A converter with more bits has more counts to the same volts.
        extra_bits = (
            self.adc_bits - protocol.format.adc_bits if self.adc_bits and isinstance(protocol.format, Lines) else 0
        )
        own_gains = {lead.upper() for lead in self.lead_counts_per_mv or ()}
        stated = bool(self.counts_per_mv) or len(own_gains) == len(self.lead_names)
        return {
            "baud": self.baud or protocol.baud,
            "rate_hz": self.rate_hz or (protocol.rate_hz if protocol.clocked else AUTO),
            "leads": self.lead_names,
            "channels": self.lead_channels,
            "counts_per_mv": self.counts_per_mv or protocol.counts_per_mv * 2.0**extra_bits,
            "calibrated": (protocol.calibrated or stated) if self.calibrated is None else self.calibrated,
            "zero": protocol.zero * 2.0**extra_bits if self.zero is None else self.zero,
        }

    def _check_leads(self) -> None:
        names = {lead.upper() for lead in self.lead_names}
        if not 1 <= len(names) == len(self.lead_names) <= 12:
            raise ConfigError("serial.leads is empty, too long or repeats a name: name 1 to 12 different leads")
        for lead in self.lead_names:
            if not LEAD_NAME.fullmatch(lead):
                raise ConfigError(f"serial.leads has '{lead}': use a letter, then up to 15 letters, digits, - or _")
        for lead in self.lead_counts_per_mv or ():
            if lead.upper() not in names:
                raise ConfigError(
                    f"serial.lead_counts_per_mv names '{lead}', which is not measured: "
                    f"use one of {', '.join(self.lead_names)}"
                )

    def _check_channels(self) -> None:
        channels = self.lead_channels
        if not len(set(channels)) == len(channels) == len(self.lead_names):
            raise ConfigError(f"serial.channels does not fit the leads {', '.join(self.lead_names)}: give each its own")
        form = BY_NAME[self.protocol].format
        most = (form.columns or MAX_LINE_NUMBERS) if isinstance(form, Lines) else len(form.layouts[0].rows[0])
        if max(*channels, *(self.off_channels or ()), 1) > most:
            raise ConfigError(f"'{self.protocol}' has {most} channels: put no more in serial.leads and serial.channels")
