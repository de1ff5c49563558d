"""Turns the types of ecgd.messages into JSON Schema."""

import inspect
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NotRequired, Union, get_args, get_origin, get_type_hints, is_typeddict

Schema = dict[str, Any]
_SIMPLE = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}


def object_schema(*parts: type, closed: bool = False) -> Schema:
    """The fields of all the parts. A closed schema refuses any other field, which a station must not do."""
    hints = {name: hint for part in parts for name, hint in get_type_hints(part, include_extras=True).items()}
    schema = {
        "description": " ".join((inspect.getdoc(parts[-1]) or "").split()),
        "type": "object",
        "properties": {name: _schema(hint, closed) for name, hint in hints.items()},
        "required": [name for name, hint in hints.items() if get_origin(hint) is not NotRequired],
    }
    return schema | {"additionalProperties": False} if closed else schema


def _schema(hint: Any, closed: bool) -> Schema:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is NotRequired:
        return _schema(arguments[0], closed)
    if origin is Annotated:
        return _schema(arguments[0], closed) | {"description": arguments[-1]}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (Union, UnionType):
        options = [_schema(option, closed) for option in arguments]
        if all(option.keys() == {"type"} for option in options):
            return {"type": [option["type"] for option in options]}
        return {"anyOf": options}
    if origin is list:
        return {"type": "array", "items": _schema(arguments[0], closed)}
    if origin is dict:
        keys = {} if arguments[0] is str else {"propertyNames": _schema(arguments[0], closed)}
        return {"type": "object", **keys, "additionalProperties": _schema(arguments[1], closed)}
    if is_typeddict(hint):
        return object_schema(hint, closed=closed)
    return {"type": _SIMPLE[hint]}
