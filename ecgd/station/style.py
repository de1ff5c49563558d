"""The pieces that both screens are made of. All text goes through `Text`, so none of it is read as markup."""

from collections.abc import Iterable, Sequence

from rich.text import Text

from ecgd.station import wording
from ecgd.station.bed import TREND_POINTS, Alarm, Bed, Vitals
from ecgd.station.ward import Event

# The colours and marks of bedside monitors. The marks carry the priority where there is no colour.
PRIORITY_STYLES = {"high": "bold bright_white on red", "medium": "black on yellow", "low": "black on cyan"}
PRIORITY_COLOURS = {"high": "bold red", "medium": "yellow", "low": "cyan"}
PRIORITY_MARKS = {"high": "!!!", "medium": "!! ", "low": "!  "}
NOT_MONITORED = "bold bright_white on magenta"
STATE_STYLES = {"waiting": "dim", "stale": NOT_MONITORED, "lost": NOT_MONITORED, "offline": "reverse"}
GOOD = "bright_green"
PAUSED = "bold bright_white on blue"
_BARS = "▁▂▃▄▅▆▇█"
_LEAST_TREND_SPAN_BPM = 40


def fit(text: Text, width: int) -> Text:
    fitted = text.copy()
    fitted.truncate(max(width, 1), overflow="ellipsis", pad=True)
    return fitted


def beside(left: Text, right: Text, width: int) -> Text:
    """One line, with its two parts at the two edges."""
    return Text.assemble(fit(left, width - right.cell_len), right)


def heading(title: str, width: int, note: str = "") -> Text:
    note = f" {note} ──" if note else ""
    rule = "─" * (width - Text(title + note).cell_len - 4)
    return Text.assemble(("── ", "dim"), (title, "bold"), (f" {rule}{note}", "dim"))


def alarm_badge(alarm: Alarm, words: str) -> Text:
    styles = PRIORITY_COLOURS if alarm.acknowledged else PRIORITY_STYLES
    return Text(f" {PRIORITY_MARKS[alarm.priority]} {words} ", styles[alarm.priority])


def rate_colour(bed: Bed, vitals: Vitals) -> str:
    if vitals.hr_bpm is None:
        return "dim"
    low, high = bed.limits.get("hr_low"), bed.limits.get("hr_high")
    return "yellow" if (low and vitals.hr_bpm < low) or (high and vitals.hr_bpm > high) else GOOD


def signal_text(vitals: Vitals) -> Text:
    return Text(wording.signal(vitals), "" if vitals.verdict in ("good", "") and not vitals.leads_off else "yellow")


def trend(rates_bpm: Iterable[float | None]) -> Text:
    rates = list(rates_bpm)
    known = [rate for rate in rates if rate is not None] or [0.0]
    # A steady rate must look steady, so the scale does not close in on it.
    span = max(max(known) - min(known), _LEAST_TREND_SPAN_BPM)
    floor = min(known) - (span - (max(known) - min(known))) / 4
    bars = ("·" if rate is None else _BARS[round((rate - floor) / span * (len(_BARS) - 1))] for rate in rates)
    return Text("".join(bars).rjust(TREND_POINTS), "green")


def event_rows(events: Sequence[Event], count: int, bed_width: int = 0) -> list[Text]:
    """The newest first."""
    return [
        Text.assemble(
            (f" {event.moment:%H:%M:%S}  ", "dim"),
            Text.assemble(fit(Text(event.bed), bed_width), "  ") if bed_width else "",
            (
                f"{PRIORITY_MARKS[event.alarm.priority]} {wording.event(event)}",
                PRIORITY_COLOURS[event.alarm.priority] if event.step == "raised" else "dim",
            ),
        )
        for event in list(reversed(events))[: max(count, 0)]
    ]
