"""Which formulas are exactly 0, and which are defined everywhere, as far as their form shows it."""

from collections.abc import Callable, Container, Sequence
from fractions import Fraction
from typing import NamedTuple

from rbb_sym.model.formula import CONVERSIONS, DATA, RELATIONS, Fold, Formula
from rbb_sym.tape.signatures import SIGNATURES

TOTAL = {name for name, signature in SIGNATURES.items() if signature.total}
TOTAL |= {"number", "name", "pi", "sum", "product", "hypot", "quantity", *DATA, *CONVERSIONS, *RELATIONS}
TOTAL |= {"matrix", "component", "imaginary", "real", "imag", "conj"}


class Facts(NamedTuple):
    zero: bool  # wherever it is defined
    total: bool  # it is defined everywhere


def typed_number(formula: Formula) -> Fraction | None:
    """Of a number, or of a cell in a given row, whatever its unit."""
    if formula.operation == "cell" and formula.arguments[0].operation == "number":
        return formula.arguments[1].value.cells[int(formula.arguments[0].value)]
    return formula.value if formula.operation == "number" else None


def is_total(formula: Formula) -> bool:
    """Whether it is defined wherever its arguments are."""
    match formula.operation, formula.arguments:
        case "reciprocal", [divisor]:
            return divisor.operation == "pi" or (divisor.operation == "number" and divisor.value != 0)
        case "pow", [_, exponent]:
            return exponent.operation == "number" and exponent.value >= 0 and exponent.value.denominator == 1
        case "cell", [row, column]:
            is_given = row.operation == "number"
            return typed_number(formula) is not None if is_given else None not in column.value.cells
    return formula.operation in TOTAL


def facts(
    zeros: Container[str] = (), parts_of: Callable[[Formula], Sequence[Formula]] = lambda f: f.arguments
) -> Fold:
    """Gives a formula's `Facts`. `zeros` are parameters, and `parts_of` may look into definitions."""

    def combine(formula: Formula, parts: list[Facts]) -> Facts:
        match formula.operation:
            case "number":
                zero = not formula.value
            case "name":
                zero = parts[0].zero if parts else formula.value in zeros
            case "product":
                zero = any(part.zero for part in parts)
            case "sum" | "neg":
                zero = all(part.zero for part in parts)
            case "quantity":
                zero = parts[0].zero and not formula.arguments[1].value.offset
            case "cell":
                unit = formula.arguments[1].value.unit
                zero = typed_number(formula) == 0 and not (unit and unit.offset)
            case _:
                zero = False
        return Facts(zero, is_total(formula) and all(part.total for part in parts))

    return Fold(combine, parts_of)
