LONGEST_INTERVAL_S: float
READING_S: float

class HeartRate:
    """The mean rate of the latest beats, or of those since the rate has clearly changed."""

    reading_bpm: float | None
    """Not smoothed, as alarms must not wait for that."""
    stale_at_s: float

    def add(self, r_t: float, interval_s: float | None) -> None:
        """A beat, with the interval that it ends if that is known."""

    def expire(self, now_s: float) -> None:
        """Forgets a reading that is stale."""

    def forget(self) -> None: ...

class RateDisplay:
    """Median, moving average and dead zone. A large change is held back for 2 s, and then shown at once."""

    def show(self, reading_bpm: float | None) -> int | None:
        """Takes a reading each READING_S."""
