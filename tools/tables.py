"""Fills the tables that are generated in the manual. Each follows a line `<!-- generated: NAME -->`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]


def table(header: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
    return "".join((lines[0], "|---" * len(header) + "|\n", *lines[1:]))


def places(page: Path) -> list[str]:
    return re.findall(r"<!-- generated: (\w+) -->", page.read_text())


def filled(page: Path, tables: Mapping[str, str]) -> str:
    """The page's text with these tables in it. Raises KeyError where it has no place for one."""
    text = page.read_text()
    for name, made in tables.items():
        if not (place := re.search(rf"<!-- generated: {name} -->\n\n((?:\|.*\n)+)", text)):
            raise KeyError(f"{page} has no table under <!-- generated: {name} -->")
        text = text[: place.start(1)] + made + text[place.end(1) :]
    return text
