"""Reads a formula's text. Nothing is executed, nothing is simplified, and nothing recurses."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from rbb_sym.faults import Fault, quoted, suggest
from rbb_sym.model.arrays.notation import EXTREMES, USAGES
from rbb_sym.model.formula import (
    CONDITIONS,
    FUNCTIONS,
    RELATIONS,
    Formula,
    Label,
    apply,
    compared,
    is_well_typed,
    named,
    number,
    quantity,
)
from rbb_sym.model.limits import MAX_NESTING
from rbb_sym.model.numbers import exact
from rbb_sym.model.statement import check_size
from rbb_sym.model.syntax.cursor import Cursor
from rbb_sym.model.syntax.functions import ALIASES, LIKELIER_NAMES, check_call, operation_of, unknown_function
from rbb_sym.model.syntax.tokens import (
    AND,
    BRACKET,
    NEGATION,
    NOT,
    OR,
    POWER,
    PRODUCT,
    RAISED,
    RELATION,
    SUM,
    Token,
    header_in,
)
from rbb_sym.model.tables import Catalogue
from rbb_sym.model.units.reading import read_unit

BINDING = {"or": OR, "and": AND, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "@": PRODUCT, "^": POWER}
BINDING |= dict.fromkeys(RELATIONS, RELATION)
OPERATIONS = {OR: "or", AND: "and", NOT: "not", SUM: "sum", PRODUCT: "product", NEGATION: "neg", POWER: "pow"}
INVERSES = {"-": "neg", "/": "reciprocal"}
CLOSING = {"(": ")", "[": "]"}
AXIS = re.compile(r"axis *=(?![=<>])")
NONE = apply("none")


@dataclass
class _Open:
    """A bracket or a run of operators that still waits for its last operand."""

    binding: int
    depth: int
    tokens: list[Token]
    operands: list[Formula] = field(default_factory=list)
    function: str = ""  # or "list", or "index"
    ends: list[Formula] = field(default_factory=list)  # of the slice that is being read
    has_axis: bool = False


class Parser:
    """Reads the formulas of one model, whose size it counts across them all."""

    def __init__(
        self,
        names: Collection[str],
        objectives: Collection[str] = (),
        labels: Mapping[str, Sequence[str]] | None = None,
        tables: Mapping[str, Catalogue] | None = None,
        arrays: Collection[str] = (),
    ) -> None:
        """`labels` are those of the choices. `tables` has each by its name, and by that of a row of it.

        `arrays` are the variables that have a size: after one that chooses rows, brackets hold an index.
        """
        self._labels, self._tables, self._arrays = labels or {}, tables or {}, arrays
        # The micro sign and mu look the same, as do an accented letter's two encodings.
        self._names = {unicodedata.normalize("NFKC", name): name for name in names} | {n: n for n in names}
        self._objectives = objectives
        self._operations = 0.0

    def expression(self, text: str) -> Formula:
        formula = self._parse(text)
        if formula.operation in CONDITIONS:
            advice = "Move it to [constraints], or choose a value with if(condition, a, b)."
            raise Fault("this is a comparison, where a value is needed", advice, text)
        return formula

    def relations(self, text: str) -> list[Formula]:
        """The comparisons of a constraint, all of which must hold."""
        found, pending = [], [self._parse(text)]
        while pending:
            formula = pending.pop()
            if formula.operation not in CONDITIONS:
                raise Fault("the constraint compares nothing", "Add a limit with <=, >= or ==.", text)
            if formula.operation == "and":
                pending.extend(reversed(formula.arguments))
            else:
                found.append(formula)
        return found

    def _parse(self, text: str) -> Formula:
        if not text.strip():
            raise Fault("the formula is empty", "Write one, or remove the line.")
        self._cursor = cursor = Cursor(text, self._names)
        self._stack: list[_Open] = []
        if text.lstrip().startswith("="):
            advice = 'Remove the "=". Mind that -x^2 is -(x^2) here, and that a^b^c is a^(b^c).'
            raise cursor.fault(cursor.next, 'the formula has a leading "=", as in a spreadsheet', advice)
        value = self._operand()
        while True:
            previous = cursor.last
            if (cursor.next.text == "." or cursor.next.kind == "header") and (owner := self._owner(value)):
                value = self._column(owner, value)
                continue
            token = cursor.take()
            if token.text.lower() in BINDING:
                self._infix(previous, token._replace(text=token.text.lower()), value)
                value = self._operand()
            elif token.text == "[" and previous.kind != "number":
                self._open(BRACKET, [previous, token], "index").operands.append(value)
                self._count()
                value = self._operand()
            elif token.text not in (",", ":", ")", "]", ""):
                raise cursor.misplaced(previous, token, self._bracket().function == "list")
            elif token.kind == "end" and self._bracket().depth == 0:
                return self._close_above(BRACKET, value)
            else:
                value = self._separate(previous, token, self._close_above(BRACKET, value))

    def _bracket(self) -> _Open:
        """The innermost that is open."""
        brackets = (group for group in reversed(self._stack) if group.binding == BRACKET)
        return next(brackets, None) or _Open(BRACKET, 0, [])

    def _separate(self, previous: Token, token: Token, value: Formula) -> Formula:
        """After an argument: the next one, or the whole if its bracket closes."""
        cursor, group = self._cursor, self._bracket()
        if not group.depth:
            raise cursor.misplaced(previous, token)
        opening = group.tokens[-1]
        if token.text == "," and group.function == "list" and cursor.next.text == "]":
            token = cursor.take()
        if token.text == ":" and group.function == "index" and len(group.ends) < 2:
            group.ends.append(value)
            return self._operand()
        if group.ends:
            value, group.ends = apply("slice", *[*group.ends, value, NONE][:3]), []
        if token.text == CLOSING[opening.text]:
            return self._close(self._stack.pop(), value)
        if token.text not in (",", ":"):
            raise cursor.fault(
                opening, f'"{opening.text}" is never closed', f'Add a "{CLOSING[opening.text]}".'
            )
        if token.text == ":" or not group.function:
            raise cursor.misplaced(previous, token)
        if group.has_axis:
            raise cursor.fault(token, "an argument follows the axis", "Put the axis last.")
        group.operands.append(value)
        self._count()
        is_keyword = AXIS.match(cursor.text, cursor.next.start)
        if is_keyword and group.function in (*USAGES, *EXTREMES):
            group.has_axis = True
            cursor.take(), cursor.take()
        return self._operand()

    def _count(self, share: float = 1) -> None:
        """Only to stop early in a huge text: the finished model is counted exactly."""
        self._operations += share
        check_size(self._operations)

    def _operand(self) -> Formula:
        """Open all brackets, calls and prefixes up to the next number or name, and return that."""
        cursor = self._cursor
        if self._stack and self._stack[-1].function == "index":
            if cursor.next.text == ":" or (self._stack[-1].ends and cursor.next.text in (",", "]")):
                return NONE
            if cursor.next.text == "None" and "None" not in self._names:
                cursor.take()
                return NONE
        while True:
            token = cursor.take()
            word = token.text.lower() if token.kind == "word" else ""
            if token.kind == "number":
                return self._number(token)
            if token.kind == "text":
                return Formula("text", value=Label(token.text[1:-1]))
            is_owner = word and token.text in self._tables and token.text not in self._arrays
            if is_owner and cursor.next.text.startswith((".", "[")):
                return self._column(token.text, named(token.text))
            if word == "not" and token.text not in self._names:
                self._open(NOT, [token])
            elif word and cursor.next.text == "(" and word not in ("pi", "π"):
                self._open(BRACKET, [token, cursor.take()], self._function(token))
            elif word:
                return self._name(token)
            elif token.text in ("(", "-", "["):
                self._open(NEGATION if token.text == "-" else BRACKET, [token], "list" * (token.text == "["))
            elif token.kind == "end":
                raise cursor.fault(token, "the formula ends too soon", "Add a number or a name.")
            elif token.text != "+":
                raise cursor.stray(token, "Put a number, a name or a bracket here.")
            self._count(
                0.25 if token.text in ("(", "[", "-", "+") else 0
            )  # no operations, but they take time

    def _open(self, binding: int, tokens: list[Token], function: str = "") -> _Open:
        outer = self._stack[-1] if self._stack else _Open(BRACKET, 0, [])
        stacked = binding in (NOT, NEGATION, POWER) and outer.binding in (NOT, NEGATION, POWER)
        depth = outer.depth + (binding == BRACKET or stacked)
        if depth > MAX_NESTING:
            cause = f"the nesting is over the limit of {MAX_NESTING}"
            raise self._cursor.fault(tokens[-1], cause, "Name the inner parts under [definitions].")
        self._stack.append(_Open(binding, depth, tokens, function=function))
        return self._stack[-1]

    def _infix(self, previous: Token, token: Token, value: Formula) -> None:
        cursor, binding = self._cursor, BINDING[token.text]
        if token.text == "^" and cursor.text[previous.end - 1] in RAISED:
            span, advice = token._replace(start=previous.start), "Add brackets: (x²)^3 or x^(2^3)."
            raise cursor.fault(span, "a power of a superscript is ambiguous", advice)
        is_sign = binding == SUM and previous.end < token.start and token.end == cursor.next.start
        if is_sign and self._bracket().function == "list":  # NumPy reads one item in [1 -2], and MATLAB two
            advice = f"Write [a, {token.text}b] for two, or [a {token.text} b] for one."
            raise cursor.fault(token._replace(end=cursor.next.end), "this may be one item or two", advice)
        value = self._close_above(binding, value)
        if binding == POWER or not self._stack or self._stack[-1].binding != binding:
            self._open(binding, [token])
        else:
            self._stack[-1].tokens.append(token)
        self._stack[-1].operands.append(value)
        self._count()

    def _close_above(self, binding: int, value: Formula) -> Formula:
        while self._stack and self._stack[-1].binding > binding:
            value = self._close(self._stack.pop(), value)
        return value

    def _close(self, group: _Open, last: Formula) -> Formula:
        cursor, token = self._cursor, group.tokens[-1 if group.function == "index" else 0]
        if group.binding == BRACKET and not group.function:
            return last
        operands, operation = (
            [*group.operands, last],
            group.function or OPERATIONS.get(group.binding, token.text),
        )
        if group.function not in ("", "list", "index"):
            with cursor.marking(token):
                call = cursor.text[token.start : cursor.last.end]
                check_call(token.text, operation, len(operands) - group.has_axis, group.has_axis, call)
        if not is_well_typed(operation, operands):
            cause = f"{quoted(token.text)} is given a comparison for a value, or a value for a comparison"
            raise cursor.fault(token, cause, "Turn a comparison into a value as in if(x < 1, a, b).")
        if group.has_axis:
            operands[-1] = apply("axis", last)
        if operation == "concatenate":
            if operands[0].operation != "list":
                raise cursor.fault(token, "concatenate takes a list", f"Write {USAGES[operation].forms}.")
            operands[:1] = operands[0].arguments
        if group.binding == RELATION:
            links = [
                compared(sign.text, operands[i], operands[i + 1], self._labels)
                for i, sign in enumerate(group.tokens)
            ]
            return links[0] if len(links) == 1 else apply("and", *links)
        if group.binding in (SUM, PRODUCT):
            return _run(operation, operands, group.tokens)
        return apply(operation, *operands)

    def _number(self, token: Token) -> Formula:
        cursor = self._cursor
        with cursor.marking(token):
            value = number(exact(size := token.text.removesuffix("j")))
        if size != token.text:
            if "j" in self._names and value.value != 1:
                cause = f'{quoted(token.text)} could be imaginary, or a multiple of "j"'
                raise cursor.fault(token, cause, f"Write {size} * 1j, or {size} * j.")
            value = apply("imaginary", value)
        if cursor.next.kind != "unit":
            return value
        if self._stack and self._stack[-1].binding == POWER:
            raise cursor.fault(cursor.next, "a unit stands on a power", "Write x^2 * 1 [m], or 1e6 [Pa].")
        with cursor.marking(bracket := cursor.take()):
            unit = read_unit(bracket.text[1:-1])
        if cursor.next.text == "^":
            span, advice = cursor.next._replace(start=token.start), "Write (2 [m])^2, or 2 [m^2]."
            raise cursor.fault(span, "a power of a unit is ambiguous", advice)
        if unit.offset and size == token.text and self._stack and self._stack[-1].binding == NEGATION:
            self._stack.pop()  # -20 [degC] is a reading below zero, and not the opposite of 293.15 K
            value = number(-value.value)
        return quantity(value, unit)

    def _owner(self, value: Formula) -> str | None:
        """The variable of which this is an element, if that chooses rows."""
        while value.operation == "index":
            value = value.arguments[0]
        return value.value if value.operation == "name" and value.value in self._tables else None

    def _column(self, owner: str, row: Formula) -> Formula:
        """`section.area` and `section['area']` are a cell, and `curve.power` is a whole column."""
        cursor = self._cursor
        token = cursor.take()
        if token.kind == "header":
            header = header_in(token)
        elif token.text == "." and cursor.next.kind == "word":
            header = (token := cursor.take()).text
        else:
            typed = re.match(r"\.(\d\w*)|\[([^\]'\"]+)\]", cursor.text[token.start :])
            if typed is None:
                advice = f"Write {owner}.name, or {owner}['name']."
                raise cursor.fault(token, "a column's name is missing", advice)
            span, advice = token._replace(end=token.start + typed.end()), f"['{typed[1] or typed[2]}']"
            raise cursor.fault(span, "this column's name needs quotes", f"Write {owner}{advice}.")
        with cursor.marking(token):
            column = Formula("column", value=self._tables[owner][header])
        return apply("cell", row, column) if owner in self._labels else column

    def _name(self, token: Token) -> Formula:
        cursor, word = self._cursor, token.text.lower()
        if name := self._names.get(token.text) or self._names.get(unicodedata.normalize("NFKC", token.text)):
            return named(name)
        if word in ("pi", "π"):
            if cursor.text.startswith("()", token.end):  # as in a spreadsheet
                cursor.take(), cursor.take()
            return apply("pi")
        if (group := self._bracket()).function == "index":
            self._check_is_no_unit(group.tokens[-1])
        if ALIASES.get(word, word) in FUNCTIONS and word not in LIKELIER_NAMES:
            advice = f"Write {token.text}(x)."
            if cursor.next.text == "^":
                advice = f"Write {token.text}(x)^2 for a power. An inverse has its own name, such as asin."
            raise cursor.fault(token, f"{quoted(token.text)} needs brackets", advice)
        if token.text in self._tables:
            raise cursor.fault(
                token, f"{quoted(token.text)} is a table", f"Write {token.text}.name for a column."
            )
        raise cursor.fault(token, f"unknown name {quoted(token.text)}", self._advice(token.text, group))

    def _check_is_no_unit(self, opening: Token) -> None:
        inner, text = self._cursor.text[opening.end :].partition("]")[0], ""
        with suppress(Fault):
            text = read_unit(inner).text
        if text and text not in ("i", "j", "k"):  # far likelier meant as an index
            span = opening._replace(end=opening.end + len(inner) + 1)
            advice = f"A unit follows a number: multiply by 1 [{inner}]."
            raise self._cursor.fault(span, "this is a unit, where an index would stand", advice)

    def _advice(self, typed: str, group: _Open) -> str:
        """For a name that is not known."""
        word, otherwise = typed.lower(), "Declare it under [variables], [parameters] or [definitions]."
        if word in ("np", "numpy", "math", "sp", "sympy"):
            return "Write pi or sqrt(x), with no prefix."
        if any(typed in labels for labels in self._labels.values()):
            return f"Put it in quotes: '{typed}'."
        if typed in self._objectives:
            return "A formula cannot use an objective's name. Move its formula to [definitions]."
        for owner, table in self._tables.items():
            with suppress(Fault):
                table[typed]
                return f"For that column, write {owner}.{typed}."
        if group.function == "index":
            otherwise = (
                "There are no loops: write v for every element, v[1:] for some, and v[-1] for the last."
            )
        elif word == "e":
            otherwise = f"Write exp(x) for e^x, and 1e3 with no space. Else: {otherwise}"
        elif word in ("i", "j"):
            otherwise = f"Write 1j for the imaginary unit. Else: {otherwise}"
        return suggest(typed, [*self._names.values(), *self._tables], otherwise)

    def _function(self, token: Token) -> str:
        with self._cursor.marking(token):
            if operation := operation_of(token.text):
                return operation
            if token.text not in self._names:
                raise unknown_function(token.text)
        raise self._cursor.misplaced(token, self._cursor.last)


def _run(operation: str, operands: list[Formula], signs: list[Token]) -> Formula:
    """A sum or a product. `@` binds as `*` does, so it takes all that stands before it."""

    def joined(parts: list[Formula]) -> Formula:
        return apply(operation, *parts) if len(parts) > 1 else parts[0]

    parts = operands[:1]
    for sign, operand in zip(signs, operands[1:], strict=True):
        if sign.text == "@":
            parts = [apply("matmul", joined(parts), operand)]
        else:
            parts.append(apply(INVERSES[sign.text], operand) if sign.text in INVERSES else operand)
    return joined(parts)
