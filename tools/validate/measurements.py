"""Intervals, axes and the heart rate, against each database's reference values."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tools.validate.figure import Figure, percent, share
from tools.validate.results import Results, final_measurements

KEPT_SHARE = 0.92
"""Of the errors, those nearest the mean."""
CLOSE_AXIS_DEG = 15
SETTLED_S = 10
NOISY_SLACK_MS = 5
AFTER_MARKS_S = (8, 4)
"""A median beat lags the signal, so the readings count from and until so long after the first and last mark."""
GROSS_MS, JUMP_MS = 50, 40
_TITLES = {
    "p_ms": "P", "pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qrs_axis_deg": "QRS axis", "t_axis_deg": "T axis",
}  # fmt: skip
_DROPPED = f"worst {100 - 100 * KEPT_SHARE:.0f} % dropped"


class _Limits(NamedTuple):
    mean_ms: float
    sd_ms: float
    measured_pct: float


_INTERVALS = {
    "p_ms": _Limits(5, 5.5, 96),
    "pr_ms": _Limits(5, 5, 96),
    "qrs_ms": _Limits(5, 5, 98),
    "qt_ms": _Limits(10, 7, 96),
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


def _kept(errors_ms: Mapping[str, float]) -> NDArray[np.float64]:
    errors = np.array(list(errors_ms.values()))
    return errors[np.argsort(abs(errors - errors.mean()))[: round(KEPT_SHARE * len(errors))]]


def _accuracy(title: str, errors_ms: Mapping[str, float], wanted: int, limits: _Limits) -> Iterator[Figure]:
    yield Figure(f"{title} measured, %", percent(len(errors_ms), wanted), limits.measured_pct, of=f"{wanted} records")
    if len(errors_ms) > 1:
        kept, sizes = _kept(errors_ms), {record: round(abs(error)) for record, error in errors_ms.items()}
        of = f"{len(errors_ms)} records, {_DROPPED}"
        if limits.mean_ms < math.inf:
            yield Figure(f"{title} mean error, ms", kept.mean(), -limits.mean_ms, limits.mean_ms, of=of)
        yield Figure(f"{title} SD of error, ms", kept.std(ddof=1), high=limits.sd_ms, errors=sizes, of=of)


def intervals(results: Results) -> Iterator[Figure]:
    for database, keys in (("ludb", tuple(_INTERVALS)), ("chapman", ("qrs_ms", "qt_ms"))):
        for key in keys if results.of(database) else ():
            yield from _accuracy(f"{database} {_TITLES[key]}", *_errors(results, database, key), _INTERVALS[key])
    if not (chapman := results.of("chapman")):
        return
    for key, least in (("qrs_axis_deg", 93), ("t_axis_deg", 85)):
        by_record, wanted = _errors(results, "chapman", key)
        sizes = {record: abs((error + 180) % 360 - 180) for record, error in by_record.items()}
        close = percent(sum(size <= CLOSE_AXIS_DEG for size in sizes.values()), wanted)
        title = f"chapman {_TITLES[key]} within {CLOSE_AXIS_DEG} degrees, %"
        yield Figure(title, close, least, errors=sizes, of=f"{wanted} records")
    in_af = [record for record, row in results.reference("chapman").items() if row["rhythm"] == "AFIB"]
    given = {record: final_measurements(chapman[record]).get("pr_ms") is not None for record in in_af}
    yield share("chapman PR given in atrial fibrillation, %", given, high=5)


def _marked_errors(results: Results, key: str) -> tuple[dict[str, float], int]:
    """As `_errors`, for the median of the readings while the cardiologist's marks last."""
    rows, errors_ms = {record: row for record, row in results.reference("qtdb").items() if row[key]}, {}
    for record, row in rows.items():
        from_s, to_s = float(row["from_s"]) + AFTER_MARKS_S[0], float(row["to_s"]) + AFTER_MARKS_S[1]
        readings = [
            payload[key] for payload in results.of("qtdb")[record]["measurements"] if from_s <= payload["t"] <= to_s
        ]
        if known := [reading for reading in readings if reading is not None]:
            errors_ms[record] = float(np.median(known)) - float(row[key])
    return errors_ms, len(rows)


def holter(results: Results) -> Iterator[Figure]:
    for key, sd_ms in (("pr_ms", 8), ("qrs_ms", 8), ("qt_ms", 16)) if results.of("qtdb") else ():
        title, (errors_ms, wanted) = f"qtdb {_TITLES[key]}", _marked_errors(results, key)
        yield from _accuracy(title, errors_ms, wanted, _Limits(math.inf, sd_ms, 88))
        gross = {record: abs(error) > GROSS_MS for record, error in errors_ms.items()}
        yield share(f"{title} over {GROSS_MS} ms wrong, %", gross, high=3)
    for database in ("qtdb", "mitdb"):
        jumps, steps = {}, 0
        for record, messages in results.of(database).items():
            steps_ms = np.diff([p["qt_ms"] for p in messages["measurements"] if p["qt_ms"] is not None])
            jumps[record], steps = int((abs(steps_ms) > JUMP_MS).sum()), steps + len(steps_ms)
        if jumps:
            title = f"{database} QT over {JUMP_MS} ms from the reading before, %"
            yield Figure(title, percent(sum(jumps.values()), steps), high=0.2, errors=jumps, of=f"{steps} readings")


def board(results: Results) -> Iterator[Figure]:
    if not (records := results.of("board")):
        return
    errors_bpm, flickers = {}, {}
    for record, row in results.reference("board").items():
        vitals = records[record]["vitals"]
        last_bpm = vitals[-1]["hr_bpm"] if vitals else None
        errors_bpm[record] = math.inf if last_bpm is None else round(abs(last_bpm - float(row["hr_bpm"])), 6)
        flickers[record] = len({payload["hr_bpm"] for payload in vitals if payload["t"] >= SETTLED_S}) > 1
    of = f"{len(records)} records"
    yield Figure("Largest rate error, bpm", max(errors_bpm.values()), high=1, errors=errors_bpm, of=of)
    yield Figure(f"Rates that change after {SETTLED_S} s", sum(flickers.values()), high=0, errors=flickers, of=of)
    for record, keys, slack in (
        ("sim_100bpm_clean", tuple(_BOARD_AT_100_BPM), 0),
        ("sim_100bpm_noisy", ("pr_ms", "qrs_ms", "qt_ms"), NOISY_SLACK_MS),
    ):
        for key in keys if record in records else ():
            value, (low, high) = final_measurements(records[record]).get(key), _BOARD_AT_100_BPM[key]
            yield Figure(f"{record} {key}", math.nan if value is None else value, low - slack, high + slack)
