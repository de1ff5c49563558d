"""ECGAnalyzer and the whole engine beside other detectors."""

import tracemalloc
from functools import partial
from importlib.metadata import version

import numpy as np
from ecgdetectors import Detectors
from sleepecg import detect_heartbeats

from ecgd import ECGAnalyzer
from tests.benchmarks.engine import run
from tests.benchmarks.measuring import Figure, best_cpu_s
from tests.benchmarks.signals import MITDB_RATE_HZ, half_hours, two_lead_half_hours

SLOW_PEER_EVERY = 8
"""py-ecg-detectors takes a second for a record, so it gets only some."""


def against_peers():
    name, records = half_hours()
    ours = ECGAnalyzer(MITDB_RATE_HZ).analyze_signal
    sleepecg = partial(detect_heartbeats, fs=MITDB_RATE_HZ)
    ours_s, sleepecg_s = np.array([best_cpu_s([partial(ours, x), partial(sleepecg, x)], 3) for x in records]).T
    signal_s = np.array([len(x) for x in records]) / MITDB_RATE_HZ
    some = slice(None, None, SLOW_PEER_EVERY)
    slow_s = sum(best_cpu_s([partial(Detectors(MITDB_RATE_HZ).pan_tompkins_detector, x) for x in records[some]], 1))

    yield Figure(f"ecgd on {name}", signal_s.sum() / ours_s.sum(), "x real time")
    yield Figure(f"SleepECG {version('sleepecg')}", signal_s.sum() / sleepecg_s.sum(), "x real time")
    yield Figure(f"py-ecg-detectors {version('py-ecg-detectors')}", signal_s[some].sum() / slow_s, "x real time")
    yield Figure("ecgd over SleepECG", sleepecg_s.sum() / ours_s.sum(), "x", least=1.5)
    yield Figure("ecgd over SleepECG, on ecgd's worst record", (sleepecg_s / ours_s).min(), "x")
    yield Figure("ecgd over py-ecg-detectors", slow_s / ours_s[some].sum(), "x", least=10)

    strips = [x[: 10 * MITDB_RATE_HZ] for x in records]
    strips_s = best_cpu_s([partial(ours, strip) for strip in strips], 10)
    yield Figure("10 s, on the slowest record", 1000 * max(strips_s), "ms", most=1)
    tracemalloc.start()
    ours(strips[0])
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    yield Figure("10 s, memory at its highest", peak_bytes / 1e6, "MB", most=10)


def engine_against_sleepecg():
    """Every topic, measurement and alarm on two leads, against the detection of beats in the first."""
    name, records = two_lead_half_hours()
    spent_s = [
        best_cpu_s([partial(run, [x], source), partial(detect_heartbeats, x[:, 0].copy(), source.rate_hz)], 2)
        for source, x in records
    ]
    ours_s, sleepecg_s = np.sum(spent_s, axis=0)
    days = sum(len(x) / source.rate_hz for source, x in records) / 86400
    yield Figure(f"a day of two leads, from {name}", ours_s / days, "s")
    yield Figure("the engine's time over SleepECG's", ours_s / sleepecg_s, "x", most=20)
