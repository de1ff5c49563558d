"""The [mqtt], [home_assistant] and [storage] sections."""

import re
from dataclasses import dataclass

from ecgd.config.fields import setting
from ecgd.errors import ConfigError

# No wildcard, separator, space or control character, so that a name cannot reach beyond its own level of a topic.
TOPIC_LEVEL = re.compile(r"\w[\w.-]{0,63}")
TOPIC_LEVEL_RULE = "1 to 64 letters, digits, '_', '-' and '.', starting with a letter or digit"
MAX_PREFIX_LEVELS = 8
HOST = re.compile(r"[\w.-]{1,253}|[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*(%\w+)?")


def _check_prefix(key: str, prefix: str) -> None:
    levels = prefix.split("/")
    if len(levels) > MAX_PREFIX_LEVELS or not all(TOPIC_LEVEL.fullmatch(level) for level in levels):
        raise ConfigError(f"{key} cannot be {prefix!r}: use up to {MAX_PREFIX_LEVELS} levels, each {TOPIC_LEVEL_RULE}")


@dataclass(frozen=True, slots=True)
class MqttSettings:
    """The broker."""

    host: str = setting("127.0.0.1", "The broker's name or address.")
    port: int = setting(1883, "The broker's port. Brokers usually serve TLS on 8883.", low=1, high=65535)
    prefix: str = setting("ecgd", "What every topic starts with. It may have several levels, as in `ward-3/ecgd`.")
    commands: bool = setting(False, "Whether a station may acknowledge, pause and change alarms.")
    keepalive_s: int = setting(
        5, "A dead connection is noticed within twice this time, by the broker and by the bed.", low=5, high=300
    )
    username: str | None = setting(None, "The login name. Without one the connection is anonymous.")
    password_file: str | None = setting(
        None, "A file that holds the password. Without one, the systemd credential `mqtt-password` is used if present."
    )
    password: str | None = setting(None, "The password itself, for trials. Prefer `password_file`.", secret=True)
    tls: bool = setting(False, "Whether to use TLS. The broker's certificate and name are always verified.")
    ca_file: str | None = setting(None, "The authority that signed the broker's certificate; else the system's list.")
    cert_file: str | None = setting(None, "This bed's certificate, in PEM, where the broker asks for one.")
    key_file: str | None = setting(
        None, "Its private key, unencrypted. Without one, the systemd credential `mqtt-key`, or else `cert_file`."
    )

    def __post_init__(self) -> None:
        if not HOST.fullmatch(self.host):
            raise ConfigError("mqtt.host must be a bare name or address: leave out any scheme, login and port")
        _check_prefix("mqtt.prefix", self.prefix)
        if self.password and self.password_file:
            raise ConfigError("mqtt.password and mqtt.password_file are both set: keep one")
        if (self.password or self.password_file) and not self.username:
            raise ConfigError("a password is set without mqtt.username: set the login name too")
        if (self.ca_file or self.cert_file or self.key_file) and not self.tls:
            raise ConfigError("a certificate file is set but mqtt.tls is false: set mqtt.tls = true")
        if self.key_file and not self.cert_file:
            raise ConfigError("mqtt.key_file is set without mqtt.cert_file: set the certificate too")

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True, slots=True)
class HomeAssistantSettings:
    """Home Assistant's MQTT discovery."""

    enabled: bool = setting(False, "Whether the bed announces itself to Home Assistant.")
    prefix: str = setting("homeassistant", "Home Assistant's discovery prefix.")

    def __post_init__(self) -> None:
        _check_prefix("home_assistant.prefix", self.prefix)


@dataclass(frozen=True, slots=True)
class StorageSettings:
    """What is kept on disk."""

    dir: str = setting("/var/lib/ecgd", "The folder for undelivered alarms, changed limits and recordings.")
    outbox_mb: int = setting(
        16,
        "The room for alarm events and strips that the broker does not have yet. When it is full the oldest strips "
        "go first, and `storage_fault` is raised.",
        low=1,
        high=256,
    )

    def __post_init__(self) -> None:
        if not self.dir:
            raise ConfigError("storage.dir is empty: name a folder")
