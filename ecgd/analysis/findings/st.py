"""What the median beat shows of the ST segment."""

from collections.abc import Mapping
from typing import NamedTuple

from ecgd.messages.measurements import Reason


class StFindings(NamedTuple):
    levels_mv: Mapping[str, float]
    """As published, for the leads in which it can be read."""
    from_pq_mv: Mapping[str, float]
    """By usable lead, always from the PQ level, so that a change of the zero does not look like one of ST."""
    conduction: Reason | None
    """`paced` or `bundle_branch_block`, where either shifts ST."""
