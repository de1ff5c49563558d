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
COVERED_BY = {name: tuple(other for other in CATALOG if name in CATALOG[other].covers) for name in CATALOG}

BLINDING = ("signal_lost", "leads_off", "noise")
"""While one of these is present, nobody can tell that a patient has recovered."""
ARREST = ("asystole", "vf")
"""Nor is it a recovery when another alarm gives way to one of these."""
LETHAL = (*ARREST, "vt")
"""These are raised the moment that nothing covers them."""
