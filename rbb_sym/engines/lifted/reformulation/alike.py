"""Products of the same two variables, each shifted and scaled in its own way, as in a response surface.

With u and v the variables' distances from fixed centres, `(a u + b) (c v + d) = a c (u v) + a d u + b c v +
b d`. So one column serves them all, and like terms cancel before they are estimated.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from rbb_sym.engines.lifted.reformulation.graph import Graph
from rbb_sym.engines.lifted.reformulation.system import (
    ONE,
    ZERO,
    Form,
    LiftedSystem,
    Range,
    Term,
    add_to,
    negated,
    plus,
    times,
)
from rbb_sym.intervals.native.relaxation import PRODUCT

_FEWEST_ALIKE = 3  # fewer keep their own columns, which FBBT and the logarithms make more of


class _Factor(NamedTuple):
    """`slope * (variable - centre) + offset`"""

    variable: int
    slope: Range
    offset: Range


class AlikeProducts:
    def __init__(self, graph: Graph, system: LiftedSystem) -> None:
        self._graph, self._system = graph, system
        self._distances: dict[int, int] = {}
        self._products: dict[tuple[int, int], int] = {}
        groups = defaultdict[tuple[int, int], dict[int, list[_Factor]]](dict)
        for k in sorted(graph.needed):
            if graph.nodes[k].operation == "mul" and not graph.linear[k] and graph.source[k] == k:
                factors = sorted(filter(None, map(self._factor, graph.nodes[k].arguments)))
                if len(factors) == 2:
                    groups[factors[0].variable, factors[1].variable][k] = factors
        self._factors = {k: own[k] for own in groups.values() if len(own) >= _FEWEST_ALIKE for k in own}

    def _centre(self, j: int) -> Range:
        """FBBT loses less about the middle. Whole numbers stay as they are, and so does an end at 0."""
        low, high = self._graph.ranges[j]
        stays = self._graph.whole[j] or low <= 0 <= high or math.isinf(high - low)
        return ZERO if stays else (low / 2 + high / 2,) * 2

    def _factor(self, k: int) -> _Factor | None:
        if not 0 <= (j := self._graph.source[k]) < len(self._graph.tape.domains):
            return None
        form, constant = self._graph.expand(k)
        if form.keys() != {j}:
            return None
        return _Factor(j, form[j], plus(constant, times(form[j], self._centre(j))))

    def _distance(self, j: int) -> int:
        if (shift := negated(self._centre(j))) != ZERO and j not in self._distances:
            column = self._system.add_column(j + 0.5, plus(self._graph.ranges[j], shift))
            self._distances[j] = self._system.define_linear(column, {j: ONE}, shift)
        return self._distances.get(j, j)

    def _product(self, x: int, y: int) -> int:
        if (x, y) not in self._products:
            system, u, v = self._system, self._distance(x), self._distance(y)
            first, second = system.columns[u], system.columns[v]
            w = system.add_column(y + 0.5, times(first.range, second.range), first.integer and second.integer)
            self._products[x, y] = system.define(w, Term(PRODUCT, (w, u, v)))
        return self._products[x, y]

    def taken_out(self, atoms: Form, constant: Range, form: Form) -> tuple[Form, Range]:
        """What is left of a form in nodes, once these products have gone into `form`, in columns."""
        rest = {k: weight for k, weight in atoms.items() if k not in self._factors}
        for k in filter(self._factors.__contains__, atoms):
            (x, a, b), (y, c, d) = self._factors[k]
            a, b = times(atoms[k], a), times(atoms[k], b)
            add_to(form, self._product(x, y), times(a, c))
            for j, slope in (x, times(a, d)), (y, times(b, c)):
                add_to(rest, j, slope)
                constant = plus(constant, negated(times(slope, self._centre(j))))
            constant = plus(constant, times(b, d))
        return rest, constant
