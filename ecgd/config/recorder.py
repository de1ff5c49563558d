"""The [recorder] section."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class RecorderSettings:
    """Raw waveform and beat labels as WFDB files."""

    enabled: bool = setting(False, "Whether to record.")
