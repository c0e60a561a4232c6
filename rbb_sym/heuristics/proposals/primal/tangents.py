"""HiGHS's branch and bound, with its cuts and heuristics, on the tangents of a mostly linear model."""

from collections.abc import Iterator

import numpy as np

from rbb_sym.heuristics.proposals.primal.goal import Goal

_FIRST_NODES, _GROWTH, _MOST_NODES = 20, 3, 100_000
_INSTALMENTS = 8


def solve_tangents(goal: Goal, run: int) -> Iterator[None]:
    """A call cannot pause, so it is paid for beforehand. A proof that ends soon then never waits for one."""
    problem, subproblems = goal.problem, goal.tree.subproblems
    if (programme := problem.variants.mixed_integer) is None:
        return
    paid = programme.root_cost * (1 + run)
    for _ in range(_INSTALMENTS):
        goal.spent += paid / _INSTALMENTS
        yield
    start = goal.scout.sample.points[0] if goal.incumbent is None else goal.incumbent
    terms = np.array([goal.origins, goal.steps, subproblems.upper_limits[goal.row], 0 * goal.steps])
    nodes = min(_FIRST_NODES * _GROWTH**run, _MOST_NODES)
    point, seconds = programme.solve(start, terms, nodes, goal.scout.runtime.stopped)
    goal.spent += max(seconds - paid, 0.0)
    goal.descend(point[None])
