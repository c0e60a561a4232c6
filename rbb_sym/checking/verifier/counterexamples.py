"""Look for points that would refute a claim. Nothing here is proved until the checker has seen it."""

import warnings
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.claims import NO_SUMS, Claim, Measure
from rbb_sym.checking.verifier.points import PointChecker, Verdict
from rbb_sym.checking.verifier.tangents import Tangents
from rbb_sym.tape.floats import point_function

SAMPLES, SAMPLED_NUMBERS = (
    4096,
    2_000_000,
)  # fewer, if they would have more coordinates and rows
DIFFERENCE = 1e-7  # the step of a difference quotient, as a share of a variable's width
INSIDE = 1e-9  # how far inside the inequalities a descent aims, so that its end can be proved feasible
ITERATIONS = 30


class CounterexampleSearch:
    """Random points and local descents, on the lambdified formulas."""

    def __init__(self, checker: PointChecker, known: Floats) -> None:
        self.checker, self.variables = checker, checker.variables
        self.random = np.random.default_rng(0)
        self._rows, self._count = point_function(checker.tape), len(checker.tape.objectives)
        self._equal = np.array([limits.lower > -np.inf for limits in checker.arithmetic.allowed], bool)
        self._lower, upper = self.variables.window(known)
        self._widths = upper - self._lower
        self._tangents: Tangents | None = None
        self.points = self._sample(self.variables.nearest(known))
        self._values = self._rows(self.points)
        sizes = np.ma.median(np.ma.masked_invalid(np.abs(self._values[:, self._count :])), axis=0)
        self._sizes = np.where(np.ma.filled(sizes, 0) > 0, np.ma.filled(sizes, 0), 1.0)

    def hunt(self, claim: Claim) -> Verdict | None:
        """A point that is proved to refute the claim."""
        found = (self.refutation(claim, point) for point in self.candidates(claim.measure, claim.start))
        return next(filter(None, found), None)

    def refutation(self, claim: Claim, point: Floats) -> Verdict | None:
        (broken,), (size,) = self._merits(claim.measure, self._rows(point[None]))
        if broken < INSIDE and size < 0 and (verdict := self.checker.witness(point)).refutes(claim):
            return verdict
        return None

    def candidates(
        self, measure: Measure, start: Floats | None, within: Measure = NO_SUMS
    ) -> Iterator[Floats]:
        """The best sample and the ends of descents: points with a low measure, and `within` at most 0."""
        broken, sizes = self._merits(measure, self._values)
        broken = np.maximum(broken, self._merits(within, self._values)[1])
        best = self.points[np.lexsort((sizes, broken))[0]]
        yield best
        if self.checker.is_large:  # the first tangents serve all claims, as they do in a linear model
            self._tangents = self._tangents or Tangents(
                self.checker, best, self._rows(best[None])[0], self._equal
            )
            yield self._tangents.descend(measure, within)
            return
        if start is not None and not np.array_equal(start, best):
            yield self._descend(measure, within, start)
        yield self._descend(measure, within, best)
        yield self._descend(measure, within, self.points[self.random.integers(len(self.points))])

    def _sample(self, known: Floats) -> Floats:
        """The known points, their neighbours at many distances, and points all over the box and its faces."""
        count = min(SAMPLES, SAMPLED_NUMBERS // (len(self._widths) + len(self._equal)))
        shape = (count, len(self._widths))
        points = self._lower + self._widths * self.random.uniform(-0.1, 1.1, shape)
        if len(known):
            moves = self.random.normal(size=shape) * 10 ** self.random.uniform(-3, 0, (count, 1))
            moves *= self.random.random(shape) < 0.5
            points = np.r_[known, points, self.random.choice(known, count) + moves * self._widths]
        return self.variables.nearest(points)

    def _merits(self, measure: Measure, values: Floats) -> tuple[Floats, Floats]:
        """How far each point is from feasible, and its measure."""
        objectives, constraints = np.hsplit(values, [self._count])
        misses = np.where(self._equal, np.abs(constraints), constraints) - self.checker.tolerance
        broken = (misses / self._sizes).max(axis=1, initial=0)
        sizes = measure.roughly(objectives).max(axis=1, initial=-np.inf)
        return np.where(np.isfinite(values).all(axis=1), broken, np.inf), sizes

    def _descend(self, measure: Measure, within: Measure, start: Floats) -> Floats:
        """SLSQP on the continuous variables, as shares of their widths, and a level above the sums."""
        from scipy.optimize import minimize

        free = np.flatnonzero(~self.variables.discrete & (self._widths > 0))
        if not len(free):
            return start
        sums, room = max(1, len(measure.rows)), np.where(self._equal, 0, self.checker.tolerance)
        equal = np.r_[np.zeros(sums + len(within.rows), bool), self._equal]

        def points(shares: Floats) -> Floats:
            moved = np.tile(start, (len(shares), 1))
            moved[:, free] = self._lower[free] + shares * self._widths[free]
            return moved

        @lru_cache(1)
        def linearise(state: tuple[float, ...]) -> tuple[Floats, Floats]:
            """The rows that must be at least 0, and their slopes."""
            shares = np.array(state[:-1])
            steps = np.where(shares > 0.5, -DIFFERENCE, DIFFERENCE)
            values = self._rows(points(np.vstack([shares, shares + np.diag(steps)])))
            levels = measure.roughly(values) if measure.rows else np.zeros((len(values), 1))
            constraints = (values[:, self._count :] - room) / self._sizes + INSIDE * ~self._equal
            rows = -np.c_[levels - state[-1], within.roughly(values) + INSIDE, constraints]
            slopes = np.r_[(rows[1:] - rows[0]) / steps[:, None], [np.arange(len(equal)) < sums]]
            return np.nan_to_num(rows[0], nan=-1e6), np.nan_to_num(slopes.T, posinf=0, neginf=0)

        def constraint(kind: str, chosen: np.ndarray) -> dict:
            return {
                "type": kind,
                "fun": lambda state: linearise(tuple(state))[0][chosen],
                "jac": lambda state: linearise(tuple(state))[1][chosen],
            }

        shares = ((start - self._lower)[free] / self._widths[free]).tolist()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # SLSQP may step a rounding error out of bounds
            end = minimize(
                lambda state: state[-1],
                [*shares, -linearise((*shares, 0.0))[0][:sums].min()],
                jac=lambda state: np.eye(1, len(state), len(free))[0],
                method="SLSQP",
                bounds=[(0, 1)] * len(free) + [(None, None)],
                constraints=[constraint("ineq", ~equal), constraint("eq", equal)],
                options={"maxiter": ITERATIONS, "ftol": 1e-10},
            ).x
        return self.variables.nearest(points(end[None, :-1]))[0] if np.isfinite(end).all() else start
