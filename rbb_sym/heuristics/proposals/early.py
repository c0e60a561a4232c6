"""Good designs while a long proof runs, so that a solve that is cut short has them."""

import numpy as np

from rbb_sym.engines.objectives.front import Front
from rbb_sym.engines.tree import Tree
from rbb_sym.heuristics.proposals.choice import choose
from rbb_sym.heuristics.proposals.filling import fill_all, polished_ends
from rbb_sym.heuristics.proposals.primal.portfolio import Portfolio
from rbb_sym.heuristics.proposals.scout import Scout

# In seconds of estimated work: a proof that has taken longer is a long one.
_SOON = 0.1
_MOVED = 0.1  # of sigma: a region whose best score has gained this much is filled again
# A descent keeps the discrete variables, so the heuristics seek the regions' ends: first after so much work,
# for so long, and again each time that the proof's work has grown so many times.
_FIRST_ENDS, _ENDS_WORK, _ENDS_APART = 0.25, 0.08, 3


class EarlyDesigns:
    """Call it between the waves of the proof of the best scores."""

    def __init__(self, scout: Scout, front: Front) -> None:
        self._scout, self._front, self._due = scout, front, _SOON
        self._filled_at = np.full(len(front.regions), np.inf)
        self._portfolio = Portfolio(scout, scout.options.seed)
        self._ends_due = _FIRST_ENDS if scout.problem.space.discrete.any() else np.inf

    def __call__(self, tree: Tree) -> None:
        scout, front, regions = self._scout, self._front, self._front.regions
        if tree.work < self._due or regions.moving.sum() < 2:
            return
        front.admit(tree.subproblems.found)
        scores = regions.best_scores(front.archive.values)
        moved = (scores < self._filled_at - _MOVED * min(regions.sigma, 1.0)).any()
        if moved or tree.work > self._ends_due:
            ends = Tree.rooted(scout.problem, tree.lowest, polished_ends(scout, front))
            if tree.work > self._ends_due:
                self._portfolio.run(ends, regions.units, _ENDS_WORK)
                self._ends_due = _ENDS_APART * tree.work
            front.admit(ends.subproblems.found)
            fill_all(scout, front)
            choose(scout, front, explore=False)
            self._filled_at, self._due = scores, 1.5 * tree.work
