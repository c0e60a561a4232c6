"""The arrays that the interior point kernel works in."""

from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints, Records
from rbb_sym.heuristics.local.interior.derivatives import Gradients
from rbb_sym.heuristics.local.interior.elimination import Symmetric
from rbb_sym.intervals.native.program import record_type

CONDITION = record_type(
    integers="node place",  # its place among the unknowns, or -1 if it is eliminated
    flags="equality active",
    # `excess` is its value less its limit, times its `scale`. The last two are a Newton step's.
    reals="bound step weight tolerance scale excess slack multiplier slack_move multiplier_move",
)
# The rows of `Work.vectors`, each with an entry for each variable.
X, TRIAL, LOWER, UPPER, SCALE, PULL_LOWER, PULL_UPPER = range(7)


class Work(NamedTuple):
    conditions: Records
    gradients: Gradients
    vectors: Floats  # (7, variables)
    places: Ints  # (variables,) among the unknowns, or -1 for a variable that is held
    matrix: Symmetric
    move: Floats  # (unknowns,)
    pattern: Ints  # (unknowns,)
    filter: Floats  # (entries, 2) pairs of infeasibility and cost that a step must improve on
    short_row: int  # an inequality with more variables keeps its multiplier among the unknowns
    bordered: bool  # see `add_hessian`
