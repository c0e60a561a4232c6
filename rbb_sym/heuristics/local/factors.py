"""`L D L'` of a large sparse matrix whose pivots may be taken in any order, by QDLDL."""

from typing import Any

import numpy as np
import qdldl
from scipy import sparse

from rbb_sym.arrays import Floats

MOST_FLOPS = 2e9  # of one factorisation, which nothing can interrupt
_SMALL_CORE = 300  # unknowns that may as well be dense
_MOST_ROUNDS, _MOST_DEGREE = 80, 100


def flops(upper: Any) -> float:
    """About what it takes to factorise a symmetric matrix with this upper triangle.

    Unknowns with few neighbours are eliminated, many at a time, and the core that is left counts as dense.
    """
    graph, total, random = sparse.csr_array(upper != 0), 0.0, np.random.default_rng(0)
    graph = graph + graph.T + sparse.eye_array(graph.shape[0], dtype=bool)
    for _ in range(_MOST_ROUNDS):
        degrees = np.diff(graph.indptr)
        if len(degrees) <= _SMALL_CORE or degrees.min() > _MOST_DEGREE:
            break
        ranks = degrees + random.random(len(degrees))
        first = ranks == np.minimum.reduceat(ranks[graph.indices], graph.indptr[:-1])  # among its neighbours
        first &= degrees <= np.median(degrees)
        rest = graph[np.flatnonzero(~first)]
        border = rest[:, np.flatnonzero(first)]
        graph = rest[:, np.flatnonzero(~first)] + border @ border.T
        total += float((degrees[first] ** 2.0).sum())
    return total + graph.shape[0] ** 3 / 3


class SparseFactors:
    """It keeps its ordering while the pattern stays."""

    def __init__(self) -> None:
        self._solver: Any = None
        self._upper: Any = None

    def factorise(self, upper: Any) -> bool:
        """From the upper triangle, by columns, with the whole diagonal. False if a pivot is 0."""
        last, self._upper = self._upper, upper
        try:
            if self._solver and all(
                np.array_equal(getattr(last, part), getattr(upper, part)) for part in ("indptr", "indices")
            ):
                self._solver.update(upper, upper=True)
            else:
                self._solver = qdldl.Solver(upper, upper=True)
        except RuntimeError:
            self._solver = None
        return self._solver is not None

    @property
    def pivots(self) -> Floats:
        return self._solver.factors()[1]

    def solve(self, right: Floats) -> Floats:
        return self._solver.solve(right)
