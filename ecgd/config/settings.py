"""All settings together."""

import re
import socket
from dataclasses import dataclass, field

from ecgd.config.alarms import AlarmSettings, PatientSettings
from ecgd.config.fields import setting
from ecgd.config.measure import MeasureSettings
from ecgd.config.outputs import TOPIC_LEVEL, TOPIC_LEVEL_RULE, HomeAssistantSettings, MqttSettings, StorageSettings
from ecgd.config.recorder import RecorderSettings
from ecgd.config.serial import SerialSettings
from ecgd.config.signal import BeatSettings, FilterSettings, WaveformSettings
from ecgd.config.sound import SoundSettings
from ecgd.config.station import StationSettings
from ecgd.errors import ConfigError


@dataclass(frozen=True, slots=True)
class Settings:
    """The effective settings. `Settings()` holds the defaults."""

    device_id: str | None = setting(None, "The bed's name in topics. The default is the host name.")
    serial: SerialSettings = field(default_factory=SerialSettings)
    patient: PatientSettings = field(default_factory=PatientSettings)
    alarms: AlarmSettings = field(default_factory=AlarmSettings)
    filters: FilterSettings = field(default_factory=FilterSettings)
    beats: BeatSettings = field(default_factory=BeatSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    waveform: WaveformSettings = field(default_factory=WaveformSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    storage: StorageSettings = field(default_factory=StorageSettings)
    home_assistant: HomeAssistantSettings = field(default_factory=HomeAssistantSettings)
    recorder: RecorderSettings = field(default_factory=RecorderSettings)
    sound: SoundSettings = field(default_factory=SoundSettings)
    station: StationSettings = field(default_factory=StationSettings)

    def __post_init__(self) -> None:
        if self.device_id is not None and not TOPIC_LEVEL.fullmatch(self.device_id):
            raise ConfigError(f"device_id cannot be {self.device_id!r}: use {TOPIC_LEVEL_RULE}")
        self.alarms.check(self.patient, commands=self.mqtt.commands)

    @property
    def device(self) -> str:
        """The device id in force."""
        return self.device_id or re.sub(r"[^\w.-]", "-", socket.gethostname()).strip(".-")[:64] or "ecgd"
