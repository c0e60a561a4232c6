"""A small branch and bound of its own, which proves a claim again in the independent arithmetic."""

import heapq
from functools import cached_property
from itertools import count

import numpy as np

from rbb_sym.checking.verifier.claims import Claim
from rbb_sym.checking.verifier.counterexamples import CounterexampleSearch
from rbb_sym.checking.verifier.points import Verdict
from rbb_sym.intervals.arithmetic import Contraction
from rbb_sym.intervals.independent import IndependentArithmetic


class Proof:
    """Call `step` while it is `open`."""

    def __init__(self, claim: Claim, finder: CounterexampleSearch) -> None:
        self.claim, self._hunter = claim, finder
        self.proved, self.stuck = False, finder.checker.boxes_are_slow
        self.refutation: Verdict | None = None
        self._steps = np.array(
            [[1.0] * len(claim.measure.rows) + [0.0] * len(finder.checker.tape.objectives)]
        )
        self._limits = np.where(self._steps > 0, 0.0, np.inf)
        self._order = count(1)
        self._boxes = [
            (0.0, 0, finder.variables.lower, finder.variables.upper)
        ]  # a heap, lowest margin first

    @property
    def open(self) -> bool:
        return not (self.proved or self.stuck or self.refutation)

    @cached_property
    def _arithmetic(self) -> IndependentArithmetic:
        checker = self._hunter.checker
        return IndependentArithmetic(self.claim.measure.extend(checker.tape), checker.tolerance)

    def step(self) -> None:
        """Discard one box, or put its halves in its place."""
        *_, lower, upper = heapq.heappop(self._boxes)
        left = self._arithmetic.contract(lower[None], upper[None], self._limits, self._steps, lower[None])
        if left.alive[0] and left.margin[0] <= -self.claim.slack:
            self.refutation = self._hunter.refutation(self.claim, left.points[0])
            self._split(left, np.array_equal([lower, upper], [left.lower[0], left.upper[0]]))
        self.proved = self.open and not self._boxes

    def _split(self, left: Contraction, unchanged: bool) -> None:
        parts = self._hunter.variables.halves(left.lower[0], left.upper[0], left.split[0])
        if not parts:
            if unchanged:
                self.stuck = not (self.refutation or self._is_infeasible_point(left))
                return
            parts = [(left.lower[0], left.upper[0])]  # its bounds are still those of a larger box
        for part in parts:
            heapq.heappush(self._boxes, (left.margin[0], -next(self._order), *part))

    def _is_infeasible_point(self, left: Contraction) -> bool:
        """A continuous side may hold a typed bound, its double and the numbers between, so it is no point."""
        checker = self._hunter.checker
        discrete = all(d.integer or d.values or d.lower == d.upper for d in checker.tape.domains)
        return (
            discrete
            and np.array_equal(left.lower, left.upper)
            and bool(checker.witness(left.points[0]).faults)
        )
