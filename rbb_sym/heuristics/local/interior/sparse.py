"""The Newton step of a large model: the kernel lists the matrix's entries, and calls this to solve."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from rbb_sym.arrays import Floats
from rbb_sym.heuristics.local.factors import MOST_FLOPS, SparseFactors, flops
from rbb_sym.heuristics.local.interior.elimination import ENTRIES, NEGATIVES, SIZE, Symmetric

# Each diagonal entry is moved this much further from 0, so that any order of pivots is stable enough.
# Refinement then takes that back.
_REGULARISATION, _REFINEMENTS = 1e-8, 6
_SOLVED = 1e-13


class SparseStep:
    def __init__(self, matrix: Symmetric, move: Floats, stop: Callable[[], bool], fits: bool | None) -> None:
        """`fits` says whether the factors are sparse enough, once that is known."""
        self._matrix, self._move, self._stop, self._factors, self.fits = (
            matrix,
            move,
            stop,
            SparseFactors(),
            fits,
        )

    @np.errstate(all="ignore")
    def __call__(self) -> None:
        """As `elimination.solve`. It fails at once if it has to stop, and so ends the descent."""
        tallies = self._matrix.tallies
        size, values = tallies[SIZE], self._matrix.values[: tallies[ENTRIES]]
        if self.fits is False or self._stop() or not np.isfinite(values).all():
            return
        upper = sparse.csc_array((values, tuple(self._matrix.places[: len(values)].T)), shape=(size, size))
        if self.fits is None:
            self.fits = flops(upper) <= MOST_FLOPS
        diagonal = upper.diagonal()
        shifted = upper + sparse.diags_array(np.where(diagonal < 0, -_REGULARISATION, _REGULARISATION))
        if not (self.fits and self._factors.factorise(shifted.tocsc())):
            return
        right, lower = self._move[:size], upper.T
        move, left, best = np.zeros(size), right, np.inf
        for _ in range(_REFINEMENTS):
            trial = move + self._factors.solve(left)
            left = right - upper @ trial - lower @ trial + diagonal * trial
            if not (error := np.abs(left).max()) < best:
                break
            move, best, is_slow = trial, error, error > best / 2
            if is_slow or error <= _SOLVED * np.abs(right).max():
                break
        if best < np.inf:
            right[:], tallies[NEGATIVES] = move, (self._factors.pivots < 0).sum()
