"""Values as payloads: bytes and text as they are, and anything else as JSON."""

from __future__ import annotations

import collections.abc
import dataclasses
import enum
import functools
import json
import types
import typing
from binascii import a2b_base64, b2a_base64
from json.encoder import encode_basestring  # type: ignore[attr-defined]
from typing import Any, Callable, Dict, Mapping, Type, TypeVar, Union

from ._errors import PayloadError, TooLargeError

MAX_PAYLOAD = 256 << 20
"""The most bytes that a message or an object may hold."""

# Escapes can make text six times as long, and base64 only a third longer.
_LONG_TEXT = 1 << 20

T = TypeVar("T")
quote: Callable[[str], str] = encode_basestring


def _simplify(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, collections.abc.Mapping):
        return dict(value)
    if hasattr(value, "tolist") and not isinstance(value, memoryview):  # the numbers and arrays of numpy
        return value.tolist()
    raise TypeError(f"JSON has no {type(value).__name__}")


_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_simplify).encode


def member(value: object) -> str:
    """Return a payload as a member of a JSON object."""
    if type(value) is bytes and len(value) <= MAX_PAYLOAD:
        return f'"base64":"{b2a_base64(value, newline=False).decode()}"'
    if isinstance(value, str):
        if len(value) < _LONG_TEXT:
            return '"text":' + quote(value)
        value = value.encode()
    if isinstance(value, (bytes, bytearray, memoryview)):
        data = bytes(value)
        if len(data) > MAX_PAYLOAD:
            raise TooLargeError(f"the payload has {len(data)} bytes, and the limit is {MAX_PAYLOAD}")
        return member(data)
    try:
        return '"json":' + _to_json(value)
    except (TypeError, ValueError) as error:
        raise PayloadError(f"bad payload: {value!r:.60} cannot be sent as JSON: {error}") from None


def data_of(fields: Mapping[str, Any]) -> bytes:
    """Return the payload among an answer's fields."""
    text = fields.get("text")
    return a2b_base64(fields.get("base64", "")) if text is None else str.encode(text)


@typing.overload
def decode(data: bytes) -> Any: ...


@typing.overload
def decode(data: bytes, kind: Type[T]) -> T: ...


def decode(data: bytes, kind: Any = Any) -> Any:
    """Read a payload, an attribute or a saved state.

    The kind is bytes, str, or what the JSON must hold: float, int, bool, a dataclass, an
    enum, or a list, tuple, dict or union of these. Raises PayloadError.
    """
    try:
        if kind is bytes:
            return data
        return data.decode() if kind is str else _convert(json.loads(data.decode()), kind)
    except (TypeError, ValueError, OverflowError) as error:
        what = "JSON" if kind in (Any, object) else f"a {getattr(kind, '__name__', kind)}"
        raise PayloadError(f"bad payload: {data[:60]!r} is not {what}: {error}") from None


@functools.lru_cache(maxsize=None)
def _field_types(kind: Any) -> Dict[str, Any]:
    try:
        hints = typing.get_type_hints(kind)
    except NameError:  # it names a class that is local to a function
        hints = {}
    return {field.name: hints.get(field.name, Any) for field in dataclasses.fields(kind) if field.init}


def _convert(value: Any, kind: Any) -> Any:
    if kind is Any or kind is object or type(value) is kind:
        return value
    origin: Any = typing.get_origin(kind) or kind
    parts = typing.get_args(kind)
    if origin in (Union, getattr(types, "UnionType", Union)):
        for part in parts:
            try:
                return _convert(value, part)
            except (TypeError, ValueError):
                pass
    elif not isinstance(origin, type):  # a Literal, for one
        return value
    elif issubclass(origin, enum.Enum):
        return origin(value)
    elif issubclass(origin, float) and type(value) in (int, float):  # Go writes 2.0 as 2
        return origin(value)
    elif origin is int and type(value) is float and value.is_integer():
        return int(value)
    elif isinstance(value, dict):
        if dataclasses.is_dataclass(origin):
            fields = _field_types(typing.cast(Any, origin))
            return origin(**{name: _convert(item, fields[name]) for name, item in value.items() if name in fields})
        if issubclass(origin, collections.abc.Mapping):
            key, item_kind = parts or (Any, Any)
            return {int(name) if key is int else name: _convert(item, item_kind) for name, item in value.items()}
    elif isinstance(value, list):
        if issubclass(origin, tuple) and hasattr(origin, "_fields"):
            return origin(*value)
        if origin is tuple and parts and parts[-1] is not Ellipsis:
            if len(parts) == len(value):
                return tuple(map(_convert, value, parts))
        elif origin is tuple or issubclass(list, origin):
            items = [_convert(item, parts[0] if parts else Any) for item in value]
            return tuple(items) if origin is tuple else items
    raise TypeError(f"{value!r:.40} is no {getattr(kind, '__name__', kind)}")
