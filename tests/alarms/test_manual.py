"""docs/alarms.md states what the code does."""

import re
from pathlib import Path
from typing import get_args

from ecgd.messages.alarms import EndReason
from ecgd.messages.daemon import COMMAND_NAMES
from tools.generate_alarms import generated

MANUAL = (Path(__file__).parents[2] / "docs" / "alarms.md").read_text()


def rows(heading):
    """The cells of the first table under that heading, without the header."""
    table = re.search(rf"^#+ {heading}\n.*?^\|---.*?\n(.*?)\n\n", MANUAL, re.MULTILINE | re.DOTALL)[1]
    return [[cell.strip() for cell in line.replace("`", "").split("|")[1:-1]] for line in table.splitlines()]


def test_the_tables_and_the_limits_are_those_of_the_alarms_files():
    for path, text in generated().items():
        assert path.read_text() == text, "run python -m tools.generate_alarms"


def test_every_command_and_every_reason_for_an_end_is_there():
    assert tuple(row[0] for row in rows("Commands")) == COMMAND_NAMES
    assert {name for row in rows("The life cycle") for name in row[0].split(", ")} == set(get_args(EndReason))
