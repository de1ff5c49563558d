"""`ecgd watch`: what a central station sees."""

import argparse

from ecgd.cli.lifetime import add_seconds_argument, until_signalled
from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.outputs import TOPIC_LEVEL, TOPIC_LEVEL_RULE
from ecgd.station.watch import watch


def device_id(text: str) -> str:
    if not TOPIC_LEVEL.fullmatch(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a device id, which has {TOPIC_LEVEL_RULE}")
    return text


def add_view_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plain", action="store_true", help="print lines, as when piped, instead of a screen")
    add_seconds_argument(parser)
    add_settings_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", nargs="?", type=device_id, metavar="DEVICE", help="one bed; the default is all")
    add_view_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args, read_etc=True)
    with until_signalled() as lifetime:
        lifetime.end_after(args.seconds)
        watch(settings.mqtt, args.device, lifetime.going_on, plain=args.plain)
    return 0
