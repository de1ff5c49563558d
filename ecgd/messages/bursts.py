"""How an alarm of each priority sounds. The bed's sounder and the station's page both play these."""

from typing import NamedTuple

from ecgd.messages.alarms import Priority

HARMONICS = (1.0, 0.7, 0.5, 0.35, 0.25)
"""The amplitudes of a pulse's pitch and its multiples. A pure tone is hard to locate, and easily masked."""
RAMP_S = 0.02
"""A pulse rises and falls over this time, so that it does not click."""


class Burst(NamedTuple):
    pitch_hz: float
    level: float
    """The peak, as a share of full volume."""
    pulse_s: float
    starts_s: tuple[float, ...]
    """When each pulse begins."""
    period_s: float
    """From the start of one burst to the start of the next."""


BURSTS: dict[Priority, Burst] = {
    "high": Burst(784.0, 1.0, 0.12, (0.0, 0.2, 0.4, 0.8, 1.0, 1.7, 1.9, 2.1, 2.5, 2.7), 6.0),
    "medium": Burst(587.0, 0.7, 0.2, (0.0, 0.38, 0.76), 12.0),
    "low": Burst(440.0, 0.5, 0.2, (0.0, 0.38), 25.0),
}
"""Gravest first."""
