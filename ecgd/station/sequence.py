"""Tells a bed's new alarm events from repeats, and finds the ones that never came."""

from collections.abc import Iterable
from itertools import pairwise

REMEMBERED_EVENTS = 256
"""Well over what a `history` holds, or its events would pass for new each time."""
PATIENCE_S = 5.0
"""`history` may follow `alarms` by some seconds, and a backlog takes time to arrive."""


class Sequence:
    def __init__(self, accounted: int | None = None, stream: str = "", seen: Iterable[tuple[str, int]] = ()) -> None:
        self.accounted = accounted
        """Every event up to this `seq` has come or has been reported as missed. None until the bed has named one."""
        self.stream = stream
        """The last stream that was checked for a count that started again."""
        self._seen = dict.fromkeys(map(hash, seen))
        self._ahead: dict[int, str] = {}
        """The stream of each event beyond `accounted` that has come."""
        self._announced = ("", 0)
        self._waiting_since_s: float | None = None

    def add(self, alarm_id: str, seq: int, stream: str) -> bool:
        """Whether the event is new. `seq` alone cannot tell, as it goes back when a bed loses its stored state."""
        key = hash((alarm_id, seq))
        if key in self._seen:
            return False
        self._seen[key] = None
        if len(self._seen) > REMEMBERED_EVENTS:
            del self._seen[next(iter(self._seen))]
        self._ahead[seq] = stream
        if self.accounted is not None and stream == self.stream and seq == self.accounted + 1:
            self._advance(self.accounted)
        elif len(self._ahead) > REMEMBERED_EVENTS:
            del self._ahead[min(self._ahead)]
        return True

    def announce(self, stream: str, seq: int) -> None:
        """The `seq` of the last event, as `alarms` states it."""
        self._announced = (stream, seq)
        if self.accounted is None:
            # What happened before the first meeting was not missed.
            self.accounted = seq

    def missed(self, live_stream: str, now_s: float) -> list[range]:
        """The runs of `seq` that are given up now. `live_stream` is empty while the bed is not live."""
        stream, announced = self._announced
        if self.accounted is None:
            if not self._ahead:
                return []
            self.accounted = min(self._ahead)
        if live_stream and live_stream == stream != self.stream:
            self.stream = stream
            if announced < self.accounted:
                self._ahead = {seq: origin for seq, origin in self._ahead.items() if origin == stream}
                self.accounted = 0
        if self._advance(self.accounted) >= (newest := max([announced, *self._ahead])):
            return []
        if self._waiting_since_s is None:
            self._waiting_since_s = now_s
        if now_s - self._waiting_since_s < PATIENCE_S:
            return []
        known = [self.accounted, *sorted(seq for seq in self._ahead if seq > self.accounted), newest + 1]
        self._advance(newest)
        self._waiting_since_s = None
        return [range(low + 1, high) for low, high in pairwise(known) if high > low + 1]

    def _advance(self, reached: int) -> int:
        while reached + 1 in self._ahead:
            reached += 1
        if reached != self.accounted:
            self.accounted, self._waiting_since_s = reached, None
            # Those of a stream that has not been checked yet may belong to a count that started again.
            self._ahead = {seq: origin for seq, origin in self._ahead.items() if seq > reached or origin != self.stream}
        return reached
