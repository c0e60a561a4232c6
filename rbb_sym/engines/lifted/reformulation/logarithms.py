"""A second relaxation beside the first, in the logarithms of the quantities that keep their sign.

A product of powers `w = c x^a y^b` is `exp(log c + a log x + b log y)`: convex in the logarithms, so one
tangent at a design bounds it everywhere. A sum of such terms that is at most another term is convex in
them too. Both relaxations hold at every feasible point, and the linear programme takes the best of each.
"""

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.engines.lifted.reformulation.lifting import Lifting
from rbb_sym.engines.lifted.reformulation.system import (
    MINUS_ONE,
    ONE,
    ZERO,
    BlockStep,
    Form,
    Range,
    Term,
    add_to,
    negated,
    plus,
    times,
)
from rbb_sym.intervals.native.relaxation import BLOCK, LOG_SUM
from rbb_sym.intervals.rounding import above, below

_MOST_FACTORS = 60
_MOST_SUMMANDS = 24  # a longer sum makes dense cuts, and is bounded well enough term by term
# Beyond these sizes, as near a bound of 0, the secant of a logarithm says nothing.
_SMALLEST, _LARGEST = 1e-60, 1e60

Monomial = tuple[Form, Range]  # log |w| as a form in the logarithms of nodes' sizes, and a constant


class _Sum(NamedTuple):
    """`sum(c_i w_i) + constant <= c w` of positive terms. The nodes' coefficients count by their sizes."""

    small: Form
    constant: float
    large: int
    coefficient: Range


def _keeps_sign(x: Range) -> bool:
    return (x[0] > _SMALLEST and x[1] < _LARGEST) or (x[0] > -_LARGEST and x[1] < -_SMALLEST)


def kinds(box: Floats) -> Bools:
    """(4, n) what a lifting makes use of: finite ends, one sign, and sizes that suit logarithms."""
    least, most = np.maximum(box[0], -box[1]), np.maximum(-box[0], box[1])
    return np.vstack([np.isfinite(box), least > 0, (least > _SMALLEST) & (most < _LARGEST)])


def log_size(x: Range) -> Range:
    low, high = sorted(map(abs, x))
    return ZERO if low == high == 1 else (below(math.log(low)), above(math.log(high)))


class _Logarithms:
    def __init__(self, lifting: Lifting) -> None:
        self.lifting, self.graph, self.system = lifting, lifting.graph, lifting.system
        self.rank = len(self.graph.nodes) + 1
        self.monomials: dict[int, Monomial] = {}
        self.logs: dict[int, int] = {}  # the column of each node's logarithm
        for k in sorted(self.graph.needed):
            if _keeps_sign(self.graph.ranges[k]):
                self.monomials[k] = self._monomial(k)

    def _powers(self, k: int) -> list[tuple[int, Range]]:
        """The arguments of which a node is a product of powers."""
        operation, arguments, _ = self.graph.nodes[k]
        if operation == "pow" and self.graph.is_number(arguments[1]):
            return [(arguments[0], self.graph.ranges[arguments[1]])]
        exponents = {"mul": (1, 1), "div": (1, -1), "neg": (1,), "square": (2,), "sqrt": (0.5,)}.get(
            operation, ()
        )
        return [(argument, (float(e), float(e))) for argument, e in zip(arguments, exponents, strict=False)]

    def _monomial(self, k: int) -> Monomial:
        if self.graph.is_number(k):
            return {}, log_size(self.graph.ranges[k])
        powers = self._powers(k)
        if not powers or any(argument not in self.monomials for argument, _ in powers):
            return {k: ONE}, ZERO
        form: Form = {}
        constant = ZERO
        for argument, exponent in powers:
            inner, offset = self.monomials[argument]
            constant = plus(constant, times(exponent, offset))
            for factor, power in inner.items():
                add_to(form, factor, times(exponent, power))
        return (form, constant) if len(form) <= _MOST_FACTORS else ({k: ONE}, ZERO)

    def _exponent(self, k: int) -> tuple[int, Range] | None:
        """u and c, if the node is `exp(c u)`."""
        graph, (operation, arguments, _) = self.graph, self.graph.nodes[k]
        if operation == "pow" and graph.is_number(base := arguments[0]) and graph.ranges[base][0] > 0:
            return arguments[1], log_size(graph.ranges[base])
        return (arguments[0], ONE) if operation == "exp" else None

    def log(self, k: int) -> int:
        """The column of a node's logarithm, tied to the node's own if it has one."""
        if k in self.logs:
            return self.logs[k]
        (form, constant), system = self.monomials[k], self.system
        if k not in form:
            entries = {self.log(factor): power for factor, power in form.items()}
            log = system.define_linear(system.add_column(self.rank), entries, constant)
            if k in self.lifting.columns:
                steps = (BlockStep("exp", (0,)), BlockStep("neg", (1,)))[: 1 + (self.graph.ranges[k][1] < 0)]
                system.terms.append(Term(BLOCK, (self.lifting.columns[k], log), steps))
        elif exponent := self._exponent(k):
            entries = {self.lifting.column(exponent[0]): exponent[1]}
            log = system.define_linear(system.add_column(self.rank), entries)
        else:
            log = self.lifting.logarithm(k, self.rank)
        self.logs[k] = log
        return log

    def is_logged(self, k: int) -> bool:
        return all(factor in self.logs for factor in self.monomials[k][0])

    def relations(self) -> Iterator[tuple[Form, Range]]:
        """Linear forms in nodes, with the values that they may take: the constraints, and the sums."""
        graph, lifting = self.graph, self.lifting
        for k, allowed in zip(graph.tape.constraints, lifting.allowed, strict=True):
            if k not in lifting.closed:
                form, constant = graph.expand(k, lifting.closed)
                yield form, plus(allowed, negated(constant))
        for k in list(lifting.columns):
            if graph.linear[k] and k not in lifting.dense and k in self.monomials.get(k, [()])[0]:
                form, constant = graph.expand(k, lifting.closed)
                yield form | {k: MINUS_ONE}, negated(constant)

    def sums(self, form: Form, allowed: Range) -> Iterator[_Sum]:
        if not 2 <= len(form) <= _MOST_SUMMANDS:
            return
        if not all(k in self.monomials and _keeps_sign(c) for k, c in form.items()):
            return
        for sign, limit in (1, allowed[1]), (-1, -allowed[0]):
            large = [k for k, c in form.items() if sign * c[0] * self.graph.ranges[k][0] < 0]
            if len(large) == 1 and limit <= 0:
                small = {k: c for k, c in form.items() if k != large[0]}
                yield _Sum(small, -limit, large[0], form[large[0]])

    def add_sums(self, sums: list[_Sum]) -> None:
        """Those that lead from one logarithm to another, perhaps through other sums."""
        grounded = set[int]()  # the nodes that a chain of sums holds above something with a logarithm

        def is_grounded(each: _Sum) -> bool:
            return any(k in grounded or self.is_logged(k) or not self._is_plain(k) for k in each.small)

        while True:
            while more := {each.large for each in sums if is_grounded(each)} - grounded:
                grounded |= more
            due = [self.is_logged(each.large) and is_grounded(each) for each in sums]
            if not any(due):
                return
            for each in compress(sums, due):
                self._add_sum(each)
            sums = [each for each, done in zip(sums, due, strict=True) if not done]

    def _is_plain(self, k: int) -> bool:
        """Whether the node is its own only factor."""
        return k in self.monomials[k][0]

    def _add_sum(self, each: _Sum) -> None:
        divisor, top = negated(log_size(each.coefficient)), self.log(each.large)
        logs = [self.log(k) for k in each.small]
        shifts = [plus(log_size(c), divisor) for c in each.small.values()]
        if each.constant > _SMALLEST:
            logs.append(self.system.add_column(self.rank, ZERO))
            shifts.append(plus(log_size((each.constant, each.constant)), divisor))
        if len(logs) == 1:
            self.system.require({logs[0]: ONE, top: MINUS_ONE}, shifts[0], (-math.inf, 0.0))
        else:
            steps = tuple(BlockStep("constant", value=shift) for shift in shifts)
            self.system.terms.append(Term(LOG_SUM, (top, *logs), steps))

    def restate(self, form: Form, allowed: Range, other: Form) -> None:
        """The lifting keeps the powers of one quantity together. Apart, each is convex in its logarithm."""
        columns = self.lifting.columns
        kept_together = [k for k in form if k not in columns]
        if not kept_together or len(form) > _MOST_SUMMANDS:
            return
        if all(k in self.monomials and not self._is_plain(k) and self.is_logged(k) for k in kept_together):
            self.system.require({self.lifting.column(k): c for k, c in form.items()} | other, ZERO, allowed)
            for k in kept_together:
                self.log(k)


def add_logarithms(lifting: Lifting) -> None:
    logarithms, system, graph = _Logarithms(lifting), lifting.system, lifting.graph
    nodes, relations = {column: k for k, column in lifting.columns.items()}, list(logarithms.relations())
    # A product that is only a factor of a larger one needs no logarithm of its own.
    used = {j for row in system.rows for j in row.form} | {
        j for t in system.terms if t.kind == BLOCK for j in t.columns[1:]
    }
    tops = [nodes[j] for j in sorted(used) if nodes.get(j) in logarithms.monomials]
    for k in tops:
        if len(logarithms.monomials[k][0]) > 1:
            logarithms.log(k)
    if not logarithms.logs:
        return
    sums = [list(logarithms.sums(*relation)) for relation in relations]
    logarithms.add_sums([each for own in sums for each in own])
    for k in tops:  # a power of one factor joins in if that factor has
        if not graph.linear[k] and logarithms.is_logged(k):
            logarithms.log(k)
    for relation, own in zip(relations, sums, strict=True):
        if not own:
            logarithms.restate(*relation, {})
    for k, column in zip(graph.tape.objectives, system.objectives, strict=True):
        if k not in lifting.closed:
            form, constant = graph.expand(k, lifting.closed)
            logarithms.restate(form, negated(constant), {column: MINUS_ONE})
    lifting.finish()
