import numpy as np
from numpy.typing import NDArray

ANALYSIS_RATE_HZ: int
TICKS_PER_S: int

class Stream:
    """The per-sample work: filters, rings, beat detection and quality. `ecgd.analysis.stream.open_stream` makes one.

    A ring holds at least the last 32 s. Its length is a power of two, and sample `i` is in row `i & (len - 1)`, where
    `i` is the time in seconds times the ring's rate. Column `k` and bit `k` of every mask are `leads[k]`. The arrays
    are never replaced, so a view of one may be kept. An invalid sample reads 0.
    """

    rate_hz: float
    leads: tuple[str, ...]
    independent_leads: int
    """The leads that are no combination of others: 8 of the 12."""

    measurement: NDArray[np.float32]
    """0.05-150 Hz in mV, without hum or pacing spikes. Its high-pass is of first order, so it can be undone."""
    display: NDArray[np.float32]
    invalid: NDArray[np.uint16]
    """The leads that were off or lost, by sample."""
    clipped: NDArray[np.uint16]
    pace: NDArray[np.uint16]
    """The leads in which a pacing spike was taken out, by sample."""
    first_sample: int
    end_sample: int
    """One past the newest sample in the rings above. It lags the input by a few ms."""
    display_delay_s: float

    analysis: NDArray[np.float32]
    """0.5-40 Hz in mV at ANALYSIS_RATE_HZ whatever the input's rate, with the filter delay removed."""
    analysis_end: int

    now_s: float
    """The end of the last tick."""
    off_leads: int
    clipping_leads: int
    """The leads that clipped in the last 2 s."""
    noisy_leads: int
    good_leads: int
    """The leads that are on and not noisy. A flat lead is good: it may show asystole."""
    noise_mv: NDArray[np.float64]
    """By lead: the RMS between the beats, in the QRS band, over about the last 2 s."""
    qrs_mv: NDArray[np.float64]
    """By lead: the same measure on the usual QRS complex; 0 until learnt."""
    quality: float
    """From 0 to 1. It is low in ventricular fibrillation too, which has no quiet stretch between beats."""
    learning: bool
    watching_since_s: float
    """Since when some lead has been on without a long gap; infinite while none is."""
    mains_hz: float
    """The hum being removed, or 0."""

    def unusable_leads(self, start_s: float, stop_s: float) -> int:
        """The leads with an invalid or clipped sample in that span; all of them where the rings do not cover it."""

    def read(self, ring: NDArray[np.float32], start: int, stop: int) -> NDArray[np.float32]:
        """A copy of rows `start` to `stop` of one of the rings."""
