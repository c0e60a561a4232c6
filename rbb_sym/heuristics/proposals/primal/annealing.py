"""Runs of simulated annealing, of growing length: from random points, and from the incumbent reheated."""

from collections.abc import Iterator

import numpy as np

from rbb_sym.heuristics.proposals.primal.coordinates import Cube
from rbb_sym.heuristics.proposals.primal.goal import Goal

_SLICE = 2e-3  # seconds of estimated work
_RUNS_TO_DOUBLE, _MOST_SLICES = 2, 1000
# Temperatures, as shares of what a move usually changes: the range in which a run starts, and its end.
_HOT, _REHEATED, _COLD = (0.15, 0.8), (0.03, 0.3), 0.01


def anneal(goal: Goal, run: int) -> Iterator[None]:
    random, incumbent, walk = goal.random, goal.incumbent, goal.landscape.walk()
    fresh = incumbent is None or run % 2 == 0
    start = Cube(goal.problem, geometric=True).points(random.random((1, len(goal.space.lower))))
    points = np.tile(start if fresh or incumbent is None else incumbent, (2, 1))
    rows, chain, m = walk.rows, walk.chain, len(goal.steps)
    rows["limit"], rows["size"], rows["penalty"] = goal.limits, goal.sizes, 1.0 if fresh else 100.0
    rows["origin"][:m], rows["step"][:m] = goal.origins, goal.steps
    slices = int(min(2 ** (1 + min(run / _RUNS_TO_DOUBLE, 20)), _MOST_SLICES))
    chain["seed"], chain["best"] = random.integers(2**62), np.inf
    chain["usual"] = np.log((goal.sizes[:m] / goal.steps)[goal.steps > 0].max() / len(goal.landscape.movable))
    chain["warmth"] = np.exp(random.uniform(*np.log(_HOT if fresh else _REHEATED)))
    chain["cooling"] = (_COLD / chain["warmth"]) ** (1 / slices)
    for _ in range(slices):
        goal.landscape.anneal(walk, points, _SLICE)
        goal.spent += _SLICE + 2 * goal.landscape.cost(2)
        yield
    goal.offer(rated := goal.rate(points))
    goal.descend(rated.best().points)
