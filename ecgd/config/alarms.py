"""The [patient] and [alarms] sections."""

from dataclasses import dataclass

from ecgd.alarms.limits import CATEGORY_LIMITS, HIGHEST_BPM, LIMIT_NAMES, LOWEST_BPM, resolve_limits
from ecgd.config.fields import setting
from ecgd.errors import ConfigError, InputError


def _by_category(name: str, meaning: str) -> str:
    defaults = ", ".join(f"{category} {getattr(limits, name):g}" for category, limits in CATEGORY_LIMITS.items())
    return f"{meaning} By category: {defaults}."


def _whole_limit(name: str, meaning: str, low: int, high: int) -> int | None:
    return setting(None, _by_category(name, meaning), low=low, high=high)


def _limit(name: str, meaning: str, low: float, high: float) -> float | None:
    return setting(None, _by_category(name, meaning), low=low, high=high)


@dataclass(frozen=True, slots=True)
class PatientSettings:
    """Who is monitored."""

    category: str = setting("adult", "Brings the default alarm limits.", choices=tuple(CATEGORY_LIMITS))


@dataclass(frozen=True, slots=True)
class AlarmSettings:
    """Alarm limits, latching and pausing. A limit that is left out follows the patient's category."""

    hr_low: int | None = _whole_limit("hr_low", "The rate in bpm under which `hr_low` is raised.", LOWEST_BPM, 200)
    hr_high: int | None = _whole_limit("hr_high", "The rate in bpm over which `hr_high` is raised.", 40, HIGHEST_BPM)
    extreme_brady: int | None = _whole_limit(
        "extreme_brady", "The rate in bpm under which `extreme_brady` is raised; at most `hr_low`.", LOWEST_BPM, 150
    )
    extreme_tachy: int | None = _whole_limit(
        "extreme_tachy", "The rate in bpm over which `extreme_tachy` is raised; at least `hr_high`.", 60, HIGHEST_BPM
    )
    asystole_s: float | None = _limit("asystole_s", "The time without a beat that raises `asystole`.", 3, 10)
    pause_s: float | None = _limit("pause_s", "The time without a beat that raises `pause`.", 1, 3)
    vt_bpm: int | None = _whole_limit("vt_bpm", "The rate over which a ventricular run is `vt` or `nsvt`.", 80, 220)
    vt_beats: int | None = _whole_limit("vt_beats", "The ventricular beats in a row that make `vt`.", 3, 15)
    pvc_per_min: int | None = _whole_limit(
        "pvc_per_min", "The ventricular beats a minute over which `pvc_rate` is raised.", 1, 99
    )
    st_high_mv: float | None = _limit("st_high_mv", "The ST level over which `st_high` is raised.", 0.05, 1.9)
    st_low_mv: float | None = _limit("st_low_mv", "The ST level under which `st_low` is raised.", -1.9, -0.05)
    qtc_high_ms: int | None = _whole_limit(
        "qtc_high_ms", "The QTc (Fridericia) over which `qtc_high` is raised.", 350, 700
    )
    qtc_change_ms: int | None = _whole_limit(
        "qtc_change_ms", "The rise of QTc over the patient's baseline that raises `qtc_change`.", 20, 200
    )
    latching: bool = setting(
        False, "Whether a high-priority alarm stays after its end until it is acknowledged. Needs `mqtt.commands`."
    )
    pause_duration_s: float = setting(
        120.0, "How long the `pause` command silences alarms, unless it names a time.", low=1, high=900
    )

    def chosen_limits(self) -> dict[str, float]:
        """The limits that do not follow the category."""
        return {name: value for name in LIMIT_NAMES if (value := getattr(self, name)) is not None}

    def check(self, patient: PatientSettings, *, commands: bool) -> None:
        """Raises ConfigError where this section contradicts itself, the patient's category or `mqtt.commands`."""
        if self.latching and not commands:
            raise ConfigError(
                "alarms.latching needs mqtt.commands, or nobody could clear a latched alarm: "
                "set mqtt.commands = true or alarms.latching = false"
            )
        try:
            resolve_limits(patient.category, self.chosen_limits())
        except InputError as error:
            raise ConfigError(f"in [alarms], for the category {patient.category}, {error}") from None
