"""Median beats with known bounds. Their beats come from the databases' marks or a plain peak search, not a model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from ecgd._core.delineate import Waves
from ecgd._core.median import MAX_BEATS, R_ROW
from ecgd.analysis.beat import Beat
from ecgd.analysis.design import MEASUREMENT_BAND_HZ, QRS_PEAK_HZ, delay_s, design
from ecgd.analysis.measure.averager import Average, Averager
from ecgd.analysis.measure.delineator import BOUNDS, Outline
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.analysis.measure.tracking import Placer, Tracker, View
from ecgd.analysis.stream import DEFAULT_FILTERS, detect, open_stream
from ecgd.source import STANDARD_LEADS, Samples, Source
from tools.train.training import Training

P_ONSET, P_END, QRS_ONSET, J_POINT, T_END = range(len(BOUNDS))
LATER_T_END_MS = {"ludb": 2.5, "chapman": -9.5}
"""The Chapman cart's QT is some 12 ms longer than that of LUDB's cardiologists. The product aims between them."""
BEAT_SPAN_S = {"p": (-0.5, 0.0), "N": (-0.1, 0.1), "t": (0.1, 0.9)}
SAME_BEAT_S = 0.15
HOLTER_MEDIANS = 4
LEAD_IN_S = 30.0  # for the filters to settle
ASTRAY_MS = 30.0  # a bound this far from the rules' is that of another wave

Rows = NDArray[np.float64]


@dataclass(frozen=True)
class Case:
    origin: str
    average: Average
    rows: Rows
    """For each of BOUNDS; NaN where it is not known."""
    has_p: bool


class Rules:
    """A placer that leaves the bounds where the rules put them."""

    def qrs(self, waves: Waves, view: View) -> tuple[float, float]:
        return view.start, view.stop

    def p_wave(self, waves: Waves, view: View, qrs_onset: float) -> tuple[float, float]:
        return view.start, view.stop

    def t_end(self, waves: Waves, view: View, qrs_onset: float) -> float | None:
        return view.stop


def placed_rows(average: Average, placer: Placer) -> Rows:
    rows = Outline(average, Waves(), placer, seek_p=True).rows
    return np.array([rows.get(bound, np.nan) for bound in BOUNDS])


def _average(samples_mv: Samples, source: Source, times_s: Sequence[float]) -> Average | None:
    stream = open_stream(source, display=False, classic=True)
    for _ in detect(stream, samples_mv):
        pass
    averager, all_leads = Averager(stream), (1 << len(stream.leads)) - 1
    for time_s, rr_s in zip(times_s, np.diff(times_s, prepend=times_s[0]), strict=True):
        averager.add(Beat(time_s, 1000 * rr_s or None, all_leads, 1.0, "N"))
    average = averager.average(final=True, high_pass_hz=MEASUREMENT_BAND_HZ[:1])
    return None if isinstance(average, str) or average.unusable_leads else average


def _settled(origin: str, average: Average, rows: Rows, has_p: bool) -> Case:
    """It lets go of the stream's rings."""
    rows[T_END] += LATER_T_END_MS.get(origin, 0.0) / STEP_MS
    return Case(origin, average._replace(consistency=lambda start, stop: [float(has_p)] * 12), rows, has_p)


def marked_case(origin: str, samples_mv: Samples, source: Source, marks_s: Rows, used: slice) -> Iterator[Case]:
    """`marks_s` has a row a beat and a column for each of BOUNDS. The median is of the `used` beats."""
    middles_s = marks_s[:, [QRS_ONSET, J_POINT]].mean(axis=1)
    if not (average := _average(samples_mv, source, middles_s[used].tolist())):
        return
    lag_s = delay_s(design(source.rate_hz, DEFAULT_FILTERS).measurement, QRS_PEAK_HZ, source.rate_hz)
    apart_s = np.subtract.outer(average.times_s, middles_s)
    medians, beats = np.nonzero(np.abs(apart_s) < SAME_BEAT_S)
    onset_s = np.median(marks_s[beats, QRS_ONSET] + lag_s - np.take(average.times_s, medians))
    # Each mark is a little off, so the intervals are the medians over all marked beats.
    from_onset_s = marks_s - marks_s[:, [QRS_ONSET]]
    known = [column[np.isfinite(column)] for column in from_onset_s.T]
    bounds_s = np.array([np.median(column) if 2 * len(column) >= len(marks_s) else np.nan for column in known])
    rows = R_ROW + 1000 * (onset_s + bounds_s) / STEP_MS
    yield _settled(origin, average, rows, has_p=bool(np.isfinite(rows[P_ONSET])))


def _marks_s(record: Path, extensions: Sequence[str], rate_hz: float) -> Rows:
    """By beat and bound, the median over those annotation files."""
    waves: dict[str, list[Rows]] = {symbol: [] for symbol in BEAT_SPAN_S}
    for extension in extensions:
        marks = wfdb.rdann(str(record), extension)
        for i, symbol in enumerate(marks.symbol[1:-1], 1):
            # Any label of a beat stands for its QRS. The QT Database seldom marks the onset of T.
            if symbol not in "()u" and marks.symbol[i + 1] == ")" and (marks.symbol[i - 1] == "(" or symbol == "t"):
                waves[symbol if symbol in waves else "N"].append(marks.sample[i - 1 : i + 2] / rate_hz)
    peaks_s = np.sort([peak for _, peak, _ in waves["N"]])
    groups = np.split(peaks_s, np.flatnonzero(np.diff(peaks_s) > SAME_BEAT_S) + 1)
    middles_s = [np.median(group) for group in groups]
    beats = []
    for last_s, middle_s, next_s in zip([-np.inf, *middles_s], middles_s, [*middles_s[1:], np.inf], strict=False):
        bounds = []
        for symbol, (early_s, late_s) in BEAT_SPAN_S.items():
            span_s = max(last_s, middle_s + early_s), min(next_s, middle_s + late_s)
            near = [wave for wave in waves[symbol] if span_s[0] < wave[1] < span_s[1]]
            bounds += list(np.median(near, axis=0)[::2]) if len(near) >= len(extensions) / 2 else [np.nan] * 2
        beats.append(bounds[:4] + bounds[5:])
    marks_s = np.array(beats)
    return marks_s[np.isfinite(marks_s[:, QRS_ONSET])]


def ludb_cases(training: Training) -> Iterator[Case]:
    for path in training.records("ludb"):
        record = wfdb.rdrecord(str(path))
        marks_s = _marks_s(path, [lead.lower() for lead in STANDARD_LEADS], record.fs)
        # The marks stop before the signal does, and a median wants a recent beat.
        samples_mv = record.p_signal[: round((marks_s[-1, J_POINT] + 2) * record.fs)]
        yield from marked_case("ludb", samples_mv, Source(record.fs, STANDARD_LEADS), marks_s, slice(None))


def qtdb_cases(training: Training) -> Iterator[Case]:
    for path in training.records("qtdb"):
        rate_hz = wfdb.rdheader(str(path)).fs
        marks_s = _marks_s(path, ["q1c"], rate_hz)
        # The first run of marked beats is unbroken; later ones are picked from among others.
        marks_s = marks_s[marks_s[:, QRS_ONSET] < marks_s[0, QRS_ONSET] + 60]
        start = round((marks_s[0, QRS_ONSET] - LEAD_IN_S) * rate_hz)
        marks_s -= start / rate_hz
        samples_mv = wfdb.rdsamp(str(path), sampfrom=start, sampto=start + round((LEAD_IN_S + 63) * rate_hz))[0]
        for stop in np.linspace(min(MAX_BEATS, len(marks_s)), len(marks_s), HOLTER_MEDIANS).astype(int):
            part_mv = samples_mv[: round((marks_s[stop - 1, J_POINT] + 2) * rate_hz)]
            yield from marked_case("qtdb", part_mv, Source(rate_hz, ("1", "2")), marks_s, slice(stop))


def _unmarked_average(path: Path) -> Average | None:
    record = wfdb.rdrecord(str(path))
    samples_mv = np.nan_to_num(record.p_signal)
    speed = np.abs(gaussian_filter1d(samples_mv, 0.006 * record.fs, axis=0, order=1)).sum(axis=1)
    speed = gaussian_filter1d(speed, 0.02 * record.fs)
    peaks, _ = find_peaks(speed, height=0.55 * np.quantile(speed, 0.98), distance=0.24 * record.fs)
    return _average(samples_mv, Source(record.fs, STANDARD_LEADS), (peaks / record.fs).tolist())


def chapman_cases(training: Training) -> Iterator[Case]:
    """The cart gives intervals but no marks, so they are laid off from the rules' QRS onset."""
    for path, reference in training.reference("chapman").items():
        if average := _unmarked_average(path):
            by_rules, rows = placed_rows(average, Rules()), np.full(len(BOUNDS), np.nan)
            intervals_ms = np.array([0, float(reference["qrs_ms"]), float(reference["qt_ms"])])
            rows[QRS_ONSET:] = by_rules[QRS_ONSET] + intervals_ms / STEP_MS
            if abs(rows[J_POINT] - by_rules[J_POINT]) * STEP_MS < ASTRAY_MS:
                yield _settled("chapman", average, rows, has_p=bool(np.isfinite(by_rules[P_ONSET])))


def with_placed_bounds(case: Case, placer: Placer) -> Case:
    """A case of the cart, with the QRS onset and P wave that the placer finds in its twelve clean leads."""
    placed = placed_rows(case.average, placer)
    rows = case.rows + (placed[QRS_ONSET] - case.rows[QRS_ONSET])
    rows[:QRS_ONSET] = placed[:QRS_ONSET]
    return replace(case, rows=rows)


def resting_cases(training: Training, weights: Mapping[str, NDArray[np.float32]]) -> Iterator[Case]:
    """ECGs rich in blocks and ST-T changes, model-labelled in twelve leads, where the rules and the networks agree."""
    for path in training.records("resting"):
        if average := _unmarked_average(path):
            rows = placed_rows(average, Tracker(weights))
            apart_ms = np.abs(rows - placed_rows(average, Rules())) * STEP_MS
            if (apart_ms[QRS_ONSET:] < ASTRAY_MS).all():
                yield _settled("resting", average, rows, has_p=bool(np.isfinite(rows[P_ONSET])))
