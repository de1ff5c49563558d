"""Turns a condition that comes and goes into a cause that does not chatter."""

from ecgd.alarms.cause import Cause, Lapsed
from ecgd.analysis.persistence import Persistence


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
