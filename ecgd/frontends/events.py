"""What the serial link tells the daemon, in the order in which it happened."""

from dataclasses import dataclass

from ecgd.source import Samples, Source


@dataclass(frozen=True, slots=True)
class Received:
    samples_mv: Samples


@dataclass(frozen=True, slots=True)
class Gap:
    """Samples that did not arrive, by the frame counter or the clock, or that cannot be trusted."""

    count: int


@dataclass(frozen=True, slots=True)
class SourceChanged:
    """The samples that follow have another rate or other leads."""

    source: Source


@dataclass(frozen=True, slots=True)
class Fault:
    """The cause of a technical alarm began, with a text that gives the likely cure, or ended."""

    name: str
    text: str | None


@dataclass(frozen=True, slots=True)
class Notice:
    """A change that belongs in the journal and is no alarm."""

    text: str
    warning: bool = False


LinkEvent = Received | Gap | SourceChanged | Fault | Notice
