"""docs/alarms.md states what the code does."""

import re
from dataclasses import astuple
from pathlib import Path
from typing import get_args

from ecgd.alarms.catalog import CATALOG
from ecgd.alarms.limits import CATEGORY_LIMITS, LIMIT_NAMES
from ecgd.daemon.command_parser import NAMES
from ecgd.messages.alarms import EndReason

MANUAL = (Path(__file__).parents[2] / "docs" / "alarms.md").read_text()


def rows(heading):
    """The cells of the first table under that heading, without the header."""
    table = re.search(rf"^#+ {heading}\n.*?^\|---.*?\n(.*?)\n\n", MANUAL, re.MULTILINE | re.DOTALL)[1]
    return [[cell.strip() for cell in line.replace("`", "").split("|")[1:-1]] for line in table.splitlines()]


def test_every_alarm_is_there_with_its_priority_and_kind():
    listed = {row[0]: (row[1], "physiological") for row in rows("The patient")}
    listed |= {row[0]: (row[1], "technical") for row in rows("The equipment")}
    assert listed == {name: (alarm.priority, alarm.kind) for name, alarm in CATALOG.items()}


def test_covering_is_as_stated():
    listed = {name: set(covered.split(", ")) for name, covered in rows("Covering")}
    assert listed == {name: set(alarm.covers) for name, alarm in CATALOG.items() if alarm.covers}


def test_the_limits_are_as_stated():
    names, *columns = zip(*rows("Limits"), strict=True)
    assert names == LIMIT_NAMES
    assert [tuple(map(float, column)) for column in columns] == [astuple(limits) for limits in CATEGORY_LIMITS.values()]


def test_every_command_and_every_reason_for_an_end_is_there():
    assert tuple(row[0] for row in rows("Commands")) == NAMES
    assert {name for row in rows("The life cycle") for name in row[0].split(", ")} == set(get_args(EndReason))
