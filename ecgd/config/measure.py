"""The [measure] section."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class MeasureSettings:
    """Measurements on the median beat."""

    qt_rate_offsets: bool = setting(
        False, "Adds -21 to +9 ms to QT by rate band, to agree with one maker's software. Flagged `qt_rate_offset`."
    )
    pr_fallback_ms: int | None = setting(
        None, "The PR to give where no P wave is found, flagged `pr_estimated`. Off by default.", low=50, high=300
    )
    axis_method: str = setting(
        "weighted_area",
        "`weighted_area` agrees best with a diagnostic cart. `net_area` is the plain area above the TP baseline.",
        choices=("weighted_area", "net_area"),
    )
    axis_range: str = setting(
        "-180..180", "The range in which the axes are given, in degrees.", choices=("-180..180", "0..360")
    )
    high_pass_hz: float | None = setting(
        None,
        "The corner of the front end's own high-pass filter, or 0 for none. By default, what the protocol states.",
        low=0,
        high=20,
    )
    high_pass_order: int = setting(1, "The number of poles of the filter in `high_pass_hz`.", low=1, high=8)
