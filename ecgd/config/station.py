"""The [station] section."""

import os
from dataclasses import dataclass
from pathlib import Path

from ecgd.config.fields import setting
from ecgd.config.outputs import HOST
from ecgd.errors import ConfigError

SYSTEM_FOLDER = Path("/var/lib/ecgd-station")


@dataclass(frozen=True, slots=True)
class StationSettings:
    """The central station, `ecgd station`. A bed does not use this section."""

    host: str = setting("127.0.0.1", "The address to listen on. Any but loopback needs `cert_file` and a login.")
    port: int = setting(8600, "The port to listen on. With 0 a free one is chosen, and printed.", low=0, high=65535)
    dir: str | None = setting(
        None, "The folder for the history and the logins: /var/lib/ecgd-station if it exists, else in ~/.local/state."
    )
    cert_file: str | None = setting(None, "The station's certificate, in PEM. With it the page is served over TLS.")
    key_file: str | None = setting(
        None, "Its private key, unencrypted. Without one, the systemd credential `station-key`, or else `cert_file`."
    )
    names: tuple[str, ...] = setting((), "Host names that browsers may use, beside loopback and the certificate's.")
    history_days: int = setting(30, "How long alarms, strips and commands are kept.", low=1, high=3650)
    history_mb: int = setting(1000, "The most that the history may take.", low=1, high=1_000_000)

    def __post_init__(self) -> None:
        if not all(map(HOST.fullmatch, (self.host, *self.names))):
            raise ConfigError("station.host and station.names take bare names or addresses: leave out scheme and port")
        if self.dir == "":
            raise ConfigError("station.dir is empty: name a folder")
        if self.key_file and not self.cert_file:
            raise ConfigError("station.key_file is set without station.cert_file: set the certificate too")

    @property
    def folder(self) -> Path:
        """The folder in force."""
        if self.dir:
            return Path(self.dir)
        if SYSTEM_FOLDER.is_dir():
            return SYSTEM_FOLDER
        return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", SYSTEM_FOLDER.name)
