"""The `Problem` of a tape."""

import hashlib
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rbb_sym.arrays import Bools, Floats, Ints
from rbb_sym.compiler.reductions import reduced
from rbb_sym.compiler.reductions.removable import close_holes
from rbb_sym.compiler.tolerances import equality_tolerances
from rbb_sym.errors import InputError
from rbb_sym.intervals.arithmetic import DEFINED, NOWHERE, Arithmetic, Contraction, Contractor, Interval
from rbb_sym.intervals.curves import Curve
from rbb_sym.intervals.outward import norm_up
from rbb_sym.intervals.tape import Bound, Space, Tape, Tolerance
from rbb_sym.options import USUAL_EQUALITY_TOLERANCE
from rbb_sym.search.problem import Enclosure, Feasibility, Values

if TYPE_CHECKING:
    from rbb_sym.bounding.relaxation.relaxed import Relaxed
    from rbb_sym.descent.polisher import Polisher

# About the seconds that contracting a box takes for each node of the tape.
_NODE_COST = {"native": 4e-7, "pyinterval": 1e-3}
_BLURRED = 1e-10  # the width of an enclosure at a point, as a share of the values


class CompiledProblem:
    """See `search.problem.Problem`. Its parts are built when they are first used."""

    def __init__(
        self, tape: Tape, arithmetic: str = "native", equality_tolerance: Tolerance | None = None
    ) -> None:
        if arithmetic not in _NODE_COST:
            raise InputError(f'arithmetic: unknown value {arithmetic!r}. Use "native" or "pyinterval".')
        self.tape, self.arithmetic, self._given_tolerance = tape, arithmetic, equality_tolerance
        self.equality_tolerance = tolerance = _tolerance(tape, equality_tolerance)
        self._leeways = np.array(tape.leeways(tolerance))
        self.space = Space(tape.domains)
        self.objective_count = len(tape.objectives)
        self.equalities: Bools = np.array(tape.equalities, dtype=bool)
        self.constant: Bools = _constant_objectives(tape)
        rows, variables = len(tape.rows), len(tape.domains)
        self.box_cost = (
            _NODE_COST[arithmetic] * len(tape.nodes) * (1 + rows / 20) + 1e-9 * rows**2 * variables
        )
        self.can_relax = arithmetic == "native"
        self.fingerprint = hashlib.sha256(
            repr((_identity(tape), np.asarray(tolerance).tolist())).encode()
        ).hexdigest()
        if arithmetic == "pyinterval":
            from rbb_sym.intervals.independent import PyIntervalArithmetic

            self.__dict__["_intervals"] = PyIntervalArithmetic(tape, tolerance)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.tape, self.arithmetic, self._given_tolerance)

    def with_parameters(self, values: dict[str, Fraction]) -> Self:
        return type(self)(self.tape.with_parameters(values), self.arithmetic, self._given_tolerance)

    @cached_property
    def _intervals(self) -> Arithmetic:
        from rbb_sym.compiler.kernels import require_sound_platform
        from rbb_sym.intervals.native import NativeArithmetic

        require_sound_platform()
        return NativeArithmetic(self.tape, self.equality_tolerance)

    @cached_property
    def _contractor(self) -> Contractor:
        if self.arithmetic == "pyinterval":
            from rbb_sym.intervals.independent import PyIntervalArithmetic

            return PyIntervalArithmetic(reduced(self.tape), self.equality_tolerance)
        from rbb_sym.bounding.contractor import NativeContractor
        from rbb_sym.compiler.kernels import require_sound_platform

        require_sound_platform()
        return NativeContractor(reduced(self.tape), self.equality_tolerance)

    @cached_property
    def _relaxed(self) -> "Relaxed":
        from rbb_sym.bounding.relaxation.relaxed import Relaxed

        self.prepare(lambda: False, lambda: None, hard=True)
        with np.errstate(all="ignore"):
            return Relaxed(close_holes(self.tape), self.equality_tolerance)

    @property
    def polish_cost(self) -> float:
        return self._polisher.cost

    def relaxed(self) -> "Relaxed":
        return self._relaxed

    @cached_property
    def _polisher(self) -> "Polisher":
        from rbb_sym.compiler.kernels import prepare_kernels
        from rbb_sym.descent.polisher import Polisher

        prepare_kernels(lambda: False, lambda: None)
        return Polisher(self.tape, self.equality_tolerance)

    @cached_property
    def _point_function(self) -> Callable[[Floats], Floats]:
        from rbb_sym.compiler.points import point_function

        return point_function(self.tape)

    def prepare(self, stop: Callable[[], bool], announce: Callable[[], None], hard: bool = False) -> None:
        from rbb_sym.compiler.kernels import LARGE, USUAL, prepare_kernels, require_sound_platform

        prepare_kernels(stop, announce, USUAL)
        if self.arithmetic == "native" and not stop():
            require_sound_platform()
        if not stop() and (hard or self._polisher.is_large):
            prepare_kernels(stop, announce, LARGE)

    def _points(self, points: Floats) -> Floats:
        array = np.asarray(points, dtype=float)
        if array.ndim != 2 or array.shape[1] != len(self.tape.domains):
            raise InputError(f"expected an array of shape (k, {len(self.tape.domains)}), not {array.shape}.")
        return array

    def _boxes(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._points(lower), self._points(upper)
        if lower.shape != upper.shape or not (lower <= upper).all():
            raise InputError("each box needs a lower and an upper corner, with lower <= upper and no NaN.")
        return lower, upper

    def evaluate(self, points: Floats) -> Values:
        rows = self._point_function(self._points(points))
        return Values(rows[:, : self.objective_count], rows[:, self.objective_count :])

    def enclose(self, lower: Floats, upper: Floats) -> Enclosure:
        rows, grades = self._intervals.enclose(*self._boxes(lower, upper))
        m = self.objective_count
        objectives = Interval(rows.lower[:, :m], rows.upper[:, :m])
        return Enclosure(objectives, Interval(rows.lower[:, m:], rows.upper[:, m:]), grades)

    def slopes(self, lower: Floats, upper: Floats) -> Interval:
        return self._intervals.slopes(*self._boxes(lower, upper))

    def lipschitz(self, lower: Floats, upper: Floats) -> Floats:
        slopes, m = self.slopes(lower, upper), self.objective_count
        return norm_up(np.maximum(-slopes.lower[:, :m], slopes.upper[:, :m]))

    def feasibility(self, lower: Floats, upper: Floats) -> Ints:
        return self._verdicts(self.enclose(lower, upper))

    def _verdicts(self, enclosure: Enclosure) -> Ints:
        rows, caps = enclosure.constraints, self._leeways
        floors, grades = np.where(self.equalities, -caps, -np.inf), enclosure.grades.max(axis=1)
        inside = (grades <= DEFINED) & ((rows.lower >= floors) & (rows.upper <= caps)).all(axis=1)
        outside = (grades == NOWHERE) | ((rows.upper < floors) | (rows.lower > caps)).any(axis=1)
        return inside.astype(np.int64) - outside

    def check(self, points: Floats, exactly: bool = True) -> tuple[Ints, Interval]:
        from rbb_sym.intervals.exact.points import check_point

        points = self._points(points)
        allowed = (self.space.snap(np.nan_to_num(points)) == points).all(axis=1)
        points = np.where(allowed[:, None], points, self.space.around()[0])
        enclosure = self.enclose(points, points)
        verdicts = np.where(allowed, self._verdicts(enclosure), Feasibility.INFEASIBLE)
        ends = np.array([enclosure.objectives.lower, enclosure.objectives.upper])
        if exactly:
            # Rounding can also blur an objective's value, at a jump or beside a pole.
            feasible = verdicts == Feasibility.FEASIBLE
            sizes = np.abs(ends[:, feasible]).max(axis=(0, 1), initial=0.0)
            blurred = feasible & ~(ends[1] - ends[0] < _BLURRED * sizes + 1e-300).all(axis=1)
            for index in np.flatnonzero((verdicts == Feasibility.UNDECIDED) | blurred):
                verdict, rows = check_point(self.tape, self.equality_tolerance, points[index])
                if verdict == Feasibility.FEASIBLE:
                    ends[:, index] = np.transpose(rows[: self.objective_count])
                verdicts[index] = verdict or verdicts[index]
        return verdicts, Interval(ends[0], ends[1])

    def contract(
        self, lower: Floats, upper: Floats, limits: Floats, steps: Floats, anchors: Floats
    ) -> Contraction:
        return self._contractor.contract(lower, upper, limits, steps, anchors)

    def polish(
        self, points: Floats, origins: Floats, steps: Floats, caps: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        return self._polisher.polish(points, origins, steps, caps, weights)

    def approach(self, points: Floats) -> Floats:
        return self._polisher.approach(points)


def _tolerance(tape: Tape, given: Tolerance | None) -> float | Floats:
    """See `Problem.equality_tolerance`."""
    if isinstance(given, int | float):
        return given
    leeways = np.array(equality_tolerances(tape) if given is None else tape.leeways(given))
    distinct = set(leeways[np.array(tape.equalities, bool)].tolist()) or {USUAL_EQUALITY_TOLERANCE}
    shared = distinct.pop()
    return shared if tape.leeways(shared) == leeways.tolist() else leeways


def _identity(tape: Tape) -> object:
    """All that gives a tape its meaning. Checkpoints of format 1 know their model by this alone."""

    def exact(number: Bound | Curve | None) -> object:  # huge fractions have no `repr`, but they have `hex`
        if isinstance(number, Curve):
            return list(map(exact, number.xs + number.ys))
        if number is None or isinstance(number, float):
            return number
        return hex(number.numerator), hex(number.denominator)

    domains = [(d.integer, [exact(number) for number in (d.lower, d.upper, *d.values)]) for d in tape.domains]
    nodes = [(node.operation, node.arguments, exact(node.value)) for node in tape.nodes]
    return domains, nodes, tape.objectives, tape.constraints, tape.equalities


def _constant_objectives(tape: Tape) -> Bools:
    moves = [domain.lower != domain.upper for domain in tape.domains]
    for node in tape.nodes[len(moves) :]:
        moves.append(any(moves[k] for k in node.arguments))
    return ~np.array([moves[k] for k in tape.objectives])
