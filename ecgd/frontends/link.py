"""The serial link: opens the port, starts the device, reads it, and retries for ever."""

import time
from collections import deque
from typing import Any, NamedTuple

from ecgd.config.serial import SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.events import Fault, LinkEvent, Notice
from ecgd.frontends.port import FULL_READ_BYTES, AbsentPortError, Port, PortError
from ecgd.frontends.receiver import Receiver
from ecgd.frontends.silence import MIN_JUNK_BYTES, explain_silence
from ecgd.frontends.timeline import SILENCE_S
from ecgd.source import Source

# Waking up is the main cost of reading, and this delay is part of every alarm's.
READ_PERIOD_S = 0.04
RETRY_S = 0.5
# Some firmware acts on a command only after a second without another byte.
START_PERIOD_S = 2.0
# Reopening can free a wedged adapter, but it resets an Arduino, which must have ample time to boot and speak.
REOPEN_S = 30.0
MAX_HEARD_BYTES = 2048


class LinkStats(NamedTuple):
    frames_read: int
    frames_lost: int
    frames_bad: int
    measured_rate_hz: float | None


class SerialLink:
    """One thread owns it."""

    def __init__(self, settings: SerialSettings, *, test_signal: bool = False) -> None:
        now_s = time.monotonic()
        self._settings = settings
        self._device = Device(settings)
        self._test_signal = test_signal
        self._receiver = Receiver(self._device, now_s)
        self._bauds = deque(self._device.bauds)
        self._start_unanswered = False
        self._port: Port | None = None
        self._polled = False
        self._announced = False
        self._backlog = False
        self._fault: Fault | None = None
        self._absent = False
        self._heard = b""
        self._was_noisy = False
        self._junk_named = False
        self._next_read_s = self._next_retry_s = self._next_start_s = self._quiet_since_s = now_s

    @property
    def source(self) -> Source:
        return self._receiver.source

    def stats(self) -> LinkStats:
        """The frames lost are those within a running signal: the time of `signal_lost` is not among them."""
        receiver = self._receiver
        rate_hz = receiver.meter.rate_hz and round(receiver.meter.rate_hz, 1)
        return LinkStats(receiver.decoder.frames_read, receiver.samples_lost, receiver.decoder.frames_bad, rate_hz)

    def describe(self) -> dict[str, Any]:
        device = self._device
        return {
            "port": self._settings.port,
            "protocol": device.protocol.name,
            "baud": self._bauds[0],
            "counts_per_mv": dict(zip(self.source.leads, device.counts_per_mv, strict=True)),
            "zero": device.zero,
            "gain_known": self.source.gain_known,
        }

    def poll(self, timeout_s: float) -> list[LinkEvent]:
        """Waits for the next read, but no longer than the timeout, and returns what happened."""
        events = [] if self._polled else self._begin()
        wait_s = self._next_read_s - time.monotonic()
        if self._backlog and self._port:
            self._port.wait(max(min(wait_s, timeout_s), 0.0))
        elif wait_s > 0:
            time.sleep(max(min(wait_s, timeout_s), 0.0))
            if wait_s > timeout_s:
                return events
        now_s = time.monotonic()
        self._next_read_s = now_s + READ_PERIOD_S
        try:
            if not self._port and now_s >= self._next_retry_s:
                self._open(now_s)
            return events + (self._read(self._port) if self._port else self._receiver.interrupt(now_s))
        except PortError as error:
            self._drop_port()
            self._next_retry_s = now_s + RETRY_S
            # That an unplugged port is then missing is no news.
            was_absent, self._absent = self._absent, isinstance(error, AbsentPortError)
            if not (was_absent and self._absent):
                events += self._set_fault(Fault("signal_lost", str(error)))
            self._announced = False
            return events + self._receiver.interrupt(now_s)

    def hurry(self) -> None:
        """Lets the next poll read at once, for a caller that knows when the samples it waits for are due."""
        self._next_read_s = 0.0

    def close(self) -> None:
        if self._port:
            self._port.write(self._device.protocol.stop)
        self._drop_port()

    def _begin(self) -> list[LinkEvent]:
        self._polled = True
        self._receiver = Receiver(self._device, time.monotonic(), test_signal=self._test_signal)
        if self.source.gain_known:
            return []
        text = f"the gain of '{self._settings.protocol}' is a guess, so ST raises no alarm: run 'ecgd calibrate'"
        return [Notice(text, warning=True)]

    def _drop_port(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def _open(self, now_s: float) -> None:
        self._port = Port(self._settings.port, self._bauds[0])
        self._start_unanswered = False
        self._absent = False
        self._quiet_since_s = now_s
        self._next_start_s = now_s + self._device.protocol.boot_s
        self._heard = b""
        self._was_noisy = False
        if not self._device.protocol.boot_s:
            self._start_device(self._port, now_s)

    def _start_device(self, port: Port, now_s: float) -> None:
        if self._start_unanswered and len(self._bauds) > 1:
            self._bauds.rotate(-1)
            port.set_baud(self._bauds[0])
        self._start_unanswered = True
        port.write(self._device.start)
        self._next_start_s = now_s + START_PERIOD_S

    def _read(self, port: Port) -> list[LinkEvent]:
        data = port.read()
        now_s = time.monotonic()
        self._backlog = len(data) >= FULL_READ_BYTES
        frames_before = self._receiver.decoder.frames_read
        events = self._receiver.feed(now_s, data)
        if self._receiver.decoder.frames_read > frames_before:
            # Any byte would halt some firmware, so a device that streams is sent nothing.
            self._next_start_s = now_s + SILENCE_S
            self._start_unanswered = False
        if self._receiver.lost or not events:
            self._heard = (self._heard + data)[-MAX_HEARD_BYTES:]
            if now_s >= self._next_start_s:
                self._start_device(port, now_s)
            return self._tend_silence(port, now_s) + events if self._receiver.lost else events
        self._heard = b""
        self._quiet_since_s = now_s
        distrust = self._receiver.distrust
        if self._announced:
            return events if distrust is self._fault else self._set_fault(distrust) + events
        self._announced = True
        text = f"receiving '{self._settings.protocol}' from {port.path} at {self._bauds[0]} baud"
        return [Notice(text), *self._set_fault(distrust), *events]

    def _tend_silence(self, port: Port, now_s: float) -> list[LinkEvent]:
        if self._fault and (now_s < self._next_retry_s or now_s - self._quiet_since_s < SILENCE_S):
            return []
        self._next_retry_s = now_s + RETRY_S
        events: list[LinkEvent] = []
        noisy = len(self._heard) >= MIN_JUNK_BYTES
        # Bytes that have only just begun may be the signal coming back. Junk is explained once, as that takes work.
        if not self._fault or not (self._junk_named or (noisy and not self._was_noisy)):
            events = self._set_fault(explain_silence(self._settings, self._heard))
            self._announced = False
            self._junk_named = noisy
        self._was_noisy = noisy
        if port.is_stale() or now_s - self._quiet_since_s > REOPEN_S:
            self._drop_port()
        return events

    def _set_fault(self, fault: Fault | None) -> list[LinkEvent]:
        """There is one reason at a time for having no live signal. A new one begins before the old one ends."""
        before, self._fault = self._fault, fault
        if fault == before:
            return []
        self._junk_named = False
        events: list[LinkEvent] = [fault] if fault else []
        if before and not (fault and fault.name == before.name):
            events.append(Fault(before.name, None))
        return events
