"""The passes over a tape, for one box: values forward, slopes forward, and FBBT backward."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from math import isfinite

from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED, NOWHERE, PARTIAL
from rbb_sym.intervals.independent.interval import Interval
from rbb_sym.intervals.independent.matrices import Gradient, MatrixTrace, combine, groups_of
from rbb_sym.intervals.independent.rules import RULES, Decorated
from rbb_sym.intervals.independent.variables import Variables
from rbb_sym.tape.dependence import inherit
from rbb_sym.tape.signatures import MATRIX_OPERATIONS
from rbb_sym.tape.tape import Node, Tape


@dataclass(frozen=True)
class ForwardPass:
    """Every node's enclosure and decoration."""

    values: list[Interval]
    decorations: list[int]
    matrices: MatrixTrace


def taken(node: Node, values: list[Interval]) -> int | None:
    """The branch of a select, if it is the same one in all of the box."""
    condition, if_true, if_false = node.arguments
    return if_true if values[condition].lower > 0 else if_false if values[condition].upper < 1 else None


def select(node: Node, trace: ForwardPass) -> Decorated:
    condition, *branches = node.arguments
    if (branch := taken(node, trace.values)) is not None:
        return trace.values[branch], max(trace.decorations[condition], trace.decorations[branch])
    defined = [branch for branch in branches if trace.decorations[branch] != NOWHERE]
    if not defined:
        return trace.values[condition], NOWHERE
    decoration = min(PARTIAL, max(trace.decorations[branch] for branch in branches))
    return trace.values[defined[0]] | trace.values[defined[-1]], max(
        DEFINED, decoration, trace.decorations[condition]
    )


class Passes:
    def __init__(self, tape: Tape, interval: type[Interval]) -> None:
        self.tape, self.interval, self.variables = tape, interval, Variables(tape.domains)
        self._groups = groups_of(tape)
        self._steps = list(enumerate(tape.nodes))[len(tape.domains) :]
        self._constants = {
            index: interval.pi() if node.value is None else interval.of(node.value)
            for index, node in self._steps
            if not node.arguments and node.operation != "curve"
        }
        self._constants |= {index: node.value for index, node in self._steps if node.operation == "curve"}

    def box(self, lower: Iterable[float], upper: Iterable[float]) -> list[Interval]:
        """The variables' intervals, with the numbers that their ends stand for."""
        interval, meaning = self.interval, self.variables.meaning
        return [
            reduce(
                interval.__or__,
                (interval.of(meaning(j, x)) for x in (low, high) if isfinite(x)),
                interval(low, high),
            )
            for j, (low, high) in enumerate(zip(map(float, lower), map(float, upper), strict=True))
        ]

    def forward(self, box: list[Interval]) -> ForwardPass:
        values = list(box)
        trace = ForwardPass(
            values, [CONTINUOUS] * len(box), MatrixTrace(self.tape.nodes, self._groups, values, self.interval)
        )
        for index, node in self._steps:
            if not node.arguments:
                value, decoration = self._constants[index], CONTINUOUS
            elif node.operation == "select":
                value, decoration = select(node, trace)
            else:
                if node.operation in MATRIX_OPERATIONS:
                    value, decoration = trace.matrices.enclose(index)
                else:
                    value, decoration = RULES[node.operation].enclose(*[values[a] for a in node.arguments])
                decoration = max(decoration, *[trace.decorations[a] for a in node.arguments])
            trace.values.append(self.interval() if decoration == NOWHERE else value)
            trace.decorations.append(decoration)
        return trace

    def gradients(self, trace: ForwardPass) -> list[Gradient]:
        """One for each row. It means nothing unless the row is CONTINUOUS."""
        gradients = [{j: self.interval.of(1)} for j in range(len(self.tape.domains))]
        for index, node in self._steps:
            if node.operation in MATRIX_OPERATIONS and trace.decorations[index] == CONTINUOUS:
                gradients.append(trace.matrices.gradient(index, gradients))
            elif trace.decorations[index] != CONTINUOUS or not any(gradients[a] for a in node.arguments):
                gradients.append({})
            elif node.operation == "select":
                gradients.append(gradients[taken(node, trace.values) or 0])
            else:
                values = [trace.values[a] for a in (index, *node.arguments)]
                derivatives = RULES[node.operation].derivatives(*values)
                gradients.append(
                    combine(zip(derivatives, [gradients[a] for a in node.arguments], strict=True))
                )
        return [gradients[row] for row in self.tape.rows]

    def gradient(self, trace: ForwardPass, row: int) -> tuple[Gradient, int]:
        """That of one CONTINUOUS node, backward through the nodes below it alone; and how many they are."""
        adjoints, pending, steps, variables = {row: self.interval.of(1)}, [-row], 0, len(self.tape.domains)
        while pending and -pending[0] >= variables:
            index, steps = -heapq.heappop(pending), steps + 1
            node, adjoint = self.tape.nodes[index], adjoints.pop(index)
            if node.operation == "select":
                shares: Iterable[tuple[int, Interval | float]] = [(taken(node, trace.values) or 0, 1.0)]
            elif self._varies[index]:
                values = [trace.values[a] for a in (index, *node.arguments)]
                shares = zip(node.arguments, RULES[node.operation].derivatives(*values), strict=True)
            else:
                continue
            for argument, factor in shares:
                if self._varies[argument]:
                    share = adjoint if factor == 1.0 else adjoint * factor
                    if argument not in adjoints:
                        heapq.heappush(pending, -argument)
                    adjoints[argument] = adjoints[argument] + share if argument in adjoints else share
        return adjoints, steps

    @cached_property
    def _varies(self) -> list[int]:
        return inherit(self.tape.nodes, [1] * len(self.tape.domains))

    def backward(self, trace: ForwardPass, allowed: list[Interval]) -> list[Interval] | None:
        """The part of the box in which each row may be defined and allowed; None if there is none."""
        values = list(trace.values)
        pending: set[int] = set()  # only nodes that a row needs at every point of the box get here

        def narrow(index: int, interval: Interval) -> bool:
            old, new = values[index], values[index] & interval
            if new.lower > old.lower or new.upper < old.upper or trace.decorations[index] == PARTIAL:
                values[index] = new
                pending.add(index)
            return bool(new) and trace.decorations[index] != NOWHERE

        if not all(map(narrow, self.tape.rows, allowed)):
            return None
        for index, node in reversed(self._steps):
            if index not in pending or not node.arguments or node.operation in MATRIX_OPERATIONS:
                continue
            if node.operation != "select":
                intervals = RULES[node.operation].narrow(*[values[a] for a in (index, *node.arguments)])
                if not all(map(narrow, node.arguments, intervals)):
                    return None
            elif (branch := taken(node, values)) is not None and not narrow(branch, values[index]):
                return None
        return values[: len(self.tape.domains)]
