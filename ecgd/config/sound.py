"""The [sound] section."""

from dataclasses import dataclass
from typing import Literal

from ecgd.config.fields import setting
from ecgd.errors import ConfigError

LAST_PIN = 53


@dataclass(frozen=True, slots=True)
class SoundSettings:
    """The bed's sounder, `ecgd sound`. It is off until its unit, ecgd-sound, is enabled."""

    speaker: bool = setting(True, "Whether to play through ALSA.")
    device: str = setting("default", "The ALSA device, as 'aplay -L' names it.")
    volume_pct: int = setting(100, "The amplitude, as a share of the mixer's.", low=10, high=100)
    buzzer_pin: int | None = setting(None, "The GPIO that is high during each pulse.", low=0, high=LAST_PIN)
    call_pin: int | None = setting(None, "The GPIO that is high while a nurse is called.", low=0, high=LAST_PIN)
    call_priority: Literal["high", "medium", "low"] = setting(
        "medium", "The lowest priority that calls a nurse.", choices=("high", "medium", "low")
    )
    call_inverted: bool = setting(False, "Hold `call_pin` high while all is well, so that a power cut calls too.")

    def __post_init__(self) -> None:
        if self.buzzer_pin is not None and self.buzzer_pin == self.call_pin:
            raise ConfigError("sound.buzzer_pin and sound.call_pin are the same: give each its own")
        if not self.speaker and self.buzzer_pin is None and self.call_pin is None:
            raise ConfigError("sound.speaker is off and no pin is set, so nothing could sound: set sound.buzzer_pin")
