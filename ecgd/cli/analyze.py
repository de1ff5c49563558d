"""`ecgd analyze`: the monitor's engine over recordings."""

import argparse
import sys
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path

from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.engine import Engine
from ecgd.messages.envelope import to_json, to_payload
from ecgd.recordings.open import add_recording_arguments, locate, open_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="WFDB records or text tables")
    parser.add_argument("--jsonl", action="store_true", help="print the messages, one a line")
    parser.add_argument("--topics", metavar="A,B", help="only these topics")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the messages to DIR/<stem>.jsonl")
    add_recording_arguments(parser)
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args, read_etc=False)
    topics = args.topics.split(",") if args.topics else None
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
    for path in map(locate, args.files):
        recording = open_recording(path, args)
        engine = Engine(recording.source, settings, stream_id=path.stem, topics=topics)
        start = recording.start_time
        with (args.out / f"{path.stem}.jsonl").open("w") if args.out else nullcontext(sys.stdout) as file:
            for block in (*recording.blocks(), None):
                for message in engine.finish() if block is None else engine.feed(block):
                    if topics is None or message.topic in topics:
                        payload = to_payload(message, path.stem, start and start + timedelta(seconds=message.t))
                        file.write(to_json({"topic": message.topic, "payload": payload}) + "\n")
    return 0
