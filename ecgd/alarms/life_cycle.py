"""The life cycle that all alarms share: raised or covered, acknowledged, sounded again, handed over, ended, latched."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ecgd.alarms.alarm import Alarm
from ecgd.alarms.catalog import ARREST, CATALOG, LETHAL, OF_PATIENT, RANK
from ecgd.alarms.cause import Cause, Lapsed
from ecgd.alarms.episodes import Episodes
from ecgd.alarms.policy import URGENCY, Policy
from ecgd.config.alarms import AlarmSettings
from ecgd.messages.alarms import EndReason, Event

UNCOVER_S = 5.0
"""A rate that returns to normal passes through the lesser alarm's range, which is no news unless it stays there."""
RECONFIRM_S = 15.0
"""How long the ECG must be readable again before the lack of a high-priority cause shows that it is gone."""
SHAKY_S = 5.0
"""Two deflections end asystole, and a cable that is pulled makes those. An ECG that is lost so soon showed nothing."""
ONSET_S = 60.0
"""A cause often grows in its first minute. While its alarm still sounds, that is no worsening."""
FOLLOWING_S = 180.0
RECURRING_S = 300.0
"""A high-priority alarm cannot be silent. So one that has returned stands until its cause has been away this long."""

Causes = Mapping[str, Cause]
Tell = Callable[[Alarm, Event, EndReason | None], None]


class LifeCycle:
    """Holds at most one alarm of each name, and tells each step in its life."""

    def __init__(
        self, settings: AlarmSettings, inherited: Iterable[Alarm], new_id: Callable[[], str], tell: Tell
    ) -> None:
        self.covered: dict[str, tuple[Cause, str, float]] = {}
        """The causes that are not raised, each with the alarm that covers it and the time at which that runs out."""
        self._present: dict[str, Cause] = {}
        self.covering: set[str] = set()
        """The present causes, and those that are expected back."""
        self.due_s = math.inf
        self._alarms = {alarm.name: alarm for alarm in inherited}
        self._episodes = Episodes()
        self._new_id = new_id
        self._tell = tell
        self._now_s = 0.0
        self._paused = False
        self.observing = True
        self._doubt_until_s = -math.inf
        self._unproven_until_s = -math.inf
        """A loss of the ECG that begins before this takes over from a high-priority alarm that has ended."""
        self.configure(settings)

    def configure(self, settings: AlarmSettings) -> None:
        self._settings = settings
        self.policy = Policy(settings)

    def standing(self) -> list[Alarm]:
        """Gravest first."""
        return sorted(self._alarms.values(), key=lambda alarm: (URGENCY[alarm.priority(self.policy)], RANK[alarm.name]))

    def observe(self, now_s: float, observing: bool) -> bool:
        """Tells whether that is a change."""
        changed = observing != self.observing
        if changed:
            self.observing, self._doubt_until_s = observing, now_s + RECONFIRM_S if observing else math.inf
        return changed

    def acknowledge(self, now_s: float, alarm: Alarm) -> None:
        alarm.acknowledged, alarm.remind_s = True, now_s + self._settings.reminder_s
        if alarm.latched:
            del self._alarms[alarm.name]
        self._tell(alarm, "acknowledged", None)

    def close(self, names: Iterable[str], reason: EndReason, *, latch: bool) -> None:
        """Ends these alarms and their episodes. Without `latch`, the latched ones go too."""
        names = set(names)
        for alarm in self.standing():
            if alarm.name in names:
                if not alarm.latched:
                    self._end(alarm, "restart" if alarm.inherited else reason)
                if not latch:
                    self._alarms.pop(alarm.name, None)
        for name in names:
            self._episodes.forget(name)
            self.covered.pop(name, None)
        self._unproven_until_s = -math.inf

    def settle(self, now_s: float, causes: Causes, *, paused: bool) -> None:
        """Brings the alarms in line with the causes and the time."""
        self._now_s, self._paused, self.due_s = now_s, paused, math.inf
        for alarm in self.standing():
            # A cause that outlasted a crash is confirmed afresh, and is then a new alarm that sounds again.
            if alarm.inherited and not alarm.latched:
                if self._is_urgent(alarm):
                    self._unproven_until_s = now_s + RECONFIRM_S
                self._end(alarm, "restart")
        self._present = {name: cause for name, cause in causes.items() if not isinstance(cause, Lapsed)}
        self.covering = self._present.keys() | {alarm.name for alarm in self._alarms.values() if self._recurs(alarm)}
        self._raise_or_cover()
        for alarm in self.standing():
            if alarm.latched:
                if not self._settings.latching:
                    del self._alarms[alarm.name]
            elif alarm.name in self._present:
                self._sound_again(alarm)
            elif not self._outlasts_its_cause(alarm):
                self._end(alarm, self._end_reason(alarm, lapsed=alarm.name in causes))
            elif alarm.acknowledged and not self.observing:
                alarm.acknowledged = self._before(alarm.remind_s)
        for alarm in self._alarms.values():
            self._note_heard(alarm)

    def _note_heard(self, alarm: Alarm) -> None:
        unnoticed = self._paused and not alarm.acknowledged
        if not (alarm.heard or alarm.latched or unnoticed) and alarm.audible(self.policy):
            alarm.heard = True
            self._episodes.heard(self._now_s, alarm.name, alarm.cause)

    def _raise_or_cover(self) -> None:
        was_covered, self.covered = self.covered, {}
        for name in sorted(self._present, key=self.policy.order):
            cause, alarm = self._present[name], self._alarms.get(name)
            if alarm is not None and not alarm.latched:
                alarm.cause, alarm.cleared_s = replace(cause, onset_t=alarm.cause.onset_t), None
            elif (graver := self.policy.cover(name, self.covering)) is not None:
                self.covered[name] = (cause, graver, math.inf)
            elif name in was_covered and name not in LETHAL and self._now_s < was_covered[name][2]:
                _, graver, until_s = was_covered[name]
                self.covered[name] = (cause, graver, min(until_s, self._now_s + UNCOVER_S))
                self._before(self.covered[name][2])
            else:
                urgent = cause.onset_t < self._unproven_until_s or any(map(self._is_urgent, self._alarms.values()))
                self._raise(name, escalated=urgent and CATALOG[name].blinding, repeat=self._is_repeat(name, cause))

    def _is_repeat(self, name: str, cause: Cause) -> bool:
        """Whether it is no news: its own episode has been heard, or that of a graver alarm which implies it."""
        now_s, timeout_s, episodes = self._now_s, self._settings.timeout_s, self._episodes
        returned = episodes.resume(now_s, name, timeout_s)
        if episodes.has_new_limit(name, cause):
            return False
        graver = self.policy.implied_by[name] if name in OF_PATIENT and self.policy.priority[name] != "high" else ()
        if self._follows_another(name) or any(episodes.is_recent(now_s, other, timeout_s) for other in graver):
            episodes.join(name, cause)
            return True
        return returned and not episodes.is_worse(name, cause)

    def _follows_another(self, name: str) -> bool:
        """Whether a related alarm, of no lower priority, has just called someone to the bed."""
        policy, since_s = self.policy, self._now_s - min(FOLLOWING_S, self._settings.timeout_s)
        return policy.priority[name] != "high" and any(
            self._episodes.sounded_s(other) > since_s
            and URGENCY[policy.priority[other]] <= URGENCY[policy.priority[name]]
            for other in CATALOG[name].follows
        )

    def _sound_again(self, alarm: Alarm) -> None:
        name, policy = alarm.name, self.policy
        covered = policy.cover(name, self.covering) is not None
        silent = name in policy.audible and not alarm.audible(policy)
        worse = self._episodes.is_worse(name, alarm.cause) and (alarm.heard or silent)
        sounding = not (silent or alarm.acknowledged) and self._now_s < alarm.raised_s + ONSET_S
        if covered or sounding:
            if alarm.heard or covered:
                self._episodes.deepen(name, alarm.cause)
        elif worse and self._follows_another(name):
            self._episodes.deepen(name, alarm.cause)
        elif worse:
            self._renew(alarm)
        elif silent and not alarm.acknowledged and not CATALOG[name].lasts:
            if not self._before(alarm.raised_s + self._episodes.lasting_s(name)):
                self._renew(alarm)
        elif alarm.acknowledged and (alarm.escalated or name in policy.always_audible):
            alarm.acknowledged = self._before(alarm.remind_s)

    def _outlasts_its_cause(self, alarm: Alarm) -> bool:
        """Doubt never silences: a high-priority alarm ends on evidence, or hands over to another of high priority."""
        if self._recurs(alarm):
            return True
        if not self._is_urgent(alarm):
            return False
        others = [other for other in self.standing() if other.name in self._present and not other.latched]
        if any(map(self._is_urgent, others)):
            return False
        if heir := next((other for other in others if _blinds(other, alarm)), None):
            self._renew(heir, escalated=True)
            return False
        waiting = any(self.policy.priority[name] == "high" or CATALOG[name].blinding for name in self.covered)
        return waiting or self._before(self._doubt_until_s)

    def _is_urgent(self, alarm: Alarm) -> bool:
        """Whether it stands for a high-priority danger to the patient, and its cause has not been seen to go."""
        high = alarm.escalated or (alarm.name in OF_PATIENT and self.policy.priority[alarm.name] == "high")
        return high and not alarm.latched and alarm.cleared_s is None

    def _recurs(self, alarm: Alarm) -> bool:
        """Whether it stands on without its cause, which is likely to return."""
        if alarm.name in self._present or alarm.latched or alarm.name in LETHAL or not alarm.repeat:
            return False
        if alarm.name not in OF_PATIENT or self.policy.priority[alarm.name] != "high":
            return False
        if self._is_blind() or self._is_broken_off(alarm):
            return False
        if alarm.cleared_s is None:
            alarm.cleared_s = self._now_s
        return self._before(alarm.cleared_s + RECURRING_S)

    def _end_reason(self, alarm: Alarm, *, lapsed: bool) -> EndReason:
        if alarm.name in OF_PATIENT and alarm.cleared_s is None:
            if self._is_arrest():
                return "superseded"
            if self._is_blind():
                return "signal_lost"
        if self.policy.cover(alarm.name, self._present) is not None:
            return "superseded"
        return "unmeasured" if lapsed or alarm.cause.failed else "cleared"

    def _is_arrest(self) -> bool:
        return any(name in self._present for name in ARREST)

    def _is_broken_off(self, alarm: Alarm) -> bool:
        """What follows an arrest is news, but a standstill among slow beats belongs to their episode."""
        return self._is_arrest() and self.policy.cover(alarm.name, self._present) != "asystole"

    def _is_blind(self) -> bool:
        return not self.observing or any(CATALOG[name].blinding for name in self._present)

    def _before(self, time_s: float) -> bool:
        """Whether that time is still to come, in which case the alarms are settled again then."""
        if self._now_s < time_s:
            self.due_s = min(self.due_s, time_s)
        return self._now_s < time_s

    def _raise(self, name: str, *, escalated: bool, repeat: bool) -> None:
        alarm = Alarm(
            self._new_id(), name, self._present[name], escalated=escalated, repeat=repeat, raised_s=self._now_s
        )
        self._alarms[name] = alarm
        self._tell(alarm, "raised", None)
        self._note_heard(alarm)

    def _renew(self, alarm: Alarm, *, escalated: bool = False) -> None:
        """An alarm sounds once and keeps its priority, so one that has got worse gives way to a new one."""
        self._tell(alarm, "ended", "superseded")
        recurring = alarm.repeat and self.policy.priority[alarm.name] == "high"
        self._raise(alarm.name, escalated=escalated or alarm.escalated, repeat=recurring)

    def _end(self, alarm: Alarm, reason: EndReason) -> None:
        high = alarm.priority(self.policy) == "high"
        if self._settings.latching and high and not alarm.acknowledged:
            alarm.latched = True
        else:
            del self._alarms[alarm.name]
        if reason in ("cleared", "unmeasured", "superseded") and not self._is_broken_off(alarm):
            self._episodes.ended(self._now_s, alarm.name, self._now_s - alarm.raised_s)
        else:
            self._episodes.forget(alarm.name)
        if alarm.name == "asystole" and reason == "cleared":
            self._unproven_until_s = self._now_s + SHAKY_S
        self._tell(alarm, "ended", reason)


def _blinds(other: Alarm, alarm: Alarm) -> bool:
    """Whether the other alarm says why this one can no longer be judged."""
    failed_since = other.name == "analysis_fault" and (alarm.cause.failed or other.cause.onset_t >= alarm.raised_s)
    return CATALOG[other.name].blinding or failed_since
