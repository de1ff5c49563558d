"""Brings a file's rate into the engine's range, by a whole factor and without moving anything in time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.recording import Reading, Signals
from ecgd.source import MAX_RATE_HZ, MIN_RATE_HZ, Samples

MIN_FILE_RATE_HZ = 50.0
MAX_FILE_RATE_HZ = 32000.0
KERNEL_LOBES = 8
"""Zero crossings of the windowed sinc on each side."""
KAISER_BETA = 7.0
PASSBAND_FRACTION = 0.8
"""Of the new Nyquist frequency when the rate is lowered, so that the transition ends before it."""


def _kernel(factor: int, bandwidth: float) -> Samples:
    places = np.arange(-KERNEL_LOBES * factor, KERNEL_LOBES * factor + 1)
    return np.asarray(np.sinc(bandwidth * places / factor) * np.kaiser(len(places), KAISER_BETA), np.float64)


def _with_margins(blocks: Iterable[Samples], margin: int, multiple: int) -> Iterator[Samples]:
    """Blocks that overlap by `margin` rows on each side. All but the last advance by a multiple of `multiple`."""
    held: Samples | None = None
    for block in blocks:
        held = np.concatenate([np.repeat(block[:1], margin, axis=0) if held is None else held, block])
        ready = (len(held) - 2 * margin) // multiple * multiple
        if ready > 0:
            yield held[: ready + 2 * margin]
            held = held[ready:]
    if held is not None:
        yield np.concatenate([held, np.repeat(held[-1:], margin, axis=0)])


def _convolve(block: Samples, taps: Samples) -> Samples:
    return np.column_stack([np.convolve(lead, taps / taps.sum(), "valid") for lead in block.T])


def _lower(blocks: Iterable[Samples], factor: int) -> Iterator[Samples]:
    taps = _kernel(factor, PASSBAND_FRACTION)
    for block in _with_margins(blocks, KERNEL_LOBES * factor, factor):
        yield np.ascontiguousarray(_convolve(block, taps)[::factor])


def _raise(blocks: Iterable[Samples], factor: int) -> Iterator[Samples]:
    phases = np.pad(_kernel(factor, 1.0), (0, factor - 1)).reshape(-1, factor).T
    for block in _with_margins(blocks, KERNEL_LOBES, 1):
        yield np.stack([_convolve(block, taps) for taps in phases], axis=1).reshape(-1, block.shape[1])


def check_rate(rate_hz: float) -> None:
    if not MIN_FILE_RATE_HZ <= rate_hz <= MAX_FILE_RATE_HZ:
        raise InputError(
            f"a sample rate of {rate_hz:g} Hz is outside {MIN_FILE_RATE_HZ:g} to {MAX_FILE_RATE_HZ:g} Hz: "
            "if that is not the true rate, give it with --rate"
        )


def into_engine_range(signals: Signals, reading: Reading) -> Signals:
    check_rate(signals.rate_hz)
    up, down = math.ceil(MIN_RATE_HZ / signals.rate_hz), math.ceil(signals.rate_hz / MAX_RATE_HZ)
    if up == down:
        return signals
    rate_hz = signals.rate_hz * up / down
    reading.note(f"resampled from {signals.rate_hz:g} to {rate_hz:g} Hz")
    return replace(
        signals,
        rate_hz=rate_hz,
        blocks=lambda: _raise(signals.blocks(), up) if up > 1 else _lower(signals.blocks(), down),
        length_samples=signals.length_samples and math.ceil(signals.length_samples * up / down),
    )
