"""Watches the stream for lost samples and a wrong rate, range or gain. A check speaks when its verdict changes."""

from collections import deque

import numpy as np

from ecgd.frontends.events import Fault, Notice
from ecgd.source import Samples

LOSS_WINDOW_S = 10
LOSS_RAISE_SHARE = 0.01
LOSS_END_SHARE = 0.002
# One hiccup is no alarm, unless it is this long.
LOSS_AT_ONCE_S = 0.5

# A rate that is 2 % off puts a QT of 400 ms off by 8 ms.
RATE_RAISE_SHARE = 0.02
RATE_END_SHARE = 0.01
RATE_CONFIRMATIONS = 3

RANGE_WINDOW_LINES = 250
# Two lines that have run together on a bad cable also give a number that is out of range.
RANGE_RAISE_SHARE = 0.04
RANGE_END_WINDOWS = 8
OUT_OF_RANGE = Fault(
    "signal_lost", "the device's numbers do not fit serial.adc_bits and serial.zero: set [serial] as 'ecgd probe' says"
)

AMPLITUDE_WINDOW_S = 2.0
AMPLITUDE_WINDOWS = 3
AMPLITUDE_REST_S = 60.0
MIN_PLAUSIBLE_MV = 0.15
MAX_PLAUSIBLE_MV = 10.0


class LossCheck:
    def __init__(self) -> None:
        self._standing = False
        self._seconds: deque[tuple[int, int]] = deque(maxlen=LOSS_WINDOW_S)
        self._count = 0
        self._lost = 0

    def add(self, count: int, lost: int, rate_hz: float) -> Fault | None:
        """Notes `count` samples' worth of time, of which `lost` did not arrive."""
        self._count += count
        self._lost += lost
        if self._count < rate_hz:
            return None
        self._seconds.append((self._count, self._lost))
        self._count = self._lost = 0
        losses = [lost for _, lost in self._seconds if lost]
        if not losses and not self._standing:
            return None
        share = sum(losses) / max(sum(count for count, _ in self._seconds), LOSS_WINDOW_S * rate_hz)
        if self._standing:
            self._standing = share > LOSS_END_SHARE
            return None if self._standing else Fault("data_loss", None)
        if share < LOSS_RAISE_SHARE or (len(losses) == 1 and losses[0] < LOSS_AT_ONCE_S * rate_hz):
            return None
        self._standing = True
        return Fault(
            "data_loss",
            f"{share:.0%} of the samples are being lost: check the cable, and that no other program reads the port",
        )


class RateCheck:
    def __init__(self) -> None:
        self.mismatched = False
        self._contrary = 0

    def changed(self, measured_hz: float, used_hz: float) -> bool:
        """Takes a new measurement, and returns whether it turned `mismatched` on or off."""
        error = abs(measured_hz / used_hz - 1)
        contrary = error < RATE_END_SHARE if self.mismatched else error > RATE_RAISE_SHARE
        self._contrary = self._contrary + 1 if contrary else 0
        if self._contrary < RATE_CONFIRMATIONS:
            return False
        self._contrary = 0
        self.mismatched = not self.mismatched
        return True


class RangeCheck:
    """Where many numbers in lines of text are not the converter's counts, neither are the others."""

    def __init__(self) -> None:
        self.fault: Fault | None = None
        self._good = self._out_of_range = self._clean_windows = 0

    def note(self, good: int, out_of_range: int) -> None:
        """Takes the totals of lines so far."""
        new = out_of_range - self._out_of_range
        if (lines := good - self._good + new) < RANGE_WINDOW_LINES:
            return
        self._good, self._out_of_range = good, out_of_range
        self._clean_windows = 0 if new > RANGE_RAISE_SHARE * lines else self._clean_windows + 1
        if not self._clean_windows:
            self.fault = OUT_OF_RANGE
        elif self._clean_windows >= RANGE_END_WINDOWS:
            self.fault = None


def amplitude_problem(span_mv: float) -> str | None:
    cure = "check serial.counts_per_mv with 'ecgd calibrate', and serial.channels"
    if span_mv < MIN_PLAUSIBLE_MV:
        return f"implausible amplitude, only {span_mv:.2g} mV peak to peak: if the patient has a pulse, {cure}"
    if span_mv > MAX_PLAUSIBLE_MV:
        return f"implausible amplitude, {span_mv:.0f} mV peak to peak: if the electrodes are on, {cure}"
    return None


class AmplitudeCheck:
    """Looks at a few seconds each minute."""

    def __init__(self) -> None:
        self._implausible = False
        self._rest = 0
        self._blocks: list[Samples] = []
        self._count = 0

    def add(self, samples_mv: Samples, rate_hz: float) -> Notice | None:
        if self._rest > 0:
            self._rest -= len(samples_mv)
            return None
        self._blocks.append(samples_mv)
        self._count += len(samples_mv)
        window = round(AMPLITUDE_WINDOW_S * rate_hz)
        if self._count < AMPLITUDE_WINDOWS * window:
            return None
        windows = np.concatenate(self._blocks)[: AMPLITUDE_WINDOWS * window].reshape(AMPLITUDE_WINDOWS, window, -1)
        self._blocks, self._count = [], 0
        spans_mv = np.median(np.ptp(windows, axis=1), axis=0)
        spans_mv = spans_mv[~np.isnan(spans_mv)]
        if not len(spans_mv):
            return None
        self._rest = round(AMPLITUDE_REST_S * rate_hz)
        problem = amplitude_problem(float(spans_mv.max()))
        if bool(problem) == self._implausible:
            return None
        self._implausible = bool(problem)
        return Notice(problem or "the amplitude is plausible again", warning=bool(problem))
