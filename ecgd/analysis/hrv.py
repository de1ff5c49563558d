"""Heart rate variability from normal-to-normal (NN) intervals."""

from ecgd._core.variability import Intervals
from ecgd.analysis.beat import Beat
from ecgd.messages.measurements import HrvBody, Reason
from ecgd.messages.signal import Rhythm

WINDOW_S = 300.0
MIN_INTERVALS = 10
STALE_S = 15.0
LF_MIN_SPAN_S = 115.0  # two minutes, less the beats at either edge
HF_MIN_SPAN_S = 55.0
MIN_COVERAGE = 0.8  # with more of the span interpolated, the spectrum is that of the interpolation
MIN_POWER_MS2 = 0.05  # a ratio to less than this is one to rounding noise

ATRIAL_ARRHYTHMIAS: tuple[Rhythm, ...] = ("af", "flutter", "svt", "av_block")
NOT_SINUS: tuple[Rhythm, ...] = (*ATRIAL_ARRHYTHMIAS, "ventricular", "vt", "vf", "paced")


def _rounded(value: float | None, parts: int = 10) -> float | None:
    return None if value is None else round(parts * value) / parts


class Hrv:
    """Keeps the NN intervals of the last five minutes."""

    def __init__(self) -> None:
        self._intervals = Intervals()

    def add(self, beat: Beat, rhythm: Rhythm) -> None:
        if atrial := rhythm in ATRIAL_ARRHYTHMIAS:
            # Beats conducted in these look normal, also those before the rhythm was named. None may count after it.
            self._intervals.clear()
        self._intervals.add(beat.r_t, beat.rr_ms or 0.0, beat.label == "N" and not atrial)

    def compute(self, now_s: float, rhythm: Rhythm) -> HrvBody:
        nn = self._intervals
        newest_s = nn.select(now_s - WINDOW_S)
        reason: Reason = "too_few_beats"
        sdnn = rmssd = pnn50 = lf = hf = ratio = None
        if rhythm in NOT_SINUS:
            reason = "rhythm"
        elif newest_s is None or now_s - newest_s > STALE_S:
            reason = "no_beats"
        elif nn.count >= MIN_INTERVALS:
            sdnn, rmssd, pnn50 = nn.time_domain()
            if nn.span_s >= HF_MIN_SPAN_S and nn.total_s >= MIN_COVERAGE * nn.span_s:
                lf, hf = nn.band_powers()
                if nn.span_s < LF_MIN_SPAN_S:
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
            "lf_hf_ratio": _rounded(ratio, 100),
            "nn_count": nn.count,
            "window_s": round(10 * nn.span_s) / 10,
            "reasons": {},
        }
        body["reasons"] = {key: reason for key, value in body.items() if value is None}
        return body
