"""Values as users give them, with or without units. `sympy.physics.units` is used only if it is imported."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.numbers import exact
from rbb_sym.model.units.reading import is_quantity, read_unit, unit_of, with_traits
from rbb_sym.model.units.unit import Unit, product, spelt

BASES = {"length": "m", "mass": "kg", "time": "s", "current": "A", "temperature": "K"}
BASES |= {"amount_of_substance": "mol", "luminous_intensity": "cd"}
GRAMS = Fraction(1000)  # SymPy's factors count mass in grams


@dataclass(frozen=True)
class Measured:
    """A cell of a table's column."""

    amount: Fraction | None
    unit: Unit | None


def is_unit(part: Any) -> bool:
    module = sys.modules.get("sympy.physics.units")
    return module is not None and isinstance(part, module.Quantity | module.prefixes.Prefix)


def holds_units(value: Any) -> bool:
    return isinstance(value, sp.Expr) and not value.free_symbols and any(map(is_unit, value.atoms(sp.Expr)))


def sympy_unit(part: Any) -> Unit:
    from sympy.physics.units.systems.si import dimsys_SI

    if not hasattr(part, "dimension"):
        return Unit(str(part.abbrev), factor=exact(part.scale_factor))
    found = dimsys_SI.get_dimensional_dependencies(part.dimension)
    powers = {str(base.name): exact(power) for base, power in found.items()}
    if not set(powers) <= set(BASES):
        return read_unit(str(part.name))  # such as Quantity("EUR")
    factor, turns = sp.sympify(part.scale_factor).as_coeff_exponent(sp.pi)
    if not (factor.is_Number and turns.is_Integer):
        factor, turns = sp.N(part.scale_factor, 17), 0
    dimension = tuple(sorted((BASES[base], power) for base, power in powers.items()))
    size = exact(factor) / GRAMS ** int(powers.get("mass", 0))
    return with_traits(Unit(str(part.abbrev), dimension, size, int(turns)), str(part.name))


def split(value: Any) -> tuple[Any, Unit | None]:
    """A number that may have a unit, of pint's or of SymPy's, as the two."""
    if isinstance(value, Measured):
        return value.amount, value.unit
    if is_quantity(value):
        return value.magnitude, unit_of(value)
    if not holds_units(value):
        return value, None
    amount, powers = sp.Integer(1), []
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(value)):
        if not holds_units(base):
            amount *= base**exponent
            continue
        if not (is_unit(base) and exponent.is_Integer):
            raise Fault(f"{quoted(value)} is not one number with a unit", "Write it as in 400 * newton.")
        powers.append((sympy_unit(base), Fraction(int(exponent))))
    return amount, product(spelt((unit.text, power) for unit, power in powers), powers)


def is_collection(value: Any) -> bool:
    if is_quantity(value):
        return is_collection(value.magnitude)
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable | sp.MatrixBase) and not isinstance(value, str | sp.IndexedBase)


def items_of(value: Any) -> list[Any]:
    if isinstance(value, set | frozenset):
        raise Fault("a set has no order", "Give a list or a dict.")
    return list(value) if is_collection(value) else [] if value is None else [value]
