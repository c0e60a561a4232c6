"""Large neighbourhood search: most discrete variables are fixed, and a short branch and bound does the rest.

A neighbourhood that is exhausted makes the next one of its kind larger, and one that is not makes it smaller.
"""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from rbb_sym.arrays import Floats, Ints
from rbb_sym.engines.scheduler import search_within
from rbb_sym.heuristics.proposals.primal.goal import Goal
from rbb_sym.heuristics.proposals.primal.starts import relaxed_optimum

_BUDGET, _RUNS_TO_DOUBLE = 0.015, 24  # seconds of estimated work for a search, at first
_FIRST_SHARE, _GROWTH = 0.25, 1.3  # of the discrete variables that are free
_SETTING_UP = 1.5e-3  # seconds
_WHOLE = 1e-4  # of the way between two values: a relaxed variable this near to one is at it


def _choices(goal: Goal) -> Ints:
    return goal.landscape.movable[goal.space.discrete[goal.landscape.movable]]


def linked(goal: Goal, point: Floats, share: float) -> Ints:
    """Those nearest to a random one. A row links its variables the more closely, the fewer they are."""
    choices = _choices(goal)
    closeness = goal.landscape.closeness(goal.random.choice(choices), goal.random)
    return choices[np.argsort(-closeness[choices], kind="stable")[: int(share * len(choices)) + 2]]


def at_random(goal: Goal, point: Floats, share: float) -> Ints:
    choices = _choices(goal)
    return goal.random.permutation(choices)[: int(share * len(choices)) + 2]


def unchosen(goal: Goal, point: Floats, share: float) -> Ints:
    """All that are at their least, and some of the others: a choice among many can move only to those."""
    choices = _choices(goal)
    least = point[choices] == goal.space.lower[choices]
    return np.append(
        choices[least], goal.random.permutation(choices[~least])[: int(share * (~least).sum()) + 2]
    )


def disputed(goal: Goal, point: Floats, share: float) -> Ints:
    """Those in which a relaxed optimum differs most, as in RINS."""
    choices, relaxed = _choices(goal), relaxed_optimum(goal, int(goal.random.integers(24)))
    distances = np.minimum(np.abs(relaxed - point), 1.0)[choices] * goal.random.uniform(0.2, 1, len(choices))
    return choices[np.argsort(-distances, kind="stable")[: int(share * len(choices)) + 2]]


class Neighbourhoods:
    """One kind of them."""

    def __init__(self, freed: Callable[[Goal, Floats, float], Ints]) -> None:
        self._freed, self._share = freed, _FIRST_SHARE

    def __call__(self, goal: Goal, run: int) -> Iterator[None]:
        if (point := goal.incumbent) is None:
            return
        free = ~goal.space.discrete
        free[self._freed(goal, point, self._share)] = True
        exhausted = yield from _search(goal, np.where(free, goal.problem.reach, point), run)
        self._share = min(self._share * _GROWTH, 0.9) if exhausted else max(self._share / _GROWTH, 0.01)


def dive(goal: Goal, run: int) -> Iterator[None]:
    """Search between the values beside a relaxed optimum, as in RENS. Later runs fix fewer variables."""
    point = relaxed_optimum(goal, run)
    below, above = goal.landscape.beside(point)
    room = _WHOLE * (above - below)
    corners = np.array(
        [np.where(above - point < room, above, below), np.where(point - below < room, below, above)]
    )
    free = ~goal.space.discrete | (goal.random.random(len(point)) < goal.random.random() * (run > 0))
    yield from _search(goal, np.where(free, goal.problem.reach, corners), 4 * run)


def _search(goal: Goal, corners: Floats, run: int) -> Generator[None, None, bool]:
    """Gives whether the box was exhausted."""
    goal.spent += _SETTING_UP
    budget, before = _BUDGET * (1 + run / _RUNS_TO_DOUBLE), 0.0
    runtime, subproblems = goal.scout.runtime, goal.tree.subproblems
    for part in search_within(runtime, goal.tree, goal.row, corners, goal.scout.method, goal.units, budget):
        subproblems.offer_to_all(part.subproblems.found, goal.units)
        goal.spent, before = goal.spent + part.work - before, part.work
        yield
    return before < budget
