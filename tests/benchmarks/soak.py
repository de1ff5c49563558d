"""Long runs, which look for what grows or drifts."""

import gc
import os
import random
import sys
import time
import tty
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.frontends.emulator import make_emulator
from tests.benchmarks.beds import Beds
from tests.benchmarks.engine import BLOCK_ROWS
from tests.benchmarks.measuring import Figure, best_cpu_s, in_new_process, memory_mb
from tests.benchmarks.signals import BOARD, RATE_HZ, episodes, resting
from tests.support.broker import Subscriber, wait_until

HOUR_ROWS = 3600 * RATE_HZ
MARKER_S = 60
MARKER_SETTLED_S = (30, 55)
DRIFT_MS = 1
GROWTH_MB = 1
GAP_SHARE = 0.1
LONGEST_GAP_S = 30


def growth():
    yield from in_new_process(rest_ten_hours)


def rest_ten_hours():
    """One engine runs throughout and another for each hour. They take turns, so that both meet the same machine."""
    minute, lasting = resting(60).samples_mv, Engine(BOARD, Settings(), stream_id="soak")
    spent_s, highest_mb = np.zeros(2), []
    for _ in range(10):
        fresh = Engine(BOARD, Settings(), stream_id="soak")
        for _ in range(60):
            spent_s += best_cpu_s([partial(lasting.feed, minute), partial(fresh.feed, minute)], 1)
        highest_mb.append(memory_mb(field="VmHWM"))
        del fresh
        gc.collect()
    return [
        Figure("CPU for 10 hours of 12 leads over that for 1", 10 * spent_s[0] / spent_s[1], "x", most=11),
        Figure(
            "highest memory after 10 hours, less that after 1", highest_mb[-1] - highest_mb[0], "MB", most=GROWTH_MB
        ),
    ]


def mixed_hour(chance):
    """Scenarios in a random order and of random sizes, and last a marker: a minute whose R peaks are known."""
    rows = HOUR_ROWS - MARKER_S * RATE_HZ
    while rows:
        episode = chance.choice(episodes())[:rows]
        rows -= len(episode)
        yield episode * chance.choice((0.5, 0.8, 1, 1))
    yield resting(MARKER_S).samples_mv


def marker_error_ms(r_t, hour):
    """How far the beats of that hour's marker lie from the truth, on average."""
    start_s, true_t = 3600 * (hour + 1) - MARKER_S, resting(MARKER_S).r_t
    true_t = start_s + true_t[(true_t > MARKER_SETTLED_S[0]) & (true_t < MARKER_SETTLED_S[1])]
    errors_s = np.array(r_t)[:, None] - true_t
    return 1000 * errors_s[np.abs(errors_s).argmin(axis=0), np.arange(len(true_t))].mean()


def week():
    yield from in_new_process(live_a_week)


def live_a_week():
    engine, chance = Engine(BOARD, Settings(), stream_id="soak"), random.Random(0)
    errors_ms, days, events, faults = [], [], 0, 0
    for hour in range(7 * 24):
        r_t = []
        for block in mixed_hour(chance):
            gap = chance.randrange(LONGEST_GAP_S * RATE_HZ) if chance.random() < GAP_SHARE else 0
            gap = min(gap, len(block) // 4)
            messages = engine.skip(gap)
            for row in range(gap, len(block), BLOCK_ROWS):
                messages += engine.feed(block[row : row + BLOCK_ROWS])
            r_t = [message.body["r_t"] for message in messages if message.topic == "beat"]
            names = [message.body["name"] for message in messages if message.topic == "alarm"]
            events, faults = events + len(names), faults + names.count("analysis_fault")
        errors_ms.append(marker_error_ms(r_t, hour))
        if hour % 24 == 23:
            gc.collect()
            days.append((memory_mb(), sys.getallocatedblocks(), time.process_time()))
    resident_mb, blocks, spent_s = np.array(days).T
    return [
        Figure("7 days of mixed signal with gaps: alarm events", events),
        Figure("analysis faults", faults, most=0),
        Figure("resident memory after day 7, less that after day 1", resident_mb[-1] - resident_mb[0], "MB", most=1),
        Figure("Python's live allocations, the same", int(blocks[-1] - blocks[0]), most=1000),
        Figure("CPU for day 7", spent_s[-1] - spent_s[-2], "s"),
        Figure("CPU for day 2", spent_s[1] - spent_s[0], "s"),
        Figure("error of the engine's time at the end", 1000 * abs(engine.t - 7 * 86400), "ms", most=0),
        Figure("spread of the R peaks' error over the 168 markers", np.ptp(errors_ms), "ms", most=DRIFT_MS),
    ]


def day():
    """The board sends as fast as the daemon reads, which rightly raises `rate_mismatch`."""
    emulator, chance, hours = make_emulator("e8"), random.Random(0), []
    # Made beforehand, as a wait for them would be a loss of signal.
    episodes(), resting(MARKER_S)
    with (
        Beds("ecgd/bed/alarm") as beds,
        Subscriber(beds.broker.settings, "ecgd/bed/beat") as station,
        blocking_port(beds.port("bed")) as port,
    ):
        pid = beds.start("bed", None)
        while not emulator.streaming:
            os.write(port, emulator.receive(os.read(port, 64)))
        started_at = time.monotonic()
        for _ in range(24):
            for block in mixed_hour(chance):
                for row in range(0, len(block), BLOCK_ROWS):
                    os.write(port, emulator.encode(block[row : row + BLOCK_ROWS]))
            disk_mb = sum(file.stat().st_size for file in beds.storage("bed").iterdir()) / 1e6
            hours.append((memory_mb(pid), len(list(Path(f"/proc/{pid}/fd").iterdir())), disk_mb))
        speed = 86400 / (time.monotonic() - started_at)
        wait_until(lambda: station.heard[-1].payload["r_t"] > 86400 - MARKER_S + MARKER_SETTLED_S[1], "the last beats")
        beds.stop("bed")
        beds.station.wait_for("alarm", name="rate_mismatch", event="ended")
        seqs = {each["seq"] for each in beds.station.payloads("alarm")}
    r_t = [each.payload["r_t"] for each in station.heard]
    errors_ms = [marker_error_ms(r_t, hour) for hour in range(24)]
    first, second = np.reshape(hours, (2, 12, 3)).max(axis=1)
    more_mb, more_descriptors, more_disk_mb = second - first
    yield Figure("a day of mixed signal through the daemon, at", speed, "x real time")
    yield Figure(f"alarm events missing, of {len(seqs):,}", max(seqs) - min(seqs) + 1 - len(seqs), most=0)
    yield Figure("resident memory at its highest", max(first[0], second[0]), "MB")
    yield Figure("the second half's highest, less the first's", more_mb, "MB", most=GROWTH_MB)
    yield Figure("descriptors", int(second[1]))
    yield Figure("the second half's highest, less the first's", int(more_descriptors), most=0)
    yield Figure("disk", second[2], "MB")
    yield Figure("the second half's highest, less the first's", more_disk_mb, "MB", most=GROWTH_MB)
    yield Figure("spread of the R peaks' error over the 24 markers", np.ptp(errors_ms), "ms", most=DRIFT_MS)


@contextmanager
def blocking_port(link):
    """Unlike the simulator's port, it waits for a slow reader, and so loses nothing."""
    device_end, host_end = os.openpty()
    tty.setraw(host_end)
    link.symlink_to(os.ttyname(host_end))
    try:
        yield device_end
    finally:
        os.close(device_end)
        os.close(host_end)
