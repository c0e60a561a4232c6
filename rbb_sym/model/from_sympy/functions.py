"""The functions that SymPy lacks. They have no rules, so SymPy leaves them as they are."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from rbb_sym.faults import Fault
from rbb_sym.model.formula import Fold, Formula, with_arguments
from rbb_sym.model.tables import Column, Data, check_curve, column_of
from rbb_sym.model.units.reading import is_quantity


class xlogx(sp.Function):
    """x log(x), and 0 at 0."""

    nargs, is_real = 1, True


class logmean(sp.Function):
    """(a - b) / log(a / b) of two positive numbers, and a where they are equal."""

    nargs, is_real = 2, True


class Conversion(sp.Function):
    """It says how a value with a unit is meant."""

    nargs, is_real = 1, True

    def __new__(cls, value: Any, **options: Any) -> Any:
        if is_quantity(value):  # SymPy would keep only its number
            raise Fault(
                f"{cls.__name__} takes an expression, not a quantity",
                "Make it a parameter, and give its symbol.",
            )
        return super().__new__(cls, value, **options)


class kelvin(Conversion):
    """A reading in degC or degF as an absolute temperature, for a product or a power."""


class radians(Conversion):
    """A speed in rpm, or a count in rev, in radians: a torque is `power / radians(n)`."""


class turns(Conversion):
    """A speed or an angle in whole turns, which compares with Hz: a rim moves at `pi * d * turns(n)`."""


class Interp(sp.Function):
    nargs, is_real = 3, True


def interp(x: Any, xs: Any, ys: Any) -> Any:
    """Linear between the points, and undefined outside them. `xs` and `ys` are columns or lists."""
    columns = [_column(name, values) for name, values in (("xs", xs), ("ys", ys))]
    check_curve(*columns)
    if is_quantity(x):
        raise Fault("interp takes an expression, not a quantity", "Make it a parameter, and give its symbol.")
    return Interp(x, *map(Data, columns))


def _column(name: str, values: Any) -> Column:
    if isinstance(values, Column):
        return values
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        raise Fault(f"{name} is not a list of numbers", "Write rbb.interp(x, [0, 1, 2], [5, 7, 6]).")
    return column_of(name, values)


class Template(sp.AtomicExpr):
    """A formula that is too large for SymPy, as one leaf. Its names are the places "0", "1" and so on."""

    __slots__ = ("formula", "note")
    is_commutative, is_number = True, False

    def __new__(cls, formula: Formula, note: str) -> "Template":
        template = super().__new__(cls)
        template.formula, template.note = formula, note
        return template

    def _hashable_content(self) -> tuple[int]:
        return (id(self.formula),)

    def _sympystr(self, _: Any) -> str:
        return "fitted"

    def of(self, arguments: Sequence[Formula]) -> Formula:
        def combine(part: Formula, parts: list[Formula]) -> Formula:
            return arguments[int(part.value)] if part.operation == "name" else with_arguments(part, parts)

        return Fold(combine)(self.formula)


class Applied(sp.Function):
    """A `Template`, and its arguments."""

    is_real = True
