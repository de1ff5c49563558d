from ecgd._core.delineate import Waves
from ecgd.analysis.measure.averager import Average
from ecgd.analysis.measure.tracking import Placer
from ecgd.messages.measurements import Bound, Method, Reason

class Delineation:
    """Rules find each wave of one median beat, and the placer has the last word on its bounds."""

    rows: dict[Bound, float]
    methods: dict[Bound, Method]
    missing: dict[Bound, Reason]
    usual_qt: int
    """In rows, for such a rate and QRS."""

    def __init__(self, average: Average, waves: Waves, placer: Placer, seek_p: bool) -> None:
        """`waves` is working memory."""
