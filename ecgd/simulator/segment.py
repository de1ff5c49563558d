"""What the synthetic patient does for a while."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

INDEPENDENT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
P_AXIS_DEG, QRS_AXIS_DEG, T_AXIS_DEG = 55.0, 50.0, 40.0

SimulatedRhythm = Literal[
    "sinus",
    "af",
    "atrial_flutter",
    "paced",
    "ventricular",
    "vt",
    "vf",
    "ventricular_flutter",
    "p_only",
    "no_capture",
    "asystole",
]
PATTERN_LETTERS = "NSVWP-|."


@dataclass(frozen=True, slots=True)
class Segment:
    """A stretch of signal. Amplitudes are lead II's at the default axes, and the other leads scale with them."""

    seconds: float = math.inf
    rhythm: SimulatedRhythm = "sinus"
    bpm: float | None = None
    """The rate of the beats, or of the waves in `vf` and `ventricular_flutter`. None gives the rhythm's usual rate."""
    pattern: str | None = None
    """Repeated for the whole segment, a letter a beat: N normal, S premature atrial, V and W premature ventricular
    of two shapes, P paced, - a P wave that is not conducted, | a pacing spike without capture, . nothing."""
    atrial_bpm: float | None = None
    """The rate of P waves that are not conducted, as in complete heart block. The beats then have none."""
    pacer_bpm: float | None = None
    """The rate of pacing spikes that capture nothing, beside the beats."""
    coupling_ms: float | None = None
    """From the beat before to a premature beat. None gives 60 % of RR."""
    variability: float = 0.0
    """The swing of RR with breathing, as a fraction."""
    irregularity: float | None = None
    """The random spread of RR, as a fraction. None gives 0.22 in `af` and 0 otherwise."""

    # An interval that is None follows the rate.
    p_ms: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    block: Literal["left", "right"] | None = None
    """Bundle branch block."""

    p_mv: float = 0.15
    """0 gives no P wave."""
    qrs_mv: float = 1.0
    t_mv: float = 0.3
    """Negative inverts the T wave."""
    u_mv: float = 0.0
    st_mv: float | Mapping[str, float] = 0.0
    """The ST shift in all of I, II and V1 to V6, or by lead."""
    spike_mv: float = 1.2
    fibrillation_mv: float | None = None
    """The height of the waves of fibrillation or flutter. None gives the rhythm's usual height."""
    p_axis_deg: float = P_AXIS_DEG
    qrs_axis_deg: float = QRS_AXIS_DEG
    t_axis_deg: float = T_AXIS_DEG

    noise_mv: float = 0.005
    """The RMS of white noise."""
    motion_mv: float = 0.0
    """The RMS of electrode motion, which shares the band of the QRS."""
    hum_mv: float = 0.0
    hum_hz: float = 50.0
    wander_mv: float = 0.0
    offset_mv: float = 0.0
    noisy_leads: tuple[str, ...] = INDEPENDENT_LEADS
    """The leads, of I, II and V1 to V6, that get the noise, motion, hum, wander and offset."""
    off: tuple[str, ...] = ()
    """The leads that are off. I or II takes the derived leads along."""

    def __post_init__(self) -> None:
        if not self.seconds > 0 or (self.bpm is not None and not self.bpm > 0):
            raise ValueError("a segment needs a positive length and rate")
        if self.pattern is not None and (not self.pattern or set(self.pattern) - set(PATTERN_LETTERS)):
            raise ValueError(f"the pattern {self.pattern!r} must be made of {PATTERN_LETTERS}")
        named = {*self.noisy_leads, *(self.st_mv if isinstance(self.st_mv, Mapping) else ())}
        if derived := named - set(INDEPENDENT_LEADS):
            raise ValueError(f"{', '.join(sorted(derived))} cannot be set alone: use {', '.join(INDEPENDENT_LEADS)}")

    @property
    def rate_bpm(self) -> float:
        usual = {
            "ventricular": 60.0,
            "af": 95.0,
            "atrial_flutter": 75.0,
            "vt": 170.0,
            "vf": 320.0,
            "ventricular_flutter": 270.0,
        }
        return usual.get(self.rhythm, 72.0) if self.bpm is None else self.bpm
