"""Every key of the settings, with its type and rule, and the check of a value against them."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from ecgd.config.fields import Rule
from ecgd.config.settings import Settings

MAX_TEXT_CHARACTERS = 1024
MAX_ITEMS = 64
MASK = "********"
_WRONG = object()


@dataclass(frozen=True, slots=True)
class Key:
    section: str
    """Empty for a key at the top of the file."""
    name: str
    kinds: tuple[Any, ...]
    """The types that it takes, None apart."""
    rule: Rule
    default: Any

    @property
    def path(self) -> str:
        return f"{self.section}.{self.name}" if self.section else self.name

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        choices = [to_toml(choice) for choice in self.rule.choices]
        if choices and not self._bounded and get_origin(self.kinds[0]) is None:
            return _either(choices)
        kinds = [self._describe(kind) for kind in self.kinds if not (choices and kind is str)]
        return _either(kinds + choices) if self._bounded else _either(kinds)

    @property
    def _bounded(self) -> bool:
        return self.rule.low is not None or self.rule.high is not None

    def value_in(self, settings: Settings) -> Any:
        return getattr(getattr(settings, self.section) if self.section else settings, self.name)

    def convert(self, value: object) -> Any:
        """The value as the section holds it. Raises ValueError, which never quotes a secret."""
        for kind in self.kinds:
            converted = self._as_kind(kind, value)
            if converted is not _WRONG:
                return converted
        shown = "" if self.rule.secret else f", not {to_toml(value)[:80]}"
        quoted = isinstance(value, str) and re.fullmatch(r"-?[\d.]+|true|false", value) and self.kinds != (str,)
        raise ValueError(f"{self.path} must be {self.allowed}{shown}{': leave out the quotes' if quoted else ''}")

    def _describe(self, kind: Any) -> str:
        if get_origin(kind) is tuple:
            among = f" from {', '.join(map(to_toml, self.rule.choices))}" if self.rule.choices else ""
            return f"a list of {'names' if get_args(kind)[0] is str else 'numbers'}{among}"
        if get_origin(kind) is not None:
            return f"a table of names, each with {self._describe(get_args(kind)[1])}"
        if kind is str and self.rule.choices:
            return _either([to_toml(choice) for choice in self.rule.choices])
        if kind in (bool, str):
            return "true or false" if kind is bool else "text"
        low, high = self.rule.low, self.rule.high
        bounds = ("" if low is None else f" from {low:.10g}") + ("" if high is None else f" to {high:.10g}")
        return ("a whole number" if kind is int else "a number") + bounds

    def _as_kind(self, kind: Any, value: object) -> Any:
        origin = get_origin(kind)
        if origin is None:
            return self._as_text(value) if kind is str else self._as_scalar(kind, value)
        if origin is tuple:
            listed = value if isinstance(value, list) else [value]
            items = tuple(self._as_kind(get_args(kind)[0], item) for item in listed)
            return _WRONG if _WRONG in items or len(items) > MAX_ITEMS else items
        if not isinstance(value, dict) or len(value) > MAX_ITEMS:
            return _WRONG
        table = {name: self._as_kind(get_args(kind)[1], item) for name, item in value.items()}
        return _WRONG if _WRONG in table.values() else table

    def _as_text(self, value: object) -> Any:
        # `mains = 50` and `device_id = 12` can mean only one thing.
        text = str(value) if type(value) is int else value
        if not isinstance(text, str) or len(text) > MAX_TEXT_CHARACTERS or re.search(r"[\x00-\x1f\x7f]", text):
            return _WRONG
        if self.rule.choices or self._bounded:
            return next((word for word in self.rule.choices if str(word).lower() == text.lower()), _WRONG)
        return text

    def _as_scalar(self, kind: Any, value: object) -> Any:
        if kind is bool or isinstance(value, bool):
            return value if kind is type(value) else _WRONG
        if not isinstance(value, int | float) or not abs(value) < 2**53 or (kind is int and value != int(value)):
            return _WRONG
        if value in self.rule.choices:
            return kind(value)
        low = -math.inf if self.rule.low is None else self.rule.low
        high = math.inf if self.rule.high is None else self.rule.high
        return kind(value) if low <= value <= high and (self._bounded or not self.rule.choices) else _WRONG


def _either(words: list[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} or {words[-1]}"


def to_toml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(to_toml, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{to_toml(name)} = {to_toml(item)}" for name, item in value.items()) + "}"
    if isinstance(value, str):
        # JSON would write a rare character as two surrogates, which TOML refuses.
        return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in json.dumps(value, ensure_ascii=False))
    return json.dumps(value) if isinstance(value, bool) else str(value)


@cache
def sections() -> dict[str, Any]:
    """Each section's class by its name."""
    return {name: hint for name, hint in get_type_hints(Settings).items() if is_dataclass(hint)}


def _keys_of(section: str, declaration: Any) -> Iterator[Key]:
    hints = get_type_hints(declaration)
    for field in fields(declaration):
        if "rule" in field.metadata:
            hint = hints[field.name]
            options = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
            kinds = [type(get_args(kind)[0]) if get_origin(kind) is Literal else kind for kind in options]
            default = field.default_factory() if callable(field.default_factory) else field.default
            yield Key(
                section, field.name, tuple(k for k in kinds if k is not NoneType), field.metadata["rule"], default
            )


@cache
def all_keys() -> dict[str, Key]:
    """By path, in the order of declaration."""
    declared = {"": Settings, **sections()}
    return {key.path: key for section, declaration in declared.items() for key in _keys_of(section, declaration)}
