"""`ecgd demo`: simulated patients, a broker on loopback, real daemons, the station and `watch`."""

import argparse
import importlib.util
import re
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from ecgd.cli.lifetime import Lifetime, until_signalled
from ecgd.cli.options import settings_from
from ecgd.cli.simulate import add_signal_arguments, open_signal, protocol_assignment
from ecgd.cli.watch import add_view_arguments
from ecgd.demo.beds import DemoBed, plan_beds
from ecgd.demo.broker import broker_command, is_listening
from ecgd.demo.child import Child
from ecgd.errors import EcgdError
from ecgd.frontends.capture import is_capture, read_capture
from ecgd.frontends.emulator import Emulator
from ecgd.station.watch import watch

ECGD = (sys.executable, "-P", "-m", "ecgd")
START_S = 60.0
SIGNAL_FLAGS = ("scenario", "record", "rate", "gain", "zero", "channels", "separator", "decimal")
STATION_PACKAGES = ("aiohttp", "prometheus_client", "cryptography")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It runs a ward of four beds, or one bed with --scenario or --record."
    add_signal_arguments(parser)
    parser.add_argument("--embedded-broker", action="store_true", help="use amqtt even where mosquitto is installed")
    add_view_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.record and not args.protocol and is_capture(args.record):
        args.protocol = read_capture(args.record).protocol
    args.set += protocol_assignment(args)
    given = settings_from(args, read_etc=False)
    # A wrong scenario or file is refused before anything has started.
    open_signal(args, Emulator(given.serial), once=True)
    signal = [f"--{flag}={value}" for flag in SIGNAL_FLAGS if (value := getattr(args, flag)) is not None]
    with until_signalled() as lifetime, ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ecgd-demo-")))
        demo = stack.enter_context(_Processes(folder, lifetime))
        beds = plan_beds(given, signal, folder, alone=bool(args.scenario or args.record))
        first, mqtt = beds[0], beds[0].settings.mqtt
        broker, command = broker_command(mqtt.port, folder, embedded=args.embedded_broker)
        _say(f"starting a broker, {len(beds)} simulated bed{'s' * (len(beds) > 1)} and a central station")
        demo.start("broker", *command)
        for bed in beds:
            demo.start(f"simulator of {bed.name}", *ECGD, "simulate", f"--link={bed.port}", bed.flag, *bed.signal)
        if not demo.wait_until(lambda: is_listening(mqtt.port) and all(bed.port.exists() for bed in beds)):
            return 0
        for bed in beds:
            demo.start(f"daemon of {bed.name}", *ECGD, "run", bed.flag)
        note = _start_station(demo, first)
        hint = f"ecgd send {first.name} pause --config {first.config}"
        _say(f"{broker} is at {mqtt.address}; from another terminal, try: {hint}")
        _say(note)
        lifetime.end_after(args.seconds)
        only = first.name if len(beds) == 1 else None
        watch(mqtt, only, demo.going_on, plain=args.plain, detailed=first.name, note=note)
    return 0


class _Processes(ExitStack):
    def __init__(self, folder: Path, lifetime: Lifetime) -> None:
        super().__init__()
        self._folder, self._lifetime = folder, lifetime
        self._children: list[Child] = []

    def start(self, role: str, *command: str) -> Child:
        self._children.append(child := self.enter_context(closing(Child(role, command, self._folder))))
        return child

    def going_on(self) -> bool:
        for child in self._children:
            child.check()
        return self._lifetime.going_on()

    def wait_until(self, ready: Callable[[], object]) -> bool:
        """False if the demo was ended first."""
        deadline_s = time.monotonic() + START_S
        while self.going_on():
            if ready():
                return True
            if time.monotonic() > deadline_s:
                raise EcgdError(f"the demo's programs did not start in {START_S:g} s: try on a less busy machine")
            time.sleep(0.05)
        return False


def _start_station(demo: _Processes, bed: DemoBed) -> str:
    """Says where the page is."""
    if not all(map(importlib.util.find_spec, STATION_PACKAGES)):
        return "to see the ward in a browser too, install the extra 'station'"
    station, address = demo.start("station", *ECGD, "station", bed.flag), re.compile(r"http://\S+/(?= )")
    demo.wait_until(lambda: address.search(station.output()))
    return f"the central station is at {found[0]}" if (found := address.search(station.output())) else "stopping"


def _say(text: str) -> None:
    print(f"ecgd: {text}", file=sys.stderr, flush=True)
