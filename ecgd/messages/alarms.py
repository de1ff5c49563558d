"""The bodies of `alarm`, `alarms` and `strip`."""

from typing import Annotated, Literal, NotRequired, TypedDict

Priority = Literal["high", "medium", "low"]
Kind = Literal["physiological", "technical"]
Event = Literal["raised", "ended", "acknowledged"]
EndReason = Literal["cleared", "superseded", "signal_lost", "unmeasured", "new_patient", "standby", "stop", "restart"]
# A payload of 1.0.0 lacks these three, and may still wait in an outbox.
Audible = Annotated[
    bool, "Whether to sound it. Always true for high priority and for a patient who is not monitored, and if absent."
]
Admission = Annotated[str, "The patient's stay: an id that is new with each `new_patient`."]
Standby = Annotated[bool, "Whether no patient is attached, so that nobody is monitored. Show it plainly."]


class Condition(TypedDict):
    """What an alarm is about."""

    name: Annotated[str, "The alarm's name. More names may be added."]
    priority: Annotated[Priority, "How soon someone must respond."]
    kind: Annotated[Kind, "Whether it concerns the patient or the equipment."]
    onset_t: Annotated[float | None, "When the cause began, on the `t` scale; null if that was before a restart."]
    value: Annotated[
        float | None, "What was measured when the cause was confirmed or got worse, in the unit of the limit."
    ]
    limit: Annotated[float | None, "The limit that was passed."]
    text: Annotated[str, "One line for a person to read."]


class AlarmEvent(Condition):
    """One step in the life of an alarm."""

    id: Annotated[str, "The same in all events of one alarm, and in its strip."]
    seq: Annotated[int, "Counts events from 1, without gaps, across restarts. An event may arrive twice."]
    event: Annotated[Event, "Every `raised` is followed by one `ended`. `acknowledged` may come before or after that."]
    reason: Annotated[
        EndReason | None,
        "Why it ended; null in other events. Only `cleared` means that the cause was seen to go. `superseded`: a "
        "graver or worse alarm took over. `signal_lost`: the ECG can no longer be read. `unmeasured`: the quantity "
        "can no longer be measured. `restart`: a crash or a power cut left it standing.",
    ]
    paused: Annotated[bool, "Whether alarms were paused: show the event, but make no sound."]
    audible: NotRequired[Audible]
    admission: NotRequired[Admission]


class ActiveAlarm(Condition):
    """An alarm that stands."""

    id: Annotated[str, "As in its events."]
    acknowledged: Annotated[bool, "Whether it is acknowledged: show it, but make no sound. A reminder resets this."]
    latched: Annotated[bool, "Whether it has ended and only waits to be acknowledged."]
    covered_by: Annotated[str | None, "The name of a graver alarm that stands and implies this one."]
    audible: NotRequired[Audible]


class CoveredCause(Condition):
    """A cause that is present, and not raised because a graver alarm implies it."""

    covered_by: Annotated[str, "The name of the graver alarm, which stands or ended in the last few seconds."]


class AlarmsBody(TypedDict):
    """The state of all alarms."""

    active: Annotated[list[ActiveAlarm], "The alarms that stand now, gravest first. A pause does not shorten this."]
    covered: Annotated[list[CoveredCause], "The other causes that are present, gravest first."]
    paused: Annotated[bool, "Whether the sound of alarms is paused."]
    paused_until_t: Annotated[float | None, "When the pause expires, on the `t` scale."]
    seq: Annotated[int, "The `seq` of the last event, or 0: tells a station whether it has missed any."]
    standby: NotRequired[Standby]


class Strip(TypedDict):
    """The waveform round the onset of a high-priority alarm, or before a `snapshot` command."""

    id: Annotated[str | None, "The alarm's id; null for a snapshot."]
    name: Annotated[str, "The alarm's name, or `snapshot`."]
    onset_t: Annotated[float | None, "When the alarm's cause began; null for a snapshot."]
    start_t: Annotated[float, "The first sample's time on the `t` scale, with the filter delay removed."]
    rate_hz: Annotated[float, "The rate of these samples."]
    leads_uv: Annotated[
        dict[str, list[int | None]],
        "Up to 20 s of 0.5-40 Hz in whole µV by lead, without the leads that follow from I and II; null where the "
        "lead was off or data was lost.",
    ]
    admission: NotRequired[Admission]
    leads_left_out: NotRequired[Annotated[list[str], "The leads left out to fit the broker's size limit."]]


class AcknowledgeArguments(TypedDict, total=False):
    """`cmd/acknowledge`. With no argument it acknowledges every alarm that stands."""

    id: Annotated[str, "Only the alarm with this id, so that one raised in the meantime still sounds."]
    name: Annotated[str, "Only the alarm of this name."]


class PauseArguments(TypedDict, total=False):
    """`cmd/pause`."""

    duration_s: Annotated[float, "From 1 to 900. The default is the setting `alarms.pause_duration_s`."]


class NewPatientArguments(TypedDict, total=False):
    """`cmd/new_patient`."""

    category: Annotated[Literal["adult", "pediatric", "neonatal"], "The default is the setting `patient.category`."]
