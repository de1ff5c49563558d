"""A figure with its target, and the ways to measure time and memory."""

import math
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float | str
    unit: str = ""
    least: float | None = None
    most: float | None = None

    @property
    def target(self):
        if self.least is not None:
            return f">= {self.least:,}"
        return "" if self.most is None else f"<= {self.most:,}"

    @property
    def holds(self):
        return (self.least is None or self.value >= self.least) and (self.most is None or self.value <= self.most)

    def __str__(self):
        value = self.value
        if not isinstance(value, str):
            value = f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 100 else f"{value:.2f}"
        return f"{self.name:62}{value:>10} {self.unit:12}{self.target:10}{'' if self.holds else 'MISSED'}".rstrip()


def best_cpu_s(jobs, rounds):
    """Each job's least CPU time. They take turns, so that a busy spell of the machine falls on all alike."""
    best = [math.inf] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.process_time()
            job()
            best[index] = min(best[index], time.process_time() - start)
    return best


def memory_mb(pid="self", field="VmRSS"):
    """Resident now, or with VmHWM at its highest."""
    return int(re.search(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


def cpu_s(pid):
    """Of all its threads, in user code and in the kernel."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def in_new_process(function, *arguments):
    """Memory that an earlier job has freed would hide this one's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
