"""The suites, in the order of docs/accuracy.md."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from tools.validate import alarms, beats, measurements, rhythms
from tools.validate.figure import Figure
from tools.validate.results import Results


class Suite(NamedTuple):
    score: Callable[[Results], Iterator[Figure]]
    databases: tuple[str, ...]


SUITES = {
    "beats": Suite(beats.beats, ("mitdb", "svdb", "nstdb")),
    "hard": Suite(beats.hard, ("cpsc2019", "ec13")),
    "ectopy": Suite(beats.ectopy, ("mitdb", "svdb")),
    "vf": Suite(alarms.vf, ("cudb", "vfdb")),
    "quiet": Suite(alarms.quiet, ("mitdb", "svdb", "nstdb")),
    "icu": Suite(alarms.icu, ("alarms2015",)),
    "burden": Suite(alarms.burden, ("mitdb", "svdb", "qtdb")),
    "af": Suite(rhythms.af, ("af2017", "mitdb")),
    "names": Suite(rhythms.names, ("resting",)),
    "quality": Suite(rhythms.quality, ("quality2011",)),
    "intervals": Suite(measurements.intervals, ("ludb", "chapman")),
    "holter": Suite(measurements.holter, ("qtdb", "mitdb")),
    "board": Suite(measurements.board, ("board",)),
}
