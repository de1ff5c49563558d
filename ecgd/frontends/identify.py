"""Tells from a stretch of bytes which protocol they are in, and with which settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgd.config.serial import MAX_LINE_NUMBERS, SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.protocols import BY_NAME

MIN_FRAMES = 8
MIN_GOOD_SHARE = 0.8
# More numbers in a line than there are leads must be successive samples.
MAX_TEXT_COLUMNS = 12
WIDER_ADC_BITS = (12, 14, 16)


@dataclass(frozen=True, slots=True)
class _Fit:
    settings: SerialSettings
    values: int
    off_centre: float


def _candidates(data: bytes) -> Iterator[SerialSettings]:
    for name in BY_NAME:
        yield SerialSettings(protocol=name)
    widths = [len(line.replace(b",", b" ").split()) for line in data.splitlines()]
    width = int(np.median(widths)) if widths else 0
    text = SerialSettings(protocol="text")
    if MAX_TEXT_COLUMNS < width <= MAX_LINE_NUMBERS:
        text = replace(text, samples_per_line=width)
        yield text
    for bits in WIDER_ADC_BITS:
        yield replace(text, adc_bits=bits)


def _fit(settings: SerialSettings, data: bytes) -> _Fit | None:
    device = Device(settings)
    decoder = device.decoder()
    runs = [piece for piece in decoder.feed(data) if not isinstance(piece, int)]
    if decoder.frames_read < max(MIN_FRAMES, MIN_GOOD_SHARE * (decoder.frames_read + decoder.frames_bad)):
        return None
    samples_mv = np.concatenate(runs)
    counts = samples_mv[:, 0][~np.isnan(samples_mv[:, 0])] * device.counts_per_mv[0]
    return _Fit(settings, samples_mv.size, abs(float(np.median(counts))) if len(counts) else 0.0)


def identify(data: bytes) -> SerialSettings | None:
    """The settings that read most from the bytes. Of those that differ only in bits, the signal's level decides."""
    fits = [fit for settings in _candidates(data) if (fit := _fit(settings, data))]
    if not fits:
        return None
    most = max(fit.values for fit in fits)
    return min((fit for fit in fits if fit.values >= MIN_GOOD_SHARE * most), key=lambda fit: fit.off_centre).settings


def stated_keys(settings: SerialSettings) -> dict[str, str | int]:
    """The keys that `identify` may have set."""
    values = {key: getattr(settings, key) for key in ("protocol", "adc_bits", "samples_per_line")}
    return {key: value for key, value in values.items() if value is not None}
