"""Runs the product over a database, once, and reads what it published."""

import csv
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

Payload = dict[str, Any]
Messages = dict[str, list[Payload]]
"""One record's payloads, by topic."""

THIS_ECGD = (sys.executable, "-m", "ecgd")


class _Call(NamedTuple):
    pattern: str = "*.hea"
    topics: str = "beat,alarm,rhythm"
    flags: tuple[str, ...] = ()


_CALLS = {
    "nstdb": _Call("*e??.hea"),
    "ludb": _Call(topics="measurements"),
    "chapman": _Call(topics="measurements"),
    "board": _Call("sim_*.csv", "vitals,measurements", ("--rate", "500", "--gain", "1430", "--zero", "2048")),
}


def record_files(data: Path, database: str) -> list[Path]:
    return sorted((data / database).glob(_CALLS.get(database, _Call()).pattern))


class Results:
    def __init__(self, data: Path, command: Sequence[str] = THIS_ECGD, jobs: int | None = None) -> None:
        self.data = data
        self._command, self._jobs = command, jobs or os.cpu_count() or 1
        self._analysed: dict[str, dict[str, Messages]] = {}

    @property
    def absent(self) -> list[str]:
        """The databases that were asked for and are not there."""
        return [database for database, records in self._analysed.items() if not records]

    def of(self, database: str) -> dict[str, Messages]:
        """By record; empty where the database is absent."""
        if database not in self._analysed:
            self._analysed[database] = self._analyse(database)
        return self._analysed[database]

    def reference(self, database: str) -> dict[str, dict[str, str]]:
        with (self.data / database / "reference.csv").open(newline="") as file:
            return {row["record"]: row for row in csv.DictReader(file)}

    def _analyse(self, database: str) -> dict[str, Messages]:
        files, (_, topics, flags) = record_files(self.data, database), _CALLS.get(database, _Call())
        with tempfile.TemporaryDirectory() as out:
            call = [*self._command, "analyze", "--jsonl", "--topics", topics, "--out", out, *flags]
            shares = filter(None, (files[i :: self._jobs] for i in range(self._jobs)))
            statuses = [job.wait() for job in [subprocess.Popen([*call, *share]) for share in shares]]
            if any(statuses):
                raise SystemExit(f"ecgd analyze failed on {database}")
            return {file.stem: _read(Path(out, f"{file.stem}.jsonl"), topics.split(",")) for file in files}


def _read(path: Path, topics: Sequence[str]) -> Messages:
    messages: Messages = {topic: [] for topic in topics}
    for message in map(json.loads, path.read_text().splitlines()):
        messages[message["topic"]].append(message["payload"])
    return messages


def alarm_spans(messages: Messages, names: Collection[str]) -> list[tuple[float, float]]:
    """From each `raised` to its `ended`."""
    spans, raised_s = [], dict[str, float]()
    for event in messages["alarm"]:
        if event["event"] == "raised" and event["name"] in names:
            raised_s.setdefault(event["name"], event["t"])
        elif event["event"] == "ended" and event["name"] in raised_s:
            spans.append((raised_s.pop(event["name"]), event["t"]))
    return spans + [(start_s, math.inf) for start_s in raised_s.values()]


def final_measurements(messages: Messages) -> Payload:
    return next((payload for payload in messages["measurements"] if payload.get("final")), {})
