"""`ecgd simulate`: a fake front end on a pseudo-terminal."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import TypeVar

from ecgd.cli.lifetime import add_seconds_argument, positive_number, until_signalled
from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.errors import InputError
from ecgd.frontends.capture import is_capture, read_capture
from ecgd.frontends.emulator import Emulator
from ecgd.protocols import BY_NAME
from ecgd.recordings.open import add_recording_arguments, open_recording
from ecgd.resample import resample
from ecgd.simulator.convert import LeadMap
from ecgd.simulator.device import play
from ecgd.simulator.playback import Piece, encoded, replayed, scenario_samples
from ecgd.simulator.port import FakePort
from ecgd.simulator.scenarios import SCENARIOS, find_scenario
from ecgd.source import Samples
from ecgd.text import printable

T = TypeVar("T")


def add_signal_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--protocol", choices=BY_NAME, metavar="NAME", help=f"{', '.join(BY_NAME)} (default e8)")
    signal = parser.add_mutually_exclusive_group()
    signal.add_argument("--scenario", metavar="NAME", help="normal (the default), tour, an alarm's name and others")
    signal.add_argument("--record", type=Path, metavar="FILE", help="a recording, or a capture from 'probe --save'")
    add_recording_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--link", type=Path, metavar="PATH", help="make this symbolic link to the pseudo-terminal")
    add_signal_arguments(parser)
    parser.add_argument("--list", action="store_true", help="list the scenarios")
    parser.add_argument("--speed", type=positive_number, default=1.0, metavar="X", help="times real time (default 1)")
    parser.add_argument("--once", action="store_true", help="end with the signal, instead of repeating it")
    add_seconds_argument(parser)
    add_settings_arguments(parser)


def protocol_assignment(args: argparse.Namespace) -> list[str]:
    return [f"serial.protocol={args.protocol}"] if args.protocol else []


def run(args: argparse.Namespace) -> int:
    if args.list:
        for name, scenario in SCENARIOS.items():
            print(f"{name:<14} {scenario.description}")
        return 0
    args.set += protocol_assignment(args)
    pieces, emulator = open_signal(args, Emulator(settings_from(args, read_etc=False).serial), once=args.once)
    with until_signalled() as lifetime, closing(FakePort(args.link)) as port:
        print(printable(port.path, 4096), flush=True)
        if emulator:
            source, waits = emulator.source, "" if emulator.streaming else ", once the host starts it"
            _say(f"sending '{emulator.settings.protocol}': {' '.join(source.leads)} at {source.rate_hz:g} Hz{waits}")
        lifetime.end_after(args.seconds)
        play(pieces, port, emulator, args.speed, lifetime.going_on)
    return 0


def open_signal(args: argparse.Namespace, emulator: Emulator, *, once: bool) -> tuple[Iterator[Piece], Emulator | None]:
    """The bytes to send, and the emulator that answers the host; a capture needs none."""
    if args.record is None:
        scenario = find_scenario(args.scenario or "normal")
        samples = scenario_samples(scenario, emulator.source, once=once)
        return encoded(samples, emulator, scenario), emulator
    if is_capture(args.record):
        capture = read_capture(args.record)
        _say(f"replaying the bytes of {capture.port}, protocol {capture.protocol or 'unknown'}")
        return _repeated(lambda: replayed(capture), once), None
    blocks = _recording_samples(args, emulator, once)
    # The first block is read now, so that a bad file is refused before the port exists.
    return encoded(chain([next(blocks)], blocks), emulator), emulator


def _recording_samples(args: argparse.Namespace, emulator: Emulator, once: bool) -> Iterator[Samples]:
    try:
        recording, source = open_recording(args.record, args), emulator.source
        if not any(len(block) for block in recording.blocks()):
            raise InputError("the recording holds no samples: check that it was copied whole")
        to_leads = LeadMap(recording.source.leads, source.leads)
        for note in recording.reading.notes:
            _say(f"{args.record}: {note}")
        for lead, origin in to_leads.renamed.items():
            _say(f"{args.record}: {origin} is played as lead {lead}")
        if to_leads.off:
            _say(f"{args.record}: it has no {', '.join(to_leads.off)}; played as off")
        yield from resample(map(to_leads, _repeated(recording.blocks, once)), recording.source.rate_hz, source.rate_hz)
    except InputError as error:
        raise InputError(f"{args.record}: {error}") from None


def _repeated(start: Callable[[], Iterable[T]], once: bool) -> Iterator[T]:
    yield from start()
    while not once:
        yield from start()


def _say(text: str) -> None:
    print(f"ecgd: {printable(text)}", file=sys.stderr)
