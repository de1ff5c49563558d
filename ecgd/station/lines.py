"""`ecgd watch` for a pipe or a log: a line for each change, and the numbers at intervals."""

from collections.abc import Iterator
from datetime import datetime

from ecgd.station import wording
from ecgd.station.bed import Bed
from ecgd.station.ward import Event, Gap, Ward

WARD_PERIOD_S = 10.0
BED_PERIOD_S = 2.0
MEASUREMENTS_PERIOD_S = 10.0


def stamped(subject: str, text: str, moment: datetime | None = None) -> str:
    return f"{moment or datetime.now():%Y-%m-%d %H:%M:%S} {subject} {text}"


def event_line(event: Event | Gap) -> str:
    if isinstance(event, Gap):
        return stamped(event.bed, f"MISSED {wording.gap(event.seqs)}", event.moment)
    heading = "EARLIER" if event.earlier else "ALARM"
    return stamped(event.bed, f"{heading} {event.alarm.priority} {wording.event(event)}", event.moment)


class Lines:
    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._said: dict[tuple[str, str], tuple[object, float]] = {}
        """By bed and subject: the gist of the last line, and when it was printed."""
        self._problem: str | None = None

    def news(self, problem: str | None, now_s: float) -> Iterator[str]:
        if problem != self._problem:
            self._problem = problem
            yield stamped("watch", f"PROBLEM {problem}" if problem else "hears the broker again")
        self._said = {key: said for key, said in self._said.items() if key[0] in self._ward.beds}
        for device, bed in self._ward.beds.items():
            for subject, gist, period_s, text in self._subjects(device, bed, now_s):
                last_gist, said_s = self._said.get((device, subject), ("", now_s))
                if gist != last_gist or (period_s and now_s - said_s >= period_s):
                    self._said[device, subject] = (gist, now_s)
                    yield stamped(bed.name, text)

    def _subjects(self, device: str, bed: Bed, now_s: float) -> Iterator[tuple[str, object, float | None, str]]:
        """A subject is printed when its gist changes, and again after its period."""
        state, vitals, opened = bed.state(now_s), bed.vitals(now_s), device == self._ward.opened
        if state == "live" and bed.standby:
            yield "state", "standby", None, wording.STANDBY
        elif state == "live":
            words = f"{wording.rhythm(vitals)}, signal {wording.signal(vitals)}"
            period_s = BED_PERIOD_S if opened else WARD_PERIOD_S
            yield "state", (words, vitals.hr_bpm is None), period_s, f"HR {wording.figure(vitals.hr_bpm)} bpm, {words}"
        elif state != "waiting":
            yield "state", state, None, wording.absence(bed, now_s)
        if state != "waiting" and (state != "withheld" or bed.alarms):
            standing = "; ".join(f"{alarm.priority} {wording.banner(alarm)}" for alarm in bed.alarms)
            yield (
                "alarms",
                standing,
                None,
                f"{'alarms' if state == 'live' else 'last known alarms'}: {standing or 'none'}",
            )
        if state == "live":
            paused = wording.pause(bed, now_s)
            yield "pause", paused and "paused", None, paused or "alarms resumed"
        if opened and (readings := bed.readings("measurements", now_s)).values:
            yield "measurements", True, MEASUREMENTS_PERIOD_S, wording.measurements(readings)
