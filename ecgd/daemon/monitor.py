"""The processing loop: one thread that owns the port, the engine and the connection, and waits only for the port."""

import gc
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ecgd import __version__
from ecgd.background import in_background
from ecgd.clock import ClockWatch
from ecgd.config.settings import Settings
from ecgd.daemon.commands import CommandDesk
from ecgd.daemon.fan_out import FanOut
from ecgd.daemon.health import CpuMeter
from ecgd.daemon.last_good import save_last_good, under_unit
from ecgd.daemon.pacer import Pacer
from ecgd.daemon.reload import Reloader, commanded_notes
from ecgd.daemon.reports import Reports
from ecgd.daemon.signals import Signals
from ecgd.daemon.stall import StallWatch
from ecgd.daemon.status_socket import serve_status
from ecgd.daemon.supervisor import Supervisor
from ecgd.daemon.wording import describe_counts, describe_state
from ecgd.delivery.courier import Courier
from ecgd.engine import Engine
from ecgd.frontends.events import Fault, Gap, LinkEvent, Notice, Received, SourceChanged
from ecgd.frontends.link import SerialLink
from ecgd.journal import Journal, Level, choose_writer
from ecgd.messages.daemon import RESEND
from ecgd.messages.envelope import Message
from ecgd.outputs.output import Bed

IDLE_POLL_S = 0.1
BUSY_POLL_S = 0.003
CHORES_S = 0.25
STATUS_LINE_S = 2.0
HEALTH_S = 10.0
SUMMARY_S = 60.0


class Monitor:
    """Every duration here is by the monotonic clock. The wall clock only fills in `time`."""

    def __init__(
        self, settings: Settings, load: Callable[[], Settings], signals: Signals, settings_fault: str | None = None
    ) -> None:
        """`settings_fault` says why these are the last good settings, and not those that `load` reads."""
        self._settings = settings
        self._settings_fault = settings_fault
        self._signals = signals
        now = time.monotonic()
        stream_id = secrets.token_hex(8)
        self._link = SerialLink(settings.serial)
        self._journal = journal = Journal(settings.device, stream_id, choose_writer())
        self._supervisor = Supervisor()
        self._courier = courier = Courier(settings, stream_id, journal, lambda: self._engine.t)
        self._publisher = courier.publisher
        saved = courier.restored
        self._engine: Engine = Engine(self._link.source, settings, stream_id=stream_id, saved=saved.get("engine"))
        self._desk = CommandDesk(self._execute, journal, saved.get("commands", ()))
        self._reloader = Reloader(load, self._engine, journal)
        self._outputs = FanOut(Bed(settings, self._link.source, journal, self._publisher.publish))

        self._faults: dict[str, str | None] = {}
        self._latest: dict[str, Mapping[str, Any]] = {}
        self._stalls = StallWatch(journal)
        self._reports = Reports(self._link, self._engine, courier, self._stalls)
        self._commanded: list[Message] = []
        self._pacer = Pacer()
        self._pace = 0.0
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
            self._journal.log(Level.NOTICE, "stop", f"Stopped, with {len(self._courier.outbox)} left in the outbox")
        finally:
            self._link.close()
            self._courier.outbox.close()
            self._outputs.close()
            self._journal.close()

    def _start(self) -> None:
        settings = self._settings
        self._journal.log(
            Level.NOTICE,
            "start",
            f"ecgd {__version__} starts as {settings.device}: port {settings.serial.port}, broker "
            f"{settings.mqtt.address}, commands {'on' if settings.mqtt.commands else 'off'}, "
            f"{len(self._courier.outbox)} in the outbox",
        )
        # Saving at once finds a full or read-only disk before an alarm needs it.
        self._emit(self._info(), save=True)
        self._set_fault("settings_fault", self._settings_fault)
        if self._settings_fault is None:
            self._keep_settings()
        try:
            serve_status(settings.storage.dir, self._status)
        except OSError as error:
            text = f"'ecgd status' cannot reach this daemon ({error.strerror}): give each its own storage.dir"
            self._journal.log(Level.WARNING, "start", text)
        # A full collection would otherwise walk all that the imports made, in the middle of an alarm.
        gc.freeze()
        self._supervisor.ready()

    def _status(self) -> dict[str, Any]:
        notes = [*self._reloader.notes, *commanded_notes(self._settings, self._engine)]
        return self._reports.status(self._settings, notes, self._latest)

    def _keep_settings(self) -> None:
        # A disk that refuses them refuses the outbox too, which says so.
        if under_unit():
            in_background("settings", lambda: save_last_good(self._settings))

    def _read_port(self) -> None:
        busy = self._publisher.busy
        if not busy and (rest_s := self._pacer.wake_at - time.monotonic()) > 0:
            time.sleep(rest_s)
            self._link.hurry()
        events = self._link.poll(BUSY_POLL_S if busy else IDLE_POLL_S)
        read_at = time.monotonic()
        self._stalls.note_read(read_at)
        for event in events:
            self._take(read_at, event)
        self._pacer.note_read(read_at, self._engine.t, self._pace)

    def _take(self, now: float, event: LinkEvent) -> None:
        match event:
            case Received():
                self._outputs.samples(event.samples_mv)
                self._emit(self._engine.feed(event.samples_mv))
            case Gap():
                self._outputs.gap(event.count)
                self._emit(self._engine.skip(event.count))
            case SourceChanged():
                self._emit(self._engine.set_source(event.source) + self._info())
                self._outputs.set_source(event.source, self._engine.t)
            case Fault():
                text = self._stalls.reword(now, event)
                # The alarm has its own line; a new cause under a standing alarm would have none.
                if text and self._faults.get(event.name):
                    self._log_port(Level.WARNING, text)
                self._set_fault(event.name, text)
            case Notice():
                self._log_port(Level.WARNING if event.warning else Level.NOTICE, event.text)
                self._emit(self._info())

    def _log_port(self, level: Level, text: str) -> None:
        self._journal.log(level, "port", f"Port: {text}", repeats="port", port=self._settings.serial.port)

    def _emit(self, messages: Sequence[Message], *, save: bool = False) -> None:
        if messages or save:
            self._courier.send(messages, self._saved_state, save=save)
            for message in messages:
                if message.topic != "strip":
                    self._latest[message.topic] = message.body
                self._outputs.message(message)

    def _saved_state(self) -> dict[str, Any]:
        return {"engine": self._engine.saved_state(), "commands": list(self._desk.remembered)}

    def _set_fault(self, name: str, text: str | None) -> None:
        if text != self._faults.get(name):
            self._faults[name] = text
            self._emit(self._engine.set_fault(name, text))

    def _execute(self, name: str, arguments: Mapping[str, Any]) -> Mapping[str, Any]:
        if name == RESEND:
            self._courier.resend(arguments)
            return {}
        extra, self._commanded = self._engine.command(name, arguments)
        return extra

    def _answer(self, reply: Mapping[str, Any] | None) -> None:
        if reply is not None:
            messages, self._commanded = self._commanded, []
            self._emit([*messages, *self._info(), self._message("reply", reply)], save=reply["ok"])

    def _do_chores(self, now: float) -> None:
        self._supervisor.alive(now)
        self._pace = (self._link.stats().measured_rate_hz or 0) / self._engine.source.rate_hz
        self._clock.check()
        self._courier.outbox.tidy(now)
        self._publisher.report()
        # Standby ends by itself, and perhaps with no event that would save the state.
        if self._engine.standby != self._latest["info"]["standby"]:
            self._emit(self._info(), save=True)
        # Before its first `alarms` the engine has not ended those that it restored, and they would be ended twice.
        if self._publisher.earlier_alarms and "alarms" in self._latest:
            self._end_forgotten_alarms()
        self._set_fault("broker_lost", self._publisher.fault(now))
        self._set_fault("storage_fault", self._courier.outbox.fault(now) or self._outputs.fault)
        if self._signals.reload and self._reloader.start():
            self._signals.reload = False
        self._reloader.finish(self._settings, self._reconfigure)
        for job, due in self._due.items():
            if now >= due:
                self._due[job] = now + job(now)

    def _end_forgotten_alarms(self) -> None:
        standing, seq = self._courier.forgotten_alarms()
        if standing:
            text = "The last run could not save its state, so its alarms are ended from the broker's copy"
            self._journal.log(Level.WARNING, "start", f"{text}: check the patient's limits")
            self._emit(self._engine.end_forgotten(standing, seq))

    def _reconfigure(self, settings: Settings) -> None:
        messages = self._engine.reconfigure(settings)
        self._settings = settings
        self._emit(messages + self._info(), save=True)
        self._set_fault("settings_fault", None)
        self._keep_settings()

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
