"""The suites, and the records on which the published figures were measured."""

import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from tools.validate import beats, measurements, rhythms
from tools.validate.figure import Figure
from tools.validate.results import Results


class Suite(NamedTuple):
    score: Callable[[Results], Iterator[Figure]]
    databases: tuple[str, ...]


SUITES = {
    "beats": Suite(beats.beats, ("mitdb", "svdb", "nstdb")),
    "ectopy": Suite(beats.ectopy, ("mitdb", "svdb")),
    "intervals": Suite(measurements.intervals, ("ludb", "chapman")),
    "board": Suite(measurements.board, ("board",)),
    "vf": Suite(rhythms.vf, ("cudb", "vfdb")),
    "quiet": Suite(rhythms.quiet, ("mitdb", "svdb", "nstdb")),
    "icu": Suite(rhythms.icu, ("alarms2015",)),
    "af": Suite(rhythms.af, ("af2017", "mitdb")),
}


def published_records(database: str) -> list[str]:
    return str(tomllib.loads(Path(__file__).with_name("records.toml").read_text())[database]).split()
