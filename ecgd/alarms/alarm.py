"""An alarm that stands, and how it reads in messages."""

import math
from dataclasses import dataclass

from ecgd.alarms.catalog import CATALOG
from ecgd.alarms.cause import Cause
from ecgd.alarms.policy import Policy
from ecgd.messages.alarms import Condition, Priority
from ecgd.text import printable


@dataclass(slots=True)
class Alarm:
    id: str
    name: str
    cause: Cause
    acknowledged: bool = False
    latched: bool = False
    inherited: bool = False
    """Whether it is from before a restart, so that its onset is on another time scale."""
    escalated: bool = False
    """Whether it is a technical alarm that stands for a high-priority one which can no longer be judged."""
    repeat: bool = False
    """Whether its episode has been heard before, and it is no worse."""
    heard: bool = False
    raised_s: float = 0.0
    remind_s: float = math.inf
    cleared_s: float | None = None
    """When its cause was seen to go, while it stands on in case that returns."""

    def priority(self, policy: Policy) -> Priority:
        return "high" if self.escalated else policy.priority[self.name]

    def audible(self, policy: Policy) -> bool:
        wanted = self.name in policy.audible or (self.cause.sounds and self.name not in policy.silenced)
        return self.escalated or self.name in policy.always_audible or (wanted and not self.repeat)

    def describe(self, policy: Policy) -> Condition:
        condition = describe(self.name, self.cause, self.priority(policy))
        if self.inherited:
            condition["onset_t"] = None
        return condition


def describe(name: str, cause: Cause, priority: Priority) -> Condition:
    definition = CATALOG[name]
    return {
        "name": name,
        "priority": priority,
        "kind": definition.kind,
        "onset_t": round(cause.onset_t, 3),
        "value": _number(cause.value),
        "limit": _number(cause.limit),
        "text": printable(cause.text) if cause.text else definition.text,
    }


def _number(value: float | None) -> float | None:
    """An alarm must go out even if its value is one that JSON cannot carry."""
    return round(value, 3) if value is not None and math.isfinite(value) else None
