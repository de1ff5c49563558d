"""What calls for attention, and whether it sounds: a bed's alarms, and those that only the station can raise."""

from collections.abc import Iterable
from typing import NamedTuple

from ecgd.station import wording
from ecgd.station.bed import PRIORITIES, Alarm, Bed, State
from ecgd.station.ward import Event, Gap

REMINDER_S = 180.0
"""An acknowledgement at the station alone lasts this long where a patient is in danger or is not monitored."""
UNSEEN_AFTER_S = 3.0
"""`alarms` follows a `raised` within this time, unless the alarm is over."""
MAX_NOTICES = 8
"""Of each kind, so that gaps leave room for a missed alarm."""
MAX_REMEMBERED_ALARMS = 128
ABSENT = "absent"
ABSENCE_TITLES: dict[State, str] = {
    "stale": "No data",
    "lost": "Bed lost",
    "offline": "Monitor stopped",
    "conflict": "Two beds, one id",
    "flooding": "Bed floods the station",
    "withheld": "Login may not read this bed",
}


class Call(NamedTuple):
    """One thing that calls for attention."""

    key: str
    name: str
    priority: str
    title: str
    text: str
    reminds: bool = False
    alarm_id: str = ""
    """Set where it is an alarm of the bed."""
    acknowledged: bool = False
    sounds: bool = True


class Silences:
    """Acknowledgements that the station keeps, as no bed can."""

    def __init__(self) -> None:
        self._since_s: dict[str, float] = {}

    def add(self, call: Call, now_s: float) -> None:
        self._since_s[call.key] = now_s

    def apply(self, calls: Iterable[Call], now_s: float) -> list[Call]:
        """The gravest first, and of those the ones that still sound. A silence ends with its call."""
        calls = list(calls)
        if since_s := self._since_s:
            # A call may begin to remind after it was silenced: a monitor that was stopped starts, and then fails.
            silent = self._since_s = {
                call.key: since_s[call.key]
                for call in calls
                if call.key in since_s and not (call.reminds and now_s - since_s[call.key] >= REMINDER_S)
            }
            calls = [call._replace(acknowledged=True, sounds=False) if call.key in silent else call for call in calls]
        return sorted(calls, key=lambda call: (PRIORITIES.index(call.priority), not call.sounds))


class Attention:
    """Of one bed."""

    def __init__(self) -> None:
        self.calls: list[Call] = []
        self.absence: State | None = None
        """Why the bed is not live. It holds while the bed is only waited for, so that the sound goes on."""
        self._silences = Silences()
        self._notices: dict[str, Call] = {}
        """What was missed. Each stays until it is acknowledged."""
        self._unseen: dict[str, tuple[float, Event]] = {}
        self._seen: dict[str, None] = {}

    def note_event(self, event: Event, now_s: float) -> None:
        """A high-priority alarm that came and went during an outage must not pass unnoticed into the history."""
        if event.step == "raised" and event.alarm.priority == "high" and len(self._unseen) < MAX_REMEMBERED_ALARMS:
            self._unseen[event.alarm.id] = (now_s + UNSEEN_AFTER_S, event)

    def note_gap(self, gap: Gap) -> None:
        self._add_notice(
            Call(f"gap {gap.seqs[0]}", "events_missed", "low", "Alarm events missed", wording.gap(gap.seqs))
        )

    def acknowledge(self, call: Call, now_s: float) -> None:
        if self._notices.pop(call.key, None) is None:
            self._silences.add(call, now_s)

    def review(self, bed: Bed, now_s: float, *, broker_lost: bool) -> None:
        state = bed.state(now_s)
        if state == "live" and self.absence:
            # What was silenced for want of the bed is the bed's to silence again.
            self.absence, self._silences = None, Silences()
        elif state not in ("live", "waiting") and not broker_lost:
            self.absence = state
        if bed.alarms or self._unseen:
            self._find_unseen(bed, now_s)
        # A pause cannot be trusted to expire on a bed that is not heard.
        paused = state == "live" and not broker_lost and bed.paused_until_t is not None
        calls = [_alarm_call(alarm, paused) for alarm in bed.alarms]
        if self.absence and not broker_lost:
            title, text = ABSENCE_TITLES[self.absence], wording.STATES[self.absence]
            calls.insert(0, Call(ABSENT, self.absence, "medium", title, text, reminds=self.absence != "offline"))
        self.calls = self._silences.apply([*calls, *self._notices.values()], now_s)

    def _find_unseen(self, bed: Bed, now_s: float) -> None:
        self._seen.update(dict.fromkeys(alarm.id for alarm in bed.alarms))
        while len(self._seen) > MAX_REMEMBERED_ALARMS:
            del self._seen[next(iter(self._seen))]
        for alarm_id, (due_s, event) in list(self._unseen.items()):
            if now_s >= due_s:
                del self._unseen[alarm_id]
                if alarm_id not in self._seen and event.admission == bed.admission:
                    title = f"Missed: {wording.headline(event.alarm)}"
                    text = f"{title}, which the station did not hear of in time. See the history"
                    self._add_notice(Call(f"missed {event.alarm.name}", "alarm_missed", "medium", title, text))

    def _add_notice(self, notice: Call) -> None:
        if sum(each.name == notice.name for each in self._notices.values()) < MAX_NOTICES:
            self._notices[notice.key] = notice


def _alarm_call(alarm: Alarm, paused: bool) -> Call:
    return Call(
        f"alarm {alarm.id} {alarm.name} {alarm.priority}",
        alarm.name,
        alarm.priority,
        wording.headline(alarm) + (" (ended)" if alarm.latched else ""),
        wording.banner(alarm),
        reminds=alarm.priority == "high",
        alarm_id=alarm.id,
        acknowledged=alarm.acknowledged,
        sounds=(alarm.audible or alarm.priority == "high") and not alarm.acknowledged and not paused,
    )
