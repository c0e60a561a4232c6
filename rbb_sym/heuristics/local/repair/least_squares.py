"""The short move that meets linearised rows, or misses them least."""

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.heuristics.local.repair.matrices import Matrix, is_sparse

# Distances are in the variables' sizes, and rows are scaled to slopes of 1 in those.
MARGIN = 2e-13
PINNED = 0.02  # a row that lacks this share of its margin is pressed by others
_BALANCED = 5e-17  # less than the spacing of doubles
_DAMPING = 1e-10
_ITERATIONS = 25
_MOST_DENSE = 250  # variables; fewer are not worth importing SciPy for
_ALWAYS_AFFORDABLE = 2500  # rows and variables


def _augmented(rows: Matrix) -> Matrix:
    """The normal equations' upper triangle, with the residuals as unknowns: a long row then fills nothing."""
    from scipy.sparse import block_array, eye_array

    count, variables = rows.shape
    return block_array([[_DAMPING * eye_array(variables), rows.T], [None, -eye_array(count)]], format="csc")


def _damped_step(rows: Matrix, excess: Floats) -> Floats:
    variables = rows.shape[1]
    if not is_sparse(rows):
        return np.linalg.solve(rows.T @ rows + _DAMPING * np.eye(variables), -rows.T @ excess)
    from rbb_sym.heuristics.local.factors import SparseFactors

    if not (variables and (factors := SparseFactors()).factorise(_augmented(rows))):
        return np.zeros(variables)
    return factors.solve(np.append(np.zeros(variables), -excess))[:variables]


def _is_affordable(rows: Matrix) -> bool:
    if not is_sparse(rows) or sum(rows.shape) <= _ALWAYS_AFFORDABLE:
        return True
    from rbb_sym.heuristics.local.factors import MOST_FLOPS, flops

    return flops(_augmented(rows)) <= MOST_FLOPS / 4


def least_excess(rows: Matrix, excess: Floats, balanced: Bools) -> tuple[Floats, Floats]:
    """A short move that lowers the squares of `excess + rows @ move`, and what is left of that.

    A negative excess counts only in a `balanced` row.
    """

    def counted(values: Floats) -> Floats:
        return np.where(balanced, values, np.maximum(values, 0.0))

    if not is_sparse(rows) and rows.shape[1] > _MOST_DENSE:
        from scipy.sparse import csr_array

        rows = csr_array(rows)
    move, left = np.zeros(rows.shape[1]), counted(excess)
    for _ in range(_ITERATIONS if _is_affordable(rows) else 0):
        if (np.abs(left) < np.where(balanced, _BALANCED, PINNED * MARGIN / 4)).all():
            break
        active = balanced | (excess > -PINNED * MARGIN)
        part, step = rows[np.flatnonzero(active)], np.zeros(len(move))
        part = part[:, used := np.flatnonzero(abs(part).sum(axis=0))]
        step[used] = _damped_step(part, left[active])
        shares, change = 0.5 ** np.arange(12)[:, None], rows @ step
        squares = (counted(excess + shares * change) ** 2).sum(axis=1)
        if not squares.min() < (1 - 1e-6) * left @ left:
            break
        share = shares[squares.argmin()]
        move, excess = move + share * step, excess + share * change
        left = counted(excess)
    return move, left
