"""Test coverage against feasible points.

Some point of the front is at least as good as any feasible point, and scores no higher. So a feasible
point that scores within sigma of `score_lower` must be covered, whether or not it is on the front.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.claims import NO_SUMS, Measure, excess, rounded
from rbb_sym.checking.verifier.consistency import Consistency
from rbb_sym.checking.verifier.counterexamples import CounterexampleSearch
from rbb_sym.checking.verifier.points import Verdict
from rbb_sym.results.figures import at_least
from rbb_sym.results.record import Region

PROBES = 12  # aims in each region; each gives a few points


def probes(consistency: Consistency, region: Region, finder: CounterexampleSearch) -> Iterator[Verdict]:
    """Feasible points of the region, sought between and beyond its designs."""
    result, ranges = consistency.result, consistency.ranges
    values = consistency.signs * (
        result.values[[d.index for d in region.designs]] if region.designs else result.values
    )
    inside = _inside(consistency, region)
    if inside is None or not len(values):
        return
    widths = np.array([rounded(ranges.get(i, Fraction())) for i in range(values.shape[1])])
    for _ in range(PROBES):
        first, second = finder.random.choice(values, 2)
        aim = first + finder.random.random() * (second - first)
        aim += widths * finder.random.normal(size=len(widths)) * 10 ** finder.random.uniform(-2, 0)
        measure = excess(np.nan_to_num(aim).tolist(), ranges)
        for point in finder.candidates(measure, None, within=inside):
            verdict = finder.checker(point)
            if verdict.usable and (not inside.rows or inside.exactly(verdict.upper) <= 0):
                yield verdict


def _inside(consistency: Consistency, region: Region) -> Measure | None:
    """A measure that is at most 0 only within the region's score; None if that is not known."""
    if region.reference is None:
        return NO_SUMS
    measure = consistency.measure(region)
    if measure is None or region.score_lower is None:
        return None
    return measure.less(Fraction(region.score_lower) + Fraction(consistency.result.options.sigma))


def miss(consistency: Consistency, region: Region, point: Verdict) -> str | None:
    """How a point of the region is proved not to be covered."""
    result = consistency.result
    if all(verdict.usable for verdict in consistency.verdicts) and region.coverage is not None:
        shortfall = excess(point.upper, consistency.ranges)
        designs: Floats = np.array([verdict.lower for verdict in consistency.verdicts])
        nearest_first = designs[np.argsort(shortfall.roughly(designs).max(axis=1))].tolist()
        if all(shortfall.exactly(design) > region.coverage for design in nearest_first):
            least = at_least(rounded(shortfall.exactly(nearest_first[0])), 3)
            return f"every design is worse than a feasible point of the region by {least} of a range"
    bounds = consistency.signs * result.lower_bounds
    if len(bounds) and (bounds > point.upper).any(axis=1).all():
        return "a feasible point of the region beats every kept box's lower bound"
    return None
