"""A tape's formulas read as sums of terms, with exact coefficients."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from heapq import heappop, heappush
from typing import Self

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.compiler.points import point_function
from rbb_sym.intervals.tape import Tape

MOST_BITS = 500  # a longer coefficient is not multiplied out, so each fits a double
FOLDED: dict[str, Callable[..., Fraction]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
}


@dataclass
class Sum:
    """`constant + sum(coefficient * node)`. The sizes are what the parts came to before any cancelled."""

    terms: dict[int, Fraction] = field(default_factory=dict)
    constant: Fraction = Fraction(0)
    sizes: dict[int, float] = field(default_factory=dict)
    constant_size: float = 0.0

    def add_term(self, node: int, coefficient: Fraction, size: float) -> None:
        self.terms[node] = self.terms[node] + coefficient if node in self.terms else coefficient
        self.sizes[node] = self.sizes.get(node, 0.0) + size

    def add(self, other: "Sum", weight: Fraction) -> Self:
        scale = abs(float(weight))
        for node, coefficient in other.terms.items():
            self.add_term(node, weight * coefficient, scale * other.sizes[node])
        self.constant += weight * other.constant
        self.constant_size += scale * other.constant_size
        return self

    @np.errstate(all="ignore")
    def at(self, part: Tape, points: Floats) -> tuple[Floats, Floats]:
        """Its rounded value and its size at each point. The rows of `part` are its terms."""
        nodes = point_function(part)(points) if self.terms else np.empty((len(points), 0))
        value = nodes @ np.array(list(self.terms.values()), float) + float(self.constant)
        return value, np.abs(nodes) @ np.array(list(self.sizes.values()), float) + self.constant_size


def is_short(number: Fraction) -> bool:
    return max(number.numerator.bit_length(), number.denominator.bit_length()) <= MOST_BITS


class Sums:
    def __init__(self, tape: Tape) -> None:
        self.tape, self.steps = tape, 0  # the nodes visited so far
        self._constants: dict[int, Fraction] = {}
        for index, (operation, arguments, value) in enumerate(tape.nodes):
            if operation in FOLDED and all(k in self._constants for k in arguments):
                numbers = [self._constants[k] for k in arguments]
                value = FOLDED[operation](*numbers) if operation != "div" or numbers[1] else None
            if isinstance(value, Fraction) and is_short(value):
                self._constants[index] = value

    def of(self, row: int) -> Sum:
        total, weights, pending = Sum(), {row: Fraction(1)}, [-row]
        while pending:  # the last node first, so that a shared one has its whole weight
            index = -heappop(pending)
            weight, self.steps = weights.pop(index), self.steps + 1
            if index in self._constants:
                total.constant += (number := weight * self._constants[index])
                total.constant_size += abs(float(number))
                continue
            shares = [(k, weight * factor) for k, factor in self._parts(index)]
            if not shares or not all(is_short(share) for _, share in shares):
                total.add_term(index, weight, abs(float(weight)))
                continue
            for k, share in shares:
                if k not in weights:
                    heappush(pending, -k)
                weights[k] = weights[k] + share if k in weights else share
        return total

    def _parts(self, index: int) -> Sequence[tuple[int, Fraction | int]]:
        """The node as a weighted sum of others; empty if it is none."""
        constants = self._constants
        match self.tape.nodes[index][:2]:
            case "add", (a, b):
                return (a, 1), (b, 1)
            case "sub", (a, b):
                return (a, 1), (b, -1)
            case "neg", (a,):
                return [(a, -1)]
            case "mul", (a, b) if a in constants or b in constants:
                return [(b, constants[a]) if a in constants else (a, constants[b])]
            case "div", (a, b) if constants.get(b):
                return [(a, 1 / constants[b])]
        return ()

    def part(self, total: Sum) -> tuple[Tape, list[int]]:
        """A tape whose rows are the terms, and the variables that it keeps."""
        tape, needed, pending = self.tape, set(total.terms), list(total.terms)
        while pending:
            fresh = set(tape.nodes[pending.pop()].arguments) - needed
            needed |= fresh
            pending += fresh
        self.steps += len(needed)
        places = {old: new for new, old in enumerate(sorted(needed))}
        variables = [k for k in places if k < len(tape.domains)]
        nodes = (tape.nodes[k] for k in places)
        return Tape(
            tuple(tape.domains[j] for j in variables),
            tuple(node._replace(arguments=tuple(places[k] for k in node.arguments)) for node in nodes),
            tuple(places[k] for k in total.terms),
        ), variables
