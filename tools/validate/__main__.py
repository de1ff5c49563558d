"""Prints each accuracy figure beside its target, and exits with 1 if one falls short.

A run of all suites on the test part also writes the tables of docs/accuracy.md and the README.
"""

import argparse
import os
import shlex
import sys
from pathlib import Path

from tools.train.provenance import stale_models
from tools.validate import publish
from tools.validate.figure import Figure
from tools.validate.results import THIS_ECGD, Results
from tools.validate.suites import SUITES


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m tools.validate", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)")
    parser.add_argument("--data", type=Path, default=os.environ.get("ECGD_DATA"), help="default: $ECGD_DATA")
    parser.add_argument(
        "--records", choices=("test", "train", "other"), default="test", help="a part of the split, or those in neither"
    )
    parser.add_argument("--ecgd", type=shlex.split, default=THIS_ECGD, metavar="COMMAND", help="what to score")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes at a time (default: one a core)")
    parser.add_argument("--worst", action="store_true", help="name the records with most errors")
    parser.add_argument(
        "--floors", type=Path, nargs="?", const=publish.FLOORS, metavar="FILE", help="write the regression floors too"
    )
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"there is no suite {', '.join(unknown)}: use {', '.join(SUITES)}")
    if args.data is None or not args.data.is_dir():
        parser.error("set ECGD_DATA or --data to the folder of databases, which docs/validation.md tells how to make")
    args.publishes = not args.suites and args.records == "test" and args.ecgd == THIS_ECGD
    if args.floors and not args.publishes:
        parser.error("--floors writes the whole table: give no suite, --records or --ecgd")
    return args


def main() -> int:
    args = _arguments()
    results = Results(args.data, args.ecgd, args.jobs, args.records)
    figures: dict[str, list[Figure]] = {suite: [] for suite in args.suites or SUITES}
    for suite, measured in figures.items():
        print(f"[{suite}]")
        for figure in SUITES[suite].score(results):
            measured.append(figure)
            verdict = "" if figure.holds else "SHORT"
            print(f"{figure.name:56}{figure.shown:>7}   {figure.target:18}{verdict:7}{figure.of}".rstrip(), flush=True)
            if args.worst and figure.worst:
                print(f"  worst: {figure.worst}")
    if results.absent:
        absent = ", ".join(sorted(results.absent))
        print(f"no {args.records} records in {args.data}, so no file is written: {absent}", file=sys.stderr)
    elif args.publishes:
        if args.floors:
            publish.write_floors(args.floors, figures)
        publish.write_pages(figures)
        if stale := stale_models(args.data):
            print(
                f"not trained on this split with these models, so run make train: {', '.join(stale)}", file=sys.stderr
            )
        print(f"\n{publish.headline_table(figures)}")
    holding = [figure.holds for measured in figures.values() for figure in measured]
    print(f"{holding.count(False)} of {len(holding)} short")
    return int(not holding or not all(holding))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except FileNotFoundError as error:
        sys.exit(f"{error}: see docs/validation.md")
