"""The pieces that both screens are made of. All text goes through `Text`, so none of it is read as markup."""

from collections.abc import Iterable, Sequence

from rich.text import Text

from ecgd.station import wording
from ecgd.station.bed import FAULTS, TREND_POINTS, Alarm, Bed, Vitals
from ecgd.station.ward import Event, Gap

# The colours and marks of bedside monitors. The marks carry the priority where there is no colour.
PRIORITY_STYLES = {"high": "bold bright_white on red", "medium": "black on yellow", "low": "black on cyan"}
PRIORITY_COLOURS = {"high": "bold red", "medium": "yellow", "low": "cyan"}
PRIORITY_MARKS = {"high": "!!!", "medium": "!! ", "low": "!  "}
NOT_MONITORED = "bold bright_white on magenta"
STATE_STYLES = {"waiting": "dim", "offline": "reverse", "withheld": "reverse"} | dict.fromkeys(FAULTS, NOT_MONITORED)
STANDBY = "reverse"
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


def absence(bed: Bed, now_s: float) -> Text:
    """Why a bed that is not live, or is in standby, shows no numbers."""
    if (state := bed.state(now_s)) == "live":
        return Text(f" {wording.STANDBY} ", STANDBY)
    return Text(f" {wording.absence(bed, now_s)} ", STATE_STYLES[state])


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


def _event_text(event: Event | Gap) -> Text:
    if isinstance(event, Gap):
        return Text(f"MISSED {wording.gap(event.seqs)}", NOT_MONITORED)
    colour = PRIORITY_COLOURS[event.alarm.priority] if event.step == "raised" else "dim"
    return Text(f"{PRIORITY_MARKS[event.alarm.priority]} {wording.event(event)}", colour)


def event_rows(events: Sequence[Event | Gap], count: int, bed_width: int = 0) -> list[Text]:
    """The newest first."""
    return [
        Text.assemble(
            (f" {event.moment:%H:%M:%S}  ", "dim"),
            Text.assemble(fit(Text(event.bed), bed_width), "  ") if bed_width else "",
            _event_text(event),
        )
        for event in sorted(events, key=lambda event: event.moment)[::-1][: max(count, 0)]
    ]
