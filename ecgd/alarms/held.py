"""A condition for an event that is over in a second or two."""

import math
from dataclasses import replace

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition


class Held(Condition):
    """Its cause stands for a while after the last event, so that it can be read and so that a series is one alarm."""

    def hold(self, cause: Cause, until_s: float) -> None:
        """The cause is that of the worst event, with the onset of the first."""
        if self.cause is None:
            self.cause = cause
        elif cause.excess > self.cause.excess:
            self.cause = replace(cause, onset_t=self.cause.onset_t)
        self.due_s = until_s

    def expire(self, now_s: float) -> Cause | None:
        """Gives the cause, unless its time is over."""
        if now_s >= self.due_s:
            self.end()
        return self.cause

    def end(self) -> None:
        self.cause, self.due_s = None, math.inf
