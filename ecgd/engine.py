"""The engine: samples in, messages out.

It knows no clock, port or thread. It works in whole ticks of 0.1 s of signal, so its messages do not depend on how the
samples are cut into blocks, and a score on a recording is a score of the daemon.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ecgd._core.rate import READING_S
from ecgd._core.stream import TICKS_PER_S
from ecgd._core.waveform import WaveformCutter
from ecgd.alarms.board import AlarmBoard
from ecgd.alarms.checker import Checker
from ecgd.alarms.commands import expect_only
from ecgd.alarms.standby import RhythmWatch
from ecgd.analysis.extras import Extras
from ecgd.analysis.findings import Findings
from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.analysis.patient import PatientAnalysis
from ecgd.analysis.stream import open_stream
from ecgd.analysis.vitals import VitalsDisplay, shown_rhythm
from ecgd.analysis.waveform import waveform_cutter
from ecgd.config.limits import Limits
from ecgd.config.settings import Settings
from ecgd.messages.envelope import Message
from ecgd.messages.signal import BeatBody, Rhythm
from ecgd.messages.topics import TOPICS
from ecgd.models import ModelError
from ecgd.source import Samples, Source
from ecgd.strips import Strips

VITALS_TICKS = round(READING_S * TICKS_PER_S)
WAVEFORM_TICKS = 2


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
        self._checker = Checker()
        self._standby_watch = RhythmWatch()
        self._frozen = False
        self._rhythm: Rhythm | None = None
        self._open(source, first_tick, None)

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

    @property
    def overridden_limits(self) -> Mapping[str, float]:
        """Those set by command."""
        return self._board.overrides.limits

    @property
    def admission(self) -> str:
        return self._board.admission

    @property
    def standby(self) -> bool:
        return self._board.standby

    def feed(self, samples_mv: Samples) -> list[Message]:
        messages: list[Message] = []
        # An array describes its buffer afresh for each call, and a view does not.
        rows_mv, row = np.ascontiguousarray(samples_mv, np.float64).data, 0
        while (row := self._stream.feed(rows_mv, row)) >= 0:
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
        self._checker.restart(same_leads=False)
        self._open(source, self._stream.tick, self._analysis.found.fallback)
        return messages + self._with_strips(
            self._board.update(self._stream.now_s, self._checker.causes, observing=False)
        )

    def set_fault(self, name: str, text: str | None) -> list[Message]:
        """Sets a technical alarm whose cause lies outside the engine, or with no text ends it."""
        self._checker.set_fault(name, self._stream.now_s, text)
        self._frozen = "signal_frozen" in self._checker.causes
        return self._update_board(self._stream.now_s) + self._rhythm_change(self._stream.now_s)

    def end_forgotten(self, active: Iterable[Mapping[str, Any]], seq: int) -> list[Message]:
        """Ends entries of an earlier run's `alarms` that the disk failed to keep, and counts on from its `seq`."""
        return self._board.end_forgotten(self._stream.now_s, active, seq)

    def command(self, name: str, arguments: Mapping[str, Any]) -> tuple[Mapping[str, Any], list[Message]]:
        """Gives the reply's fields and the messages. On InputError nothing has changed."""
        if name == "snapshot":
            expect_only(name, arguments, ())
            return {}, [self._strips.snapshot()]
        if name == "relearn":
            expect_only(name, arguments, ())
            self._analysis.relearn()
            return {}, []
        reply, messages = self._board.command(self._stream.now_s, name, arguments)
        self._checker.wake()
        if name == "standby":
            self._standby_watch = RhythmWatch()
        if name == "new_patient":
            messages += self._strips.flush()
            self._stream.relearn()
            self._checker.restart(same_leads=True)
            self._admit(self._analysis.found.fallback)
            messages += self._board.update(self._stream.now_s, self._checker.causes)
            messages += self._extras.blanks() if self._extras else []
        return reply, self._with_strips(messages) + self._rhythm_change(self._stream.now_s)

    def reconfigure(self, settings: Settings) -> list[Message]:
        """Applies all but the filters, which cannot change without a gap. On ConfigError nothing has changed."""
        messages = self._with_strips(self._board.reconfigure(self._stream.now_s, settings))
        self._checker.wake()
        if self._extras:
            self._extras.measurer.settings = settings.measure
        before, self._settings = self._settings, settings
        if settings.waveform != before.waveform:
            self._waveform = self._waveform_cutter()
        return messages

    def finish(self) -> list[Message]:
        """The recording has ended. Gives its last beats and the final measurements; alarms are left standing."""
        self._stream.finish()
        now_s, messages = round(self._stream.now_s, 3), list[Message]()
        found = self._analysis.finish()
        self._check(found)
        self._report_beats(now_s, found, messages)
        if self._extras:
            self._extras.finish(found, messages)
        return messages + self._update_board(now_s) + self._strips.flush()

    def stop(self) -> list[Message]:
        """The daemon is stopping, which ends its alarms."""
        return self._strips.flush() + self._board.stop(self._stream.now_s)

    def saved_state(self) -> dict[str, Any]:
        return self._board.saved_state()

    def median_beat(self) -> MedianBeat | None:
        return self._extras.measurer.median_beat() if self._extras else None

    def _open(self, source: Source, first_tick: int, fallback: str | None) -> None:
        self.source = source
        opened = partial(
            open_stream, source, self._settings.filters, first_tick=first_tick, display="waveform" in self._topics
        )
        problem = None
        try:
            self._stream = opened(classic=self._settings.beats.detector == "classic" or fallback is not None)
        except ModelError as error:
            self._stream, problem = opened(classic=True), str(error)
        self._waveform = self._waveform_cutter()
        self._admit(fallback)
        if problem is not None:
            self._analysis.fall_back(problem)

    def _admit(self, fallback: str | None) -> None:
        self._analysis = PatientAnalysis(self._stream, fallback)
        self._checker.wake()
        self._strips = Strips(self._stream, self.admission)
        self._vitals = VitalsDisplay(self._stream)
        try:
            self._extras: Extras | None = Extras(self._stream, self.source, self._settings.measure, self._topics)
        except ModelError as error:
            self._extras = None
            self._analysis.fall_back(str(error))

    def _waveform_cutter(self) -> WaveformCutter | None:
        if self._settings.waveform.enabled and "waveform" in self._topics:
            return waveform_cutter(self._stream, self._settings.waveform, self._settings.filters)
        return None

    def _tick(self, messages: list[Message], receiving: bool) -> None:
        """Most ticks bring no news, and must cost next to nothing."""
        stream = self._stream
        tick, now_s = stream.tick, stream.now_s
        if (
            stream.has_news
            or not receiving
            or now_s >= self._analysis.due_s
            or now_s >= self._checker.due_s
            or now_s >= self._board.due_s
            or (self._extras and tick >= self._extras.due_tick)
        ):
            self._analyse(tick, messages, receiving)
        if self._strips.waiting:
            messages += self._strips.tick([])
        if tick % VITALS_TICKS == 0 and "vitals" in self._topics:
            vitals = self._vitals.read(self._analysis.found, frozen=self._frozen, standby=self._board.standby)
            messages.append(Message("vitals", now_s, vitals))
        if tick % WAVEFORM_TICKS == 0 and self._waveform and (waveform := self._waveform.cut()):
            messages.append(Message("waveform", now_s, waveform))

    def _analyse(self, tick: int, messages: list[Message], receiving: bool) -> None:
        found = self._analysis.tick(receiving)
        now_s, changed = found.now_s, False
        if found.news or now_s >= self._checker.due_s:
            changed = self._check(found) or found.readable != self._board.observing
            self._report_beats(now_s, found, messages)
        if self._extras and (found.beats or tick >= self._extras.due_tick):
            found.news = 0
            self._extras.tick(tick, found, messages)
            if found.news:
                found.beats = found.intervals = ()
                changed |= self._check(found)
        if changed or now_s >= self._board.due_s:
            messages += self._update_board(now_s)

    def _check(self, found: Findings) -> bool:
        changed = self._checker.update(found, self._board.limits)
        if self._checker.rhythm != found.declared:
            self._analysis.declare(self._checker.rhythm)
        if self._board.standby and self._standby_watch.has_appeared(found):
            self._board.end_standby()
        return changed

    def _update_board(self, now_s: float) -> list[Message]:
        return self._with_strips(self._board.update(now_s, self._checker.causes, self._analysis.found.readable))

    def _with_strips(self, messages: list[Message]) -> list[Message]:
        return messages + self._strips.tick(messages) if messages else messages

    def _report_beats(self, now_s: float, found: Findings, messages: list[Message]) -> None:
        for beat in found.beats:
            rr_ms = None if beat.rr_ms is None else round(10 * beat.rr_ms) / 10
            body: BeatBody = {"r_t": round(10_000 * beat.r_t) / 10_000, "rr_ms": rr_ms, "label": beat.label}
            messages.append(Message("beat", now_s, body))
        if (found.declared or found.rhythm) != self._rhythm or self._frozen or self._board.standby:
            messages += self._rhythm_change(now_s)

    def _rhythm_change(self, now_s: float) -> list[Message]:
        rhythm = shown_rhythm(self._analysis.found, frozen=self._frozen, standby=self._board.standby)
        if rhythm == self._rhythm:
            return []
        self._rhythm = rhythm
        return [Message("rhythm", now_s, {"rhythm": rhythm})]
