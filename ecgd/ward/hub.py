"""The machine that runs the ward's broker and its station, and keeps the authority's key."""

import contextlib
import ipaddress
import json
import re
import socket
import subprocess
from collections.abc import Sequence
from pathlib import Path

from ecgd.config.document import read_document
from ecgd.config.station import SYSTEM_FOLDER
from ecgd.errors import EcgdError, InputError
from ecgd.station.logins import Logins
from ecgd.text import printable
from ecgd.ward.broker_files import STATION_LOGIN, BrokerFiles, new_password
from ecgd.ward.enrolment import Enrolment
from ecgd.ward.machine import Machine, settings_text

FORMAT_VERSION = 1
STATION_UNIT = "ecgd-station"
"""Also the name of its user."""
FIRST_OPERATOR = "operator"
LOOPBACK_NAMES = ("localhost", "127.0.0.1")
DNS_NAME = re.compile(r"(?=.{1,253}$)[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*")


def own_names() -> list[str]:
    """The host name, the same for mDNS, and the IPv4 addresses."""
    name = socket.gethostname().lower()
    names = [each for each in (name, f"{name.partition('.')[0]}.local") if DNS_NAME.fullmatch(each)]
    with contextlib.suppress(OSError):
        listed = subprocess.run(["hostname", "-I"], capture_output=True, text=True, check=False).stdout
        names += [address for address in listed.split() if ":" not in address]
    return names


def _checked_name(name: str) -> str:
    with contextlib.suppress(ValueError):
        return str(ipaddress.ip_address(name))
    if not DNS_NAME.fullmatch(name.lower()):
        raise InputError(f"'{printable(name, 80)}' is no host name or address: leave out any scheme, port and accents")
    return name.lower()


class Hub:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._broker = BrokerFiles(machine)
        self._record = machine.path("etc/ecgd-ward/ward.json")
        """The broker's names and port, and the authority with its key."""
        self._station = machine.path("etc/ecgd-station")
        self.station_settings = self._station / "station.toml"
        self.authority_file = self._station / "ca.crt"
        self.names: list[str] = []
        self._port = 0
        self._authority = ("", "")

    def set_up(self, names: Sequence[str], port: int) -> str | None:
        """Gives the first operator's password, if it made one. Run again, it renews only the servers' certificates."""
        from ecgd.ward import certificates

        names = [_checked_name(name) for name in names]
        if self._record.exists():
            self._read_record()
        else:
            self._refuse_to_overwrite()
            self._port, self._authority = port, certificates.make_authority()
        # Beds that have joined go on using the earlier names.
        self.names = list(dict.fromkeys([*names, *self.names] or own_names()))
        certified = list(dict.fromkeys([*self.names, *LOOPBACK_NAMES]))
        authority = certificates.Identity(*self._authority)
        try:
            broker, page = certificates.make_broker(authority, certified), certificates.make_page(authority, certified)
        except ValueError:
            raise self._damaged() from None
        record = {"v": FORMAT_VERSION, "names": self.names, "port": self._port, "authority": list(authority)}
        self._machine.write_secret(self._record, json.dumps(record, indent=1))
        self._broker.write(self._port, *broker)
        self._write_station(*page)
        password = self._add_first_operator()
        self._machine.systemctl("restart", "mosquitto")
        self._machine.systemctl("enable", STATION_UNIT)
        self._machine.systemctl("restart", STATION_UNIT)
        return password

    def prepare(self, name: str, *, commands: bool, replace: bool) -> Enrolment:
        """A new login, which works once it is given to `admit`."""
        self._read_record()
        self._broker.check_name(name)
        if name in self._broker.logins() and not replace:
            raise InputError(f"{name} has a login already: add --replace, which locks out whoever uses the old one")
        return Enrolment(name, new_password(), self.names, self._port, self._authority[0], commands)

    def admit(self, enrolment: Enrolment, *, reader: bool = False) -> None:
        self._broker.set_login(enrolment.device_id, enrolment.password, reader=reader)
        self._machine.systemctl("reload", "mosquitto")

    def remove(self, name: str) -> None:
        self._read_record()
        self._broker.check_name(name)
        if name not in self._broker.logins():
            raise InputError(f"{name} has no login: the logins are {printable(', '.join(self._broker.logins()))}")
        self._broker.set_login(name, None)
        self._machine.systemctl("reload", "mosquitto")

    def _read_record(self) -> None:
        try:
            record = json.loads(self._record.read_bytes())
            if record["v"] != FORMAT_VERSION:
                raise EcgdError(f"a later release wrote {self._record}: upgrade ecgd")
            certificate, key = record["authority"]
            self.names, self._port, self._authority = record["names"], record["port"], (certificate, key)
        except FileNotFoundError:
            raise EcgdError("no ward is set up on this machine: run 'ecgd ward init' on the station first") from None
        except (ValueError, KeyError, TypeError):
            raise self._damaged() from None

    def _damaged(self) -> EcgdError:
        return EcgdError(f"{self._record} is damaged: restore it from a backup")

    def _refuse_to_overwrite(self) -> None:
        broker = self._broker
        found = [path for path in (broker.settings, broker.rules, broker.passwords, broker.key) if path.exists()]
        if found := found + [self.station_settings] * self._station_is_set():
            raise EcgdError(
                f"this machine is set up by hand, in {', '.join(map(str, found))}: go on with those, or move them away"
            )

    def _station_is_set(self) -> bool:
        """The package's own file holds only comments and empty sections."""
        return self.station_settings.exists() and any(read_document(self.station_settings).values())

    def _write_station(self, certificate: str, key: str) -> None:
        machine, password_file = self._machine, self._station / "mqtt-password"
        cert_file, key_file = self._station / "station.crt", self._station / "station.key"
        machine.write(self.authority_file, self._authority[0])
        machine.write(cert_file, certificate)
        machine.write_secret(key_file, key, STATION_UNIT)
        if not (password_file.exists() and STATION_LOGIN in self._broker.logins()):
            password = new_password()
            machine.write_secret(password_file, f"{password}\n", STATION_UNIT)
            self._broker.set_login(STATION_LOGIN, password)
        values = {
            "mqtt.port": self._port,
            "mqtt.tls": True,
            "mqtt.ca_file": self.authority_file,
            "mqtt.username": STATION_LOGIN,
            "mqtt.password_file": password_file,
            "station.host": "0.0.0.0",
            "station.dir": self._station_dir,
            "station.cert_file": cert_file,
            "station.key_file": key_file,
        }
        if not self._station_is_set():
            machine.write(self.station_settings, settings_text("Written by 'ecgd ward init'.", values))

    @property
    def _station_dir(self) -> Path:
        return self._machine.path(str(SYSTEM_FOLDER.relative_to("/")))

    def _add_first_operator(self) -> str | None:
        logins = Logins(self._station_dir)
        if logins.read():
            return None
        self._station_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._machine.hand_over(self._station_dir, STATION_UNIT)
        password = new_password()
        logins.add(FIRST_OPERATOR, password, "operator")
        return password
