"""The functions of `numpy.linalg` and `scipy.linalg` on arrays of stand-ins."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from rbb_sym.model.arrays import operations
from rbb_sym.model.arrays.products import matmul
from rbb_sym.model.arrays.shapes import filled
from rbb_sym.readers.tracing.arrays import plain, stand_in, through_layer, traced
from rbb_sym.readers.tracing.scalars import Scalar

LARGEST_DETERMINANT = 4  # it is expanded by its rows
UNORDERED = (
    "For a symmetric K, np.linalg.eigvalsh(K)[0] is the least, and so is scipy.linalg.eigvalsh(K, M)[0]."
)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = traced(np.asarray(x, object))
    if x.ndim == 2 and axis is None and ord in (1, math.inf) and not keepdims:
        return abs(x).sum(axis=int(ord != 1)).max()
    if ord not in (None, "fro") and ((x.ndim > 1 and not isinstance(axis, int)) or ord == 0):
        raise ValueError("a matrix's norm is known for 1, inf and fro")
    if ord in (math.inf, -math.inf):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    if ord not in (None, "fro", 2):
        return np.sum(abs(x) ** ord, axis, keepdims=keepdims) ** (1 / ord)
    result = through_layer(partial(operations.reduced, "norm", axis=axis), x)
    return np.expand_dims(result, tuple(range(x.ndim)) if axis is None else axis) if keepdims else result


def _determinant(matrix: Any) -> Any:
    if len(matrix := np.asarray(matrix, object)) > LARGEST_DETERMINANT or matrix.shape != (len(matrix),) * 2:
        raise ValueError(f"a determinant is known for one square matrix of up to {LARGEST_DETERMINANT} rows")
    minors = (_determinant(np.delete(matrix[1:], j, 1)) for j in range(len(matrix)))
    return sum((-1) ** j * matrix[0, j] * minor for j, minor in enumerate(minors)) if len(matrix) else 1


def _mirrored(matrix: Any, lower: bool) -> Any:
    """LAPACK reads one triangle of a symmetric matrix, whatever the other holds."""
    matrix = np.asarray(matrix, object)
    return np.where(np.tri(len(matrix), dtype=bool) == lower, matrix, matrix.T)


def _solve(a: Any, b: Any) -> Any:
    return through_layer(operations.solve, a, b)


def _solve_as_assumed(
    a: Any, b: Any, lower: bool = False, *, assume_a: str | None = None, transposed: bool = False, **_: Any
) -> Any:
    if assume_a in ("sym", "symmetric", "pos", "positive definite"):
        a = _mirrored(a, lower)
    elif assume_a not in (None, "gen", "general"):
        raise ValueError(f"assume_a={assume_a!r} is not known")
    return _solve(np.asarray(a, object).T if transposed else a, b)


def _eigenvalues(a: Any, b: Any = None, *, lower: bool = True, subset_by_index: Any = None) -> Any:
    """The least and the greatest have formulas. The others may be worked on, but not used."""
    stiffness, *mass = (_mirrored(each, lower) for each in (a, b) if each is not None)
    least = through_layer(operations.eigmin, stiffness, *mass)
    values = [least, *(_unknown(least, k) for k in range(1, len(stiffness) - 1))]
    values += [-through_layer(operations.eigmin, -stiffness, *mass)] * (len(stiffness) > 1)
    least.trace.ranks |= {each.formula: (least.formula, k) for k, each in enumerate(values)}
    first, last = (0, len(values)) if subset_by_index is None else subset_by_index
    return traced(filled(values, (len(values),))[first : last + 1])


def _unknown(least: Scalar, place: Any) -> Scalar:
    return Scalar(least.trace, least.trace.unknown(least.formula, place))


def _eigenpairs(a: Any, b: Any = None, *, eigvals_only: bool = False, **options: Any) -> Any:
    values = _eigenvalues(a, b, **options)
    shape = len(a), len(values)
    vectors = traced(filled((_unknown(values[0], place) for place in np.ndindex(shape)), shape))
    return values if eigvals_only else (values, vectors)


def _unordered(*arguments: Any, **_: Any) -> Any:
    first = stand_in(arguments)
    assert first is not None
    first.trace.refuse("the eigenvalues of a general matrix have no formula", UNORDERED, first.formula)


def _fit(x: Any, y: Any, deg: int) -> Any:
    """With fixed places, the coefficients are linear in the values."""
    return through_layer(matmul, np.polyfit(plain(x), np.eye(len(y)), deg), y)


LINEAR_ALGEBRA: dict[Any, Callable[..., Any]] = {
    np.linalg.solve: _solve,
    linalg.solve: _solve_as_assumed,
    np.linalg.eigvalsh: lambda a, UPLO="L": _eigenvalues(a, lower=UPLO.upper() == "L"),
    np.linalg.eigh: lambda a, UPLO="L": _eigenpairs(a, lower=UPLO.upper() == "L"),
    linalg.eigvalsh: _eigenvalues,
    linalg.eigh: _eigenpairs,
    np.polyfit: _fit,
}
for _module in (np.linalg, linalg):
    LINEAR_ALGEBRA |= {
        _module.norm: _norm,
        _module.det: _determinant,
        _module.inv: lambda matrix: _solve(matrix, np.eye(len(matrix))),
        _module.eig: _unordered,
        _module.eigvals: _unordered,
    }
