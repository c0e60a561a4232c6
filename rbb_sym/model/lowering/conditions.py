"""Conditions, as nodes whose value is 0 or 1: comparisons, connectives, and "this node is defined"."""

import math
from collections.abc import Callable, Iterable
from functools import reduce

from rbb_sym.tape.builder import Builder


class Conditions:
    def __init__(self, builder: Builder) -> None:
        self.builder, self.apply = builder, builder.apply
        self.false, self.true = builder.zero, builder.one
        self._defined: dict[int, int] = {}

    def compare(self, relation: str, left: int, right: int) -> int:
        apply = self.apply
        if relation == "==":
            return apply("select", apply("less", left, right), self.false, apply("less_equal", left, right))
        if relation == "!=":
            return apply("select", apply("less", left, right), self.true, apply("less", right, left))
        operands = (left, right) if relation.startswith("<") else (right, left)
        return apply("less_equal" if relation.endswith("=") else "less", *operands)

    def negate(self, condition: int) -> int:
        return self.apply("select", condition, self.false, self.true)

    def in_order(self, connective: str, parts: Iterable[int]) -> int:
        """As in Python, a later part need not be defined where an earlier one settles the matter."""
        if connective == "and":
            return reduce(lambda first, second: self.apply("select", first, second, self.false), parts)
        return reduce(lambda first, second: self.apply("select", first, self.true, second), parts)

    def in_any_order(self, connective: str, parts: list[int]) -> int:
        """No part need be defined where any other settles the matter."""
        partial = [part for part in parts if part not in self.builder.total]
        total = [part for part in parts if part in self.builder.total]
        # Each part first gets its say where it is defined. Only then may it make the whole undefined.
        neutral = self.true if connective == "and" else self.false
        lenient = [self.apply("select", self.defined(part), part, neutral) for part in partial[:-1]]
        return self.in_order(connective, [*total, *lenient, *reversed(partial)])

    def defined(self, root: int) -> int:
        """A condition that holds just where the node has a value, and that itself has one everywhere."""
        known, pending = self._defined, [root]
        while pending:
            node = pending.pop()
            operation, arguments, _ = self.builder.nodes[node]
            if node in known or node in self.builder.total:
                known.setdefault(node, self.true)
            elif missing := [argument for argument in arguments if argument not in known]:
                pending += [node, *missing]
            else:
                needs = [known[argument] for argument in arguments]
                if operation == "select":
                    needs[1:] = [self.apply("select", arguments[0], *needs[1:])]
                elif operation in DOMAINS:
                    needs.append(DOMAINS[operation](self, *arguments))
                known[node] = self.in_order("and", needs)
        return known[root]

    def _positive(self, x: int) -> int:
        return self.compare(">", x, self.builder.zero)

    def _nonzero(self, x: int) -> int:
        return self._positive(self.apply("abs", x))

    def _within_one(self, x: int, relation: str = "<=") -> int:
        return self.compare(relation, self.apply("abs", x), self.builder.one)

    def _is_on_curve(self, x: int, curve: int) -> int:
        first, *_, last = self.builder.nodes[curve].value.xs
        ends = (">=", self.builder.constant(first)), ("<=", self.builder.constant(last))
        return self.in_order("and", [self.compare(relation, x, end) for relation, end in ends])

    def _has_power(self, base: int, exponent: int) -> int:
        zero = self.builder.zero
        whole = self.compare("<=", exponent, self.apply("floor", exponent))
        otherwise = self.apply(
            "select", self.compare("<", base, zero), whole, self.compare(">=", exponent, zero)
        )
        return self.in_order("or", [self._positive(base), otherwise])

    def _is_definite(self, matrix: int) -> int:
        n = math.isqrt(len(self.builder.nodes[matrix].arguments))
        identity = self.apply("matrix", *(self.false if k % (n + 1) else self.true for k in range(n * n)))
        return self._positive(self.apply("eigmin", matrix, identity))

    def _is_regular(self, matrix: int, *side: int) -> int:
        """Just if K' K is positive definite."""
        entries, n, apply = self.builder.nodes[matrix].arguments, len(side), self.apply

        def entry(i: int, j: int) -> int:
            pairs = [
                pair for pair in zip(entries[i::n], entries[j::n], strict=True) if self.false not in pair
            ]
            return reduce(lambda total, pair: apply("add", total, apply("mul", *pair)), pairs, self.false)

        return self._is_definite(apply("matrix", *(entry(i, j) for i in range(n) for j in range(n))))


# For each operation that is not total: whether its arguments, which are defined, lie in its domain.
DOMAINS: dict[str, Callable[..., int]] = {
    "div": lambda c, x, y: c._nonzero(y),
    "sqrt": lambda c, x: c.compare(">=", x, c.builder.zero),
    "log": Conditions._positive,
    "tan": lambda c, x: c._nonzero(c.apply("cos", x)),
    "asin": Conditions._within_one,
    "acos": Conditions._within_one,
    "acosh": lambda c, x: c.compare(">=", x, c.builder.one),
    "atanh": lambda c, x: c._within_one(x, "<"),
    "atan2": lambda c, y, x: c.in_order("or", [c._nonzero(y), c._nonzero(x)]),
    "pow": Conditions._has_power,
    "gamma": Conditions._positive,
    "lgamma": Conditions._positive,
    "xlogx": lambda c, x: c.compare(">=", x, c.builder.zero),
    "logmean": lambda c, x, y: c.in_order("and", [c._positive(x), c._positive(y)]),
    "interp": Conditions._is_on_curve,
    "solve": Conditions._is_regular,
    "eigmin": lambda c, stiffness, mass: c._is_definite(mass),
}
