"""The condition of `noise`, and whether the beats can still be believed."""

import math

from ecgd._core.stream import TICK_S, Stream
from ecgd.alarms.cause import Causes
from ecgd.alarms.delay import Delay
from ecgd.analysis.beat import Beat

SURE_CONFIDENCE = 0.9
# Doubt is the running mean of the detector's lack of confidence.
DOUBT_SMOOTHING = 0.25
MOST_DOUBT = 0.12
# With so much doubt, a lead that passes for clean among noisy ones is not believed.
GRAVE_DOUBT = 0.3
BEAT_OVERDUE_S = 2.0

UNREADABLE_S = 4.0
# Sure beats still give the rate, but with no clean lead their shapes cannot be judged.
NO_CLEAN_LEAD_S = 10.0
CLEAR_S = 5.0


class NoiseConditions:
    def __init__(self, stream: Stream, causes: Causes) -> None:
        self.unreadable = False
        """Whether not even the rate can be told. It implies `noise`."""
        self.obscured_s = -math.inf
        """The last moment at which a beat may have been missed or invented."""
        self.idle = False
        """Whether `tick` has nothing to do while no lead is noisy."""
        self._stream = stream
        self._alarm = Delay(causes, "noise", NO_CLEAN_LEAD_S, CLEAR_S)
        self._blindness = Delay({}, "unreadable", UNREADABLE_S, CLEAR_S)
        self._doubt = 0.0
        self._last_beat_s = self._credible_s = stream.now_s

    def add(self, beat: Beat, asystole_s: float, *, ventricular: bool) -> None:
        self._last_beat_s = beat.r_t
        self._doubt += DOUBT_SMOOTHING * (1 - beat.confidence - self._doubt)
        if beat.confidence > SURE_CONFIDENCE or self._doubt <= MOST_DOUBT or beat.rr_ms is None:
            self._credible_s = beat.r_t
        elif beat.r_t - self._credible_s > asystole_s and not ventricular:
            # These may all be artefact, and be holding back an asystole.
            self.declare()

    def declare(self) -> None:
        """Noise is keeping an alarm from being decided, which must be said at once."""
        self._obscure(UNREADABLE_S)

    def tick(self, *, ventricular: bool) -> None:
        """Fibrillation and flutter look like noise to whatever expects beats, so `ventricular` rules it out."""
        stream = self._stream
        murky = stream.noisy_leads and (not stream.good_leads or self._doubt > GRAVE_DOUBT)
        if murky and (self._doubt > MOST_DOUBT or stream.now_s - self._last_beat_s > BEAT_OVERDUE_S):
            self.obscured_s = stream.now_s
            if not ventricular:
                self._obscure(TICK_S)
                return
        self._blindness.absent(TICK_S)
        self.unreadable = self._blindness.confirmed
        if murky and not ventricular:
            self._alarm.present(stream.now_s, TICK_S)
        else:
            self._alarm.absent(TICK_S)
        self.idle = self._alarm.idle

    def _obscure(self, for_s: float) -> None:
        now_s = self.obscured_s = self._stream.now_s
        self._blindness.present(now_s, for_s)
        self.unreadable, self.idle = self._blindness.confirmed, False
        self._alarm.present(now_s, for_s)
        if self.unreadable and not self._alarm.confirmed:
            self._alarm.present(now_s, NO_CLEAN_LEAD_S)
