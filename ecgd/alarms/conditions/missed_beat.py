"""`missed_beat`: a beat drops out of a regular rhythm, as in second-degree block, without making a pause."""

from collections import deque

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Definition, Help, Standing
from ecgd.alarms.held import Held
from ecgd.analysis.findings import BEATS, Findings
from ecgd.config.limits import Limits

MISSED_SHARE = 1.75
SHORTEST_S = 0.8
REGULAR_INTERVALS = 4
REGULAR_RATIO = 1.15
"""Of the longest to the shortest of those before. After a premature beat, a long interval is only its pause."""
HOLD_S = 30.0


class MissedBeat(Held):
    reads = BEATS

    def __init__(self) -> None:
        self._recent_ms: deque[float] = deque(maxlen=REGULAR_INTERVALS + 2)

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        recent_ms = self._recent_ms
        for interval in found.intervals:
            if interval.rr_s is None or interval.beat.rr_ms is None or interval.obscured:
                recent_ms.clear()
                continue
            recent_ms.append(1000 * interval.rr_s)
            if len(recent_ms) == recent_ms.maxlen and recent_ms[-2] * REGULAR_RATIO > MISSED_SHARE * recent_ms[-3]:
                self._judge(found, limits, interval.start_s)
        return self.expire(found.now_s) if self.cause else None

    def _judge(self, found: Findings, limits: Limits, end_s: float) -> None:
        *before_ms, long_ms, next_ms = self._recent_ms
        usual_ms, long_s = sum(before_ms) / len(before_ms), round(long_ms / 1000, 2)
        limit_s = round(max(MISSED_SHARE * usual_ms / 1000, SHORTEST_S), 2)
        if not limit_s < long_s <= limits.pause_s or found.declared or found.rhythm in ("af", "flutter"):
            return
        # The rhythm goes on as before, or at 2:1. One that does neither was a tachycardia that has ended.
        if _regular(*before_ms) and (_regular(usual_ms, next_ms) or _regular(long_ms, next_ms, 2 * usual_ms)):
            self.hold(Cause(end_s - long_s, long_s, limit_s), found.now_s + HOLD_S)


def _regular(*intervals_ms: float) -> bool:
    return max(intervals_ms) < REGULAR_RATIO * min(intervals_ms)


ALARMS = [
    Definition(
        name="missed_beat",
        rank=215,
        priority="medium",
        follows=("extreme_brady", "hr_low"),
        text="Missed beat",
        condition=MissedBeat,
        help=Help(
            f"An interval over {MISSED_SHARE:g} times the {REGULAR_INTERVALS} regular ones before it, "
            "but within `pause_s`",
            "At the second beat after",
            f"{HOLD_S:g} s after the last occurrence",
            "Look at the trace for a P wave without its QRS; review drugs that slow conduction",
        ),
    )
]
