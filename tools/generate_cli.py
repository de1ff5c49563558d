"""Writes the reference part of docs/cli.md from the commands' own parsers: python -m tools.generate_cli"""

import argparse
import importlib
import re
from collections.abc import Iterator

from ecgd.cli.main import COMMANDS
from tools.tables import ROOT, table

PAGE = ROOT / "docs" / "cli.md"
MARKER = "<!-- The rest is written by `python -m tools.generate_cli`. -->\n"
STATED_ONCE = ("--config", "--set")
"""Nearly every command takes these, so the page's introduction gives them."""


def _invocation(action: argparse.Action) -> str:
    value = action.metavar or ("{" + ",".join(action.choices) + "}" if action.choices else action.dest.upper())
    value = {0: "", "?": f"[{value}]", "*": f"[{value}...]", "+": f"{value}..."}.get(action.nargs, value)
    return f"`{' '.join((*action.option_strings, value)).strip()}`"


def _meaning(action: argparse.Action) -> str:
    # Markdown would take <stem> for a tag.
    return re.sub(r"\S*<\w+>\S*", r"`\g<0>`", action.help % vars(action))


def _sections(parser: argparse.ArgumentParser, level: int) -> Iterator[str]:
    yield f"{'#' * level} `{parser.prog}`\n"
    yield f"{parser.description}\n"
    rows, steps = [], {}
    # argparse has no public way to list a parser's arguments.
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            steps = action.choices
        elif action.help != argparse.SUPPRESS and not {"--help", *STATED_ONCE} & {*action.option_strings}:
            rows.append((_invocation(action), _meaning(action)))
    if rows:
        yield table(("Argument", "Meaning"), rows)
    if parser.epilog:
        yield f"```text\n{parser.epilog.strip()}\n```\n" if "\n" in parser.epilog else f"{parser.epilog}\n"
    for step in steps.values():
        yield from _sections(step, level + 1)


def page() -> str:
    parts = [PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER]
    for name, job in COMMANDS.items():
        parser = argparse.ArgumentParser(prog=f"ecgd {name}", description=f"{job[0].upper()}{job[1:]}.")
        importlib.import_module(f"ecgd.cli.{name}").add_arguments(parser)
        parts += _sections(parser, 2)
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
