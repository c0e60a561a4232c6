"""Arrays that hold stand-ins, and the functions of NumPy that need more than arithmetic on their elements."""

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from rbb_sym.model.arrays import operations
from rbb_sym.model.arrays.products import matmul
from rbb_sym.model.arrays.shapes import checked, filled
from rbb_sym.model.numbers import exact
from rbb_sym.readers.tracing.scalars import (
    ARRAY,
    COMPILED,
    FUNCTIONS,
    Scalar,
    call,
    chosen,
    is_condition,
    number_of,
)
from rbb_sym.readers.tracing.trace import own_lookup

REDUCTIONS = {"add": "total", "multiply": "prod", "minimum": "min", "maximum": "max"}
# Of two arrays of truth values, NumPy's sum and product are truth values too.
LOGICAL = {"add": "logical_or", "multiply": "logical_and"}


class Traced(np.ndarray):
    """Its elements are numbers or stand-ins, so either can be assigned to any of them."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (out,) = options.pop("out", (None,))
        options.pop("dtype", None)
        if options.get("where") is True:
            del options["where"]
        if method == "at":
            return ufunc.at(np.asarray(inputs[0]), *map(plain, inputs[1:]))
        if stand_in([inputs, options]) is None:
            result = getattr(ufunc, method)(*plain(inputs), **plain(options))
        else:
            mask = options.pop("where", True)
            if method == "reduce" and mask is not True:  # what is left out changes nothing
                idle = options.get("initial") if ufunc.identity is None else ufunc.identity
                inputs, mask = (elementwise(chosen, mask, inputs[0], idle),), True
            result = _applied(ufunc, method, inputs, options)
            result = result if mask is True else elementwise(chosen, mask, result, out)
        if out is None or out.dtype != object:
            return traced(result)
        out[...] = result
        return out

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, Scalar) and self.ndim == 1 and not is_condition(index):
            *others, _ = places = index.trace.possible_values(index.formula)
            if -len(self) <= places[0] <= places[-1] < len(self):  # a table needs no branch
                items = [self[int(place)] for place in places]
                return reduce(
                    lambda rest, k: chosen(call("less_equal", index, others[k]), items[k], rest),
                    range(len(others))[::-1],
                    items[-1],
                )
        with own_lookup():
            return super().__getitem__(_settled(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        is_mask = isinstance(index, Traced) and index.shape == self.shape and is_condition(index.flat[0])
        if is_mask and not np.ndim(value):
            index, value = ..., elementwise(chosen, index, value, self)
        super().__setitem__(_settled(index), value)

    def astype(self, dtype: Any, *_: Any, **__: Any) -> Any:
        return converted(self, dtype)

    def round(self, decimals: int = 0, out: None = None) -> Any:  # type: ignore[override]
        return elementwise(lambda x: round(x, decimals), self)

    def sort(self, axis: int = -1, *_: Any, **__: Any) -> None:  # type: ignore[override]
        """By exchanging neighbours, which needs no branch."""
        lines = np.moveaxis(self, axis, 0)
        for start in range(len(lines)):
            for k in range(start % 2, len(lines) - 1, 2):
                lines[k], lines[k + 1] = (
                    np.minimum(lines[k], lines[k + 1]),
                    np.maximum(lines[k], lines[k + 1]),
                )

    real = property(lambda self: elementwise(partial(call, "real"), self))
    imag = property(lambda self: elementwise(partial(call, "imag"), self))


ARRAY.append(Traced)


def _leaves(value: Any) -> Iterator[Any]:
    if hasattr(type(value), "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, list | tuple | dict) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value.values() if isinstance(value, dict) else getattr(value, "flat", value)
        for item in items:
            yield from _leaves(item)
    else:
        yield value


def stand_in(value: Any) -> Scalar | None:
    """The first, if there is any. Compare it with None, as its truth is a branch."""
    return next((leaf for leaf in _leaves(value) if isinstance(leaf, Scalar)), None)


def traced(value: Any) -> Any:
    """With its arrays of doubles as arrays to which a stand-in can be assigned."""
    if type(value) in (tuple, list):
        return type(value)(map(traced, value))
    if type(value) is np.ndarray and value.dtype in (float, complex, object):
        checked((max(value.size, 1),))
        return value.astype(object, copy=False).view(Traced)
    return value


def plain(value: Any) -> Any:
    """With its arrays as NumPy's own."""
    if type(value) in (tuple, list):
        return type(value)(map(plain, value))
    if type(value) is dict:
        return {key: plain(item) for key, item in value.items()}
    if not isinstance(value, Traced):
        return value
    return np.array(value.tolist()).reshape(value.shape)


def _settled(index: Any) -> Any:
    """Each stand-in in it takes a branch."""
    if isinstance(index, tuple):
        return tuple(map(_settled, index))
    if isinstance(index, Traced):
        own = [bool(each) if is_condition(each) else each.__index__() for each in index.flat]
        return np.array(own, None if own else int).reshape(index.shape)
    return index


def elementwise(function: Callable[..., Any], *arrays: Any) -> Any:
    arrays = tuple(np.asarray(array, object) for array in arrays)
    checked((max(math.prod(np.broadcast_shapes(*(array.shape for array in arrays))), 1),))
    return traced(np.frompyfunc(function, len(arrays), 1)(*arrays))


def converted(value: Any, dtype: Any) -> Any:
    if dtype is None or np.dtype(dtype).kind == "O":
        return elementwise(lambda x: x, value)
    if np.dtype(dtype) in (float, complex):
        return elementwise(lambda x: 1 * x if is_condition(x) else x, value)
    if np.dtype(dtype).kind not in "ib":
        raise TypeError(f"{np.dtype(dtype)} rounds in its own way")
    result = elementwise(
        partial(call, "trunc") if np.dtype(dtype).kind == "i" else lambda x: call("logical_or", x, False),
        value,
    )
    return result if stand_in(result) is not None else np.asarray(plain(result), dtype)


def through_layer(function: Callable[..., Any], *arrays: Any) -> Any:
    """By an operation on arrays of formulas, the same that a model file has."""
    first = stand_in(arrays)
    assert first is not None
    trace, given = first.trace, [np.asarray(array, object) for array in arrays]
    result = function(*(filled((number_of(trace, each) for each in own.flat), own.shape) for own in given))
    return traced(filled((Scalar(trace, trace.shared(each)) for each in result.flat), result.shape)[()])


def _applied(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if name == "matmul":
        return through_layer(matmul, *inputs)
    if name not in FUNCTIONS or method not in ("__call__", "outer", "reduce", "accumulate"):
        first = stand_in(inputs)
        assert first is not None
        first.trace.refuse(f'"{name}" is compiled code, which cannot be followed', COMPILED, first.formula)
    function, array = partial(call, name), np.asarray(inputs[0], object)
    if method in ("__call__", "outer"):
        if name in LOGICAL and all(map(is_condition, _leaves(inputs))):
            function = partial(call, LOGICAL[name])
        own = array.reshape(array.shape + (1,) * np.ndim(inputs[1])) if method == "outer" else array
        return elementwise(function, own, *inputs[1:])
    axis = options.get("axis", 0)
    if method == "accumulate":
        return np.apply_along_axis(lambda line: filled(accumulate(line, function), line.shape), axis, array)
    axes = np.arange(array.ndim) if axis is None else np.atleast_1d(axis)
    moved = np.moveaxis(array, axes, np.arange(-len(axes), 0))
    lines = moved.reshape(*moved.shape[: array.ndim - len(axes)], -1)
    if name in REDUCTIONS and lines.size and all(map(_is_unranked, lines.flat)):
        result = through_layer(partial(operations.reduced, REDUCTIONS[name], axis=-1), lines)
    else:
        rows = lines.reshape(-1, lines.shape[-1])
        result = filled((reduce(function, row) for row in rows), lines.shape[:-1])[()]
    result = elementwise(function, options["initial"], result) if "initial" in options else result
    return np.expand_dims(np.asarray(result, object), tuple(axes)) if options.get("keepdims") else result


def _is_unranked(value: Any) -> bool:
    return isinstance(value, Scalar) and value.formula not in value.trace.ranks


def _array(make: Any, value: Any, dtype: Any = None, **options: Any) -> Any:
    array = traced(make(value, object, **options))
    is_done = dtype is None or (np.dtype(dtype) == float and not any(map(is_condition, array.flat)))
    return array if is_done else converted(array, dtype)


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """Beyond its ends, the curve is level."""
    xp, fp = list(xp), list(fp)  # a Series is indexed by its labels
    if stand_in(xp) is None and not (np.diff(xp) > 0).all():
        raise ValueError("the places of np.interp must increase")

    def at(x: Any) -> Any:
        if stand_in([xp, fp]) is None and isinstance(x, Scalar) and len(xp) > 1:
            columns = (x.trace.column(name, tuple(map(exact, own))) for name, own in (("xp", xp), ("fp", fp)))
            inside = number_of(x.trace, call("clip", x, xp[0], xp[-1]))
            value = Scalar(x.trace, x.trace.formula("interp", inside, *columns))
        else:
            pieces = zip(pairwise(xp), pairwise(fp), strict=True)
            value = sum(((g - f) * (call("clip", x, a, b) - a) / (b - a) for (a, b), (f, g) in pieces), fp[0])
        value = value if left is None else chosen(x < xp[0], left, value)
        return value if right is None else chosen(x > xp[-1], right, value)

    return elementwise(at, x)


def _dot(a: Any, b: Any) -> Any:
    return through_layer(matmul, a, b) if {np.ndim(a), np.ndim(b)} <= {1, 2} else np.dot(a, b)


def _linspace(start: Any, stop: Any, num: Any = 50, endpoint: bool = True) -> Any:
    return start + (stop - start) * np.arange(num) / max(num - endpoint, 1)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    pairs = [*zip(conditions, choices, strict=True)][::-1]
    return reduce(lambda rest, pair: elementwise(chosen, *pair, rest), pairs, default)


NUMPY: dict[Any, Callable[..., Any]] = {
    make: partial(_array, make) for make in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
}
NUMPY |= {getattr(np, name): partial(elementwise, partial(call, name)) for name in ("sinc", "real", "imag")}
NUMPY |= {
    np.where: lambda condition, *sides: (
        elementwise(chosen, condition, *sides) if sides else np.nonzero(_settled(condition))
    ),
    np.select: _select,
    np.interp: _interp,
    np.linspace: _linspace,
    np.dot: _dot,
    np.full: lambda shape, value, dtype=None: np.full(shape, value, object),
}
