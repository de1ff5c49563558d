"""The processing loop: one thread that owns the port, the engine and the connection, and waits only for the port."""

import gc
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgd import __version__
from ecgd.config.settings import Settings
from ecgd.daemon.commands import CommandDesk
from ecgd.daemon.health import ClockWatch, CpuMeter, clock_synchronised
from ecgd.daemon.pacer import Pacer
from ecgd.daemon.reload import Reloader
from ecgd.daemon.reports import Reports
from ecgd.daemon.signals import Signals
from ecgd.daemon.status_socket import serve_status
from ecgd.daemon.supervisor import Supervisor
from ecgd.daemon.wording import describe_counts, describe_state, log_alarm
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.publisher import Publisher
from ecgd.delivery.store import Store
from ecgd.delivery.store_writer import StoreWriter
from ecgd.engine import Engine
from ecgd.frontends.events import Fault, Gap, LinkEvent, Notice, Received, SourceChanged
from ecgd.frontends.link import SerialLink
from ecgd.journal import Journal, Level, choose_writer
from ecgd.messages.daemon import State
from ecgd.messages.envelope import Message, to_json, to_payload
from ecgd.messages.topics import TOPICS
from ecgd.source import Source

if TYPE_CHECKING:
    from ecgd.outputs.recorder import Recorder

IDLE_POLL_S = 0.1
BUSY_POLL_S = 0.003
CHORES_S = 0.25
STATUS_LINE_S = 2.0
HEALTH_S = 10.0
SUMMARY_S = 60.0
RECORDINGS_FOLDER = "recordings"


def _start_recorder(settings: Settings, source: Source) -> "Recorder":
    # Imported only where it is on, as it would add a tenth to every start.
    from ecgd.outputs.recorder import Recorder

    return Recorder(settings.recorder, Path(settings.storage.dir, RECORDINGS_FOLDER), source)


class Monitor:
    """Every duration here is by the monotonic clock. The wall clock only fills in `time`."""

    def __init__(self, settings: Settings, load: Callable[[], Settings], signals: Signals) -> None:
        self._settings = settings
        self._signals = signals
        now = time.monotonic()
        self._stream_id = secrets.token_hex(8)
        self._link = SerialLink(settings.serial)
        self._journal = Journal(settings.device, self._stream_id, choose_writer())
        self._supervisor = Supervisor()
        self._reloader = Reloader(load, self._journal)

        writer = StoreWriter(Store(Path(settings.storage.dir)))
        stored = writer.start()
        state = stored.state or {}
        self._outbox = Outbox(writer, self._stream_id, settings.storage.outbox_mb << 20, stored.entries)
        self._engine = Engine(self._link.source, settings, stream_id=self._stream_id, saved=state.get("engine"))
        self._desk = CommandDesk(self._execute, self._journal, state.get("commands", ()))
        self._publisher = Publisher(settings, self._outbox, self._journal, self._status_payload)
        self._recorder = _start_recorder(settings, self._link.source) if settings.recorder.enabled else None

        self._faults: dict[str, str | None] = {}
        self._latest: dict[str, Mapping[str, Any]] = {}
        self._reports = Reports(self._link, self._engine, self._outbox, self._publisher)
        self._commanded: list[Message] = []
        self._pacer = Pacer()
        self._cpu = CpuMeter()
        self._clock = ClockWatch(self._journal)
        self._due = {
            self._publish_health: now,
            self._show_status: now,
            self._summarise: now + SUMMARY_S,
        }

    def run(self) -> None:
        """Returns after SIGTERM or SIGINT. An exception leaves the connection unclosed, so the will says `lost`."""
        try:
            self._start()
            chores_at = 0.0
            while not self._signals.stop:
                self._read_port()
                self._reports.turned_at = now = time.monotonic()
                if now >= chores_at:
                    chores_at = now + CHORES_S
                    self._do_chores(now)
                for command in self._publisher.advance(now):
                    self._answer(self._desk.handle(now, command))
            self._supervisor.stopping()
            self._emit(self._engine.stop())
            self._publisher.close()
            self._journal.report_held_back()
            self._journal.log(Level.NOTICE, "stop", f"Stopped, with {len(self._outbox)} left in the outbox")
        finally:
            self._link.close()
            self._outbox.close()
            if self._recorder:
                self._recorder.close()
            self._journal.close()

    def _start(self) -> None:
        settings = self._settings
        self._journal.log(
            Level.NOTICE,
            "start",
            f"ecgd {__version__} starts as {settings.device}: port {settings.serial.port}, broker "
            f"{settings.mqtt.address}, commands {'on' if settings.mqtt.commands else 'off'}, "
            f"{len(self._outbox)} in the outbox",
        )
        # Saving at once finds a full or read-only disk before an alarm needs it.
        self._emit(self._info(), save=True)
        try:
            serve_status(settings.storage.dir, lambda: self._reports.status(self._settings, self._latest))
        except OSError as error:
            text = f"'ecgd status' cannot reach this daemon ({error.strerror}): give each its own storage.dir"
            self._journal.log(Level.WARNING, "start", text)
        # A full collection would otherwise walk all that the imports made, in the middle of an alarm.
        gc.freeze()
        self._supervisor.ready()

    def _read_port(self) -> None:
        busy = self._publisher.busy
        if not busy and (rest_s := self._pacer.wake_at - time.monotonic()) > 0:
            time.sleep(rest_s)
            self._link.hurry()
        events = self._link.poll(BUSY_POLL_S if busy else IDLE_POLL_S)
        read_at = time.monotonic()
        for event in events:
            self._take(event)
        pace = (self._link.stats().measured_rate_hz or 0) / self._engine.source.rate_hz
        self._pacer.note_read(read_at, self._engine.t, pace)

    def _take(self, event: LinkEvent) -> None:
        match event:
            case Received():
                if self._recorder:
                    self._recorder.samples(event.samples_mv)
                self._emit(self._engine.feed(event.samples_mv))
            case Gap():
                if self._recorder:
                    self._recorder.gap(event.count)
                self._emit(self._engine.skip(event.count))
            case SourceChanged():
                self._emit(self._engine.set_source(event.source) + self._info())
                if self._recorder:
                    self._recorder.set_source(event.source, self._engine.t)
            case Fault():
                # The alarm has its own line; a new cause under a standing alarm would have none.
                if event.text and self._faults.get(event.name):
                    self._log_port(Level.WARNING, event.text)
                self._set_fault(event.name, event.text)
            case Notice():
                self._log_port(Level.WARNING if event.warning else Level.NOTICE, event.text)

    def _log_port(self, level: Level, text: str) -> None:
        self._journal.log(level, "port", f"Port: {text}", repeats="port", port=self._settings.serial.port)

    def _emit(self, messages: Sequence[Message], *, save: bool = False) -> None:
        if not (messages or save):
            return
        now, moment = time.monotonic(), datetime.now(UTC)
        durable = []
        for message in messages:
            topic = message.topic
            fields = to_payload(message, self._stream_id, moment)
            # These may arrive long after the `health` that spoke for their clock.
            if TOPICS[topic].durable and clock_synchronised() is False:
                fields["clock_synchronised"] = False
            try:
                payload = to_json(fields)
            except (TypeError, ValueError) as error:
                # A NaN in one message must not take the alarms down with it.
                text = f"A {topic} message could not be encoded ({error}): report this fault"
                self._journal.log(Level.ERROR, "fault", text, repeats="encoding")
                continue
            if TOPICS[topic].durable:
                durable.append((topic, payload))
            else:
                self._latest[topic] = message.body
                self._publisher.send(now, topic, payload)
            if topic == "alarm":
                log_alarm(self._journal, message.body)
            elif topic == "beat" and self._recorder:
                self._recorder.beat(message.body["r_t"], message.body["label"])
        if durable or save:
            state = {"engine": self._engine.saved_state(), "commands": list(self._desk.remembered)}
            self._outbox.add(now, durable, state)

    def _set_fault(self, name: str, text: str | None) -> None:
        if text != self._faults.get(name):
            self._faults[name] = text
            self._emit(self._engine.set_fault(name, text))

    def _execute(self, name: str, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        extra, self._commanded = self._engine.command(name, arguments)
        return extra

    def _answer(self, reply: Mapping[str, Any] | None) -> None:
        if reply is not None:
            messages, self._commanded = self._commanded, []
            self._emit([*messages, *self._info(), self._message("reply", reply)], save=reply["ok"])

    def _do_chores(self, now: float) -> None:
        self._supervisor.alive(now)
        self._clock.check()
        self._outbox.tidy(now)
        self._set_fault("broker_lost", self._publisher.fault(now))
        self._set_fault("storage_fault", self._outbox.fault(now) or (self._recorder.fault if self._recorder else None))
        if self._signals.reload and self._reloader.start():
            self._signals.reload = False
        self._reloader.finish(self._settings, self._reconfigure)
        for job, due in self._due.items():
            if now >= due:
                self._due[job] = now + job(now)

    def _reconfigure(self, settings: Settings) -> None:
        messages = self._engine.reconfigure(settings)
        self._settings = settings
        self._emit(messages + self._info(), save=True)

    def _publish_health(self, now: float) -> float:
        self._emit([self._message("health", self._reports.health(now, self._cpu.read_pct(now)))])
        return HEALTH_S

    def _show_status(self, _now: float) -> float:
        self._supervisor.show(describe_state(self._latest, self._publisher.state))
        return STATUS_LINE_S

    def _summarise(self, now: float) -> float:
        self._journal.report_held_back()
        state = describe_state(self._latest, self._publisher.state)
        self._journal.log(Level.INFO, "summary", f"{state}; {describe_counts(self._reports.health(now, None))}")
        return SUMMARY_S

    def _info(self) -> list[Message]:
        """The message, if it has changed."""
        info = self._reports.info(self._settings)
        return [] if info == self._latest.get("info") else [self._message("info", info)]

    def _message(self, topic: str, body: Mapping[str, Any]) -> Message:
        return Message(topic, round(self._engine.t, 3), body)

    def _status_payload(self, state: State) -> str:
        return to_json(to_payload(self._message("status", {"state": state}), self._stream_id, datetime.now(UTC)))
