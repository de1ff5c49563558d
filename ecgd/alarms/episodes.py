"""One episode sounds once: remembers what has been heard of each cause, until it has been away for the time-out."""

import math
from dataclasses import dataclass

from ecgd.alarms.catalog import CATALOG
from ecgd.alarms.cause import Cause

LASTING_S = 180.0
LASTING_FACTOR = 2.0
"""Unless it lasts by nature, a silent return sounds after LASTING_S and this many times the longest one."""


@dataclass(slots=True)
class Episode:
    limit: float | None
    excess: float = 0.0
    """How far the cause was beyond that limit at its worst, while it sounded."""
    directions: frozenset[str] = frozenset()
    sounded_s: float = -math.inf
    longest_s: float = 0.0
    ended_s: float = math.inf


class Episodes:
    """It holds at most one episode of each name."""

    def __init__(self) -> None:
        self._episodes: dict[str, Episode] = {}

    def heard(self, now_s: float, name: str, cause: Cause) -> None:
        self.join(name, cause)
        self._episodes[name].sounded_s = now_s

    def join(self, name: str, cause: Cause) -> None:
        """Someone has been called for this cause, by its own alarm or another."""
        self._episodes.setdefault(name, Episode(cause.limit))
        self.deepen(name, cause)

    def sounded_s(self, name: str) -> float:
        return self._episodes[name].sounded_s if name in self._episodes else -math.inf

    def deepen(self, name: str, cause: Cause) -> None:
        """The cause has grown while something was sounding for it."""
        if episode := self._episodes.get(name):
            if self.has_new_limit(name, cause):
                episode.limit, episode.excess = cause.limit, 0.0
            episode.excess = max(episode.excess, cause.excess)
            episode.directions |= cause.directions

    def resume(self, now_s: float, name: str, timeout_s: float) -> bool:
        """A cause has come. Tells whether it belongs to an episode that has been heard."""
        if not self.is_recent(now_s, name, timeout_s):
            self.forget(name)
            return False
        self._episodes[name].ended_s = math.inf
        return True

    def is_recent(self, now_s: float, name: str, timeout_s: float) -> bool:
        return name in self._episodes and max(now_s - self._episodes[name].ended_s, 0.0) < timeout_s

    def ended(self, now_s: float, name: str, stood_s: float) -> None:
        if episode := self._episodes.get(name):
            episode.ended_s, episode.longest_s = now_s, max(episode.longest_s, stood_s)

    def forget(self, name: str) -> None:
        self._episodes.pop(name, None)

    def has_new_limit(self, name: str, cause: Cause) -> bool:
        """Whoever moves a limit wants to hear when that one is passed."""
        return bool(CATALOG[name].limits) and name in self._episodes and self._episodes[name].limit != cause.limit

    def is_worse(self, name: str, cause: Cause) -> bool:
        episode, step = self._episodes.get(name), CATALOG[name].worse_by
        if episode is None:
            return False
        if self.has_new_limit(name, cause) or cause.directions - episode.directions:
            return True
        return step is not None and round(cause.excess - episode.excess, 6) >= step

    def lasting_s(self, name: str) -> float:
        """How long a silent return may stand."""
        episode = self._episodes.get(name)
        return max(LASTING_S, LASTING_FACTOR * episode.longest_s) if episode else LASTING_S
