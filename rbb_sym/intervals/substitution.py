"""Krawczyk's radius for a large sparse system, from triangular factors in place of a dense inverse.

Let `L U` be any triangular factors with no 0 on their diagonals, and `g(x) = x - (L U)^-1 h(x)`. With J over
the box, the mean value theorem gives `g(x) - c = (L U)^-1 (-h(c) + (L U - J) (x - c))`. For a triangular T,
`|T^-1 v| <= r` as soon as `|diagonal| r >= |v| + |rest| r`, by induction over its rows. So if

    |h(c)| + |L U - J| r <= v,    and such steps lead from v through L and then U to r,

then g maps the box `|x - c| <= r` into itself, and by Brouwer's theorem h has a zero in it.
"""

import sys
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from rbb_sym.arrays import Floats
from rbb_sym.intervals.outward import down, up

_EPS = sys.float_info.epsilon
_UNDERFLOW = 1e-300
_ROOM = 1e-9  # each substitution gives this share more than it must, which covers the rounding in its check


def _error(matrix: Any) -> float:
    """A sum of n products, in any order, is off by at most `n eps / 2` of the sum of their sizes."""
    return (matrix.shape[1] + 4) * _EPS


def _times_up(matrix: Any, vector: Floats) -> Floats:
    """An upper bound on a product whose entries are all at least 0, and may each have been rounded once."""
    return (matrix @ vector) * (1 + _error(matrix)) + _UNDERFLOW


def _substituted(triangle: Any, sizes: Floats, lower: bool) -> Floats | None:
    """A bound on `|triangle^-1 v|` for any `|v| <= sizes`."""
    diagonal = np.abs(triangle.diagonal())
    rest = abs(sparse.tril(triangle, -1) if lower else sparse.triu(triangle, 1)).tocsr()
    comparison = (sparse.diags_array(diagonal * (1 - _ROOM)) - rest).tocsr()
    bound = linalg.spsolve_triangular(comparison, sizes + 2 * _UNDERFLOW, lower=lower)
    holds = (down(diagonal * bound) >= up(sizes + _times_up(rest, bound))) & (bound > 0) & (bound < np.inf)
    return bound if holds.all() else None


class Triangles:
    """Rounded factors of a square matrix, with its rows and columns in their order."""

    def __init__(self, factors: Any) -> None:
        self._lower, self._upper = sparse.tril(factors.L, format="csr"), sparse.triu(factors.U, format="csr")
        self._rows, self._columns = np.argsort(factors.perm_r), np.argsort(factors.perm_c)

    @classmethod
    def of(cls, matrix: Any) -> Self | None:
        """The pivots are taken along the diagonal. None if it seems singular."""
        try:
            return cls(linalg.splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.0))
        except RuntimeError:
            return None

    def radius(self, sizes: Floats) -> Floats | None:
        """The r that follows from v."""
        halfway = _substituted(self._lower, sizes[self._rows], lower=True)
        radius = None if halfway is None else _substituted(self._upper, halfway, lower=False)
        return None if radius is None else radius[np.argsort(self._columns)]

    def remainder(self, middle: Any, spread: Any, radius: Floats) -> Floats:
        """An upper bound on `|L U - J| r`, for any J with `|J - middle| <= spread`."""
        lower, upper, own = self._lower, self._upper, radius[self._columns]
        middle, spread = (matrix[self._rows][:, self._columns] for matrix in (middle, spread))
        rounding = up(_error(lower) * _times_up(abs(lower), _times_up(abs(upper), own)))
        underflow = up(_UNDERFLOW * own.max())  # in the entries of the product, all of a row together
        total = up(up(_times_up(abs(lower @ upper - middle), own) + _times_up(spread, own)) + rounding)
        return up(total + underflow)[np.argsort(self._rows)]
