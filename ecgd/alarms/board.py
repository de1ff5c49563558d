"""The life cycle that all alarms share: raised, covered, acknowledged, ended, latched; and the pause."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ecgd.alarms.catalog import ARREST, BLINDING, CATALOG, COVERED_BY, LETHAL, RANK
from ecgd.alarms.cause import Cause, Lapsed
from ecgd.alarms.commands import Overrides, bounded, echo, expect_only
from ecgd.alarms.saved import Alarm, restore, save
from ecgd.config.settings import Settings
from ecgd.errors import ConfigError, InputError
from ecgd.messages.alarms import (
    AcknowledgeArguments,
    ActiveAlarm,
    AlarmEvent,
    AlarmsBody,
    Condition,
    CoveredCause,
    EndReason,
    Event,
    NewPatientArguments,
    PauseArguments,
)
from ecgd.messages.envelope import Message
from ecgd.text import printable

UNCOVER_S = 5.0
"""A rate that returns to normal passes through the lesser alarm's range, which is no news unless it stays there."""
RESTORE_NOTICE_S = 60.0
"""How long `storage_fault` says that the saved state was damaged."""

Causes = dict[str, Cause]
Reply = dict[str, Any]


class AlarmBoard:
    """Turns causes and commands into `alarm` and `alarms` messages. It holds at most one alarm of each name."""

    def __init__(self, settings: Settings, stream_id: str, saved: Mapping[str, Any] | None = None) -> None:
        restored = restore(saved, settings)
        self._settings = settings
        self._stream_id = stream_id
        self._seq = restored.seq
        self._overrides = restored.overrides
        self.limits = self._overrides.resolve(settings)
        self._alarms = {alarm.name: alarm for alarm in restored.alarms}
        self._restore_problem = restored.problem
        self._restore_notice_until_s: float | None = None

        self._causes: Causes = {}
        self._observing = True
        self._covered: dict[str, tuple[Cause, str, float]] = {}
        """The causes that are not raised, each with the alarm that covers it and the time at which that runs out."""
        self._paused_until_s: float | None = None
        self.due_s = -math.inf
        self._published: AlarmsBody | None = None

    @property
    def category(self) -> str:
        return self._overrides.category or self._settings.patient.category

    def update(self, now_s: float, causes: Mapping[str, Cause], observing: bool = True) -> list[Message]:
        """`observing` is false from the moment that the ECG cannot be read, before any alarm says so."""
        self._observing = observing
        if now_s < self.due_s and causes == self._causes:
            return []
        self._causes = dict(causes)
        return self._settle(now_s, [])

    def command(self, now_s: float, name: str, arguments: Mapping[str, Any]) -> tuple[Reply, list[Message]]:
        """Gives the reply's fields and the messages. On InputError nothing has changed."""
        events: list[Message] = []
        reply: Reply = {}
        if name == "acknowledge":
            alarms = self._named_alarms(arguments)
            events = [self._acknowledge(now_s, alarm) for alarm in alarms if not alarm.acknowledged]
            reply = {"acknowledged": [alarm.id for alarm in alarms]}
        elif name == "pause":
            expect_only(name, arguments, PauseArguments.__annotations__)
            asked_s = arguments.get("duration_s", self._settings.alarms.pause_duration_s)
            self._paused_until_s = round(now_s + bounded("duration_s", asked_s, "pause_duration_s"), 3)
            reply = {"paused_until_t": self._paused_until_s}
        elif name == "resume":
            expect_only(name, arguments, ())
            self._paused_until_s = None
        elif name == "limits":
            reply = self._override(self._overrides.changed(arguments))
        elif name == "new_patient":
            expect_only(name, arguments, NewPatientArguments.__annotations__)
            reply = self._override(Overrides.for_new_patient(arguments.get("category")))
            events = self._discharge(now_s)
        else:
            raise InputError(f"there is no command {echo(name)}")
        return reply, self._settle(now_s, events)

    def reconfigure(self, now_s: float, settings: Settings) -> list[Message]:
        """Limits set by command stay in force. On ConfigError nothing has changed."""
        try:
            self.limits = self._overrides.resolve(settings)
        except InputError as error:
            raise ConfigError(f"together with the limits set by command, {error}") from None
        self._settings = settings
        return self._settle(now_s, [])

    def stop(self, now_s: float) -> list[Message]:
        """Ends every alarm. A latched one is still there after the next start."""
        events = self._close_inherited(now_s)
        events += [self._end(now_s, alarm, "stop") for alarm in self._standing() if not alarm.latched]
        self._causes = {}
        self._paused_until_s = self._restore_problem = None
        return self._settle(now_s, events)

    def saved_state(self) -> dict[str, Any]:
        """To be stored together with the events so far. The pause is left out: a restart must not be silent."""
        return save(self._seq, self._alarms.values(), self._overrides)

    def _named_alarms(self, arguments: Mapping[str, Any]) -> list[Alarm]:
        expect_only("acknowledge", arguments, AcknowledgeArguments.__annotations__)
        alarms = self._standing()
        for key, value in arguments.items():
            alarms = [alarm for alarm in alarms if getattr(alarm, key) == value]
            if not alarms:
                raise InputError(f"no alarm stands whose {key} is {echo(value)}: take it from the alarms topic")
        return alarms

    def _acknowledge(self, now_s: float, alarm: Alarm) -> Message:
        alarm.acknowledged = True
        if alarm.latched:
            del self._alarms[alarm.name]
        return self._event(now_s, alarm, "acknowledged")

    def _override(self, overrides: Overrides) -> Reply:
        self.limits = overrides.resolve(self._settings)
        self._overrides = overrides
        return {"category": self.category, "limits": asdict(self.limits)}

    def _discharge(self, now_s: float) -> list[Message]:
        """Nothing of the last patient stays, but the equipment's faults are the next one's too."""
        self._paused_until_s = None
        events = []
        for alarm in self._standing():
            if _is_physiological(alarm.name):
                if not alarm.latched:
                    events.append(self._event(now_s, alarm, "ended", "new_patient"))
                del self._alarms[alarm.name]
        self._causes = {name: cause for name, cause in self._causes.items() if not _is_physiological(name)}
        return events

    def _settle(self, now_s: float, events: list[Message]) -> list[Message]:
        """Brings the alarms in line with the causes and the time. Adds to the events, and ends with any new state."""
        if self._paused_until_s is not None and now_s >= self._paused_until_s:
            self._paused_until_s = None
        events += self._close_inherited(now_s)
        present = self._present(now_s)
        events += self._raise_or_cover(now_s, present)
        for alarm in self._standing():
            if alarm.latched:
                if not self._settings.alarms.latching:
                    del self._alarms[alarm.name]
            elif alarm.name not in present:
                events.append(self._end(now_s, alarm, self._end_reason(alarm.name, present)))

        deadlines = [until_s for _, _, until_s in self._covered.values()]
        deadlines += [t for t in (self._paused_until_s, self._restore_notice_until_s) if t is not None and t > now_s]
        self.due_s = min(deadlines, default=math.inf)

        state = self._state(present)
        if state != self._published:
            self._published = state
            events.append(Message("alarms", now_s, state))
        return events

    def _close_inherited(self, now_s: float) -> list[Message]:
        """A cause that outlasted a crash is confirmed afresh, and is then a new alarm that sounds again."""
        return [self._end(now_s, a, "restart") for a in self._standing() if a.inherited and not a.latched]

    def _present(self, now_s: float) -> Causes:
        present = {name: cause for name, cause in self._causes.items() if not isinstance(cause, Lapsed)}
        if self._restore_problem is not None:
            if self._restore_notice_until_s is None:
                self._restore_notice_until_s = now_s + RESTORE_NOTICE_S
            if now_s < self._restore_notice_until_s:
                onset_t = self._restore_notice_until_s - RESTORE_NOTICE_S
                present.setdefault("storage_fault", Cause(onset_t, text=self._restore_problem))
        return present

    def _raise_or_cover(self, now_s: float, present: Causes) -> list[Message]:
        events = []
        was_covered, self._covered = self._covered, {}
        for name in sorted(present, key=RANK.__getitem__):
            cause, alarm = present[name], self._alarms.get(name)
            if alarm is not None and not alarm.latched:
                alarm.cause = cause
            elif (graver := _cover(name, present)) is not None:
                self._covered[name] = (cause, graver, math.inf)
            elif name in was_covered and name not in LETHAL and now_s < was_covered[name][2]:
                _, graver, until_s = was_covered[name]
                self._covered[name] = (cause, graver, min(until_s, now_s + UNCOVER_S))
            else:
                self._alarms[name] = alarm = Alarm(f"{self._stream_id}-{self._seq + 1}", name, cause)
                events.append(self._event(now_s, alarm, "raised"))
        return events

    def _end_reason(self, name: str, present: Causes) -> EndReason:
        if _is_physiological(name):
            if any(other in present for other in ARREST):
                return "superseded"
            if not self._observing or any(other in present for other in BLINDING):
                return "signal_lost"
        if _cover(name, present) is not None:
            return "superseded"
        return "unmeasured" if name in self._causes else "cleared"

    def _end(self, now_s: float, alarm: Alarm, reason: EndReason) -> Message:
        if self._settings.alarms.latching and CATALOG[alarm.name].priority == "high" and not alarm.acknowledged:
            alarm.latched = True
        else:
            del self._alarms[alarm.name]
        return self._event(now_s, alarm, "ended", reason)

    def _event(self, now_s: float, alarm: Alarm, event: Event, reason: EndReason | None = None) -> Message:
        self._seq += 1
        body: AlarmEvent = {
            "id": alarm.id,
            "seq": self._seq,
            "event": event,
            **_condition(alarm.name, alarm.cause, alarm.inherited),
            "reason": reason,
            "paused": self._paused_until_s is not None,
        }
        return Message("alarm", now_s, body)

    def _standing(self) -> list[Alarm]:
        return sorted(self._alarms.values(), key=lambda alarm: RANK[alarm.name])

    def _state(self, present: Causes) -> AlarmsBody:
        active: list[ActiveAlarm] = [
            {
                "id": alarm.id,
                **_condition(alarm.name, alarm.cause, alarm.inherited),
                "acknowledged": alarm.acknowledged,
                "latched": alarm.latched,
                "covered_by": None if alarm.latched else _cover(alarm.name, present),
            }
            for alarm in self._standing()
        ]
        covered: list[CoveredCause] = [
            {**_condition(name, cause), "covered_by": graver} for name, (cause, graver, _) in self._covered.items()
        ]
        return {
            "active": active,
            "covered": covered,
            "paused": self._paused_until_s is not None,
            "paused_until_t": self._paused_until_s,
            "seq": self._seq,
        }


def _is_physiological(name: str) -> bool:
    return CATALOG[name].kind == "physiological"


def _cover(name: str, present: Causes) -> str | None:
    """The gravest present cause that implies this one."""
    return next((graver for graver in COVERED_BY[name] if graver in present), None)


def _condition(name: str, cause: Cause, inherited: bool = False) -> Condition:
    definition = CATALOG[name]
    return {
        "name": name,
        "priority": definition.priority,
        "kind": definition.kind,
        "onset_t": None if inherited else round(cause.onset_t, 3),
        "value": _number(cause.value),
        "limit": _number(cause.limit),
        "text": printable(cause.text) if cause.text else definition.text,
    }


def _number(value: float | None) -> float | None:
    """An alarm must go out even if its value is one that JSON cannot carry."""
    return round(value, 3) if value is not None and math.isfinite(value) else None
