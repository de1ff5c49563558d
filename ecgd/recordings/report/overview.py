"""The rows and tables that the report and the Holter summary share."""

from collections.abc import Iterator, Mapping
from datetime import timedelta

from ecgd.recordings.recording import Recording
from ecgd.recordings.report.summary import PAUSE_MS, Episode, Summary
from ecgd.recordings.report.trend import Totals
from ecgd.recordings.report.wording import NO_VALUE, clock, duration, percent

LONG_RECORDING_S = 3600
MAX_PERIODS = 32
"""A day and a little is given by the hour."""
DAY_S = 86_400
_LABELS = {"N": "normal", "S": "supraventricular", "V": "ventricular", "P": "paced", "Q": "unknown"}

Table = list[list[str]]
"""The first row holds the titles."""


def ranked(amounts: Mapping[str, float]) -> list[tuple[str, float]]:
    return sorted(amounts.items(), key=lambda item: -item[1])


def is_by_clock(summary: Summary) -> bool:
    """Whether times are given as the time of day, rather than from the start of the recording."""
    return summary.start_time is not None and summary.length_s >= LONG_RECORDING_S


def time_of(summary: Summary, t: float, *, to_the_minute: bool = False) -> str:
    if not (summary.start_time and is_by_clock(summary)):
        return clock(t)
    day, seconds = "%d %b " * (summary.length_s > DAY_S), "" if to_the_minute else ":%S"
    return f"{summary.start_time + timedelta(seconds=round(t, 3 * to_the_minute)):{day}%H:%M{seconds}}"


def both_times(summary: Summary, t: float) -> str:
    """--at takes the time from the start."""
    return f"{time_of(summary, t)} (+{clock(t)})" if is_by_clock(summary) else clock(t)


def period_s(summary: Summary) -> int:
    """The length of a row in the table of periods."""
    return max(60, summary.trend.width_for(summary.length_s, MAX_PERIODS))


def overview(recording: Recording, summary: Summary) -> Iterator[tuple[str, list[str]]]:
    """Each title with its items."""
    whole, verdicts = summary.trend.whole(), summary.verdicts
    start = [f"from {recording.start_time:%Y-%m-%d %H:%M:%S}"] if recording.start_time else []
    start += ["times below are by the clock"] * is_by_clock(summary)
    yield "Recording", [f"{duration(summary.length_s)} at {recording.file_rate_hz:g} Hz", *start]
    yield "Leads", list(recording.source.leads)
    if verdicts:
        yield "Quality", [f"{name.replace('_', ' ')} {percent(n / verdicts.total())}" for name, n in ranked(verdicts)]
    kinds = [f"{whole.labels[label]} {name}" for label, name in _LABELS.items() if whole.labels[label]]
    yield "Beats", [f"{whole.labels.total()}: {kinds[0]}", *kinds[1:]] if kinds else ["none"]
    if whole.labels["V"]:
        items = [f"{percent(whole.labels['V'] / whole.labels.total())} of beats"]
        items += [f"{n} {kind}{'s' * (n > 1)}" for kind, n in sorted(whole.ventricular_runs.items())]
        if run := summary.longest_run:
            items.append(f"longest run {run.value} beats at {time_of(summary, run.moment.t)}")
        yield "Ventricular", items
    if whole.labels["S"]:
        items = [f"{percent(whole.labels['S'] / whole.labels.total())} of beats"]
        if run := summary.longest_s_run:
            items.append(f"longest run {run.value} beats at {time_of(summary, run.moment.t)}")
        yield "Supraventr.", items
    if pause := summary.longest_pause:
        longest = f"longest {duration(pause.value)} at {time_of(summary, pause.moment.t)}"
        yield "Pauses", [f"{summary.pause_count} over {PAUSE_MS / 1000:g} s", longest]
    rate = [f"mean {whole.mean_bpm:.0f} bpm"] if whole.mean_bpm else []
    if (low := summary.slowest) and (high := summary.fastest) and low.value < high.value:
        rate.append(f"lowest {low.value} at {time_of(summary, low.moment.t)}")
        rate.append(f"highest {high.value} at {time_of(summary, high.moment.t)}")
    yield "Heart rate", rate or ["not measured"]
    yield "Rhythm", [f"{name} {duration(seconds)}" for name, seconds in ranked(whole.rhythm_s)]


def period_row(totals: Totals) -> list[str]:
    rates = (totals.mean_bpm, min(totals.rates_bpm, default=None), max(totals.rates_bpm, default=None))
    counts = (
        totals.labels["S"],
        totals.labels["V"],
        totals.ventricular_runs["couplet"],
        totals.ventricular_runs["run"],
    )
    shares = [(name, seconds / sum(totals.rhythm_s.values())) for name, seconds in ranked(totals.rhythm_s)[:2]]
    rhythms = [f"{name} {100 * share:.0f} %" for name, share in shares if share >= 0.01]
    shown = (NO_VALUE if bpm is None else f"{bpm:.0f}" for bpm in rates)
    return [str(totals.labels.total()), *shown, *map(str, counts), ", ".join(rhythms)]


def period_table(summary: Summary) -> Table:
    periods = [(start_s, totals) for start_s, totals in summary.trend.bins(period_s(summary)) if totals.rhythm_s]
    titles = ["From", "Beats", "Mean bpm", "Lowest", "Highest", "S", "V", "Couplets", "Runs", "Main rhythms"]
    return [
        titles,
        *([time_of(summary, max(0, start_s), to_the_minute=True), *period_row(totals)] for start_s, totals in periods),
    ]


def lasted(episode: Episode) -> str:
    return duration(episode.length_s) if episode.has_ended else "to the end"


def alarm_table(summary: Summary) -> Table:
    table = [["Alarm", "Priority", "Count", "In all", "Longest", "Longest from"]]
    for alarm in summary.alarms:
        episode = alarm.longest[0]
        times = duration(alarm.total_s), duration(episode.length_s), time_of(summary, episode.onset.t)
        table.append([episode.name, episode.priority, str(alarm.count), *times])
    return table
