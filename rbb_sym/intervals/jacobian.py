"""The slopes of a large model's rows, most of which are 0."""

import sys
from typing import Any, NamedTuple, Protocol

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.intervals.arithmetic import CONTINUOUS, Arithmetic
from rbb_sym.intervals.outward import up

# With more slopes, or more nodes visited for them, a model is dense.
MOST_SLOPES, MOST_STEPS = 4_000_000, 20_000_000
_MOST_DENSE = 100_000  # rows times variables; fewer are not worth importing SciPy for


class Jacobian(NamedTuple):
    """Enclosures of the slopes over one box, in row order. Those that a `smooth` row lacks are 0."""

    rows: Ints
    columns: Ints
    lower: Floats
    upper: Floats
    smooth: Bools  # (r,) CONTINUOUS in the box; any other row has no entries
    variables: int

    def matrix(self, values: Floats) -> Any:
        """(r, n) a SciPy array with these entries."""
        from scipy.sparse import csr_array

        return csr_array((values, (self.rows, self.columns)), shape=(len(self.smooth), self.variables))

    @property
    def middle(self) -> Floats:
        """Rough slopes, and 0 for those that have no bound."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(self.lower / 2 + self.upper / 2, posinf=0.0, neginf=0.0)

    def reached(self, entries: Bools) -> Bools:
        """(r,) the rows that have one of these entries."""
        return np.bincount(self.rows[entries], minlength=len(self.smooth)) > 0

    @np.errstate(over="ignore")
    def lipschitz(self, along: float = np.inf) -> Floats:
        """(r,) Euclidean constants, `along` the first variables. A sum of n errs by under `n eps` of it."""
        sizes = np.where(self.columns < along, np.maximum(-self.lower, self.upper), 0.0)
        squares: Any = np.bincount(self.rows, up(sizes * sizes), len(self.smooth))
        bounds = up(np.sqrt(up(squares * (1 + self.variables * sys.float_info.epsilon))))
        return np.where(self.smooth, np.where(self.reached(sizes > 0), bounds, 0.0), np.inf)


class SparseArithmetic(Arithmetic, Protocol):
    def jacobian(self, lower: Floats, upper: Floats) -> Jacobian | None:
        """`slopes` over one box (n,), in time and memory that grow with its entries. None if it is dense."""


def from_slopes(arithmetic: Arithmetic, rows: int, lower: Floats, upper: Floats) -> Jacobian | None:
    """By way of the dense slopes, for a tape with linear systems."""
    if rows * len(lower) > MOST_SLOPES:
        return None
    slopes = arithmetic.slopes(lower[None], upper[None])
    smooth = arithmetic.enclose(lower[None], upper[None])[1][0] == CONTINUOUS
    kept = smooth[:, None] & ((slopes.lower[0] != 0) | (slopes.upper[0] != 0))
    owners, columns = np.nonzero(kept)
    return Jacobian(owners, columns, slopes.lower[0][kept], slopes.upper[0][kept], smooth, len(lower))


def is_large(rows: int, variables: int) -> bool:
    """Whether the slopes are best held sparse."""
    return rows * variables > _MOST_DENSE
