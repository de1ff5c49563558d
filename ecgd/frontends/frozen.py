"""Notices a front end that repeats itself. Behind a converter, neither a heart nor a patient simulator does."""

from ecgd._core.repeats import RepeatFinder
from ecgd.frontends.checks import MIN_PLAUSIBLE_MV
from ecgd.frontends.events import Fault
from ecgd.source import Samples, Source

MAX_PERIOD_S = 4.1
MIN_REPEATED_S = 2.0
# A coarse converter can give a few small waves the very same counts. A constant line has no changes: it is asystole.
MIN_CHANGES = 100
# After a damaged or lost frame the repeats begin again, and less proof keeps the alarm standing.
MIN_CHANGES_TO_STAY = 25
THAW_S = 1.0


def frozen_fault(what: str) -> Fault:
    return Fault("signal_frozen", f"the front end repeats {what}, so the ECG is not live: switch it off and on")


class FrozenCheck:
    def __init__(self, source: Source) -> None:
        self.fault: Fault | None = None
        self._rate_hz = source.rate_hz
        self._finder = RepeatFinder(len(source.leads), round(MAX_PERIOD_S * source.rate_hz))
        self._fresh = 0
        self._withholding = False

    def withholds(self, samples_mv: Samples) -> bool:
        """Notes the samples, and says whether they must be kept from the analysis.

        A loop too low to hold a beat may be mains hum on a flat line. It is passed on, so that asystole is raised too.
        """
        finder = self._finder
        finder.feed(samples_mv)
        if self.fault is None:
            if finder.changes < MIN_CHANGES or finder.repeated < max(finder.period, MIN_REPEATED_S * self._rate_hz):
                return False
            self.fault = frozen_fault(f"its last {finder.period} samples")
        if finder.changes >= MIN_CHANGES_TO_STAY:
            self._fresh = 0
            self._withholding = self._withholding or finder.span_mv >= MIN_PLAUSIBLE_MV
        else:
            self._fresh += len(samples_mv)
            if self._fresh >= THAW_S * self._rate_hz:
                self.fault, self._withholding = None, False
        return self._withholding
