"""Test coverage against feasible points.

Some point of the front is at least as good as any feasible point, and scores no higher. So a feasible
point that scores within sigma of `score_lower` must be covered, whether or not it is on the front.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.claims import NO_SUMS, Measure, excess, rounded
from rbb_sym.checking.verifier.consistency import Consistency
from rbb_sym.checking.verifier.counterexamples import CounterexampleSearch
from rbb_sym.checking.verifier.points import PointChecker, Verdict
from rbb_sym.results.figures import at_least
from rbb_sym.results.record import Region

PROBES, FEW_PROBES = 12, 2  # aims in each region, the latter for a large model; each gives a few points
CONTRACTIONS = 200  # for showing that the kept boxes miss a point; about a second's work


def probes(
    consistency: Consistency, region: Region, checker: PointChecker, finder: CounterexampleSearch
) -> Iterator[Verdict]:
    """Feasible points of the region: some of its designs, and others between and beyond them."""
    result, ranges = consistency.result, consistency.frame.ranges
    values = consistency.frame.signs * (
        result.values[[d.index for d in region.designs]] if region.designs else result.values
    )
    inside = _inside(consistency, region)
    if inside is None or not len(values):
        return
    widths = np.array([rounded(ranges.get(i, Fraction())) for i in range(values.shape[1])])
    own = [consistency.verdicts[design.index] for design in region.designs]
    spread = [checker.witness(v.point) if checker.relative else v for v in own[:: max(1, len(own) // PROBES)]]
    yield from (v for v in spread if v.usable and (not inside.rows or inside.exactly(v.upper) <= 0))
    for _ in range(FEW_PROBES if checker.is_large else PROBES):
        first, second = finder.random.choice(values, 2)
        aim = first + finder.random.random() * (second - first)
        aim += widths * finder.random.normal(size=len(widths)) * 10 ** finder.random.uniform(-2, 0)
        measure = excess(np.nan_to_num(aim).tolist(), ranges)
        for point in finder.candidates(measure, None, within=inside):
            verdict = finder.checker.witness(point)
            if verdict.usable and (not inside.rows or inside.exactly(verdict.upper) <= 0):
                yield verdict


def _inside(consistency: Consistency, region: Region) -> Measure | None:
    """A measure that is at most 0 only within the region's score; None if that is not known."""
    if region.reference is None:
        return NO_SUMS
    measure = consistency.frame.measure(region)
    if measure is None or region.score_lower is None:
        return None
    return measure.less(Fraction(region.score_lower) + Fraction(consistency.result.options.sigma))


def miss(consistency: Consistency, region: Region, point: Verdict) -> str | None:
    """How a point of the region is proved not to be covered."""
    if all(verdict.usable for verdict in consistency.verdicts) and region.coverage is not None:
        shortfall = excess(point.upper, consistency.frame.ranges)
        designs: Floats = np.array([verdict.lower for verdict in consistency.verdicts])
        nearest_first = designs[np.argsort(shortfall.roughly(designs).max(axis=1))].tolist()
        if all(shortfall.exactly(design) > region.coverage for design in nearest_first):
            least = at_least(rounded(shortfall.exactly(nearest_first[0])), 3)
            return f"every design is worse than a feasible point of the region by {least} of a range"
    return None


class KeptBoxChecker:
    """For each feasible point of a region, one of the kept boxes must hold a design that is no worse."""

    def __init__(self, consistency: Consistency, checker: PointChecker) -> None:
        result, self._checker = consistency.result, checker
        self._lower = np.maximum(result.boxes[:, 0], checker.variables.lower)
        self._upper = np.minimum(result.boxes[:, 1], checker.variables.upper)
        self._bounds = consistency.frame.signs * result.lower_bounds
        self._held: list[list[float]] = []  # the objectives of points that are known to lie in a box
        self._budget = CONTRACTIONS

    def miss(self, point: Verdict, tick: Callable[[], None]) -> str | None:
        """How it is proved that no box holds such a design."""
        if any(np.less_equal(values, point.upper).all() for values in self._held):
            return None
        low_enough = (self._bounds <= point.upper).all(axis=1)
        if not low_enough.any():
            return "a feasible point of the region beats every kept box's lower bound"
        chosen = low_enough & (self._lower <= self._upper).all(axis=1)
        lower, upper = self._lower[chosen], self._upper[chosen]
        if ((lower <= point.point) & (point.point <= upper)).all(axis=1).any():
            self._held.append(point.lower)
            return None
        if self._checker.relative and (lower == upper).all(axis=1).any():
            return None  # it may be a design that meets the equalities only nearly
        # Half of what is left, so that one hard point does not keep the others from being tested.
        allowance, limits = self._budget // 2, np.array([point.upper])
        if len(lower) > allowance or (self._checker.boxes_are_slow and len(lower)):
            return None
        boxes = list(zip(lower, upper, strict=True))
        for _ in range(allowance if boxes else 0):
            tick()
            self._budget -= 1
            low, high = boxes.pop()
            left = self._checker.arithmetic.contract(low[None], high[None], limits, 0 * limits, low[None])
            if left.alive[0]:
                inner = self._checker(left.points[0])
                parts = self._checker.variables.halves(left.lower[0], left.upper[0], left.split[0])
                if not parts or (inner.feasible and np.less_equal(inner.lower, point.upper).all()):
                    return None
                boxes += parts
            if not boxes:
                break
        return None if boxes else "no kept box holds a design as good as a feasible point of the region"
