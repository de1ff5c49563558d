"""The engine: samples in, messages out.

It knows no clock, port or thread. It works in whole ticks of 0.1 s of signal, so its messages do not depend on how the
samples are cut into blocks, and a score on a recording is a score of the daemon.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ecgd._core.stream import TICKS_PER_S
from ecgd.alarms.board import AlarmBoard
from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.commands import expect_only
from ecgd.alarms.leads import LeadConditions
from ecgd.alarms.limits import Limits
from ecgd.alarms.strips import Strips
from ecgd.analysis.beat import Beat
from ecgd.analysis.extras import Extras
from ecgd.analysis.failures import Failures
from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.analysis.patient_watch import PatientWatch
from ecgd.analysis.rate import READING_S
from ecgd.analysis.stream import found_beats, open_stream
from ecgd.analysis.waveform import WaveformCutter
from ecgd.config.settings import Settings
from ecgd.messages.envelope import Message
from ecgd.messages.signal import BeatBody, Rhythm
from ecgd.messages.topics import TOPICS
from ecgd.source import Samples, Source

VITALS_TICKS = round(READING_S * TICKS_PER_S)
WAVEFORM_TICKS = 2
ABOUT_ELECTRODES = ("leads_off", "lead_off", "saturation")


class Engine:
    def __init__(
        self,
        source: Source,
        settings: Settings,
        *,
        stream_id: str,
        saved: Mapping[str, Any] | None = None,
        topics: Collection[str] | None = None,
        first_tick: int = 0,
    ) -> None:
        """`saved` is an earlier `saved_state()`. Work for topics other than `topics` may be left undone.

        With `first_tick`, time begins where it would stand after so long a run.
        """
        self._settings = settings
        self._topics = frozenset(TOPICS if topics is None else topics)
        self._board = AlarmBoard(settings, stream_id, saved)
        self._causes: Causes = {}
        self._faults: set[str] = set()
        self._failures = Failures(self._causes)
        self._rhythm: Rhythm | None = None
        self._open(source, first_tick)

    @property
    def t(self) -> float:
        """The seconds of signal taken so far."""
        return self._stream.fed_s

    @property
    def limits(self) -> Limits:
        return self._board.limits

    @property
    def category(self) -> str:
        return self._board.category

    def feed(self, samples_mv: Samples) -> list[Message]:
        messages: list[Message] = []
        samples_mv, row = np.ascontiguousarray(samples_mv, np.float64), 0
        while (row := self._stream.feed(samples_mv, row)) >= 0:
            self._tick(messages, receiving=True)
        return messages

    def skip(self, count: int) -> list[Message]:
        """Lets the time of samples pass that did not arrive."""
        messages: list[Message] = []
        while (count := self._stream.skip(count)) >= 0:
            self._tick(messages, receiving=False)
        return messages

    def set_source(self, source: Source) -> list[Message]:
        """Starts afresh on samples of another rate or other leads. Time and the alarms' record go on."""
        messages = self._strips.flush()
        self._drop_causes(keep=())
        self._open(source, self._stream.tick)
        return messages + self._board.update(self._stream.now_s, self._causes, observing=False)

    def set_fault(self, name: str, text: str | None) -> list[Message]:
        """Sets a technical alarm whose cause lies outside the engine, or with no text ends it."""
        if text is None:
            self._faults.discard(name)
            self._causes.pop(name, None)
        else:
            self._faults.add(name)
            onset_t = self._causes[name].onset_t if name in self._causes else self._stream.now_s
            self._causes[name] = Cause(onset_t, text=text)
        return self._board.update(self._stream.now_s, self._causes, self._patient.observing)

    def command(self, name: str, arguments: Mapping[str, Any]) -> tuple[Mapping[str, Any], list[Message]]:
        """Gives the reply's fields and the messages. On InputError nothing has changed."""
        if name == "snapshot":
            expect_only(name, arguments, ())
            return {}, [self._strips.snapshot()]
        if name == "relearn":
            expect_only(name, arguments, ())
            self._patient.labeller.relearn()
            return {}, []
        reply, messages = self._board.command(self._stream.now_s, name, arguments)
        if name == "new_patient":
            self._stream.relearn()
            self._drop_causes(keep=ABOUT_ELECTRODES)
            self._admit()
            messages += self._extras.blanks()
        return reply, messages

    def reconfigure(self, settings: Settings) -> list[Message]:
        """Applies all but the filters, which cannot change without a gap. On ConfigError nothing has changed."""
        messages = self._board.reconfigure(self._stream.now_s, settings)
        self._extras.measurer.settings = settings.measure
        before, self._settings = self._settings, settings
        if settings.waveform != before.waveform:
            self._waveform = self._waveform_cutter()
        return messages

    def finish(self) -> list[Message]:
        """The recording has ended. Gives its last beats and the final measurements; alarms are left standing."""
        self._stream.finish()
        now_s, messages = round(self._stream.now_s, 3), list[Message]()
        beats = self._patient.tick(found_beats(self._stream), self.limits, last=True)
        self._report_beats(now_s, beats, messages)
        self._extras.finish(beats, self._patient.rhythm, messages)
        alarms = self._board.update(now_s, self._causes, self._patient.observing)
        return messages + alarms + self._strips.tick(alarms) + self._strips.flush()

    def stop(self) -> list[Message]:
        """The daemon is stopping, which ends its alarms."""
        return self._strips.flush() + self._board.stop(self._stream.now_s)

    def saved_state(self) -> dict[str, Any]:
        return self._board.saved_state()

    def median_beat(self) -> MedianBeat | None:
        return self._extras.measurer.median_beat()

    def _open(self, source: Source, first_tick: int) -> None:
        self.source = source
        self._stream = open_stream(
            source, self._settings.filters, first_tick=first_tick, display="waveform" in self._topics
        )
        self._leads = LeadConditions(self._stream, self._causes)
        self._strips = Strips(self._stream)
        self._waveform = self._waveform_cutter()
        self._admit()

    def _admit(self) -> None:
        self._patient = PatientWatch(self._stream, self._causes, self._failures)
        self._extras = Extras(self._stream, self._settings.measure, self._causes, self._failures, self._topics)

    def _waveform_cutter(self) -> WaveformCutter | None:
        if self._settings.waveform.enabled and "waveform" in self._topics:
            return WaveformCutter(self._stream, self._settings.waveform, self._settings.filters)
        return None

    def _drop_causes(self, keep: Collection[str]) -> None:
        for name in self._causes.keys() - self._faults - set(keep):
            del self._causes[name]

    def _tick(self, messages: list[Message], receiving: bool) -> None:
        stream, patient, limits = self._stream, self._patient, self._board.limits
        tick, now_s = stream.tick, stream.now_s
        beats = patient.tick(found_beats(stream), limits)
        if beats or patient.rhythm != self._rhythm:
            self._report_beats(now_s, beats, messages)
        self._leads.tick(receiving)
        self._extras.tick(tick, beats, patient.rhythm, limits, messages)
        alarms = self._board.update(now_s, self._causes, patient.observing)
        messages += alarms
        messages += self._strips.tick(alarms)
        if tick % VITALS_TICKS == 0:
            self._failures.expire(now_s)
            if "vitals" in self._topics:
                messages.append(Message("vitals", now_s, patient.vitals(receiving)))
        if tick % WAVEFORM_TICKS == 0 and self._waveform and (waveform := self._waveform.cut()):
            messages.append(Message("waveform", now_s, waveform))

    def _report_beats(self, now_s: float, beats: list[Beat], messages: list[Message]) -> None:
        for beat in beats:
            rr_ms = None if beat.rr_ms is None else round(beat.rr_ms, 1)
            body: BeatBody = {"r_t": round(beat.r_t, 4), "rr_ms": rr_ms, "label": beat.label}
            messages.append(Message("beat", now_s, body))
        if self._patient.rhythm != self._rhythm:
            self._rhythm = self._patient.rhythm
            messages.append(Message("rhythm", now_s, {"rhythm": self._rhythm}))
