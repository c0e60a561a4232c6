"""Local search on the discrete variables of the incumbent, with a polish of the others after each move."""

from collections.abc import Iterator

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.heuristics.proposals.primal.goal import NEARLY, Goal

_STRIDES = np.outer(4 ** np.arange(6), [1, -1]).ravel()
_BATCH, _MOST_STARTS = 4e-3, 256  # seconds of estimated work, and starts, at a time
_MOST_MOVES = 2048  # from one incumbent


def _strided(goal: Goal, point: Floats, j: int) -> Floats:
    """Other values of a discrete variable, by a few strides that grow."""
    space = goal.space
    if j in space.listed:
        places = np.searchsorted(space.listed[j], point[j]) + _STRIDES
        return space.listed[j][places[(places >= 0) & (places < len(space.listed[j]))]]
    values = point[j] + _STRIDES
    return values[(space.lower[j] <= values) & (values <= space.upper[j])]


def _single_moves(goal: Goal, point: Floats) -> Floats:
    chosen = goal.random.permutation(np.flatnonzero(goal.space.discrete))[:_MOST_MOVES].tolist()
    moves = [(j, value) for j in chosen for value in _strided(goal, point, j)][:_MOST_MOVES]
    starts, (variables, values) = np.tile(point, (len(moves), 1)), np.reshape(moves, (-1, 2)).T
    starts[np.arange(len(moves)), variables.astype(int)] = values
    goal.spent += 1e-5 * len(chosen)
    return goal.random.permutation(starts)


def climb(goal: Goal, run: int) -> Iterator[None]:
    """Moves of one variable, once for each incumbent. Those that gain are then made all at once."""
    point = goal.incumbent
    if point is None or not goal.scout.untried(np.append(goal.origins, point)[None])[0]:
        return
    starts, size = _single_moves(goal, point), goal.affordable(_BATCH, _MOST_STARTS)
    before, together = goal.rate(point[None]).scores[0], point
    for first in range(0, len(starts), size):
        rated = goal.descend(starts[first : first + size])
        gains = (rated.misses <= NEARLY) & (rated.scores < before)
        for start in starts[first : first + size][gains][np.argsort(-rated.scores[gains])]:
            together = np.where(start != point, start, together)
        yield
    if (together != point).any():
        goal.descend(together[None])
