"""One subproblem of a tree, as the primal heuristics see it."""

from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.objectives.designs import prove_feasible
from rbb_sym.engines.tree import Tree
from rbb_sym.heuristics.local.variants import Variant
from rbb_sym.heuristics.proposals.scout import Scout

# In seconds of estimated work: the Python around rating some points, around a polish, and around a proof.
_RATING, _POLISHING, _PROVING = 1e-4, 2e-4, 1.5e-3
_POLISHES, _REFUSAL = 2, 0.2  # in usual polishes: a start far from an optimum, and one that goes nowhere
# As shares of a row's size: what rounding may miss it by, and what a polish may.
_ROUNDING, NEARLY = 1e-13, 1e-7
_WORTH_PROVING = 0.1  # of the optimality gap


class Rated(NamedTuple):
    points: Floats
    scores: Floats  # +inf where a formula is undefined
    misses: Floats  # the sum of the violations, each in its row's size

    def order(self, allowed: float = NEARLY) -> np.ndarray:
        """The best first: by score if the misses are allowed, and else by those."""
        return np.lexsort((self.scores, np.maximum(self.misses, allowed)))

    def best(self) -> "Rated":
        return Rated(*(column[self.order()[:1]] for column in self))

    def joined(self, other: "Rated") -> "Rated":
        return Rated(*map(np.concatenate, zip(self, other, strict=True)))


def row_sizes(scout: Scout) -> Floats:
    """(r,) the size that each row usually has."""
    sizes = np.sort(np.abs(scout.problem.landscape.rows(scout.sample.points[:32])), axis=0)
    finite = np.isfinite(sizes)
    usual = sizes[finite.sum(axis=0) // 2, np.arange(sizes.shape[1])]
    usual = np.where(usual > 0, usual, sizes.max(axis=0, where=finite, initial=0.0))
    return np.where((usual > 0) & (usual < np.inf), usual, 1.0)


class Goal:
    """It counts the work that is done for it, in estimated seconds."""

    def __init__(
        self, scout: Scout, tree: Tree, row: int, units: Floats, sizes: Floats, random: np.random.Generator
    ) -> None:
        self.scout, self.tree, self.row, self.units, self.random = scout, tree, row, units, random
        self.problem, self.space, self.landscape = scout.problem, scout.problem.space, scout.problem.landscape
        problem, subproblems, self.sizes, self.spent = scout.problem, tree.subproblems, sizes, 0.0
        self.confirms = False  # whether a run has just ended at the incumbent's score
        self.origins, self.steps = subproblems.origins[row], subproblems.steps[row]
        tolerances = problem.equality_tolerance * (
            problem.equalities | (np.ndim(problem.equality_tolerance) > 0)
        )
        self.limits = np.append(subproblems.upper_limits[row], tolerances) + _ROUNDING * sizes
        self._equal = np.append(np.zeros(len(units), bool), problem.equalities)

    @property
    def incumbent(self) -> Floats | None:
        subproblems = self.tree.subproblems
        return subproblems.points[self.row].copy() if subproblems.score[self.row] < np.inf else None

    def rate(self, points: Floats) -> Rated:
        self.spent += _RATING + self.landscape.cost(len(points))
        rows, counted = self.landscape.rows(points), np.flatnonzero(self.steps > 0)
        scores = ((rows[:, counted] - self.origins[counted]) / self.steps[counted]).max(axis=1)
        excess = np.maximum(np.where(self._equal, np.abs(rows), rows) - self.limits, 0.0)
        defined = np.isfinite(rows).all(axis=1)
        return Rated(points, *np.where(defined, [scores, (excess / self.sizes).sum(axis=1)], np.inf))

    def polished(self, starts: Floats, variant: Variant | None = None) -> Floats:
        """Where a local solver goes from each start."""
        if self.scout.is_finite and not variant:
            return starts
        limits, stop = self.tree.subproblems.upper_limits[self.row], self.scout.runtime.stopped
        origins, steps, limits = (
            np.tile(term, (len(starts), 1)) for term in (self.origins, self.steps, limits)
        )
        cost = variant.cost if variant else self.problem.polish_cost
        ends = (variant or self.problem).polish(starts, origins, steps, limits, 0 * steps, stop)[0]
        self.spent += _POLISHING + cost * np.where((ends == starts).all(axis=1), _REFUSAL, _POLISHES).sum()
        return ends

    def descend(self, starts: Floats) -> Rated:
        """Polish, and offer the best."""
        self.offer(rated := self.rate(self.polished(starts)))
        return rated

    def offer(self, rated: Rated) -> None:
        """The best point becomes the incumbent if it is a gain, and is proved feasible."""
        (points, (score,), (miss,)), subproblems, row = rated.best(), self.tree.subproblems, self.row
        slack = subproblems.slack[row] if subproblems.optimality_gap[row] < np.inf else 0.0
        if (
            miss > NEARLY
            or not score < min(subproblems.score[row], subproblems.ceiling[row]) - _WORTH_PROVING * slack
        ):
            return
        self.spent += _PROVING + self.problem.polish_cost
        found = subproblems.improve(self.problem, np.array([row]), points, self.units)
        if subproblems.score[row] > score + slack:  # a polish may fail
            self.spent += _PROVING
            found = found.join([found, prove_feasible(self.problem, points)])
        subproblems.offer_to_all(found, self.units)

    def conclude(self, point: Floats, independent: bool) -> None:
        """Offer a run's best point (1, n). A run that owes nothing to the incumbent may confirm it."""
        subproblems = self.tree.subproblems
        score, slack = subproblems.score[self.row], subproblems.slack[self.row]
        self.offer(rated := self.rate(point))
        rated = rated if self.scout.is_finite else self.descend(point)
        self.confirms = bool(
            independent and rated.misses[0] <= NEARLY and abs(rated.scores[0] - score) < slack
        )

    def affordable(self, seconds: float, most: int) -> int:
        """How many polishes take about so long."""
        cost = _POLISHES * self.problem.polish_cost * (not self.scout.is_finite) + self.landscape.cost(1)
        return int(np.clip(seconds / cost, 1, most))
