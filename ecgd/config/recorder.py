"""The [recorder] section."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class RecorderSettings:
    """Raw waveform and beat labels as WFDB files."""

    enabled: bool = setting(False, "Whether to record. The files are patient data, and are not encrypted.")
    max_mb: int = setting(1000, "The most that recordings may take; the oldest are deleted.", low=1, high=1_000_000)
    file_minutes: int = setting(60, "The longest record.", low=1, high=1440)
    sync_s: float = setting(
        5.0, "How often the card is written to, and so about what a power cut loses.", low=0.1, high=30
    )
