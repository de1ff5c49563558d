"""A condition for an event that is over in a second or two."""

import math

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition


class Held(Condition):
    """Its cause stands for a while after the last event, so that it can be read and so that a series is one alarm."""

    def hold(self, cause: Cause, until_s: float) -> None:
        self.cause, self.due_s = self.cause or cause, until_s

    def expire(self, now_s: float) -> Cause | None:
        """Gives the cause, unless its time is over."""
        if now_s >= self.due_s:
            self.end()
        return self.cause

    def end(self) -> None:
        self.cause, self.due_s = None, math.inf
