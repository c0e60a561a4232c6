"""Proofs of efficiency outside any search, for a driver that has a problem of its own for a few designs."""

from contextlib import suppress
from typing import NamedTuple

from rbb_sym.arrays import Floats
from rbb_sym.engines.contractor.methods import Method
from rbb_sym.engines.control import RunControl
from rbb_sym.engines.objectives.designs import Designs
from rbb_sym.engines.objectives.regions import Regions
from rbb_sym.engines.problem import Problem
from rbb_sym.engines.runtime import Ended, Runtime
from rbb_sym.engines.scheduler import exhaust
from rbb_sym.engines.tree import Tree
from rbb_sym.search.prove.proofs import cleared_corners, efficiency_subproblems


class Cleared(NamedTuple):
    corners: Floats  # (k, m) no feasible point is at or below one
    found: Designs  # for each design, itself or a better one
    boxes: int


def clear_below(
    problem: Problem, regions: Regions, designs: Designs, aim: float, method: Method, control: RunControl
) -> Cleared:
    """To this share of epsilon, or as far as the limits allow."""
    lowest = problem.enclose(problem.reach[:1], problem.reach[1:]).objectives.lower[0]
    with Runtime(problem, control, control.report or (lambda _: None)) as runtime:
        tree = Tree.rooted(runtime.problem, lowest, efficiency_subproblems(regions, designs, aim))
        with suppress(Ended):
            exhaust(runtime, tree, method, regions.units)
        return Cleared(cleared_corners(tree), tree.subproblems.found, runtime.boxes)
