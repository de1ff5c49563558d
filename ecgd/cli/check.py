"""`ecgd check`: validates and prints the settings, then tries the port, the broker and the storage folder."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from ecgd.broker.connection import connect
from ecgd.broker.credentials import check_credentials
from ecgd.cli.effective import effective_toml
from ecgd.cli.options import add_settings_arguments
from ecgd.config.load import load_settings, settings_files
from ecgd.config.outputs import MqttSettings
from ecgd.config.serial import SerialSettings
from ecgd.config.settings import Settings
from ecgd.daemon.status_socket import ask_status
from ecgd.errors import EcgdError
from ecgd.frontends.diagnose import diagnose_port
from ecgd.text import printable

Finding = tuple[bool, str]
Report = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings_arguments(parser)
    parser.add_argument("--offline", action="store_true", help="do not try the port, the broker or the storage folder")
    parser.add_argument("--quiet", action="store_true", help="print only what is wrong")


def run(args: argparse.Namespace) -> int:
    files = settings_files(args.config, read_etc=True)
    settings = load_settings(files, args.set)
    check_credentials(settings.mqtt)
    if not args.quiet:
        print(
            f"# From {printable(', '.join(map(str, files))) or 'the defaults'}\n{effective_toml(settings)}", flush=True
        )
    if args.offline:
        return 0
    daemon = _running_daemon(settings)
    findings = {
        "port": _try_port(settings.serial, daemon),
        "broker": _try_broker(settings.mqtt, daemon),
        "storage": _try_storage(Path(settings.storage.dir).absolute(), daemon),
    }
    for part, (good, text) in findings.items():
        if not good:
            print(f"ecgd: {part}: {printable(text)}", file=sys.stderr)
        elif not args.quiet:
            print(f"# {part} ok: {printable(text)}", flush=True)
    return 0 if all(good for good, _ in findings.values()) else 1


def _running_daemon(settings: Settings) -> Report | None:
    try:
        return ask_status(settings.storage.dir)
    except EcgdError:
        return None


def _standing(daemon: Report, name: str) -> Finding | None:
    alarms = daemon["alarms"] or {}
    texts = (alarm["text"] for alarm in alarms.get("active", ()) if alarm["name"] == name and not alarm["latched"])
    return next(((False, f"the running ecgd says: {text}") for text in texts), None)


def _try_port(settings: SerialSettings, daemon: Report | None) -> Finding:
    """A second reader would steal a running monitor's bytes, and stop its device; so that monitor is asked instead."""
    if daemon is None or os.path.realpath(daemon["info"]["front_end"]["port"]) != os.path.realpath(settings.port):
        return diagnose_port(settings)
    frames = daemon["health"]["frames_read"]
    in_use = f"{settings.port} is in use by the running ecgd, which has read {frames} frames"
    return _standing(daemon, "signal_lost") or _standing(daemon, "signal_frozen") or (frames > 0, in_use)


def _try_broker(settings: MqttSettings, daemon: Report | None) -> Finding:
    link = daemon["broker"] if daemon and daemon["broker"]["address"] == settings.address else None
    if link and link["credentials"]:
        # Only the service is given its systemd credentials, so no login from here would tell anything.
        trouble = link["problem"] or link["doubt"]
        connected = f"the running ecgd is connected to {settings.address}"
        return (False, f"the running ecgd says: {trouble}") if trouble else (True, connected)
    try:
        connect(settings).close()
    except EcgdError as error:
        return False, str(error)
    if link and link["doubt"]:
        return False, f"the running ecgd says: {link['doubt']}"
    login = f"as {settings.username}" if settings.username else "without a login name"
    return True, f"connected to {settings.address} {login}, {'over' if settings.tls else 'without'} TLS"


def _try_storage(folder: Path, daemon: Report | None) -> Finding:
    """It creates nothing: a folder made by root would be of no use to the daemon's user."""
    if daemon is not None:
        return _standing(daemon, "storage_fault") or (True, f"{folder} is in use by the running ecgd")
    existing = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        return False, f"this user cannot write {folder}: check as the daemon's user, or set storage.dir"
    if os.statvfs(existing).f_bavail == 0:
        return False, f"the disk of {folder} is full: make room"
    return True, f"{folder} can be written"
