"""A user's changes to a model's parameters and variables, by name. An array's name stands for all of it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from rbb_sym.faults import Fault, at, quoted, suggest
from rbb_sym.model.arrays.selection import allowances, assigned, key_text, selected
from rbb_sym.model.arrays.shapes import Elements, whole_names
from rbb_sym.model.domains import check_assumptions
from rbb_sym.model.statement import Statement
from rbb_sym.model.units.reading import number_in_place_of
from rbb_sym.model.variables import Variable


def parameter_values(statement: Statement, values: Mapping[Any, Any]) -> dict[str, Fraction]:
    s, found = statement, {}
    for key, given in values.items():
        if (key := key_text(key, s.parameters)) in s.ranges:
            raise Fault(f"{quoted(key)} is a range, and has no single value", "Declare it as a parameter.")
        if (names := _among(s, key, s.parameters)) is None:
            known = whole_names((name for name in s.parameters if name not in s.ranges), s.shapes)
            advice = suggest(key, known) or "The model has no parameters; declare it as one."
            raise Fault(f"unknown parameter {quoted(key)}", advice)
        with at("parameters", key):
            for name, value in assigned(names, given):
                found[name] = number_in_place_of(s.units.get(name), s.parameters[name], value)
                check_assumptions(s.assumptions.get(name, ()), [found[name]])
    return found


def with_tolerances(statement: Statement, sizes: Mapping[Any, Any]) -> Statement:
    s, changed = replace(statement), list[str]()
    known = s.variables | s.parameters
    for key, size in sizes.items():
        if (names := _among(s, key := key_text(key, known), known)) is None:
            raise Fault(
                f"unknown variable or parameter {quoted(key)}", suggest(key, whole_names(known, s.shapes))
            )
        with at("variables" if names.flat[0] in s.variables else "parameters", key):
            s.set_tolerances(allowances(names, size, s.unit_of(names.flat[0])))
        changed += names.flat
    return s.expanded_again() if s.written and s.written.is_outdated(s, changed) else s


def with_variables(
    statement: Statement, values: Mapping[Any, Any], change: Callable[[Variable, Any], Variable]
) -> Statement:
    s, variables = statement, dict(statement.variables)
    for key, given in values.items():
        if (names := _among(s, key := key_text(key, variables), variables)) is None:
            advice = suggest(key, whole_names(variables, s.shapes))
            if key not in s.ranges and _among(s, key, s.parameters) is not None:
                advice = "It is a parameter: use --set or with_parameters."
            raise Fault(f"unknown variable {quoted(key)}", advice)
        with at("variables", key):
            for name, value in assigned(names, given):
                with at("variables", name):
                    variables[name] = change(variables[name], value)
    return replace(statement, variables=variables)


def _among(statement: Statement, key: str, known: Collection[str]) -> Elements | None:
    """The names that the key stands for, if they are of this kind."""
    names = selected(key, {key: ()} if key in known else statement.shapes)
    return names if names is not None and names.flat[0] in known else None
