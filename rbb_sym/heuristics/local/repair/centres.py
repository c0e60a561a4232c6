"""Where to try interval Newton: a point a hair inside the inequalities, and the variables to solve for."""

from collections import defaultdict

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.heuristics.local.repair.least_squares import PINNED, least_excess
from rbb_sym.heuristics.local.repair.matrices import (
    Matrix,
    by_columns,
    by_rows,
    is_sparse,
    lengths,
    used,
    with_walls,
)
from rbb_sym.intervals.arithmetic import Intervals
from rbb_sym.intervals.newton import System

_NEAR = 1e-8  # in the variables' values; a row or a bound that is farther off cannot get in the way
_ROUNDINGS = 16  # a margin is at least so many times the width of the row's enclosure
_ROUNDS = 4  # of holding the variables of rows that have no room
_DEPENDENT = 1e-7  # a pivot that is this small, in rows of length 1, is rounding
_THRESHOLD = 0.3  # of its row's largest entry: a pivot this large may be taken, to keep the rows sparse
_MOST_STEPS = 3_000_000  # of a sparse elimination


def centred(
    system: System, point: Floats, values: Intervals, slopes: Matrix, free: Bools, margin: float
) -> tuple[Floats, Bools]:
    """The point, moved onto the equalities and inside the rest; and the variables that have room to move."""
    (lower, upper), sizes, free = system.bounds, np.abs(point), free.copy()
    excess = values.lower / 2 + values.upper / 2 - system.upper_limits
    ends = np.array([lower - point, point - upper]) / sizes + margin
    for _ in range(_ROUNDS):
        scaled = by_columns(slopes[:, free], sizes[free])
        norms, columns = lengths(scaled), np.flatnonzero(free)
        rows = np.flatnonzero((norms > 0) & (system.equal | (excess > -_NEAR * norms)))
        sides, bounded = np.nonzero(ends[:, free] > -_NEAR)
        if (equal := system.equal[rows]).all() and not len(bounded) and not excess[rows].any():
            break
        margins = np.maximum(margin, _ROUNDINGS * (values.upper - values.lower)[rows] / norms[rows]) * ~equal
        move, left = least_excess(
            with_walls(by_rows(scaled[rows], 1 / norms[rows]), bounded, 2.0 * sides - 1),
            np.append(excess[rows] / norms[rows] + margins, ends[:, free][sides, bounded]),
            np.append(equal, np.zeros(len(bounded), bool)),
        )
        pressed = left > PINNED * np.append(margins, np.full(len(bounded), margin))
        held = used(scaled, rows[pressed[: len(rows)] & ~equal])
        held[bounded[pressed[len(rows) :]]] = True
        if not held.any():
            moved = point.copy()
            moved[free] += move * sizes[free]
            return np.clip(moved, lower, upper), free
        free[columns[held]] = False
    return point, free


def basis(system: System, point: Floats, slopes: Matrix, free: Bools) -> tuple[Ints, Ints]:
    """Unknowns, and as many equalities, whose slopes are regular. Gaussian elimination picks them."""
    columns, rows = np.flatnonzero(free), np.flatnonzero(system.equal & (abs(slopes) @ free > 0))
    matrix = by_columns(slopes[rows][:, columns], np.abs(point[columns]))
    if is_sparse(matrix):
        pivots = np.reshape(_sparse_pivots(matrix), (-1, 2)).astype(int)
        return columns[pivots[:, 1]], rows[pivots[:, 0]]
    unknowns, solved = [], []
    matrix /= np.abs(matrix).max(axis=1, initial=0.0, keepdims=True)
    for i, row in enumerate(matrix):
        if abs(row[j := np.abs(row).argmax()]) > _DEPENDENT:
            later = i + 1 + np.flatnonzero(matrix[i + 1 :, j])
            matrix[later] -= np.outer(matrix[later, j] / row[j], row)
            unknowns.append(columns[j])
            solved.append(rows[i])
    return np.array(unknowns, int), np.array(solved, int)


def _sparse_pivots(matrix: Matrix) -> list[tuple[int, int]]:
    """Rows and columns, in their order; none if the rows fill up. Short rows and short columns go first."""
    matrix.eliminate_zeros()
    rows, owners, pivots, steps = [], defaultdict(set), [], 0
    for i, (start, stop) in enumerate(zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)):
        values = matrix.data[start:stop] / np.abs(matrix.data[start:stop]).max(initial=0.0)
        rows.append(dict(zip(matrix.indices[start:stop].tolist(), values.tolist(), strict=True)))
        for j in rows[i]:
            owners[j].add(i)
    for i in np.argsort(np.diff(matrix.indptr), kind="stable").tolist():
        for j in (row := rows[i]):
            owners[j].remove(i)
        if not (top := max(map(abs, row.values()), default=0.0)) > _DEPENDENT:
            continue
        large = (
            (len(owners[j]), -abs(value), j) for j, value in row.items() if abs(value) >= _THRESHOLD * top
        )
        pivot = row.pop(j := min(large)[2])
        pivots.append((i, j))
        if (steps := steps + len(owners[j]) * len(row)) > _MOST_STEPS:
            return []
        for k in owners.pop(j):
            share = rows[k].pop(j) / pivot
            for column, value in row.items():
                rows[k][column] = rows[k].get(column, 0.0) - share * value
                owners[column].add(k)
    return pivots
