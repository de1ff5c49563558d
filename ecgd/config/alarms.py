"""The [patient] and [alarms] sections."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class PatientSettings:
    """Who is monitored."""

    category: str = setting("adult", "Brings the default alarm limits.", choices=("adult", "pediatric", "neonatal"))


@dataclass(frozen=True, slots=True)
class AlarmSettings:
    """Alarm limits. One that is left out follows the patient's category."""

    hr_low: int | None = setting(None, "The rate in bpm under which `hr_low` is raised.", low=15, high=200)
    hr_high: int | None = setting(None, "The rate in bpm over which `hr_high` is raised.", low=40, high=300)
