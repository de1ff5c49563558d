"""Tells from a stretch of bytes which protocol they are in, and with which settings."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgd.config.serial import MAX_LINE_NUMBERS, TEXT_KEYS, SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.lines import NUMBER, ONLY_NUMBERS, USUAL_LABEL
from ecgd.protocols import BY_NAME

MIN_FRAMES = 8
MIN_GOOD_SHARE = 0.8
# More numbers in a line than there are leads must be successive samples.
MAX_TEXT_COLUMNS = 12
WIDER_ADC_BITS = (12, 14, 16)
LABEL = re.compile(rb"\b([A-Za-z]\w{1,30}) ?[:=] ?-?\d")
# A published sketch for the ESP32: two lead-off flags, the sample, and two counters.
FLAGS_THEN_VALUE = re.compile(rb"^all [01] [01] [\d.]+ \d+ \d+", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class _Fit:
    settings: SerialSettings
    values: int
    off_centre: float


def _signal_column(rows: list[list[bytes]]) -> int:
    """The first column, from 1, that is neither a flag nor a clock."""
    for place, column in enumerate(np.array(rows, dtype=float).T, 1):
        if len(set(column)) > 2 and np.any(np.diff(column) < 0):
            return place
    return 1


def _text_layouts(data: bytes) -> Iterator[SerialSettings]:
    text = SerialSettings(protocol="text")
    if FLAGS_THEN_VALUE.search(data):
        yield replace(text, line_label="all", channels=(3,), off_channels=(1, 2))
    rows = [NUMBER.findall(line) for line in data.splitlines() if ONLY_NUMBERS.fullmatch(line)]
    width = int(np.median([len(row) for row in rows])) if rows else 0
    rows = [row for row in rows if len(row) == width]
    if MAX_TEXT_COLUMNS < width <= MAX_LINE_NUMBERS:
        yield replace(text, samples_per_line=width)
    elif 1 < width <= MAX_TEXT_COLUMNS and rows and (place := _signal_column(rows)) > 1:
        yield replace(text, channels=(place,))
    elif not rows and not USUAL_LABEL.search(data) and (labels := Counter(LABEL.findall(data))):
        yield replace(text, line_label=labels.most_common(1)[0][0].decode())
    else:
        yield text


def _candidates(data: bytes) -> Iterator[SerialSettings]:
    yield from (SerialSettings(protocol=name) for name in BY_NAME if name != "text")
    for text in _text_layouts(data):
        yield text
        yield from (replace(text, adc_bits=bits) for bits in WIDER_ADC_BITS)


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


def stated_keys(settings: SerialSettings) -> dict[str, object]:
    """The keys that `identify` may have set."""
    values = {key: getattr(settings, key) for key in ("protocol", "channels", *TEXT_KEYS)}
    return {key: value for key, value in values.items() if value is not None}
