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
from typing import Any, Literal

from tools.split import NOISE_RECORDS, Part, record_names

Payload = dict[str, Any]
Messages = dict[str, list[Payload]]
"""One record's payloads, by topic."""
Selection = Part | Literal["other"]
"""`other` is whatever a folder holds beyond the records of the split."""

THIS_ECGD = (sys.executable, "-m", "ecgd")
CLASSIC = ("--set", "beats.detector=classic")

_TOPICS = {
    **dict.fromkeys(("mitdb", "qtdb", "svdb"), "beat,alarm,rhythm,measurements"),
    **dict.fromkeys(("ludb", "chapman"), "measurements"),
    **dict.fromkeys(("ec13", "quality2011"), "vitals"),
    "board": "vitals,measurements",
}
_USUAL_TOPICS = "beat,alarm,rhythm"
_BOARD_FLAGS = ("--rate", "500", "--gain", "1430", "--zero", "2048")


def record_files(data: Path, database: str, selection: Selection = "test") -> list[Path]:
    """Empty where the database is absent. Raises FileNotFoundError where it lacks a record of the selection."""
    folder, suffix = data / database, ".csv" if database == "board" else ".hea"
    if not folder.is_dir():
        return []
    if selection == "other":
        known = {*record_names(database, "train", "test"), *NOISE_RECORDS, "reference"}
        return sorted(path for path in folder.glob(f"*{suffix}") if path.stem not in known)
    files = [folder / f"{name}{suffix}" for name in record_names(database, selection)]
    if missing := [file.stem for file in files if not file.is_file()]:
        raise FileNotFoundError(f"{folder} lacks {len(missing)} {selection} records, such as {missing[0]}")
    return files


class Results:
    def __init__(
        self, data: Path, command: Sequence[str] = THIS_ECGD, jobs: int | None = None, selection: Selection = "test"
    ) -> None:
        self.data = data
        self.absent: set[str] = set()
        """The databases that were asked for and have no record to score."""
        self._command, self._jobs, self._selection = command, jobs or os.cpu_count() or 1, selection
        self._analysed: dict[tuple[str, ...], dict[str, Messages]] = {}

    def of(self, database: str, *flags: str) -> dict[str, Messages]:
        """By record; empty where the database is absent. The flags go to `ecgd analyze`."""
        key = (database, *flags)
        if key not in self._analysed:
            self._analysed[key] = self._analyse(database, flags)
            if not self._analysed[key]:
                self.absent.add(database)
        return self._analysed[key]

    def reference(self, database: str) -> dict[str, dict[str, str]]:
        """The rows of the records that are scored."""
        if not (records := self.of(database)):
            return {}
        with (self.data / database / "reference.csv").open(newline="") as file:
            return {row["record"]: row for row in csv.DictReader(file) if row["record"] in records}

    def _analyse(self, database: str, flags: Sequence[str]) -> dict[str, Messages]:
        files = record_files(self.data, database, self._selection)
        topics = _USUAL_TOPICS if flags else _TOPICS.get(database, _USUAL_TOPICS)
        with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as notes:
            call = [*self._command, "analyze", "--jsonl", "--topics", topics, "--out", out, *flags]
            call += _BOARD_FLAGS if database == "board" else ()
            shares = filter(None, (files[i :: self._jobs] for i in range(self._jobs)))
            jobs = [subprocess.Popen([*call, *share], stdout=subprocess.DEVNULL, stderr=notes) for share in shares]
            if any([job.wait() for job in jobs]):  # noqa: C419, as every job must be waited for
                notes.seek(0)
                raise SystemExit(f"{notes.read()}ecgd analyze failed on {database}")
            return {file.stem: _read(Path(out, f"{file.stem}.jsonl"), topics.split(",")) for file in files}


def _read(path: Path, topics: Sequence[str]) -> Messages:
    messages: Messages = {topic: [] for topic in topics}
    for message in map(json.loads, path.read_text().splitlines()):
        messages[message["topic"]].append(message["payload"])
    return messages


def raised(messages: Messages) -> list[Payload]:
    return [event for event in messages["alarm"] if event["event"] == "raised"]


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
