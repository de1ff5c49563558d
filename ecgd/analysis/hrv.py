"""Heart rate variability from normal-to-normal (NN) intervals."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ecgd.analysis.beat import Beat
from ecgd.messages.measurements import HrvBody, Reason
from ecgd.messages.signal import Rhythm

WINDOW_S = 300.0
MAX_INTERVALS = 1500  # the window at 300 bpm
MIN_INTERVALS = 10
STALE_S = 15.0
NN50_MS = 50.0
ROUNDING_MS = 1e-6  # so that a step of exactly 50 ms is not counted by the luck of its last bit

# A missed beat doubles an interval and a false one splits it. The sinus node does neither from one beat to the next.
NEIGHBOURS = 5
PLAUSIBLE_RATIO = (0.65, 1.6)

LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)
LF_MIN_SPAN_S = 115.0  # two minutes, less the beats at either edge
HF_MIN_SPAN_S = 55.0
MIN_COVERAGE = 0.8  # with more of the span interpolated, the spectrum is that of the interpolation
SPECTRUM_POINTS = 1024
MIN_POWER_MS2 = 0.05  # a ratio to less than this is one to rounding noise

ATRIAL_ARRHYTHMIAS: tuple[Rhythm, ...] = ("af", "flutter", "svt", "av_block")
NOT_SINUS: tuple[Rhythm, ...] = (*ATRIAL_ARRHYTHMIAS, "ventricular", "vt", "vf", "paced")

_PHASE = (np.arange(SPECTRUM_POINTS) + 0.5) / SPECTRUM_POINTS
_TRENDS = np.array([line / np.linalg.norm(line) for line in (np.ones(SPECTRUM_POINTS), _PHASE - 0.5)])
_WINDOW = np.sin(np.pi * _PHASE) ** 2
_POWER_SCALE = 2 / (SPECTRUM_POINTS * float(_WINDOW @ _WINDOW))


def time_domain(
    rr_ms: NDArray[np.float64], normal: NDArray[np.bool_]
) -> tuple[float | None, float | None, float | None]:
    """SDNN, RMSSD and pNN50 of consecutive intervals. `normal[i]` says that interval `i` joins two normal beats."""
    nn_ms = rr_ms[normal]
    apart_ms = nn_ms - nn_ms.sum() / max(1, len(nn_ms))
    sdnn = math.sqrt(apart_ms @ apart_ms / (len(nn_ms) - 1)) if len(nn_ms) > 1 else None
    steps_ms = (rr_ms[1:] - rr_ms[:-1])[normal[1:] & normal[:-1]]
    if not len(steps_ms):
        return sdnn, None, None
    large = np.count_nonzero(np.abs(steps_ms) > NN50_MS + ROUNDING_MS)
    return sdnn, math.sqrt(steps_ms @ steps_ms / len(steps_ms)), float(100 * large / len(steps_ms))


def band_powers(times_s: NDArray[np.float64], nn_ms: NDArray[np.float64]) -> tuple[float, float]:
    """LF and HF power in ms², from a Hann periodogram of the evenly resampled, detrended intervals."""
    span_s = float(times_s[-1] - times_s[0])
    series = np.interp(times_s[0] + _PHASE * span_s, times_s, nn_ms)
    series -= (_TRENDS @ series) @ _TRENDS
    beat_s = float(nn_ms.sum()) / len(nn_ms) / 1000
    # Beats sample the rhythm, so nothing above half their rate is real. Bin `k` is at `k / span_s` Hz.
    lf_bin, hf_bin = math.ceil(LF_HZ[0] * span_s), math.ceil(HF_HZ[0] * span_s)
    end_bin = int(min(HF_HZ[1], 0.5 / beat_s) * span_s) + 1
    # Straight lines between beats are a low-pass filter, which would take a third off HF at 60 bpm.
    angle = np.arange(lf_bin, end_bin) * (math.pi * beat_s / span_s)
    amplitude = np.abs(np.fft.rfft(series * _WINDOW)[lf_bin:end_bin]) * (angle / np.sin(angle)) ** 2
    lf, hf = amplitude[: hf_bin - lf_bin], amplitude[hf_bin - lf_bin :]
    return _POWER_SCALE * float(lf @ lf), _POWER_SCALE * float(hf @ hf)


def _plausible(rr_ms: NDArray[np.float64]) -> NDArray[np.bool_]:
    if len(rr_ms) < NEIGHBOURS or rr_ms.min() / rr_ms.max() > max(PLAUSIBLE_RATIO[0], 1 / PLAUSIBLE_RATIO[1]):
        return np.ones(len(rr_ms), np.bool_)
    first = np.minimum(np.maximum(np.arange(len(rr_ms)) - NEIGHBOURS // 2, 0), len(rr_ms) - NEIGHBOURS)
    ratio = rr_ms / np.sort(rr_ms[first[:, None] + np.arange(NEIGHBOURS)])[:, NEIGHBOURS // 2]
    return (ratio > PLAUSIBLE_RATIO[0]) & (ratio < PLAUSIBLE_RATIO[1])


def _rounded(value: float | None, digits: int = 1) -> float | None:
    return None if value is None else round(value, digits)


class Hrv:
    """Keeps the NN intervals of the last five minutes."""

    def __init__(self) -> None:
        self._times_s: deque[float] = deque(maxlen=MAX_INTERVALS)
        self._rr_ms: deque[float] = deque(maxlen=MAX_INTERVALS)
        """0 stands for an interval that is not NN, so that its neighbours are not taken for adjacent."""
        self._after_normal = False

    def add(self, beat: Beat, rhythm: Rhythm) -> None:
        if rhythm in ATRIAL_ARRHYTHMIAS:
            # Beats conducted in these look normal, also those before the rhythm was named. None may count after it.
            self._times_s.clear()
            self._rr_ms.clear()
        normal = beat.label == "N" and rhythm not in ATRIAL_ARRHYTHMIAS
        self._times_s.append(beat.r_t)
        self._rr_ms.append(beat.rr_ms if normal and self._after_normal and beat.rr_ms else 0.0)
        self._after_normal = normal

    def compute(self, now_s: float, rhythm: Rhythm) -> HrvBody:
        while self._times_s and self._times_s[0] <= now_s - WINDOW_S:
            self._times_s.popleft()
            self._rr_ms.popleft()
        rr_ms = np.fromiter(self._rr_ms, np.float64, len(self._rr_ms))
        normal = rr_ms > 0
        normal[normal] = _plausible(rr_ms[normal])
        times_s, nn_ms = np.fromiter(self._times_s, np.float64, len(rr_ms))[normal], rr_ms[normal]
        span_s = float(times_s[-1] - times_s[0] + nn_ms[0] / 1000) if len(nn_ms) else 0.0

        reason: Reason = "too_few_beats"
        sdnn = rmssd = pnn50 = lf = hf = ratio = None
        if rhythm in NOT_SINUS:
            reason = "rhythm"
        elif not self._times_s or now_s - self._times_s[-1] > STALE_S:
            reason = "no_beats"
        elif len(nn_ms) >= MIN_INTERVALS:
            sdnn, rmssd, pnn50 = time_domain(rr_ms, normal)
            if span_s >= HF_MIN_SPAN_S and nn_ms.sum() / 1000 >= MIN_COVERAGE * span_s:
                lf, hf = band_powers(times_s, nn_ms)
                if span_s < LF_MIN_SPAN_S:
                    lf = None
                elif hf >= MIN_POWER_MS2:
                    ratio = lf / hf
                else:
                    reason = "low_amplitude"
        body: HrvBody = {
            "sdnn_ms": _rounded(sdnn),
            "rmssd_ms": _rounded(rmssd),
            "pnn50_pct": _rounded(pnn50),
            "lf_ms2": _rounded(lf),
            "hf_ms2": _rounded(hf),
            "lf_hf_ratio": _rounded(ratio, 2),
            "nn_count": len(nn_ms),
            "window_s": round(span_s, 1),
            "reasons": {},
        }
        body["reasons"] = {key: reason for key, value in body.items() if value is None}
        return body
