"""Reads a formula's text. Nothing is executed, nothing is simplified, and nothing recurses."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from rbb_sym.faults import Fault, quoted, suggest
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
from rbb_sym.model.numbers import DECIMAL_COMMA, exact
from rbb_sym.model.statement import check_size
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
    WORD,
    Token,
    header_in,
    tokenize,
)
from rbb_sym.model.tables import Catalogue
from rbb_sym.model.units.reading import read_unit

BINDING = {"or": OR, "and": AND, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}
BINDING |= dict.fromkeys(RELATIONS, RELATION)
OPERATIONS = {OR: "or", AND: "and", NOT: "not", SUM: "sum", PRODUCT: "product", NEGATION: "neg", POWER: "pow"}
INVERSES = {"-": "neg", "/": "reciprocal"}
ALIASES = {"ln": "log", "√": "sqrt", "ceiling": "ceil", "sgn": "sign", "power": "pow", "fabs": "abs"}
ALIASES |= {"loggamma": "lgamma", "gammaln": "lgamma"}
ALIASES |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")}
AMBIGUOUS = {
    "log": "A spreadsheet takes it to base 10. Write ln or log10.",
    "atan2": "A spreadsheet takes (x, y). Write atan2(y, x), in lower case.",
}
RECIPES = {
    "cbrt": "sign(x) * abs(x)^(1/3)",
    "cot": "cos(x) / sin(x)",
    "csc": "1 / sin(x)",
    "sec": "1 / cos(x)",
    "expm1": "exp(x) - 1",
    "log1p": "log(1 + x)",
    "mod": "a - b * floor(a / b)",
    "sqr": "x^2 for the square, or sqrt(x) for the root",
    "re": "real(z)",
    "im": "imag(z)",
    "angle": "arg(z)",
    "phase": "arg(z)",
    "conjugate": "conj(z)",
    "complex": "a + 1j * b",
}
LIKELIER_NAMES = ("gamma", "turns", "arg", "real", "imag", "conj")  # than functions, where no bracket follows
STRAY_SIGNS = {
    ".": "A formula holds only numbers, declared names, operators and functions.",
    "[]{}": "Group with ( and ), and write indexed names as x_1. A unit follows a number: 160 [MPa].",
    "|": "Write abs(x) for |x|.",
    ";": "Separate a function's arguments with commas.",
    "%": "Write 5% as 0.05, and a remainder as a - b * floor(a / b).",
    "\\": "Write formulas in plain text, not LaTeX: a / b, sqrt(x), 2 * x.",
    "#": "Put comments outside the quotes.",
}


@dataclass
class _Open:
    """A bracket or a run of operators that still waits for its last operand."""

    binding: int
    depth: int
    tokens: list[Token]
    operands: list[Formula] = field(default_factory=list)
    function: str = ""


class Parser:
    """Reads the formulas of one model, whose size it counts across them all."""

    def __init__(
        self,
        names: Collection[str],
        objectives: Collection[str] = (),
        labels: Mapping[str, Sequence[str]] | None = None,
        tables: Mapping[str, Catalogue] | None = None,
    ) -> None:
        """`labels` are those of the choices. `tables` has each by its name, and by that of a row of it."""
        self._labels, self._tables = labels or {}, tables or {}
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
        self._text, self._tokens = text, tokenize(text)
        self._last = self._next = next(self._tokens)
        self._stack: list[_Open] = []
        if text.lstrip().startswith("="):
            advice = 'Remove the "=". Mind that -x^2 is -(x^2) here, and that a^b^c is a^(b^c).'
            raise self._fault(self._next, 'the formula has a leading "=", as in a spreadsheet', advice)
        value = self._operand()
        while True:
            previous, token = self._last, self._take()
            if token.text == "^" and self._text[previous.end - 1] in RAISED:
                advice = "Add brackets: (x²)^3 or x^(2^3)."
                raise self._fault(
                    token._replace(start=previous.start), "a power of a superscript is ambiguous", advice
                )
            if token.text.lower() in BINDING:
                self._infix(token._replace(text=token.text.lower()), value)
                value = self._operand()
                continue
            if token.text not in (",", ")", ""):
                raise self._misplaced(previous, token)
            value = self._close_above(BRACKET, value)
            if token.kind == "end":
                if self._stack:
                    raise self._fault(self._stack[-1].tokens[-1], '"(" is never closed', 'Add a ")".')
                return value
            if token.text == ")" and self._stack:
                value = self._close(self._stack.pop(), value)
            elif token.text == "," and self._stack and self._stack[-1].function:
                self._stack[-1].operands.append(value)
                self._count()
                value = self._operand()
            else:
                raise self._misplaced(previous, token)

    def _take(self) -> Token:
        self._last, self._next = self._next, next(self._tokens)
        return self._last

    def _count(self, share: float = 1) -> None:
        """Only to stop early in a huge text: the finished model is counted exactly."""
        self._operations += share
        check_size(self._operations)

    def _operand(self) -> Formula:
        """Open all brackets, calls and prefixes up to the next number or name, and return that."""
        while True:
            token = self._take()
            word = token.text.lower() if token.kind == "word" else ""
            if token.kind == "number":
                return self._number(token)
            if token.kind == "text":
                return Formula("text", value=Label(token.text[1:-1]))
            if word and self._next.text.startswith((".", "[")) and token.text in self._tables:
                return self._column(token)
            if word == "not" and token.text not in self._names:
                self._open(NOT, [token])
            elif word and self._next.text == "(" and word not in ("pi", "π"):
                self._open(BRACKET, [token, self._take()], self._function(token))
            elif word:
                return self._name(token)
            elif token.text in ("(", "-"):
                self._open(BRACKET if token.text == "(" else NEGATION, [token])
            elif token.kind == "end":
                raise self._fault(token, "the formula ends too soon", "Add a number or a name.")
            elif token.text != "+":
                raise self._stray(token, "Put a number, a name or a bracket here.")
            self._count(0.25 if token.text in ("(", "-", "+") else 0)  # not operations, but they take time

    def _open(self, binding: int, tokens: list[Token], function: str = "") -> None:
        outer = self._stack[-1] if self._stack else _Open(BRACKET, 0, [])
        stacked = binding in (NOT, NEGATION, POWER) and outer.binding in (NOT, NEGATION, POWER)
        depth = outer.depth + (binding == BRACKET or stacked)
        if depth > MAX_NESTING:
            cause = f"the nesting is over the limit of {MAX_NESTING}"
            raise self._fault(tokens[-1], cause, "Name the inner parts under [definitions].")
        self._stack.append(_Open(binding, depth, tokens, function=function))

    def _infix(self, token: Token, value: Formula) -> None:
        binding = BINDING[token.text]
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
        operands, token = [*group.operands, last], group.tokens[0]
        if group.binding == BRACKET and not group.function:
            return last
        operation = group.function or OPERATIONS.get(group.binding, token.text)
        if group.function and FUNCTIONS[operation] not in (None, len(operands)):
            raise self._miscounted(token, operation, len(operands))
        if not is_well_typed(operation, operands):
            cause = f"{quoted(token.text)} is given a comparison for a value, or a value for a comparison"
            raise self._fault(token, cause, "Turn a comparison into a value as in if(x < 1, a, b).")
        if group.binding == RELATION:
            links = [
                compared(sign.text, operands[i], operands[i + 1], self._labels)
                for i, sign in enumerate(group.tokens)
            ]
            return links[0] if len(links) == 1 else apply("and", *links)
        if group.binding in (SUM, PRODUCT):
            for index, sign in enumerate(group.tokens, start=1):
                if sign.text in INVERSES:
                    operands[index] = apply(INVERSES[sign.text], operands[index])
        return apply(operation, *operands)

    def _number(self, token: Token) -> Formula:
        with self._marking(token):
            value = number(exact(size := token.text.removesuffix("j")))
        if size != token.text:
            if "j" in self._names and value.value != 1:
                cause = f'{quoted(token.text)} could be imaginary, or a multiple of "j"'
                raise self._fault(token, cause, f"Write {size} * 1j, or {size} * j.")
            value = apply("imaginary", value)
        if self._next.kind != "unit":
            return value
        if self._stack and self._stack[-1].binding == POWER:
            raise self._fault(self._next, "a unit stands on a power", "Write x^2 * 1 [m], or 1e6 [Pa].")
        with self._marking(bracket := self._take()):
            unit = read_unit(bracket.text[1:-1])
        if self._next.text == "^":
            advice = "Write (2 [m])^2, or 2 [m^2]."
            raise self._fault(
                self._next._replace(start=token.start), "a power of a unit is ambiguous", advice
            )
        if unit.offset and size == token.text and self._stack and self._stack[-1].binding == NEGATION:
            self._stack.pop()  # -20 [degC] is a reading below zero, and not the opposite of 293.15 K
            value = number(-value.value)
        return quantity(value, unit)

    def _column(self, owner: Token) -> Formula:
        """`section.area` and `section['area']` are a cell, and `curve.power` is a whole column."""
        token = self._take()
        if token.kind == "header":
            header = header_in(token)
        elif token.text == "." and self._next.kind == "word":
            header = (token := self._take()).text
        else:
            typed = re.match(r"\.(\d\w*)|\[([^\]'\"]+)\]", self._text[token.start :])
            if typed is None:
                advice = f"Write {owner.text}.name, or {owner.text}['name']."
                raise self._fault(token, "a column's name is missing", advice)
            span, advice = token._replace(end=token.start + typed.end()), f"['{typed[1] or typed[2]}']"
            raise self._fault(span, "this column's name needs quotes", f"Write {owner.text}{advice}.")
        with self._marking(token):
            column = Formula("column", value=self._tables[owner.text][header])
        return apply("cell", named(owner.text), column) if owner.text in self._labels else column

    @contextmanager
    def _marking(self, token: Token) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            raise self._fault(token, fault.cause, fault.advice) from None

    def _name(self, token: Token) -> Formula:
        word = token.text.lower()
        if name := self._names.get(token.text) or self._names.get(unicodedata.normalize("NFKC", token.text)):
            return named(name)
        if word in ("pi", "π"):
            if self._text.startswith("()", token.end):  # as in a spreadsheet
                self._take(), self._take()
            return apply("pi")
        if ALIASES.get(word, word) in FUNCTIONS and word not in LIKELIER_NAMES:
            advice = f"Write {token.text}(x)."
            if self._next.text == "^":
                advice = f"Write {token.text}(x)^2 for a power. An inverse has its own name, such as asin."
            raise self._fault(token, f"{quoted(token.text)} needs brackets", advice)
        otherwise = "Declare it under [variables], [parameters] or [definitions]."
        if word == "e":
            otherwise = f"Write exp(x) for e^x, and 1e3 with no space. Else: {otherwise}"
        elif word in ("i", "j"):
            otherwise = f"Write 1j for the imaginary unit. Else: {otherwise}"
        elif word in ("np", "numpy", "math", "sp", "sympy"):
            raise self._fault(
                token, f"unknown name {quoted(token.text)}", "Write pi or sqrt(x), with no prefix."
            )
        elif token.text in self._tables:
            raise self._fault(
                token, f"{quoted(token.text)} is a table", f"Write {token.text}.name for a column."
            )
        elif any(token.text in labels for labels in self._labels.values()):
            raise self._fault(
                token, f"unknown name {quoted(token.text)}", f"Put it in quotes: '{token.text}'."
            )
        elif token.text in self._objectives:
            otherwise = "A formula cannot use an objective's name. Move its formula to [definitions]."
            raise self._fault(token, f"unknown name {quoted(token.text)}", otherwise)
        advice = suggest(token.text, [*self._names.values(), *self._tables], otherwise)
        raise self._fault(token, f"unknown name {quoted(token.text)}", advice)

    def _function(self, token: Token) -> str:
        word = token.text.lower()
        if word in AMBIGUOUS and word != token.text:
            raise self._fault(token, f"{quoted(token.text)} is ambiguous", AMBIGUOUS[word])
        if ALIASES.get(word, word) in FUNCTIONS:
            return ALIASES.get(word, word)
        if token.text in self._names:
            raise self._misplaced(token, self._last)
        # A name that is merely alike, such as sinpi or log1p, is another function. Slips keep the letters.
        slips = [name for name in FUNCTIONS if set(name) == set(word) and 0 <= len(word) - len(name) <= 1]
        advice = suggest(word, slips, f"The functions are {', '.join(FUNCTIONS)}.")
        if word in RECIPES:
            advice = f"Write {RECIPES[word]}."
        raise self._fault(token, f"unknown function {quoted(token.text)}", advice)

    def _miscounted(self, token: Token, function: str, given: int) -> Fault:
        wanted = FUNCTIONS[function]
        usage = {"if": "condition, a, b", "atan2": "y, x", "pow": "x, y", "logmean": "a, b"}.get(
            function, "x"
        )
        usage = "x, curve.xs, curve.ys" if function == "interp" else usage
        advice = f"Write {token.text}({usage})."
        if function == "log":
            advice += " For base b, divide by ln(b)."
        if re.search(r"\d,\d", self._text[token.start : self._last.end]):
            advice += f" {DECIMAL_COMMA}"
        cause = f"{quoted(token.text)} takes {wanted} argument{'' if wanted == 1 else 's'}, not {given}"
        return self._fault(token, cause, advice)

    def _misplaced(self, previous: Token, token: Token) -> Fault:
        """The fault for a token that stands where an operator should."""
        if token.text == "," and previous.kind == self._next.kind == "number":
            span = token._replace(start=previous.start, end=self._next.end)
            return self._fault(span, "a decimal comma in a number", DECIMAL_COMMA)
        if token.text == ")":
            return self._fault(token, '")" closes nothing', 'Remove it, or add a "(".')
        if token.kind not in ("word", "number") and token.text != "(":
            return self._stray(token, "Put an operator here: + - * / ^ or a comparison.")
        span = token._replace(start=previous.start)
        if previous.kind == token.kind == "number":
            return self._fault(span, 'two numbers in a row: a missing "*", or a split number', DECIMAL_COMMA)
        advice = f"Write {quoted(f'{previous.text} * {token.text}')}."
        if previous.kind == "number" and token.text in ("i", "j") and token.text not in self._names:
            advice = f"Write {previous.text.removesuffix('j')}j for an imaginary number."
        elif previous.kind == "number" and token.text.isalpha() and token.text not in self._names:
            advice += f" If {quoted(token.text)} is a unit, write {previous.text} [{token.text}]."
        return self._fault(span, 'missing "*"', advice)

    def _stray(self, token: Token, otherwise: str) -> Fault:
        token = token._replace(text="[", end=token.start + 1) if token.kind in ("unit", "header") else token
        advice = next((hint for signs, hint in STRAY_SIGNS.items() if token.text in signs), otherwise)
        return self._fault(token, f"unexpected {quoted(self._text[token.start : token.end])}", advice)

    def _fault(self, token: Token, cause: str, advice: str) -> Fault:
        for name in self._names.values():
            nearby = self._text[max(0, token.start - len(name)) : token.end + len(name)]
            if name.strip() and name in nearby and not re.fullmatch(WORD, name):
                advice = f"Rename {quoted(name)}: in a formula, a name is a word of letters, digits and _."
        return Fault(cause, advice, self._text, (token.start, token.end))
