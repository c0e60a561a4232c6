"""What a model says of its quantities' magnitudes, as inequalities between products of powers.

If `sum(t_i) <= 0`, a positive term is at most the sum of the k terms that may be negative, and so at most k
times the largest of those. That loses a factor of k, and holds however near to 0 or to infinity a point is.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from rbb_sym.engines.lifted.presolve.polynomials import Polynomial, absorbed, multiplied_out
from rbb_sym.engines.lifted.reformulation.graph import Graph
from rbb_sym.engines.lifted.reformulation.logarithms import log_size
from rbb_sym.engines.lifted.reformulation.system import (
    MINUS_ONE,
    ONE,
    ZERO,
    Form,
    Range,
    negated,
    plus,
    times,
)
from rbb_sym.intervals.native.program import enclosing
from rbb_sym.tape.builder import FOLDS

Powers = dict[int, Fraction]  # the exponent of each atom: a node that is no product of powers itself

_MOST_FACTORS = 30
_MOST_CASES = 12  # a sum with more terms that may be the largest is passed over
_LARGEST_EXPONENT = 2**60  # of a numerator or a denominator
_EXPONENTS: dict[str, tuple[float, ...]] = {
    "mul": (1, 1),
    "div": (1, -1),
    "neg": (1,),
    "abs": (1,),
    "square": (2,),
    "sqrt": (0.5,),
}


class Magnitude(NamedTuple):
    """`exp(shift) * prod(|atom|^power)`, with the shift in this range."""

    powers: Powers
    shift: Range


class Clause(NamedTuple):
    """Each of `small` is at most the largest of `large`."""

    small: list[Magnitude]
    large: list[Magnitude]


def _sign(x: Range) -> int:
    """Of the values other than 0; it is 0 if they may have either."""
    return 1 if x[0] >= 0 else -1 if x[1] <= 0 else 0


def _is_plain_number(x: Range) -> bool:
    return _sign(x) != 0 and min(map(abs, x)) > 0 and max(map(abs, x)) < math.inf


def _clause(small: list[Magnitude], large: list[Magnitude]) -> Iterator[Clause]:
    if small and 0 < len(large) <= _MOST_CASES:
        count = log_size((float(len(large)),) * 2)
        yield Clause(small, [Magnitude(powers, plus(shift, count)) for powers, shift in large])


def bounding(atom: int, sign: int, limit: float) -> Clause:
    """`sign * log |atom| <= limit`"""
    own, number = Magnitude({atom: Fraction(1)}, ZERO), Magnitude({}, (sign * limit, sign * limit))
    return Clause([own], [number]) if sign > 0 else Clause([number], [own])


class Magnitudes:
    """All of it holds at each point of the graph's box that defines the rows and keeps them `allowed`."""

    def __init__(self, graph: Graph, allowed: Sequence[Range]) -> None:
        self._graph, self._ranges = graph, list(graph.ranges)
        self._exact: dict[int, Fraction] = {}
        self._of: dict[int, Magnitude] = {}  # each needed node's absolute value
        self.nonzero: set[int] = set()  # atoms
        for k in range(len(graph.nodes)):
            self._fold(k)
        for k in sorted(graph.needed):
            self._of[k] = self._magnitude(k)
            self._note_domain(k)
        self._sums = {k for k in graph.needed if graph.linear[k] and k in self._of[k].powers}
        self._closed = {
            atom
            for k in graph.needed
            if not graph.linear[k]
            for atom in self._of[k].powers
            if atom in self._sums and _sign(self._ranges[atom])
        }
        self.clauses: list[Clause] = []
        self._used = set[int]()
        for k, values in zip(graph.tape.rows, allowed, strict=True):
            form, constant = ({k: ONE}, ZERO) if k in self._closed else self._expand(k)
            self._add(self._of_form(form, plus(values, negated(constant))))
            self._add(self._multiplied_out(k, values))
        for k in sorted(graph.needed, reverse=True):
            if k in self._used and k in self._sums:
                form, constant = self._expand(k)
                self._add(self._of_form(form | {k: MINUS_ONE}, negated(constant)))
        self.atoms = sorted(self._used)
        for atom in self.atoms:
            low, high = self._ranges[atom]
            if 0 < (largest := max(-low, high)) < math.inf:
                self.clauses.append(bounding(atom, 1, log_size((largest, largest))[1]))
            if (least := max(low, -high)) > 0:
                self.clauses.append(bounding(atom, -1, -log_size((least, least))[0]))

    def _add(self, clauses: Iterable[Clause]) -> None:
        for clause in clauses:
            self.clauses.append(clause)
            self._used.update(*(each.powers for each in clause.small + clause.large))

    def _expand(self, k: int) -> tuple[Form, Range]:
        return self._graph.expand(k, self._closed)

    def _fold(self, k: int) -> None:
        operation, arguments, value = self._graph.nodes[k]
        if operation in ("add", "sub", "mul", "div", "neg") and all(a in self._exact for a in arguments):
            value = FOLDS[operation](*(self._exact[a] for a in arguments))
        if isinstance(value, Fraction) and max(abs(value.numerator), value.denominator) < _LARGEST_EXPONENT:
            self._exact[k] = value

    def _magnitude(self, k: int) -> Magnitude:
        graph, (operation, arguments, _) = self._graph, self._graph.nodes[k]
        atom = Magnitude({k: Fraction(1)}, ZERO)
        if graph.is_number(k):
            return Magnitude({}, log_size(graph.ranges[k])) if _is_plain_number(graph.ranges[k]) else atom
        exponents = [Fraction(each) for each in _EXPONENTS.get(operation, ())]
        if operation == "pow" and arguments[1] in self._exact:
            exponents = [self._exact[arguments[1]]]
        powers, shift = self._product(zip(arguments, exponents, strict=False))
        is_tame = all(max(abs(p.numerator), p.denominator) < _LARGEST_EXPONENT for p in powers.values())
        return Magnitude(powers, shift) if exponents and is_tame and len(powers) <= _MOST_FACTORS else atom

    def _product(self, factors: Iterable[tuple[int, Fraction]]) -> Magnitude:
        powers, shift = Powers(), ZERO
        for k, exponent in factors:
            shift = plus(shift, times(enclosing(exponent), self._of[k].shift))
            for atom, power in self._of[k].powers.items():
                powers[atom] = powers.get(atom, 0) + exponent * power
        # An atom cancels only against a divisor, which is not 0 where the product is defined.
        return Magnitude({atom: power for atom, power in powers.items() if power}, shift)

    def _note_domain(self, k: int) -> None:
        """What follows for its arguments from a node's being defined."""
        operation, arguments, _ = self._graph.nodes[k]
        if self._graph.is_number(k):
            return
        exponent = self._exact.get(arguments[1], Fraction(0)) if operation == "pow" else Fraction(0)
        if operation in ("div", "log") or exponent < 0:
            self.nonzero.update(self._of[arguments[operation == "div"]].powers)
        if operation in ("sqrt", "log") or exponent.denominator > 1:
            low, high = self._ranges[arguments[0]]
            self._ranges[arguments[0]] = max(low, 0.0), max(high, 0.0)

    def _of_form(self, form: Form, allowed: Range) -> Iterator[Clause]:
        return self._of_polynomial({(k,): weight for k, weight in form.items()}, allowed)

    def _multiplied_out(self, row: int, allowed: Range) -> Iterator[Clause]:
        """Each limit on a row with no bound, if its leading terms are not those that it is written with."""
        graph, (low, high) = self._graph, self._graph.ranges[row]
        if not math.isinf(high - low) or (polynomial := multiplied_out(graph, self._exact, row)) is None:
            return
        allowed = plus(allowed, negated(polynomial.pop((), ZERO)))
        is_new = len(polynomial) != len(graph.expand(row)[0])
        for weight, limit in (ONE, allowed[1]), (MINUS_ONE, -allowed[0]):
            side = {term: times(weight, coefficient) for term, coefficient in polynomial.items()}
            if limit < math.inf and ((lower := absorbed(side)) != side or is_new):
                yield from self._of_polynomial(lower, (-math.inf, limit))

    def _of_polynomial(self, polynomial: Polynomial, allowed: Range) -> Iterator[Clause]:
        terms: dict[int, list[Magnitude]] = {1: [], 0: [], -1: []}  # by their signs
        for term, weight in polynomial.items():
            if weight == ZERO or any(self._ranges[k] == ZERO for k in term):
                continue
            if not _is_plain_number(weight):
                return
            counts = Counter(term)
            powers, shift = self._product((k, Fraction(count)) for k, count in counts.items())
            signs = (_sign(self._ranges[k]) for k, count in counts.items() if count % 2)
            terms[math.prod(signs, start=_sign(weight))].append(
                Magnitude(powers, plus(shift, log_size(weight)))
            )

        def number(value: float) -> list[Magnitude]:
            return [Magnitude({}, log_size((value, value)))] if value > 0 else []

        for sign, limit in (1, allowed[1]), (-1, -allowed[0]):
            if abs(limit) < math.inf:
                yield from _clause(terms[sign] + number(-limit), terms[-sign] + terms[0] + number(limit))
        # In a sum with two limits, no term exceeds all the rest together, whatever its sign.
        if (largest := max(map(abs, allowed))) < math.inf:
            for i, own in enumerate(terms[0]):
                others = terms[0][:i] + terms[0][i + 1 :] + terms[1] + terms[-1]
                yield from _clause([own], others + number(largest))
