"""Turns causes and commands into `alarm` and `alarms` messages. It keeps the limits, the pause and the standby."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from ecgd.alarms.alarm import Alarm, describe
from ecgd.alarms.catalog import CATALOG, OF_PATIENT, SUSPENDED_IN_STANDBY
from ecgd.alarms.cause import Cause
from ecgd.alarms.commands import Overrides, bounded, echo, expect_only
from ecgd.alarms.life_cycle import LifeCycle
from ecgd.alarms.saved import SavedState, forgotten_alarm, restore, save
from ecgd.config.settings import Settings
from ecgd.errors import ConfigError, InputError
from ecgd.messages.alarms import (
    AcknowledgeArguments,
    ActiveAlarm,
    AlarmEvent,
    AlarmsBody,
    CoveredCause,
    EndReason,
    Event,
    NewPatientArguments,
    PauseArguments,
)
from ecgd.messages.envelope import Message

RESTORE_NOTICE_S = 60.0
"""How long `storage_fault` says that the saved state was damaged."""

Reply = dict[str, Any]


class AlarmBoard:
    def __init__(self, settings: Settings, stream_id: str, saved: Mapping[str, Any] | None = None) -> None:
        restored = restore(saved, settings)
        self._settings = settings
        self._stream_id = stream_id
        self._seq = restored.seq
        self._admissions = 0
        self.admission = restored.admission or self._new_admission()
        self.standby = restored.standby
        self.overrides = restored.overrides
        self.limits = self.overrides.resolve(settings)
        self.due_s = -math.inf
        """When `update` has work to do without a change."""
        self._life = LifeCycle(settings.alarms, restored.alarms, lambda: f"{stream_id}-{self._seq + 1}", self._tell)
        self._restore_problem = restored.problem
        self._restore_notice_until_s: float | None = None

        self._causes: dict[str, Cause] = {}
        self._paused_until_s: float | None = None
        self._events: list[AlarmEvent] = []
        self._published: AlarmsBody | None = None

    @property
    def category(self) -> str:
        return self.overrides.category or self._settings.patient.category

    @property
    def observing(self) -> bool:
        return self._life.observing

    def update(self, now_s: float, causes: Mapping[str, Cause], observing: bool = True) -> list[Message]:
        """`observing` is false from the moment that the ECG cannot be read, before any alarm says so."""
        if not self._life.observe(now_s, observing) and now_s < self.due_s and causes == self._causes:
            return []
        self._causes = dict(causes)
        return self._settle(now_s)

    def command(self, now_s: float, name: str, arguments: Mapping[str, Any]) -> tuple[Reply, list[Message]]:
        """Gives the reply's fields and the messages. On InputError nothing has changed."""
        reply: Reply = {}
        if name == "acknowledge":
            alarms = self._named_alarms(arguments)
            for alarm in alarms:
                if not alarm.acknowledged:
                    self._life.acknowledge(now_s, alarm)
            reply = {"acknowledged": [alarm.id for alarm in alarms]}
        elif name == "pause":
            expect_only(name, arguments, PauseArguments.__annotations__)
            asked_s = arguments.get("duration_s", self._settings.alarms.pause_duration_s)
            self._paused_until_s = round(now_s + bounded("duration_s", asked_s, "pause_duration_s"), 3)
            reply = {"paused_until_t": self._paused_until_s}
        elif name in ("resume", "standby"):
            expect_only(name, arguments, ())
            self._paused_until_s, self.standby = None, name == "standby"
            if self.standby:
                self._life.close(SUSPENDED_IN_STANDBY, "standby", latch=True)
        elif name == "limits":
            reply = self._override(self.overrides.changed(arguments))
        elif name == "new_patient":
            expect_only(name, arguments, NewPatientArguments.__annotations__)
            reply = self._override(Overrides.for_new_patient(arguments.get("category")))
            self._admit()
            reply["admission"] = self.admission
        else:
            raise InputError(f"there is no command {echo(name)}")
        return reply, self._settle(now_s)

    def end_standby(self) -> None:
        """A heart rhythm has appeared. The next `update` says so."""
        self.standby, self.due_s = False, -math.inf

    def reconfigure(self, now_s: float, settings: Settings) -> list[Message]:
        """Limits set by command stay in force. On ConfigError nothing has changed."""
        try:
            self.limits = self.overrides.resolve(settings)
        except InputError as error:
            raise ConfigError(f"together with the limits set by command, {error}") from None
        self._settings = settings
        self._life.configure(settings.alarms)
        return self._settle(now_s)

    def end_forgotten(self, now_s: float, active: Iterable[Mapping[str, Any]], seq: int) -> list[Message]:
        """Ends entries of an earlier run's `alarms` that the disk failed to keep, and counts on from its `seq`."""
        self._seq = max(self._seq, seq)
        for alarm in filter(None, map(forgotten_alarm, active)):
            self._tell(alarm, "ended", "restart")
        return self._settle(now_s)

    def stop(self, now_s: float) -> list[Message]:
        """Ends every alarm. A latched one is still there after the next start."""
        self._life.close(CATALOG, "stop", latch=True)
        self._causes = {}
        self._paused_until_s = self._restore_problem = None
        return self._settle(now_s)

    def saved_state(self) -> dict[str, Any]:
        """To be stored together with the events so far. The pause is left out: a restart must not be silent."""
        return save(SavedState(self._seq, self._life.standing(), self.overrides, self.admission, self.standby))

    def _named_alarms(self, arguments: Mapping[str, Any]) -> list[Alarm]:
        expect_only("acknowledge", arguments, AcknowledgeArguments.__annotations__)
        alarms = self._life.standing()
        for key, value in arguments.items():
            alarms = [alarm for alarm in alarms if getattr(alarm, key) == value]
            if not alarms:
                raise InputError(f"no alarm stands whose {key} is {echo(value)}: take it from the alarms topic")
        return alarms

    def _override(self, overrides: Overrides) -> Reply:
        self.limits = overrides.resolve(self._settings)
        self.overrides = overrides
        return {"category": self.category, "limits": asdict(self.limits)}

    def _admit(self) -> None:
        """Nothing of the last patient stays, but the equipment's faults are the next one's too."""
        self._paused_until_s, self.standby = None, False
        escalated = {alarm.name for alarm in self._life.standing() if alarm.escalated}
        self._life.close(OF_PATIENT | escalated, "new_patient", latch=False)
        self._causes = {name: cause for name, cause in self._causes.items() if name not in OF_PATIENT}
        self.admission = self._new_admission()

    def _new_admission(self) -> str:
        self._admissions += 1
        return f"{self._stream_id}-p{self._admissions}"

    def _settle(self, now_s: float) -> list[Message]:
        """Gives the events since the last call, and then any new state."""
        if self._paused_until_s is not None and now_s >= self._paused_until_s:
            self._paused_until_s = None
        self._life.settle(now_s, self._present(now_s), paused=self._paused_until_s is not None)
        deadlines = [t for t in (self._paused_until_s, self._restore_notice_until_s) if t is not None and t > now_s]
        self.due_s = min([self._life.due_s, *deadlines])

        messages, self._events = [Message("alarm", now_s, event) for event in self._events], []
        if (state := self._state()) != self._published:
            self._published = state
            messages.append(Message("alarms", now_s, state))
        return messages

    def _present(self, now_s: float) -> dict[str, Cause]:
        suspended = SUSPENDED_IN_STANDBY if self.standby else ()
        present = {name: cause for name, cause in self._causes.items() if name not in suspended}
        if self._restore_problem is not None:
            if self._restore_notice_until_s is None:
                self._restore_notice_until_s = now_s + RESTORE_NOTICE_S
            if now_s < self._restore_notice_until_s:
                onset_t = self._restore_notice_until_s - RESTORE_NOTICE_S
                present.setdefault("storage_fault", Cause(onset_t, text=self._restore_problem))
        return present

    def _tell(self, alarm: Alarm, event: Event, reason: EndReason | None) -> None:
        self._seq += 1
        self._events.append(
            {
                "id": alarm.id,
                "seq": self._seq,
                "event": event,
                **alarm.describe(self._life.policy),
                "reason": reason,
                "paused": self._paused_until_s is not None,
                "audible": alarm.audible(self._life.policy),
                "admission": self.admission,
            }
        )

    def _state(self) -> AlarmsBody:
        life, policy = self._life, self._life.policy
        active: list[ActiveAlarm] = [
            {
                "id": alarm.id,
                **alarm.describe(policy),
                "acknowledged": alarm.acknowledged,
                "latched": alarm.latched,
                "covered_by": None if alarm.latched else policy.cover(alarm.name, life.covering),
                "audible": alarm.audible(policy),
            }
            for alarm in life.standing()
        ]
        covered: list[CoveredCause] = [
            {**describe(name, cause, policy.priority[name]), "covered_by": graver}
            for name, (cause, graver, _) in life.covered.items()
        ]
        return {
            "active": active,
            "covered": covered,
            "paused": self._paused_until_s is not None,
            "paused_until_t": self._paused_until_s,
            "seq": self._seq,
            "standby": self.standby,
        }
