"""The scheduler: two engines take turns, and a subproblem is finished once either has no node left for it.

The first settles a small model at once, and stays the quicker where few variables feed long formulas. The
second takes longer to start and gets much further. Work is counted in estimated seconds, and jobs are cut by
that alone, so neither the clock nor the number of workers changes a result.
"""

from collections.abc import Callable, Iterator

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.boxes import Boxes
from rbb_sym.engines.contractor.methods import Method
from rbb_sym.engines.engine import Engine, Wave
from rbb_sym.engines.lifted.engine import LiftedEngine
from rbb_sym.engines.runtime import Runtime
from rbb_sym.engines.tree import Tree

_HEAD_START = 0.02  # of the first engine
_STREAK = 2  # boxes for each subproblem that is finished
_FIRST_BOXES = 100  # a head start that affords fewer is skipped
# The first engine's share of the work, with few variables and with many.
_FEW_VARIABLES, _SHARE_IF_FEW, _SHARE_IF_MANY = 8, 0.5, 0.1
# The winner of a proof gets this share from then on, if the loser's bound was still so far from a cutoff.
_WINNERS_SHARE, _FAR_BEHIND = 0.92, 0.02
_YOUNG = 0.06  # a tree with less work may start again, and its race says little
_RESTARTS, _LAST_EFFORT = 2, 1.0  # from a dead end, and the work on finding a way out of each
_SHORTEST_TURN = 1 / 16  # of its work so far: longer turns have larger batches


def _first_share(runtime: Runtime) -> float:
    space = runtime.problem.space
    few = (space.lower < space.upper).sum() <= _FEW_VARIABLES
    return runtime.first_share or (_SHARE_IF_FEW if few else _SHARE_IF_MANY)


def _note_winner(runtime: Runtime, tree: Tree, first: bool, losers_bounds: Floats) -> None:
    behind = (tree.subproblems.cutoffs - losers_bounds > _FAR_BEHIND).any()
    if behind and (tree.work > _YOUNG or _first_share(runtime) == _SHARE_IF_FEW):
        runtime.first_share = _WINNERS_SHARE if first else 1 - _WINNERS_SHARE


def _head_start(runtime: Runtime, tree: Tree) -> float:
    """The work that the first engine may still do alone. It must afford a whole batch, or be on a streak."""
    problem, credit = runtime.problem, _HEAD_START - tree.first.seconds
    batch = min(len(tree.boxes), len(tree.subproblems)) * problem.box_cost
    if np.isinf(problem.reach).any():
        return 0.0
    worthwhile = credit >= batch and _FIRST_BOXES * problem.box_cost <= _HEAD_START
    return credit if worthwhile else _winning_streak(runtime, tree)


def _winning_streak(runtime: Runtime, tree: Tree) -> float:
    """The first engine may try a few boxes, and go on while it finishes a subproblem with about each."""
    box_cost, finished = runtime.problem.box_cost, len(tree.subproblems) - tree.open_rows().sum()
    if not tree.first.seconds:
        return 2 * box_cost if 2 * box_cost < _HEAD_START else 0.0
    return 3 * finished * box_cost if 0 < tree.subproblems.spent.sum() <= _STREAK * finished else 0.0


def _firsts_credit(runtime: Runtime, tree: Tree, share: float) -> float:
    """The first engine's turn, or 0 unless it is behind. A skipped head start is made up by degrees."""
    spent, box_cost = tree.first.seconds, runtime.problem.box_cost
    if not tree.work:  # one box may do, and costs much less than the relaxation's root
        return box_cost / (1 - share)
    credit = min(_HEAD_START, tree.work - spent) + share * tree.work - spent
    shortest = max(_HEAD_START / 2, 2 * box_cost, _SHORTEST_TURN * (1 - share) * spent)
    return credit / (1 - share) if credit >= shortest else 0.0


def _perform(runtime: Runtime, tree: Tree, wave: Wave) -> None:
    """A job that could not run elsewhere runs here."""
    for index, (job, answer) in enumerate(zip(wave.jobs, runtime.perform(wave.jobs), strict=True)):
        if answer := answer or job(runtime.problem, runtime.stopped):
            tree.subproblems.absorb(job.members, job.subproblems, answer.subproblems)
            runtime.boxes += answer.bounded
        if wave.take(index, answer):
            runtime.tick(int((~tree.open_rows()).sum()), len(tree.subproblems))


def search_within(
    runtime: Runtime, tree: Tree, row: int, corners: Floats, method: Method, units: Floats, budget: float
) -> Iterator[Tree]:
    """Look in a box (2, n) for a better incumbent of one subproblem. Gives the new tree after each turn.

    Its bounds are no proof of anything. Nothing is done until the tree has its second engine.
    """
    if tree.second:
        part = Tree.rooted(runtime.problem, tree.lowest, tree.subproblems[np.array([row])])
        part.second = second = tree.second.confined(runtime, row, corners)
        while second.has_nodes and part.work < budget:
            for wave in second.advance(runtime, part, method, units, budget - part.work):
                _perform(runtime, part, wave)
            yield part


def _leaves_dead_end(runtime: Runtime, tree: Tree) -> bool:
    """Start again if the boxes that were given up, beside a pole or far out, can be ruled out after all."""
    subproblems = tree.subproblems
    stuck = (subproblems.stuck > 0) & (subproblems.stuck_bound <= subproblems.cutoffs)
    if not (stuck := stuck & (subproblems.budget == np.inf)).any():
        return False
    relaxed, sticking = runtime.relaxed(), subproblems.sticking[stuck]
    with np.errstate(all="ignore"):
        node = relaxed.implied(subproblems[stuck].limits(tree.lowest), _LAST_EFFORT, runtime.stopped)
    runtime.check()
    box = np.clip(relaxed.corners(node)[0], *relaxed.reach) if len(node) else None
    if box is not None and ((sticking[:, 0] <= box[1]) & (sticking[:, 1] >= box[0])).all():
        return False
    tree.proved, tree.second = tree.lower_bounds(), None
    subproblems.stuck_bound[stuck], subproblems.stuck[stuck] = np.inf, 0
    if box is not None:
        tree.boxes = Boxes.whole(box, tree.lowest, len(subproblems)).serving(stuck)
        (second := LiftedEngine(box=box)).root(runtime, tree)
        tree.second = second
    return len(tree.boxes) > 0


def exhaust(
    runtime: Runtime,
    tree: Tree,
    method: Method,
    units: Floats,
    budget: float = np.inf,
    between: Callable[[Tree], None] = lambda tree: None,
) -> None:
    """Go on until no box is open, or the tree's work reaches the budget. `between` is called between turns.

    If a limit is reached, the tree is left sound and can be resumed.
    """

    def turn(engine: Engine, seconds: float = np.inf) -> None:
        for wave in engine.advance(runtime, tree, method, units, min(seconds, budget - tree.work)):
            _perform(runtime, tree, wave)

    share, racing = _first_share(runtime), method.relaxed and runtime.problem.can_relax
    if tree.second and not (racing and tree.second.fits(runtime)):
        tree.second = None  # it is from a checkpoint of another release; its bounds stay
    restarts = iter(range(_RESTARTS if racing else 0))
    while tree.work < budget and (
        len(tree.boxes) or (next(restarts, None) is not None and _leaves_dead_end(runtime, tree))
    ):
        first, second = tree.first, tree.second
        if not racing or (second and not second.has_nodes):
            turn(first)
        elif not second and (credit := _head_start(runtime, tree)):
            turn(first, credit)
        elif not second or second.wants_root(tree):
            if tree.work < _YOUNG:
                first.root(runtime, tree)
            second = second or LiftedEngine()
            second.root(runtime, tree)
            tree.second = second
        else:
            credit = _firsts_credit(runtime, tree, share)
            losers_bounds = (second if credit else first).dual_bounds(tree)
            turn(first if credit else second, credit or np.inf)
            if budget == np.inf and not len(tree.boxes):
                _note_winner(runtime, tree, bool(credit), losers_bounds)
            if credit:
                second.settle(tree)
        between(tree)
