"""One bed: its alarms, a live trace, its numbers and its measurements."""

from itertools import zip_longest

from rich.text import Text

from ecgd.station import style, wording
from ecgd.station.bed import TREND_POINTS, Bed
from ecgd.station.trace import DOT_S, DOTS_ACROSS, Trace
from ecgd.station.ward import Ward

PANEL_WIDTH = TREND_POINTS + 3
LEAD_NAME_WIDTH = 9
LEAST_LEAD_ROWS, MOST_LEAD_ROWS = 6, 14
PANEL_ROWS = 9
ALARM_ROWS = 2
LABEL_STYLES = {"N": "dim", "V": "bold red", "S": "bold yellow", "P": "bold cyan"}
_GLYPHS = "0123456789-"
_DIGITS = (
    "┏━┓ ╺┓  ┏━┓ ┏━┓ ╻ ╻ ┏━╸ ┏━┓ ┏━┓ ┏━┓ ┏━┓     ",
    "┃ ┃  ┃  ┏━┛ ╺━┫ ┗━┫ ┗━┓ ┣━┓   ┃ ┣━┫ ┗━┫ ╺━╸ ",
    "┗━┛ ╺┻╸ ┗━╸ ┗━┛   ╹ ┗━┛ ┗━┛   ╹ ┗━┛ ┗━┛     ",
)
_DIGIT_WIDTH = 4


def bed_rows(ward: Ward, bed: Bed, first_lead: int, now_s: float, width: int, height: int) -> list[Text]:
    banners = _banners(bed, now_s, width)
    measures = _measurements(bed, now_s, width)
    room = height - len(banners) - len(measures)
    wanted = 1 + MOST_LEAD_ROWS * max(1, len(ward.trace.leads))
    trace_height = max(PANEL_ROWS, min(wanted, room - (4 if room > 2 * PANEL_ROWS else 0)))
    trace_width = max(2 * LEAD_NAME_WIDTH, width - PANEL_WIDTH)
    traces = _traces(ward.trace, first_lead, trace_width, trace_height) if bed.state(now_s) == "live" else []
    pairs = zip_longest(traces + [Text()] * (trace_height - len(traces)), _panel(bed, now_s), fillvalue=Text())
    rows = banners + [Text.assemble(style.fit(left, trace_width), "  ", right) for left, right in pairs] + measures
    events = [event for event in ward.events if event.bed == bed.name]
    if events and height - len(rows) > 1:
        rows += [style.heading("Alarm events", width), *style.event_rows(events, height - len(rows) - 1)]
    return rows


def _banners(bed: Bed, now_s: float, width: int) -> list[Text]:
    state, now_t = bed.state(now_s), bed.vitals(now_s).t
    rows = []
    if state != "live" or bed.standby:
        rows.append(style.absence(bed, now_s))
    for alarm in bed.alarms[:ALARM_ROWS]:
        age = "" if now_t is None or alarm.onset_t is None else f", for {wording.duration(now_t - alarm.onset_t)}"
        rows.append(style.alarm_badge(alarm, ("" if state == "live" else "last known: ") + wording.banner(alarm) + age))
    if others := bed.alarms[ALARM_ROWS:]:
        rows.append(Text(" ").join(style.alarm_badge(alarm, alarm.name) for alarm in others))
    if paused := wording.pause(bed, now_s):
        rows.append(Text(f" {paused}", style.PAUSED))
    rows = rows or [Text(" No alarms", "dim")]
    # The trace stays in its place as one or two alarms come and go.
    return [style.fit(row, width) for row in rows] + [Text()] * (ALARM_ROWS - len(rows))


def _traces(trace: Trace, first_lead: int, width: int, height: int) -> list[Text]:
    if not trace.leads:
        return [Text(), Text(" No waveform yet. The bed sends one if waveform.enabled is true.", "dim")]
    width -= LEAD_NAME_WIDTH
    first = first_lead % len(trace.leads)
    leads = (trace.leads[first:] + trace.leads[:first])[: max(1, (height - 1) // LEAST_LEAD_ROWS)]
    rows = [Text(f" {width * DOTS_ACROSS * DOT_S:.1f} s".ljust(LEAD_NAME_WIDTH), "dim")]
    rows[0] = Text.assemble(rows[0], *((label, LABEL_STYLES.get(label, "")) for label in trace.labels(width)))
    for lead in leads:
        dots, span_mv = trace.draw(lead, width, (height - 1) // len(leads))
        margin = [Text(f" {lead}", f"bold {style.GOOD}"), Text(f" {span_mv:.3g} mV", "dim")]
        for index, row in enumerate(dots):
            note = margin[index] if index < len(margin) else Text()
            rows.append(Text.assemble(style.fit(note, LEAD_NAME_WIDTH), (row, style.GOOD)))
    return rows


def _panel(bed: Bed, now_s: float) -> list[Text]:
    vitals = bed.vitals(now_s)
    limits = f"{wording.figure(bed.limits.get('hr_low'))} to {wording.figure(bed.limits.get('hr_high'))}"
    places = [_GLYPHS.index(glyph) * _DIGIT_WIDTH for glyph in wording.figure(vitals.hr_bpm)]
    colour = f"bold {style.rate_colour(bed, vitals)}"
    return [
        Text.assemble(("HR", "bold"), (f" bpm, limits {limits}", "dim")),
        *(Text("".join(row[place : place + _DIGIT_WIDTH] for place in places), colour) for row in _DIGITS),
        style.trend(bed.trend if bed.state(now_s) == "live" else ()),
        Text.assemble(("Rhythm   ", "dim"), (wording.rhythm(vitals), "bold")),
        Text.assemble(("Signal   ", "dim"), style.signal_text(vitals)),
        Text.assemble(("PVC/min  ", "dim"), wording.figure(vitals.pvc_per_min)),
    ]


def _measurements(bed: Bed, now_s: float, width: int) -> list[Text]:
    readings, hrv = bed.readings("measurements", now_s), bed.readings("hrv", now_s)
    groups = [_group(*group) for group in (*wording.measures(readings), wording.variability(hrv))]
    column = max(group.cell_len for group in groups) + 2
    across = max(1, width // column)
    rows = [style.heading("Measurements", width, ", ".join(readings.flags).replace("_", " "))]
    for first in range(0, len(groups), across):
        rows.append(Text().join(style.fit(group, column) for group in groups[first : first + across]))
    levels = [(lead, wording.figure(level_mv, 2)) for lead, level_mv in readings.st_mv.items()]
    whole = _group("ST", "mV", levels or [("", wording.UNKNOWN)])
    if whole.cell_len <= width:
        return [*rows, whole]
    half = (len(levels) + 1) // 2
    return [*rows, _group("ST", "mV", levels[:half]), _group("", "mV", levels[half:])]


def _group(heading: str, unit: str, values: list[tuple[str, str]]) -> Text:
    pairs = (Text.assemble((f"{name} ".lstrip(), "dim"), (value, "bold")) for name, value in values)
    return Text.assemble(f" {heading:<10}", Text("  ").join(pairs), (f" {unit}", "dim"))
