"""What the benchmarks play."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ecgd.frontends.emulator import make_emulator
from ecgd.recordings.open import open_recording
from ecgd.simulator.patient import simulate
from ecgd.simulator.scenarios import RESTING, SCENARIOS

BOARD = make_emulator("e8").source
"""Eight leads at 500 Hz, from which the engine derives the other four."""
RATE_HZ = round(BOARD.rate_hz)
MITDB = Path(os.environ.get("ECGD_DATA", Path(__file__).parents[3] / "shared" / "data"), "mitdb")
MITDB_RATE_HZ = 360
LONGEST_EPISODE_S = 120


@cache
def resting(seconds, bpm=75):
    """With noise, wander and hum. The rate is steady, so whole cycles join up when they are repeated."""
    return simulate(replace(RESTING, seconds=seconds, bpm=bpm, variability=0.0))


@cache
def episodes():
    """Every scenario of the simulator, within the board's range."""
    low_mv, high_mv = np.array(BOARD.clip_mv).T
    return [
        simulate(
            *(replace(segment, seconds=min(segment.seconds, LONGEST_EPISODE_S)) for segment in scenario.segments),
            seed=seed,
        ).samples_mv.clip(low_mv, high_mv)
        for seed, scenario in enumerate(SCENARIOS.values())
    ]


def read(header):
    recording = open_recording(header)
    return recording.source, np.concatenate(list(recording.blocks()))


def half_hours():
    """The first lead of each mitdb record, or without the database one simulated half hour. Gives their name too."""
    if headers := sorted(MITDB.glob("*.hea")):
        return f"{len(headers)} mitdb records", [read(header)[1][:, 0].copy() for header in headers]
    ecg = simulate(replace(RESTING, seconds=1800), rate_hz=MITDB_RATE_HZ, leads=("II",))
    return f"a simulated patient, as there is no {MITDB}", [ecg.lead("II").copy()]


def two_lead_half_hours():
    """Every second mitdb record with its source, or without the database one simulated half hour."""
    if headers := sorted(MITDB.glob("*.hea"))[::2]:
        return f"{len(headers)} mitdb records", list(map(read, headers))
    ecg = simulate(replace(RESTING, seconds=1800), rate_hz=MITDB_RATE_HZ, leads=("II", "V1"))
    return "a simulated patient", [(ecg.source, ecg.samples_mv)]
