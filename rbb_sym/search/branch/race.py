"""Two searches take turns, and a subproblem is finished as soon as either has no box left for it.

The first settles a small model at once, and stays the quicker where few variables feed long formulas. The
second takes longer to start and gets much further. Work is counted in estimated seconds, and jobs are cut by
that alone, so neither the clock nor the number of workers changes a result.
"""

from collections.abc import Callable

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.search.branch.methods import Method
from rbb_sym.search.branch.plain_waves import join_neighbours, search_boxes
from rbb_sym.search.branch.shared_waves import has_new_limits, plant_trees, search_shared, settle
from rbb_sym.search.branch.tree import Tree
from rbb_sym.search.problem import Problem
from rbb_sym.search.runtime import Runtime

_HEAD_START = 0.02  # of the first search
_FIRST_BOXES = 100  # a head start that affords fewer is skipped
# The first search's share of the work, with few variables and with many.
_FEW_VARIABLES, _SHARE_IF_FEW, _SHARE_IF_MANY = 8, 0.5, 0.1
# The winner of a proof gets this share from then on, if the loser's bound was still so far from a target.
_WINNERS_SHARE, _FAR_BEHIND = 0.92, 0.02
_YOUNG = 0.06  # a tree with less work may start again, and its race says little
_SHORTEST_TURN = 1 / 16  # of its work so far: longer turns have larger batches


def _first_share(runtime: Runtime) -> float:
    space = runtime.problem.space
    few = (space.lower < space.upper).sum() <= _FEW_VARIABLES
    return runtime.first_share or (_SHARE_IF_FEW if few else _SHARE_IF_MANY)


def _note_winner(runtime: Runtime, tree: Tree, first: bool, losers_bounds: Floats) -> None:
    behind = (tree.subproblems.targets - losers_bounds > _FAR_BEHIND).any()
    if behind and (tree.work > _YOUNG or _first_share(runtime) == _SHARE_IF_FEW):
        runtime.first_share = _WINNERS_SHARE if first else 1 - _WINNERS_SHARE


def _head_start_is_over(problem: Problem, tree: Tree, credit: float) -> bool:
    wanted = max(min(len(tree.boxes), len(tree.subproblems)), 0 if tree.seconds else _FIRST_BOXES)
    return credit < wanted * problem.box_cost or bool(np.isinf(problem.reach).any())


def exhaust(
    runtime: Runtime,
    tree: Tree,
    method: Method,
    units: Floats,
    budget: float = np.inf,
    between: Callable[[], None] = lambda: None,
) -> None:
    """Go on until no box is open, or the tree's work reaches the budget. `between` is called between waves.

    If a limit is reached, the tree is left sound and can be resumed.
    """
    problem, share = runtime.problem, _first_share(runtime)
    racing = method.relaxed and problem.can_relax
    if tree.shared is not None and not (racing and tree.signature == runtime.relaxed().signature):
        tree.shared = None  # they are from a checkpoint of another release; their bounds stay
    while len(tree.boxes) and tree.work < budget:
        credit = _HEAD_START + (0.0 if tree.shared is None else share * tree.work) - tree.seconds
        left = budget - tree.work
        sharing = any(len(shared.boxes) for shared in tree.shared or ())
        if not sharing and (tree.shared is not None or not racing):
            search_boxes(runtime, tree, method, units, left)
        elif (not sharing and _head_start_is_over(problem, tree, credit)) or has_new_limits(tree):
            if tree.work < _YOUNG:
                join_neighbours(problem, tree)
            plant_trees(runtime, tree)
        elif sharing and credit < max(
            _HEAD_START / 2, 2 * problem.box_cost, _SHORTEST_TURN * (1 - share) * tree.seconds
        ):
            bounds = tree.boxes.floors(len(tree.subproblems))
            search_shared(runtime, tree, units, left)
            if budget == np.inf and not len(tree.boxes):
                _note_winner(runtime, tree, False, bounds)
        else:
            rows = tree.open_rows()
            search_boxes(runtime, tree, method, units, min(credit / (1 - share) if sharing else credit, left))
            if sharing:
                if budget == np.inf and not len(tree.boxes):
                    _note_winner(runtime, tree, True, np.where(rows, tree.shared_bounds, np.inf))
                settle(runtime, tree)
        between()
