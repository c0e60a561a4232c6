"""Linear forms: a node as a weighted sum of the nodes below it."""

import heapq
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from rbb_sym.tape.tape import Node

W = TypeVar("W")


class Weights(NamedTuple, Generic[W]):
    """The arithmetic of a form's weights, which may be exact numbers or intervals."""

    zero: W
    one: W
    plus: Callable[[W, W], W]
    times: Callable[[W, W], W]
    negated: Callable[[W], W]
    reciprocal: Callable[[W], W]


EXACT = Weights[Fraction](Fraction(0), Fraction(1), operator.add, operator.mul, operator.neg, lambda x: 1 / x)


def is_linear(node: Node, is_number: Callable[[int], object]) -> bool:
    """Whether it is a linear function of its arguments. The caller sees to it that no divisor is 0."""
    if node.operation in ("mul", "div"):
        return any(map(is_number, node.arguments[node.operation == "div" :]))
    return node.operation in ("add", "sub", "neg")


def linear_form(
    nodes: Sequence[Node],
    top: int,
    number: Callable[[int], W | None],
    opens: Callable[[int], bool],
    arithmetic: Weights[W],
) -> tuple[dict[int, W], W]:
    """The weights of the nodes that stay closed, and a constant. Any node that `opens` must be linear."""
    constant, one, plus, times, negated, reciprocal = arithmetic
    weights, form = {top: one}, {}
    pending = [-top]  # a heap: a node's weight is complete once all later nodes are done
    while pending:
        k = -heapq.heappop(pending)
        weight, (operation, arguments, _) = weights[k], nodes[k]
        if (value := number(k)) is not None:
            constant = plus(constant, times(weight, value))
            continue
        if not opens(k):
            form[k] = weight
            continue
        first, last = arguments[0], arguments[-1]
        if operation == "mul" and (value := number(first)) is not None:
            shares = [(last, times(weight, value))]
        elif operation in ("mul", "div") and (value := number(last)) is not None:
            shares = [(first, times(weight, value if operation == "mul" else reciprocal(value)))]
        else:
            shares = [(first, weight)] * (operation != "neg")
            shares.append((last, weight if operation == "add" else negated(weight)))
        for argument, share in shares:
            if argument not in weights:
                heapq.heappush(pending, -argument)
            weights[argument] = plus(weights[argument], share) if argument in weights else share
    return form, constant


def exact_form(nodes: Sequence[Node], top: int) -> tuple[dict[int, Fraction], Fraction]:
    """With all that is linear opened. A term that cancels stays, since it may be undefined somewhere."""

    def number(k: int) -> Fraction | None:
        return nodes[k].value if nodes[k].operation == "constant" else None

    return linear_form(nodes, top, number, lambda k: is_linear(nodes[k], number), EXACT)
