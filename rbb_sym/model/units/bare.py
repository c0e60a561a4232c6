"""A bare number beside a plain unit that has a size, such as % or deg.

In `loss <= 5`, the 5 could be in percent or a fraction, so it is refused. `1 - loss` is not.
"""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from rbb_sym.faults import Fault, quoted
from rbb_sym.model.formula import RELATIONS, Fold, Formula
from rbb_sym.model.numbers import Share
from rbb_sym.model.syntax.printing import excerpt, quoting
from rbb_sym.model.units.angles import is_like_pi
from rbb_sym.model.units.dimensions import ALIKE
from rbb_sym.model.units.leaves import CIRCULAR, INVERSE, LITERALS, MEASURES, extent, reaches, unit_of
from rbb_sym.model.units.unit import PLAIN, Unit

if TYPE_CHECKING:
    from rbb_sym.model.statement import Statement

# A name with no unit that stays within this, a little over a turn, looks like a fraction or like radians.
SMALL = 7
CORNERS = (90, 180, 360)  # as a factor with no pi beside it, these are degrees
DEGREE = Unit("deg", factor=Fraction(1, 180), turns=1, angle=Fraction(1))


class Size(NamedTuple):
    unit: Unit | None = None  # the plain unit of which it has one factor
    loose: bool = False  # it has other factors too, so that a number up to 1 beside it is a fraction
    bare: float | None = None  # the greatest size of a number, a name or a cell that has no unit
    given: bool = False  # that is no variable
    factor: Fraction = Fraction(1)  # the product of the numbers among its factors
    has_pi: bool = False
    literal: bool = False
    source: Unit | None = None  # it is a plain number that is worked out from one in this unit


class BareNumbers:
    def __init__(self, statement: "Statement", kind_of: Fold) -> None:
        self.statement, self.kind_of = statement, kind_of
        self.of = Fold(quoting(self._traced))
        self._reach = reaches(statement)
        self._definitions: dict[str, Size] = {}

    def definition(self, name: str, formula: Formula, unit: Unit | None) -> tuple[Formula, Unit | None]:
        if unit is None:
            self._definitions[name] = self.of(formula)
        return self.objective(formula, unit)

    def objective(self, formula: Formula, unit: Unit | None) -> tuple[Formula, Unit | None]:
        size = self.of(formula)
        if unit and _is_scaled(unit) and not size.unit:
            is_number = self.kind_of(formula).constant
            if is_number or (size.bare or 0) > SMALL or _converts(size, unit, -1):
                raise Fault(
                    f"this is to be given in {unit.text}, but may be a number of {unit.text} already",
                    f"If so, multiply it by 1 [{unit.text}]. If not, multiply it by {_whole(unit)}.",
                    excerpt(formula),
                )
        return formula, unit

    def constraint(self, relation: Formula, unit: Unit | None) -> tuple[Formula, Unit | None]:
        self.of(relation)
        return relation, unit

    def _traced(self, formula: Formula, parts: list[Size]) -> Size:
        size, operation = self._size(formula, parts), formula.operation
        if operation in CIRCULAR:
            self._check_angle(*formula.arguments)
        if operation in (*RELATIONS, "sum"):
            self._check_limits(formula, parts)
        if operation in INVERSE:
            return size._replace(source=DEGREE)
        if size.unit or operation not in (*ALIKE, "product", "pow") or self.kind_of(formula).dimension:
            return size._replace(source=size.unit or size.source)
        for part, own in zip(formula.arguments, parts, strict=True):
            divides = part.operation == "reciprocal" and self.of(part.arguments[0]).source
            if operation == "product" and (divides or own.has_pi or abs(own.factor) >= 100):
                return size  # the user's own conversion
        return size._replace(source=next((part.source for part in parts if part.source), None))

    def _check_angle(self, angle: Formula) -> None:
        """`sin(30)`, `sin(180 / teeth)` and `cos(90 - x)` look like degrees."""
        if 2 * SMALL < (self.of(angle).bare or 0) < math.inf:
            raise _two_readings(angle, self.of(angle), None, DEGREE)
        if angle.operation == "sum" or (angle.operation == "product" and self.of(angle).factor in CORNERS):
            for part in angle.arguments:
                if part.operation == "number" and part.value in CORNERS and not self.of(angle).has_pi:
                    raise _two_readings(part, self.of(part), None, DEGREE)

    def _check_limits(self, formula: Formula, parts: list[Size]) -> None:
        """`n * loss <= 20` is in doubt if it may reach 20 % but never 20. So is `180 - 2 * asin(x)`."""
        pairs = list(zip(formula.arguments, parts, strict=True))
        value, unit = next(((inner, part.source) for inner, part in pairs if part.source), (formula, None))
        for limit, part in pairs:
            if not (unit and part.given and part.bare and part.bare >= 2):
                continue
            if formula.operation == "sum":
                is_doubtful = unit is DEGREE and part.bare in CORNERS
            else:
                least, most = self._reach(value)
                is_doubtful = least <= part.bare * unit.factor * math.pi**unit.turns <= most < part.bare
            if is_doubtful:
                raise _two_readings(limit, part, value, unit)

    def _size(self, formula: Formula, parts: list[Size]) -> Size:
        operation = formula.operation
        if operation == "name" and formula.value in self._definitions:
            return self._definitions[formula.value]
        if operation == "interp":
            self._alike(formula, formula.arguments[:2], parts[:2])
        if operation in (*MEASURES, "column"):
            if unit := unit_of(self.statement, formula):
                return Size(unit if _is_scaled(unit) else None, literal=operation in LITERALS)
            largest = float(max(map(abs, extent(self.statement, formula))))
            return Size(bare=largest, given=formula.value not in self.statement.variables)
        if type(formula.value) is Share:
            return Size(literal=True)
        if is_like_pi(formula):
            typed = formula.value / Fraction(math.pi) if operation == "number" else 1
            return Size(has_pi=True, factor=Fraction(typed))
        if not any(part.unit for part in parts) and (constant := self.kind_of(formula).constant):
            return Size(bare=float(min(abs(constant), 2**99)), given=True, factor=constant, literal=True)
        if operation == "product":
            return self._product(formula, parts)
        if operation == "reciprocal":
            return Size(has_pi=parts[0].has_pi, factor=1 / parts[0].factor)
        if parts and parts[0].unit and (operation == "sqrt" or (operation == "pow" and parts[1].literal)):
            return Size(parts[0].unit, loose=True)
        if operation in ("neg", "abs"):
            return parts[0]
        if operation in (*ALIKE, *RELATIONS, "if"):
            first = int(operation == "if")
            return self._alike(formula, formula.arguments[first:], parts[first:])
        return Size()

    def _product(self, formula: Formula, parts: list[Size]) -> Size:
        factor = Fraction(math.prod(part.factor for part in parts)).limit_denominator(10**30)
        size = Size(factor=factor if 0 < abs(factor) < 10**30 else Fraction(1))
        size = size._replace(has_pi=any(part.has_pi for part in parts))
        scaled = [(inner, part) for inner, part in zip(formula.arguments, parts, strict=True) if part.unit]
        if not scaled:
            return size
        inner, own = scaled[0]
        assert own.unit is not None
        if not own.literal and len(scaled) == 1 and _converts(size, own.unit, 1):
            text = excerpt(inner)
            raise Fault(
                f"{quoted(text)} is in {own.unit.text} and converted already, but this converts it again",
                f"Write just {text}; or {text} / 1 [{own.unit.text}] for its number of {own.unit.text}.",
            )
        divisors = [
            self.of(part.arguments[0]) for part in formula.arguments if part.operation == "reciprocal"
        ]
        others = [part for part in parts if part is not own and not part.literal]
        is_large = any((part.bare or 0) > 1 for part in others) or abs(size.factor) >= 100
        is_large = is_large and not own.unit.angle
        if any(part.unit for part in divisors) or is_large or size.has_pi or _converts(size, own.unit, -1):
            return Size()
        if own.unit.angle and self.kind_of(formula).dimension:  # an arc
            return Size()
        return size._replace(unit=own.unit, loose=own.loose or bool(others) or own.literal)

    def _alike(self, formula: Formula, arguments: tuple[Formula, ...], parts: list[Size]) -> Size:
        scaled = [(inner, part) for inner, part in zip(arguments, parts, strict=True) if part.unit]
        if not scaled:
            return Size()
        inner, own = min(scaled, key=lambda pair: (pair[1].loose, pair[1].literal))
        assert own.unit is not None
        for other, part in zip(arguments, parts, strict=True):
            if not (part.unit or part.bare) and _converts(part, own.unit, -1):
                text, unit = excerpt(other), own.unit.text
                raise Fault(
                    f"{quoted(excerpt(inner))} is in {unit}, and {quoted(text)} may be a number of {unit}",
                    f"If so, multiply it by 1 [{unit}]. If not, multiply it by {_whole(own.unit)}.",
                )
        bare = [(other, part) for other, part in zip(arguments, parts, strict=True) if part.bare]
        for other, part in bare:
            if not self._is_plain(formula, part, inner, own):
                raise _two_readings(other, part, inner, own.unit)
        is_whole = any(part.given or part.has_pi for part in parts) or formula.operation in RELATIONS
        return Size() if is_whole else Size(own.unit, own.loose)

    def _is_plain(self, formula: Formula, bare: Size, inner: Formula, own: Size) -> bool:
        """Whether a value with no unit can only be a fraction, or an angle in radians."""
        assert own.unit is not None and bare.bare is not None
        if not bare.literal and (own.literal or not bare.given):
            return bare.bare <= SMALL
        if bare.bare > 1 or own.unit.angle:
            return bare.bare <= 1 and own.loose
        is_taken_off = inner.operation == "neg" or own.factor < 0
        is_whole = bare.bare == 1 and formula.operation in ("sum", "if")
        return own.loose or is_whole or (formula.operation == "sum" and is_taken_off)


def _is_scaled(unit: Unit) -> bool:
    return not unit.dimension and not unit.counted and unit.scale != PLAIN.scale


def _converts(size: Size, unit: Unit, power: int) -> bool:
    """Whether the numbers in a product are the unit's own factor, as in loss / 100; or its inverse."""
    if unit.angle and unit.factor == Fraction(1, 180) and not size.has_pi:
        return abs(size.factor) ** -power in CORNERS
    if size.has_pi != bool(unit.turns) or abs(unit.turns) > 1:
        return False
    wanted = [float(unit.factor) ** power * pi for pi in (1, math.pi**-2)[: 1 + size.has_pi]]
    return any(math.isclose(abs(size.factor), each, rel_tol=2e-3 * size.has_pi) for each in wanted)


def _whole(unit: Unit) -> str:
    return "1 [rad]" if unit.angle else "100 [%]"


def _two_readings(bare: Formula, size: Size, inner: Formula | None, unit: Unit) -> Fault:
    text = excerpt(bare).removeprefix("-")
    other = "radians" if unit.angle else "a plain ratio"
    cause = f"{quoted(text)} could be in {unit.text} or {other}"
    if inner:
        what = "an angle" if unit is DEGREE else f"in {unit.text}"
        cause = f"{quoted(excerpt(inner).removeprefix('-'))} is {what}, so {cause}"
    if bare.operation in ("name", "cell", "interp", "column"):
        return Fault(cause, f"Give it the unit {unit.text}, or write {text} * {_whole(unit)} for {other}.")
    if not text.replace(".", "").isdigit():  # in 1 / 20 [%], the unit would divide
        text = f"{float(abs(size.factor)):.12g}"
    as_ratio = f"{text} [rad]" if unit.angle else f"{float(abs(size.factor) * 100):g} [%]"
    return Fault(cause, f"Write {text} [{unit.text}], or {as_ratio} for {other}.")
