"""`noise`."""

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.analysis.findings import NOISE, Findings
from ecgd.config.limits import Limits


class Noise(Condition):
    reads = NOISE

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        since_s = found.noise.since_s
        self.cause = None if since_s is None else self.cause or Cause(since_s)
        return self.cause


ALARMS = [
    Definition(
        name="noise",
        rank=130,
        priority="medium",
        blinding=True,
        kind="technical",
        text="Noise prevents analysis: see the patient and check the electrodes",
        condition=Noise,
        help=Help(
            "Noise prevents analysis in every lead",
            "After 4 s; 10 s if the rate can still be told",
            "After 5 s with a clean lead",
            "See the patient; prepare the skin, replace the electrodes, fix the cable",
        ),
    )
]
