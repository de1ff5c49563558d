"""Turns a condition that comes and goes into a cause that does not chatter."""

from ecgd.alarms.cause import Cause, Lapsed
from ecgd.analysis.persistence import Persistence

READING_S = 2.0
"""The time that one `measurements` stands for."""
LAPSE_S = 30.0
"""An alarm whose quantity has not been measured for this long ends, and says so."""


class Delay(Persistence):
    """Keeps a cause while it is confirmed."""

    cause: Cause | None = None

    def present(
        self,
        now_s: float,
        for_s: float,
        value: float | None = None,
        limit: float | None = None,
        text: str | None = None,
    ) -> None:
        """A confirmed cause changes only with its text or its limit."""
        super().present(now_s, for_s)
        cause = self.cause
        if self.confirmed and (type(cause) is not Cause or (cause.text, cause.limit) != (text, limit)):
            self.cause = Cause(self.onset_s, value, limit, text)

    def restart(self) -> None:
        super().restart()
        self.cause = None

    def lapse(self) -> None:
        """Whether the condition holds has been unknown for too long."""
        cause = Lapsed(self.onset_s) if self.confirmed else self.cause
        self.restart()
        self.cause = cause


class MeasuredLimit:
    """An upper limit, or with `sign` -1 a lower one, on a quantity that is not always measured."""

    def __init__(self, delay: Delay, hysteresis: float, sign: int = 1) -> None:
        self.delay = delay
        self._hysteresis = hysteresis
        self._sign = sign
        self._unknown_s = 0.0

    def is_passed(self, value: float, limit: float) -> bool:
        return self._sign * (value - limit) > (-self._hysteresis if self.delay.confirmed else 0.0)

    def update(self, now_s: float, value: float | None, limit: float, text: str | None = None) -> None:
        if value is None:
            self._unknown_s += READING_S
            if self._unknown_s >= LAPSE_S:
                self.delay.lapse()
            return
        self._unknown_s = 0.0
        if self.is_passed(value, limit):
            self.delay.present(now_s, READING_S, value, limit, text)
        else:
            self.delay.absent(READING_S)
