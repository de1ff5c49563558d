from ecgd.source import Samples

class RepeatFinder:
    """Follows the run of samples, up to the last one fed, that equal in every lead those one period before."""

    def __init__(self, leads: int, max_period: int) -> None: ...
    def feed(self, samples_mv: Samples) -> None: ...
    @property
    def period(self) -> int:
        """In samples, or 0 where there is no run. A constant line has a period of 1."""

    @property
    def repeated(self) -> int:
        """The samples in the run."""

    @property
    def changes(self) -> int:
        """Those of them that differ from the sample before."""

    @property
    def span_mv(self) -> float:
        """The run's height in its tallest lead."""
