"""Logging in. Sessions outlive a restart, so that a wall screen comes back by itself."""

import asyncio
import contextlib
import hashlib
import hmac
import secrets
import time
from collections import deque
from pathlib import Path
from typing import NamedTuple

from ecgd.errors import ConfigError, EcgdError
from ecgd.station.logins import MOST_PASSWORD_CHARACTERS, Login, Logins, is_password_of
from ecgd.station.private_file import read_entries, write_entries

UNUSED_S = 7 * 86400.0
"""A session ends once no page has used it for this long."""
RENEW_S = 3600.0
MAX_SESSIONS_PER_LOGIN = 64
REREAD_S = 1.0
FAILURE_WINDOW_S = 60.0
FAILURES_PER_ADDRESS, FAILURES_PER_LOGIN = 5, 20
MAX_WAITING_CHECKS = 32


class TooManyAttemptsError(EcgdError):
    pass


class Session(NamedTuple):
    name: str
    salt: str
    """Of the login's password when the session began."""
    used: float


class Sessions:
    def __init__(self, folder: Path) -> None:
        self._file, self._path = Logins(folder), folder / "sessions.json"
        self._logins, self._read_s = self._file.read(), time.monotonic()
        self._sessions: dict[str, Session] = {}
        """By the hash of the token, so that the file gives none away."""
        with contextlib.suppress(ConfigError, TypeError):
            self._sessions = {key: Session(*entry) for key, entry in read_entries(self._path).items()}
        self._attempts: deque[tuple[float, str, str]] = deque()
        """Those of the last minute that failed or are being checked: when, from where and for which login."""
        self._proof_key = secrets.token_bytes(32)
        self._proofs: dict[str, bytes] = {}
        """By login: a quick hash of the password that was last found right. Prometheus gives it at every scrape."""
        self._checking, self._saving = asyncio.Lock(), asyncio.Lock()
        self._waiting = 0
        self._saves: set[asyncio.Task[None]] = set()

    @property
    def logins(self) -> dict[str, Login]:
        """As the file has them. While it cannot be read, as it last had them."""
        if time.monotonic() - self._read_s > REREAD_S:
            self._read_s = time.monotonic()
            with contextlib.suppress(ConfigError):
                self._logins = self._file.read()
        return self._logins

    async def check(self, name: str, password: str, address: str) -> Login | None:
        """Raises TooManyAttemptsError."""
        now_s, login = time.monotonic(), self.logins.get(name)
        while self._attempts and now_s - self._attempts[0][0] > FAILURE_WINDOW_S:
            self._attempts.popleft()
        from_address = sum(each[1] == address for each in self._attempts)
        for_login = sum(each[2] == name for each in self._attempts)
        if (
            from_address >= FAILURES_PER_ADDRESS
            or for_login >= FAILURES_PER_LOGIN
            or self._waiting >= MAX_WAITING_CHECKS
        ):
            raise TooManyAttemptsError("too many attempts: wait a minute")
        proof = hmac.digest(self._proof_key, f"{login} {password}".encode(errors="replace"), "sha256")
        if hmac.compare_digest(proof, self._proofs.get(name, b"")):
            return login
        self._attempts.append(attempt := (now_s, address, name))
        self._waiting += 1
        try:
            # One at a time, so that guessing takes no more than one core from the alarms.
            async with self._checking:
                right = await asyncio.to_thread(is_password_of, login, password[: MOST_PASSWORD_CHARACTERS + 1])
        finally:
            self._waiting -= 1
        if not right:
            return None
        self._proofs[name] = proof
        if attempt in self._attempts:
            self._attempts.remove(attempt)
        return login

    async def begin(self, login: Login) -> str:
        """Gives the new session's token."""
        token = secrets.token_urlsafe(32)
        self._sessions[_key(token)] = Session(login.name, login.salt, time.time())
        own = sorted((each.used, key) for key, each in self._sessions.items() if each.name == login.name)
        for _, key in own[:-MAX_SESSIONS_PER_LOGIN]:
            del self._sessions[key]
        await self._save()
        return token

    async def end(self, token: str) -> None:
        if self._sessions.pop(_key(token), None):
            await self._save()

    def find(self, token: str) -> Login | None:
        session = self._sessions.get(key := _key(token))
        if session is None or (login := self._login_of(session)) is None:
            return None
        if abs(time.time() - session.used) > RENEW_S:
            self._sessions[key] = session._replace(used=time.time())
            self._saves.add(save := asyncio.create_task(self._save()))
            save.add_done_callback(self._saves.discard)
        return login

    def _login_of(self, session: Session) -> Login | None:
        login = self.logins.get(session.name)
        return login if login and login.salt == session.salt and time.time() - session.used < UNUSED_S else None

    async def _save(self) -> None:
        async with self._saving:
            self._sessions = {key: session for key, session in self._sessions.items() if self._login_of(session)}
            # A full disk must not keep anyone out. The session then ends with the process.
            with contextlib.suppress(OSError, ConfigError):
                await asyncio.to_thread(write_entries, self._path, dict(self._sessions))


def _key(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
