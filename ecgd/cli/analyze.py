"""`ecgd analyze`: the monitor's engine over recordings."""

import argparse
import importlib
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Protocol

from ecgd.cli.jobs import Jobs
from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.errors import EcgdError, InputError, explain_missing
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
MAX_JOBS = 256
SHORTEST_RECORDING_S = 1.0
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


def _path_ending_in(*suffixes: str) -> Callable[[str], Path]:
    def path(text: str) -> Path:
        if Path(text).suffix.lower() not in suffixes:
            raise argparse.ArgumentTypeError(f"'{text}' must end in {', '.join(suffixes)}")
        return Path(text)

    return path


def _job_count(text: str) -> int:
    if not re.fullmatch(r"\d{1,3}", text, re.ASCII) or not 1 <= int(text) <= MAX_JOBS:
        raise argparse.ArgumentTypeError(f"'{text}' is no whole number from 1 to {MAX_JOBS}")
    return int(text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"(\d{1,9}:){0,2}\d{1,9}(\.\d+)?", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"'{text}' is no time: write seconds, or H:MM:SS")
    return sum(float(part) * 60.0**i for i, part in enumerate(reversed(text.split(":"))))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="WFDB, EDF, BDF, MAT, NumPy or text files")
    parser.add_argument("--jsonl", action="store_true", help="print the messages, one a line, instead of the report")
    parser.add_argument("--topics", type=_topics, metavar="A,B", help="only these topics; implies --jsonl")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the messages to DIR/<stem>.jsonl instead")
    parser.add_argument("--annotate", type=Path, metavar="DIR", help="write WFDB annotations to DIR/<stem>.ecgd")
    parser.add_argument(
        "--plot",
        type=_path_ending_in(".png", ".svg", ".pdf"),
        metavar="FILE",
        help="draw the 12-lead sheet as PNG, SVG or PDF",
    )
    parser.add_argument("--at", type=_seconds, metavar="TIME", help="where the sheet begins (default: the last 10 s)")
    parser.add_argument("--holter", type=_path_ending_in(".pdf"), metavar="FILE", help="draw the Holter summary as PDF")
    parser.add_argument("--jobs", type=_job_count, default=1, metavar="N", help="analyse N files at once (default: 1)")
    add_recording_arguments(parser)
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args, read_etc=False)
    if args.at is not None and not args.plot:
        raise InputError("--at places the sheet: add --plot FILE")
    if args.plot and args.plot == args.holter:
        raise InputError("--plot and --holter name the same file: give each its own")
    if pictures := [path for path in (args.plot, args.holter) if path]:
        # Without matplotlib, say so before a long file is analysed.
        importlib.import_module("ecgd.recordings.report.paper")
    folders = [folder for folder in (args.out, args.annotate, *(path.parent for path in pictures)) if folder]
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}: name another") from None
    # A pattern such as 100.* names one record several times.
    paths = list(dict.fromkeys(map(locate, args.files)))
    # Results are named after the stem, so a file waits to learn whether its namesake succeeds.
    first_of_stem = {path.stem: path for path in reversed(paths)}
    independent = [path for path in paths if not folders or first_of_stem[path.stem] == path]
    work = partial(_try_to_analyse, args=args, settings=settings, is_alone=len(paths) == 1)
    status, failures, written = 0, 0, dict[str, Path]()
    with closing(Jobs(work, independent, args.jobs)) as jobs:
        for number, path in enumerate(paths):
            if folders and path.stem in written:
                clash = f"its results would replace those of {written[path.stem]}: analyse it separately"
                outcome: str | EcgdError | None = InputError(clash)
            else:
                outcome = jobs.result(path)
            if isinstance(outcome, EcgdError):
                _say(f"{path}: {outcome}")
                status, failures = max(status, outcome.exit_status), failures + 1
                continue
            written[path.stem] = path
            if outcome:
                _print_report(outcome, is_first=number == failures)
    if failures and len(paths) > 1:
        _say(f"{failures} of {len(paths)} recordings could not be analysed")
    return status


def _try_to_analyse(
    path: Path, args: argparse.Namespace, settings: Settings, *, is_alone: bool
) -> str | EcgdError | None:
    try:
        return _analyse(path, args, settings, is_alone=is_alone)
    except BrokenPipeError:
        raise
    except Exception as error:  # One bad file does not stop the others.
        return _as_failure(error)


def _as_failure(error: Exception) -> EcgdError:
    if isinstance(error, EcgdError):
        return error
    if isinstance(error, ImportError):
        return explain_missing(error)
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
    wants_report = not (args.jsonl or args.topics or args.out)
    summary = Summary(recording.start_time) if wants_report or args.holter else None
    excerpt = Excerpt(recording.source, args.at) if args.plot else None
    listeners: list[Listener] = [listener for listener in (summary, excerpt) if listener]
    with ExitStack() as stack:
        if not wants_report:
            draft = args.out and stack.enter_context(replacing(args.out / f"{stem}.jsonl"))
            file = stack.enter_context(draft.open("w")) if draft else sys.stdout
            listeners.append(JsonLines(file, args.topics or ENGINE_TOPICS, printable(stem), recording.start_time))
        if args.annotate:
            draft = stack.enter_context(replacing(args.annotate / f"{stem}{annotations.SUFFIX}"))
            listeners.append(stack.enter_context(closing(Annotations(draft, recording.file_rate_hz))))
        is_screen_free = bool(wants_report or args.out) or not sys.stdout.isatty()
        progress = stack.enter_context(closing(Progress(path.name, redraw=is_screen_free and sys.stderr.isatty())))
        length_s = _play(recording, printable(stem), settings, listeners, excerpt, progress)
    for note in recording.reading.notes:
        _say(f"{path}: {note}")
    if summary:
        summary.finish(length_s)

    def named(picture: Path) -> Path:
        return picture if is_alone else picture.with_stem(f"{picture.stem}-{stem}")

    if excerpt:
        from ecgd.recordings.report.sheet import draw_sheet

        with replacing(named(args.plot)) as draft:
            draw_sheet(draft, stem, recording.start_time, excerpt, excerpt.traces(settings.filters))
    if summary and args.holter:
        from ecgd.recordings.report.holter import draw_holter

        with replacing(named(args.holter)) as draft:
            draw_holter(draft, stem, recording, summary, settings.filters)
    return format_report(str(path), recording, summary) if summary and wants_report else None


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
    if fed < SHORTEST_RECORDING_S * rate_hz:
        raise InputError(
            f"the recording holds {fed} samples, under {SHORTEST_RECORDING_S:g} s: "
            "check that it was copied whole, and that a table has a row for each sample"
        )
    tell(engine.finish())
    if excerpt:
        excerpt.complete(engine.median_beat())
    return fed / rate_hz
