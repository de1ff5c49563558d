"""Measures the height of a test signal: a square wave, a sine wave or a patient simulator's ECG."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import EcgdError

MAINS_HZ = (50.0, 60.0)
MAINS_HALF_WIDTH_HZ = 0.6
MAX_PERIOD_S = 2.0
MIN_REPEAT_CORRELATION = 0.8
MIN_HEIGHT_COUNTS = 10
# A square wave has 81 % of its power in the fundamental.
MIN_SINE_SHARE = 0.97
SINE_HALF_WIDTH_BINS = 3
# An edge is over within this on either side, and the levels beyond it are followed for as long again and more.
EDGE_S = 0.016
LEVEL_S = 0.04
MIN_STEP_SHARE = 0.45
MAX_LEVEL_SWING_SHARE = 0.2

Signal = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Height:
    counts: float
    kind: str


def measure_height(counts: Signal, rate_hz: float) -> Height:
    """The height from bottom to top. Raises EcgdError where there is no steady, repeating signal."""
    signal = _without_mains(counts - counts.mean(), rate_hz)
    window = round(MAX_PERIOD_S * rate_hz)
    span = float(np.median(np.ptp(signal[: len(signal) // window * window].reshape(-1, window), axis=1)))
    if span < MIN_HEIGHT_COUNTS:
        raise EcgdError(f"the signal is only {span:.0f} counts high: connect the test signal, or turn it up")
    if not _repeats(signal, rate_hz):
        raise EcgdError("the signal does not repeat: connect a steady test signal of 0.5 Hz or more")
    if sine := _sine_height(signal):
        return Height(sine, "sine wave")
    if step := _step_height(signal, rate_hz, span):
        return Height(step, "square wave")
    return Height(span, "repeating wave")


def _without_mains(signal: Signal, rate_hz: float) -> Signal:
    spectrum = np.fft.rfft(signal)
    frequencies_hz = np.fft.rfftfreq(len(signal), 1 / rate_hz)
    for mains_hz in MAINS_HZ:
        spectrum[np.abs(frequencies_hz - mains_hz) < MAINS_HALF_WIDTH_HZ] = 0
    return np.fft.irfft(spectrum, len(signal))


def _repeats(signal: Signal, rate_hz: float) -> bool:
    """Whether the signal comes back to itself, having first moved away: mere drift never does."""
    products = np.fft.irfft(np.abs(np.fft.rfft(signal, 2 * len(signal))) ** 2)[: round(MAX_PERIOD_S * rate_hz) + 2]
    correlation = products / (len(signal) - np.arange(len(products))) / np.mean(signal**2)
    away = np.flatnonzero(correlation < MIN_REPEAT_CORRELATION / 2)
    return bool(len(away) and correlation[away[0] :].max() >= MIN_REPEAT_CORRELATION)


def _sine_height(signal: Signal) -> float | None:
    taper = np.hanning(len(signal))
    power = np.abs(np.fft.rfft(signal * taper)) ** 2
    peak = int(power.argmax())
    tone = power[max(peak - SINE_HALF_WIDTH_BINS, 0) : peak + SINE_HALF_WIDTH_BINS + 1].sum()
    if tone < MIN_SINE_SHARE * power.sum():
        return None
    return float(4 * np.sqrt(tone / len(signal) / np.sum(taper**2)))


def _step_height(signal: Signal, rate_hz: float, span: float) -> float | None:
    """An AC-coupled input lets the levels sag, which adds to the span but leaves the steps true."""
    edge, level = round(EDGE_S * rate_hz), round(LEVEL_S * rate_hz)
    beyond = np.arange(edge, edge + level)
    slope = np.abs(np.gradient(signal))
    steps = []
    for at in np.flatnonzero(slope > slope.max() / 2):
        if (
            not edge + level <= at < len(signal) - edge - level
            or at != at - edge + slope[at - edge : at + edge].argmax()
        ):
            continue
        sides = signal[at - beyond], signal[at + beyond]
        before, after = (np.polyfit(beyond, side, 1)[1] for side in sides)
        flat = max(np.ptp(side) for side in sides) < MAX_LEVEL_SWING_SHARE * span
        steps.append(abs(after - before) if flat else 0.0)
    step = float(np.median(steps)) if steps else 0.0
    return step if step >= MIN_STEP_SHARE * span else None
