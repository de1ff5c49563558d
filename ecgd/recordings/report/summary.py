"""Sums up a recording's messages in bounded memory."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile
from typing import Any, NamedTuple

from ecgd.messages.envelope import Message
from ecgd.recordings.report.trend import Trend
from ecgd.recordings.report.wording import duration

MAX_ALARMS_LISTED = 20
LONGEST_EPISODES_KEPT = 3
"""Of each alarm."""
MAX_GRAVEST = 18
PRIORITIES = ("high", "medium", "low")
LETHAL = ("asystole", "vf", "vt")
FIRST_IN_PRIORITY = (*LETHAL, "nsvt", "pause", "af")
STRIP_S = 10.0
BEFORE_ONSET_S, BEFORE_RATE_S = 3.0, 8.0
"""A strip shows how an alarm's cause began, and the beats from which a rate was taken."""
PAUSE_MS = 2000
"""A longer RR interval is counted as a pause, as Holter reports do."""
LEAST_BEFORE_PAUSE_S = 0.7
"""A pause is centred in its strip, which always shows the beat before it."""
RECENT_BEATS = 4096
"""Enough to reach back to the onset of an alarm that takes ten minutes to confirm."""


@dataclass(slots=True)
class Moment:
    """Something that is worth a strip, with the times and labels of the strip's beats."""

    text: str
    t: float
    strip_start_s: float
    beats: list[tuple[float, str]]


@dataclass(slots=True)
class Episode:
    """One alarm, from the onset of its cause to its end."""

    name: str
    priority: str
    is_technical: bool
    onset: Moment
    length_s: float = 0.0
    has_ended: bool = False

    @property
    def rank(self) -> tuple[bool, int, int]:
        """The gravest comes first."""
        return self.is_technical, PRIORITIES.index(self.priority), (*FIRST_IN_PRIORITY, self.name).index(self.name)


@dataclass(slots=True)
class AlarmTotals:
    count: int = 0
    total_s: float = 0.0
    longest: list[Episode] = field(default_factory=list)


class Extreme(NamedTuple):
    value: float
    moment: Moment


class Summary:
    topics = frozenset({"beat", "vitals", "rhythm", "alarm", "measurements", "hrv"})

    def __init__(self, start_time: datetime | None) -> None:
        self.start_time = start_time
        self.length_s = 0.0
        self.trend = Trend(start_time)
        self.verdicts: Counter[str] = Counter()
        self.slowest: Extreme | None = None
        self.fastest: Extreme | None = None
        self.longest_run: Extreme | None = None
        """Of three or more ventricular beats."""
        self.longest_s_run: Extreme | None = None
        self.longest_pause: Extreme | None = None
        """In seconds."""
        self.pause_count = 0
        self.first_episodes: list[Episode] = []
        self.measurements: Mapping[str, Any] | None = None
        self.hrv: Message | None = None
        self._alarms: dict[tuple[str, str], AlarmTotals] = {}
        self._standing: dict[str, Episode] = {}
        self._rhythm, self._rhythm_since_s = "learning", 0.0
        self._beats: deque[tuple[float, str]] = deque(maxlen=RECENT_BEATS)
        self._open_strips: list[Moment] = []
        self._unreadable_s = -math.inf
        self._run_label, self._run_length, self._run_start_s = "", 0, 0.0

    @property
    def alarms(self) -> list[AlarmTotals]:
        """For each name and priority, the gravest first."""
        return sorted(self._alarms.values(), key=lambda alarm: (alarm.longest[0].rank, -alarm.total_s))

    def gravest(self) -> list[Episode]:
        """Of the patient's alarms, the gravest first: the longest episode of each, and more of the lethal ones."""
        kept = (alarm.longest[: None if alarm.longest[0].name in LETHAL else 1] for alarm in self.alarms)
        return [episode for episodes in kept for episode in episodes if not episode.is_technical][:MAX_GRAVEST]

    def add(self, message: Message) -> None:
        topic, t, body = message
        if topic == "vitals":
            self.verdicts[body["quality_verdict"]] += 1
            if body["quality_verdict"] in ("unusable", "no_signal"):
                self._unreadable_s = t
            if body["hr_bpm"] is not None:
                self._add_rate(t, body["hr_bpm"])
        elif topic == "beat":
            self._add_beat(body["r_t"], body["label"], body["rr_ms"])
        elif topic == "measurements":
            self.measurements, totals = body, self.trend.at(t)
            for lead, level_mv in body["st_mv"].items():
                if level_mv is not None:
                    totals.st_sum_mv[lead] = totals.st_sum_mv.get(lead, 0.0) + level_mv
                    totals.st_counts[lead] += 1
        elif topic == "hrv":
            self.hrv = message
        elif topic == "rhythm":
            self.trend.add_rhythm(self._rhythm, self._rhythm_since_s, t)
            self._rhythm, self._rhythm_since_s = body["rhythm"], t
        elif topic == "alarm":
            self._add_alarm(t, body)

    def _add_alarm(self, t: float, body: Mapping[str, Any]) -> None:
        if body["event"] == "raised" and body["id"] not in self._standing:
            onset = self._moment(body["text"], t if body["onset_t"] is None else body["onset_t"], BEFORE_ONSET_S)
            self._standing[body["id"]] = Episode(body["name"], body["priority"], body["kind"] == "technical", onset)
            if len(self.first_episodes) < MAX_ALARMS_LISTED:
                self.first_episodes.append(self._standing[body["id"]])
        elif body["event"] == "ended" and (episode := self._standing.pop(body["id"], None)):
            episode.has_ended = True
            self._count_episode(episode, t)

    def finish(self, length_s: float) -> None:
        self.length_s = length_s
        self.trend.add_rhythm(self._rhythm, self._rhythm_since_s, length_s)
        self._end_run()
        for episode in self._standing.values():
            self._count_episode(episode, length_s)

    def _moment(self, text: str, t: float, before_s: float) -> Moment:
        start_s = max(0.0, t - before_s)
        since = takewhile(lambda beat: beat[0] >= start_s, reversed(self._beats))
        self._open_strips.append(Moment(text, t, start_s, [beat for beat in since if beat[0] < start_s + STRIP_S]))
        # With no beats to close them, the oldest go.
        del self._open_strips[:-RECENT_BEATS]
        return self._open_strips[-1]

    def _add_rate(self, t: float, bpm: int) -> None:
        self.trend.at(t).rates_bpm.add(bpm)
        if not self.slowest or bpm < self.slowest.value:
            self.slowest = Extreme(bpm, self._moment(f"Lowest rate, {bpm} bpm", t, BEFORE_RATE_S))
        if not self.fastest or bpm > self.fastest.value:
            self.fastest = Extreme(bpm, self._moment(f"Highest rate, {bpm} bpm", t, BEFORE_RATE_S))

    def _add_beat(self, r_t: float, label: str, rr_ms: float | None) -> None:
        if self._run_length and (label != self._run_label or not rr_ms or self._rhythm == "vf"):
            self._end_run()
        # The detector also fires on the waves of fibrillation, which are no beats and have no rate.
        if self._rhythm == "vf":
            return
        if label in ("V", "S"):
            self._run_start_s = self._run_start_s if self._run_length else r_t
            self._run_label, self._run_length = label, self._run_length + 1
        totals = self.trend.at(r_t)
        totals.labels[label] += 1
        if rr_ms:
            totals.rr_sum_ms += rr_ms
            totals.rr_count += 1
        self._beats.append((r_t, label))
        if self._open_strips:
            self._open_strips = [moment for moment in self._open_strips if r_t < moment.strip_start_s + STRIP_S]
            for moment in self._open_strips:
                moment.beats.append((r_t, label))
        # Noise may have hidden the beats in between.
        if rr_ms and rr_ms > PAUSE_MS and self._unreadable_s < r_t - rr_ms / 1000:
            self._add_pause(r_t, rr_ms / 1000)

    def _add_pause(self, end_s: float, length_s: float) -> None:
        self.pause_count += 1
        if not self.longest_pause or length_s > self.longest_pause.value:
            before_s = max(LEAST_BEFORE_PAUSE_S, (STRIP_S - length_s) / 2)
            moment = self._moment(f"Longest pause, {duration(length_s)}", end_s - length_s, before_s)
            self.longest_pause = Extreme(length_s, moment)

    def _end_run(self) -> None:
        length, self._run_length = self._run_length, 0
        is_ventricular = self._run_label == "V"
        if length > 1 and is_ventricular:
            self.trend.at(self._run_start_s).ventricular_runs["couplet" if length == 2 else "run"] += 1
        longest = self.longest_run if is_ventricular else self.longest_s_run
        if length > (longest.value if longest else 2):
            bpm = 60 * (length - 1) / max(self._beats[-1][0] - self._run_start_s, 1e-3)
            text = f"Longest {'' if is_ventricular else 'supra'}ventricular run, {length} beats at {bpm:.0f} bpm"
            run = Extreme(length, self._moment(text, self._run_start_s, BEFORE_ONSET_S))
            self.longest_run, self.longest_s_run = (
                (run, self.longest_s_run) if is_ventricular else (self.longest_run, run)
            )

    def _count_episode(self, episode: Episode, end_s: float) -> None:
        episode.length_s = end_s - episode.onset.t
        alarm = self._alarms.setdefault((episode.name, episode.priority), AlarmTotals())
        alarm.count += 1
        alarm.total_s += episode.length_s
        alarm.longest = sorted([*alarm.longest, episode], key=lambda kept: -kept.length_s)[:LONGEST_EPISODES_KEPT]
