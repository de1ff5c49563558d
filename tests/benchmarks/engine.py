"""The whole engine with default settings: every topic, measurement and alarm."""

import hashlib
from functools import partial

import numpy as np

from ecgd import ECGAnalyzer
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.messages.envelope import to_json
from tests.benchmarks.measuring import Figure, best_cpu_s
from tests.benchmarks.signals import BOARD, MITDB, MITDB_RATE_HZ, RATE_HZ, episodes, half_hours, read, resting

BLOCK_ROWS = 10 * RATE_HZ
DIGEST_RECORD_EVERY = 8


def messages(blocks, source=BOARD):
    engine = Engine(source, Settings(), stream_id="bench")
    for block in blocks:
        for row in range(0, len(block), BLOCK_ROWS):
            yield engine.feed(block[row : row + BLOCK_ROWS])


def run(blocks, source=BOARD):
    for _ in messages(blocks, source):
        pass


def speed():
    for name, blocks, rounds, least in (
        ("12 leads at 500 Hz, 75 bpm", [resting(600).samples_mv], 5, 1500),
        ("the same at 180 bpm", [resting(300, bpm=180).samples_mv], 3, None),
        ("every scenario of the simulator in turn", episodes(), 2, None),
    ):
        (spent_s,) = best_cpu_s([partial(run, blocks)], rounds)
        yield Figure(name, sum(map(len, blocks)) / RATE_HZ / spent_s, "x real time", least=least)


def flat_lines():
    """The line follows an ECG and lasts long, so that every state has the time to decay into the subnormals."""
    ecg = resting(60).samples_mv
    analyze = ECGAnalyzer(RATE_HZ).analyze_signal
    signals = [np.tile(ecg, (20, 1)) for _ in range(3)]
    signals[1][len(ecg) :], signals[2][len(ecg) :] = 0, 0.3
    for name, jobs in (
        ("the engine", [partial(run, [signal]) for signal in signals]),
        ("ECGAnalyzer", [partial(analyze, signal[:, 1].copy()) for signal in signals]),
    ):
        ecg_s, *flat_s = best_cpu_s(jobs, 2)
        yield Figure(f"a flat line's time over an ECG's, in {name}", max(flat_s) / ecg_s, "x", most=1)


def digests():
    """Equal before and after a change, they show that it has altered no result."""
    yield Figure("the engine on every scenario", digest(messages(episodes())))
    records = map(read, sorted(MITDB.glob("*.hea"))[::DIGEST_RECORD_EVERY])
    yield Figure("the engine on mitdb", digest(each for source, x in records for each in messages([x], source)))
    name, leads = half_hours()
    yield Figure(f"ECGAnalyzer on {name}", digest(map(ECGAnalyzer(MITDB_RATE_HZ).analyze_signal, leads)))


def digest(results):
    total = hashlib.blake2b(digest_size=5)
    for result in results:
        total.update(to_json(result).encode())
    return total.hexdigest()
