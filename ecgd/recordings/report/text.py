"""The report that `ecgd analyze` prints."""

import textwrap
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ecgd.messages.envelope import Message
from ecgd.recordings.recording import Recording
from ecgd.recordings.report.overview import (
    LONG_RECORDING_S,
    Table,
    alarm_table,
    both_times,
    lasted,
    overview,
    period_table,
)
from ecgd.recordings.report.summary import Summary
from ecgd.recordings.report.wording import (
    AXES,
    INTERVALS,
    VOLTAGES,
    clock,
    quantity,
    signed_mv,
    unmeasured,
    words,
)
from ecgd.text import printable

WIDTH = 100
TITLE_WIDTH = 16
MAX_GRAVEST_LISTED = 10
_HRV = {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "pnn50_pct": "pNN50", "lf_ms2": "LF", "hf_ms2": "HF"}
_GLUE = "\u00a0"


def _row(title: str, *items: str) -> str:
    """Breaks between the items, not within them."""
    text = ", ".join(item.replace(" ", _GLUE) if len(item) < WIDTH // 2 else item for item in items)
    first, later = f"  {title}".ljust(TITLE_WIDTH), " " * TITLE_WIDTH
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=later).replace(_GLUE, " ")


def _table(table: Table, left_columns: Collection[int]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = (f"{cell:{'<' if i in left_columns else '>'}{widths[i]}}" for i, cell in enumerate(row))
        yield f"  {'  '.join(cells)}".rstrip()


def _values(body: Mapping[str, Any], titles: Mapping[str, str]) -> list[str]:
    return [f"{title} {quantity(body, key)}" for key, title in titles.items() if body[key] is not None]


def _measurements(body: Mapping[str, Any]) -> Iterator[str]:
    yield "\nMeasurements at the end" + (f", on the median of {body['beats']} beats" if body["beats"] else "")
    for title, titles in (("Intervals", INTERVALS), ("Axes", AXES), ("Voltages", VOLTAGES)):
        if values := _values(body, titles):
            yield _row(title, *values)
    if any(level is not None for level in body["st_mv"].values()):
        yield _row("ST, mV", *(f"{lead} {signed_mv(level)}" for lead, level in body["st_mv"].items()))
    if body["flags"]:
        yield _row("Flags", *map(words, body["flags"]))
    st_titles = {f"st_mv.{lead}": f"ST {lead}" for lead in body["st_mv"]}
    if len({body["reasons"].get(key) for key in st_titles}) == 1:
        st_titles = {next(iter(st_titles)): "ST"}
    for i, phrase in enumerate(unmeasured(body, INTERVALS | AXES | VOLTAGES | st_titles)):
        yield _row("" if i else "Not measured", phrase)


def _variability(message: Message) -> Iterator[str]:
    body = message.body
    if values := _values(body, _HRV):
        yield f"\nHeart rate variability, {body['nn_count']} normal intervals up to {clock(message.t)}"
        yield f"  {', '.join(values)}"


def _alarms(summary: Summary) -> Iterator[str]:
    total, listed = sum(alarm.count for alarm in summary.alarms), summary.first_episodes
    yield f"\nAlarms: {total or 'none'}"
    if len(listed) < total:
        yield from _table(alarm_table(summary), left_columns=(0, 1))
        if listed := summary.gravest()[:MAX_GRAVEST_LISTED]:
            yield "\nThe gravest ('--topics alarm' prints all, and --holter draws these)"
    width = max(8, len(both_times(summary, summary.length_s)))
    for episode in sorted(listed, key=lambda episode: episode.onset.t):
        when, text = both_times(summary, episode.onset.t), printable(episode.onset.text)
        yield f"  {when:>{width}}  {lasted(episode):>11}  {episode.priority:<6}  {text}"


def format_report(name: str, recording: Recording, summary: Summary) -> str:
    lines = [printable(name), *(_row(title, *items) for title, items in overview(recording, summary))]
    if summary.length_s >= LONG_RECORDING_S:
        lines += ["\nOver time", *_table(table := period_table(summary), left_columns=(len(table[0]) - 1,))]
    if summary.measurements:
        lines += _measurements(summary.measurements)
    if summary.hrv:
        lines += _variability(summary.hrv)
    return "\n".join([*lines, *_alarms(summary)])
