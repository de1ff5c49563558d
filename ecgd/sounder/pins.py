"""The buzzer's pin and the nurse call's."""

import warnings
from typing import Protocol

from ecgd.errors import EcgdError


class Pin(Protocol):
    value: bool

    def close(self) -> None: ...


def open_pin(number: int, *, inverted: bool = False) -> Pin:
    """It starts switched off."""
    try:
        from gpiozero import OutputDevice
    except ImportError:
        raise EcgdError(f"GPIO {number} needs gpiozero: run 'apt install python3-gpiozero'") from None
    try:
        with warnings.catch_warnings(action="ignore"):  # It warns of each of its drivers that it cannot load.
            pin: Pin = OutputDevice(number, active_high=not inverted)
    except Exception as error:  # Each driver raises errors of its own.
        raise EcgdError(f"GPIO {number} cannot be driven ({error}): check its number, and the group gpio") from error
    return pin
