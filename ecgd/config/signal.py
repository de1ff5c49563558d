"""The [filters], [beats] and [waveform] sections."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class FilterSettings:
    """The filters. Beat detection has its own band, which these corners do not change."""

    mains: str = setting("auto", "The mains frequency whose hum is removed.", choices=("auto", "50", "60", "off"))
    display_low_hz: float = setting(0.5, "The lower corner of the display band.", low=0.05, high=5)
    display_high_hz: float = setting(
        40.0, "The upper corner of the display band; at most 40 % of the sample rate is used.", low=15, high=150
    )


@dataclass(frozen=True, slots=True)
class BeatSettings:
    """Beat detection."""

    detector: str = setting(
        "learnt",
        "What decides whether a peak is a beat: small networks, or Pan and Tompkins's thresholds.",
        choices=("learnt", "classic"),
    )


@dataclass(frozen=True, slots=True)
class WaveformSettings:
    """The `waveform` topic."""

    enabled: bool = setting(True, "Whether the waveform is published.")
    leads: tuple[str, ...] = setting(
        ("II",), 'The leads sent, or ["all"]. Where the front end has none of them, its first lead is sent.'
    )
    rate_hz: float = setting(
        125.0, "The lowest sample rate sent: the front end's rate is divided by a whole number.", low=100, high=1000
    )
