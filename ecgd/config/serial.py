"""The [serial] section."""

from dataclasses import dataclass

from ecgd.config.fields import setting


@dataclass(frozen=True, slots=True)
class SerialSettings:
    """The ECG front end."""

    port: str = setting("/dev/ttyUSB0", "The serial device. A name under /dev/serial/by-id/ survives replugging.")
    protocol: str = setting("e8", "The front end's protocol.", choices=("e8",))
