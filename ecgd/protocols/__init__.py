"""What each front end sends, as plain data. It lies below the settings, which take their defaults from it.

Each module here lists its protocols in `PROTOCOLS`, and is found without being named anywhere else.
"""

import importlib
import pkgutil

from ecgd.protocols.terms import Protocol

BY_NAME: dict[str, Protocol] = {
    protocol.name: protocol
    for module in pkgutil.iter_modules(__path__)
    if module.name != "terms"
    for protocol in importlib.import_module(f"{__name__}.{module.name}").PROTOCOLS
}
