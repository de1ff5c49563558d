"""The whole screen, and what the keys do to it."""

from datetime import datetime

from rich.text import Text

from ecgd.station import style
from ecgd.station.bed_view import bed_rows
from ecgd.station.ward import Ward
from ecgd.station.ward_view import summary, ward_rows
from ecgd.text import printable


class Screen:
    def __init__(self, ward: Ward, broker: str, *, one_bed: bool, note: str = "") -> None:
        self._ward, self._broker, self._one_bed = ward, broker, one_bed
        self._note = Text(f" {note[:1].upper()}{note[1:]}", "bold")
        self._selected: str | None = None
        """None keeps the cursor on the gravest bed, whichever that is."""
        self._first_lead = 0

    def press(self, key: str, now_s: float) -> None:
        ward, order = self._ward, self._ward.gravest_first(now_s)
        if key in ("left", "right"):
            self._first_lead += 1 if key == "right" else -1
        elif self._one_bed or not order:
            return
        elif key in ("up", "down"):
            place = order.index(self._cursor(order)) + (1 if key == "down" else -1)
            self._selected = order[min(max(place, 0), len(order) - 1)]
            if ward.opened not in (None, self._selected):
                ward.open(self._selected)
        elif key == "enter" and ward.opened is None:
            self._selected = self._cursor(order)
            ward.open(self._selected)
        elif key == "back":
            self._selected = ward.opened
            ward.open(None)

    def _cursor(self, order: list[str]) -> str:
        return self._selected if self._selected in order else order[0]

    def render(self, problem: str | None, now_s: float, clock: datetime, width: int, height: int) -> Text:
        ward = self._ward
        title = Text.assemble((" ecgd ", "bold reverse"), " ")
        if ward.opened is not None:
            title.append(f"{printable(ward.opened)}  ", "bold")
        if not self._one_bed:
            title.append(summary(ward, now_s))
        rows = [style.beside(title, Text(f" {clock:%H:%M:%S} ", "dim"), width)]
        rows.append(style.fit(Text(f" {printable(problem)}", style.NOT_MONITORED), width) if problem else self._note)
        room = max(0, height - len(rows) - 1)
        body = self._body(now_s, width, room)[:room]
        rows += [*body, *[Text()] * (room - len(body)), self._footer(width)]
        return Text("\n", no_wrap=True, end="").join(style.fit(Text.assemble(row), width) for row in rows)

    def _body(self, now_s: float, width: int, height: int) -> list[Text]:
        ward = self._ward
        if ward.opened is None:
            order = ward.gravest_first(now_s)
            return ward_rows(ward, self._cursor(order) if order else None, now_s, width, height)
        if ward.opened not in ward.beds:
            return [Text(" Nothing has been heard of this bed yet. 'ecgd watch' alone lists the beds.", "dim")]
        return bed_rows(ward, ward.beds[ward.opened], self._first_lead, now_s, width, height)

    def _footer(self, width: int) -> Text:
        keys = [("↑↓", "bed"), ("enter", "open")] if self._ward.opened is None else []
        if self._ward.opened is not None and not self._one_bed:
            keys += [("↑↓", "bed"), ("esc", "all beds")]
        if len(self._ward.trace.leads) > 1:
            keys.append(("←→", "lead"))
        hints = (Text.assemble((f" {key}", "bold"), (f" {job}", "dim")) for key, job in [*keys, ("q", "quit")])
        ignored = f"{self._ward.unreadable} unreadable messages  " if self._ward.unreadable else ""
        return style.beside(
            Text(" ").join(hints), Text.assemble((ignored, "yellow"), (self._broker, "dim"), " "), width
        )
