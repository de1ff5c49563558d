"""Decides what goes into the history."""

import time
from collections.abc import Callable

from ecgd.messages.envelope import to_json
from ecgd.station import wording
from ecgd.station.bed import Bed
from ecgd.station.payload import Payload
from ecgd.station.ward import Event, Gap
from ecgd.station.web import history, picture
from ecgd.station.web.archive import Archive
from ecgd.station.web.attention import Call
from ecgd.station.web.history import Entry, KnownBed
from ecgd.station.web.trends import Minute, TrendRow

CLOCK_TOLERANCE_S = 60.0
OLDEST_EVENT_S = 365 * 86400.0
"""A bed without a clock of its own starts in the distant past."""


class Logbook:
    def __init__(self, archive: Archive, clock: Callable[[], float] = time.time) -> None:
        self._archive, self._clock = archive, clock
        self._kept: dict[str, KnownBed] = {}
        self._minutes: dict[str, Minute] = {}
        self._standing: dict[str, dict[str, Call]] = {}
        """By bed and name: the station's own alarms that have been written as raised."""

    def event(self, device: str, event: Event, *, late: bool) -> None:
        now, at = self._clock(), event.moment.timestamp()
        plausible = -CLOCK_TOLERANCE_S < now - at < OLDEST_EVENT_S
        alarm, why = event.alarm, "" if event.reason in ("", "cleared") else f" ({event.reason.replace('_', ' ')})"
        entry = Entry(now, at if plausible else now, "alarm", device, event.admission, alarm.name, event.step + why)
        entry = entry._replace(priority=alarm.priority, text=wording.banner(alarm), alarm_id=alarm.id, seq=event.seq)
        doubtful = not (plausible and event.clock_synchronised)
        self._archive.write(history.add_entry, entry._replace(time_doubtful=doubtful))
        if late:
            self._archive.write(history.close_gap, device, event.seq)

    def gap(self, gap: Gap) -> None:
        now = self._clock()
        self._archive.write(
            history.add_entry, Entry(now, now, "gap", gap.device, seq=gap.seqs[0], last_seq=gap.seqs[-1])
        )

    def strip(self, device: str, payload: Payload) -> None:
        if (strip := picture.strip(payload)) is None:
            return
        now, alarm_id = self._clock(), payload.text("id")
        if not alarm_id:
            alarm_id = f"snapshot {strip['stream']} {strip['t']}"
            entry = Entry(now, now, "snapshot", device, strip["admission"], "snapshot", text="Snapshot")
            self._archive.write(history.add_entry, entry._replace(alarm_id=alarm_id))
        self._archive.write(history.add_strip, now, device, alarm_id, to_json(strip))

    def command(self, device: str, admission: str, name: str, outcome: str, text: str, who: str) -> None:
        now = self._clock()
        self._archive.write(
            history.add_entry, Entry(now, now, "command", device, admission, name, outcome, "", text, who)
        )

    def note(self, name: str, text: str) -> None:
        now = self._clock()
        self._archive.write(history.add_entry, Entry(now, now, "station", "", name=name, text=text))

    def own_alarms(self, device: str, admission: str, calls: list[Call]) -> None:
        """Writes down when each of the station's own alarms begins and ends."""
        before, standing = self._standing.pop(device, {}), {call.name: call for call in calls}
        if standing:
            self._standing[device] = standing
        for step, these, others in (("ended", before, standing), ("raised", standing, before)):
            for name, call in these.items():
                if name not in others:
                    now = self._clock()
                    entry = Entry(now, now, "station", device, admission, name, step, call.priority, call.text)
                    self._archive.write(history.add_entry, entry)

    def bed(self, known: KnownBed) -> None:
        if self._kept.get(known.bed) != known:
            self._kept[known.bed] = known
            self._archive.write(history.keep_bed, known)

    def forget(self, device: str) -> None:
        self._kept.pop(device, None)
        self._minutes.pop(device, None)
        self._archive.write(history.forget_bed, device)

    def sample_trends(self, beds: dict[str, Bed], now_s: float) -> None:
        """Call it once a second."""
        number, complete = int(self._clock() // 60), []
        for device, bed in beds.items():
            minute = self._minutes.get(device)
            if minute is None or minute.key != (device, number, bed.admission):
                if minute and (row := minute.row()):
                    complete.append(row)
                minute = self._minutes[device] = Minute(device, number, bed.admission)
            minute.sample(bed, now_s)
        if complete:
            self._archive.write(history.add_trends, complete)

    def present_minute(self, device: str) -> TrendRow | None:
        return self._minutes[device].row() if device in self._minutes else None

    def close(self) -> None:
        self._archive.write(history.add_trends, [row for each in self._minutes.values() if (row := each.row())])
