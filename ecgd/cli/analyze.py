"""`ecgd analyze`: the monitor's engine over recordings."""

import argparse
import importlib
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Protocol

from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.errors import EcgdError, InputError
from ecgd.messages.envelope import Message
from ecgd.recordings.open import add_recording_arguments, locate, open_recording
from ecgd.recordings.recording import Recording
from ecgd.recordings.report.excerpt import Excerpt
from ecgd.recordings.report.files import Annotations, JsonLines, replacing
from ecgd.recordings.report.progress import Progress
from ecgd.recordings.report.summary import Summary
from ecgd.recordings.report.text import format_report
from ecgd.recordings.wfdb import annotations
from ecgd.text import printable

ENGINE_TOPICS = ("vitals", "beat", "rhythm", "measurements", "features", "hrv", "waveform", "alarm", "alarms", "strip")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
MAX_FED_S = 120
"""The engine returns a block's messages together, so this bounds their memory."""


class Listener(Protocol):
    @property
    def topics(self) -> frozenset[str]: ...

    def add(self, message: Message) -> None: ...


def _topics(text: str) -> list[str]:
    topics = [topic.strip() for topic in text.split(",")]
    if unknown := [topic for topic in topics if topic not in ENGINE_TOPICS]:
        raise argparse.ArgumentTypeError(f"a recording gives no '{unknown[0]}': use {', '.join(ENGINE_TOPICS)}")
    return topics


def _plot_path(text: str) -> Path:
    if Path(text).suffix.lower() not in PLOT_SUFFIXES:
        raise argparse.ArgumentTypeError(f"'{text}' must end in {', '.join(PLOT_SUFFIXES)}")
    return Path(text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"(\d{1,9}:){0,2}\d{1,9}(\.\d+)?", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"'{text}' is no time: write seconds, or H:MM:SS")
    return sum(float(part) * 60.0**i for i, part in enumerate(reversed(text.split(":"))))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="WFDB records, EDF or BDF, or text tables")
    parser.add_argument("--jsonl", action="store_true", help="print the messages, one a line, instead of the report")
    parser.add_argument("--topics", type=_topics, metavar="A,B", help="only these topics; implies --jsonl")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the messages to DIR/<stem>.jsonl instead")
    parser.add_argument("--annotate", type=Path, metavar="DIR", help="write WFDB annotations to DIR/<stem>.ecgd")
    parser.add_argument("--plot", type=_plot_path, metavar="FILE", help="draw the 12-lead sheet as PNG, SVG or PDF")
    parser.add_argument("--at", type=_seconds, metavar="TIME", help="where the sheet begins (default: the last 10 s)")
    add_recording_arguments(parser)
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args, read_etc=False)
    if args.at is not None and not args.plot:
        raise InputError("--at places the sheet: add --plot FILE")
    if args.plot:
        # Without matplotlib, say so before a long file is analysed.
        importlib.import_module("ecgd.recordings.report.sheet")
    for folder in filter(None, (args.out, args.annotate, args.plot and args.plot.parent)):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}: name another") from None
    # A pattern such as 100.* names one record several times.
    paths = list(dict.fromkeys(map(locate, args.files)))
    status, failures, written = 0, 0, dict[str, Path]()
    for number, path in enumerate(paths):
        try:
            if (args.out or args.annotate or args.plot) and path.stem in written:
                raise InputError(f"its results would replace those of {written[path.stem]}: analyse it separately")
            if report := _analyse(path, args, settings, is_alone=len(paths) == 1):
                _print_report(report, is_first=number == failures)
            written[path.stem] = path
        except BrokenPipeError:
            raise
        except Exception as error:  # One bad file does not stop the others.
            failure = _as_failure(error)
            _say(f"{path}: {failure}")
            status, failures = max(status, failure.exit_status), failures + 1
    if failures and len(paths) > 1:
        _say(f"{failures} of {len(paths)} recordings could not be analysed")
    return status


def _as_failure(error: Exception) -> EcgdError:
    if isinstance(error, EcgdError):
        return error
    if isinstance(error, OSError) and error.filename:
        return InputError(f"cannot read {Path(error.filename).name}: {error.strerror}: check its permissions")
    if isinstance(error, OSError):
        return EcgdError(f"{error.strerror}: check the disk")
    return EcgdError(f"the analysis failed ({error!r}): this is a fault in ecgd, so please report it with the file")


def _say(text: str) -> None:
    sys.stdout.flush()
    print(f"ecgd: {printable(text, 2000)}", file=sys.stderr)


def _print_report(report: str, *, is_first: bool) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(("" if is_first else "\n\n") + report.encode(encoding, "backslashreplace").decode(encoding))


def _analyse(path: Path, args: argparse.Namespace, settings: Settings, *, is_alone: bool) -> str | None:
    """Gives the report, unless messages were asked for."""
    recording, stem = open_recording(path, args), path.stem
    summary = None if args.jsonl or args.topics or args.out else Summary()
    excerpt = Excerpt(recording.source, args.at) if args.plot else None
    listeners: list[Listener] = [listener for listener in (summary, excerpt) if listener]
    with ExitStack() as stack:
        if not summary:
            draft = args.out and stack.enter_context(replacing(args.out / f"{stem}.jsonl"))
            file = stack.enter_context(draft.open("w")) if draft else sys.stdout
            listeners.append(JsonLines(file, args.topics or ENGINE_TOPICS, printable(stem), recording.start_time))
        if args.annotate:
            draft = stack.enter_context(replacing(args.annotate / f"{stem}{annotations.SUFFIX}"))
            listeners.append(stack.enter_context(closing(Annotations(draft, recording.file_rate_hz))))
        is_screen_free = bool(summary or args.out) or not sys.stdout.isatty()
        progress = stack.enter_context(closing(Progress(path.name, redraw=is_screen_free and sys.stderr.isatty())))
        length_s = _play(recording, printable(stem), settings, listeners, excerpt, progress)
    for note in recording.reading.notes:
        _say(f"{path}: {note}")
    if excerpt:
        from ecgd.recordings.report.sheet import draw_sheet

        with replacing(args.plot if is_alone else args.plot.with_stem(f"{args.plot.stem}-{stem}")) as draft:
            draw_sheet(draft, stem, recording.start_time, excerpt, excerpt.traces(settings.filters))
    return format_report(str(path), recording, summary, length_s) if summary else None


def _play(
    recording: Recording,
    stream_id: str,
    settings: Settings,
    listeners: Sequence[Listener],
    excerpt: Excerpt | None,
    progress: Progress,
) -> float:
    """Gives the recording's length in seconds."""
    by_topic = {topic: [listener.add for listener in listeners if topic in listener.topics] for topic in ENGINE_TOPICS}
    topics = [topic for topic, takers in by_topic.items() if takers]
    engine = Engine(recording.source, settings, stream_id=stream_id, topics=topics)

    def tell(messages: Iterable[Message]) -> None:
        for message in messages:
            for take in by_topic.get(message.topic, ()):
                take(message)

    rate_hz, fed = recording.source.rate_hz, 0
    for rest in recording.blocks():
        while len(rest):
            if excerpt and fed == excerpt.end_sample:
                excerpt.complete(engine.median_beat())
            count = round(MAX_FED_S * rate_hz)
            if excerpt and not excerpt.is_complete:
                count = int(min(count, excerpt.end_sample - fed))
                excerpt.take(rest[:count])
            tell(engine.feed(rest[:count]))
            fed, rest = fed + len(rest[:count]), rest[count:]
        progress.show(recording.reading.fraction_done, fed / rate_hz)
    if not fed:
        raise InputError("the recording holds no samples: check that it was copied whole")
    tell(engine.finish())
    if excerpt:
        excerpt.complete(engine.median_beat())
    return fed / rate_hz
