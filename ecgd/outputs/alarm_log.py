"""Writes each alarm event to the journal."""

from ecgd.journal import Level
from ecgd.messages.envelope import Message
from ecgd.outputs.output import Output

RAISED_LEVELS = {"high": Level.ERROR, "medium": Level.WARNING, "low": Level.NOTICE}
ENGINEERS_LEVELS = {
    "signal_lost": Level.ERROR,
    "analysis_fault": Level.ERROR,
    "storage_fault": Level.ERROR,
    "settings_fault": Level.ERROR,
    "signal_frozen": Level.ERROR,
    "lead_off": Level.WARNING,
    "data_loss": Level.WARNING,
}
"""Faults that matter more to whoever reads the journal than their priority at the station says."""


class AlarmLog(Output):
    def message(self, message: Message) -> None:
        if message.topic != "alarm":
            return
        event = message.body
        name, level = event["name"], Level.NOTICE
        text = f"Alarm {name} {event['event']}"
        if event["event"] == "raised":
            level = ENGINEERS_LEVELS.get(name, RAISED_LEVELS[event["priority"]])
            text += f": {event['text']}"
            if numbers := [f"{key} {event[key]:g}" for key in ("value", "limit") if event[key] is not None]:
                text += f" ({', '.join(numbers)})"
        elif event["reason"] not in (None, "cleared"):
            text += f" ({event['reason']})"
        self.bed.journal.log(
            level,
            "alarm",
            text,
            repeats=None if event["priority"] == "high" else name,
            alarm=name,
            alarm_id=event["id"],
            state=event["event"],
            priority=event["priority"],
            seq=event["seq"],
        )
