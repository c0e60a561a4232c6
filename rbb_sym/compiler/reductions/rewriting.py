"""What the reductions share: reading products and sums off a tape, and putting others in their place."""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from functools import partial, reduce
from itertools import count
from typing import NamedTuple

from rbb_sym.tape.draft import Draft
from rbb_sym.tape.linear import EXACT, is_linear, linear_form
from rbb_sym.tape.subtapes import pruned
from rbb_sym.tape.tape import Tape

Form = dict[int, Fraction]  # the weight of each node; that of -1 is a constant

_MOST_PARTS = 32  # of a product or a sum that is opened
_EXPONENTS = {"square": Fraction(2), "sqrt": Fraction(1, 2)}
PRODUCTS = ("mul", "div", "neg")


class Product(NamedTuple):
    coefficient: Fraction
    powers: Counter[int]


class Rewriter(Draft):
    def __init__(self, tape: Tape) -> None:
        super().__init__()
        self.old, self.moved = tape.nodes, dict[int, int]()
        self.domains = tape.domains

    def product(self, top: int) -> Product | None:
        """Equal to the node wherever that is defined."""
        coefficient, powers, pending = Fraction(1), Counter[int](), [(top, 1)]
        for _ in range(_MOST_PARTS):
            if not pending:
                return Product(coefficient, Counter({k: power for k, power in powers.items() if power}))
            k, power = pending.pop()
            operation, arguments, value = self.old[k]
            if operation == "constant" and value:
                coefficient *= value**power
            elif operation == "neg":
                coefficient, pending = -coefficient, [*pending, (arguments[0], power)]
            elif operation in ("mul", "div"):
                pending += [(arguments[0], power), (arguments[1], power if operation == "mul" else -power)]
            else:
                powers[k] += power
        return None

    def number(self, k: int) -> Fraction | None:
        product = self.product(k)
        return product.coefficient if product and not product.powers else self.old[k].value

    def form(self, *terms: tuple[int, Fraction]) -> Form | None:
        total, parts = defaultdict[int, Fraction](Fraction), count(1)

        def opens(k: int) -> bool:
            return next(parts) <= _MOST_PARTS and is_linear(self.old[k], self.number)

        for k, weight in terms:
            form, constant = (
                linear_form(self.old, k, self.number, opens, EXACT) if k >= 0 else ({}, EXACT.one)
            )
            for j, own in (*form.items(), (-1, constant)):
                total[j] += weight * own
        return {k: weight for k, weight in total.items() if weight} if next(parts) <= _MOST_PARTS else None

    def scaled(self, factor: Fraction, k: int) -> int:
        if k < 0:
            return self.constant(factor)
        return self.moved[k] if factor == 1 else self.emit("mul", self.constant(factor), self.moved[k])

    def power_of(self, k: int) -> tuple[int, Fraction]:
        """The node as a base and a fixed exponent, which may be itself and 1."""
        operation, arguments, _ = self.old[k]
        exponent = self.old[arguments[1]].value if operation == "pow" else _EXPONENTS.get(operation)
        return (arguments[0], exponent) if exponent else (k, Fraction(1))

    def total(self, nodes: Iterable[int]) -> int:
        return reduce(partial(self.emit, "add"), nodes)

    def defined_as(self, node: int, original: int) -> int:
        """A new node, plus a term that is 0 just where the original is defined."""
        return self.emit(
            "add", node, self.emit("mul", self.constant(0), self.emit("sign", self.moved[original]))
        )

    def applied(self, tape: Tape, tops: Collection[int], rule: Callable[[int], int | None]) -> Tape:
        """The tape, with the rule's node in place of each of these for which it gives one."""
        changed = False
        for k, node in enumerate(tape.nodes if tops else ()):
            self.moved[k] = self.copy(node, self.moved)
            if k in tops and (better := rule(k)) is not None:
                self.moved[k], changed = better, True
        constants = (node.value for node in self.nodes if node.operation == "constant")
        if not changed or any(abs(value) > sys.float_info.max for value in constants):
            return tape
        new = self.in_place_of(tape, self.moved)
        return pruned(
            new.domains, new.nodes, new.objectives, constraints=new.constraints, equalities=new.equalities
        )


def outermost(tape: Tape, operations: Collection[str]) -> set[int]:
    """The nodes with one of these operations that are rows, or arguments of another operation."""
    used = set(tape.rows).union(*(node.arguments for node in tape.nodes if node.operation not in operations))
    return {k for k in used if tape.nodes[k].operation in operations}
