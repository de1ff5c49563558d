"""Finds the outputs, and passes each call on to all of them. One that fails is switched off; monitoring goes on."""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any

from ecgd import outputs
from ecgd.journal import Level
from ecgd.messages.envelope import Message
from ecgd.outputs.output import Bed, Output
from ecgd.source import Samples, Source

HOOKS = ("samples", "gap", "set_source", "message", "close")


def _output_class(module_name: str) -> type[Output]:
    members = vars(importlib.import_module(f"{outputs.__name__}.{module_name}")).values()
    return next(each for each in members if isinstance(each, type) and issubclass(each, Output) and each is not Output)


class FanOut(Output):
    def __init__(self, bed: Bed) -> None:
        super().__init__(bed)
        self._outputs: dict[str, Output] = {}
        self._hooks: dict[str, list[tuple[str, Callable[..., None]]]] = {}
        self._failure: str | None = None
        for _, name, _ in pkgutil.iter_modules(outputs.__path__):
            if name != "output" and getattr(getattr(bed.settings, name, None), "enabled", True):
                try:
                    self._outputs[name] = _output_class(name)(bed)
                except Exception as error:
                    self._switch_off(name, error)
        self._find_hooks()

    def samples(self, samples_mv: Samples) -> None:
        self._call("samples", samples_mv)

    def gap(self, count: int) -> None:
        self._call("gap", count)

    def set_source(self, source: Source, t: float) -> None:
        self._call("set_source", source, t)

    def message(self, message: Message) -> None:
        self._call("message", message)

    def close(self) -> None:
        self._call("close")

    @property
    def fault(self) -> str | None:
        for name, output in self._outputs.items():
            try:
                if fault := output.fault:
                    return fault
            except Exception as error:
                self._switch_off(name, error)
                break
        return self._failure

    def _call(self, hook: str, *arguments: Any) -> None:
        for name, call in self._hooks[hook]:
            try:
                call(*arguments)
            except Exception as error:
                self._switch_off(name, error)

    def _switch_off(self, name: str, error: Exception) -> None:
        self._failure = f"The output {name} failed ({error!r}) and is off until a restart: report this fault"
        self.bed.journal.log(Level.ERROR, "fault", self._failure)
        self._outputs.pop(name, None)
        self._find_hooks()

    def _find_hooks(self) -> None:
        """Only those that are overridden, as some are called for every read of the port."""
        self._hooks = {
            hook: [
                (name, getattr(output, hook))
                for name, output in self._outputs.items()
                if getattr(type(output), hook) is not getattr(Output, hook)
            ]
            for hook in HOOKS
        }
