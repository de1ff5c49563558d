"""The Holter summary's charts over time: rate, ST, rhythm and ectopy, one below the other on the same axis."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ecgd.recordings.report.overview import period_s, ranked, time_of
from ecgd.recordings.report.paper import FAINT_INK, GRID_LEFT, INK, MARK_INK, Paper
from ecgd.recordings.report.summary import LETHAL, Summary
from ecgd.recordings.report.trend import Totals
from ecgd.recordings.report.wording import duration, percent, signed_mv, words
from ecgd.source import Samples
from ecgd.text import printable

LEFT, WIDTH, BOTTOM, GAP = 38, 212, 16, 10
"""In mm. The names of the rows stand to the left, and their totals to the right."""
RHYTHM_ROW_MM = 3.3
MAX_TIME_LABELS = 14
LEAST_ST_RANGE_MV, WIDE_ST_RANGE_MV, ST_SHARE_IN_RANGE = 0.25, 0.5, 0.99
"""A few wild minutes must not flatten the day. Beyond the wide range, the rarest levels are drawn at the edge."""
ST_LEGEND_LINES = 4
LEAST_BAR_FRACTION = 0.25
"""A few seconds of VT in a day must still show."""
ALARM_INK, SPREAD_INK, RULE_INK = "#c62828", "#bcd0ee", "#e2e2e2"
LEAD_INKS = (
    MARK_INK, "#e07b00", "#1b8a3c", "#8a35b5", "#c62828", "#00929e",
    "#7a5230", "#d6489b", "#555555", "#9a9a00", "#74a9f0", "#111111",
)  # fmt: skip
RHYTHM_INKS = {"sinus": "#1b8a3c", "learning": "#999999", "unknown": "#999999"} | dict.fromkeys(LETHAL, ALARM_INK)

Bins = Sequence[tuple[float, Totals]]


def _series(bins: Bins, value: Callable[[Totals], float | None]) -> Samples:
    return np.array([value(totals) for _, totals in bins], np.float64)


def _edges_s(bins: Bins, width_s: float) -> Samples:
    return np.array([*(start_s for start_s, _ in bins), bins[-1][0] + width_s])


def _margin_text(chart: Axes, y: float, text: str, colour: str = INK, x: float = 1.01) -> None:
    """To the right of the chart. `y` runs from 0 at its foot to 1."""
    chart.text(
        x, y, printable(text, 26), size=7, color=colour, va="center", transform=chart.transAxes, parse_math=False
    )


def _draw_rate(chart: Axes, summary: Summary, bins: Bins, edges_s: Samples) -> None:
    highest = _series(bins, lambda totals: max(totals.rates_bpm, default=None))
    lowest = _series(bins, lambda totals: min(totals.rates_bpm, default=None))
    chart.fill_between(
        edges_s, np.append(lowest, np.nan), np.append(highest, np.nan), step="post", color=SPREAD_INK, lw=0.3
    )
    mean = _series(bins, lambda totals: totals.mean_bpm)
    chart.stairs(mean, edges_s, baseline=None, color=MARK_INK, linewidth=0.7)
    chart.set_ylim(0, max(120, 1.15 * np.fmax.reduce(np.append(highest, mean), initial=0)))
    onsets_s = [episode.onset.t for episode in summary.gravest()]
    chart.plot(onsets_s, [0.96] * len(onsets_s), "v", color=ALARM_INK, ms=4, transform=chart.get_xaxis_transform())
    _margin_text(chart, 0.96, "\N{BLACK DOWN-POINTING TRIANGLE} alarm with a strip", ALARM_INK)
    _margin_text(chart, 0.56, f"mean of {_period(summary.trend.width_s)}", MARK_INK)
    _margin_text(chart, 0.46, "lowest to highest", "#7c9fd6")


def _draw_st(chart: Axes, whole: Totals, bins: Bins, edges_s: Samples) -> None:
    levels_mv = np.array([[totals.st_mv(lead) for _, totals in bins] for lead in whole.st_counts], np.float64)
    sizes_mv = np.append(abs(levels_mv[~np.isnan(levels_mv)]), 0)
    usual_mv = max(WIDE_ST_RANGE_MV, np.quantile(sizes_mv, ST_SHARE_IN_RANGE))
    reach_mv = max(LEAST_ST_RANGE_MV, 1.1 * min(sizes_mv.max(), usual_mv))
    in_line = math.ceil(len(levels_mv) / ST_LEGEND_LINES)
    for row, (lead, lead_mv, ink) in enumerate(zip(whole.st_counts, levels_mv, LEAD_INKS, strict=False)):
        chart.stairs(lead_mv.clip(-0.98 * reach_mv, 0.98 * reach_mv), edges_s, baseline=None, color=ink, linewidth=0.6)
        line, place = divmod(row, in_line)
        _margin_text(chart, 0.92 - 0.16 * line, lead[: 20 // in_line], ink, 1.01 + 0.14 * place / in_line)
    for y, word, find in (0.3, "highest", np.nanargmax), (0.14, "lowest", np.nanargmin):
        if whole.st_counts:
            row, column = divmod(int(find(levels_mv)), len(bins))
            _margin_text(chart, y, f"{word} {signed_mv(levels_mv[row, column])}, {list(whole.st_counts)[row][:8]}")
    if not whole.st_counts:
        _margin_text(chart, 0.5, "not measured", FAINT_INK)
    chart.axhline(0, color=FAINT_INK, linewidth=0.4)
    chart.set_ylim(-reach_mv, reach_mv)


def _draw_rhythms(chart: Axes, whole: Totals, bins: Bins, edges_s: Samples) -> None:
    rhythms = ranked(whole.rhythm_s)[::-1]
    for row, (name, seconds) in enumerate(rhythms):
        shares = np.array([t.rhythm_s.get(name, 0.0) / (sum(t.rhythm_s.values()) or 1) for _, t in bins])
        heights = 0.8 * np.where(shares > 1e-4, shares.clip(LEAST_BAR_FRACTION), np.nan)
        ink = RHYTHM_INKS.get(name, MARK_INK)
        chart.stairs(row + 0.1 + heights, edges_s, baseline=row + 0.1, fill=True, color=ink, ec=ink, linewidth=0.4)
        share = percent(seconds / sum(whole.rhythm_s.values()))
        _margin_text(chart, (row + 0.5) / len(rhythms), f"{share}, {duration(seconds)}")
    chart.set_ylim(0, len(rhythms))
    chart.set_yticks(
        np.arange(len(rhythms)) + 0.5, [printable(words(name), 18) for name, _ in rhythms], parse_math=False
    )
    chart.grid(visible=False, axis="y")


def _draw_ectopy(chart: Axes, whole: Totals, bins: Bins, width_s: float, length_s: float) -> None:
    edges_s = _edges_s(bins, width_s).clip(0, length_s)
    widths_s = np.diff(edges_s)
    for side, (label, name, ink) in enumerate((("V", "ventricular", ALARM_INK), ("S", "supraventricular", MARK_INK))):
        counts = [totals.labels[label] for _, totals in bins]
        chart.bar(edges_s[:-1] + (0.3 + 0.4 * side) * widths_s, counts, 0.38 * widths_s, color=ink, zorder=2)
        _margin_text(chart, 0.9 - 0.16 * side, f"{whole.labels[label]} {name}", ink)
    chart.set_ylim(0, max(5, chart.get_ylim()[1]))
    chart.yaxis.set_major_locator(MaxNLocator(4, integer=True))


def _period(width_s: int) -> str:
    size_s, unit = (3600, "hour") if width_s >= 3600 else (60, "minute") if width_s >= 60 else (1, "second")
    return f"each {unit}" if width_s == size_s else f"{width_s // size_s} {unit}s"


def _time_labels(summary: Summary, ticks_s: Samples, step_s: int) -> list[str]:
    """The date is given only where it changes, which leaves room between the labels."""
    labels, last_date = [], ""
    for t in ticks_s:
        date, _, time = time_of(summary, t, to_the_minute=step_s >= 60).rpartition(" ")
        labels.append(time if date == last_date else date if time == "00:00" else f"{date} {time}")
        last_date = date
    return labels


def draw_charts(paper: Paper, summary: Summary, top: float) -> None:
    trend, whole, length_s = summary.trend, summary.trend.whole(), summary.length_s
    bins, periods_s = trend.bins(trend.width_s), period_s(summary)
    rhythms_mm = RHYTHM_ROW_MM * len(whole.rhythm_s)
    rest_mm = top - BOTTOM - 3 * GAP - rhythms_mm
    heights_mm = {
        "Heart rate, bpm": 0.42 * rest_mm,
        "ST at J + 60 ms, mV": 0.34 * rest_mm,
        "Rhythm": rhythms_mm,
        f"Ectopic beats in {_period(periods_s)}": 0.24 * rest_mm,
    }
    step_s = trend.width_for(length_s, MAX_TIME_LABELS)
    ticks_s = np.arange(math.ceil(trend.midnight_s / step_s) * step_s - trend.midnight_s, length_s, step_s)
    labels, charts = _time_labels(summary, ticks_s, step_s), []
    for title, height_mm in heights_mm.items():
        paper.text(GRID_LEFT, top + 1.8, title, 9, weight="bold")
        charts.append(chart := paper.chart(LEFT, top - height_mm, WIDTH, height_mm))
        chart.set_xticks(ticks_s, labels)
        chart.set_xlim(0, length_s)
        chart.tick_params(labelsize=7, length=2, color=FAINT_INK)
        chart.spines[:].set(color=FAINT_INK, linewidth=0.4)
        chart.grid(color=RULE_INK, linewidth=0.4)
        chart.set_axisbelow(True)
        top -= height_mm + GAP
    edges_s = _edges_s(bins, trend.width_s)
    _draw_rate(charts[0], summary, bins, edges_s)
    _draw_st(charts[1], whole, bins, edges_s)
    _draw_rhythms(charts[2], whole, bins, edges_s)
    _draw_ectopy(charts[3], whole, trend.bins(periods_s), periods_s, length_s)
