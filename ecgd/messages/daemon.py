"""The bodies of `status`, `info`, `health`, `history` and `reply`, and what every command carries."""

from typing import Annotated, Literal, NotRequired, TypedDict

from ecgd.messages.alarms import AlarmEvent
from ecgd.messages.envelope import Envelope

State = Literal["online", "offline", "lost"]

RESEND = "resend"
"""The one command that a bed takes with commands off, as it changes nothing."""
COMMAND_NAMES = ("acknowledge", "pause", "resume", "limits", "relearn", "new_patient", "standby", "snapshot", RESEND)
HISTORY_EVENTS = 50
HISTORY_STRIPS = 20


class Status(TypedDict):
    """Whether the bed is there. A retained message is current only while this is `online` with the same `stream`."""

    state: Annotated[
        State,
        "`offline`: stopped on purpose. `lost`: the will, which the broker sends when the bed vanishes; its `t` and "
        "`time` are those of the connection's start.",
    ]


class FrontEnd(TypedDict):
    """How the device is read."""

    port: Annotated[str, "As in the settings."]
    protocol: Annotated[str, "As in the settings."]
    baud: Annotated[int, "The baud rate in use."]
    counts_per_mv: Annotated[dict[str, float], "The gain of each measured lead."]
    zero: Annotated[float, "The count that stands for 0 mV."]
    gain_known: Annotated[bool, "False where the gain is a guess, and so is every voltage. ST then raises no alarm."]


class Info(TypedDict):
    """What the bed is, and how it is set."""

    version: Annotated[str, "The version of ecgd."]
    device_id: Annotated[str, "As in the topic."]
    front_end: Annotated[FrontEnd, "The device on the serial port."]
    leads: Annotated[list[str], "The measured and the derived leads."]
    rate_hz: Annotated[float, "The sample rate in use."]
    category: Annotated[str, "The patient's category."]
    limits: Annotated[dict[str, float], "The limits in force, named as in the [alarms] settings."]
    commands: Annotated[bool, "Whether the bed takes commands."]
    admission: NotRequired[Annotated[str, "An id that is new with each `new_patient`."]]
    standby: NotRequired[Annotated[bool, "Whether the bed is in standby, with no patient attached."]]


class Health(TypedDict):
    """The state of the device. Counts run from the start of the stream."""

    frames_read: Annotated[int, "Frames decoded."]
    frames_lost: Annotated[int, "Frames that never came."]
    frames_bad: Annotated[int, "Frames that came damaged."]
    measured_rate_hz: Annotated[float | None, "The sample rate by the bed's monotonic clock."]
    queue_depth: Annotated[int, "Alarm events and strips that the broker does not have yet."]
    queue_dropped: Annotated[int, "Alarm events and strips given up, as the outbox was full or the broker refused."]
    messages_shed: Annotated[int, "QoS 0 messages not sent, as the broker was away or slow."]
    cpu_pct: Annotated[float | None, "Of one core, since the last `health`; null in the first."]
    memory_mb: Annotated[float | None, "Resident memory in MiB."]
    stalled_s: NotRequired[
        Annotated[float, "The time for which the daemon itself stood still, a second or more at once."]
    ]
    uptime_s: Annotated[float, "Since the start, by the monotonic clock."]
    clock_synchronised: Annotated[bool | None, "Whether `time` can be trusted. `t` never depends on the clock."]


class AlarmPayload(Envelope, AlarmEvent):
    """An `alarm` payload, as it was first sent."""


class HistoryBody(TypedDict):
    """What a station may have missed. It outlives a restart, and may come some seconds after `alarm` and `alarms`."""

    events: Annotated[
        list[AlarmPayload],
        f"The newest {HISTORY_EVENTS} `alarm` payloads, oldest first; fewer where the broker's size limit forces it.",
    ]
    strips: Annotated[list[str], f"The ids of the newest {HISTORY_STRIPS} alarms whose strips `resend` can give again."]


class Request(TypedDict):
    """The fields of every command, beside its own."""

    request_id: Annotated[str | int, "New for each command, up to 64 characters. A repeat is refused."]
    time: NotRequired[Annotated[str, "RFC 3339. Refused if over 60 s from the bed's clock, when that is synchronised."]]


class Reply(TypedDict):
    """The answer to a command."""

    request_id: Annotated[str | int | None, "As in the command; null where it could not be read."]
    command: Annotated[str, "The command's name."]
    ok: Annotated[bool, "Whether it was carried out."]
    error: Annotated[str | None, "Why not."]
    acknowledged: NotRequired[Annotated[list[str], "After `acknowledge`: the ids of the alarms."]]
    paused_until_t: NotRequired[Annotated[float, "After `pause`: when it expires, on the `t` scale."]]
    category: NotRequired[Annotated[str, "After `limits` and `new_patient`: the patient's category."]]
    limits: NotRequired[Annotated[dict[str, float], "After `limits` and `new_patient`: the limits in force."]]
    admission: NotRequired[Annotated[str, "After `new_patient`: the id of the new admission."]]
