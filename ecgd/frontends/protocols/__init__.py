"""The protocols. Each module here lists its own in `PROTOCOLS`, and is found without being named anywhere else."""

import importlib
import pkgutil

from ecgd.frontends.protocol import Protocol

BY_NAME: dict[str, Protocol] = {
    protocol.name: protocol
    for module in pkgutil.iter_modules(__path__)
    for protocol in importlib.import_module(f"{__name__}.{module.name}").PROTOCOLS
}
