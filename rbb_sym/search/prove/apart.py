"""Proofs of efficiency outside any search, for a driver that has a problem of its own for a few designs."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.contractor.methods import Method
from rbb_sym.engines.control import RunControl
from rbb_sym.engines.objectives.designs import Designs
from rbb_sym.engines.objectives.regions import Regions
from rbb_sym.engines.objectives.scores import Scores
from rbb_sym.engines.problem import Problem
from rbb_sym.engines.runtime import Ended, Runtime
from rbb_sym.engines.scheduler import exhaust
from rbb_sym.engines.subproblems import Subproblems
from rbb_sym.engines.tree import Tree
from rbb_sym.search.prove.proofs import cleared_corners


class Cleared(NamedTuple):
    corners: Floats  # (k, m) no feasible point is at or below one
    rivals: Designs
    boxes: int


def clear_below(
    problem: Problem, regions: Regions, designs: Designs, aim: float, method: Method, control: RunControl
) -> Cleared:
    """To this share of epsilon. A design's proof ends at the first point that is better by so much."""
    lowest = problem.enclose(problem.reach[:1], problem.reach[1:]).objectives.lower[0]
    scores = Scores.plain(designs.values, np.tile(regions.ranges, (len(designs), 1)))
    guesses = Designs(designs.points, np.full(designs.values.shape, np.inf))
    subproblems = Subproblems.pose(scores, guesses, ceiling=-aim * regions.epsilon)
    with Runtime(problem, control, control.report or (lambda _: None)) as runtime:
        tree = Tree.rooted(runtime.problem, lowest, subproblems)
        with suppress(Ended):
            subproblems.improve(runtime.problem, np.arange(len(designs)), designs.points, regions.units)
            exhaust(runtime, tree, method, regions.units)
        return Cleared(cleared_corners(tree), subproblems.found[subproblems.found.feasible], runtime.boxes)
