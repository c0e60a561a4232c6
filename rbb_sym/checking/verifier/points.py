"""What is proved of single points, without the compiled kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import NamedTuple, TypeVar

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.checking.verifier.claims import Claim, agrees
from rbb_sym.compiler.solutions import BESIDE, Solutions
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED, NOWHERE, PARTIAL
from rbb_sym.intervals.exact.points import WHOLE_LINE, check_exactly
from rbb_sym.intervals.exact.precise import round_outward
from rbb_sym.intervals.independent import IndependentArithmetic
from rbb_sym.intervals.independent.interval import Interval
from rbb_sym.intervals.newton import Solution
from rbb_sym.model.model import Model
from rbb_sym.results.figures import figure, measured
from rbb_sym.tape.matrices import has_matrices, work_of
from rbb_sym.tape.misses import PROMISED, Misses
from rbb_sym.tape.tape import Tape, Tolerance

# An objective's enclosure that is wider than this share of its size is computed again, exactly.
BLURRED = 1e-11


# A value from the solver may be off by so many times the width of our enclosure, if much cancels:
# the kernels widen by 64 ulps where this arithmetic takes 1.
BLURS = 256

# With more variables, dense slopes and passes for each box take too long in plain Python.
MUCH_WORK = 300_000  # nodes, for a difference quotient in each variable
MANY_VARIABLES, MOST_FOR_BOXES = 300, 1000


T = TypeVar("T")


def second_arithmetic(tape: Tape) -> IndependentArithmetic:
    return IndependentArithmetic(tape, 0.0)


class RowBounds(NamedTuple):
    """Bounds on a formula at a point."""

    lower: float
    upper: float
    spread: float  # how far beyond them a rounded value may be, jumps aside
    regular: bool  # proved to be defined, with no jump within rounding


@dataclass(frozen=True)
class Verdict:
    """A point that is not `feasible` and has no `faults` is undecided."""

    point: Floats
    feasible: bool
    faults: dict[str, str]  # each variable or formula that is proved broken, with what is wrong
    lower: list[float]  # bounds on the objectives
    upper: list[float]
    exact: bool = False  # whether deciding it took exact arithmetic
    rows: tuple[RowBounds, ...] = ()  # none if a variable is at fault
    numbers: list[Fraction] | None = None  # the point's decimals, if it was judged as those

    @property
    def usable(self) -> bool:
        return self.feasible and bool(np.isfinite([self.lower, self.upper]).all())

    @property
    def highest(self) -> list[float]:
        """The most that the solver's upper bounds on the objectives can be."""
        spreads = [row.spread for row in self.rows[: len(self.upper)]] or 0.0
        uppers = [row.upper for row in self.rows[: len(self.upper)]] or self.upper
        return np.nan_to_num(np.maximum(self.upper, uppers) + spreads).tolist()

    def agrees(self, row: int, value: float, size: float) -> bool:
        """Whether a row can be rounded to this value. `size` stands in for its spread beside a jump."""
        lower, upper, spread, regular = self.rows[row]
        return agrees(value, lower - spread, upper + spread, 0.0 if regular else size)

    def refutes(self, claim: Claim) -> bool:
        if not claim.measure.rows:
            return self.feasible
        return self.usable and claim.measure.exactly(self.upper) < -claim.doubt


class PointChecker:
    def __init__(self, model: Model, feasibility_tolerances: Tolerance, relative: bool) -> None:
        """If `relative`, a point's miss of an equality is judged at its own scale."""
        self.model, self.tape = model, model.tape
        self.tolerance = model.tape.feasibility_tolerances(feasibility_tolerances)
        self.relative = relative and any(self.tape.equalities)
        self.arithmetic = IndependentArithmetic(self.tape, feasibility_tolerances)
        self.variables = self.arithmetic.variables
        n = len(self.tape.domains)
        is_heavy = has_matrices(self.tape) and n * work_of(self.tape) > MUCH_WORK
        self.is_large, self.boxes_are_slow = is_heavy or n > MANY_VARIABLES, is_heavy or n > MOST_FOR_BOXES
        self._solved: dict[bytes, Solution | None] = {}
        self._judged: dict[bytes, Verdict] = {}
        self.movable: Bools | bool = True  # see `Solutions.beside`
        self._solutions = Solutions(self.tape, self.tolerance, second_arithmetic, self.arithmetic)

    @cached_property
    def _misses(self) -> IndependentArithmetic:
        return IndependentArithmetic(Misses(self.tape, PROMISED).tape, self.tolerance)

    def solution(self, point: Floats) -> Solution | None:
        """An exact solution of the equalities that is proved to lie beside an allowed point."""
        if (key := point.tobytes()) not in self._solved:
            self._solved[key] = self._solutions.beside(point, self.movable)
        return self._solved[key]

    def is_exact(self, verdict: Verdict) -> bool:
        """Whether a feasible design has a solution beside it, or is one as its decimals."""
        decimals = self._decimals(verdict.point)
        return bool(self.solution(verdict.point) or self._solutions.at(verdict.point, decimals))

    def _decimals(self, point: Floats) -> list[Fraction]:
        """A typed bound or listed value already means its decimal."""
        pairs = zip(self.meaning(point), point.tolist(), strict=True)
        return [n if n != x else Fraction(repr(x)) for n, x in pairs]

    def design(self, point: Floats) -> Verdict:
        """A design is feasible as its doubles, or else as the decimals that they print as."""
        verdict, doubles, decimals = self(point), self.meaning(point), self._decimals(point)
        self._judged[point.tobytes()] = verdict
        if verdict.feasible or decimals == doubles:
            return verdict
        typed = replace(self(point, decimals), numbers=decimals)
        return verdict if typed.faults else typed

    def witness(self, point: Floats) -> Verdict:
        """As evidence against a claim about all designs, a point must have an exact solution beside it."""
        verdict = self._judged.get(point.tobytes()) or self(point)
        if not (self.relative and verdict.feasible):
            return verdict
        if (solution := self.solution(point)) is None:
            return replace(verdict, feasible=False)
        count = len(verdict.lower)
        lower = np.minimum(verdict.lower, solution.rows.lower[:count])
        upper = np.maximum(verdict.upper, solution.rows.upper[:count])
        return replace(verdict, lower=lower.tolist(), upper=upper.tolist())

    def meaning(self, point: Floats) -> list[Fraction]:
        return [self.variables.meaning(j, x) for j, x in enumerate(point.tolist())]

    def __call__(self, point: Floats, numbers: list[Fraction] | None = None) -> Verdict:
        """`numbers` may give another reading of the point: exact numbers that round to its coordinates."""
        count, lower, upper = len(self.tape.objectives), point, point
        is_typed = numbers is not None
        if numbers is None:
            numbers = self.meaning(point)
        else:
            lower, upper = np.transpose([round_outward(number) for number in numbers])
        if faults := self._misplaced(point, numbers):
            return Verdict(point, False, faults, [-np.inf] * count, [np.inf] * count)
        verdict = self._judge(self.arithmetic, point, numbers, lower, upper)
        if not self.relative or verdict.feasible:
            return verdict
        # Its rows stay the model's own. Those of the equalities are judged by their misses instead.
        judged = self._judge(self._misses, point, numbers, lower, upper)
        names = set(compress(self.model.constraint_names, self.tape.equalities))
        if judged.faults and set(judged.faults) <= names and self._solutions.beside(point):
            others = replace(self.tape, constraints=self._inequalities(self.tape.constraints), equalities=())
            if check_exactly(others, self._inequalities(self.tolerance), numbers)[0] > 0:
                judged = replace(judged, feasible=True, faults={})
        if judged.feasible and self._solutions.near_a_jump(point[None], BESIDE / 2)[0]:
            judged = replace(judged, feasible=not is_typed and bool(self._solutions.beside(point)))
        faults = {name: verdict.faults.get(name, fault) for name, fault in judged.faults.items()}
        return replace(judged, faults=faults, rows=verdict.rows)

    def _inequalities(self, entries: Sequence[T]) -> tuple[T, ...]:
        return tuple(entry for entry, equal in zip(entries, self.tape.equalities, strict=True) if not equal)

    def _judge(
        self,
        arithmetic: IndependentArithmetic,
        point: Floats,
        numbers: list[Fraction],
        lower: Floats,
        upper: Floats,
    ) -> Verdict:
        count = len(self.tape.objectives)
        allowed = [arithmetic.interval()] * count + arithmetic.allowed
        enclosure, (decorations,) = arithmetic.enclose(lower[None], upper[None])
        rows = list(map(arithmetic.interval, enclosure.lower[0].tolist(), enclosure.upper[0].tolist()))
        faults = self._broken(rows, allowed, (decorations == NOWHERE).tolist())
        feasible = bool((decorations < PARTIAL).all()) and all(
            row.lower in limits and row.upper in limits for row, limits in zip(rows, allowed, strict=True)
        )
        spreads = BLURS * np.where(decorations == DEFINED, 0, enclosure.upper[0] - enclosure.lower[0])
        exact = not (feasible or faults)
        if exact or (feasible and any(r.upper - r.lower > BLURRED * abs(r.lower) for r in rows[:count])):
            outcome, bounds = check_exactly(arithmetic.tape, self.tolerance, numbers)
            rows = [row.within(*ends) for row, ends in zip(rows, bounds, strict=True)]
            feasible = feasible or outcome > 0
            if exact and outcome < 0:
                faults = self._broken(rows, allowed, [ends == WHOLE_LINE for ends in bounds])
                faults = faults or {"a constraint": "is broken by less than a double can show"}
        found = tuple(
            RowBounds(row.lower, row.upper, spread, decoration == CONTINUOUS)
            for row, spread, decoration in zip(rows, spreads.tolist(), decorations.tolist(), strict=True)
        )
        least, most = [row.lower for row in rows[:count]], [row.upper for row in rows[:count]]
        return Verdict(point, feasible, faults, least, most, exact, found)

    def _broken(self, rows: list[Interval], allowed: list[Interval], undefined: list[bool]) -> dict[str, str]:
        names = (*self.model.objective_names, *self.model.constraint_names)
        units = self.model.units.constraints
        return {
            name: "is undefined"
            if missing
            else f"is broken by {measured(abs(row).lower, units.get(name), 3)}"
            for name, row, limits, missing in zip(names, rows, allowed, undefined, strict=True)
            if missing or not row & limits
        }

    def _misplaced(self, point: Floats, numbers: list[Fraction]) -> dict[str, str]:
        faults = {}
        for j, (name, x) in enumerate(zip(self.model.variable_names, point.tolist(), strict=True)):
            if not self.variables.allows(j, numbers[j]):
                domain = self.tape.domains[j]
                lower, upper = float(domain.lower), float(domain.upper)
                kind = "one of its listed values" if domain.values else "a whole number"
                bounds = f"within its bounds {figure(lower, 15)} and {figure(upper, 15)}"
                faults[name] = f"= {x!r} is not {kind if lower <= x <= upper else bounds}"
                if name in self.model.choices:
                    faults[name] = f"= {self.model.named(point)[name]} is not a choice that it may take"
        return faults


def describe(faults: dict[str, str]) -> str:
    joint = "; " if any("," in fault for fault in faults.values()) else ", "
    return joint.join(f"{name} {fault}" for name, fault in faults.items())
