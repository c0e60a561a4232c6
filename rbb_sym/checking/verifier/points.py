"""What is proved of single points, without the compiled kernels."""

from dataclasses import dataclass

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.checking.verifier.claims import Claim
from rbb_sym.intervals.arithmetic import DEFINED, NOWHERE, PARTIAL
from rbb_sym.intervals.exact.points import WHOLE_LINE, allowed_value, check_point
from rbb_sym.intervals.independent import IndependentArithmetic
from rbb_sym.intervals.independent.spans import Span
from rbb_sym.intervals.tape import Tolerance
from rbb_sym.model.model import Model
from rbb_sym.results.figures import figure

# An objective's enclosure that is wider than this share of its size is computed again, exactly.
BLURRED = 1e-11


@dataclass(frozen=True)
class Verdict:
    """A point that is not `feasible` and has no `faults` is undecided."""

    point: Floats
    feasible: bool
    faults: dict[str, str]  # each variable or formula that is proved broken, with what is wrong
    lower: list[float]  # bounds on the objectives
    upper: list[float]
    exact: bool = False  # whether deciding it took exact arithmetic
    blurs: tuple[float, ...] = ()  # how much rounding to doubles widens each objective, jumps aside

    @property
    def usable(self) -> bool:
        return self.feasible and bool(np.isfinite([self.lower, self.upper]).all())

    def refutes(self, claim: Claim) -> bool:
        if not claim.measure.rows:
            return self.feasible
        return self.usable and claim.measure.exactly(self.upper) < -claim.doubt


class PointChecker:
    def __init__(self, model: Model, equality_tolerance: Tolerance) -> None:
        self.model, self.tape, self.tolerance = model, model.tape, model.tape.leeways(equality_tolerance)
        self.arithmetic = IndependentArithmetic(self.tape, equality_tolerance)
        self._allowed = [self.arithmetic.span()] * len(self.tape.objectives) + self.arithmetic.allowed

    def __call__(self, point: Floats) -> Verdict:
        count = len(self.tape.objectives)
        if faults := self._misplaced(point):
            return Verdict(point, False, faults, [-np.inf] * count, [np.inf] * count)
        enclosure, (grades,) = self.arithmetic.enclose(point[None], point[None])
        rows = list(map(self.arithmetic.span, enclosure.lower[0].tolist(), enclosure.upper[0].tolist()))
        faults = self._broken(rows, (grades == NOWHERE).tolist())
        feasible = bool((grades < PARTIAL).all()) and all(
            row.lower in limits and row.upper in limits
            for row, limits in zip(rows, self._allowed, strict=True)
        )
        blurs = tuple(
            np.where(grades == DEFINED, 0, enclosure.upper[0] - enclosure.lower[0])[:count].tolist()
        )
        exact = not (feasible or faults)
        if exact or (feasible and any(r.upper - r.lower > BLURRED * abs(r.lower) for r in rows[:count])):
            outcome, bounds = check_point(self.tape, self.tolerance, point)
            rows = [row.within(*ends) for row, ends in zip(rows, bounds, strict=True)]
            feasible = feasible or outcome > 0
            if exact and outcome < 0:
                faults = self._broken(rows, [ends == WHOLE_LINE for ends in bounds])
                faults = faults or {"a constraint": "is broken by less than a double can show"}
        lower, upper = [row.lower for row in rows[:count]], [row.upper for row in rows[:count]]
        return Verdict(point, feasible, faults, lower, upper, exact, blurs)

    def _broken(self, rows: list[Span], undefined: list[bool]) -> dict[str, str]:
        names = (*self.model.objective_names, *self.model.constraint_names)
        return {
            name: "is undefined" if missing else f"is broken by {figure(abs(row).lower, 3)}"
            for name, row, limits, missing in zip(names, rows, self._allowed, undefined, strict=True)
            if missing or not row & limits
        }

    def _misplaced(self, point: Floats) -> dict[str, str]:
        faults = {}
        for name, domain, x in zip(self.model.variable_names, self.tape.domains, point.tolist(), strict=True):
            if allowed_value(domain, x) is None:
                lower, upper = float(domain.lower), float(domain.upper)
                kind = "one of its listed values" if domain.values else "a whole number"
                bounds = f"within its bounds {figure(lower, 15)} and {figure(upper, 15)}"
                faults[name] = f"= {x!r} is not {kind if lower <= x <= upper else bounds}"
        return faults


def describe(faults: dict[str, str]) -> str:
    return ", ".join(f"{name} {fault}" for name, fault in faults.items())
