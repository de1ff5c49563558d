"""Every alarm. Each module in `conditions` lists its own in `ALARMS`, and is found without being named here."""

import importlib
import pkgutil
from operator import attrgetter

from ecgd.alarms import conditions
from ecgd.alarms.definition import Definition

_DEFINITIONS: list[Definition] = [
    definition
    for module in pkgutil.iter_modules(conditions.__path__)
    for definition in importlib.import_module(f"{conditions.__name__}.{module.name}").ALARMS
]

CATALOG = {definition.name: definition for definition in sorted(_DEFINITIONS, key=attrgetter("rank", "name"))}
"""Gravest first."""

RANK = {name: rank for rank, name in enumerate(CATALOG)}

OF_PATIENT = frozenset(name for name, alarm in CATALOG.items() if alarm.kind == "physiological")
SUSPENDED_IN_STANDBY = OF_PATIENT.union(*((name, *alarm.covers) for name, alarm in CATALOG.items() if alarm.blinding))
"""What an empty bed would raise."""

ARREST = ("asystole", "vf")
"""It is no recovery when another alarm gives way to one of these."""
LETHAL = (*ARREST, "vt")
"""Each of these sounds, the moment that nothing covers it, and no site can lower it."""
