"""What an output is."""

from collections.abc import Callable
from typing import NamedTuple

from ecgd.config.settings import Settings
from ecgd.journal import Journal
from ecgd.messages.envelope import Message
from ecgd.source import Samples, Source


class Bed(NamedTuple):
    """What an output is given at the start."""

    settings: Settings
    source: Source
    journal: Journal
    publish: Callable[[str, str, bool], None]
    """Sends to the broker: a whole topic, its payload, and whether it is retained."""


class Output:
    """Override the hooks that you need. The processing loop calls them, so only `close` may wait."""

    def __init__(self, bed: Bed) -> None:
        self.bed = bed

    def samples(self, samples_mv: Samples) -> None:
        """Unfiltered, before the messages that they cause. Copy what you keep."""

    def gap(self, count: int) -> None:
        """So many samples did not arrive."""

    def set_source(self, source: Source, t: float) -> None:
        """The samples from `t` on have another rate or other leads."""

    def message(self, message: Message) -> None:
        """Any that the bed publishes, but `status` and `history`."""

    @property
    def fault(self) -> str | None:
        """Why it is not doing its job, with the cure. It raises `storage_fault`."""
        return None

    def close(self) -> None:
        """The daemon is stopping. Wait for a few seconds at most."""
