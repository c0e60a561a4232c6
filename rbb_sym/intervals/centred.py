"""What an arithmetic does to bound one formula along a few of its variables."""

from typing import NamedTuple, Protocol

from rbb_sym.arrays import Floats, Ints
from rbb_sym.intervals.arithmetic import Intervals
from rbb_sym.intervals.jacobian import SparseArithmetic


class Centred(NamedTuple):
    bounds: Intervals  # (k,)
    decorations: Ints  # (k,)
    slopes: Intervals  # (k, moving); the whole line unless CONTINUOUS


class CentringArithmetic(SparseArithmetic, Protocol):
    def centred(self, lower: Floats, upper: Floats, moving: Ints) -> Centred:
        """The first row of a tape that has no matrices, with every node in its mean value form."""
