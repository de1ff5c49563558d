"""Intervals, axes and the heart rate, against each database's reference values."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tools.validate.figure import Figure, percent
from tools.validate.results import Results, final_measurements

KEPT_SHARE = 0.92
"""Of the errors, those nearest the mean."""
CLOSE_AXIS_DEG = 15
SETTLED_S = 10
NOISY_SLACK_MS = 5


class _Limits(NamedTuple):
    mean_ms: float
    sd_ms: float
    measured_pct: float


_INTERVALS = {
    "p_ms": _Limits(10, 6.5, 92),
    "pr_ms": _Limits(8, 7, 92),
    "qrs_ms": _Limits(8, 5.5, 98),
    "qt_ms": _Limits(15, 7.5, 96),
}
_BOARD_AT_100_BPM = {
    "pr_ms": (156, 173), "qrs_ms": (80, 92), "qt_ms": (310, 320), "qtc_bazett_ms": (400, 414),
    "p_axis_deg": (37, 57), "qrs_axis_deg": (23, 43), "t_axis_deg": (36, 56),
    "rv5_mv": (0.952, 0.992), "sv1_mv": (-0.505, -0.465),
}  # fmt: skip


def _errors(results: Results, database: str, key: str) -> tuple[dict[str, float], int]:
    """Measured less true for each record that got a value, and the count of those that should have."""
    true = {record: float(row[key]) for record, row in results.reference(database).items() if row[key]}
    measured = {record: final_measurements(results.of(database)[record]).get(key) for record in true}
    return {record: value - true[record] for record, value in measured.items() if value is not None}, len(true)


def _interval(results: Results, database: str, key: str) -> Iterator[Figure]:
    (by_record, wanted), limits = _errors(results, database, key), _INTERVALS[key]
    yield Figure(f"{database} {key} measured in % of records", percent(len(by_record), wanted), limits.measured_pct)
    if by_record:
        errors = np.array(list(by_record.values()))
        kept = errors[np.argsort(abs(errors - errors.mean()))[: round(KEPT_SHARE * len(errors))]]
        sizes = {record: round(abs(error)) for record, error in by_record.items()}
        yield Figure(f"{database} {key} mean error", kept.mean(), -limits.mean_ms, limits.mean_ms)
        yield Figure(f"{database} {key} SD of error", kept.std(ddof=1), high=limits.sd_ms, errors=sizes)


def intervals(results: Results) -> Iterator[Figure]:
    for database, keys in (("ludb", tuple(_INTERVALS)), ("chapman", ("qrs_ms", "qt_ms"))):
        for key in keys if results.of(database) else ():
            yield from _interval(results, database, key)
    if not (chapman := results.of("chapman")):
        return
    for key, least in (("qrs_axis_deg", 93), ("t_axis_deg", 85)):
        by_record, wanted = _errors(results, "chapman", key)
        sizes = {record: abs((error + 180) % 360 - 180) for record, error in by_record.items()}
        close = percent(sum(size <= CLOSE_AXIS_DEG for size in sizes.values()), wanted)
        yield Figure(f"chapman {key} within {CLOSE_AXIS_DEG}, % of records", close, least, errors=sizes)
    in_af = [record for record, row in results.reference("chapman").items() if row["rhythm"] == "AFIB"]
    given = {record: final_measurements(chapman[record]).get("pr_ms") is not None for record in in_af}
    share = percent(sum(given.values()), len(given))
    yield Figure("chapman PR given in atrial fibrillation, %", share, high=5, errors=given)


def board(results: Results) -> Iterator[Figure]:
    if not (records := results.of("board")):
        return
    errors_bpm, flickers = {}, {}
    for record, row in results.reference("board").items():
        vitals = records[record]["vitals"]
        last_bpm = vitals[-1]["hr_bpm"] if vitals else None
        errors_bpm[record] = math.inf if last_bpm is None else round(abs(last_bpm - float(row["hr_bpm"])), 6)
        flickers[record] = len({payload["hr_bpm"] for payload in vitals if payload["t"] >= SETTLED_S}) > 1
    yield Figure("board 30-300 bpm, largest rate error bpm", max(errors_bpm.values()), high=1.0, errors=errors_bpm)
    yield Figure(
        f"board records whose rate flickers after {SETTLED_S} s", sum(flickers.values()), high=0, errors=flickers
    )
    for record, keys, slack in (
        ("sim_100bpm_clean", tuple(_BOARD_AT_100_BPM), 0),
        ("sim_100bpm_noisy", ("pr_ms", "qrs_ms", "qt_ms"), NOISY_SLACK_MS),
    ):
        for key in keys:
            value, (low, high) = final_measurements(records[record]).get(key), _BOARD_AT_100_BPM[key]
            yield Figure(f"{record} {key}", math.nan if value is None else value, low - slack, high + slack)
