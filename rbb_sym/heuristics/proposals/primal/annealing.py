"""Runs of simulated annealing, of growing length: from random points, and from the incumbent reheated."""

from collections.abc import Iterator

import numpy as np

from rbb_sym.heuristics.proposals.primal.coordinates import Cube
from rbb_sym.heuristics.proposals.primal.goal import Goal

_SLICE = 2e-3  # seconds of estimated work
_RUNS_TO_DOUBLE, _MOST_SLICES = 2, 1000
_WITH_STATES = 8  # runs are so many times as long, since each move solves equations
_FROZEN = 100  # a run ends once it has stood still for the work of so many points for each variable
# Temperatures, as shares of what a move usually changes: the range in which a run starts, and its end.
_HOT, _REHEATED, _COLD = (0.15, 0.8), (0.03, 0.3), 0.01


def anneal(goal: Goal, run: int) -> Iterator[None]:
    random, landscape, start = goal.random, goal.landscape, goal.incumbent
    if fresh := start is None or run % 2 == 0:
        start = Cube(goal.problem, geometric=True).points(random.random((1, len(goal.space.lower))))[0]
    points, walk = np.array([start, start]), landscape.walk(goal.limits, goal.sizes, goal.origins, goal.steps)
    slowness, still = _WITH_STATES if len(landscape.states) else 1, 0
    slices = min(
        2 ** (1 + min(run / _RUNS_TO_DOUBLE, 20)) * slowness,
        _MOST_SLICES,
    )
    walk.rows["penalty"], chain = 1.0 if fresh else 100.0, walk.chain
    chain["seed"] = random.integers(2**62)
    chain["warmth"] = np.exp(random.uniform(*np.log(_HOT if fresh else _REHEATED)))
    chain["cooling"] = (_COLD / chain["warmth"]) ** (1 / int(slices))
    for _ in range(int(slices)):
        before = points[0].copy()
        landscape.anneal(walk, points, _SLICE)
        goal.spent += _SLICE + 2 * landscape.cost(2)
        yield
        still = still + 1 if (points[0] == before).all() and chain["best"][0] < np.inf else 0
        if still * _SLICE > _FROZEN * len(before) * landscape.cost(1) * slowness:
            break
    best = goal.space.snap(points[[int(chain["best"][0] < np.inf)]])
    goal.conclude(best, independent=fresh)
