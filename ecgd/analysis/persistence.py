"""Confirms something that comes and goes, so that it does not chatter."""

from ecgd.analysis.findings import ROUNDING_S


class Persistence:
    """Confirmed once it has held for `confirm_s` in all, with no break as long as `clear_s`.

    Short breaks do not restart the count, or a loose electrode that keeps making contact would never be reported.
    """

    def __init__(self, confirm_s: float, clear_s: float) -> None:
        self.confirmed = False
        self.idle = True
        """Whether `absent` has nothing to do."""
        self.onset_s = 0.0
        self._confirm_s = confirm_s - ROUNDING_S
        self._clear_s = clear_s - ROUNDING_S
        self._held_s = self._absent_s = 0.0

    def present(self, now_s: float, for_s: float) -> None:
        """It has held for the last `for_s`."""
        if self.idle:
            self.idle = False
            self.onset_s = max(now_s - for_s, 0.0)
        self._held_s += for_s
        self._absent_s = 0.0
        self.confirmed = self._held_s >= self._confirm_s

    def absent(self, for_s: float) -> None:
        """It has not held for the last `for_s`."""
        if not self.idle:
            self._absent_s += for_s
            if self._absent_s >= self._clear_s:
                self.restart()

    def restart(self) -> None:
        self.idle, self.confirmed = True, False
        self._held_s = self._absent_s = 0.0
