"""Prints each accuracy figure beside its target, and exits with 1 if one falls short."""

import argparse
import json
import math
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from tools.validate.figure import Figure
from tools.validate.results import THIS_ECGD, Results
from tools.validate.suites import SUITES

FLOORS_HEADING = """\
# The lowest and highest value that each figure may take before `make test` fails. These guard what has been reached,
# and are not the targets. After an improvement: make validate VALIDATE="--floors tests/validation/floors.toml"
"""


def _write_floors(path: Path, figures: Mapping[str, Sequence[Figure]]) -> None:
    lines = [FLOORS_HEADING.rstrip()]
    for suite, measured in figures.items():
        lines.append(f"\n[{suite}]")
        for figure in measured:
            if math.isfinite(figure.value):
                low, high = (round(float(bound), 3) for bound in figure.guard())
                lines.append(f"{json.dumps(figure.name)} = [{low}, {high}]")
    path.write_text("\n".join(lines) + "\n")


def main() -> int:
    parser = argparse.ArgumentParser("python -m tools.validate", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)")
    parser.add_argument("--data", type=Path, default=os.environ.get("ECGD_DATA"), help="default: $ECGD_DATA")
    parser.add_argument("--ecgd", type=shlex.split, default=THIS_ECGD, metavar="COMMAND", help="what to score")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes at a time (default: one a core)")
    parser.add_argument("--worst", action="store_true", help="name the records with most errors")
    parser.add_argument("--floors", type=Path, metavar="FILE", help="write regression floors just under the figures")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}: use {', '.join(SUITES)}")
    if args.data is None or not args.data.is_dir():
        parser.error("set ECGD_DATA or --data to the folder of databases, which docs/validation.md tells how to make")
    if args.floors and args.suites:
        parser.error("--floors writes the whole table: name no suite")

    results = Results(args.data, args.ecgd, args.jobs)
    figures: dict[str, list[Figure]] = {suite: [] for suite in args.suites or SUITES}
    for suite, measured in figures.items():
        for figure in SUITES[suite].score(results):
            measured.append(figure)
            verdict = "" if figure.holds else "SHORT"
            print(f"{figure.name:52}{figure.value:9.2f}   {figure.target:18}{verdict}".rstrip(), flush=True)
            if args.worst and figure.worst:
                print(f"  worst: {figure.worst}")
    if results.absent:
        print(f"not in {args.data}, so not scored: {', '.join(results.absent)}", file=sys.stderr)
    if args.floors:
        _write_floors(args.floors, figures)
    holding = [figure.holds for measured in figures.values() for figure in measured]
    print(f"{holding.count(False)} of {len(holding)} short")
    return int(not holding or not all(holding))


if __name__ == "__main__":
    sys.exit(main())
