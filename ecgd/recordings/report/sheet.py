"""Draws the 12-lead sheet on A4. All positions are millimetres on the paper, from its lower left corner."""

import math
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ecgd import __version__
from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.messages.measurements import Bound
from ecgd.recordings.report.excerpt import SHEET_S, Excerpt, Traces
from ecgd.recordings.report.wording import AXES, INTERVALS, VOLTAGES, clock, quantity, signed_mv, unmeasured, words
from ecgd.source import Samples
from ecgd.text import printable

PAGE_MM = (297, 210)
MM_PER_INCH = 25.4
DOTS_PER_MM = 8
MM_PER_S, MM_PER_MV = 25, 10
GRID_LEFT, GRID_RIGHT, GRID_BOTTOM, GRID_TOP = 16, 281, 10, 180
TRACE_LEFT = GRID_LEFT + 10
TRACE_WIDTH = SHEET_S * MM_PER_S
ROW_BASELINES = (160, 135, 110, 85)
MEDIANS_TOP = 70
MEDIAN_BASELINES = (45, 20)
LONE_MEDIAN_BASELINE = 35
MEDIANS_IN_ROW = 6
MEDIAN_MARGIN_MS = 50
INK, FAINT_INK, FINE_LINE, BOLD_LINE = "#111111", "#555555", "#fbdcdc", "#eea5a5"
P_INK, QRS_INK, T_INK = "#1b8a3c", "#1558c0", "#8a35b5"
BOUND_INKS: dict[Bound, str] = {
    "p_onset": P_INK, "p_end": P_INK, "qrs_onset": QRS_INK, "j_point": QRS_INK, "t_end": T_INK,
}  # fmt: skip


class _Paper:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(PAGE_MM[0] / MM_PER_INCH, PAGE_MM[1] / MM_PER_INCH))
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, PAGE_MM[0]), ylim=(0, PAGE_MM[1]))
        self._axes.set_axis_off()
        for step, colour, width in ((1, FINE_LINE, 0.25), (5, BOLD_LINE, 0.45)):
            lines = [[(x, GRID_BOTTOM), (x, GRID_TOP)] for x in range(GRID_LEFT, GRID_RIGHT + 1, step)]
            lines += [[(GRID_LEFT, y), (GRID_RIGHT, y)] for y in range(GRID_BOTTOM, GRID_TOP + 1, step)]
            self._axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=0), autolim=False)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = INK, width: float = 0.65, name: str = "") -> None:
        self._axes.plot(x, y, color=colour, linewidth=width, gid=name or None, scalex=False, scaley=False)

    def text(self, x: float, y: float, text: str, size: float = 8, colour: str = INK, **style: Any) -> None:
        self._axes.text(x, y, printable(text), fontsize=size, color=colour, parse_math=False, **style)

    def calibration(self, baseline: float) -> None:
        """1 mV high, and 5 mm wide."""
        self.line(GRID_LEFT + np.array([1, 2.5, 2.5, 7.5, 7.5, 9]), baseline + MM_PER_MV * np.array([0, 0, 1, 1, 0, 0]))


def _centred(values_mv: Samples) -> Samples:
    known = values_mv[~np.isnan(values_mv)]
    return values_mv - np.median(known) if len(known) else values_mv


def _draw_panel(paper: _Paper, traces: Traces, lead: int, baseline: float, start_s: float, end_s: float) -> None:
    shown = (traces.times_s >= start_s) & (traces.times_s < end_s)
    values_mv, left = traces.samples_mv[shown, lead], TRACE_LEFT + MM_PER_S * start_s
    x, y = TRACE_LEFT + MM_PER_S * traces.times_s[shown], baseline + MM_PER_MV * _centred(values_mv)
    paper.line(x, y, name=f"trace-{lead}-{baseline}")
    paper.text(left + 1, baseline + 8, traces.leads[lead], 9, weight="bold")
    if np.isnan(values_mv).all():
        paper.text(left + 10, baseline, "no signal", colour=FAINT_INK)
    if start_s:
        paper.line([left, left], [baseline + 3, baseline + 7])
    else:
        paper.calibration(baseline)


def _draw_traces(paper: _Paper, traces: Traces, excerpt: Excerpt) -> None:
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
            x = TRACE_LEFT + MM_PER_S * (r_t - traces.start_s)
            paper.text(x, MEDIANS_TOP + 2, label, 7, FAINT_INK if label == "N" else QRS_INK, ha="center")
    for spike_s in traces.paced_s:
        paper.line([TRACE_LEFT + MM_PER_S * spike_s] * 2, [MEDIANS_TOP + 5, MEDIANS_TOP + 8], QRS_INK)


def _draw_medians(paper: _Paper, median: MedianBeat | None, st_mv: dict[str, float | None]) -> None:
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


def _draw_heading(paper: _Paper, name: str, when: str, excerpt: Excerpt) -> None:
    body = excerpt.measurements
    paper.text(GRID_LEFT, 201, printable(name, 32), 12, weight="bold")
    paper.text(GRID_LEFT, 196.5, when, colour=FAINT_INK)
    paper.text(GRID_LEFT, 192, f"Rhythm at its end: {excerpt.rhythm}")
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
    paper = _Paper()
    when = f"10 s from {clock(traces.start_s)}"
    if start_time:
        when += f", {start_time + timedelta(seconds=traces.start_s):%Y-%m-%d %H:%M:%S}"
    _draw_heading(paper, name, when, excerpt)
    _draw_traces(paper, traces, excerpt)
    _draw_medians(paper, excerpt.median_beat, excerpt.measurements.get("st_mv", {}))
    hum = f", {traces.mains_hz:.0f} Hz hum removed" if traces.mains_hz else ""
    scale = f"{MM_PER_S} mm/s, {MM_PER_MV} mm/mV, measurement band{hum}, sampled at {excerpt.source.rate_hz:g} Hz"
    paper.text(GRID_LEFT, 6, scale, 7, FAINT_INK)
    paper.text(GRID_RIGHT, 6, f"ecgd {__version__}. Not a certified medical device.", 7, FAINT_INK, ha="right")
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        paper.figure.savefig(path, dpi=DOTS_PER_MM * MM_PER_INCH)
