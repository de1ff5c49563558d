"""The installed daemon in real time: its cost, its start, and how long an alarm takes."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np

from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from tests.benchmarks.beds import Beds
from tests.benchmarks.measuring import Figure, cpu_s, memory_mb
from tests.benchmarks.signals import RATE_HZ, resting
from tests.support.broker import wait_until

SETTLE_S = 10
STEADY_S = 30
"""Every periodic topic has a period that divides it."""
VARIANTS = {"default": (), "all-leads": ('waveform.leads = ["all"]',), "no-waveform": ("waveform.enabled = false",)}
STARTS = 4
ALARMING_BEDS = 8
ALARMING_S = 24
LONGEST_DELAY_MS = 100


class Steady(NamedTuple):
    cpu_pct: float
    memory_mb: float
    heard: list


@cache
def steady_runs():
    """A bed for each of VARIANTS, each measured after a restart."""
    ecg = resting(60).samples_mv
    with Beds() as beds:
        for name, settings in VARIANTS.items():
            beds.start(name, ecg, *settings)
            beds.station.wait_for(f"{name}/vitals")
            beds.stop(name)
        pids = {name: beds.start(name, ecg, *settings) for name, settings in VARIANTS.items()}
        time.sleep(SETTLE_S)
        since, before_s = len(beds.station.heard), {name: cpu_s(pid) for name, pid in pids.items()}
        time.sleep(STEADY_S)
        return {
            name: Steady(
                100 * (cpu_s(pid) - before_s[name]) / STEADY_S, memory_mb(pid, "VmHWM"), beds.heard(name, since=since)
            )
            for name, pid in pids.items()
        }


def steady_cost():
    runs = steady_runs()
    yield Figure("CPU, default settings", runs["default"].cpu_pct, "% of a core", most=0.7)
    yield Figure("CPU, with the waveform of all 12 leads", runs["all-leads"].cpu_pct, "% of a core")
    yield Figure("resident memory at its highest", runs["default"].memory_mb, "MB", most=64)


def first_rate():
    """Each start meets the heart at another point of its cycle."""
    waits_s = []
    with Beds() as beds:
        for start in range(STARTS):
            ecg = resting(20, bpm=60).samples_mv[RATE_HZ + start * RATE_HZ // STARTS :]
            name, started_at = f"bed-{start}", time.monotonic()
            beds.start(name, ecg)
            first = wait_until(lambda name=name: [v for v in beds.heard(name, "vitals") if v.payload["hr_bpm"]])[0]
            if abs(first.payload["hr_bpm"] - 60) > 1:
                raise RuntimeError(f"the first heart rate was wrong: {first.payload}")
            waits_s.append(first.monotonic_s - started_at)
            beds.stop(name)
    yield Figure(f"from exec to the first heart rate at 60 bpm, worst of {STARTS}", max(waits_s), "s", most=5)


def alarm_delay():
    with Beds() as beds:
        start_alarming(beds)
        yield from delay_figures("idle", beds)
        with busy_cores():
            yield from delay_figures(f"all {os.cpu_count()} cores busy", beds)


@contextmanager
def busy_cores():
    with ExitStack() as stack:
        for _ in range(os.cpu_count()):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        yield


def start_alarming(beds):
    """One bed would take many minutes to give enough events for a percentile, so there are several."""
    turns = [Segment(2.5, bpm=75), Segment(1.3, off=INDEPENDENT_LEADS), Segment(2.5, off=("V3",), bpm=75)]
    ecg = simulate(Segment(6, bpm=75), Segment(4.6, "asystole"), *turns, *turns).samples_mv
    for bed in range(ALARMING_BEDS):
        beds.start(f"bed-{bed}", np.roll(ecg, bed * len(ecg) // ALARMING_BEDS, axis=0))
    for name in beds.daemons:
        beds.station.wait_for(f"{name}/vitals", lambda vitals: vitals["t"] > 1)


def delay_figures(condition, beds):
    """An event's `t` names the last sample that the engine had seen, and the board knows when it wrote that."""
    since = len(beds.station.heard)
    time.sleep(ALARMING_S)
    delays_ms = []
    for name, board in beds.boards.items():
        health = beds.heard(name, "health")[-1].payload
        if abs(health["t"] - health["frames_read"] / RATE_HZ) > 1 / RATE_HZ:
            raise RuntimeError(f"the daemon's time is not the board's, so no delay can be told: {health}")
        events = [each for each in beds.heard(name, since=since) if each.topic.endswith("/alarm")]
        delays_ms += [1000 * (event.monotonic_s - board.time_of(event.payload["t"])) for event in events]
    median_ms, high_ms = np.percentile(delays_ms, (50, 99), method="higher")
    yield Figure(f"byte to subscriber, {condition}: median of {len(delays_ms)}", median_ms, "ms")
    yield Figure(f"byte to subscriber, {condition}: 99th percentile", high_ms, "ms", most=LONGEST_DELAY_MS)
