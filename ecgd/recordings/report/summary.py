"""Sums up a recording's messages in bounded memory."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecgd.messages.envelope import Message

MAX_ALARMS_LISTED = 20


@dataclass(slots=True)
class Episode:
    """One alarm, from its cause to its end."""

    name: str
    priority: str
    text: str
    onset_s: float
    end_s: float | None = None


class Summary:
    topics = frozenset({"beat", "vitals", "rhythm", "alarm", "measurements", "hrv"})

    def __init__(self) -> None:
        self.labels: Counter[str] = Counter()
        self.verdicts: Counter[str] = Counter()
        self.rates_shown_bpm: set[int] = set()
        self.alarm_counts: Counter[tuple[str, str]] = Counter()
        """By priority and name."""
        self.episodes: dict[str, list[Episode]] = {"high": [], "medium": [], "low": []}
        """The first of each priority, so that many small alarms do not push a grave one off the list."""
        self.measurements: Mapping[str, Any] | None = None
        self.hrv: Message | None = None
        self._rr_sum_ms = 0.0
        self._rr_count = 0
        self._rhythm_s: dict[str, float] = {}
        self._rhythm, self._rhythm_since_s = "learning", 0.0
        self._standing: dict[str, Episode] = {}

    @property
    def mean_bpm(self) -> float | None:
        return 60_000 * self._rr_count / self._rr_sum_ms if self._rr_count else None

    def rhythm_seconds(self, length_s: float) -> dict[str, float]:
        last_s = self._rhythm_s.get(self._rhythm, 0.0) + length_s - self._rhythm_since_s
        return {rhythm: s for rhythm, s in (self._rhythm_s | {self._rhythm: last_s}).items() if s > 0}

    def add(self, message: Message) -> None:
        topic, t, body = message
        if topic == "vitals":
            self.verdicts[body["quality_verdict"]] += 1
            if body["hr_bpm"] is not None:
                self.rates_shown_bpm.add(body["hr_bpm"])
        elif topic == "beat":
            self.labels[body["label"]] += 1
            if body["rr_ms"]:
                self._rr_sum_ms += body["rr_ms"]
                self._rr_count += 1
        elif topic == "measurements":
            self.measurements = body
        elif topic == "hrv":
            self.hrv = message
        elif topic == "rhythm":
            self._rhythm_s = self.rhythm_seconds(t)
            self._rhythm, self._rhythm_since_s = body["rhythm"], t
        elif topic == "alarm":
            self._add_alarm(t, body)

    def _add_alarm(self, t: float, event: Mapping[str, Any]) -> None:
        if event["event"] == "raised":
            self.alarm_counts[event["priority"], event["name"]] += 1
            if len(listed := self.episodes[event["priority"]]) < MAX_ALARMS_LISTED:
                onset_s = t if event["onset_t"] is None else event["onset_t"]
                listed.append(Episode(event["name"], event["priority"], event["text"], onset_s))
                self._standing[event["id"]] = listed[-1]
        elif event["event"] == "ended" and event["id"] in self._standing:
            self._standing.pop(event["id"]).end_s = t
