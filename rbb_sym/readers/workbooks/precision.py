"""Linear constraints that conflict by less than Solver's precision, as with shares that sum to 0.9999999.

Solver accepts them, and their author means them to be met. HiGHS proposes which to widen; the model then
says so, and all claims are about the model as it is stated.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rbb_sym.model.formula import Fold
from rbb_sym.readers.workbooks.expressions import Expression
from rbb_sym.tape.tape import Domain

MAGNIFIED = 10**8  # the second programme sees a miss of 1e-14 as 1e-6, above HiGHS' tolerance
SEEN, FARTHEST = 1e-6, 1e6  # in those magnified units
THINNEST = 1e-9  # as a share of its limit: a thinner band would hold few doubles

Coefficients = dict[Expression, float]  # of variables, and of the cells of linear formulas
Position = dict[Expression, Fraction]


class Requirement(NamedTuple):
    name: str
    left: Expression
    sign: str
    right: Expression


def widenings(
    requirements: Sequence[Requirement],
    domains: Mapping[Expression, Domain],
    start: Position,
    precision: float,
) -> dict[Requirement, Fraction]:
    """How far a left side must be let above its right side; or if that is negative, below it."""
    system = _LinearPart(requirements)
    point = {variable: _within(domain, start[variable]) for variable, domain in domains.items()}
    excesses, sizes = system.at(point)
    misses = system.misses(excesses)
    if not misses.any():
        return {}
    if (misses <= precision * sizes).all():  # Solver accepted these integers, so they are to stay feasible
        domains = {v: Domain(point[v], point[v]) if d.integer else d for v, d in domains.items()}
    for scale, farthest in ((1, math.inf), (MAGNIFIED, FARTHEST)):
        boxes = [
            (
                max(float((d.lower - point[v]) * scale), -farthest),
                min(float((d.upper - point[v]) * scale), farthest),
            )
            for v, d in domains.items()
        ]
        found = system.least_misses(
            dict(zip(domains, boxes, strict=True)), excesses * scale, precision * sizes * scale
        )
        if found is None:
            return {}
        steps, needs = found
        for (variable, domain), step in zip(domains.items(), steps, strict=True):
            point[variable] = Fraction(
                min(max(point[variable] + Fraction(step) / scale, domain.lower), domain.upper)
            )
        excesses, sizes = system.at(point)
    return {
        row: int(np.sign(need)) * _rounded_up(max(2 * abs(need) / MAGNIFIED, THINNEST * size))
        for row, need, size in zip(system.rows, needs, sizes, strict=True)
        if abs(need) > SEEN
    }


def _within(domain: Domain, value: Fraction) -> Fraction:
    return Fraction(min(max(round(value) if domain.integer else value, domain.lower), domain.upper))


def _rounded_up(size: float) -> Fraction:
    unit = Fraction(10) ** math.floor(math.log10(size))
    return math.ceil(size / unit - 1e-3) * unit


def _varying(part: Expression) -> Sequence[Expression]:
    return part.arguments if part.known is None else ()


class _LinearPart:
    """Each cell is a column of its own, so that a chain of balances stays sparse."""

    def __init__(self, requirements: Sequence[Requirement]) -> None:
        self._cells: dict[Expression, Coefficients] = {}
        form = Fold(self._form, _varying)
        forms = {row: form(row.left - row.right) for row in requirements}
        self.rows = [row for row, own in forms.items() if own is not None]
        self._forms = [forms[row] for row in self.rows]
        self._above = np.array([row.sign != ">=" for row in self.rows], bool)  # an excess breaks it
        self._below = np.array([row.sign != "<=" for row in self.rows], bool)

    def _form(self, part: Expression, forms: list[Any]) -> Coefficients | None:
        if part.known is not None or part.operation == "variable":
            return {part: 1.0} if part.known is None else {}
        if None in forms:
            return None
        if part.operation == "result":
            self._cells[part] = forms[0] | {part: -1.0}
            return {part: 1.0}
        factors = [float(each.known) for each in part.arguments if each.known is not None]
        if part.operation == "product" and len(factors) == len(forms) - 1:
            factor = math.prod(factors)
        elif part.operation in ("sum", "neg"):
            factor = 1.0 if part.operation == "sum" else -1.0
        else:
            return None
        whole: Coefficients = {}
        for column, weight in (pair for own in forms for pair in own.items()):
            whole[column] = whole.get(column, 0.0) + factor * weight
        return whole if all(map(math.isfinite, whole.values())) else None

    def at(self, point: Position) -> tuple[Any, Any]:
        """Each row's left side less its right, from exact arithmetic; and its size."""

        def exactly(part: Expression, values: list[Any]) -> Any:
            if part.known is not None or part.operation == "variable":
                return point[part] if part.known is None else part.known
            value = math.prod(values) if part.operation == "product" else sum(values)
            is_long = isinstance(value, Fraction) and value.denominator.bit_length() > 1000
            return (float(value) if is_long else value) * (-1 if part.operation == "neg" else 1)

        value = Fold(exactly, _varying)
        excesses = [float(value(row.left) - value(row.right)) for row in self.rows]
        return np.array(excesses), np.array([max(1.0, abs(float(value(row.right)))) for row in self.rows])

    def misses(self, excesses: Any) -> Any:
        return np.maximum(excesses * self._above, -excesses * self._below)

    def least_misses(
        self, boxes: Mapping[Expression, tuple[float, float]], excesses: Any, allowed: Any
    ) -> tuple[list[float], Any] | None:
        """The steps of the variables that leave the least sum of misses, and each row's miss."""
        import highspy

        highs, count = highspy.Highs(), len(self.rows)
        highs.setOptionValue("output_flag", False)
        columns = {part: place for place, part in enumerate([*boxes, *self._cells])}
        ends = [
            *boxes.values(),
            *[(-math.inf, math.inf)] * len(self._cells),
            *((0, a) for a in np.tile(allowed, 2)),
        ]
        highs.addVars(len(ends), *np.array(ends, float).T.copy())
        elastic = np.arange(len(columns), len(ends), dtype=np.int32)
        highs.changeColsCost(2 * count, elastic, np.ones(2 * count))
        for form in self._cells.values():
            highs.addRow(0, 0, len(form), [columns[part] for part in form], [*form.values()])
        lows, ups = np.where(self._below, -excesses, -np.inf), np.where(self._above, -excesses, np.inf)
        for k, form in enumerate(self._forms):
            places = [*(columns[part] for part in form), elastic[k], elastic[count + k]]
            highs.addRow(lows[k], ups[k], len(places), places, [*form.values(), -1, 1])
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = np.array(highs.getSolution().col_value)
        return solution[: len(boxes)].tolist(), solution[elastic[:count]] - solution[elastic[count:]]
