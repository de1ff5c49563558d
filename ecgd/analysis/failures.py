"""Turns an exception in one part of the analysis into a finding, so that the other parts go on."""

import traceback
from pathlib import Path

from ecgd.analysis.findings import FAILURE, Findings

LONGEST_REASON = 120


def report_failure(found: Findings, part: str, error: Exception) -> None:
    place = traceback.extract_tb(error.__traceback__)[-1]
    reason = f"{type(error).__name__} in {Path(place.filename).name}:{place.lineno}, {error}"[:LONGEST_REASON]
    found.failure = f"The analysis of {part} failed and was restarted ({reason}): report this fault"
    found.news |= FAILURE
