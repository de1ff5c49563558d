"""Turns reads into events. It is told the time and knows nothing of ports, so it can run on a simulated clock."""

from dataclasses import replace

import numpy as np

from ecgd.frontends.checks import AmplitudeCheck, LossCheck, RangeCheck, RateCheck
from ecgd.frontends.device import Device, Piece
from ecgd.frontends.events import Fault, Gap, LinkEvent, Notice, Received, SourceChanged
from ecgd.frontends.frozen import FrozenCheck
from ecgd.frontends.lines import LineDecoder
from ecgd.frontends.rate import RateMeter, nominal_rate
from ecgd.frontends.timeline import MIN_DEFICIT_S, SILENCE_S, Timeline, length
from ecgd.protocols.terms import Frames
from ecgd.source import MAX_RATE_HZ, MIN_RATE_HZ

# Samples wait while their rate is being measured, but no more than these.
MAX_WAITING_SAMPLES = 5000
# Until its rate is known, a device cannot be said to be behind unless it is slower than any sketch.
LEAST_PACE_HZ = 5.0
# Withheld samples look like neither a silent port nor leads that are off, so they need an alarm of their own.
MAX_WITHHELD_S = 2.0
UNMEASURED_RATE = (
    "the sample rate cannot be measured while the leads keep coming off, so nothing is analysed: "
    "check the electrodes, or state serial.rate_hz"
)
NO_USABLE_RATE = Fault(
    "signal_lost", "the samples are not analysed, as their rate is unknown or unusable: see rate_mismatch"
)


def _leads_off(piece: Piece) -> bool:
    return not isinstance(piece, int) and bool(np.isnan(piece[:, 0]).any())


class Receiver:
    def __init__(self, device: Device, now_s: float, *, test_signal: bool = False) -> None:
        """A test signal may repeat exactly."""
        self.source = device.source
        self.decoder = device.decoder()
        self.meter = RateMeter()
        self.samples_lost = 0
        self._auto_rate = device.auto_rate
        self._text = not isinstance(device.format, Frames)
        self._timeline = Timeline(device.format.counter_modulus if isinstance(device.format, Frames) else 0, now_s)
        self._loss = LossCheck()
        self._rate = RateCheck()
        self._amplitude = AmplitudeCheck()
        self._frozen = None if test_signal else FrozenCheck(self.source)
        self._range = RangeCheck()
        self._rate_known = not device.auto_rate
        self._rate_unusable = False
        self._waiting: list[Piece] = []
        self._withheld = 0.0
        self._withheld_s = 0.0
        self._rate_overdue = False
        self._paced_s = now_s

    @property
    def lost(self) -> bool:
        return self._timeline.lost

    @property
    def distrust(self) -> Fault | None:
        """Why the samples that arrive are not the patient's ECG, or cannot be read as that."""
        if self._rate_unusable or self._rate_overdue:
            return NO_USABLE_RATE
        return self._range.fault or (self._frozen.fault if self._frozen else None)

    def interrupt(self, now_s: float) -> list[LinkEvent]:
        """There is no port to read."""
        self.decoder.reset()
        self._forget_signal()
        return self._events(self._release() + self._timeline.interrupt(now_s, self.source.rate_hz))

    def feed(self, now_s: float, data: bytes) -> list[LinkEvent]:
        pieces = self.decoder.feed(data) if data else []
        if isinstance(self.decoder, LineDecoder):
            self._range.note(self.decoder.frames_read, self.decoder.out_of_range)
        # A sketch with no sample clock prints "leads off" at another pace than numbers.
        unpaced = self._text and any(map(_leads_off, pieces))
        if self._text and pieces:
            pieces = self._pace(now_s, pieces, unpaced)
        was_lost = self._timeline.lost
        pace_hz = min(self.source.rate_hz, self.meter.rate_hz or MAX_RATE_HZ) if self._rate_known else LEAST_PACE_HZ
        pieces = self._timeline.advance(now_s, pieces, self.source.rate_hz, pace_hz)
        if self._timeline.lost:
            self._forget_signal()
            return self._events(self._release() + pieces)
        if not pieces:
            return []

        events: list[LinkEvent] = []
        count = length(pieces)
        if unpaced or was_lost:
            self.meter.restart()
        elif self.meter.add(now_s, count, self.source.rate_hz) and self.meter.rate_hz:
            events += self._judge_rate(self.meter.rate_hz)
        lost = sum([piece for piece in pieces[was_lost:] if isinstance(piece, int)])
        self.samples_lost += lost
        if fault := self._loss.add(count, 0 if self._range.fault else lost, self.source.rate_hz):
            events.append(fault)
        if self._rate_known and not self._waiting:
            return events + self._events(pieces)
        events += self._events(self._wait_for_rate(pieces, unpaced or was_lost))
        if self._withheld_s > MAX_WITHHELD_S and not (self._rate_overdue or self._rate_unusable):
            self._rate_overdue = True
            events.append(Fault("rate_mismatch", UNMEASURED_RATE))
        return events

    def _forget_signal(self) -> None:
        self.meter.restart()
        self.meter.rate_hz = None
        if self._frozen and self._frozen.fault:
            self._frozen = FrozenCheck(self.source)

    def _pace(self, now_s: float, pieces: list[Piece], leads_off: bool) -> list[Piece]:
        """Gives a read of nothing but "leads off" the length that the clock says. A stated rate only lengthens it."""
        if not leads_off or not all(isinstance(piece, int) or np.isnan(piece).all() for piece in pieces):
            self._paced_s = now_s
            return pieces
        self._paced_s = max(self._paced_s, now_s - SILENCE_S)
        count = int((now_s - self._paced_s) * self.source.rate_hz)
        self._paced_s += count / self.source.rate_hz
        if not self._auto_rate and count < length(pieces) + MIN_DEFICIT_S * self.source.rate_hz:
            self._paced_s = now_s
            return pieces
        return [np.full((count, len(self.source.leads)), np.nan)] if count else []

    def _wait_for_rate(self, pieces: list[Piece], restarted: bool) -> list[Piece]:
        self._waiting += pieces
        if restarted or self._rate_known or self._rate_unusable or length(self._waiting) > MAX_WAITING_SAMPLES:
            return self._release()
        return []

    def _release(self) -> list[Piece]:
        """Lets the waiting samples go, or only their time: at an unknown rate they would give a false heart rate."""
        waiting, self._waiting = self._waiting, []
        if self._rate_known:
            return waiting
        released: list[Piece] = []
        for piece in waiting:
            if isinstance(piece, int) or np.isnan(piece).all():
                released.append(piece)
                continue
            self._withheld += len(piece) * self.source.rate_hz / (self.meter.rate_hz or self.source.rate_hz)
            if count := int(self._withheld):
                self._withheld -= count
                self._withheld_s += count / self.source.rate_hz
                released.append(count)
        return released

    def _judge_rate(self, measured_hz: float) -> list[LinkEvent]:
        changed = self._rate_known and self._rate.changed(measured_hz, self.source.rate_hz)
        if changed:
            measured_hz = self.meter.narrow()
        if self._auto_rate:
            return self._adopt_rate(nominal_rate(measured_hz)) if changed or not self._rate_known else []
        if not changed:
            return []
        text = (
            f"the device sends {measured_hz:.0f} samples a second, not {self.source.rate_hz:g}, so rates and intervals "
            'are wrong: correct serial.rate_hz, or set it to "auto"'
        )
        return [Fault("rate_mismatch", text if self._rate.mismatched else None)]

    def _adopt_rate(self, rate_hz: float) -> list[LinkEvent]:
        was_unusable, was_overdue = self._rate_unusable, self._rate_overdue
        self._withheld_s, self._rate_overdue = 0.0, False
        self._rate = RateCheck()
        self._rate_known = MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ
        self._rate_unusable = not self._rate_known
        if self._rate_unusable:
            self.meter.restart()
            text = (
                f"the device sends {rate_hz:.0f} samples a second, which cannot be analysed: make it send "
                f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}, or set serial.samples_per_line if a line holds several"
            )
            return [] if was_unusable else [Fault("rate_mismatch", text)]
        events: list[LinkEvent] = [Fault("rate_mismatch", None)] if was_unusable or was_overdue else []
        events.append(Notice(f"the sample rate measures {rate_hz:g} Hz"))
        if rate_hz != self.source.rate_hz:
            self.source = replace(self.source, rate_hz=rate_hz)
            self._frozen = self._frozen and FrozenCheck(self.source)
            events.append(SourceChanged(self.source))
        return events

    def _events(self, pieces: list[Piece]) -> list[LinkEvent]:
        events: list[LinkEvent] = []
        for piece in pieces:
            if isinstance(piece, int):
                events.append(Gap(piece))
                continue
            if self._range.fault or (self._frozen and self._frozen.withholds(piece)):
                events.append(Gap(len(piece)))
                continue
            events.append(Received(piece))
            if notice := self._amplitude.add(piece, self.source.rate_hz):
                events.append(notice)
        return events
