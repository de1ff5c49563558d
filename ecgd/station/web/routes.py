"""The station's HTTP interface. It serves the page, and is no promise to other programs but for `/metrics`."""

import math
import time
from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web
from prometheus_client import generate_latest

from ecgd.errors import EcgdError, InputError
from ecgd.messages.bursts import BURSTS, HARMONICS, RAMP_S
from ecgd.station.payload import MAX_TEXT_CHARACTERS, Payload, as_number
from ecgd.station.web import export, history
from ecgd.station.web.access import HEADERS, Access, User
from ecgd.station.web.attention import REMINDER_S
from ecgd.station.web.central import Central
from ecgd.station.web.database import TREND_HOURS
from ecgd.station.web.history import Selection
from ecgd.station.web.hub import Hub
from ecgd.station.web.metrics import make_registry
from ecgd.station.web.sessions import TooManyAttemptsError
from ecgd.station.web.trends import TrendRow

MAX_BODY_BYTES = 16384
PAGE_ENTRIES = 100
EXPORT_ENTRIES = 200
COOKIE_S = 400 * 86400
"""The most that browsers allow. The station ends a session sooner."""
METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
UserHandler = Callable[[web.Request, User], Awaitable[web.StreamResponse]]


class Routes:
    def __init__(self, central: Central, hub: Hub, access: Access, ward_name: str) -> None:
        self._central, self._hub, self._access, self._ward_name = central, hub, access, ward_name
        self._registry = make_registry(central, hub.viewers)
        page = files("ecgd.station").joinpath("page").iterdir()
        self._files = {each.name: each.read_bytes() for each in page if PurePath(each.name).suffix in CONTENT_TYPES}

    def application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._access.check_source(request)
            try:
                return await handler(request)
            except EcgdError as error:
                status = (
                    429 if isinstance(error, TooManyAttemptsError) else 400 if isinstance(error, InputError) else 409
                )
                return web.Response(text=str(error), status=status)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(HEADERS)

        application = web.Application(middlewares=[guard], client_max_size=MAX_BODY_BYTES)
        application.on_response_prepare.append(add_headers)
        for_users = {
            "/metrics": self._metrics,
            "/api/session": self._session,
            "/api/live": self._live,
            "/api/history": self._history,
            "/api/history.csv": self._history_csv,
            "/api/strip": self._strip,
            "/api/trends": self._trends,
        }
        application.add_routes(web.get(path, self._logged_in(handler)) for path, handler in for_users.items())
        application.add_routes(
            [
                web.post("/api/command", self._logged_in(self._command)),
                web.post("/api/login", self._log_in),
                web.post("/api/logout", self._log_out),
                web.get("/", self._index),
                web.get("/{name}", self._static),
            ]
        )
        return application

    def _logged_in(self, handler: UserHandler) -> Handler:
        async def checked(request: web.Request) -> web.StreamResponse:
            if user := await self._access.user(request):
                return await handler(request, user)
            # A challenge on the page's own requests would make the browser cover the ward with a dialogue.
            challenge = {"WWW-Authenticate": 'Basic realm="ecgd"'} if request.path == "/metrics" else None
            raise web.HTTPUnauthorized(text="log in first", headers=challenge)

        return checked

    def _file(self, name: str, status: int = 200) -> web.Response:
        if name not in self._files:
            raise web.HTTPNotFound
        content_type = CONTENT_TYPES[PurePath(name).suffix]
        return web.Response(body=self._files[name], status=status, content_type=content_type, charset="utf-8")

    async def _index(self, request: web.Request) -> web.Response:
        return self._file("index.html") if await self._access.user(request) else self._file("login.html", 401)

    async def _static(self, request: web.Request) -> web.Response:
        return self._file(request.match_info["name"])

    async def _log_in(self, request: web.Request) -> web.Response:
        body, sessions = await _body(request), self._access.sessions
        password = body.fields.get("password")
        login = await sessions.check(
            body.text("name"), password if isinstance(password, str) else "", request.remote or ""
        )
        if login is None:
            raise web.HTTPUnauthorized(text="the name or the password is wrong")
        response, token = web.json_response({}), await sessions.begin(login)
        response.set_cookie(
            self._access.cookie, token, max_age=COOKIE_S, httponly=True, secure=self._access.tls, samesite="Strict"
        )
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        await _body(request)
        await self._access.sessions.end(request.cookies.get(self._access.cookie, ""))
        response = web.json_response({})
        response.del_cookie(self._access.cookie)
        return response

    async def _metrics(self, _request: web.Request, _user: User) -> web.Response:
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": METRICS_TYPE})

    async def _session(self, _request: web.Request, user: User) -> web.Response:
        bursts = {priority: burst._asdict() for priority, burst in BURSTS.items()}
        sounds = {"bursts": bursts, "harmonics": HARMONICS, "ramp_s": RAMP_S}
        about = {"ward": self._ward_name, "logged_in": self._access.needs_login, "reminder_s": REMINDER_S}
        return web.json_response({**user._asdict(), **about, "sounds": sounds})

    async def _live(self, request: web.Request, user: User) -> web.StreamResponse:
        return await self._hub.viewers.serve(request, lambda: self._access.user_of_session(request) == user)

    async def _history(self, request: web.Request, _: User) -> web.Response:
        archive, selection = self._central.archive, _selection(request)
        entries = await archive.read(history.entries, selection, PAGE_ENTRIES + 1)
        return web.json_response(
            {
                "entries": [export.shown(entry) for entry in entries[:PAGE_ENTRIES]],
                "more": len(entries) > PAGE_ENTRIES,
                "beds": await archive.read(history.recorded_beds),
                "admissions": await archive.read(history.admissions, selection.bed),
            }
        )

    async def _history_csv(self, request: web.Request, _: User) -> web.StreamResponse:
        selection = _selection(request)
        headers = {"Content-Type": "text/csv; charset=utf-8", "Content-Disposition": "attachment; filename=history.csv"}
        response = web.StreamResponse(headers=headers)
        await response.prepare(request)
        await response.write(export.csv_heading())
        while entries := await self._central.archive.read(history.entries, selection, EXPORT_ENTRIES):
            await response.write(export.csv_rows(entries))
            selection = selection._replace(before=(entries[-1]["at"], entries[-1]["id"]))
        return response

    async def _strip(self, request: web.Request, _: User) -> web.Response:
        query = Payload(dict(request.query))
        if strip := await self._central.archive.read(history.strip, query.text("bed"), query.text("id")):
            return web.json_response(strip)
        raise web.HTTPNotFound(text="the station does not have this strip")

    async def _trends(self, request: web.Request, _: User) -> web.Response:
        device, hours = request.query.get("bed", ""), _number(request, "hours")
        if (bed := self._central.expected(device)) is None or not 1 <= hours <= TREND_HOURS:
            raise InputError(f"name a bed of this station, and 1 to {TREND_HOURS} hours")
        last = int(time.time() // 60)
        first = last + 1 - round(hours * 60)
        rows = await self._central.archive.read(history.trends, device, bed.admission, first)
        if (present := self._central.logbook.present_minute(device)) and present.admission == bed.admission:
            rows = [*(row for row in rows if row.minute < present.minute), present]
        columns = [column for column in TrendRow._fields if column not in ("bed", "admission")]
        series = {column: [getattr(row, column) for row in rows] for column in columns}
        return web.json_response({"first_minute": first, "last_minute": last, "series": series})

    async def _command(self, request: web.Request, user: User) -> web.Response:
        if user.role != "operator":
            raise web.HTTPForbidden(text="a viewer may only look")
        body, desk = await _body(request), self._hub.desk
        device, name, arguments = body.text("bed"), body.text("name"), body.child("arguments")
        if name == "acknowledge":
            await desk.acknowledge(device, arguments.names("keys", 2 * MAX_TEXT_CHARACTERS), user.name)
        elif name == "retire":
            desk.retire(device, user.name)
        elif all(isinstance(each, str | None) or as_number(each) is not None for each in arguments.fields.values()):
            await desk.command(device, name, arguments.fields, user.name)
        else:
            raise InputError("an argument must be text, a number or null")
        return web.json_response({})


async def _body(request: web.Request) -> Payload:
    # Another site's form cannot send this type.
    if request.content_type != "application/json" or (body := Payload.parse(await request.read())) is None:
        raise InputError("send a JSON object, as application/json")
    return body


def _number(request: web.Request, key: str) -> float:
    try:
        number = as_number(float(request.query.get(key, math.nan)))
    except ValueError:
        number = None
    if number is None:
        raise InputError(f"{key} must be a number")
    return number


def _selection(request: web.Request) -> Selection:
    query = Payload(dict(request.query))
    before = (
        (_number(request, "before_at"), int(_number(request, "before_id"))) if "before_at" in query.fields else None
    )
    return Selection(query.text("bed"), query.text("admission"), before)
