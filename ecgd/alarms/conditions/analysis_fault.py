"""`analysis_fault`."""

import math

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Definition, Help, Standing
from ecgd.alarms.held import Held
from ecgd.analysis.findings import FAILURE, Findings
from ecgd.config.limits import Limits

HOLD_S = 60.0


class AnalysisFault(Held):
    reads = FAILURE
    _seen: str | None = None

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.fallback is not None:
            if self.cause is None or self.cause.text != found.fallback:
                self.cause, self.due_s = Cause(found.now_s, text=found.fallback), math.inf
            return self.cause
        # Another condition's failure may come after this one's turn, and so without news.
        if found.news & FAILURE or found.failure is not self._seen:
            self._seen = found.failure
            self.hold(Cause(found.now_s, text=found.failure), found.now_s + HOLD_S)
        return self.expire(found.now_s)


ALARMS = [
    Definition(
        name="analysis_fault",
        rank=400,
        priority="medium",
        kind="technical",
        text="A part of the analysis has failed: see the journal",
        condition=AnalysisFault,
        help=Help(
            "A part of the analysis has failed, or a model cannot be used; `text` says which",
            "At once",
            f"{HOLD_S:g} s after the last failure. If the classic detector took over, only at a restart",
            "Install ecgd again if a weight file is named; otherwise report the fault",
        ),
    )
]
