"""Builds real formulas in one form each, so that equal ones are the same and opposite ones cancel."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from rbb_sym.model.arrays.zeros import is_total
from rbb_sym.model.formula import Formula

# These may be defined where an argument is not.
LAZY = ("if", "and", "or", "all", "any")
MAX_EXPONENT = 1000  # of a complex value


class RealFacts(NamedTuple):
    place: int  # in the order of their making
    varies: bool  # it depends on a variable
    holes: int  # a bit for each part that may be undefined, and without which it has no value
    whole: int | None  # its value, if that is written in whole numbers and could be an exponent


class Reals:
    """A part may vanish from a sum or a product. `guarded` puts back where it was undefined."""

    def __init__(self, variables: Collection[str]) -> None:
        self._variables = variables
        self._made: dict[tuple[Any, ...], Formula] = {}
        self._partial: list[Formula] = []  # by their bits
        self._bits: dict[Formula, int] = {}
        self.facts: dict[Formula, RealFacts] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def apply(self, operation: str, *arguments: Formula, value: Any = None) -> Formula:
        if (key := (operation, arguments, value)) in self._made:
            return self._made[key]
        made = self._made[key] = Formula(operation, arguments, value)
        holes, varies = 0, operation == "name" and value in self._variables
        for argument in arguments:
            holes |= 0 if operation in LAZY else self.facts[argument].holes
            varies |= self.facts[argument].varies
        if not _is_total(made):
            bit = self._bits.setdefault(
                arguments[0] if operation == "component" else made, len(self._partial)
            )
            self._partial += [made] * (bit == len(self._partial))
            holes |= 1 << bit
        self.facts[made] = RealFacts(len(self.facts), varies, holes, self._whole_value(made))
        return made

    def _whole_value(self, formula: Formula) -> int | None:
        values = [whole for part in formula.arguments if (whole := self.facts[part].whole) is not None]
        if formula.operation == "number" and formula.value.denominator == 1:
            value = int(formula.value)
        elif formula.operation in ("sum", "product", "neg") and len(values) == len(formula.arguments):
            value = {"sum": sum(values), "product": math.prod(values), "neg": -values[0]}[formula.operation]
        else:
            return None
        return value if abs(value) <= MAX_EXPONENT else None

    def guarded(self, formula: Formula, holes: int) -> Formula:
        """The same value, but undefined in these holes too. The lowering drops 0 * x if x has none."""
        guards, missing = [], holes & ~self.facts[formula].holes
        while missing:
            part = self._partial[missing.bit_length() - 1]
            guards.append(self.apply("product", self.zero, part))
            missing &= ~self.facts[part].holes
        return self.apply("sum", formula, *guards) if guards else formula

    def number(self, value: Fraction | int) -> Formula:
        size = self.apply("number", value=abs(Fraction(value)))
        return self.apply("neg", size) if value < 0 else size

    def negated(self, x: Formula) -> Formula:
        sign, body = unsigned(x)
        return body if sign < 0 or body is self.zero else self.apply("neg", body)

    def signed(self, sign: int, x: Formula) -> Formula:
        return x if sign > 0 else self.negated(x)

    def sum(self, *terms: Formula) -> Formula:
        """The first term is added, and any minus stands before the whole."""
        counts: Counter[Formula] = Counter()
        for sign, body in map(unsigned, terms):
            counts[body] += sign * (body is not self.zero)
        if not (bodies := self._ordered(body for body, count in counts.items() if count)):
            return self.zero
        sign = 1 if counts[bodies[0]] > 0 else -1
        kept = [self.product(self.number(sign * counts[body]), body) for body in bodies]
        return self.signed(sign, self.apply("sum", *kept) if len(kept) > 1 else kept[0])

    def product(self, *factors: Formula) -> Formula:
        signs, bodies = zip(*map(unsigned, (self.one, *factors)), strict=True)
        if self.zero in bodies:
            return self.zero
        kept = self._ordered(body for body in bodies if body is not self.one) or [self.one]
        return self.signed(
            (-1) ** signs.count(-1), self.apply("product", *kept) if len(kept) > 1 else kept[0]
        )

    def power(self, base: Formula, exponent: int) -> Formula:
        sign, body = unsigned(base)
        if exponent == 0 or body is self.one:
            body = self.one
        elif abs(exponent) > 1:
            body = self.apply("pow", body, self.number(abs(exponent)))
        if exponent < 0 and body is not self.one:
            body = self.apply("reciprocal", body)
        return self.signed(sign if exponent % 2 else 1, body)

    def _ordered(self, formulas: Iterable[Formula]) -> list[Formula]:
        return sorted(formulas, key=lambda formula: self.facts[formula].place)


def _is_total(formula: Formula) -> bool:
    if formula.operation in ("solve", "component"):  # the first is no value, so it can be no guard
        return formula.operation == "solve"
    if formula.operation == "sqrt" and formula.arguments[0].operation == "sum":
        terms = formula.arguments[0].arguments
        return all(term.operation == "pow" and term.arguments[1].value == 2 for term in terms)
    return is_total(formula)


def unsigned(x: Formula) -> tuple[int, Formula]:
    """Its sign as it is written, and the rest."""
    sign = 1
    while x.operation == "neg":
        sign, x = -sign, x.arguments[0]
    return sign, x
