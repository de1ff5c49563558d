"""Starts the station's parts, and stops them in order."""

import asyncio
import fcntl
import logging
import os
import socket
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from ecgd.broker.credentials import check_credentials
from ecgd.config.settings import Settings
from ecgd.config.station import StationSettings
from ecgd.errors import EcgdError
from ecgd.station.ward import Ward
from ecgd.station.web.access import Access
from ecgd.station.web.archive import Archive
from ecgd.station.web.central import Central
from ecgd.station.web.hub import Hub
from ecgd.station.web.logbook import Logbook
from ecgd.station.web.routes import Routes
from ecgd.station.web.sessions import Sessions
from ecgd.station.web.tls import certificate_names, server_context

STOP_S = 2.0
EVERY_ADDRESS = ("0.0.0.0", "::")


async def serve(settings: Settings, on_ready: Callable[[str], None], going_on: Callable[[], bool]) -> None:
    """`on_ready` is given the page's address. The loop that handles alarms calls `going_on` many times a second."""
    station = settings.station
    tls = server_context(station.cert_file, station.key_file) if station.cert_file else None
    names = certificate_names(station.cert_file) if station.cert_file else []
    access = Access(station, Sessions(station.folder), names)
    check_credentials(settings.mqtt)
    # A stranger's malformed request is answered, and is no reason for a traceback in the journal.
    logging.getLogger("aiohttp.server").addFilter(_is_own_fault)
    async with AsyncExitStack() as stack:
        stack.callback(os.close, _claim(station.folder))
        listener = stack.enter_context(_listen(station))
        archive = Archive(station)
        stack.push_async_callback(archive.close)
        logbook = Logbook(archive)
        central = Central(Ward(settings.mqtt), archive, logbook, time.monotonic())
        logbook.note("started", "The station started")
        stack.callback(logbook.note, "stopped", "The station stopped")
        stack.callback(logbook.close)
        hub = Hub(settings.mqtt, central)
        stack.callback(hub.close)
        runner = web.AppRunner(Routes(central, hub, access, settings.mqtt.prefix).application(), access_log=None)
        await runner.setup()
        stack.push_async_callback(_stop, runner)
        stack.push_async_callback(hub.viewers.close)
        await web.SockSite(runner, listener, ssl_context=tls).start()
        on_ready(_address(station, [*station.names, *names], listener.getsockname()[1]))
        # A part that fails ends the process, which every page then sounds, rather than leaving it half alive.
        async with asyncio.TaskGroup() as tasks:
            helpers = [tasks.create_task(archive.run()), tasks.create_task(hub.recovery.run())]
            await hub.run(going_on)
            for helper in helpers:
                helper.cancel()


async def _stop(runner: web.AppRunner) -> None:
    """A download that has stalled must not hold up the rest."""
    await asyncio.wait([asyncio.create_task(runner.cleanup())], timeout=STOP_S)


def _is_own_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError))


def _claim(folder: Path) -> int:
    """Gives the descriptor that holds the folder's lock."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise EcgdError(f"cannot use {folder} ({error.strerror}): set station.dir to a folder of this user's") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise EcgdError(f"another station uses {folder}: stop it, or set another station.dir") from None
    return descriptor


def _listen(station: StationSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in station.host else socket.AF_INET
    try:
        return socket.create_server((station.host, station.port), family=family, dualstack_ipv6=station.host == "::")
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise EcgdError(
            f"cannot listen on {station.host} port {station.port} ({reason}): check station.host and station.port"
        ) from None


def _address(station: StationSettings, names: list[str], port: int) -> str:
    host = next(iter(names), "localhost") if station.host in EVERY_ADDRESS else station.host
    return f"{'https' if station.cert_file else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"
