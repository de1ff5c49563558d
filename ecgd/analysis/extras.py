"""Measurements, features and HRV, each at its own pace. Beats and alarms do not depend on them."""

from collections.abc import Collection

from ecgd._core.stream import TICKS_PER_S, Stream
from ecgd.analysis.failures import report_failure
from ecgd.analysis.features import Features
from ecgd.analysis.findings import MEASUREMENTS, Findings
from ecgd.analysis.hrv import Hrv
from ecgd.analysis.measure.measurer import NO_BEATS, Measurer
from ecgd.config.measure import MeasureSettings
from ecgd.messages.envelope import Message
from ecgd.messages.measurements import FeaturesBody
from ecgd.messages.signal import Rhythm
from ecgd.source import Source

MEASURE_TICKS = 2 * TICKS_PER_S
FEATURES_TICKS = 10 * TICKS_PER_S
HRV_TICKS = 3 * FEATURES_TICKS
NEEDING_MEASUREMENTS = frozenset({"measurements", "features", "alarm", "alarms"})


class Extras:
    """It runs once the tick's rhythm is settled, as nothing is measured in asystole, VF or VT."""

    def __init__(self, stream: Stream, source: Source, settings: MeasureSettings, topics: Collection[str]) -> None:
        self.measurer = Measurer(stream, source, settings)
        self.due_tick = stream.tick
        """When `tick` has work to do without a beat."""
        self._stream, self._source = stream, source
        self._topics = topics
        self._measuring = not NEEDING_MEASUREMENTS.isdisjoint(topics)
        self._features = Features(stream)
        self._hrv = Hrv()
        self._measured = False
        self._measure_tick = stream.tick + MEASURE_TICKS

    def tick(self, tick: int, found: Findings, messages: list[Message]) -> None:
        rhythm = found.declared or found.rhythm
        if self._measuring:
            try:
                for beat in found.beats:
                    self.measurer.add(beat)
                    self._features.add(beat)
                if tick >= self._measure_tick or (not self._measured and self.measurer.first_ready()):
                    self._measure(tick, rhythm, found, messages)
                if tick % FEATURES_TICKS == 0 and "features" in self._topics:
                    messages.append(Message("features", found.now_s, self._recent_features(found)))
            except Exception as error:
                self._measurement_failed(found, error)
        try:
            for beat in found.beats:
                self._hrv.add(beat, rhythm)
            if tick % HRV_TICKS == 0 and "hrv" in self._topics:
                messages.append(Message("hrv", found.now_s, self._hrv.compute(found.now_s, rhythm)))
        except Exception as error:
            report_failure(found, "heart rate variability", error)
            self._hrv = Hrv()
        if tick >= self.due_tick:
            report_tick = tick - tick % FEATURES_TICKS + FEATURES_TICKS
            self.due_tick = min(self._measure_tick, report_tick) if self._measuring else report_tick

    def blanks(self) -> list[Message]:
        """For a new patient, in place of the last one's numbers, which the broker retains."""
        now_s = self._stream.now_s
        return [
            Message("measurements", now_s, self.measurer.blank()),
            Message("hrv", now_s, self._hrv.compute(now_s, "learning")),
        ]

    def finish(self, found: Findings, messages: list[Message]) -> None:
        try:
            if self._measuring:
                for beat in found.beats:
                    self.measurer.add(beat)
                if (body := self.measurer.measure(found.declared or found.rhythm, final=True)) is not None:
                    messages.append(Message("measurements", round(found.now_s, 3), body))
        except Exception as error:
            self._measurement_failed(found, error)

    def _measure(self, tick: int, rhythm: Rhythm, found: Findings, messages: list[Message]) -> None:
        self._measure_tick = tick + MEASURE_TICKS
        if (body := self.measurer.measure(rhythm, readable=not found.noise.unreadable)) is not None:
            self._measured = True
            messages.append(Message("measurements", found.now_s, body))
            found.measurements, found.st = body, self.measurer.st
            found.news |= MEASUREMENTS

    def _recent_features(self, found: Findings) -> FeaturesBody:
        if found.declared in NO_BEATS:
            return self._features.withhold("rhythm")
        if found.noise.unreadable:
            return self._features.withhold("noisy")
        return self._features.compute(self.measurer.waves())

    def _measurement_failed(self, found: Findings, error: Exception) -> None:
        report_failure(found, "the median beat", error)
        self.measurer = Measurer(self._stream, self._source, self.measurer.settings)
        self._features = Features(self._stream)
