"""Writes the limits of the settings and the manual's tables of alarms and scenarios from the code."""

import subprocess
import sys
from pathlib import Path

from ecgd.alarms.catalog import CATALOG, LETHAL
from ecgd.alarms.definition import Limit
from ecgd.alarms.life_cycle import FOLLOWING_S
from ecgd.simulator.scenarios import SCENARIOS
from tools.tables import ROOT, filled, places, table

PAGES = (ROOT / "docs" / "alarms.md", ROOT / "docs" / "simulator.md")
CATEGORIES = ("adult", "pediatric", "neonatal")
LIMITS = [limit for alarm in CATALOG.values() for limit in alarm.limits]

MODULE = '''"""Alarm limits and priorities, written by `python -m tools.generate_alarms` from the alarms' files."""

from dataclasses import dataclass, fields

from ecgd.config.fields import setting
from ecgd.messages.alarms import Priority


@dataclass(frozen=True, slots=True)
class Limits:
    """The limits in force, named as in the [alarms] section. The defaults are an adult's."""

{in_force}

LIMIT_NAMES = tuple(field.name for field in fields(Limits))

CATEGORY_LIMITS = {{{categories},}}

@dataclass(frozen=True, slots=True)
class LimitSettings:
    """The limits as keys of the [alarms] section."""

{keys}

DEFAULT_PRIORITIES: dict[str, Priority] = {priorities!r}

PROTECTED_ALARMS = {protected!r}
"""No site can lower or silence these."""
'''


def _type(limit: Limit) -> str:
    return "int" if isinstance(limit.low, int) and isinstance(limit.high, int) else "float"


def _key(limit: Limit) -> str:
    defaults = ", ".join(f"{category} {getattr(limit, category):g}" for category in CATEGORIES)
    meaning = f"{limit.meaning + ' '!r} {f'By category: {defaults}.'!r}"
    return f"    {limit.name}: {_type(limit)} | None = setting(None, {meaning}, low={limit.low}, high={limit.high})"


def _category(category: str) -> str:
    own = (f"{limit.name}={getattr(limit, category)}" for limit in LIMITS if getattr(limit, category) != limit.adult)
    return f"{category!r}: Limits({', '.join(own)})"


def limits_module() -> str:
    source = MODULE.format(
        in_force="\n".join(f"    {limit.name}: {_type(limit)} = {limit.adult}" for limit in LIMITS),
        categories=", ".join(map(_category, CATEGORIES)),
        keys="\n".join(map(_key, LIMITS)),
        priorities={name: alarm.priority for name, alarm in CATALOG.items()},
        protected=tuple(name for name, alarm in CATALOG.items() if alarm.blinding or name in LETHAL),
    )
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename", "limits.py"]
    return subprocess.run(command, input=source, capture_output=True, text=True, check=True, cwd=ROOT).stdout


def _alarms(kind: str) -> str:
    rows = (
        (f"`{name}`", alarm.priority + ("" if alarm.audible else ", silent"), *alarm.help)
        for name, alarm in CATALOG.items()
        if alarm.kind == kind
    )
    return table(("Name", "Priority", "Definition", "Raised", "Ends", "What to do"), rows)


def tables() -> dict[str, str]:
    limits = ((f"`{limit.name}`", *(f"{getattr(limit, name):g}" for name in CATEGORIES)) for limit in LIMITS)
    steps = (
        (f"`{name}`", f"{alarm.worse_by:g}" if alarm.worse_by else "", ", ".join(f"`{n}`" for n in alarm.follows))
        for name, alarm in CATALOG.items()
        if alarm.worse_by or alarm.follows
    )
    covering = ((f"`{name}`", f"`{'`, `'.join(alarm.covers)}`") for name, alarm in CATALOG.items() if alarm.covers)
    silent_after = f"Raised silently if one of these sounded in the last {FOLLOWING_S / 60:g} min"
    return {
        "patient": _alarms("physiological"),
        "equipment": _alarms("technical"),
        "limits": table(("Setting", *map(str.title, CATEGORIES)), limits),
        "covering": table(("While this stands", "These are covered"), covering),
        "worsening": table(("Alarm", "Step, in the unit of its limit", silent_after), steps),
        "scenarios": table(("Name", "Signal"), ((f"`{name}`", each.description) for name, each in SCENARIOS.items())),
    }


def generated() -> dict[Path, str]:
    made = tables()
    pages = {page: filled(page, {name: made[name] for name in places(page)}) for page in PAGES}
    return {ROOT / "ecgd" / "config" / "limits.py": limits_module(), **pages}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text)
