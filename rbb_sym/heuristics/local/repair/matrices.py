"""Rough slopes: a NumPy array for a small model, and one of SciPy's sparse arrays for a large one."""

from typing import Any

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.intervals.jacobian import SparseArithmetic, is_large

Matrix = Any


def is_sparse(matrix: Matrix) -> bool:
    return not isinstance(matrix, np.ndarray)


def slopes_at(arithmetic: SparseArithmetic, rows: int, point: Floats, share: float = 0.5) -> Matrix | None:
    """(rows, n) each slope lies this share of the way up its enclosure. None for a large and dense model."""

    def between(lower: Floats, upper: Floats) -> Floats:
        values = upper if share == 1 else lower * (1 - share) + upper * share
        return np.where(np.isfinite(values), values, 0.0)

    if not is_large(rows, len(point)):
        ends = arithmetic.slopes(point[None], point[None])
        return between(ends.lower[0], ends.upper[0])
    found = arithmetic.jacobian(point, point)
    return found and found.matrix(between(found.lower, found.upper))


def by_columns(matrix: Matrix, factors: Floats | Bools) -> Matrix:
    return (matrix * factors).tocsr() if is_sparse(matrix) else matrix * factors


def by_rows(matrix: Matrix, factors: Floats) -> Matrix:
    return by_columns(matrix, factors[:, None])


def lengths(matrix: Matrix) -> Floats:
    """Of each row."""
    return np.sqrt((matrix * matrix).sum(axis=1))


def largest(matrix: Matrix) -> Floats:
    """In each row, by size."""
    return abs(matrix).max(axis=1).toarray().ravel() if is_sparse(matrix) else np.abs(matrix).max(axis=1)


def used(matrix: Matrix, rows: Bools | Ints) -> Bools:
    """The columns in which these rows have a slope."""
    return abs(matrix[rows]).sum(axis=0) > 0


def with_walls(matrix: Matrix, columns: Ints, signs: Floats) -> Matrix:
    """With one more row for each of these columns, whose only entry is its sign."""
    rows, shape = np.arange(len(columns)), (len(columns), matrix.shape[1])
    if is_sparse(matrix):
        from scipy import sparse

        return sparse.vstack([matrix, sparse.csr_array((signs, (rows, columns)), shape=shape)], format="csr")
    walls = np.zeros(shape)
    walls[rows, columns] = signs
    return np.vstack([matrix, walls])
