"""Draws the Holter summary: a page of trends, one of tables, and strips of the gravest events."""

import re
import textwrap
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages

from ecgd.config.signal import FilterSettings
from ecgd.recordings.recording import Recording
from ecgd.recordings.report.charts import draw_charts
from ecgd.recordings.report.excerpt import Excerpt, Traces
from ecgd.recordings.report.overview import (
    Table,
    alarm_table,
    both_times,
    is_by_clock,
    lasted,
    overview,
    period_row,
    period_table,
)
from ecgd.recordings.report.paper import (
    FAINT_INK,
    GRID_LEFT,
    GRID_RIGHT,
    INK,
    MARK_INK,
    MM_PER_MV,
    MM_PER_S,
    TRACE_LEFT,
    Paper,
    centred,
)
from ecgd.recordings.report.summary import STRIP_S, Episode, Moment, Summary
from ecgd.text import printable

TOP, ROW_MM = 191, 4.2
OVERVIEW_CHARACTERS = 175
MAX_ALARM_ROWS = 40
PERIOD_EDGES = (GRID_LEFT, 43, 60, 72, 85, 94, 103, 118, 127, 130)
ALARM_EDGES = (174, 201, 222, 240, 258, GRID_RIGHT)
STRIP_BOTTOMS, STRIP_HEIGHT, LABELS_HEIGHT = (135, 74, 13), 55, 5
STRIP_LEADS = ("II", "V1", "V5", "I")
"""After those that an alarm names: the leads that show P waves and the origin of a wide beat best."""
BEAT_LEGEND = "Beats: N normal, S supraventricular, V ventricular, P paced, Q unknown."
LEAST_LIVE_MV = 0.05
REPOLARISATION_ALARMS = ("st_", "qt")
"""How their names begin."""

Page = tuple[Paper, str]
"""With the remark for its footer."""


def _page(name: str, title: str) -> Paper:
    paper = Paper()
    paper.text(GRID_LEFT, 199, printable(name, 60), 12, weight="bold")
    paper.text(GRID_RIGHT, 199, title, 12, FAINT_INK, ha="right")
    return paper


def _high_alarms(summary: Summary) -> list[str]:
    """So that the first page shows what must not be missed."""
    alarms = (alarm for alarm in summary.alarms if alarm.longest[0].priority == "high")
    return [f"{alarm.longest[0].onset.text} ({alarm.count})" for alarm in alarms] or ["none"]


def _trends_page(name: str, recording: Recording, summary: Summary) -> Page:
    paper, y = _page(name, "Holter summary"), float(TOP + 2)
    for title, items in [*overview(recording, summary), ("High alarms", _high_alarms(summary))]:
        # The chart gives the rhythms.
        if title != "Rhythm":
            paper.text(GRID_LEFT, y, title, 8.5, FAINT_INK)
            paper.text(GRID_LEFT + 22, y, textwrap.shorten(", ".join(items), OVERVIEW_CHARACTERS), 8.5)
            y -= ROW_MM
    draw_charts(paper, summary, top=y - 4.5)
    times = (
        "Times are by the file's clock, or UTC if it gives a zone"
        if is_by_clock(summary)
        else "Times count from the start"
    )
    return paper, f"{times}. A gap in a line means that nothing was measured."


def _draw_table(paper: Paper, table: Table, edges: Sequence[float], left_columns: Collection[int]) -> None:
    """A column that is set to the left begins at its edge, and the others end there."""
    for number, row in enumerate(table):
        for i, (edge, cell) in enumerate(zip(edges, row, strict=True)):
            style = {"weight": "normal" if number else "bold", "ha": "left" if i in left_columns else "right"}
            paper.text(edge, TOP - 6 - number * ROW_MM, cell, 7, INK, **style)


def _tables_page(name: str, summary: Summary) -> Page:
    paper, count = _page(name, "Counts"), sum(alarm.count for alarm in summary.alarms)
    paper.text(PERIOD_EDGES[0], TOP, "Over time", 10, weight="bold")
    periods = [*period_table(summary), ["In all", *period_row(summary.trend.whole())]]
    _draw_table(paper, periods, PERIOD_EDGES, left_columns=(0, len(PERIOD_EDGES) - 1))
    paper.text(ALARM_EDGES[0], TOP, f"Alarms: {count or 'none'}", 10, weight="bold")
    if count:
        _draw_table(paper, alarm_table(summary)[: 1 + MAX_ALARM_ROWS], ALARM_EDGES, left_columns=(0, 1))
    return (
        paper,
        "S: supraventricular beats. V: ventricular beats. Runs: three or more V. "
        "An alarm may outlast its cause, so its length is not that of a pause or run.",
    )


def _draw_strip(paper: Paper, bottom: int, moment: Moment, traces: Traces) -> None:
    paper.grid(bottom, bottom + STRIP_HEIGHT)
    spans_mv = np.nan_to_num(
        np.fmax.reduce(traces.samples_mv, initial=-9) - np.fmin.reduce(traces.samples_mv, initial=9)
    )
    leads = traces.leads
    preferred = (*re.findall(r"\w+", moment.text), *STRIP_LEADS)
    ranks = [(spans_mv[i] < LEAST_LIVE_MV, (*preferred, lead).index(lead), i) for i, lead in enumerate(leads)]
    shown = [i for _, _, i in sorted(ranks)[:2]]
    height = (STRIP_HEIGHT - LABELS_HEIGHT) / len(shown)
    for row, i in enumerate(shown):
        low, values_mv = bottom + STRIP_HEIGHT - (row + 1) * height, centred(traces.samples_mv[:, i])
        mm_per_mv = next((g for g in (MM_PER_MV, MM_PER_MV / 2) if g * spans_mv[i] <= height + 4), MM_PER_MV / 4)
        middle_mv = (np.fmax.reduce(values_mv, initial=0) + np.fmin.reduce(values_mv, initial=0)) / 2
        baseline = low + np.clip(height / 2 - mm_per_mv * middle_mv, 1, height - mm_per_mv - 5)
        y = np.clip(baseline + mm_per_mv * values_mv, bottom, bottom + STRIP_HEIGHT)
        paper.line(TRACE_LEFT + MM_PER_S * traces.times_s, y)
        paper.calibration(baseline, mm_per_mv)
        scale = "" if mm_per_mv == MM_PER_MV else f", {mm_per_mv:g} mm/mV"
        paper.text(GRID_LEFT + 1, low + height - 3.2, leads[i] + scale, weight="bold")
        if np.isnan(values_mv).all():
            paper.text(TRACE_LEFT + 10, baseline, "no signal", colour=FAINT_INK)
    for r_t, label in moment.beats:
        if 0 <= r_t - traces.start_s < STRIP_S:
            paper.beat_label(r_t - traces.start_s, bottom + 1.5, label)
    for spike_s in traces.paced_s:
        paper.line([TRACE_LEFT + MM_PER_S * spike_s] * 2, [bottom + 4, bottom + 7], MARK_INK)
    x = TRACE_LEFT + MM_PER_S * (moment.t - traces.start_s)
    paper.text(x, bottom + STRIP_HEIGHT - 2.5, "\N{BLACK DOWN-POINTING TRIANGLE}", 8, MARK_INK, ha="center")


def _strip_pages(name: str, recording: Recording, summary: Summary, filters: FilterSettings) -> Iterator[Page]:
    events: list[tuple[Moment, Episode | None]] = [(episode.onset, episode) for episode in summary.gravest()]
    extremes = (summary.longest_pause, summary.longest_run, summary.longest_s_run, summary.slowest, summary.fastest)
    events += [(extreme.moment, None) for extreme in extremes if extreme]
    # The file is read again, as no strip is known to be among the gravest until its end.
    excerpts = [Excerpt(recording.source, moment.strip_start_s) for moment, _ in events]
    read, wanted = 0, max((excerpt.end_sample for excerpt in excerpts), default=0)
    for block in recording.blocks():
        for excerpt in excerpts:
            excerpt.take(block)
        if (read := read + len(block)) >= wanted:
            break
    for first in range(0, len(events), len(STRIP_BOTTOMS)):
        paper = _page(name, "Strips")
        for bottom, (moment, episode), excerpt in zip(STRIP_BOTTOMS, events[first:], excerpts[first:], strict=False):
            y, title = bottom + STRIP_HEIGHT + 1.3, f"{both_times(summary, moment.t)}  {moment.text}"
            paper.text(GRID_LEFT, y, printable(title, 90), 9, weight="bold")
            display = not (episode and episode.name.startswith(REPOLARISATION_ALARMS))
            details = [f"{episode.priority} priority", f"alarm lasted {lasted(episode)}"] if episode else []
            details.append("display band" if display else "measurement band")
            paper.text(GRID_RIGHT, y, ", ".join(details), 8, FAINT_INK, ha="right")
            _draw_strip(paper, bottom, moment, excerpt.traces(filters, display=display))
        paper.text(GRID_LEFT, 9.6, BEAT_LEGEND, 7, FAINT_INK)
        scale = f"{MM_PER_S} mm/s, {MM_PER_MV} mm/mV unless marked"
        yield paper, f"{scale}. The display band bends the ST segment. The triangle marks the time in the title."


def draw_holter(path: Path, name: str, recording: Recording, summary: Summary, filters: FilterSettings) -> None:
    first_pages = [_trends_page(name, recording, summary), _tables_page(name, summary)]
    # TrueType keeps the text searchable.
    with (
        rc_context({"pdf.fonttype": 42}),
        PdfPages(path, metadata={"Title": f"Holter summary of {printable(name)}"}) as pdf,
    ):
        for number, (paper, remark) in enumerate(
            chain(first_pages, _strip_pages(name, recording, summary, filters)), 1
        ):
            paper.finish(f"Page {number}. {remark}", pdf, format="pdf")
