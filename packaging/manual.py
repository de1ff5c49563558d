"""Prints the man page ecgd(1). The commands and options come from the program's own parsers."""

import argparse
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from string import Template
from unittest.mock import MagicMock

TEMPLATE = Path(__file__).with_name("ecgd.1.in")
PROJECT = Path(__file__).parents[1]
# A cross build could not load the compiled core, and no parser needs it or the layers that are built on it.
NEEDS_CORE = ("_core", "analysis", "alarms", "engine")


def escape(text: str) -> str:
    return "\\&" + " ".join(text.split()).replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")


def describe_command(name: str, job: str) -> Iterator[str]:
    parser = argparse.ArgumentParser(prog=f"ecgd {name}", add_help=False)
    importlib.import_module(f"ecgd.cli.{name}").add_arguments(parser)
    yield f".SS {name}"
    yield from describe_parser(parser, f"{job[0].upper()}{job[1:]}.")


def describe_parser(parser: argparse.ArgumentParser, job: str) -> Iterator[str]:
    yield escape(job)
    yield ".PP"
    yield escape(parser.format_usage().removeprefix("usage: "))
    # argparse has no public way to list a parser's arguments.
    formatter = parser._get_formatter()
    steps: dict[str, argparse.ArgumentParser] = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            steps = action.choices
        elif action.help != argparse.SUPPRESS and not isinstance(action, argparse._HelpAction):
            yield ".TP"
            yield f"\\fB{escape(formatter._format_action_invocation(action))}\\fR"
            yield escape(formatter._expand_help(action) if action.help else "")
    for name, step in steps.items():
        yield from (".PP", f"\\fB{escape(name)}\\fR", ".RS")
        yield from describe_parser(step, step.description or "")
        yield ".RE"


def main() -> None:
    for part in NEEDS_CORE:
        for path in [PROJECT / "ecgd" / part, *(PROJECT / "ecgd" / part).rglob("*.py*")]:
            sys.modules[".".join(path.relative_to(PROJECT).with_suffix("").parts).removesuffix(".__init__")] = (
                MagicMock()
            )
    from ecgd import __version__
    from ecgd.cli.main import COMMANDS

    commands = "\n".join(line for name, job in COMMANDS.items() for line in describe_command(name, job))
    sys.stdout.write(Template(TEMPLATE.read_text()).substitute(version=__version__, commands=commands))


if __name__ == "__main__":
    main()
