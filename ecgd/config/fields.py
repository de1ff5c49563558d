"""How a setting is declared. The reader, `ecgd check`, the sample file and the manual all follow from this."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Rule:
    """A setting's meaning and bounds. Its type is the field's annotation."""

    doc: str
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()
    """The values allowed. Beside `low` and `high`: the words allowed instead of a number."""
    secret: bool = False


def setting(
    default: T,
    doc: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[Any, ...] = (),
    secret: bool = False,
) -> T:
    """A field of a frozen section. A default of None means that the value follows from another setting, or is off.

    A section checks its keys against each other in `__post_init__`, and raises ConfigError.
    """
    return field(default_factory=lambda: default, metadata={"rule": Rule(doc, low, high, choices, secret)})
