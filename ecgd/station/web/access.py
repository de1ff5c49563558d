"""Who may do what, and from which page."""

import contextlib
import ipaddress
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import urlsplit

from aiohttp import BasicAuth, web

from ecgd.config.station import StationSettings
from ecgd.errors import ConfigError
from ecgd.station.logins import Role
from ecgd.station.web.sessions import Sessions

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class User(NamedTuple):
    name: str
    role: Role


LOCAL_USER = User("local user", "operator")
"""No login can have this name, as it holds a space."""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    def __init__(self, settings: StationSettings, sessions: Sessions, certified_names: Iterable[str]) -> None:
        """Raises ConfigError where the settings would open the station to a network without protection."""
        self.sessions = sessions
        self.tls = settings.cert_file is not None
        self.cookie = f"ecgd-station-{settings.port}"
        """Browsers share cookies between the ports of a host."""
        self._names = {name.lower() for name in (*LOOPBACK_NAMES, settings.host, *settings.names, *certified_names)}
        # Another name for a loopback address means that a proxy passes a network's requests on.
        self._private = all(map(is_loopback, (settings.host, *settings.names)))
        lacking = []
        if not is_loopback(settings.host) and not self.tls:
            lacking.append("TLS (set station.cert_file and station.key_file)")
        if not self._private and not sessions.logins:
            lacking.append("a login (add one with 'ecgd station login NAME')")
        if lacking:
            where = "station.names" if is_loopback(settings.host) else f"station.host {settings.host}"
            raise ConfigError(f"{where} reaches beyond loopback, which needs {' and '.join(lacking)}")

    @property
    def needs_login(self) -> bool:
        return not self._private or bool(self.sessions.logins)

    def check_source(self, request: web.Request) -> None:
        """Refuses a name that a stranger has pointed at this address, and a request made by another site's page."""
        host = request.headers.get("Host", "").lower()
        if not self._is_own_name(host):
            raise web.HTTPForbidden(text="this is not one of the station's names: add it to station.names")
        origin = request.headers.get("Origin")
        own_origins = [f"https://{host}"] if self.tls else [f"http://{host}", f"https://{host}"]
        if origin is not None and origin.lower() not in own_origins:
            raise web.HTTPForbidden(text="the request comes from another site")

    def user_of_session(self, request: web.Request) -> User | None:
        if not self.needs_login:
            return LOCAL_USER
        login = self.sessions.find(request.cookies.get(self.cookie, ""))
        return login and User(login.name, login.role)

    async def user(self, request: web.Request) -> User | None:
        """A program may give its password with each request. Raises TooManyAttemptsError."""
        if (user := self.user_of_session(request)) or "Authorization" not in request.headers:
            return user
        try:
            given = BasicAuth.decode(request.headers["Authorization"], "utf-8")
        except ValueError:
            return None
        login = await self.sessions.check(given.login, given.password, request.remote or "")
        return login and User(login.name, login.role)

    def _is_own_name(self, host: str) -> bool:
        with contextlib.suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            return "@" not in host and (name in self._names or f"*.{name.partition('.')[2]}" in self._names)
        return False
