"""What is declared of the names and numbers from which formulas are built."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from rbb_sym.model.formula import UNCHANGING, Fold, Formula
from rbb_sym.model.units.unit import PLAIN, Unit

if TYPE_CHECKING:
    from rbb_sym.model.statement import Statement

LITERALS = ("quantity", "unit")
MEASURES = ("name", *LITERALS, "cell", "interp")  # these have a unit of their own, or none
INVERSE = ("asin", "acos", "atan", "atan2", "arg")
CIRCULAR = ("sin", "cos", "tan", "sinc")


def unit_of(statement: "Statement", leaf: Formula) -> Unit | None:
    if leaf.operation == "name":
        return statement.unit_of(leaf.value)
    data = (leaf.arguments or (leaf,))[-1].value
    return data if leaf.operation in LITERALS else data.unit


def extent(statement: "Statement", leaf: Formula) -> tuple[Any, Any]:
    """Its least and greatest value, in its own unit."""
    if leaf.operation == "name" and leaf.value in statement.ranges:
        return statement.ranges[leaf.value]
    if leaf.operation == "name" and leaf.value in statement.parameters:
        return (statement.parameters[leaf.value],) * 2
    if leaf.operation == "name" and leaf.value in statement.variables:
        domain = statement.variables[leaf.value].domain
        return domain.lower, domain.upper
    if leaf.operation == "unit":
        return Fraction(1), Fraction(1)
    if leaf.operation == "quantity" and leaf.arguments[0].operation == "number":
        return (leaf.arguments[0].value,) * 2
    if leaf.operation in ("cell", "interp", "column"):
        return (leaf.arguments or (leaf,))[-1].value.extent
    return -math.inf, math.inf


def reaches(statement: "Statement") -> Fold:
    """Roughly each formula's least and greatest value in SI. That may lead to a refusal, and to no more."""

    def children(formula: Formula) -> tuple[Formula, ...]:
        return () if formula.operation in (*LITERALS, "cell", "interp") else statement.parts_of(formula)

    def combine(formula: Formula, parts: list[tuple[float, float]]) -> tuple[float, float]:
        with suppress(ArithmeticError, ValueError):
            if formula.operation in MEASURES and not parts:
                unit = unit_of(statement, formula) or PLAIN
                scale = unit.factor * math.pi**unit.turns
                ends = [end * scale + unit.offset for end in extent(statement, formula)]
            else:
                ends = _ends(formula, parts)
            if ends and not any(map(math.isnan, ends)):
                return min(ends), max(ends)
        return -math.inf, math.inf

    return Fold(combine, children)


def _ends(formula: Formula, parts: list[tuple[float, float]]) -> list[float]:
    """Values among which are its least and its greatest; none if they are not known."""
    match formula.operation:
        case "number":
            return [float(formula.value)]
        case "neg":
            return [-end for end in parts[0]]
        case "sum":
            return list(map(sum, zip(*parts, strict=True)))
        case "product":
            ends = [1.0]
            for part in parts:
                ends = [one * other for one in (min(ends), max(ends)) for other in part]
            return ends
        case "reciprocal" if parts[0][0] > 0:
            return [1 / end for end in parts[0]]
        case "pow" if parts[0][0] >= 0:
            return [math.pow(base, power) for base in parts[0] for power in parts[1]]
        case operation if operation in INVERSE:
            return [-math.pi / 2, math.pi / 2] if operation in ("asin", "atan") else [-math.pi, math.pi]
        case operation if operation in ("name", *UNCHANGING):
            return list(parts[0])
    return []
