"""`ecgd demo`: a simulated patient, a broker on loopback, the real daemon and `watch`."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from ecgd.cli.lifetime import until_signalled
from ecgd.cli.options import settings_from
from ecgd.cli.simulate import add_signal_arguments, open_signal, protocol_assignment
from ecgd.cli.watch import add_view_arguments
from ecgd.config.keys import all_keys, to_toml
from ecgd.config.outputs import MqttSettings
from ecgd.config.settings import Settings
from ecgd.demo.broker import LOOPBACK, broker_command, free_port, is_listening
from ecgd.demo.child import Child
from ecgd.errors import EcgdError
from ecgd.frontends.capture import is_capture, read_capture
from ecgd.frontends.emulator import Emulator
from ecgd.station.watch import watch

ECGD = (sys.executable, "-P", "-m", "ecgd")
DEVICE = "demo"
SHOWN_LEADS = ("II", "V1", "V5")
START_S = 60.0
SIGNAL_FLAGS = ("scenario", "record", "rate", "gain", "zero", "channels", "separator", "decimal")


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    with until_signalled() as lifetime, ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ecgd-demo-")))
        settings, config = _confined(given, folder), folder / "ecgd.toml"
        _write_settings(settings, config)
        children: list[Child] = []

        def start(role: str, *command: str) -> None:
            children.append(stack.enter_context(closing(Child(role, command, folder))))

        def going_on() -> bool:
            for child in children:
                child.check()
            return lifetime.going_on()

        port, link = settings.mqtt.port, Path(settings.serial.port)
        broker, command = broker_command(port, folder, embedded=args.embedded_broker)
        signal = [f"--{flag}={value}" for flag in SIGNAL_FLAGS if (value := getattr(args, flag)) is not None]
        start("broker", *command)
        start("simulator", *ECGD, "simulate", f"--link={link}", f"--config={config}", *signal)
        if _wait_until(lambda: link.exists() and is_listening(port), going_on):
            start("daemon", *ECGD, "run", f"--config={config}")
            hint = f"ecgd send {settings.device} pause --config {config}"
            print(f"ecgd: {broker} is at {settings.mqtt.address}; from another terminal, try: {hint}", file=sys.stderr)
            lifetime.end_after(args.seconds)
            watch(settings.mqtt, settings.device, going_on, plain=args.plain)
    return 0


def _confined(given: Settings, folder: Path) -> Settings:
    """Whatever the settings say, the demo touches no real port, broker or store."""
    usual_leads = given.waveform.leads == Settings().waveform.leads
    return replace(
        given,
        device_id=given.device_id or DEVICE,
        serial=replace(given.serial, port=str(folder / "port")),
        waveform=replace(given.waveform, leads=SHOWN_LEADS) if usual_leads else given.waveform,
        mqtt=MqttSettings(host=LOOPBACK, port=free_port(), prefix=given.mqtt.prefix, commands=True),
        storage=replace(given.storage, dir=str(folder / "store")),
    )


def _write_settings(settings: Settings, path: Path) -> None:
    changed = (key for key in all_keys().values() if key.value_in(settings) != key.default)
    path.write_text("".join(f"{key.path} = {to_toml(key.value_in(settings))}\n" for key in changed), encoding="utf-8")


def _wait_until(ready: Callable[[], bool], going_on: Callable[[], bool]) -> bool:
    deadline_s = time.monotonic() + START_S
    while going_on():
        if ready():
            return True
        if time.monotonic() > deadline_s:
            raise EcgdError(f"the broker and the simulator did not start in {START_S:g} s: try on a less busy machine")
        time.sleep(0.05)
    return False
