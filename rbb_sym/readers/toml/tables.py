"""Reads the tables of a model file."""

import re
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from typing import Any

from rbb_sym.faults import Fault, at, quoted, suggest
from rbb_sym.intervals.tape import Domain
from rbb_sym.model.constants import constant_value
from rbb_sym.model.domains import between, listed
from rbb_sym.model.formula import Formula, number
from rbb_sym.model.numbers import DECIMAL_COMMA, exact, open_end, show
from rbb_sym.model.statement import SENSES, Statement
from rbb_sym.model.syntax.parser import Parser
from rbb_sym.options import OPTION_NAMES
from rbb_sym.readers.toml.document import Document, spelling

TABLES = ("variables", "parameters", "definitions", "minimize", "maximize", "constraints", "options")
SIGNS = {sense: sign for sign, sense in SENSES.items()}
VARIABLE_FORMS = "Write [0.1, 5], or { bounds = [17, 28], integer = true }, or { values = [0.2, 0.31] }."


def read_tables(document: Document, default_name: str) -> Statement:
    return _Reader(document).read(default_name)


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.statement = Statement()
        self.tables = _known_keys(document.tables(), ("name", "source", *TABLES, "references"), top=True)
        for table in TABLES:
            if not isinstance(self.tables.get(table, {}), dict):
                with at(table):
                    raise Fault("this must be a table", f"Write [{table}], then a line name = ... for each.")

    def entries(self, table: str) -> list[tuple[str, Any]]:
        return list(self.tables.get(table, {}).items())

    def read(self, default_name: str) -> Statement:
        statement = self.statement
        statement.name = self.label("name", default_name)
        statement.source = self.label("source", "")
        for name, entry in self.entries("variables"):
            with at("variables", name):
                statement.add_variable(name, self.domain(name, entry))
        for name, entry in self.entries("parameters"):
            with at("parameters", name):
                statement.claim(name)
                statement.parameters[name] = self.number(name, entry)
        if statement.variables:
            self.read_formulas()
        statement.finish()
        self.read_references()
        for name, entry in self.entries("options"):
            with at("options", name):
                statement.set_option(spelling(name), entry)
        return statement

    def label(self, key: str, default: str) -> str:
        text = self.tables.get(key, default)
        if isinstance(text, dict | list):
            with at(key):
                raise Fault("this must be text", f'Write {key} = "...".')
        return str(text)

    def read_formulas(self) -> None:
        statement = self.statement
        senses = [table for table in self.tables if table in SIGNS]
        parser = Parser(
            [*statement.variables, *statement.parameters, *self.tables.get("definitions", {})],
            {name for sense in senses for name in self.tables[sense]},
        )
        for name, entry in self.entries("definitions"):
            with at("definitions", name):
                statement.claim(name)
                statement.definitions[name] = _formula(parser, entry)
        for sense in senses:
            for name, entry in self.entries(sense):
                with at(sense, name):
                    if name in OPTION_NAMES and not isinstance(entry, str):
                        raise Fault("an option stands among the objectives", "Put a line [options] above it.")
                    statement.add_objective(name, _formula(parser, entry), SIGNS[sense])
        for name, entry in self.entries("constraints"):
            with at("constraints", name):
                if not isinstance(entry, str):
                    raise Fault("a constraint is a comparison in quotes", 'Write it as in "x + y <= 1".')
                statement.add_constraint(name, parser.relations(entry))

    def read_references(self) -> None:
        entries = self.tables.get("references", [])
        for index, entry in enumerate(entries if isinstance(entries, list) else [entries], start=1):
            with at("references", str(index)):
                keys = _known_keys(entry, ("point", "weights")) if isinstance(entry, dict) else {}
                if "point" not in keys:
                    raise Fault(
                        "the point is missing", "Write [[references]], and below it point = [4, 0.003]."
                    )
                self.statement.add_reference(keys["point"], keys.get("weights"))

    def domain(self, name: str, entry: Any) -> Domain:
        keys = (
            _known_keys(entry, ("bounds", "integer", "values"))
            if isinstance(entry, dict)
            else {"bounds": entry}
        )
        integer = keys.get("integer", False)
        if isinstance(integer, str):
            integer = {"true": True, "false": False}.get(integer.lower())
        if not isinstance(integer, bool):
            raise Fault('"integer" is true or false', VARIABLE_FORMS)
        if ("bounds" in keys) == ("values" in keys):
            raise Fault("a variable has either bounds or values", VARIABLE_FORMS)
        items = keys.get("bounds", keys.get("values"))
        if not isinstance(items, list):
            raise Fault("a variable needs a list in [ ]", f"{VARIABLE_FORMS} A fixed number is a parameter.")
        if "values" in keys:
            self.check_commas(name, items)
            values = [self.number(name, item) for item in items]
            if integer and any(value.denominator != 1 for value in values):
                raise Fault("a listed value is not whole", 'Correct it, or remove "integer".')
            return listed(values)
        if len(items) != 2:
            self.check_commas(name, items)
            advice = f"{VARIABLE_FORMS} {DECIMAL_COMMA}" if len(items) > 2 else VARIABLE_FORMS
            cause = f"bounds are two numbers, not {len(items)}" + "; is there a decimal comma?" * (
                len(items) > 2
            )
            raise Fault(cause, advice)
        lower, upper = (open_end(item) or self.number(name, item, integer) for item in items)
        return between(lower, upper, integer)

    def check_commas(self, name: str, items: list[Any]) -> None:
        """TOML reads [0,2, 0,31] as four whole numbers. Only the uneven spacing gives it away."""
        if all(isinstance(item, int) for item in items):
            text = self.document.entry("variables", name)
            if (comma := re.search(r"\d+,\d+", text)) and re.search(r"\d,\s+[-+\d]", text):
                advice = f"{DECIMAL_COMMA} If these are two numbers, put a space after the comma."
                raise Fault(f"{quoted(comma[0])} looks like a decimal comma", advice, text, comma.span())

    def number(self, name: str, entry: Any, bounds_integer: bool = False) -> Fraction:
        """A number, or in quotes a formula of numbers such as "1/3" or "2 * pi"."""
        if not isinstance(entry, str):
            return exact(entry)
        try:
            formula = Parser(()).expression(entry)
        except Fault as fault:
            if fault.cause.startswith("unknown name"):
                fault.advice = "Only numbers may stand here. Use a definition or a constraint for the rest."
            raise
        try:
            # The nearest double to an integer's bound could lie past a whole number.
            value, is_exact = constant_value(formula, precise=bounds_integer)
        except Fault as fault:
            fault.text = fault.text or entry
            raise
        if not is_exact and not (bounds_integer and value.denominator > 1):
            self.statement.notes.append(f"In {quoted(name)}, {quoted(entry)} is taken as {show(value)}.")
        return value


def _formula(parser: Parser, entry: Any) -> Formula:
    if isinstance(entry, str):
        return parser.expression(entry)
    if isinstance(entry, bool) or not isinstance(entry, int | Decimal):
        raise Fault("a formula is text in quotes", 'Write it as in "2 * x + 1".')
    return number(exact(entry))


def _known_keys(table: dict[str, Any], known: Collection[str], top: bool = False) -> dict[str, Any]:
    found = {}
    for key, value in table.items():
        with at(*[key][:top]):
            if spelling(key) not in known:
                kind = "table" if top and isinstance(value, dict | list) else "key"
                advice = suggest(key, known)
                if top and spelling(key).startswith("objective"):
                    advice = "Put objectives under [minimize] or [maximize]."
                raise Fault(f"unknown {kind} {quoted(key)}", advice)
            if spelling(key) in found:
                raise Fault(f"{quoted(spelling(key))} is defined twice", "Join the two, or remove one.")
        found[spelling(key)] = value
    return found
