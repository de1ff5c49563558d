"""`ecgd send`: one of the station's commands."""

import argparse
import json
from typing import Any

from ecgd.cli.lifetime import positive_number
from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.cli.watch import device_id
from ecgd.errors import InputError
from ecgd.messages.envelope import Envelope
from ecgd.station.command import send_command
from ecgd.station.payload import as_number
from ecgd.text import printable

USAGES = {
    "acknowledge": "[name=ALARM | id=ID]  all standing alarms, or one",
    "pause": "[duration_s=N]  pause the sound of alarms",
    "resume": "end the pause, or standby",
    "limits": "NAME=VALUE...  change alarm limits; null restores one",
    "relearn": "learn the patient's usual beat again",
    "new_patient": "[category=adult|pediatric|neonatal]  forget the patient and the changed limits",
    "standby": "no patient is attached, until new_patient, resume or any heart rhythm",
    "snapshot": "publish the last seconds of waveform on `strip`",
}
# An id may happen to look like a number.
TEXT_KEYS = ("id", "name", "category")
ROUTINE_FIELDS = {*Envelope.__annotations__, "request_id", "command", "ok", "error"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "commands:\n" + "\n".join(f"  {name:<12} {usage}" for name, usage in USAGES.items())
    parser.add_argument("device", type=device_id, metavar="DEVICE", help="the bed's device id")
    parser.add_argument("command", choices=USAGES, metavar="COMMAND", help="one of those below")
    parser.add_argument("arguments", nargs="*", default=[], metavar="KEY=VALUE", help="the command's arguments")
    parser.add_argument("--timeout", type=positive_number, default=5.0, metavar="S", help="wait this long (default 5)")
    add_settings_arguments(parser)


def parse_arguments(words: list[str]) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not key or not equals:
            raise InputError(f"'{word}' is not an argument: write KEY=VALUE, as in hr_high=130")
        if key in arguments:
            raise InputError(f"{key} is given twice: keep one")
        arguments[key] = text if key in TEXT_KEYS else _value(key, text)
    return arguments


def _value(key: str, text: str) -> float | None:
    if text == "null":
        return None
    for convert in (int, float):
        try:
            if (number := as_number(convert(text))) is not None:
                return number
        except ValueError:
            continue
    raise InputError(f"{key} cannot be '{text}': give a number, with a decimal point if it needs one, or null")


def run(args: argparse.Namespace) -> int:
    arguments = parse_arguments(args.arguments)
    reply = send_command(settings_from(args, read_etc=True).mqtt, args.device, args.command, arguments, args.timeout)
    print(f"{args.device}: {args.command} ok")
    for key, value in reply.fields.items():
        if key not in ROUTINE_FIELDS:
            print(f"{printable(key)}: {json.dumps(value)}")
    return 0
