"""The [measure] section."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class MeasureSettings:
    """Measurements on the median beat."""

    qt_rate_offsets: bool = setting(False, "Adds -21 to +9 ms to QT by rate band.")
