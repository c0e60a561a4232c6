"""The units of `sympy.physics.units`. Nothing is imported unless the user has done so."""

import sys
from fractions import Fraction
from typing import Any

import sympy as sp

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.numbers import decimal
from rbb_sym.model.units.reading import is_quantity, read_unit, unit_of
from rbb_sym.model.units.unit import PLAIN, Unit, combined, spelt

BASES = {"length": "m", "mass": "kg", "time": "s", "current": "A", "temperature": "K"}
BASES |= {"amount_of_substance": "mol", "luminous_intensity": "cd"}
GRAMS = Fraction(1000)  # SymPy's factors count mass in grams


def is_unit(part: Any) -> bool:
    module = sys.modules.get("sympy.physics.units")
    return module is not None and isinstance(part, module.Quantity | module.prefixes.Prefix)


def holds_units(value: Any) -> bool:
    return isinstance(value, sp.Expr) and not value.free_symbols and any(map(is_unit, value.atoms(sp.Expr)))


def sympy_unit(part: Any) -> Unit:
    from sympy.physics.units.systems.si import dimsys_SI

    if not hasattr(part, "dimension"):
        return Unit(str(part.abbrev), factor=decimal(part.scale_factor))
    found = dimsys_SI.get_dimensional_dependencies(part.dimension)
    powers = {str(base.name): decimal(power) for base, power in found.items()}
    if not set(powers) <= set(BASES):
        return read_unit(str(part.name))  # such as Quantity("EUR")
    factor, turns = sp.sympify(part.scale_factor).as_coeff_exponent(sp.pi)
    if not (factor.is_Number and turns.is_Integer):
        factor, turns = sp.N(part.scale_factor, 17), 0
    dimension = tuple(sorted((BASES[base], power) for base, power in powers.items()))
    return Unit(
        str(part.abbrev), dimension, decimal(factor) / GRAMS ** int(powers.get("mass", 0)), int(turns)
    )


def split(value: Any) -> tuple[Any, Unit | None]:
    """A number that may have a unit, of pint's or of SymPy's, as the two."""
    if is_quantity(value):
        return value.magnitude, unit_of(value)
    if not holds_units(value):
        return value, None
    amount, unit, powers = sp.Integer(1), PLAIN, []
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(value)):
        if not holds_units(base):
            amount *= base**exponent
            continue
        if not (is_unit(base) and exponent.is_Integer):
            raise Fault(f"{quoted(value)} is not one number with a unit", "Write it as in 400 * newton.")
        own, power = sympy_unit(base), int(exponent)
        powers.append((own.text, Fraction(power)))
        dimension = combined([(unit.dimension, 1), (own.dimension, power)])
        unit = Unit(spelt(powers), dimension, unit.factor * own.factor**power, unit.turns + own.turns * power)
    return amount, unit
