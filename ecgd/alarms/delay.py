"""Turns a condition that comes and goes into a cause that does not chatter."""

from dataclasses import dataclass

from ecgd.alarms.cause import Cause, Causes

ROUNDING_S = 1e-6


@dataclass(frozen=True, slots=True)
class Lapsed(Cause):
    """Takes the place of a cause that can no longer be measured, so that its alarm does not end as a recovery."""


class Delay:
    """Confirms a condition once it has held for `confirm_s` in all, with no break as long as `clear_s`.

    Short breaks do not restart the count, or a loose electrode that keeps making contact would never be reported.
    """

    def __init__(self, causes: Causes, name: str, confirm_s: float, clear_s: float) -> None:
        self._causes = causes
        self._name = name
        self._confirm_s = confirm_s - ROUNDING_S
        self._clear_s = clear_s - ROUNDING_S
        self._held_s = 0.0
        self._absent_s = 0.0
        self._onset_t = 0.0
        self.idle = not self.confirmed
        """Whether `absent` has nothing to do."""

    @property
    def confirmed(self) -> bool:
        return type(self._causes.get(self._name)) is Cause

    def present(
        self,
        now_s: float,
        for_s: float,
        value: float | None = None,
        limit: float | None = None,
        text: str | None = None,
    ) -> None:
        """The condition has held for the last `for_s`. A confirmed cause changes only with its text or its limit."""
        if self.idle:
            self.idle = False
            self._onset_t = max(now_s - for_s, 0.0)
        self._held_s += for_s
        self._absent_s = 0.0
        if self.confirmed:
            cause = self._causes[self._name]
            if (cause.text, cause.limit) != (text, limit):
                self._causes[self._name] = Cause(cause.onset_t, value, limit, text)
        elif self._held_s >= self._confirm_s:
            self._causes[self._name] = Cause(self._onset_t, value, limit, text)

    def absent(self, for_s: float) -> None:
        """The condition has not held for the last `for_s`."""
        if not self.idle:
            self._absent_s += for_s
            if self._absent_s >= self._clear_s:
                self._causes.pop(self._name, None)
                self._restart()

    def lapse(self) -> None:
        """Whether the condition holds has been unknown for too long."""
        if self.confirmed:
            self._causes[self._name] = Lapsed(self._onset_t)
        self._restart()

    def _restart(self) -> None:
        self.idle = True
        self._held_s = self._absent_s = 0.0
