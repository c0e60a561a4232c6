"""The tape: a model's formulas as one flat list of shared operations, with exact constants."""

import sys
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints

# By how much constraints may be missed: one number for all equalities, or one for each constraint.
Tolerance = float | Sequence[float] | Floats
Bound = Fraction | float  # a float is -inf or inf, for an open end

WHOLE_DOUBLES = 2.0**53  # below this, every whole number is a double
# An open side is split this many times further out than its closed end, so few splits reach any size.
OUTWARD = 16.0
_LARGEST = sys.float_info.max


def _excess(double: float, bound: Bound) -> int:
    """It has the sign of `double - bound`. An open end is its own double."""
    if isinstance(bound, float):
        return 0
    top, bottom = double.as_integer_ratio()
    return top * bound.denominator - bound.numerator * bottom


@dataclass(frozen=True)
class Domain:
    """The exact values that one variable may take. `values` is sorted, and empty unless they are listed."""

    lower: Bound
    upper: Bound
    integer: bool = False
    values: tuple[Fraction, ...] = ()

    @cached_property
    def doubles(self) -> tuple[float, ...]:
        """The nearest double to each listed value, or else to each bound."""
        return tuple(map(float, self.values or (self.lower, self.upper)))

    @cached_property
    def ends(self) -> tuple[float, float, bool, bool]:
        """The bounds' doubles, and whether each lies inside a continuous domain, short of its bound."""
        low, high = float(self.lower), float(self.upper)
        if self.integer or self.values or (low == high and self.lower == self.upper):
            return low, high, False, False
        return low, high, _excess(low, self.lower) > 0, _excess(high, self.upper) < 0

    def typed(self, coordinate: float) -> Fraction | None:
        """The bound or listed value whose double this is, if any."""
        place = bisect_left(self.doubles, coordinate)
        if place == len(self.doubles) or self.doubles[place] != coordinate:
            return None
        number = (self.values or (self.lower, self.upper))[place]
        return None if isinstance(number, float) else number

    def meaning(self, coordinate: float) -> Fraction:
        """The number that a coordinate stands for: a typed bound or listed value, else the double itself."""
        typed = self.typed(coordinate)
        return Fraction(coordinate) if typed is None else typed


class Node(NamedTuple):
    """One step. `operation` is "variable", "constant", "pi", "curve", "select" or a key of `SIGNATURES`.

    "pow" is undefined for a negative base unless the exponent is whole, and for a base of 0 with a
    negative exponent; 0^0 is 1. "atan2" takes (y, x), and is undefined at the origin.

    "select" has the arguments (condition, if_true, if_false). A condition is a node whose value is
    0 or 1, such as "less" and "less_equal". The branch that is not taken need not be defined.

    A "curve" is no number. It stands only as the second argument of "interp".

    There are also the `MATRIX_OPERATIONS`. A "matrix" has the entries of a square matrix, row by row. "solve"
    has a matrix K and then the entries of f, and is the vector u with K u = f, undefined if K is singular.
    These two are no numbers either: a pass gives them a decoration, and the value 0. "component" has a
    "solve" and a constant index. "eigmin" has two symmetric matrices K and M, and is the least w with
    K v = w M v, undefined unless M is positive definite.
    """

    operation: str
    arguments: tuple[int, ...] = ()
    value: Any = None  # the Fraction of a "constant", or the `Curve` of a "curve"


@dataclass(frozen=True)
class Tape:
    """Node `j` is variable `j`, and every node comes after its arguments.

    The rows of a tape are its objectives, all to be minimised, then its constraints. A constraint
    means `row <= 0`, or `row == 0` where `equalities` says so. A point is infeasible if a row is
    undefined there.
    """

    domains: tuple[Domain, ...]
    nodes: tuple[Node, ...]
    objectives: tuple[int, ...]
    constraints: tuple[int, ...] = ()
    equalities: tuple[bool, ...] = ()
    parameters: dict[str, int] = field(default_factory=dict)  # each has a "constant" node of its own

    @property
    def rows(self) -> tuple[int, ...]:
        return self.objectives + self.constraints

    @cached_property
    def space(self) -> "Space":
        return Space(self.domains)

    def feasibility_tolerances(self, tolerance: Tolerance) -> list[float]:
        """By how much each constraint may be missed. A single number leaves the inequalities exact."""
        each = np.broadcast_to(np.asarray(tolerance, float), len(self.constraints)).tolist()
        if np.ndim(tolerance):
            return each
        equalities = self.equalities or [False] * len(each)
        return [own if equality else 0.0 for own, equality in zip(each, equalities, strict=True)]

    def with_parameters(self, values: dict[str, Fraction]) -> Self:
        nodes = list(self.nodes)
        for name, value in values.items():
            nodes[self.parameters[name]] = Node("constant", value=value)
        return replace(self, nodes=tuple(nodes))


def _divide(low: Floats, high: Floats) -> Floats:
    """A double near the middle, and below `high`: between neighbours the midpoint rounds onto either."""
    with np.errstate(all="ignore"):
        if not np.isfinite(middle := low / 2 + high / 2).all():
            middle = np.where(high == np.inf, _beyond(low), np.where(low == -np.inf, -_beyond(-high), middle))
        return np.clip(middle, low, np.maximum(low, np.nextafter(high, -np.inf)))


def _beyond(end: Floats) -> Floats:
    """Where to split the numbers above `end`."""
    return np.where(end < 0, 0.0, np.minimum(OUTWARD * np.maximum(end, 1), _LARGEST))


class Space:
    """The variables' domains as arrays of doubles."""

    def __init__(self, domains: tuple[Domain, ...]) -> None:
        ends = np.array([domain.ends for domain in domains], float).reshape(-1, 4).T.copy()
        self.lower, self.upper, self._inside = ends[0], ends[1], ends[2:] > 0
        self._least, self._most = np.maximum(self.lower, -_LARGEST), np.minimum(self.upper, _LARGEST)
        self.is_bounded = bool(np.isfinite(ends).all())
        self.integer = np.array([domain.integer for domain in domains], dtype=bool)
        self.listed = {j: np.array(d.doubles) for j, d in enumerate(domains) if d.values}
        self._divides = {j: _divide(values[:-1], values[1:]) for j, values in self.listed.items()}
        self.discrete = self.integer | np.array([bool(domain.values) for domain in domains], dtype=bool)

    @cached_property
    def extent(self) -> Floats:
        """Each side's width; for an open side, the size of its end."""
        with np.errstate(over="ignore"):
            return self.upper - self.lower if self.is_bounded else np.ptp(self.around(), axis=0)

    def around(self, points: Floats | None = None) -> Floats:
        """(2, n) finite corners, to sample or draw in: an open end stops a little beyond these points."""
        known = self.snap(np.zeros((1, len(self.lower)))) if points is None or not len(points) else points
        low, high = known.min(axis=0), known.max(axis=0)
        room = np.maximum(np.maximum(-low, high), (low == high) & (low == 0))
        with np.errstate(over="ignore"):
            ends, bounds = np.nan_to_num([low - room, high + room]), np.array([self.lower, self.upper])
        return np.where(np.isfinite(bounds), bounds, ends)

    @staticmethod
    def middle(lower: Floats, upper: Floats) -> Floats:
        """Finite points of the boxes: on a side with an open end, the number nearest to 0."""
        with np.errstate(invalid="ignore"):
            middle = lower / 2 + upper / 2
        return np.minimum(np.maximum(np.where(np.isfinite(middle), middle, 0.0), lower), upper)

    def is_point(self, lower: Floats, upper: Floats) -> Bools:
        """Whether each box holds a single point of the domain."""
        more = (self._inside[0] & (lower == self.lower)) | (self._inside[1] & (upper == self.upper))
        return ((lower == upper) & ~more).all(axis=1)

    def snap(self, points: Floats) -> Floats:
        """The nearest allowed points. None is infinite."""
        points = np.minimum(np.maximum(points, self._least), self._most)
        np.rint(points, out=points, where=self.integer)
        for j, values in self.listed.items():
            points[..., j] = values[np.searchsorted(self._divides[j], points[..., j])]
        return points + 0.0  # no negative zero

    def halve(self, lower: Floats, upper: Floats, variables: Ints) -> tuple[Floats, Floats]:
        """Split box `i` across `variables[i]` into rows `2 i` and `2 i + 1`. No allowed value is lost."""
        rows = np.arange(len(lower))
        low, high = lower[rows, variables], upper[rows, variables]
        left_end = _divide(low, high)
        whole = self.integer[variables]
        left_end = np.where(whole, np.floor(left_end), left_end)
        right_start = np.where(
            whole & (left_end >= -WHOLE_DOUBLES) & (left_end < WHOLE_DOUBLES), left_end + 1, left_end
        )
        for j, values in self.listed.items():
            own = variables == j
            last = np.searchsorted(values, left_end[own], side="right") - 1
            left_end[own], right_start[own] = values[last], values[np.minimum(last + 1, len(values) - 1)]
        lower, upper = np.repeat(lower, 2, axis=0), np.repeat(upper, 2, axis=0)
        upper[2 * rows, variables] = left_end
        lower[2 * rows + 1, variables] = np.minimum(right_start, high)
        return lower, upper
