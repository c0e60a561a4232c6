"""Strict JSON: records out, and checked values of a stated type back in."""

import base64
import json
import math
import zlib
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.errors import InputError
from rbb_sym.options import number

# A short file must not be able to ask for all the memory there is.
MOST_PACKED_BYTES = 2**32

KINDS = {dict: "an object", list: "a list", str: "text", bool: "true or false", int: "a whole number"}


def encode(value: Any) -> Any:
    """Records become objects, and numbers that are not finite become null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    return encode(vars(value)) if is_dataclass(value) else value


def dumps(document: dict[str, Any]) -> str:
    """A line for each key, and for each object of a list: short, yet fit for an editor and for diff."""

    def text(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(text, value)) + "\n  ]"
        return json.dumps(value, allow_nan=False)

    return "{\n" + ",\n".join(f'  "{key}": {text(value)}' for key, value in document.items()) + "\n}\n"


def read_json(path: Path) -> Any:
    def refuse(word: str) -> None:
        raise ValueError(f"{word} is not allowed in strict JSON")

    try:
        return json.loads(path.read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not JSON as rbb-sym writes it: {error}") from None


@cache
def _field_kinds(record: Any) -> dict[str, Any]:
    return get_type_hints(record)


def decode(kind: Any, value: Any, place: str) -> Any:
    """`value` as the type `kind`. Keys that a record does not have are ignored."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind is Any:  # a coordinate
        return value if isinstance(value, str) else decode(float, value, place)
    if origin is UnionType:
        return None if value is None else decode(parts[0], value, place)
    if origin is tuple:
        items = enumerate(decode(list, value, place))
        return tuple(decode(parts[0], item, f"{place}[{index}]") for index, item in items)
    if origin is dict:
        entries = decode(dict, value, place).items()
        return {key: decode(parts[1], item, f"{place}.{key}") for key, item in entries}
    if isinstance(kind, type) and is_dataclass(kind):
        given, fields = decode(dict, value, place), _field_kinds(kind).items()
        return kind(**{name: decode(part, given.get(name), f"{place}.{name}") for name, part in fields})
    if kind is float and type(value) in (int, float) and abs(value) <= np.finfo(float).max.item():
        return number(value)
    if kind is not float and type(value) is kind:
        return value
    found = "nothing" if value is None else KINDS[type(value)] if type(value) in (dict, list) else repr(value)
    raise InputError(f"{place}: expected {KINDS.get(kind, 'a finite number')}, but found {found:.40}")


def pack(array: Floats) -> dict[str, Any]:
    """As decimal text, 100,000 boxes would take seconds to write and several times the space."""
    packed = zlib.compress(np.ascontiguousarray(array, "<f8").tobytes(), level=1)
    return {"shape": list(array.shape), "data": base64.b64encode(packed).decode()}


def unpack(value: Any, row_shape: tuple[int, ...], place: str) -> Floats:
    if value is None:
        return np.empty((0, *row_shape))
    shape = decode(tuple[int, ...], decode(dict, value, place).get("shape"), f"{place}.shape")
    size = 8 * math.prod(shape)
    if shape[1:] != row_shape or not 0 <= size <= MOST_PACKED_BYTES:
        raise InputError(f"{place}.shape: does not fit the model")
    data = decode(str, value.get("data"), f"{place}.data")
    try:
        stream = zlib.decompressobj()
        array = np.frombuffer(stream.decompress(base64.b64decode(data), size + 1), "<f8").reshape(shape)
        if stream.eof and not np.isnan(array).any():
            return array.astype(float)
    except (ValueError, zlib.error):
        pass
    raise InputError(f"{place}.data: is damaged")
