"""The report that `ecgd analyze` prints."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from ecgd.messages.envelope import Message
from ecgd.recordings.recording import Recording
from ecgd.recordings.report.summary import MAX_ALARMS_LISTED, Summary
from ecgd.recordings.report.wording import (
    AXES,
    INTERVALS,
    VOLTAGES,
    clock,
    duration,
    quantity,
    signed_mv,
    unmeasured,
    words,
)
from ecgd.text import printable

WIDTH = 100
TITLE_WIDTH = 16
_LABELS = {"N": "normal", "S": "supraventricular", "V": "ventricular", "P": "paced", "Q": "unknown"}
_HRV = {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "pnn50_pct": "pNN50", "lf_ms2": "LF", "hf_ms2": "HF"}
_GLUE = "\u00a0"


def _row(title: str, *items: str, joint: str = ", ") -> str:
    """Breaks between the items, not within them."""
    text = joint.join(item.replace(" ", _GLUE) if len(item) < WIDTH // 2 else item for item in items)
    first, later = f"  {title}".ljust(TITLE_WIDTH), " " * TITLE_WIDTH
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=later).replace(_GLUE, " ")


def _shares(amounts: Mapping[str, float]) -> list[str]:
    def percent(share: float) -> str:
        return "under 1" if share < 0.5 else "over 99" if 99.5 <= share < 100 else f"{share:.0f}"

    total = sum(amounts.values())
    ranked = sorted(amounts.items(), key=lambda item: -item[1])
    return [f"{name.replace('_', ' ')} {percent(100 * (amount / total))} %" for name, amount in ranked]


def _overview(recording: Recording, summary: Summary, length_s: float) -> Iterator[str]:
    start = [f"from {recording.start_time:%Y-%m-%d %H:%M:%S}"] if recording.start_time else []
    yield _row("Recording", f"{duration(length_s)} at {recording.file_rate_hz:g} Hz", *start)
    yield _row("Leads", *recording.source.leads)
    if summary.verdicts:
        yield _row("Quality", *_shares(summary.verdicts))
    kinds = [f"{summary.labels[label]} {name}" for label, name in _LABELS.items() if summary.labels[label]]
    yield _row("Beats", *([f"{summary.labels.total()}: {kinds[0]}", *kinds[1:]] if kinds else ["none"]))
    rates = summary.rates_shown_bpm
    spread = [f"displayed rate {min(rates)} to {max(rates)}"] if len(rates) > 1 else []
    yield _row("Heart rate", *([f"mean {summary.mean_bpm:.0f} bpm", *spread] if summary.mean_bpm else ["not measured"]))
    rhythms = sorted(summary.rhythm_seconds(length_s).items(), key=lambda item: -item[1])
    yield _row("Rhythm", *(f"{name} {duration(seconds)}" for name, seconds in rhythms))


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
    for i, phrase in enumerate(unmeasured(body, INTERVALS | AXES | VOLTAGES)):
        yield _row("" if i else "Not measured", phrase)


def _variability(message: Message) -> Iterator[str]:
    body = message.body
    if values := _values(body, _HRV):
        yield f"\nHeart rate variability, {body['nn_count']} normal intervals up to {clock(message.t)}"
        yield f"  {', '.join(values)}"


def _alarms(summary: Summary) -> Iterator[str]:
    total = summary.alarm_counts.total()
    yield f"\nAlarms: {total or 'none'}"
    listed = [episode for episodes in summary.episodes.values() for episode in episodes][:MAX_ALARMS_LISTED]
    if len(listed) < total:
        for priority in summary.episodes:
            counts = [f"{name} {n}" for (level, name), n in summary.alarm_counts.most_common() if level == priority]
            if counts:
                yield _row(priority.capitalize(), *counts)
        yield f"\nOf these, the first {len(listed)} by priority ('--topics alarm' prints all)"
    for episode in sorted(listed, key=lambda episode: episode.onset_s):
        lasted = "to the end" if episode.end_s is None else duration(episode.end_s - episode.onset_s)
        yield f"  {clock(episode.onset_s):>8}  {lasted:>11}  {episode.priority:<6}  {printable(episode.text)}"


def format_report(name: str, recording: Recording, summary: Summary, length_s: float) -> str:
    lines = [printable(name), *_overview(recording, summary, length_s)]
    if summary.measurements:
        lines += _measurements(summary.measurements)
    if summary.hrv:
        lines += _variability(summary.hrv)
    return "\n".join([*lines, *_alarms(summary)])
