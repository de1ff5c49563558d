"""Prints each figure beside its target, and exits with 1 if one falls short."""

import argparse
import importlib
import os
import platform
import re
import sys
from pathlib import Path

# Each part is `module.function`, a generator of figures. It is imported only if chosen, as some need the peers.
BENCH = {
    "analyzer": "analyzer.against_peers",
    "holter": "analyzer.engine_against_sleepecg",
    "engine": "engine.speed",
    "flat": "engine.flat_lines",
    "vectors": "vectors.instructions",
    "scalar": "vectors.gain_over_scalar",
    "daemon": "daemon.steady_cost",
    "start": "daemon.first_rate",
    "delay": "daemon.alarm_delay",
    "traffic": "ward.traffic",
    "ward": "ward.alarm_delay",
    "page": "station.page",
    "outages": "station.outages",
    "station": "station.server",
    "station-day": "station_day.day",
}
ON_REQUEST = {"growth": "soak.growth", "week": "soak.week", "day": "soak.day", "digest": "engine.digests"}


def machine():
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, "
        f"Python {platform.python_version()}"
    )


def main():
    parts = BENCH | ON_REQUEST
    parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"by default {', '.join(BENCH)}; also {', '.join(ON_REQUEST)}"
    )
    chosen = parser.parse_args().parts or BENCH
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {', '.join(sorted(unknown))}: use {', '.join(parts)}")
    print(machine())
    verdicts = []
    for part in chosen:
        module, function = parts[part].split(".")
        print(f"\n{part}", flush=True)
        for figure in getattr(importlib.import_module(f"tests.benchmarks.{module}"), function)():
            print(f"  {figure}", flush=True)
            if figure.target:
                verdicts.append(figure.holds)
    print(f"\n{verdicts.count(False)} of {len(verdicts)} targets missed")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
