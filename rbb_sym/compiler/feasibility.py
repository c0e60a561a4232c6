"""Whether boxes and points are feasible: by outward rounding, and where that cannot tell, exactly."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.compiler.solutions import Solutions
from rbb_sym.engines.problem import Feasibility
from rbb_sym.intervals.arithmetic import DEFINED, NOWHERE, Intervals
from rbb_sym.intervals.jacobian import SparseArithmetic, is_large
from rbb_sym.tape.dependence import inherit
from rbb_sym.tape.misses import Closeness, Misses
from rbb_sym.tape.subtapes import of_rows
from rbb_sym.tape.tape import Tape

_BLURRED = 1e-10  # the width of an enclosure at a point, as a share of the values
# At its own scale, a point is taken at once if it is close enough for interval Newton to be likely to work.
# One that has had every other chance need only keep the promise.
_CLOSE = Closeness(Fraction(1, 10**11), Fraction(1, 2**52))
_CLOSE_ENOUGH = Closeness(Fraction(1, 10**9), Fraction(1, 2**46))
_MOST_EXACT_ENTRIES = 40**2  # the exact check of a larger matrix takes longer than a polish
_NEIGHBOURHOOD = 1e-6  # of each coordinate; a double root is found only to the root of its miss
_ROUNDING = 1e-13  # of each coordinate: what a descent may leave between a point and a solution


def as_doubles(tape: Tape, point: Floats) -> list[Fraction]:
    return [domain.meaning(x) for domain, x in zip(tape.domains, point.tolist(), strict=True)]


def as_decimals(tape: Tape, point: Floats) -> list[Fraction] | None:
    """The decimals that a point prints as, if a short one differs from its double.

    Rounding keeps order, so the decimal of a double that lies strictly within the bounds' doubles is within
    the bounds.
    """
    numbers, differs = [], False
    for domain, x in zip(tape.domains, point.tolist(), strict=True):
        is_typed = domain.integer or domain.typed(x) is not None
        numbers.append(domain.meaning(x) if is_typed else Fraction(repr(x)))
        differs |= not is_typed and float(f"{x:.15g}") == x and numbers[-1] != x
    return numbers if differs else None


class Limits:
    """A tape's constraints, each held to its feasibility tolerance."""

    def __init__(self, tape: Tape, arithmetic: SparseArithmetic, tolerances: Floats) -> None:
        self.tape, self.arithmetic, self.tolerances = tape, arithmetic, tolerances
        self._lower_limits = np.where(tape.equalities, -tolerances, -np.inf)
        self._m = len(tape.objectives)

    @cached_property
    def _costly(self) -> Bools:
        """(r,) the rows that rest on a large matrix."""
        nodes = self.tape.nodes
        large = {k: 1 for k, node in enumerate(nodes) if len(node.arguments) > _MOST_EXACT_ENTRIES}
        return np.take(inherit(nodes, [], large), self.tape.rows) > 0 if large else np.zeros(1, bool)

    def _met(self, rows: Intervals, decorations: Ints) -> Bools:
        """(k, p) which constraints hold throughout each box."""
        lower, upper = rows.lower[:, self._m :], rows.upper[:, self._m :]
        is_defined = decorations[:, self._m :] <= DEFINED
        return is_defined & (lower >= self._lower_limits) & (upper <= self.tolerances)

    def _verdicts(self, rows: Intervals, decorations: Ints) -> Ints:
        worst = decorations.max(axis=1)
        if not len(self.tolerances):
            return (worst <= DEFINED).astype(np.int64) - (worst == NOWHERE)
        inside = (worst <= DEFINED) & self._met(rows, decorations).all(axis=1)
        lower, upper = rows.lower[:, self._m :], rows.upper[:, self._m :]
        beyond = (upper < self._lower_limits) | (lower > self.tolerances)
        return inside.astype(np.int64) - ((worst == NOWHERE) | beyond.any(axis=1))

    def of_boxes(self, lower: Floats, upper: Floats) -> Ints:
        return self._verdicts(*self.arithmetic.enclose(lower, upper))

    def met(self, points: Floats) -> Bools:
        return self._met(*self.arithmetic.enclose(points, points))

    def may_hold_near(self, points: Floats, share: float) -> Bools:
        room = np.where(self.tape.space.discrete, 0.0, share * np.abs(points))
        return self.of_boxes(points - room, points + room) != Feasibility.INFEASIBLE

    def of_points(self, points: Floats, exactly: bool) -> tuple[Ints, Floats]:
        """The verdicts on allowed points, and the ends (2, k, m) of their objectives."""
        rows, decorations = self.arithmetic.enclose(points, points)
        verdicts, m = self._verdicts(rows, decorations), self._m
        ends = np.array([rows.lower[:, :m], rows.upper[:, :m]])
        if exactly:
            # Rounding can also blur an objective's value, at a jump or beside a pole.
            sizes = np.abs(ends[:, verdicts == Feasibility.FEASIBLE]).max(axis=(0, 1), initial=0.0)
            blurred = ~(ends[1] - ends[0] < _BLURRED * np.maximum(sizes, np.abs(ends).min(axis=0)) + 1e-300)
            blurred |= decorations[:, :m] > DEFINED
            doubtful = np.hstack([blurred, ~self._met(rows, decorations)])
            wanted = (verdicts != Feasibility.INFEASIBLE) & doubtful.any(axis=1)
            if wanted.any() and self.tape.space.discrete.sum() < points.shape[1]:
                wanted &= ~(doubtful & self._costly).any(axis=1)  # a step inside is quicker, and as good
            for i in np.flatnonzero(wanted):
                verdicts[i] = (
                    self.of_numbers(as_doubles(self.tape, points[i]), doubtful[i], ends[:, i]) or verdicts[i]
                )
        return verdicts, ends

    def of_numbers(self, numbers: list[Fraction], wanted: Bools, ends: Floats) -> int:
        """The verdict on the `wanted` rows. If they hold, their objectives go into `ends` (2, m)."""
        from rbb_sym.intervals.exact.points import check_exactly

        objectives, constraints = wanted[: self._m], wanted[self._m :]
        tape = of_rows(self.tape, np.flatnonzero(wanted).tolist())
        verdict, rows = check_exactly(tape, self.tolerances[constraints], numbers)
        if verdict == Feasibility.FEASIBLE:
            ends[:, objectives] = np.reshape(rows[: objectives.sum()], (-1, 2)).T
        return verdict


class PointTest:
    """See `Problem.check`."""

    def __init__(
        self,
        limits: Limits,
        arithmetic_of: Callable[[Tape], SparseArithmetic],
        relative: bool,
        may_hold: Callable[[Floats, Floats], Bools],
    ) -> None:
        """If `relative`, the equalities are judged at each point's own scale.

        `may_hold` is false for boxes that the solver's bounds prove to have no feasible point.
        """
        self._limits, self._arithmetic_of, self._may_hold = limits, arithmetic_of, may_hold
        self._tape, self._relative = limits.tape, relative
        self.solutions = Solutions(limits.tape, limits.tolerances.tolist(), arithmetic_of, limits.arithmetic)

    def _within(self, closeness: Closeness) -> Limits:
        if not self._relative:
            return self._limits
        tape = Misses(self._tape, closeness).tape
        return Limits(tape, self._arithmetic_of(tape), self._limits.tolerances)

    @cached_property
    def _close(self) -> Limits:
        return self._within(_CLOSE)

    @cached_property
    def _close_enough(self) -> Limits:
        return self._within(_CLOSE_ENOUGH)

    def __call__(self, points: Floats, exactly: bool, decimals: bool) -> tuple[Ints, Intervals]:
        space = self._tape.space
        if not (allowed := (space.snap(points) == points).all(axis=1)).all():
            points = np.where(allowed[:, None], points, space.around()[0])
        verdicts, ends = self._judged(points, exactly)
        if self._relative:
            self._scrutinise(points, verdicts, exactly)
        if exactly and len(failed := np.flatnonzero(allowed & (verdicts != Feasibility.FEASIBLE))):
            for i in failed[self._limits.may_hold_near(points[failed], _ROUNDING)]:
                is_broken = verdicts[i] == Feasibility.INFEASIBLE
                if (decimals and is_broken and self._holds_as_decimals(points[i], ends[:, i])) or (
                    self._relative and self._is_beside_a_solution(points[i], ends[:, i])
                ):
                    verdicts[i] = Feasibility.FEASIBLE
        return np.where(allowed, verdicts, Feasibility.INFEASIBLE), Intervals(ends[0], ends[1])

    def _judged(self, points: Floats, exactly: bool) -> tuple[Ints, Floats]:
        """A point that is close is close enough, which may spare a large model the second tape."""
        if not exactly or (self._relative and is_large(len(self._tape.rows), points.shape[1])):
            verdicts, ends = self._close.of_points(points, exactly)
            if not exactly or (verdicts == Feasibility.FEASIBLE).all():
                return verdicts, ends
        return self._close_enough.of_points(points, exactly)

    def is_blurred(self, point: Floats) -> bool:
        """Whether rounding hides how closely a point that may be beside a solution meets an equality."""
        unmet = ~self._close.met(point[None])[0] & np.array(self._tape.equalities)
        return bool(unmet.any() and self._limits.may_hold_near(point[None], _ROUNDING)[0])

    def _scrutinise(self, points: Floats, verdicts: Ints, exactly: bool) -> None:
        """A small miss is not enough where it is proved that no solution lies near, or beside a jump."""
        if not len(rows := np.flatnonzero(verdicts == Feasibility.FEASIBLE)):
            return
        space, own = self._tape.space, points[rows]
        room = np.where(space.discrete, 0.0, _NEIGHBOURHOOD * np.abs(own))
        alive = self._may_hold(np.maximum(own - room, space.lower), np.minimum(own + room, space.upper))
        verdicts[rows[~alive]] = Feasibility.INFEASIBLE
        if len(rows := rows[alive & self.solutions.near_a_jump(own)]):
            verdicts[rows] = self._limits.of_points(points[rows], exactly)[0]

    def _holds_as_decimals(self, point: Floats, ends: Floats) -> bool:
        if (numbers := as_decimals(self._tape, point)) is None:
            return False
        everything = np.ones(len(self._tape.rows), bool)
        return self._limits.of_numbers(numbers, everything, ends) == Feasibility.FEASIBLE or (
            self._relative
            and self._close_enough.of_numbers(numbers, everything, ends) == Feasibility.FEASIBLE
            and not self.solutions.near_a_jump(point[None])[0]
            and self._close_enough.of_points(point[None], True)[0][0] == Feasibility.INFEASIBLE
        )

    def _is_beside_a_solution(self, point: Floats, ends: Floats) -> bool:
        """For an equality whose terms all vanish, or cancel beyond what doubles can show."""
        wanted = np.append(np.ones(len(self._tape.objectives), bool), np.logical_not(self._tape.equalities))
        if not self.solutions.beside(point):
            return False
        return self._limits.of_numbers(as_doubles(self._tape, point), wanted, ends) == Feasibility.FEASIBLE
