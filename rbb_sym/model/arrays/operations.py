"""NumPy's operations, on object arrays of formulas. A single formula is an array with no axes.

Each refuses a wrong shape, and a result past the limit before it is made. The caller quotes the formula.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from rbb_sym.faults import Fault
from rbb_sym.model.arrays.shapes import Elements, Shape, checked, described, element_names, filled, listed
from rbb_sym.model.formula import Formula, apply, named, number, subtract
from rbb_sym.model.matrices import least_eigenvalue, solved
from rbb_sym.model.numbers import Share
from rbb_sym.model.tables import Column

BROADCASTING = "From the last axis backwards, the lengths must be equal, or 1. The matrix product is A @ B."


def single(formula: Formula) -> Elements:
    return filled([formula], ())


def names(name: str, shape: Shape) -> Elements:
    """The elements of a variable, a parameter or a definition."""
    return filled(map(named, element_names(name, shape)), shape)


def cells(column: Column) -> Elements:
    whole = Formula("column", value=column)
    return filled((apply("cell", number(row), whole) for row in range(len(column))), (len(column),))


def broadcast_shape(shapes: Sequence[Shape]) -> Shape:
    lengths = []
    for axis in range(-max(map(len, shapes)), 0):
        if len(own := {shape[axis] for shape in shapes if len(shape) >= -axis} - {1}) > 1:
            raise Fault(f"the shapes {listed([*filter(None, shapes)])} do not match", BROADCASTING)
        lengths.append(max(own, default=1))
    return checked(tuple(lengths))


def elementwise(function: Callable[..., Formula], *arrays: Elements) -> Elements:
    """`function` takes one formula of each array."""
    shape = broadcast_shape([array.shape for array in arrays])
    return filled(map(function, *(np.broadcast_to(array, shape).flat for array in arrays)), shape)


def stack(items: Sequence[Elements]) -> Elements:
    if len(set(shapes := [item.shape for item in items])) > 1:
        raise Fault(
            f"the items of this list have the shapes {listed(shapes)}",
            "Give them one shape, or join them with concatenate([u, v]).",
        )
    checked((len(items), *shapes[0]))
    return np.stack(items)


def concatenate(items: Sequence[Elements], axis: int | None = None) -> Elements:
    """A single value counts as a vector of one."""
    items = [np.atleast_1d(item) for item in items]
    axis, shapes = _axis(items[0], axis or 0), [item.shape for item in items]
    if len({(len(shape), shape[:axis], shape[axis + 1 :]) for shape in shapes}) > 1:
        cause = f"the shapes {listed(shapes)} cannot be joined along axis {axis}"
        raise Fault(cause, "Give them the same lengths along the other axes.")
    checked((*shapes[0][:axis], sum(shape[axis] for shape in shapes), *shapes[0][axis + 1 :]))
    return np.concatenate(items, axis)


def indexed(array: Elements, subscripts: Sequence[Any]) -> Elements:
    """A subscript is a whole number, an array of them, a slice, or None for a new axis."""
    taken = [subscript for subscript in subscripts if subscript is not None]
    if len(taken) > array.ndim:
        count = f"{len(taken)} {'indices are' if len(taken) > 1 else 'index is'}"
        advice = "Give at most one for each axis." if array.ndim else "Only an array has elements."
        raise Fault(f"{count} given for {described(array.shape)}", advice)
    lengths, lists = [1] * (len(subscripts) - len(taken)) + list(array.shape[len(taken) :]), []
    for subscript, length in zip(taken, array.shape, strict=False):
        if isinstance(subscript, slice):
            if subscript.step == 0:
                raise Fault("a slice has a step of 0", "Write start:stop:step, as in v[0::2].")
            lengths.append(len(range(length)[subscript]))
            continue
        lists.append(np.shape(subscript))
        for index in np.asarray(subscript, object).flat:
            if not -length <= index < length:
                raise Fault(
                    f"the index {index} is out of range for {described(array.shape)}",
                    f"Indices start at 0, so the last is {length - 1}, or -1.",
                )
    checked((*broadcast_shape([(), *lists]), *lengths))
    whole = [s if s is None or isinstance(s, slice) else np.asarray(s, int) for s in subscripts]
    return array[(*whole, ...)]


def _joined(operation: str, parts: Sequence[Formula]) -> Formula:
    return parts[0] if len(parts) == 1 else apply(operation, *parts)


def _mean(parts: Sequence[Formula]) -> Formula:
    return apply("product", number(Share(Fraction(1, len(parts)))), _joined("sum", parts))


REDUCTIONS: dict[str, Callable[[Sequence[Formula]], Formula]] = {
    "total": partial(_joined, "sum"),
    "prod": partial(_joined, "product"),
    "min": partial(_joined, "min"),
    "max": partial(_joined, "max"),
    "mean": _mean,
    "norm": lambda parts: apply("hypot" if len(parts) > 1 else "abs", *parts),  # of a matrix, Frobenius'
}


def reduced(operation: str, array: Elements, axis: int | None = None) -> Elements:
    """By a key of `REDUCTIONS`: along the axis, or over all the elements."""
    lines = array.reshape(-1) if axis is None else np.moveaxis(array, _axis(array, axis), -1)
    return filled(map(REDUCTIONS[operation], lines.reshape(-1, lines.shape[-1]).tolist()), lines.shape[:-1])


def cumsum(array: Elements, axis: int | None = None) -> Elements:
    """Each sum holds the one before, so that the work is linear."""
    array, axis = (array.reshape(-1), 0) if axis is None else (array, _axis(array, axis))
    lines = np.moveaxis(array, axis, -1)
    sums = (accumulate(line, partial(apply, "sum")) for line in lines.reshape(-1, lines.shape[-1]))
    return np.moveaxis(filled((total for line in sums for total in line), lines.shape), -1, axis)


def diff(array: Elements, order: int = 1, axis: int | None = None) -> Elements:
    axis = _axis(array, -1 if axis is None else axis)
    if not 0 <= order < array.shape[axis]:
        cause = f"{described(array.shape)} has no differences of order {order} along axis {axis}"
        raise Fault(cause, "The order must be less than the length. An axis is written axis=0.")
    checked((max(order, 1), array.size))
    lines = np.moveaxis(array, axis, 0)
    for _ in range(order):
        lines = elementwise(subtract, lines[1:], lines[:-1])
    return np.moveaxis(lines, 0, axis)


def roll(array: Elements, shift: int, axis: int | None = None) -> Elements:
    return np.roll(array, shift % array.size, axis if axis is None else _axis(array, axis))


def diag(array: Elements, offset: int = 0) -> Elements:
    """A vector's diagonal matrix, or a matrix's diagonal."""
    if array.ndim not in (1, 2):
        cause = f"diag takes a vector or a matrix, not {described(array.shape)}"
        raise Fault(cause, "Write diag(v) for a diagonal matrix, or diag(A) for a diagonal.")
    if array.ndim == 2:
        if not -array.shape[0] < offset < array.shape[1]:
            raise Fault(f"{described(array.shape)} has no diagonal {offset}", "The main diagonal is 0.")
        return np.diagonal(array, offset)
    shape = checked((len(array) + abs(offset),) * 2)
    matrix, places = filled([number(0)] * math.prod(shape), shape), np.arange(len(array))
    matrix[places + max(-offset, 0), places + max(offset, 0)] = array
    return matrix


def _axis(array: Elements, axis: int) -> int:
    if not -array.ndim <= axis < array.ndim:
        advice = f"Axes count from 0, so the last is {array.ndim - 1}." if array.ndim else "Give it an array."
        raise Fault(f"{described(array.shape)} has no axis {axis}", advice)
    return axis % array.ndim


def _check_square(function: str, arrays: Sequence[Elements]) -> None:
    """Each is a square matrix, and all are of one size."""
    for array in arrays:
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            cause = f"{function} needs a square matrix, not {described(array.shape)}"
            raise Fault(cause, "Give it as many rows as columns. A diagonal matrix is diag(v).")
    if len(set(shapes := [array.shape for array in arrays])) > 1:
        raise Fault(f"the shapes {listed(shapes)} do not match in {function}", "Give both the same size.")


def solve(matrix: Elements, right: Elements) -> Elements:
    """For a vector, or for each column of a matrix."""
    _check_square("solve", [matrix])
    if right.ndim not in (1, 2) or len(right) != len(matrix):
        cause = f"the shapes {matrix.shape} and {right.shape} do not match in solve"
        raise Fault(cause, f"Give it a vector of {len(matrix)}, or a matrix with {len(matrix)} rows.")
    rows, loads = matrix.tolist(), right.T.reshape(-1, len(matrix)).tolist()
    checked((len(loads), matrix.size))
    return filled((each for load in loads for each in solved(rows, load)), right.T.shape).T


def eigmin(*matrices: Elements) -> Elements:
    """Of K, or of K and M."""
    _check_square("eigmin", matrices)
    return single(least_eigenvalue(*(matrix.tolist() for matrix in matrices)))
