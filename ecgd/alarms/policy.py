"""The priority and the sound of each alarm at this site, and what covers what as a result."""

from collections.abc import Container
from typing import get_args

from ecgd.alarms.catalog import CATALOG, RANK
from ecgd.config.alarms import AlarmSettings
from ecgd.messages.alarms import Priority

URGENCY = {priority: order for order, priority in enumerate(get_args(Priority))}
"""The lower, the more urgent."""


class Policy:
    def __init__(self, settings: AlarmSettings) -> None:
        self.priority = {name: settings.priority_of(name) for name in CATALOG}
        self.always_audible = {name for name in CATALOG if self.priority[name] == "high" or CATALOG[name].blinding}
        self.audible = self.always_audible | {n for n in CATALOG if settings.audible.get(n, CATALOG[n].audible)}
        self.silenced = {name for name, audible in settings.audible.items() if not audible}
        self.covered_by = {name: [other for other in CATALOG if self._covers(other, name)] for name in CATALOG}
        self.implied_by = {
            name: [other for other in graver if name not in CATALOG[other].mimics]
            for name, graver in self.covered_by.items()
        }

    def cover(self, name: str, present: Container[str]) -> str | None:
        """The gravest present cause that implies this one."""
        return next((graver for graver in self.covered_by[name] if graver in present), None)

    def order(self, name: str) -> tuple[int, int]:
        """A key that sorts the gravest first."""
        return URGENCY[self.priority[name]], RANK[name]

    def _covers(self, graver: str, name: str) -> bool:
        """An alarm that a site has lowered or silenced must not take the sound of another with it."""
        return (
            name in CATALOG[graver].covers
            and URGENCY[self.priority[graver]] <= URGENCY[self.priority[name]]
            and (graver in self.audible or name not in self.audible)
        )
