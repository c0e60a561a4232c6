"""Reads the arguments of `Model(...)`."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from rbb_sym.faults import Fault, at, quoted, suggest
from rbb_sym.model.declarations import Integer, Maximize, OneOf, Parameter, Real, Reference, RowOf, Worst
from rbb_sym.model.domains import ASSUMPTIONS, between, check_assumptions, listed
from rbb_sym.model.formula import CONDITIONS, Formula
from rbb_sym.model.from_sympy.expressions import SYMBOLS, ExpressionReader, describe, shared_name, symbol_name
from rbb_sym.model.from_sympy.quantities import holds_units, split
from rbb_sym.model.numbers import exact, open_end
from rbb_sym.model.statement import Statement
from rbb_sym.model.tables import Catalogue
from rbb_sym.model.tolerances import read_allowance
from rbb_sym.model.units.reading import declared_unit, is_quantity
from rbb_sym.model.units.unit import PLAIN, Unit, convert
from rbb_sym.model.variables import Variable, are_names, choice, ranging
from rbb_sym.tape.tape import Bound, Domain

VARIABLE_FORMS = (
    "Give (lower, upper), rbb.Real, rbb.Integer(lower, upper), rbb.OneOf(a, b, c) or rbb.RowOf(table)."
)
WHOLE = {"integer", "noninteger"}
UNUSABLE = ("imaginary", "infinite", "irrational", "prime", "composite")


class Formulas(NamedTuple):
    """The arguments of the same names."""

    objectives: Any
    constraints: Any
    outputs: Mapping[Any, Any]
    units: Mapping[Any, Any]


def read_arguments(
    statement: Statement,
    variables: Any,
    parameters: Any,
    ranges: Any,
    formulas: Formulas,
    references: Any,
    options: Mapping[str, Any],
) -> None:
    reader = ExpressionReader({})
    for name, bounds in _declared("variables", variables, reader.symbols):
        with at("variables", name):
            statement.add_variable(name, variable := _variable(statement, name, bounds))
            reader.labels |= {name: variable.labels} if variable.labels else {}
            _read_tolerance(statement, name, bounds)
    for name, given in _declared("parameters", parameters, reader.symbols):
        with at("parameters", name):
            value, unit = (given.value, given.unit) if isinstance(given, Parameter) else (given, None)
            unit = _unit(unit, [value])
            statement.add_parameter(name, _number(statement, name, value, unit), unit)
            _read_tolerance(statement, name, given)
    for name, given in _declared("ranges", ranges, reader.symbols):
        with at("ranges", name):
            _read_range(statement, name, given)
    _read_formulas(statement, reader, formulas)
    for name, symbol in reader.symbols.items():
        kind = "ranges" if name in statement.ranges else "parameters"
        with at("variables" if name in statement.variables else kind, name):
            _honour_assumptions(statement, name, symbol)
            statement.check_tolerance(name)
    statement.finish()
    for index, given in enumerate(_items(references), start=1):
        reference = given if isinstance(given, Reference) else Reference(given)
        with at("references", str(index)):
            statement.add_reference(reference.point, reference.weights)
    for name, value in options.items():
        with at("options", str(name)):
            statement.set_option(str(name), value)


def _read_range(statement: Statement, name: str, given: Any) -> None:
    if (variable := _variable(statement, name, given)).state:
        raise Fault("a range is no state", "Declare a state among the variables.")
    statement.add_range(name, variable.domain, variable.unit)
    _read_tolerance(statement, name, given)


def _read_tolerance(statement: Statement, name: str, declared: Any) -> None:
    if not isinstance(declared, Real | Integer | OneOf | Parameter) or declared.tolerance is None:
        return

    def plain(end: Any) -> Any:
        if not isinstance(end, sp.Expr):
            return end
        return _number(statement, name, end, unit, difference=True)

    given, unit = declared.tolerance, statement.unit_of(name)
    given = list(map(plain, given)) if isinstance(given, list | tuple) else plain(given)
    statement.set_tolerances({name: read_allowance(given, unit)})


def _is_collection(value: Any) -> bool:
    if is_quantity(value):
        return _is_collection(value.magnitude)
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable | sp.MatrixBase) and not isinstance(value, str | sp.IndexedBase)


def _items(value: Any) -> list[Any]:
    if isinstance(value, set | frozenset):
        raise Fault("a set has no order", "Give a list or a dict.")
    return list(value) if _is_collection(value) else [] if value is None else [value]


def _single(expression: Any) -> Any:
    """NumPy's matrix products leave one expression inside an array."""
    return expression.item() if isinstance(expression, np.ndarray) and expression.size == 1 else expression


def _named(given: Any, prefix: str) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    return [(f"{prefix}{index}", value) for index, value in enumerate(_items(given), start=1)]


def _declared(table: str, given: Any, symbols: dict[str, Any]) -> list[tuple[str, Any]]:
    """Names and values, from a dict, or a list of (symbol, value) or of (symbol, lower, upper)."""
    declared = []
    for entry in given.items() if isinstance(given, Mapping) else _items(given):
        symbol, *rest = _items(entry) or [None]
        name = symbol_name(symbol)
        with at(table, name):
            if not isinstance(symbol, (str, *SYMBOLS)):
                raise Fault(
                    "this is not a symbol", "Use a Symbol, or each entry of an IndexedBase, as in x[0]."
                )
            if not rest:
                example = "{x: (0, 1)}" if table != "parameters" else "{load: 6000}"
                raise Fault("no bounds or value are given", f"Give a dict, such as {example}.")
            if symbols.setdefault(name, symbol) != symbol:
                raise shared_name(name)
        declared.append((name, rest[0] if len(rest) == 1 else rest))
    return declared


def _read_formulas(statement: Statement, reader: ExpressionReader, formulas: Formulas) -> None:
    is_taken = any(name[:1] == "f" and name[1:].isdigit() for name in statement.variables)
    objectives = _named(formulas.objectives, "objective_" if is_taken else "f")
    outputs, constraints = _named(formulas.outputs, "output_"), _named(formulas.constraints, "c")
    units, known = {}, [name for name, _ in objectives + outputs + constraints]
    for name, unit in _named(formulas.units, ""):
        with at("units", name):
            if name not in known:
                otherwise = "A variable's unit goes in rbb.Real, and a parameter's in rbb.Parameter."
                raise Fault(
                    "no objective, output or constraint has this name", suggest(name, known, otherwise)
                )
            units[name] = _unit(unit)
    for name, output in outputs:
        with at("outputs", name):
            statement.add_definition(name, reader.value(_single(output)), units.get(name))
    for name, objective in objectives:
        with at("objectives", name):
            expression, sign = objective, 1
            while isinstance(expression, Worst | Maximize):
                if isinstance(expression, Maximize):
                    expression, sign = expression.expression, -1
                else:
                    expression = expression.objective
                    statement.worst += [name] * (name not in statement.worst)
            statement.add_objective(name, reader.value(_single(expression)), sign, units.get(name))
    for name, constraint in constraints:
        with at("constraints", name):
            if relations := _relations(reader, constraint):
                statement.add_constraint(name, relations, units.get(name))
            else:
                statement.notes.append(f"Constraint {quoted(name)} was dropped: it is already true.")


def _unit(given: Any, values: Iterable[Any] = ()) -> Unit | None:
    """The one that is declared, or else that of the first quantity among the values."""
    if given is None:
        return next(filter(None, (split(value)[1] for value in values)), None)
    if not holds_units(given):
        return declared_unit(given)
    amount, unit = split(given)
    assert unit is not None
    return unit if amount == 1 else replace(unit, text=str(given), factor=unit.factor * exact(amount))


def _variable(statement: Statement, name: str, given: Any) -> Variable:
    if isinstance(given, RowOf):
        if not isinstance(given.table, Catalogue):
            raise Fault("RowOf needs a table", 'Write rbb.RowOf(rbb.Table("sections.csv")).')
        statement.add_table(given.table)
        return choice(given.table.rows)
    if isinstance(given, OneOf):
        if are_names(given.values):
            return replace(choice(given.values), unit=_unit(given.unit))
        unit = _unit(given.unit, given.values)
        return Variable(listed(_number(statement, name, value, unit) for value in given.values), unit)
    is_integer = isinstance(given, Integer)
    if is_integer:
        ends = [_inward(given.lower, sp.ceiling), _inward(given.upper, sp.floor)]
    elif isinstance(given, Real):
        ends = [given.lower, given.upper]
    elif isinstance(given, sp.Interval) and given.is_closed:
        ends = [given.start, given.end]
    elif (isinstance(given, list | tuple | np.ndarray | sp.Tuple) or is_quantity(given)) and len(
        _items(given)
    ) == 2:
        ends = list(given)
    else:
        raise Fault(f"{quoted(describe(given))} is not a pair of bounds", VARIABLE_FORMS)
    real = given if isinstance(given, Real) else Real(*ends, unit=given.unit if is_integer else None)
    unit, step = _unit(real.unit, [*ends, real.step]), real.step
    if step is not None:
        step = _number(statement, name, step, unit, difference=True)
    lower, upper = (
        side if end is None else open_end(split(end)[0]) or _number(statement, name, end, unit)
        for end, side in zip(ends, (-math.inf, math.inf), strict=True)
    )
    return replace(ranging(lower, upper, is_integer, step), unit=unit, state=bool(real.state))


def _inward(end: Any, rounding: Any) -> Any:
    """An integer's irrational bound, made whole: its nearest double could lie past a whole number."""
    if isinstance(end, sp.Expr) and end.is_number and not end.is_Number:
        with suppress(ArithmeticError):  # SymPy could not settle it
            if (whole := rounding(end)).is_Integer:
                return whole
    return end


def _number(
    statement: Statement, name: str, given: Any, unit: Unit | None, difference: bool = False
) -> Fraction:
    """In the name's unit."""
    value, own = split(given)
    if own is not None:
        return exact(convert(_number(statement, name, value, None), own, unit or PLAIN, difference))
    if isinstance(value, sp.Expr) and not value.is_Number:
        if not value.is_number:
            advice = "Only numbers may stand here. Use a constraint or an expression for the rest."
            raise Fault("this depends on a symbol", advice, describe(value))
        nearest = float(exact(value.evalf(30)))
        statement.notes.append(f"In {quoted(name)}, {quoted(value)} is taken as {nearest!r}.")
        return Fraction(nearest)
    return exact(value)


def _relations(reader: ExpressionReader, constraint: Any) -> list[Formula]:
    """The comparisons that must all hold, without those that already do."""
    found, pending = [], [constraint]
    while pending:
        part = pending.pop()
        if part is False or part is np.False_:
            raise Fault(
                "the constraint is False, which is what Python makes of == between expressions",
                "Write an equality as sp.Eq(left, right).",
            )
        if part is sp.false:
            raise Fault(
                "SymPy has reduced the constraint to false, so that no design could meet it",
                "Check its two sides, and the assumptions of its symbols.",
            )
        if part is True or part is np.True_ or part is sp.true:
            continue
        if isinstance(part, sp.And) or _is_collection(part):
            pending.extend(reversed(part.args if isinstance(part, sp.And) else _items(part)))
            continue
        found.append(reader.read(part))
        if found[-1].operation not in CONDITIONS:
            raise Fault(
                "the constraint compares nothing", "Add a limit with <=, >= or sp.Eq.", describe(part)
            )
    return found


def _narrowed(domain: Domain, assumptions: list[str]) -> Domain:
    """A symbol's sign closes an open end."""
    integer = domain.integer or "integer" in assumptions
    least = Fraction(integer and "nonzero" in assumptions)
    lower: Bound = least if domain.lower == -math.inf and "nonnegative" in assumptions else domain.lower
    upper: Bound = -least if domain.upper == math.inf and "nonpositive" in assumptions else domain.upper
    return between(lower, upper, integer)


def _honour_assumptions(statement: Statement, name: str, symbol: Any) -> None:
    """SymPy has simplified on the symbol's assumptions, so its values must agree with them."""
    if not isinstance(symbol, sp.Symbol | sp.Indexed):
        return
    facts = symbol.assumptions0
    if facts.get("real") is False or facts.get("commutative") is False or any(map(facts.get, UNUSABLE)):
        raise Fault("the symbol's assumptions cannot be kept", "Make it with real=True or integer=True.")
    assumptions = [assumption for assumption in ASSUMPTIONS if facts.get(assumption)]
    statement.assumptions[name] = assumptions
    if name in statement.parameters:
        check_assumptions(assumptions, [statement.parameters[name]])
        return
    variable = statement.variables[name]
    if variable.unit and variable.unit.scale != PLAIN.scale and WHOLE.intersection(assumptions):
        advice = "In a formula it stands for its value in SI. Make it with real=True, and use rbb.Integer."
        raise Fault("a symbol with a unit cannot be assumed whole", advice)
    domain = variable.domain if variable.domain.values else _narrowed(variable.domain, assumptions)
    statement.variables[name] = replace(variable, domain=domain)
    values = {end for end in (domain.lower, domain.upper) if isinstance(end, Fraction)}
    if not domain.values:  # the whole numbers inside that are likeliest to break an assumption
        inside = (0, *(math.floor(end) + 1 for end in values), *(math.ceil(end) - 1 for end in values), -1, 1)
        values |= {Fraction(value) for value in inside if domain.lower < value < domain.upper}
    is_range = not (domain.values or domain.integer) and domain.lower != domain.upper
    if is_range and "nonzero" in assumptions and 0 in (domain.lower, domain.upper):
        values.remove(Fraction(0))
        statement.notes.append(
            f"The bounds of {quoted(name)} include 0, though SymPy has simplified as if it were never 0."
        )
    check_assumptions(assumptions, domain.values or sorted(values))
