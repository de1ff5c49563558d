"""Turns an exception in one part of the analysis into a finding, so that the other parts go on."""

import traceback
from pathlib import Path

from ecgd.analysis.findings import FAILURE, Findings

LONGEST_REASON = 120


def describe_error(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {Path(place.filename).name}:{place.lineno}, {error}"[:LONGEST_REASON]


def report_failure(found: Findings, part: str, error: Exception) -> None:
    found.failure = f"The analysis of {part} failed and was restarted ({describe_error(error)}): report this fault"
    found.news |= FAILURE
