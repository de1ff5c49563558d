"""Measurements, features and HRV, each at its own pace. Beats and alarms do not depend on them."""

from collections.abc import Collection

from ecgd._core.stream import TICKS_PER_S, Stream
from ecgd.alarms.cause import Causes
from ecgd.alarms.limits import Limits
from ecgd.alarms.repolarisation import RepolarisationConditions
from ecgd.analysis.beat import Beat
from ecgd.analysis.failures import Failures
from ecgd.analysis.features import Features
from ecgd.analysis.hrv import Hrv
from ecgd.analysis.measure.measurer import Measurer
from ecgd.config.measure import MeasureSettings
from ecgd.messages.envelope import Message
from ecgd.messages.signal import Rhythm

MEASURE_TICKS = 2 * TICKS_PER_S
FEATURES_TICKS = 10 * TICKS_PER_S
HRV_TICKS = 30 * TICKS_PER_S
NEEDING_MEASUREMENTS = frozenset({"measurements", "features", "alarm", "alarms"})


class Extras:
    def __init__(
        self, stream: Stream, settings: MeasureSettings, causes: Causes, failures: Failures, topics: Collection[str]
    ) -> None:
        self.measurer = Measurer(stream, settings)
        self._stream = stream
        self._failures = failures
        self._topics = topics
        self._measuring = not NEEDING_MEASUREMENTS.isdisjoint(topics)
        self._repolarisation = RepolarisationConditions(causes)
        self._features = Features(stream)
        self._hrv = Hrv()
        self._measured = False
        self._measure_tick = stream.tick + MEASURE_TICKS

    def tick(self, tick: int, beats: list[Beat], rhythm: Rhythm, limits: Limits, messages: list[Message]) -> None:
        if not beats and tick % MEASURE_TICKS and tick < self._measure_tick:
            return
        now_s = self._stream.now_s
        try:
            self._measure(tick, beats, rhythm, limits, messages)
        except Exception as error:
            self._measurement_failed(error)
        try:
            for beat in beats:
                self._hrv.add(beat, rhythm)
            if tick % HRV_TICKS == 0 and "hrv" in self._topics:
                messages.append(Message("hrv", now_s, self._hrv.compute(now_s, rhythm)))
        except Exception as error:
            self._failures.report(now_s, "heart rate variability", error)
            self._hrv = Hrv()

    def blanks(self) -> list[Message]:
        """For a new patient, in place of the last one's numbers, which the broker retains."""
        now_s = self._stream.now_s
        return [
            Message("measurements", now_s, self.measurer.blank()),
            Message("hrv", now_s, self._hrv.compute(now_s, "learning")),
        ]

    def finish(self, beats: list[Beat], rhythm: Rhythm, messages: list[Message]) -> None:
        try:
            if self._measuring:
                for beat in beats:
                    self.measurer.add(beat)
                if (body := self.measurer.measure(rhythm, final=True)) is not None:
                    messages.append(Message("measurements", round(self._stream.now_s, 3), body))
        except Exception as error:
            self._measurement_failed(error)

    def _measure(self, tick: int, beats: list[Beat], rhythm: Rhythm, limits: Limits, messages: list[Message]) -> None:
        now_s, due = self._stream.now_s, tick >= self._measure_tick
        if due:
            self._measure_tick = tick + MEASURE_TICKS
        if not self._measuring:
            return
        for beat in beats:
            self.measurer.add(beat)
            self._features.add(beat)
        if due or (not self._measured and self.measurer.first_ready()):
            self._measure_tick = tick + MEASURE_TICKS
            if (body := self.measurer.measure(rhythm)) is not None:
                self._measured = True
                messages.append(Message("measurements", now_s, body))
                self._repolarisation.update(now_s, body, limits)
        if tick % FEATURES_TICKS == 0 and "features" in self._topics:
            messages.append(Message("features", now_s, self._features.compute(self.measurer.median_beat())))

    def _measurement_failed(self, error: Exception) -> None:
        self._failures.report(self._stream.now_s, "the median beat", error)
        self.measurer = Measurer(self._stream, self.measurer.settings)
        self._features = Features(self._stream)
