"""The monitor's beat detector for a signal that is already in memory."""

import math
import warnings
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgd._core.rate import LONGEST_INTERVAL_S
from ecgd._core.variability import time_domain
from ecgd.analysis.stream import open_stream
from ecgd.errors import InputError
from ecgd.source import MAX_LEADS, Samples, Source

LARGEST_ECG_MV = 20.0
SMALLEST_ECG_MV = 0.02
RESCALED_ECG_MV = 1.5
PROBES = 5
PROBE_S = 2.0
# The sinus node does not change its interval by more than this from one beat to the next.
SINUS_RATIO = (0.75, 1.5)


class Variability(TypedDict):
    sdnn: float | None
    rmssd: float | None
    pnn50: float | None


class Analysis(TypedDict):
    bpm: float | None
    peaks: list[int]
    rr_intervals: list[float]
    hrv: Variability
    signal_quality: float


class ECGAnalyzer:
    """Finds the beats of whole signals. It keeps nothing from one to the next, so threads may share it."""

    def __init__(self, sampling_rate: float = 250, *, counts_per_mv: float = 1.0) -> None:
        """`sampling_rate` is from 125 to 1000 Hz. Samples are millivolts unless `counts_per_mv` says otherwise."""
        Source(sampling_rate, ("ECG",))
        if not 0 < counts_per_mv < math.inf:
            raise InputError(f"counts_per_mv must be a positive number, not {counts_per_mv}")
        self.sampling_rate = sampling_rate
        self.counts_per_mv = counts_per_mv

    def analyze_signal(self, samples: ArrayLike) -> Analysis:
        """Takes one lead, or a column for each of up to 12. NaN marks a missing sample.

        `peaks` are indices into `samples`. `rr_intervals`, `sdnn` and `rmssd` are in ms and `pnn50` in %; no interval
        spans a gap, and `hrv` leaves out those next to ectopic beats. `bpm` is the mean rate, and `signal_quality` runs
        from 0 to 1. What cannot be measured is None.
        """
        samples_mv = self._in_millivolts(samples)
        source = Source(self.sampling_rate, tuple(f"ECG{k}" for k in range(samples_mv.shape[1])))
        beats, quality = open_stream(source, display=False, measurement=False).detect_all(samples_mv)
        r_t, rr_ms, _, usual = beats.T
        if not len(beats) and 0 < self._span(samples_mv) < SMALLEST_ECG_MV:
            warnings.warn("the signal is too small for an ECG in mV: for volts, give counts_per_mv=0.001", stacklevel=2)
        known_ms = rr_ms[rr_ms > 0]
        counted_ms = known_ms[known_ms <= 1000 * LONGEST_INTERVAL_S]
        sdnn, rmssd, pnn50 = time_domain(rr_ms[1:], _between_normal_beats(rr_ms, usual > 0))
        return {
            "bpm": float(60000 / counted_ms.mean()) if len(counted_ms) > 1 else None,
            "peaks": np.rint(r_t * self.sampling_rate).clip(0, len(samples_mv) - 1).astype(np.int64).tolist(),
            "rr_intervals": known_ms.tolist(),
            "hrv": {"sdnn": sdnn, "rmssd": rmssd, "pnn50": pnn50},
            "signal_quality": quality if len(beats) else 0.0,
        }

    def _in_millivolts(self, samples: ArrayLike) -> Samples:
        try:
            values = np.ascontiguousarray(samples, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"the samples must be numbers: {error}") from None
        if values.ndim == 1:
            values = values[:, None]
        if values.ndim != 2 or not 1 <= values.shape[1] <= MAX_LEADS:
            raise InputError(f"samples of shape {values.shape}: give a row a sample, with 1 to {MAX_LEADS} leads")
        if self.counts_per_mv != 1:
            values = values / self.counts_per_mv
        span = self._span(values)
        if span > LARGEST_ECG_MV:
            text = f"the signal spans {span:.0f} mV, so it was taken for raw counts and scaled: give counts_per_mv"
            warnings.warn(text, stacklevel=3)
            values = (values - np.nanmedian(values, axis=0)) * (RESCALED_ECG_MV / span)
        return values

    def _span(self, values: Samples) -> float:
        """The usual peak-to-peak height, from a few places, so that one artefact does not decide it."""
        if not len(values):
            return 0.0
        length = round(PROBE_S * self.sampling_rate)
        pieces = [values[len(values) * probe // PROBES :][:length] for probe in range(PROBES)]
        with np.errstate(invalid="ignore"):
            spans = [np.fmax.reduce(np.fmax.reduce(piece) - np.fmin.reduce(piece)) for piece in pieces]
        finite = sorted(float(span) for span in spans if math.isfinite(span))
        return finite[len(finite) // 2] if finite else 0.0


def _between_normal_beats(rr_ms: NDArray[np.float64], usual: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each beat but the first: whether it and the one before are of the usual shape, and neither came early."""
    ratio = np.ones(len(rr_ms))
    ratio[1:] = rr_ms[1:] / rr_ms[:-1]
    after_unusual = np.zeros(len(rr_ms), np.bool_)
    after_unusual[2:] = ~(usual[:-2] & usual[1:-1])
    # The interval after a compensatory pause is shorter than that pause, and is not early for it.
    after_unusual[2:] |= ratio[1:-1] > SINUS_RATIO[1]
    normal = usual & (after_unusual | ~(ratio < SINUS_RATIO[0]))
    plausible = (rr_ms <= 1000 * LONGEST_INTERVAL_S) & (after_unusual | ~(ratio > SINUS_RATIO[1]))
    return normal[1:] & normal[:-1] & plausible[1:]
