"""`max(gain)` of one value that uses a range: its author means the greatest over that range.

Formulas hold at each value of a range in turn, where `max(gain)` is `gain`. The two readings agree only if
the worst case of the whole is that of `gain`, so any other use is refused.
"""

from typing import TYPE_CHECKING, NamedTuple

from rbb_sym.faults import Fault, at, quoted
from rbb_sym.model.formula import SENSES, Fold, Formula
from rbb_sym.model.syntax.printing import excerpt

if TYPE_CHECKING:
    from rbb_sym.model.statement import Statement

RISING = ("name", "sum", "or", "sqrt", "exp", "log", "log2", "log10", "min", "max")
WITH_A_LIMIT = (
    "A constraint holds at every value. For the extremes themselves, declare variables low and high, "
    'require "low <= gain <= high", and use those.'
)
WITH_AN_ARRAY = "For a sum or a mean over samples, make those an array of parameters, in place of the range."


class _Use(NamedTuple):
    is_ranged: bool = False
    extreme: Formula | None = None  # the one that it rests on
    sign: int = (
        0  # 1 if the formula is at its greatest there, and -1 at its least; a condition's is its excess
    )


def not_over_a_range(formula: Formula) -> Fault:
    advice = WITH_A_LIMIT if formula.operation in ("min", "max") else WITH_AN_ARRAY
    cause = f"{quoted(excerpt(formula))} cannot be taken over a range here: it has one value of it at a time"
    return Fault(cause, advice)


def may_range(statement: "Statement", formula: Formula) -> bool:
    """Whether it is the name of a range, or of a state, which may follow one."""
    if formula.operation != "name" or not statement.ranges:
        return False
    variable = statement.variables.get(formula.value)
    return variable.state if variable else formula.value in statement.ranges


def check_extremes(statement: "Statement") -> None:
    def use(formula: Formula, parts: list[_Use]) -> _Use:
        if not (ranged := [k for k, part in enumerate(parts) if part.is_ranged]):
            return _Use(may_range(statement, formula))
        inner = next((part for part in parts if part.extreme), None)
        if formula.operation in ("min", "max") and len(parts) == 1 and not inner:
            return _Use(True, formula, 1 if formula.operation == "max" else -1)
        if not (inner and inner.extreme):
            return _Use(True)
        if formula.operation == "and" and all(part.sign >= 0 for part in parts):
            return inner
        if len(ranged) > 1 or not (slope := _slope(formula, ranged[0])):
            raise not_over_a_range(inner.extreme)
        return inner._replace(sign=inner.sign * slope)

    uses = Fold(use, statement.parts_of)
    for name, formula in statement.definitions.items():
        with at("definitions", name):
            uses(formula)
    objectives = zip(statement.objectives.items(), statement.signs, strict=True)
    roots = [(SENSES[sign], *pair, sign) for pair, sign in objectives]
    for table, name, formula, sign in roots + [("constraints", *c, 1) for c in statement.constraints.items()]:
        with at(table, name):
            if (own := uses(formula)).extreme and own.sign != sign:
                raise not_over_a_range(own.extreme)


def _slope(formula: Formula, place: int) -> int:
    """Its sign along one argument, or 0 if that is not known."""
    if formula.operation == "product":
        others = (each for k, each in enumerate(formula.arguments) if k != place)
        return int(all(map(_is_positive, others)))
    slopes = {"<": (1, -1), "<=": (1, -1), ">": (-1, 1), ">=": (-1, 1), "neg": (-1,)}
    return (
        slopes[formula.operation][place] if formula.operation in slopes else int(formula.operation in RISING)
    )


def _is_positive(formula: Formula) -> bool:
    while formula.operation in ("reciprocal", "quantity"):
        formula = formula.arguments[0]
    return formula.operation == "number" and formula.value > 0
