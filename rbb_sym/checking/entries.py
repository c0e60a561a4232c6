"""The designs of an audit as exact numbers, and the exact comparison of a rival with one of them."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.points import PointChecker
from rbb_sym.intervals.exact.points import Numbers
from rbb_sym.intervals.exact.precise import to_doubles
from rbb_sym.intervals.exact.reals import UndecidedError, bounds, sign
from rbb_sym.search.problem import Feasibility, Problem

# No finite precision can show that sin(z)^2 + cos(z)^2 ties with 1. Where exact arithmetic cannot tell two
# values apart, and they are proved to agree to this share of their size, they count as tied.
INDISTINGUISHABLE = 1e-50


class Entries:
    """See `verdicts.Entries`. A design means its doubles; if those are infeasible, its shortest decimals."""

    def __init__(self, problem: Problem, checker: PointChecker, points: Floats) -> None:
        self._problem, self._checker, self.points = problem, checker, points
        shape = (len(points), problem.objective_count)
        self.lower, self.upper = np.full(shape, -np.inf), np.full(shape, np.inf)
        self.faults: list[dict[str, str]] = [{} for _ in points]
        self.typed: dict[bytes, list[Fraction]] = {}  # the points that are feasible only as decimals
        self.nearly_tied: set[int] = set()  # those dominated with a tie that is not exact

    def check(self, tick: Callable[[], None]) -> None:
        verdicts, objectives = self._problem.check(self.points)
        feasible = verdicts == Feasibility.FEASIBLE
        self.lower[feasible], self.upper[feasible] = objectives.lower[feasible], objectives.upper[feasible]
        for i in np.flatnonzero(~feasible):
            tick()
            point = self.points[i]
            doubles = self._checker.meaning(point)
            # A typed bound or listed value already means its decimal.
            decimals = [
                n if n != x else Fraction(repr(x)) for n, x in zip(doubles, point.tolist(), strict=True)
            ]
            verdict = self._checker(point)
            if not verdict.feasible and decimals != doubles:
                typed = self._checker(point, decimals)
                if typed.feasible:
                    self.typed[point.tobytes()] = decimals
                verdict = verdict if typed.faults else typed
            self.faults[i] = verdict.faults
            if verdict.usable:
                self.lower[i], self.upper[i] = verdict.lower, verdict.upper

    def is_no_worse(self, rival: Floats, index: int, objectives: list[int], units: Floats) -> bool:
        field = Numbers()  # one for both, so that equal irrational terms cancel
        theirs, ours = (
            field.evaluate(self._checker.tape, self.typed.get(p.tobytes()) or self._checker.meaning(p))
            for p in (rival, self.points[index])
        )
        exact = True
        for i in objectives:
            their, our = theirs[i], ours[i]
            if isinstance(their, ArithmeticError) or isinstance(our, ArithmeticError):
                return False
            loss = field.subtract(their, our)
            try:
                if sign(loss) > 0:
                    return False
            except UndecidedError:
                size = max(abs(self.upper[index, i]), units[i] if units[i] < np.inf else 0)
                if to_doubles(bounds(loss))[1] > INDISTINGUISHABLE * size:
                    return False
                exact = False
        if not exact:
            self.nearly_tied.add(index)
        return True
