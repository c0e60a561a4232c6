"""Shapes and their limits, the names of elements, and what a model tells of its arrays."""

import math
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from itertools import groupby, product
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.limits import MAX_AXES, MAX_ELEMENTS

SIZES = "Write size = 10, or a shape such as size = [3, 4]."
SIDE = re.compile(r"(.*?)((?: \((?:lower|upper|\d+)\))?)", re.DOTALL)  # of a constraint that has several

Shape = tuple[int, ...]
Elements = NDArray[Any]  # of objects: formulas, names or values as they were given


class Array(NamedTuple):
    shape: Shape
    names: tuple[str, ...]  # of its elements, the last index running fastest
    formula: str = ""  # as it was written; a variable and a parameter have none


class Arrays(NamedTuple):
    """By name. Each side of a chain is an array of its own: `strength (lower)` has `strength[3] (lower)`."""

    variables: dict[str, Array]
    parameters: dict[str, Array]
    outputs: dict[str, Array]
    constraints: dict[str, Array]


def element_names(name: str, shape: Shape) -> list[str]:
    """`K[0,0]`, `K[0,1]` and so on. With no axes, just the name."""
    if not shape:
        return [name]
    stem, side = SIDE.fullmatch(name).groups()  # type: ignore[union-attr]
    indices = product(*([*map(str, range(length))] for length in shape))
    return [f"{stem}[{','.join(index)}]{side}" for index in indices]


def whole_names(names: Iterable[str], shapes: Container[str]) -> list[str]:
    """The names of variables or parameters, with an array's own in place of those of its elements."""
    return list(
        dict.fromkeys(stem if (stem := name.rpartition("[")[0]) in shapes else name for name in names)
    )


def runs(
    names: Iterable[str], arrays: Mapping[str, Array], key: Callable[[str], Any] = bool
) -> dict[str, list[str]]:
    """The names, with an array's neighbours that agree in the `key` under one title, such as `area[0…9]`."""
    # Less its place among the names, an element's place in its array is the same all along a run.
    places = {each: (name, k) for name, array in arrays.items() for k, each in enumerate(array.names)}

    def kind(pair: tuple[int, str]) -> Any:
        owner, place = places.get(pair[1], (None, 0))
        return owner, place - pair[0], key(pair[1])

    found = {}
    for _, group in groupby(enumerate(names), kind):
        first, *rest = run = [name for _, name in group]
        found[f"{first.rpartition(']')[0]}…{rest[-1].rpartition('[')[2]}" if rest else first] = run
    return found


def filled(items: Iterable[Any], shape: Shape) -> Elements:
    """NumPy looks into none of the items."""
    return np.fromiter(items, object, math.prod(shape)).reshape(shape)


def shape_of(size: Any) -> Shape:
    """From a declared size: a whole number, or a list of them."""
    lengths = list(size) if isinstance(size, list | tuple) else [size]
    if not lengths or not all(
        isinstance(n, Integral) and not isinstance(n, bool) and int(n) > 0 for n in lengths
    ):
        raise Fault(f"the size {quoted(', '.join(map(str, lengths)))} is not whole and positive", SIZES)
    return checked(tuple(map(int, lengths)))


def checked(shape: Shape) -> Shape:
    """Call this before an array of the shape is made."""
    if len(shape) > MAX_AXES:
        raise Fault(f"an array with {len(shape)} axes is over the limit of {MAX_AXES}", "Join some of them.")
    if math.prod(shape) > MAX_ELEMENTS:
        raise Fault(
            f"an array of shape {shape} is over the limit of {MAX_ELEMENTS:,} elements",
            "Check the shapes, or solve the model in parts.",
        )
    if 0 in shape:
        raise Fault(f"this has no elements: its shape is {shape}", "A slice stops before its second index.")
    return shape


def described(shape: Shape) -> str:
    return f"an array of shape {shape}" if shape else "a single value"


def listed(shapes: Sequence[Shape]) -> str:
    *first, last = map(str, dict.fromkeys(shapes))
    return f"{', '.join(first[:4])} and {last}" if first else last


def is_list(value: Any) -> bool:
    """Also a NumPy array, a series, or a quantity of one."""
    return isinstance(value, list | tuple | range) or bool(getattr(value, "ndim", 0))


def nested(given: Any) -> Elements:
    """A value, or lists of values nested evenly, as an array."""
    level, shape = [given], ()
    while any(map(is_list, level)):
        if not all(map(is_list, level)) or len(lengths := {len(item) for item in level}) > 1:
            raise Fault("the rows of this array differ in length", "Give each row as many values.")
        if 0 in lengths:
            raise Fault("the list is empty", "Give it at least one value.")
        shape = checked((*shape, *lengths))  # type: ignore[assignment]
        level = [inner for item in level for inner in _rows(item)]
    return filled(level, shape)


def _rows(given: Any) -> Iterable[Any]:
    return np.asarray(given) if isinstance(given, np.matrix) or hasattr(given, "columns") else given


def spread(given: Any, shape: Shape) -> list[Any]:
    """For each element of the shape, its value among those given, which are broadcast."""
    values = nested(given)
    try:
        return list(np.broadcast_to(values, shape).flat)
    except ValueError:
        cause = f"a list of shape {values.shape} is given for {described(shape)}"
        raise Fault(cause, "Give one value for all the elements, or one for each.") from None
