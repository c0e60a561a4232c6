"""The proof that a small box holds an exact solution of the equalities, and that it is feasible."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED, Intervals
from rbb_sym.intervals.balls import Ball, inverse
from rbb_sym.intervals.jacobian import SparseArithmetic
from rbb_sym.intervals.outward import down, up
from rbb_sym.tape.dependence import as_bits, variables_of_rows
from rbb_sym.tape.subtapes import of_rows
from rbb_sym.tape.tape import Tape

_INFLATION = 1.25  # of the Newton step's size, which gives the box its radius
_LEAST_RADIUS = 2.0**-51  # of an unknown's value: two doubles
_LEAST_MISS = 2.0**-55  # of a row's terms


class Centre(NamedTuple):
    """A point within the variables' domains, and the variables for which as many equalities are solved."""

    lower: Floats  # (n,) doubles around its coordinates; equal for an unknown
    upper: Floats
    numbers: Callable[[], list[Fraction]]  # the coordinates themselves
    unknowns: Ints = np.zeros(0, int)  # continuous variables
    solved: Ints = np.zeros(0, int)  # places among the rows
    precisely: bool = False  # their values are worth exact arithmetic, which makes the box smaller


class Solution(NamedTuple):
    """A box that holds a feasible point, and bounds on the rows there."""

    box: Intervals  # (n,)
    rows: Intervals  # (r,)


@dataclass(frozen=True)
class System:
    """A tape, with an arithmetic on it. An equality's feasibility tolerance is 0."""

    tape: Tape
    arithmetic: SparseArithmetic
    feasibility_tolerances: Floats  # (p,)

    @cached_property
    def equal(self) -> Bools:
        """(r,)"""
        return np.array([False] * len(self.tape.objectives) + list(self.tape.equalities), bool)

    @cached_property
    def upper_limits(self) -> Floats:
        """(r,)"""
        return np.append(np.full(len(self.tape.objectives), np.inf), self.feasibility_tolerances)

    @cached_property
    def bounds(self) -> Floats:
        """(2, n) the nearest doubles. A double that is strictly between them is within the bounds."""
        return np.array([(float(d.lower), float(d.upper)) for d in self.tape.domains]).T

    @cached_property
    def continuous(self) -> Bools:
        """(n,)"""
        return np.array([not (d.integer or d.values or d.lower == d.upper) for d in self.tape.domains])

    @cached_property
    def _uses(self) -> list[int]:
        return variables_of_rows(self.tape)

    def rows(self, lower: Floats, upper: Floats) -> tuple[Intervals, Bools]:
        """Over one box: the rows, and which are defined throughout."""
        rows, decorations = self.arithmetic.enclose(lower[None], upper[None])
        return Intervals(rows.lower[0], rows.upper[0]), decorations[0] <= DEFINED

    def jumps_between(self, point: Floats, box: Intervals) -> bool:
        """Whether an objective may jump on the way from a point to a box."""
        lower, upper = np.minimum(box.lower, point), np.maximum(box.upper, point)
        decorations = self.arithmetic.enclose(lower[None], upper[None])[1][0, : len(self.tape.objectives)]
        moved = as_bits(np.flatnonzero(lower < upper))
        return any(self._uses[r] & moved for r in np.flatnonzero(decorations != CONTINUOUS))

    def _met(self, rows: Intervals, defined: Bools) -> Bools:
        return defined & (rows.upper <= self.upper_limits) & ((rows.lower >= 0) | ~self.equal)

    def solve(self, centre: Centre, slopes: Any = None) -> Solution | None:
        """None unless it is proved. `slopes` (r, n) are rough ones near the centre, if there are unknowns.

        They are dense, or one of SciPy's sparse arrays.
        """
        at_centre, defined = self.rows(centre.lower, centre.upper)
        box, rows = Intervals(centre.lower, centre.upper), at_centre
        settled, met_at_centre = self._met(at_centre, defined), self._met(at_centre, defined)
        if slopes is not None and len(centre.unknowns):
            test = self._krawczyk if isinstance(slopes, np.ndarray) else self._sparse_krawczyk
            if (found := test(centre, self._misses(centre, at_centre), slopes)) is None:
                return None
            box, flat = found
            rows, defined = self.rows(box.lower, box.upper)
            settled = self._met(rows, defined)
            settled[centre.solved] = True
            # Any other row must not change with the unknowns. Then it is at the solution as at the centre.
            unknown = as_bits(centre.unknowns)
            if any(self._uses[r] & unknown for r in np.flatnonzero(~settled & ~flat)):
                return None
        doubtful = ~settled & ~met_at_centre
        beyond = (at_centre.lower > self.upper_limits) | (self.equal & (at_centre.upper < 0))
        if (doubtful & beyond).any():
            return None
        if doubtful.any() and self._exactly(centre, np.flatnonzero(doubtful))[0] < 1:
            return None
        return Solution(box, rows)

    def _misses(self, centre: Centre, at_centre: Intervals) -> Floats:
        """(2, unknowns) bounds on the solved rows at the centre."""
        if centre.precisely:
            return np.transpose(self._exactly(centre, centre.solved)[1])
        return np.array([at_centre.lower[centre.solved], at_centre.upper[centre.solved]])

    def _around(self, centre: Centre, radius: Floats) -> Intervals | None:
        """The box with this radius in the unknowns, if it is within their bounds."""
        middle, (least, most) = centre.lower[centre.unknowns], self.bounds[:, centre.unknowns]
        low, high = down(middle - radius), up(middle + radius)
        if not ((least < low) & (high < most)).all():
            return None
        lower, upper = centre.lower.copy(), centre.upper.copy()
        lower[centre.unknowns], upper[centre.unknowns] = low, high
        return Intervals(lower, upper)

    def _krawczyk(self, centre: Centre, misses: Floats, slopes: Floats) -> tuple[Intervals, Bools] | None:
        """A box in which the solved rows vanish, and the rows that are constant in it.

        With J over the box X, the mean value theorem puts `x - C h(x)` in `c - C h(c) + (I - C J) (X - c)`.
        If that lies strictly inside X, then C is regular, and by Brouwer's theorem h has a zero in X.
        """
        unknowns = centre.unknowns
        square, middle = np.ix_(centre.solved, unknowns), centre.lower[unknowns]
        scaled = slopes[square] * np.abs(middle)  # so that no unit makes the inverse inaccurate
        norms = np.abs(scaled).max(axis=1)
        step = Ball.at(-np.abs(middle)[:, None] * inverse((scaled / norms[:, None])[None])[0] / norms)
        newton = step @ Ball.between(*misses[:, :, None])
        radius = _INFLATION * newton.size[:, 0] + _LEAST_RADIUS * np.abs(middle)
        if (box := self._around(centre, radius)) is None:
            return None
        over = self.arithmetic.slopes(box.lower[None], box.upper[None])  # the whole line, unless continuous
        jacobian = Ball.between(over.lower[0][square], over.upper[0][square])
        offsets = Ball(np.zeros((len(radius), 1)), radius[:, None])
        image = newton + (Ball.at(np.eye(len(radius))) + step @ jacobian) @ offsets
        if not (image.size[:, 0] < radius).all():
            return None
        flat = ((over.lower[0][:, unknowns] == 0) & (over.upper[0][:, unknowns] == 0)).all(axis=1)
        return box, flat

    def _sparse_krawczyk(self, centre: Centre, misses: Floats, slopes: Any) -> tuple[Intervals, Bools] | None:
        """The same, as `substitution.py` proves it."""
        from rbb_sym.intervals.substitution import Triangles

        def square(matrix: Any) -> Any:
            return matrix[centre.solved][:, centre.unknowns]

        rough, misses = square(slopes), np.abs(misses).max(axis=0)
        allowed = _INFLATION * misses + _LEAST_MISS * (abs(rough) @ np.abs(centre.lower[centre.unknowns]))
        if not (factors := Triangles.of(rough)) or (radius := factors.radius(allowed)) is None:
            return None
        if not (
            (box := self._around(centre, radius)) and (over := self.arithmetic.jacobian(box.lower, box.upper))
        ):
            return None
        entries = Ball.between(over.lower, over.upper)
        rest = factors.remainder(
            square(over.matrix(entries.middle)), square(over.matrix(entries.radius)), radius
        )
        if not (over.smooth[centre.solved] & (up(misses + rest) <= allowed)).all():
            return None
        moves = np.isin(over.columns, centre.unknowns) & ((over.lower != 0) | (over.upper != 0))
        return box, over.smooth & ~over.reached(moves)

    def _exactly(self, centre: Centre, places: Ints) -> tuple[int, list[tuple[float, float]]]:
        """As `check_exactly`, for some rows at the centre."""
        from rbb_sym.intervals.exact.points import check_exactly

        limits = self.upper_limits[places[places >= len(self.tape.objectives)]]
        return check_exactly(of_rows(self.tape, places.tolist()), limits, centre.numbers())
