"""Turns an exception in one part of the analysis into `analysis_fault`, so that the other parts go on."""

import traceback
from pathlib import Path

from ecgd.alarms.cause import Cause, Causes

HOLD_S = 60.0
LONGEST_REASON = 120


class Failures:
    def __init__(self, causes: Causes) -> None:
        self._causes = causes
        self._until_s = 0.0

    def report(self, now_s: float, part: str, error: Exception) -> None:
        place = traceback.extract_tb(error.__traceback__)[-1]
        reason = f"{type(error).__name__} in {Path(place.filename).name}:{place.lineno}, {error}"[:LONGEST_REASON]
        text = f"The analysis of {part} failed and was restarted ({reason}): report this fault"
        self._causes.setdefault("analysis_fault", Cause(now_s, text=text))
        self._until_s = now_s + HOLD_S

    def expire(self, now_s: float) -> None:
        if now_s >= self._until_s:
            self._causes.pop("analysis_fault", None)
