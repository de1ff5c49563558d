"""What every part of the analysis has in common."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from ecgd._core.stream import Stream
from ecgd.analysis.findings import Findings


class Part(ABC):
    """Writes some fields of the findings, and adds their bit to `found.news`. One that raises is made afresh."""

    title: ClassVar[str]
    """Completes "The analysis of ..."."""
    reads: ClassVar[int]
    """The news that it is run for."""

    def __init__(self, stream: Stream, found: Findings) -> None:
        self.due_s = -math.inf
        """When it is run without news. A time in the past means the next tick."""
        self._stream = stream

    @abstractmethod
    def update(self, found: Findings) -> None:
        """Called at most once a tick."""
