"""Differential evolution: current-to-pbest with adapted parameters, as in JADE, and feasibility first."""

from collections.abc import Iterator

import numpy as np

from rbb_sym.heuristics.proposals.primal.coordinates import Cube
from rbb_sym.heuristics.proposals.primal.goal import Goal

_SMALLEST, _LARGEST, _GROWTH = 32, 256, 1.5  # of the population, from run to run
_ELITE = 0.15  # the share of the population that the others move towards
_LEARNING = 0.1  # how fast the parameters follow those that succeed
_RELAXED, _RELAXING = 0.2, 0.9  # at first this share counts as feasible; what it misses by falls so fast
_STALE = 40  # generations without a gain end a run
_CONVERGED = 1e-3  # and so does a population this narrow, since a polish is then quicker
_FIRST_POLISH = 16  # generations; it is tried again whenever they have doubled


def evolve(goal: Goal, run: int) -> Iterator[None]:
    random, cube = goal.random, Cube(goal.problem, geometric=run % 3 < 2)
    size, n = int(min(_SMALLEST * _GROWTH**run, _LARGEST)), len(goal.space.lower)
    shares, members = random.random((size, n)), np.arange(size)
    rated, former = goal.rate(cube.points(shares)), shares.copy()
    allowed = float(np.nan_to_num(np.sort(rated.misses)[int(_RELAXED * size)], posinf=0.0))
    usual_weight, usual_crossover, record, stale, generation, due = (
        0.5,
        0.7,
        (np.inf, np.inf),
        0,
        0,
        _FIRST_POLISH,
    )
    while stale < _STALE and np.ptp(shares[:, goal.landscape.movable], axis=0).max() > _CONVERGED:
        order = rated.order(allowed)
        weights = np.clip(usual_weight + 0.1 * random.standard_cauchy((size, 1)), 0.1, 1.0)
        crossovers = np.clip(random.normal(usual_crossover, 0.1, (size, 1)), 0.0, 1.0)
        elite, first, second = random.integers([[int(_ELITE * size)], [size], [2 * size]], size=(3, size))
        ways = shares[order[elite]] - shares + shares[first] - np.concatenate([shares, former])[second]
        crossed = random.random((size, n)) < crossovers
        crossed[members, random.integers(n, size=size)] = True
        trials = shares + crossed * weights * ways
        trials = np.where(trials < 0, shares / 2, np.where(trials > 1, (shares + 1) / 2, trials))
        offspring = goal.rate(cube.points(trials))
        own, theirs = np.maximum(rated.misses, allowed), np.maximum(offspring.misses, allowed)
        wins = (theirs < own) | ((theirs == own) & (offspring.scores <= rated.scores))
        if wins.any():
            usual_weight += _LEARNING * ((weights[wins] ** 2).sum() / weights[wins].sum() - usual_weight)
            usual_crossover += _LEARNING * (crossovers[wins].mean() - usual_crossover)
        former[wins], shares[wins] = shares[wins], trials[wins]
        for column, new in zip(rated, offspring, strict=True):
            column[wins] = new[wins]
        leader = max(rated.misses[order[0]], allowed), rated.scores[order[0]]
        stale, record = (0, leader) if leader < record else (stale + 1, record)
        allowed, generation = allowed * _RELAXING * (allowed > 1e-6), generation + 1
        goal.spent += 1.5e-4 + 4e-8 * size * n
        if generation == due:
            goal.conclude(rated.best().points, independent=False)
            due *= 2
        yield
    goal.conclude(rated.best().points, independent=True)
