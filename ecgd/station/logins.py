"""Who may open the station's page. Only a salted hash of each password is kept."""

import hashlib
import hmac
import re
import secrets
import unicodedata
from pathlib import Path
from typing import Literal, NamedTuple

from ecgd.errors import ConfigError, InputError
from ecgd.station.private_file import read_entries, write_entries
from ecgd.text import printable

Role = Literal["operator", "viewer"]

NAME = re.compile(r"\w[\w.@-]{0,63}")
LEAST_PASSWORD_CHARACTERS, MOST_PASSWORD_CHARACTERS = 8, 256
# One check takes 16 MB, which a small board can spare. The passes make up for a greater cost in memory.
SCRYPT_COST, SCRYPT_BLOCK, SCRYPT_PASSES = 1 << 14, 8, 5


class Login(NamedTuple):
    name: str
    role: Role
    salt: str
    """New with each password, so it also tells whether a session began under the present one."""
    digest: str


def _digest(password: str, salt: str) -> str:
    # Keyboards differ in how they compose an accented letter.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return hashlib.scrypt(typed, salt=salt.encode(), n=SCRYPT_COST, r=SCRYPT_BLOCK, p=SCRYPT_PASSES).hex()


class Logins:
    def __init__(self, folder: Path) -> None:
        self.path = Path(folder, "logins.json")

    def read(self) -> dict[str, Login]:
        try:
            return {name: Login(name, **entry) for name, entry in read_entries(self.path).items()}
        except TypeError:
            raise ConfigError(f"{self.path} is damaged: restore it, or remove it and add the logins again") from None

    def add(self, name: str, password: str, role: Role) -> None:
        """Replaces a login of the same name."""
        if not NAME.fullmatch(name):
            raise InputError(f"a login cannot be '{printable(name, 80)}': use up to 64 letters, digits and _ . @ -")
        if not LEAST_PASSWORD_CHARACTERS <= len(password) <= MOST_PASSWORD_CHARACTERS:
            raise InputError(f"a password needs {LEAST_PASSWORD_CHARACTERS} to {MOST_PASSWORD_CHARACTERS} characters")
        salt = secrets.token_hex(16)
        self._write(self.read() | {name: Login(name, role, salt, _digest(password, salt))})

    def remove(self, name: str) -> None:
        logins = self.read()
        if logins.pop(name, None) is None:
            raise InputError(f"there is no login '{printable(name, 80)}' in {self.path}")
        self._write(logins)

    def _write(self, logins: dict[str, Login]) -> None:
        entries = {name: {"role": each.role, "salt": each.salt, "digest": each.digest} for name, each in logins.items()}
        write_entries(self.path, entries)


def is_password_of(login: Login | None, password: str) -> bool:
    """Takes as long for a login that does not exist, so that the time gives no name away."""
    digest = _digest(password, login.salt if login else "nobody")
    return login is not None and hmac.compare_digest(digest, login.digest)
