"""Alarm limits and priorities, written by `python -m tools.generate_alarms` from the alarms' files."""

from dataclasses import dataclass, fields

from ecgd.config.fields import setting
from ecgd.messages.alarms import Priority


@dataclass(frozen=True, slots=True)
class Limits:
    """The limits in force, named as in the [alarms] section. The defaults are an adult's."""

    asystole_s: float = 4.0
    vt_bpm: int = 100
    vt_beats: int = 5
    extreme_brady: int = 40
    extreme_tachy: int = 140
    pause_s: float = 2.0
    hr_low: int = 50
    hr_high: int = 120
    st_high_mv: float = 0.2
    st_low_mv: float = -0.2
    st_change_mv: float = 0.1
    qtc_high_ms: int = 500
    qtc_change_ms: int = 60
    pvc_per_min: int = 10


LIMIT_NAMES = tuple(field.name for field in fields(Limits))

CATEGORY_LIMITS = {
    "adult": Limits(),
    "pediatric": Limits(
        vt_bpm=120, extreme_brady=50, extreme_tachy=180, hr_low=75, hr_high=160, qtc_high_ms=480, pvc_per_min=5
    ),
    "neonatal": Limits(
        asystole_s=3.0,
        vt_bpm=150,
        extreme_brady=60,
        extreme_tachy=220,
        pause_s=1.5,
        hr_low=100,
        hr_high=200,
        qtc_high_ms=460,
        pvc_per_min=5,
    ),
}


@dataclass(frozen=True, slots=True)
class LimitSettings:
    """The limits as keys of the [alarms] section."""

    asystole_s: float | None = setting(
        None,
        "The time without a beat that raises `asystole`. By category: adult 4, pediatric 4, neonatal 3.",
        low=3.0,
        high=10.0,
    )
    vt_bpm: int | None = setting(
        None,
        "The rate over which a ventricular run is `vt` or `nsvt`. By category: adult 100, pediatric 120, neonatal 150.",
        low=80,
        high=220,
    )
    vt_beats: int | None = setting(
        None,
        "The ventricular beats in a row that make `vt`. By category: adult 5, pediatric 5, neonatal 5.",
        low=3,
        high=15,
    )
    extreme_brady: int | None = setting(
        None,
        "The rate in bpm under which `extreme_brady` is raised; at most `hr_low`. "
        "By category: adult 40, pediatric 50, neonatal 60.",
        low=15,
        high=150,
    )
    extreme_tachy: int | None = setting(
        None,
        "The rate in bpm over which `extreme_tachy` is raised; at least `hr_high`. "
        "By category: adult 140, pediatric 180, neonatal 220.",
        low=60,
        high=295,
    )
    pause_s: float | None = setting(
        None,
        "The time without a beat that raises `pause`. By category: adult 2, pediatric 2, neonatal 1.5.",
        low=1.0,
        high=3.0,
    )
    hr_low: int | None = setting(
        None,
        "The rate in bpm under which `hr_low` is raised. By category: adult 50, pediatric 75, neonatal 100.",
        low=15,
        high=200,
    )
    hr_high: int | None = setting(
        None,
        "The rate in bpm over which `hr_high` is raised. By category: adult 120, pediatric 160, neonatal 200.",
        low=40,
        high=295,
    )
    st_high_mv: float | None = setting(
        None,
        "The ST level over which `st_high` is raised. By category: adult 0.2, pediatric 0.2, neonatal 0.2.",
        low=0.05,
        high=1.9,
    )
    st_low_mv: float | None = setting(
        None,
        "The ST level under which `st_low` is raised. By category: adult -0.2, pediatric -0.2, neonatal -0.2.",
        low=-1.9,
        high=-0.05,
    )
    st_change_mv: float | None = setting(
        None,
        "The shift of ST, up or down, that raises `st_change`. By category: adult 0.1, pediatric 0.1, neonatal 0.1.",
        low=0.05,
        high=1.9,
    )
    qtc_high_ms: int | None = setting(
        None,
        "The QTc (Fridericia) over which `qtc_high` is raised. By category: adult 500, pediatric 480, neonatal 460.",
        low=350,
        high=700,
    )
    qtc_change_ms: int | None = setting(
        None,
        "The rise of QTc over the patient's baseline that raises `qtc_change`. "
        "By category: adult 60, pediatric 60, neonatal 60.",
        low=20,
        high=200,
    )
    pvc_per_min: int | None = setting(
        None,
        "The ventricular beats a minute over which `pvc_rate` is raised. "
        "By category: adult 10, pediatric 5, neonatal 5.",
        low=1,
        high=99,
    )


DEFAULT_PRIORITIES: dict[str, Priority] = {
    "asystole": "high",
    "vf": "high",
    "vt": "high",
    "extreme_brady": "high",
    "extreme_tachy": "high",
    "signal_lost": "medium",
    "signal_frozen": "medium",
    "leads_off": "medium",
    "noise": "medium",
    "flat_line": "medium",
    "ventricular_rhythm": "medium",
    "nsvt": "medium",
    "pacer_no_capture": "medium",
    "pause": "medium",
    "missed_beat": "medium",
    "hr_low": "medium",
    "hr_high": "medium",
    "st_high": "medium",
    "st_low": "medium",
    "st_change": "medium",
    "r_on_t": "medium",
    "qtc_high": "medium",
    "qtc_change": "medium",
    "af": "medium",
    "bigeminy": "medium",
    "trigeminy": "medium",
    "pvc_rate": "medium",
    "analysis_fault": "medium",
    "rate_mismatch": "medium",
    "settings_fault": "medium",
    "broker_lost": "medium",
    "couplet": "low",
    "irregular": "low",
    "lead_off": "low",
    "saturation": "low",
    "data_loss": "low",
    "storage_fault": "low",
}

PROTECTED_ALARMS = ("asystole", "vf", "vt", "signal_lost", "signal_frozen", "leads_off", "noise")
"""No site can lower or silence these."""
