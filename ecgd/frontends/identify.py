"""Tells from a stretch of bytes which protocol they are in, and with which settings."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgd.config.serial import MAX_LINE_NUMBERS, SCALE_KEYS, TEXT_KEYS, SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.lines import NUMBER, ONLY_NUMBERS, USUAL_LABEL, label_pattern
from ecgd.frontends.scale import USUAL_SPAN_MV, text_scale
from ecgd.protocols import BY_NAME
from ecgd.source import Samples

MIN_FRAMES = 8
MIN_GOOD_SHARE = 0.8
# More numbers in a line than there are leads must be successive samples.
MAX_TEXT_COLUMNS = 12
LABELLED_NUMBER = re.compile(label_pattern(rb"([A-Za-z]\w{0,30})") + rb"(%s)" % NUMBER.pattern)
# A published sketch for the ESP32: two lead-off flags, the sample, and two counters.
FLAGS_THEN_VALUE = re.compile(rb"^all [01] [01] [\d.]+ \d+ \d+", re.MULTILINE)
LAYOUT_KEYS = ("protocol", "channels", *TEXT_KEYS)


@dataclass(frozen=True, slots=True)
class _Fit:
    settings: SerialSettings
    values: int
    off_centre_counts: float
    off_scale: float
    """How far the signal's height is from an ECG's, as the logarithm of the ratio."""


def _is_signal(numbers: Sequence[bytes]) -> bool:
    """Whether they are neither a flag nor a clock."""
    return len(set(numbers)) > 2 and bool(np.any(np.diff(np.array(numbers, dtype=float)) < 0))


def _signal_label(data: bytes) -> str | None:
    numbers = defaultdict(list)
    for label, number in LABELLED_NUMBER.findall(data):
        numbers[label.decode()].append(number)
    most = max(map(len, numbers.values()), default=0)
    usual = [label for label in numbers if len(numbers[label]) >= MIN_GOOD_SHARE * most]
    return max(usual, key=lambda label: _is_signal(numbers[label]), default=None)


def _text_layouts(data: bytes) -> Iterator[SerialSettings]:
    text = SerialSettings(protocol="text")
    if FLAGS_THEN_VALUE.search(data):
        yield replace(text, line_label="all", channels=(3,), off_channels=(1, 2))
    lines = data.splitlines()[1:-1]
    rows = [NUMBER.findall(line) for line in lines if ONLY_NUMBERS.fullmatch(line)]
    rows += [NUMBER.findall(line[label.end() :]) for line in lines if (label := USUAL_LABEL.search(line))]
    width = int(np.median([len(row) for row in rows])) if rows else 0
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    place = next((place for place, column in enumerate(columns, 1) if _is_signal(column)), 1)
    if MAX_TEXT_COLUMNS < width <= MAX_LINE_NUMBERS:
        yield replace(text, samples_per_line=width)
    elif 1 < place <= MAX_TEXT_COLUMNS and not USUAL_LABEL.search(data):
        yield replace(text, channels=(place,))
    else:
        yield replace(text, line_label=None if rows else _signal_label(data))


def _candidates(data: bytes) -> Iterator[SerialSettings]:
    yield from (SerialSettings(protocol=name) for name in BY_NAME if name != "text")
    for text in _text_layouts(data):
        if (numbers := _decode(replace(text, zero=0, counts_per_mv=1), data)) is not None:
            yield replace(text, **text_scale(_first_lead(numbers)))


def _decode(settings: SerialSettings, data: bytes) -> Samples | None:
    decoder = Device(settings).decoder()
    runs = [piece for piece in decoder.feed(data) if not isinstance(piece, int)]
    if decoder.frames_read < max(MIN_FRAMES, MIN_GOOD_SHARE * (decoder.frames_read + decoder.frames_bad)):
        return None
    return np.concatenate(runs)


def _first_lead(samples: Samples) -> NDArray[np.float64]:
    return samples[:, 0][~np.isnan(samples[:, 0])]


def _fit(settings: SerialSettings, data: bytes) -> _Fit | None:
    if (samples_mv := _decode(settings, data)) is None:
        return None
    if not len(lead_mv := _first_lead(samples_mv)):
        return _Fit(settings, samples_mv.size, 0.0, 0.0)
    centre_counts = round(abs(float(np.median(lead_mv))) * Device(settings).counts_per_mv[0])
    span_mv = float(np.ptp(lead_mv))
    return _Fit(settings, samples_mv.size, centre_counts, abs(math.log(span_mv / USUAL_SPAN_MV)) if span_mv else 0.0)


def identify(data: bytes) -> SerialSettings | None:
    """The settings that read most from the bytes. Among those, the signal's level decides, and then its height."""
    fits = [fit for settings in _candidates(data) if (fit := _fit(settings, data))]
    if not fits:
        return None
    most = max(fit.values for fit in fits)
    fits = [fit for fit in fits if fit.values >= MIN_GOOD_SHARE * most]
    return min(fits, key=lambda fit: (fit.off_centre_counts, fit.off_scale)).settings


def stated_keys(settings: SerialSettings, keys: Sequence[str] = (*LAYOUT_KEYS, *SCALE_KEYS)) -> dict[str, object]:
    """Of the keys that `identify` may set, those that are set."""
    return {key: value for key in keys if (value := getattr(settings, key)) is not None}
