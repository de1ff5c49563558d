"""Turns a call into repeated bursts, on the speaker and the pins."""

import math
from collections.abc import Callable
from typing import TypeVar

from ecgd.config.sound import SoundSettings
from ecgd.errors import EcgdError
from ecgd.messages.bursts import BURSTS
from ecgd.sounder.call import Call
from ecgd.sounder.pins import Pin, open_pin
from ecgd.sounder.speaker import Speaker, length_s

IDLE_S = 0.1
PULSE_STEP_S = 0.01
RANKS = {priority: rank for rank, priority in enumerate(BURSTS)}
"""0 is the gravest."""

T = TypeVar("T")


class Sounder:
    """An output that cannot be opened does not keep the others from sounding."""

    def __init__(self, settings: SoundSettings) -> None:
        self._problems: list[str] = []
        self._call_rank = RANKS[settings.call_priority]
        buzzer_pin, call_pin = settings.buzzer_pin, settings.call_pin
        self._speaker = self._attempt(lambda: Speaker(settings)) if settings.speaker else None
        self._buzzer = None if buzzer_pin is None else self._attempt(lambda: open_pin(buzzer_pin))
        self._nurse = (
            None if call_pin is None else self._attempt(lambda: open_pin(call_pin, inverted=settings.call_inverted))
        )
        if not (self._speaker or self._buzzer or self._nurse):
            raise EcgdError("; ".join(self._problems))
        self._call: Call | None = None
        self._began_s = -math.inf

    @property
    def problems(self) -> list[str]:
        return self._problems + ([self._speaker.problem] if self._speaker and self._speaker.problem else [])

    @property
    def playing(self) -> bool:
        return bool(self._speaker and self._speaker.playing)

    def advance(self, now_s: float, call: Call | None) -> float:
        """Returns the seconds until it should be called again."""
        before, self._call = self._call, call
        if self._speaker:
            self._speaker.advance(now_s)
        _set(self._nurse, call is not None and RANKS[call.priority] <= self._call_rank)
        if call is None:
            _set(self._buzzer, False)
            if self._speaker:
                self._speaker.stop()
            return IDLE_S
        burst, since_s = BURSTS[call.priority], now_s - self._began_s
        # A further alarm of the same priority starts a burst too, but does not break into one.
        further = before is not None and not call.ids <= before.ids and since_s > length_s(burst)
        if before is None or before.priority != call.priority or further or since_s >= burst.period_s:
            self._began_s, since_s = now_s, 0.0
            if self._speaker:
                self._speaker.play(burst, now_s)
        _set(self._buzzer, any(0 <= since_s - start_s < burst.pulse_s for start_s in burst.starts_s))
        return PULSE_STEP_S if self._buzzer and since_s < length_s(burst) else IDLE_S

    def close(self) -> None:
        if self._speaker:
            self._speaker.stop()
        for pin in filter(None, (self._buzzer, self._nurse)):
            pin.close()

    def _attempt(self, open_output: Callable[[], T]) -> T | None:
        try:
            return open_output()
        except EcgdError as error:
            self._problems.append(str(error))
            return None


def _set(pin: Pin | None, on: bool) -> None:
    if pin is not None and pin.value != on:
        pin.value = on
