"""The alarm limits in force."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Limits:
    """Named as in the [alarms] section; rates are in bpm. The defaults are an adult's."""

    hr_low: int = 50
    hr_high: int = 120
    extreme_brady: int = 40
    extreme_tachy: int = 140
    asystole_s: float = 4.0
    pause_s: float = 2.0
    vt_bpm: int = 100
    vt_beats: int = 5
    pvc_per_min: int = 10
    st_high_mv: float = 0.2
    st_low_mv: float = -0.2
    qtc_high_ms: int = 500
    qtc_change_ms: int = 60
