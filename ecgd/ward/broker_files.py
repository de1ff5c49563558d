"""mosquitto's settings, logins and rules. The first and the last begin as the shipped examples."""

import base64
import hashlib
import secrets
from importlib.resources import files

from ecgd.config.outputs import TOPIC_LEVEL, TOPIC_LEVEL_RULE
from ecgd.errors import InputError
from ecgd.text import printable
from ecgd.ward.machine import Machine

FOLDER = "etc/mosquitto"
USER = "mosquitto"
EXAMPLE_PORT = 8883
STATION_LOGIN = "station"
HASH_ROUNDS = 101
"""As `mosquitto_passwd` has it. A password of 144 random bits needs no more."""
READER_RULES = """
user {0}
topic deny ecgd/{0}/+
topic read ecgd/#
topic read homeassistant/#
topic write homeassistant/status
"""
"""The patterns for beds hold for every login, so without the first rule a reader could pose as a bed of its name."""


def new_password() -> str:
    return secrets.token_urlsafe(18)


def _hashed(password: str) -> str:
    """In mosquitto's format 7: PBKDF2 with SHA-512."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, HASH_ROUNDS)
    return f"$7${HASH_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


class BrokerFiles:
    """Lines that someone has added to the logins or the rules are kept."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._folder = folder = machine.path(FOLDER)
        self.settings = folder / "conf.d" / "ecgd.conf"
        self.rules = folder / "ecgd.acl"
        self.passwords = folder / "ecgd.passwd"
        self.certificate = folder / "certs" / "broker.crt"
        self.key = folder / "certs" / "broker.key"

    def write(self, port: int, certificate: str, key: str) -> None:
        """Replaces the certificate, and makes what is missing of the rest."""
        self._machine.write(self.certificate, certificate)
        self._machine.write_secret(self.key, key, USER)
        if not self.rules.exists():
            self._machine.write_secret(self.rules, _example("ecgd.acl"), USER)
        if not self.settings.exists():
            text = _example("ecgd.conf").replace(f"listener {EXAMPLE_PORT}", f"listener {port}")
            self._machine.write(self.settings, text.replace(f"/{FOLDER}", str(self._folder)))

    def logins(self) -> dict[str, str]:
        """Each name with its line."""
        lines = self.passwords.read_text(encoding="utf-8").splitlines() if self.passwords.exists() else []
        return {line.partition(":")[0]: line for line in lines}

    def check_name(self, name: str) -> None:
        if not TOPIC_LEVEL.fullmatch(name):
            raise InputError(f"'{printable(name, 80)}' cannot be a name: use {TOPIC_LEVEL_RULE}")
        if name == STATION_LOGIN:
            raise InputError(f"'{STATION_LOGIN}' is the station's own login: choose another name")

    def set_login(self, name: str, password: str | None, *, reader: bool = False) -> None:
        """Without a password it is removed. A reader may read every bed, and any other login is a bed."""
        own_rules = READER_RULES.format(name)
        rules = self.rules.read_text(encoding="utf-8").replace(own_rules, "")
        self._machine.write_secret(self.rules, rules + own_rules if reader else rules, USER)
        lines = [line for each, line in self.logins().items() if each != name]
        lines += [] if password is None else [f"{name}:{_hashed(password)}"]
        self._machine.write_secret(self.passwords, "".join(f"{line}\n" for line in lines), USER)


def _example(name: str) -> str:
    return files("ecgd.ward").joinpath(name).read_text(encoding="utf-8")
