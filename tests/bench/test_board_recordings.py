"""The E8 board's recordings of a patient simulator, from 30 to 300 bpm, some with heavy hum."""

import numpy as np

from ecgd.source import Source
from tests.support.bench import GRAVE, monitor


def test_no_regular_rhythm_is_taken_for_an_arrest_or_for_noise(database):
    source = Source(500, ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6"))
    wrong = {}
    for path in sorted(database("board").glob("sim_*.csv")):
        samples_mv = (np.loadtxt(path, delimiter=",", skiprows=1) - 2048) / 1430
        wrong[path.stem] = monitor(samples_mv, source).alarms & {*GRAVE, "noise"}
    assert len(wrong) >= 30
    assert {name: alarms for name, alarms in wrong.items() if alarms} == {}
