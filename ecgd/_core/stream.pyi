from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgd.analysis.design import Design
from ecgd.source import Samples, Source

_Value = TypeVar("_Value", bound=np.generic)

ANALYSIS_RATE_HZ: int
DETECTOR_RATE_HZ: int
TICKS_PER_S: int
TICK_S: float

def detector_layout() -> list[dict[str, int]]:
    """The names and lengths, in order, of the inputs for each lead, of those on timing, and of the layers."""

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
    """The leads that were off or lost for more than 40 ms, by sample. A shorter gap is bridged."""
    missing: NDArray[np.uint16]
    """The leads that had no value, bridged or not, by sample."""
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

    tick: int
    """How many ticks have ended since time 0."""
    now_s: float
    """The end of the last tick, or after `finish` of the signal."""
    fed_s: float
    """The end of the samples taken, which may be within a tick."""
    off_leads: int
    """The leads with no value, and the dead ones: constant, or with no trace of the beats, while another is active."""
    constant_leads: int
    """The leads whose samples have all been equal for 3.5 s. Where that is every lead, they need not be off."""
    disturbed_leads: int
    """The independent leads that were noisy or dead, or whose baseline jumped, in the last 8.5 s."""
    last_spike_s: float
    """When the last pacing spike was taken out; far in the past before the first."""
    classic: bool
    """Whether Pan and Tompkins's thresholds decide, and no network."""
    clipping_leads: int
    """The leads that clipped in the last 2 s."""
    noisy_leads: int
    good_leads: int
    """The leads that are on and not noisy. A flat lead is good: it may show asystole."""
    noise_mv: NDArray[np.float64]
    """By lead: the RMS of the slope, the change in 8 ms, between the beats of about the last 2 s."""
    qrs_mv: NDArray[np.float64]
    """By lead: the same measure on the usual QRS complex, about 0.2 for one of 1 mV; 0 until learnt."""
    quality: float
    """From 0 to 1. It is low in ventricular fibrillation too, which has no quiet stretch between beats."""
    learning: bool
    watching_since_s: float
    """Since when some lead has been on without a long gap; infinite while none is."""
    mains_hz: float
    """The hum being removed, or 0."""
    lead_changes: int
    """Counts the ticks that changed the off, clipping, noisy or constant leads, `learning` or the watch."""
    has_news: bool
    """Whether the last tick made such a change or found a beat."""
    log_rows: int

    def __init__(
        self, source: Source, design: Design, weights: NDArray[np.float32] | None, first_tick: int = 0
    ) -> None:
        """With no weights the classic detector decides."""

    def feed(self, samples_mv: Samples | memoryview, start: int) -> int:
        """Takes rows from `start` to the end of a tick, and returns the next row; or takes all, and returns -1."""

    def skip(self, count: int) -> int:
        """Takes missing rows to the end of a tick, and returns how many are left; or takes all, and returns -1."""

    def finish(self) -> None:
        """Ends the signal, and decides the beats that wait."""

    def found(self) -> list[tuple[float, float | None, int, float]]:
        """The beats of the last tick or of `finish`, each as the first fields of a Beat."""

    def detect_all(self, samples_mv: Samples) -> tuple[NDArray[np.float64], float]:
        """Feeds all and finishes. Gives the mean quality, and a row for each beat.

        The columns are `r_t`, `rr_ms` or NaN, the confidence, and 1 for a beat of the usual shape.
        """

    def relearn(self) -> None:
        """Forgets the patient's beats, and begins the watch anew."""

    def use_classic(self) -> None:
        """Hands over to the classic detector, which keeps what was learnt of the patient."""

    def keep_log(self, log: NDArray[np.float32], refuse_from_s: float = 0, refuse_to_s: float = 0) -> None:
        """For training: writes what the detector's networks are told into `log`, until it is full.

        A row holds the peak's time, its count of leads, the time since the last beat, the inputs on timing, and then
        those of four leads. Each peak also has a row with a count of 0. No peak in the span is taken for a beat.
        """

    def unusable_leads(self, start_s: float, stop_s: float) -> int:
        """The leads with an invalid or clipped sample in that span; all of them where the rings do not cover it."""

    def read(self, ring: NDArray[_Value], start: int, stop: int) -> NDArray[_Value]:
        """A copy of rows `start` to `stop` of one of the rings."""
