"""`ecgd station`: the central station, and its logins."""

import argparse
import asyncio
import getpass
import os
import sys
import time

from ecgd.cli.lifetime import add_seconds_argument, until_signalled
from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.settings import Settings
from ecgd.daemon.supervisor import Supervisor
from ecgd.errors import InputError
from ecgd.station.logins import Logins, Role


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]\n       %(prog)s login NAME [--viewer | --remove] [options]"
    parser.add_argument("action", nargs="?", choices=["login"], help="add a login, or change its password and role")
    parser.add_argument("name", nargs="?", metavar="NAME", help="the login; without it, all are listed")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--viewer", action="store_true", help="the login may only look")
    kind.add_argument("--remove", action="store_true", help="remove the login, which ends its sessions")
    add_seconds_argument(parser)
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if (args.viewer or args.remove) and not args.name:
        raise InputError("--viewer and --remove need a login: ecgd station login NAME")
    settings = settings_from(args, read_etc=True)
    # The history is patient data.
    os.umask(0o077)
    if args.action:
        _manage_logins(Logins(settings.station.folder), args)
    else:
        _serve(settings, args.seconds)
    return 0


def _serve(settings: Settings, seconds: float) -> None:
    supervisor = Supervisor()
    with until_signalled() as lifetime:
        from ecgd.station.web.server import serve

        def on_ready(address: str) -> None:
            print(f"The station is at {address} and keeps its history in {settings.station.folder}", flush=True)
            supervisor.show(f"At {address}")
            supervisor.ready()
            lifetime.end_after(seconds)

        def going_on() -> bool:
            supervisor.alive(time.monotonic())
            return lifetime.going_on()

        asyncio.run(serve(settings, on_ready, going_on))
        supervisor.stopping()


def _manage_logins(logins: Logins, args: argparse.Namespace) -> None:
    if args.name is None:
        print("\n".join(f"{name} {login.role}" for name, login in logins.read().items()) or f"{logins.path} has none")
    elif args.remove:
        logins.remove(args.name)
        print(f"{args.name} is removed from {logins.path}")
    else:
        role: Role = "viewer" if args.viewer else "operator"
        logins.add(args.name, _ask_password(), role)
        print(f"{args.name} is in {logins.path}, as {role}")


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    try:
        password, again = getpass.getpass(), getpass.getpass("Again: ")
    except EOFError:
        raise InputError("no password was given, so nothing has changed") from None
    if password != again:
        raise InputError("the two passwords differ, so nothing has changed")
    return password
