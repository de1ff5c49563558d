"""Draws the 12-lead sheet on A4."""

import math
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.messages.measurements import Bound
from ecgd.recordings.report.excerpt import SHEET_S, Excerpt, Traces
from ecgd.recordings.report.paper import (
    FAINT_INK,
    GRID_LEFT,
    GRID_RIGHT,
    MARK_INK,
    MM_PER_MV,
    MM_PER_S,
    TRACE_LEFT,
    Paper,
    centred,
)
from ecgd.recordings.report.wording import AXES, INTERVALS, VOLTAGES, clock, quantity, signed_mv, unmeasured, words
from ecgd.text import printable

GRID_BOTTOM, GRID_TOP = 10, 180
TRACE_WIDTH = SHEET_S * MM_PER_S
ROW_BASELINES = (160, 135, 110, 85)
MEDIANS_TOP = 70
MEDIAN_BASELINES = (45, 20)
LONE_MEDIAN_BASELINE = 35
MEDIANS_IN_ROW = 6
MEDIAN_MARGIN_MS = 50
P_INK, QRS_INK, T_INK = "#1b8a3c", MARK_INK, "#8a35b5"
BOUND_INKS: dict[Bound, str] = {
    "p_onset": P_INK, "p_end": P_INK, "qrs_onset": QRS_INK, "j_point": QRS_INK, "t_end": T_INK,
}  # fmt: skip


def _draw_panel(paper: Paper, traces: Traces, lead: int, baseline: float, start_s: float, end_s: float) -> None:
    shown = (traces.times_s >= start_s) & (traces.times_s < end_s)
    values_mv, left = traces.samples_mv[shown, lead], TRACE_LEFT + MM_PER_S * start_s
    x, y = TRACE_LEFT + MM_PER_S * traces.times_s[shown], baseline + MM_PER_MV * centred(values_mv)
    paper.line(x, y, name=f"trace-{lead}-{baseline}")
    paper.text(left + 1, baseline + 8, traces.leads[lead], 9, weight="bold")
    if np.isnan(values_mv).all():
        paper.text(left + 10, baseline, "no signal", colour=FAINT_INK)
    if start_s:
        paper.line([left, left], [baseline + 3, baseline + 7])
    else:
        paper.calibration(baseline)


def _draw_traces(paper: Paper, traces: Traces, excerpt: Excerpt) -> None:
    count, rows = len(traces.leads), len(ROW_BASELINES) - 1
    if count <= len(ROW_BASELINES):
        baselines = [
            5 * round((GRID_TOP - (i + 0.55) * (GRID_TOP - MEDIANS_TOP - 5) / count) / 5) for i in range(count)
        ]
        for lead, baseline in enumerate(baselines):
            _draw_panel(paper, traces, lead, baseline, 0, SHEET_S)
    else:
        panel_s = SHEET_S / math.ceil(count / rows)
        for lead in range(count):
            column, row = divmod(lead, rows)
            _draw_panel(paper, traces, lead, ROW_BASELINES[row], column * panel_s, (column + 1) * panel_s)
        is_usable = np.isnan(traces.samples_mv).sum(axis=0) <= len(traces.times_s) / 2
        strip = max(range(count), key=lambda lead: (is_usable[lead], traces.leads[lead] == "II"))
        _draw_panel(paper, traces, strip, ROW_BASELINES[-1], 0, SHEET_S)
    for r_t, label in excerpt.beats:
        if 0 <= r_t - traces.start_s < SHEET_S:
            paper.beat_label(r_t - traces.start_s, MEDIANS_TOP + 2, label)
    for spike_s in traces.paced_s:
        paper.line([TRACE_LEFT + MM_PER_S * spike_s] * 2, [MEDIANS_TOP + 5, MEDIANS_TOP + 8], QRS_INK)


def _draw_medians(paper: Paper, median: MedianBeat | None, st_mv: dict[str, float | None]) -> None:
    paper.line([GRID_LEFT, GRID_RIGHT], [MEDIANS_TOP] * 2, FAINT_INK, 0.5)
    if median is None:
        paper.text(GRID_LEFT + 1, MEDIANS_TOP - 4, "No median beat")
        return
    first_ms = median.bounds_ms.get("p_onset", -200) - MEDIAN_MARGIN_MS
    last_ms = median.bounds_ms.get("t_end", 450) + MEDIAN_MARGIN_MS
    panel_mm = TRACE_WIDTH / MEDIANS_IN_ROW
    mm_per_s = 2 * MM_PER_S if (last_ms - first_ms) / 1000 * 2 * MM_PER_S < panel_mm - 1 else MM_PER_S
    title = f"Median of {len(median.beat_times_s)} beats, {mm_per_s} mm/s, with ST at J + 60 ms in mV"
    paper.text(GRID_LEFT + 1, MEDIANS_TOP - 4, title)
    for x, text, colour in ((196, "P onset, end", P_INK), (220, "QRS onset, J point", QRS_INK), (254, "T end", T_INK)):
        paper.text(x, MEDIANS_TOP - 4, f"| {text}", colour=colour)
    shown = (median.times_ms >= first_ms) & (median.times_ms <= last_ms)
    baselines = MEDIAN_BASELINES if len(median.leads) > MEDIANS_IN_ROW else (LONE_MEDIAN_BASELINE,)
    for i, lead in enumerate(median.leads):
        left, baseline = TRACE_LEFT + panel_mm * (i % MEDIANS_IN_ROW), baselines[i // MEDIANS_IN_ROW]
        if not i % MEDIANS_IN_ROW:
            paper.calibration(baseline)
        paper.text(left + 1, baseline + 11, lead, 9, weight="bold")
        if lead in median.unusable_leads:
            paper.text(left + 1, baseline, words(median.unusable_leads[lead]), colour=FAINT_INK)
            continue
        paper.text(left + panel_mm - 6, baseline + 11, f"ST {signed_mv(st_mv.get(lead))}", 7, FAINT_INK, ha="right")
        x_mm = left + (median.times_ms[shown] - first_ms) * mm_per_s / 1000
        paper.line(x_mm, baseline + MM_PER_MV * median.samples_mv[shown, i])
        for bound, time_ms in median.bounds_ms.items():
            at = left + (time_ms - first_ms) * mm_per_s / 1000
            paper.line([at, at], [baseline - 4, baseline + 4], BOUND_INKS[bound], 0.6, f"{bound}-{i}")


def _draw_heading(paper: Paper, name: str, when: str, excerpt: Excerpt) -> None:
    body = excerpt.measurements
    paper.text(GRID_LEFT, 201, printable(name, 32), 12, weight="bold")
    paper.text(GRID_LEFT, 196.5, when, colour=FAINT_INK)
    paper.text(GRID_LEFT, 192, f"Rhythm at its end: {words(excerpt.rhythm)}")
    intervals = list(INTERVALS.items())
    columns = (intervals[:4], intervals[4:], list(AXES.items()), list(VOLTAGES.items()))
    for left, right, column in zip((114, 150, 200, 242), (140, 190, 232, GRID_RIGHT), columns, strict=True):
        for row, (key, title) in enumerate(column):
            paper.text(left, 201 - 4.5 * row, title, 9, FAINT_INK)
            paper.text(right, 201 - 4.5 * row, quantity(body, key), 9, weight="bold", ha="right")
    remarks = [*map(words, body["flags"]), *unmeasured(body, INTERVALS | AXES | VOLTAGES)] if body else []
    paper.text(GRID_LEFT, GRID_TOP + 2, printable("; ".join(remarks), 200), 7, FAINT_INK)


def draw_sheet(path: Path, name: str, start_time: datetime | None, excerpt: Excerpt, traces: Traces) -> None:
    """The suffix of `path` gives the format."""
    paper = Paper()
    paper.grid(GRID_BOTTOM, GRID_TOP)
    when = f"10 s from {clock(traces.start_s)}"
    if start_time:
        when += f", {start_time + timedelta(seconds=traces.start_s):%Y-%m-%d %H:%M:%S}"
    _draw_heading(paper, name, when, excerpt)
    _draw_traces(paper, traces, excerpt)
    _draw_medians(paper, excerpt.median_beat, excerpt.measurements.get("st_mv", {}))
    hum = f", {traces.mains_hz:.0f} Hz hum removed" if traces.mains_hz else ""
    scale = f"{MM_PER_S} mm/s, {MM_PER_MV} mm/mV, measurement band{hum}, sampled at {excerpt.source.rate_hz:g} Hz"
    paper.finish(scale, path)
