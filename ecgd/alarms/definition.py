"""How an alarm is declared. The catalogue, the limits in the settings and the manual's tables all follow from this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ecgd.alarms.cause import Cause
from ecgd.analysis.findings import Findings
from ecgd.config.limits import Limits
from ecgd.messages.alarms import Kind, Priority
from ecgd.messages.signal import Rhythm

Standing = Mapping[str, Cause]


class Condition(ABC):
    """Decides whether one alarm has a cause. One that raises is made afresh, and the others go on."""

    reads: ClassVar[int]
    """The news in the findings that it is run for."""
    after: ClassVar[tuple[str, ...]] = ()
    """The alarms whose causes it reads. It is run after their conditions, and when one of them comes or goes."""
    of_patient: ClassVar[bool] = True
    """Whether a new patient makes it start afresh."""

    due_s = math.inf
    """When it is run without news. A time in the past means the next tick."""
    cause: Cause | None = None

    @abstractmethod
    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        """Called at most once a tick, and possibly with no news, as after a change of limits.

        It gives the same object for as long as nothing about the cause has changed.
        """

    def end(self) -> None:
        """An alarm that displaces this one has got a cause."""
        self.cause = None


class Limit(NamedTuple):
    """A key of the [alarms] section and of the `limits` command. It is a whole number if its bounds are."""

    name: str
    meaning: str
    low: float
    high: float
    adult: float
    pediatric: float
    neonatal: float


class Help(NamedTuple):
    """The alarm's row in the manual."""

    definition: str
    raised: str
    ends: str
    advice: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Definition:
    name: str
    rank: int
    """The graver an alarm, the lower its rank."""
    priority: Priority
    kind: Kind = "physiological"
    audible: bool = True
    """Whether it sounds, unless a site says otherwise."""
    blinding: bool = False
    """Whether the patient is not monitored while it stands, so that nobody can tell that they have recovered."""
    worse_by: float | None = None
    """An episode sounds again when the cause's value is this much farther beyond its limit."""
    lasts: bool = False
    """Whether it stands for minutes by nature, so that a silent return does not sound for lasting."""
    text: str
    help: Help
    condition: Callable[[], Condition] | None = None
    """None where the cause lies outside the engine, and comes through `Engine.set_fault`."""
    limits: tuple[Limit, ...] = ()
    covers: tuple[str, ...] = ()
    """The alarms of higher rank that add nothing while this one stands."""
    mimics: tuple[str, ...] = ()
    """Those of them that it does not imply, and which are news when they come after it."""
    follows: tuple[str, ...] = ()
    """The related alarms just after whose sound this one is raised silently."""
    displaces: tuple[str, ...] = ()
    """The alarms whose causes end when this one's begins."""
    rhythm: Rhythm | None = None
    """What the rhythm is called while the cause stands."""
