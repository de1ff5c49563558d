"""The record of what the signal shows. The parts of the analysis write it, and the conditions of alarms read it.

There is one for each patient, brought up to date in place at each tick. Its `news` has a bit for each group of fields
that the tick has renewed, and whoever reads none of those is not run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ecgd.analysis.beat import Beat
from ecgd.analysis.findings.atrial import AtrialFindings
from ecgd.analysis.findings.leads import LeadFindings
from ecgd.analysis.findings.st import StFindings
from ecgd.analysis.findings.ventricular import (
    EctopyFindings,
    Interval,
    NoiseFindings,
    SilenceFindings,
    VentricularFindings,
)
from ecgd.messages.measurements import Measurements
from ecgd.messages.signal import Rhythm

LEADS = 1 << 0
BEATS = 1 << 1
SILENCE = 1 << 2
RATE = 1 << 3
VENTRICULAR = 1 << 4
NOISE = 1 << 5
ECTOPY = 1 << 6
ATRIAL = 1 << 7
RHYTHM = 1 << 8
DECLARED = 1 << 9
MEASUREMENTS = 1 << 10
FAILURE = 1 << 11
PACING = 1 << 12

ROUNDING_S = 1e-6
"""Times that differ by less are the same."""


@dataclass(slots=True)
class Findings:
    now_s: float
    tick_s: float
    leads: LeadFindings
    news: int = 0

    beats: Sequence[Beat] = ()
    """BEATS: those whose labels were settled in this tick."""
    intervals: Sequence[Interval] = ()
    """BEATS: one for each of these beats."""
    learning: bool = True
    """RHYTHM: whether the labels do not know the patient's usual beat yet."""
    labelled: bool = True
    """Whether the labeller works. Without it, that no beat is ventricular says nothing."""
    hr_bpm: float | None = None
    """RATE: not smoothed, as alarms must not wait for that."""
    uncaptured_s: float | None = None
    """PACING: the last pacing spike that came on time and that no beat followed."""

    silence: SilenceFindings = field(default_factory=SilenceFindings)
    ventricular: VentricularFindings = field(default_factory=VentricularFindings)
    noise: NoiseFindings = field(default_factory=NoiseFindings)
    ectopy: EctopyFindings = field(default_factory=EctopyFindings)
    atrial: AtrialFindings = field(default_factory=AtrialFindings)

    rhythm: Rhythm = "learning"
    """RHYTHM: the name that the beats give. The declared one goes before it."""
    declared: Rhythm | None = None
    """DECLARED: the rhythm that a patient's limits define, such as `asystole` or `vt`, as of the last tick.

    It is the one field that the engine writes. It keeps the analysis from learning or measuring in such a rhythm.
    """
    measurements: Measurements | None = None
    """MEASUREMENTS."""
    st: StFindings | None = None
    """MEASUREMENTS: None where ST was not measured, or the front end's gain is a guess."""
    failure: str | None = None
    """FAILURE: which part has failed last, and why."""
    fallback: str | None = None
    """Why the classic detector has taken over. That lasts until a restart."""

    @property
    def readable(self) -> bool:
        """Whether the lack of a finding means that there is none."""
        return not (self.silence.signal_lost or self.noise.unreadable)
