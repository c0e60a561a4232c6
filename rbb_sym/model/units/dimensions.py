"""What kind of thing each formula is: a number of some dimension, or a choice. A clash is refused."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from rbb_sym.faults import Fault, at, quoted, suggest
from rbb_sym.model.formula import CONNECTIVES, CONVERSIONS, RELATIONS, SENSES, Fold, Formula
from rbb_sym.model.syntax.printing import excerpt, quoting
from rbb_sym.model.tables import check_curve
from rbb_sym.model.units.systems import of_eigenvalue, of_solution
from rbb_sym.model.units.unit import TEMPERATURE, Dimension, Unit, combined, described, si

if TYPE_CHECKING:
    from rbb_sym.model.statement import Statement

# The arguments and the value share a dimension.
ALIKE = ("sum", "min", "max", "hypot", "logmean", "abs", "neg", "imaginary", "real", "imag", "conj")
FINEST_POWER = 1000  # a float's 1/3 is taken for a third, so that a cube root has a dimension
MAX_POWER = 1000
DIVIDE = "Divide it by its unit first, as in (area / 1 [m^2])^0.91."
GRAVITY = (("m", 1), ("s", -2))


class Kind(NamedTuple):
    dimension: Dimension | None = ()  # None for a plain 0, which fits any
    unit: Unit | None = None  # the one that it was written in, if it has one of its own
    constant: Fraction | None = None
    varies: bool = False
    labels: tuple[str, ...] = ()  # of a choice
    entries: tuple[Dimension | None, ...] = ()  # of a matrix, or of a solution


def _in(unit: Unit | None, varies: bool = False) -> Kind:
    if unit is None:
        return Kind(varies=varies)
    return Kind(unit.dimension, unit, None, varies)


def check_dimensions(statement: "Statement") -> Fold:
    """Returns each formula's kind, and gives SI units to those that have a dimension and no unit yet."""
    names = {name: _in(statement.units.get(name)) for name in statement.parameters}
    for name, variable in statement.variables.items():
        names[name] = _in(variable.unit, True)._replace(labels=variable.labels)

    def combine(formula: Formula, arguments: list[Kind]) -> Kind:
        if formula.operation == "name":
            return names[formula.value]
        kind = _kind(formula, arguments)._replace(varies=any(each.varies for each in arguments))
        return kind._replace(unit=kind.unit or outputs.get(formula))

    # In Python, a constraint holds an output's expression itself, and not its name.
    outputs = {formula: statement.units.get(name) for name, formula in statement.definitions.items()}
    kind_of = Fold(quoting(combine))

    def settle(units: dict[str, Unit], name: str, formula: Formula) -> Kind:
        _check_numbers([formula], [kind := kind_of(formula)])
        if name in units:
            _check_unit(formula, kind, units[name])
            return kind._replace(dimension=units[name].dimension, unit=units[name])
        if kind.dimension:
            units[name] = si(kind.dimension)
        return kind

    for name, formula in statement.definitions.items():
        with at("definitions", name):
            names[name] = settle(statement.units, name, formula)
    statement.inherit_objective_units()
    for (name, formula), sign in zip(statement.objectives.items(), statement.signs, strict=True):
        with at(SENSES[sign], name):
            settle(statement.objective_units, name, formula)
    for name, relation in statement.constraints.items():
        with at("constraints", name):
            kind_of(relation)
            if relation.operation in RELATIONS:
                _settle_constraint(statement.constraint_units, name, relation, kind_of)
    return kind_of


def _settle_constraint(units: dict[str, Unit], name: str, relation: Formula, kind_of: Fold) -> None:
    """Unless it is given one, it has the unit of its limit, or else of its value."""
    limit, value = sorted(map(kind_of, relation.arguments[::-1]), key=lambda kind: kind.varies)
    dimension = limit.dimension or value.dimension or ()
    if name in units:
        _check_unit(relation, value._replace(dimension=dimension), units[name])
    elif (unit := limit.unit or value.unit or si(dimension)).text:
        units[name] = unit


def _check_unit(formula: Formula, kind: Kind, unit: Unit) -> None:
    if kind.dimension not in (None, unit.dimension):
        cause = f"the formula is {described(kind.dimension or ())}, so it cannot be given in {unit.text}"
        advice = "Correct the unit, or look for a number that lacks its own."
        raise Fault(cause, _mistaken(kind.dimension or (), unit.dimension) or advice, excerpt(formula))


def _kind(formula: Formula, arguments: list[Kind]) -> Kind:
    operation = formula.operation
    if operation in ("==", "!=") and any(
        kind.labels or part.operation == "text"
        for part, kind in zip(formula.arguments, arguments, strict=True)
    ):
        _check_choices(formula.arguments, arguments)
        return Kind()
    if operation == "cell":
        row, column = formula.arguments
        is_given = (
            row.operation == "number" and row.value.denominator == 1 and 0 <= row.value < len(column.value)
        )
        if not is_given and len(arguments[0].labels) != len(column.value):
            raise Fault("the row is not one of this table", "Declare the variable as a row of the table.")
        return arguments[1]
    _check_numbers(formula.arguments, arguments, columns=operation == "interp")
    match operation:
        case "number":
            return Kind(() if formula.value else None, constant=formula.value)
        case "unit":
            return _in(formula.value)
        case "column":
            return _in(formula.value.unit)
        case "quantity":
            _check_plain(formula.arguments[0], arguments[0])
            return arguments[1]
        case "interp":
            if [part.operation for part in formula.arguments[1:]] != ["column"] * 2:
                raise Fault("interp needs two columns", "Write interp(x, curve.power, curve.efficiency).")
            check_curve(*(part.value for part in formula.arguments[1:]))
            _shared(formula.arguments[:2], arguments[:2])
            return arguments[2]
        case "matrix":
            return Kind(entries=tuple(kind.dimension for kind in arguments))
        case "solve":
            return Kind(entries=of_solution(arguments[0].entries, [kind.dimension for kind in arguments[1:]]))
        case "component":
            return Kind(arguments[0].entries[int(formula.arguments[1].value)])
        case "eigmin":
            return Kind(of_eigenvalue(arguments[0].entries, arguments[1].entries))
        case "product" | "reciprocal":
            return _product(arguments, -1 if operation == "reciprocal" else 1)
        case "kelvin" if arguments[0].dimension != TEMPERATURE:
            cause = f"{quoted(excerpt(formula.arguments[0]))} is {described(arguments[0].dimension or ())}"
            raise Fault(f"kelvin takes a temperature, but {cause}", "Give it a unit, such as degC.")
        case _ if operation in CONVERSIONS:
            return Kind(arguments[0].dimension)
        case "sqrt" if arguments[0].dimension is None:
            return Kind(None)
        case "sqrt":
            return Kind(combined([(arguments[0].dimension or (), Fraction(1, 2))]))
        case "pow":
            return _power(formula, *arguments)
        case "if":
            return Kind(_shared(formula.arguments[1:], arguments[1:]))
        case _ if operation in ALIKE:
            return _alike(formula, arguments)
        case _ if operation in (*RELATIONS, "atan2"):
            _shared(formula.arguments, arguments)
        case _ if operation not in (*CONNECTIVES, "sign", "arg"):
            for part, kind in zip(formula.arguments, arguments, strict=True):
                _check_plain(part, kind)
    return Kind()


def _alike(formula: Formula, arguments: list[Kind]) -> Kind:
    kind, first = Kind(_shared(formula.arguments, arguments)), arguments[0]
    constants = [each.constant for each in arguments]
    if formula.operation == "neg":
        unit = None if first.unit and first.unit.offset else first.unit
        return kind._replace(unit=unit, constant=first.constant and -first.constant)
    if formula.operation != "sum" or None in constants:
        return kind
    return kind._replace(constant=_short(sum(filter(None, constants), Fraction())))


def _short(value: Fraction) -> Fraction | None:
    """Only a power needs its value, and chained products could double its length without end."""
    return value if abs(value.numerator * value.denominator).bit_length() < 256 else None


def _product(arguments: list[Kind], exponent: int) -> Kind:
    if exponent > 0 and any(kind.dimension is None for kind in arguments):
        return Kind(None)
    factors = [kind.constant for kind in arguments if kind.constant]
    constant = _short(Fraction(math.prod(factors)) ** exponent) if len(factors) == len(arguments) else None
    return Kind(_bounded(combined((kind.dimension or (), exponent) for kind in arguments)), constant=constant)


def _power(formula: Formula, base: Kind, exponent: Kind) -> Kind:
    _check_plain(formula.arguments[1], exponent)
    if not base.dimension:
        return Kind(base.dimension if (exponent.constant or 0) > 0 else ())
    if exponent.constant is None:
        raise Fault(f"the base is {described(base.dimension)}, so its power must be a fixed number", DIVIDE)
    near = exponent.constant.limit_denominator(FINEST_POWER)
    power = near if float(near) == float(exponent.constant) else exponent.constant
    return Kind(_bounded(combined([(base.dimension, power)])))


def _bounded(dimension: Dimension) -> Dimension:
    if any(abs(power) > MAX_POWER or _short(power) is None for _, power in dimension):
        raise Fault(f"a unit's power is beyond the limit of {MAX_POWER:,}", DIVIDE)
    return dimension


def _shared(parts: tuple[Formula, ...], kinds: list[Kind]) -> Dimension | None:
    known = [
        (part, kind.dimension) for part, kind in zip(parts, kinds, strict=True) if kind.dimension is not None
    ]
    for part, dimension in known[1:]:
        if dimension != known[0][1]:
            one, other = (f"{quoted(excerpt(p))} is {described(d)}" for p, d in (known[0], (part, dimension)))
            advice = (
                "Give each number its unit, as in 160 [MPa]. A fitted formula divides them out: x / 1 [mm]."
            )
            raise Fault(
                f"the dimensions clash: {one}, but {other}", _mistaken(known[0][1], dimension) or advice
            )
    return known[0][1] if known else None


def _mistaken(one: Dimension, other: Dimension) -> str:
    """Advice for a clash that comes from a symbol with a second meaning in everyday use."""
    for side in (1, -1):
        ratio = combined([(one, side), (other, -side)])
        if ratio == GRAVITY and any(base == "kg" for base, _ in one):
            return "Here lb, kg and t are masses. Write lbf, kgf or tf for a force, or multiply by 1 [g0]."
        if ratio in ((("A", 1), ("K", -1), ("s", 1)), (("A", 2), ("K", -1), ("kg", -1), ("m", -2), ("s", 4))):
            return "Here C is the coulomb, and F the farad. Write degC or degF for a temperature."
    return ""


def _check_plain(part: Formula, kind: Kind) -> None:
    if kind.dimension:
        # In its own unit, if it has one: whoever is told that years are in s divides them by 1 [s].
        unit = kind.unit or si(kind.dimension)
        raise Fault(f"{quoted(excerpt(part))} is in {unit.text}, where a plain number is needed", DIVIDE)


def _check_numbers(parts: Sequence[Formula], kinds: list[Kind], columns: bool = False) -> None:
    for place, (part, kind) in enumerate(zip(parts, kinds, strict=True)):
        if kind.labels:
            advice = f"Test it, as in {part.value} == '{kind.labels[0]}', or take a cell of its row."
            raise Fault(f"{quoted(part.value)} is a choice, and no number", advice)
        if part.operation == "text":
            raise Fault(
                f"the text {quoted(part.value.text)} is no number", "Compare a choice with it, by == or !=."
            )
        if part.operation == "column" and not (columns and place):
            advice = "Take its cell in a row that a variable chooses, or use it in interp(x, xs, ys)."
            raise Fault(f"{quoted(part.value.name)} is a whole column", advice)


def _check_choices(parts: tuple[Formula, ...], kinds: list[Kind]) -> None:
    (choice, kind), (other, theirs) = sorted(
        zip(parts, kinds, strict=True), key=lambda pair: not pair[1].labels
    )
    if not kind.labels:
        raise Fault("text is compared with something that is no choice", "List a variable's values as text.")
    if other.operation == "text" and other.value not in zip(kind.labels, count()):
        text = other.value.text
        raise Fault(f"{choice.value} is never {quoted(text)}", suggest(text, kind.labels))
    if other.operation != "text" and theirs.labels != kind.labels:
        advice = f"Compare it with one of its names, as in {choice.value} == '{kind.labels[0]}'."
        raise Fault(
            f"{quoted(choice.value)} is a choice, and {quoted(excerpt(other))} is not like it", advice
        )
