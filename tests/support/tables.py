"""A short ECG, and text tables of it."""

from datetime import UTC, datetime, timedelta

import numpy as np

from ecgd.simulator.patient import Segment, simulate

RATE = 250
MV = simulate(Segment(6), rate_hz=RATE, leads=("II", "V1")).samples_mv.round(3)
T = np.arange(len(MV)) / RATE
START = datetime(2024, 1, 31, 23, 59, 57, tzinfo=UTC)


def table(header, row, values=MV, times=T):
    return header + "".join(row(t, *sample) + "\n" for t, sample in zip(times, values, strict=True))


def at(t):
    return START + timedelta(seconds=t)
