"""The waveform that goes with a high-priority alarm, so that a station can judge it."""

from typing import NamedTuple

import numpy as np

from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd.messages.alarms import Strip
from ecgd.messages.envelope import Message
from ecgd.source import LIMB_LEADS

BEFORE_ONSET_S = 6.0
AFTER_ONSET_S = 4.0
"""The least. A strip runs on to the moment at which its alarm was raised."""
LONGEST_S = 20.0
SNAPSHOT_S = 10.0
HISTORY_S = 30.0
"""What the rings are sure to hold."""
LOWEST_RATE_HZ = 125
"""Enough for a band that ends at 40 Hz."""
LARGEST_UV = 32767


class _Request(NamedTuple):
    alarm_id: str | None
    name: str
    onset_t: float | None
    start_s: float
    stop_s: float


class Strips:
    """A strip waits at most AFTER_ONSET_S for its samples, which bounds the number that wait."""

    def __init__(self, stream: Stream, admission: str) -> None:
        """No strip reaches back before this moment, as that may be another patient's."""
        self._stream = stream
        self._admission = admission
        self._since_s = stream.fed_s
        self.waiting: list[_Request] = []
        derived = LIMB_LEADS[2:] if {"I", "II"} <= set(stream.leads) else ()
        self._columns = {lead: column for column, lead in enumerate(stream.leads) if lead not in derived}

    def tick(self, alarm_messages: list[Message]) -> list[Message]:
        """Takes what the board has just said, and gives the strips that are complete."""
        for topic, raised_s, body in alarm_messages:
            if topic == "alarm" and body["event"] == "raised" and body["priority"] == "high":
                onset_t = min(body["onset_t"], raised_s)
                start_s = max(onset_t - BEFORE_ONSET_S, raised_s - HISTORY_S + AFTER_ONSET_S)
                stop_s = min(max(onset_t + AFTER_ONSET_S, raised_s), start_s + LONGEST_S)
                self.waiting.append(_Request(body["id"], body["name"], onset_t, start_s, stop_s))
        if not self.waiting:
            return []
        now_s = self._stream.now_s
        complete = [request for request in self.waiting if request.stop_s <= now_s]
        self.waiting = [request for request in self.waiting if request.stop_s > now_s]
        return [self._cut(request) for request in complete]

    def flush(self) -> list[Message]:
        """The strips that still wait, as far as they go."""
        waiting, self.waiting = self.waiting, []
        return [self._cut(request) for request in waiting]

    def snapshot(self) -> Message:
        now_s = self._stream.now_s
        return self._cut(_Request(None, "snapshot", None, now_s - SNAPSHOT_S, now_s))

    def _cut(self, request: _Request) -> Message:
        stream = self._stream
        step = max(ANALYSIS_RATE_HZ // LOWEST_RATE_HZ, 1)
        oldest_s = max(self._since_s, stream.now_s - HISTORY_S)
        start = round(max(request.start_s, oldest_s) * ANALYSIS_RATE_HZ)
        rows = np.arange(start, min(round(request.stop_s * ANALYSIS_RATE_HZ), stream.analysis_end), step)
        samples_mv = stream.analysis[rows & (len(stream.analysis) - 1)]
        samples_uv = np.rint(samples_mv * 1000).clip(-LARGEST_UV, LARGEST_UV).astype(np.int32)
        input_rows = np.minimum((rows * (stream.rate_hz / ANALYSIS_RATE_HZ)).astype(np.int64), stream.end_sample - 1)
        invalid = stream.invalid[input_rows & (len(stream.invalid) - 1)]

        leads_uv: dict[str, list[int | None]] = {}
        for lead, column in self._columns.items():
            leads_uv[lead] = values = samples_uv[:, column].tolist()
            for row in np.flatnonzero(invalid & (1 << column)).tolist():
                values[row] = None
        body: Strip = {
            "id": request.alarm_id,
            "name": request.name,
            "onset_t": request.onset_t,
            "start_t": round(start / ANALYSIS_RATE_HZ, 3),
            "rate_hz": ANALYSIS_RATE_HZ / step,
            "leads_uv": leads_uv,
            "admission": self._admission,
        }
        return Message("strip", round(stream.now_s, 3), body)
