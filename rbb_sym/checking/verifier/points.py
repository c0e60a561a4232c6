"""What is proved of single points, without the compiled kernels."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.claims import Claim, agrees
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED, NOWHERE, PARTIAL
from rbb_sym.intervals.exact.points import WHOLE_LINE, check_exactly
from rbb_sym.intervals.exact.precise import round_outward
from rbb_sym.intervals.independent import IndependentArithmetic
from rbb_sym.intervals.independent.spans import Span
from rbb_sym.intervals.tape import Tolerance
from rbb_sym.model.model import Model
from rbb_sym.results.figures import figure, measured

# An objective's enclosure that is wider than this share of its size is computed again, exactly.
BLURRED = 1e-11


# A value from the solver may be off by so many times the width of our enclosure, if much cancels:
# the kernels widen by 64 ulps where this arithmetic takes 1.
BLURS = 256


class Row(NamedTuple):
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
    rows: tuple[Row, ...] = ()  # none if a variable is at fault

    @property
    def usable(self) -> bool:
        return self.feasible and bool(np.isfinite([self.lower, self.upper]).all())

    @property
    def highest(self) -> list[float]:
        """The most that the solver's upper bounds on the objectives can be."""
        spreads = [row.spread for row in self.rows[: len(self.upper)]] or 0.0
        return np.nan_to_num(np.add(self.upper, spreads)).tolist()

    def agrees(self, row: int, value: float, size: float) -> bool:
        """Whether a row can be rounded to this value. `size` stands in for its spread beside a jump."""
        lower, upper, spread, regular = self.rows[row]
        return agrees(value, lower - spread, upper + spread, 0.0 if regular else size)

    def refutes(self, claim: Claim) -> bool:
        if not claim.measure.rows:
            return self.feasible
        return self.usable and claim.measure.exactly(self.upper) < -claim.doubt


class PointChecker:
    def __init__(self, model: Model, equality_tolerance: Tolerance) -> None:
        self.model, self.tape, self.tolerance = model, model.tape, model.tape.leeways(equality_tolerance)
        self.arithmetic = IndependentArithmetic(self.tape, equality_tolerance)
        self.variables = self.arithmetic.variables
        self._allowed = [self.arithmetic.span()] * len(self.tape.objectives) + self.arithmetic.allowed

    def meaning(self, point: Floats) -> list[Fraction]:
        return [self.variables.meaning(j, x) for j, x in enumerate(point.tolist())]

    def __call__(self, point: Floats, numbers: list[Fraction] | None = None) -> Verdict:
        """`numbers` may give another reading of the point: exact numbers that round to its coordinates."""
        count, lower, upper = len(self.tape.objectives), point, point
        if numbers is None:
            numbers = self.meaning(point)
        else:
            lower, upper = np.transpose([round_outward(number) for number in numbers])
        if faults := self._misplaced(point, numbers):
            return Verdict(point, False, faults, [-np.inf] * count, [np.inf] * count)
        enclosure, (grades,) = self.arithmetic.enclose(lower[None], upper[None])
        rows = list(map(self.arithmetic.span, enclosure.lower[0].tolist(), enclosure.upper[0].tolist()))
        faults = self._broken(rows, (grades == NOWHERE).tolist())
        feasible = bool((grades < PARTIAL).all()) and all(
            row.lower in limits and row.upper in limits
            for row, limits in zip(rows, self._allowed, strict=True)
        )
        spreads = BLURS * np.where(grades == DEFINED, 0, enclosure.upper[0] - enclosure.lower[0])
        exact = not (feasible or faults)
        if exact or (feasible and any(r.upper - r.lower > BLURRED * abs(r.lower) for r in rows[:count])):
            outcome, bounds = check_exactly(self.tape, self.tolerance, numbers)
            rows = [row.within(*ends) for row, ends in zip(rows, bounds, strict=True)]
            feasible = feasible or outcome > 0
            if exact and outcome < 0:
                faults = self._broken(rows, [ends == WHOLE_LINE for ends in bounds])
                faults = faults or {"a constraint": "is broken by less than a double can show"}
        found = tuple(
            Row(row.lower, row.upper, spread, grade == CONTINUOUS)
            for row, spread, grade in zip(rows, spreads.tolist(), grades.tolist(), strict=True)
        )
        least, most = [row.lower for row in rows[:count]], [row.upper for row in rows[:count]]
        return Verdict(point, feasible, faults, least, most, exact, found)

    def _broken(self, rows: list[Span], undefined: list[bool]) -> dict[str, str]:
        names = (*self.model.objective_names, *self.model.constraint_names)
        units = self.model.units.constraints
        return {
            name: "is undefined"
            if missing
            else f"is broken by {measured(abs(row).lower, units.get(name), 3)}"
            for name, row, limits, missing in zip(names, rows, self._allowed, undefined, strict=True)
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
