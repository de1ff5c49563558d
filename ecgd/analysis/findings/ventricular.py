"""What is found of the ventricles: their silences, fibrillation, runs and ectopy, and the noise that hides them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ecgd.analysis.beat import Beat

SURE_CONFIDENCE = 0.9
"""A beat that the detector is surer of than this is believed even in noise."""
REPORTING_DELAY_S = 0.8
"""A beat may be on its way for this long after its R peak, if the waveform has such a deflection at all."""
DEFLECTION_MV = 0.17
ARREST_VF_ODDS = 1.5
"""With no beats there is an arrest either way, so these log odds only choose its name."""
GOES_ON_ODDS = -1.0
"""Above these, the waveform still shows the VF or VT that stands."""
RULED_OUT_ODDS = -3.0
"""Below these, it does not."""


def conducted(beat: Beat) -> bool:
    return beat.label in "NS" and beat.confidence > SURE_CONFIDENCE


@dataclass(slots=True)
class Interval:
    """The time from one beat to the next, across gaps too."""

    start_s: float
    beat: Beat
    """The one that ends it."""
    rr_s: float | None = None
    """Its length, unless a gap may have hidden a beat in it."""
    obscured: bool = False
    """Whether noise may have hidden or invented a beat in it."""
    unreadable: bool = False
    """Whether it ended in noise in which not even the rate can be told."""
    compression: bool = False
    """Whether it ended in a standstill with a smooth, unfamiliar wave, such as chest compressions make."""

    def is_longer_than(self, limit_s: float) -> bool:
        """Also when rounded as an alarm shows it."""
        return self.rr_s is not None and self.rr_s > limit_s and round(self.rr_s, 2) > limit_s


@dataclass(slots=True)
class SilenceFindings:
    """BEATS and SILENCE. These come from the times of beats alone."""

    since_s: float = 0.0
    """The last beat, moved on by the time since then in which no lead gave samples."""
    signal_lost: bool = False
    """Whether no lead has given samples for so long that the rhythm before says nothing."""


@dataclass(frozen=True, slots=True)
class Run:
    """Beats in a row that are not of the usual shape."""

    beats: Sequence[Beat]
    odds: float
    """The highest `run_odds` since the last of them."""
    new_shape: bool
    """Whether the patient is known to have had other beats than these."""


@dataclass(frozen=True, slots=True)
class SustainedRun:
    """A waveform that has looked like a run for seconds, whether or not beats are found in it."""

    onset_s: float
    period_s: float | None
    last_usual_beat_s: float


@dataclass(slots=True)
class VentricularFindings:
    """VENTRICULAR: renewed at each look at the waveform, once or twice a second. Odds are log odds."""

    vf_odds: float = -math.inf
    run_odds: float = -math.inf
    vf_since_s: float | None = None
    """Set while the odds have added up to fibrillation."""
    runs: Sequence[Run] = ()
    """Those of the last seconds, oldest first."""
    look_alike_times_s: Sequence[float] = ()
    """The complexes in a row that resemble the last ventricular beat, found by the detector or not."""
    sustained: SustainedRun | None = None
    false_beats: bool = False
    """Whether beats are being counted between the usual complexes, which march through them."""
    deflection_mv: float = 0.0
    """The height of the last REPORTING_DELAY_S. It is renewed at each tick of a long silence, without news."""


@dataclass(slots=True)
class NoiseFindings:
    """NOISE."""

    since_s: float | None = None
    """Set while no lead is clean enough to judge the shapes of beats."""
    unreadable: bool = False
    """Whether not even the rate can be told."""
    still_since_s: float | None = None
    """BEATS: set while a clean lead shows nothing of the doubtful beats that are found in noisy ones."""


@dataclass(frozen=True, slots=True)
class EctopicRun:
    """One or more ventricular beats in a row, which are over."""

    start_s: float
    beats: int
    rate_bpm: int | None
    couplet: bool
    """Whether it is two beats that follow a normal one."""
    coupling_ms: float | None
    """The time from the normal beat before, if the run disturbed the rhythm as a real premature beat does."""
    usual_rr_ms: float | None


@dataclass(slots=True)
class EctopyFindings:
    """ECTOPY. The runs and patterns are those that were completed in the tick of that news."""

    runs: Sequence[EctopicRun] = ()
    patterns: Mapping[str, float] = field(default_factory=dict)
    """The onset of `bigeminy` or `trigeminy`."""
    per_min: int = 0
    last_s: float = -math.inf
    """The last ventricular beat."""
