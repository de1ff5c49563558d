"""The [mqtt] and [storage] sections."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class MqttSettings:
    """The broker."""

    host: str = setting("127.0.0.1", "The broker's name or address.")
    port: int = setting(1883, "The broker's port.", low=1, high=65535)
    prefix: str = setting("ecgd", "The first level of every topic.")
    commands: bool = setting(False, "Whether a station may acknowledge, pause and change alarms.")


@dataclass(frozen=True, slots=True)
class StorageSettings:
    """What is kept on disk."""

    dir: str = setting("/var/lib/ecgd", "The folder for undelivered alarms, changed limits and recordings.")
