"""HiGHS's branch and bound, with its cuts and heuristics, on the tangents of a mostly linear model."""

from collections.abc import Iterator

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.heuristics.proposals.primal.goal import Goal

_FIRST_ROOTS, _GROWTH, _MOST_RUNS = (
    2,
    4,
    6,
)  # a run's work, in that of the root's programme; and the next run's
_INSTALMENTS = 8


def solve_tangents(goal: Goal, run: int) -> Iterator[None]:
    """A call cannot pause, so some of it is paid beforehand. A proof that ends soon never waits for one."""
    problem, subproblems = goal.problem, goal.tree.subproblems
    if (programme := problem.variants.mixed_integer) is None:
        return
    paid, seconds = (
        programme.root_cost * (1 + run),
        programme.root_cost * _FIRST_ROOTS * _GROWTH ** min(run, _MOST_RUNS),
    )
    for _ in range(_INSTALMENTS):
        goal.spent += paid / _INSTALMENTS
        yield
    start = goal.scout.sample.points[0] if goal.incumbent is None else goal.incumbent
    terms = np.array([goal.origins, goal.steps, subproblems.upper_limits[goal.row], 0 * goal.steps])

    def take(point: Floats) -> None:
        """At once, since the time limit may come before the search ends."""
        if goal.rate(point[None]).scores[0] < subproblems.cutoffs[goal.row]:
            goal.descend(point[None])

    used = programme.search(start, terms, seconds, take, goal.scout.runtime.stopped)
    goal.spent += max(used - paid, 0.0)
