"""All beds in a table, the gravest first."""

from collections import Counter

from rich.text import Text

from ecgd.station import style, wording
from ecgd.station.bed import FAULTS, PRIORITIES, TREND_POINTS, Bed
from ecgd.station.ward import Ward

MAX_NAME_WIDTH = 20
LEAST_ALARMS_WIDTH = 34
LEAST_EVENT_ROWS = 3
# Title and width. Those at the end give way on a narrow terminal.
COLUMNS = (("HR", 3), ("Rhythm", 11), ("Signal", 14), ("PVC", 3), ("QTc", 3), ("HR, last 2 min", TREND_POINTS))
GAP = "  "


def summary(ward: Ward, now_s: float) -> Text:
    """Counts what needs attention, so that nothing hides below the last row or behind an open bed."""
    states = Counter(bed.state(now_s) for bed in ward.beds.values())
    gravest = Counter(bed.alarms[0].priority for bed in ward.beds.values() if bed.alarms)
    counts = [(gravest[priority], priority, style.PRIORITY_STYLES[priority]) for priority in PRIORITIES]
    counts += [(states[state], state, style.STATE_STYLES[state]) for state in (*FAULTS, "offline")]
    counts += [(sum(bed.standby for bed in ward.beds.values()), "standby", style.STANDBY)]
    parts = [Text(f" {count} {word} ", look) for count, word, look in counts if count]
    return Text(" ").join([Text(f"{states['live']} of {len(ward.beds)} beds live "), *parts])


def ward_rows(ward: Ward, selected: str | None, now_s: float, width: int, height: int) -> list[Text]:
    if not ward.beds:
        return [Text(), Text(" No bed has been heard yet. Is ecgd running, with this broker and prefix?", "dim")]
    name_width = min(MAX_NAME_WIDTH, max(3, *(Text(bed.name).cell_len for bed in ward.beds.values())))
    columns = [("Bed", name_width), *COLUMNS]
    while len(columns) > 2 and sum(size + len(GAP) for _, size in columns) + LEAST_ALARMS_WIDTH > width:
        columns.pop()
    order = ward.gravest_first(now_s)
    room = max(1, height - 2)
    first = max(0, order.index(selected) + 1 - room) if selected in order else 0
    rows = [Text(GAP + GAP.join(title.ljust(size) for title, size in columns) + GAP + "Alarms", "dim")]
    for device in order[first : first + room]:
        rows.append(_bed_row(ward.beds[device], device == selected, [size for _, size in columns], now_s))
    if len(order) > room:
        rows.append(Text(f"  {first} more above, {len(order) - first - room} below", "dim"))
    if ward.events and height - len(rows) - 2 >= LEAST_EVENT_ROWS:
        rows += [Text(), style.heading("Alarm events", width)]
        rows += style.event_rows(ward.events, height - len(rows), name_width)
    return rows


def _bed_row(bed: Bed, selected: bool, widths: list[int], now_s: float) -> Text:
    state, vitals = bed.state(now_s), bed.vitals(now_s)
    cells = [
        Text(bed.name, "bold underline" if selected else "bold"),
        Text(wording.figure(vitals.hr_bpm).rjust(3), f"bold {style.rate_colour(bed, vitals)}"),
        Text(wording.rhythm(vitals)),
        style.signal_text(vitals),
        Text(wording.figure(vitals.pvc_per_min).rjust(3)),
        Text(wording.figure(bed.readings("measurements", now_s).values.get("qtc_fridericia_ms")).rjust(3)),
        style.trend(bed.trend if state == "live" else ()),
    ]
    cells = [style.fit(cell, width) for cell, width in zip(cells, widths, strict=False)]
    notes = [style.alarm_badge(alarm, wording.headline(alarm)) for alarm in bed.alarms]
    if state != "live" or bed.standby:
        # The reason takes the place of the numbers, so that none can be taken for a reading.
        room = sum(width + len(GAP) for width in widths[1:]) - len(GAP)
        cells[1:] = [style.fit(style.absence(bed, now_s), max(room, len(" CONFLICT  ")))]
        notes = [Text("last known:", "dim"), *notes] if notes and state != "live" else notes
    elif wording.pause(bed, now_s):
        notes.insert(0, Text(" paused ", style.PAUSED))
    return Text.assemble("▸ " if selected else GAP, Text(GAP).join([*cells, Text(" ").join(notes)]))
