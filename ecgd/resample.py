"""Changes the rate of a stream of samples, with no delay and in bounded memory."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from ecgd.source import Samples

KERNEL_LOBES = 8
"""Zero crossings of the windowed sinc on each side."""
KAISER_BETA = 7.0
PASSBAND_FRACTION = 0.8
"""Of the new Nyquist frequency when the rate is lowered, so that the transition ends before it."""
MAX_RATIO_DENOMINATOR = 10_000
"""The nearest such ratio is within 0.005 % of any."""


def resample(blocks: Iterable[Samples], from_hz: float, to_hz: float) -> Iterator[Samples]:
    up, down = Fraction(to_hz / from_hz).limit_denominator(MAX_RATIO_DENOMINATOR).as_integer_ratio()
    if up == down:
        yield from blocks
        return
    # scipy.signal takes a second to import, and most recordings do not need it.
    from scipy.signal import firwin, resample_poly

    reach = KERNEL_LOBES * max(up, down)
    taps = firwin(2 * reach + 1, PASSBAND_FRACTION / down if down > up else 1 / up, window=("kaiser", KAISER_BETA))
    # Each phase gets the same gain, or an electrode's offset would come out as a ripple.
    phases = np.arange(len(taps)) % up
    taps /= up * np.bincount(phases, taps)[phases]
    margin = math.ceil(reach / up / down) * down
    skipped = margin * up // down
    for block in _with_margins(blocks, margin, down):
        yield np.ascontiguousarray(resample_poly(block, up, down, window=taps)[skipped:-skipped])


def _with_margins(blocks: Iterable[Samples], margin: int, multiple: int) -> Iterator[Samples]:
    """Blocks that overlap by `margin` rows on each side. All but the last advance by a multiple of `multiple`."""
    held: Samples | None = None
    for block in filter(len, blocks):
        held = np.concatenate([np.repeat(block[:1], margin, axis=0) if held is None else held, block])
        ready = (len(held) - 2 * margin) // multiple * multiple
        if ready > 0:
            yield held[: ready + 2 * margin]
            held = held[ready:]
    if held is not None:
        yield np.concatenate([held, np.repeat(held[-1:], margin, axis=0)])
