"""A row multiplied out, which shows its leading terms: those of `x^2 (x^2 - 3)` are hidden."""

import math
from collections import Counter
from fractions import Fraction

from rbb_sym.engines.lifted.reformulation.graph import Graph
from rbb_sym.engines.lifted.reformulation.logarithms import log_size
from rbb_sym.engines.lifted.reformulation.system import ONE, ZERO, Range, negated, plus, times
from rbb_sym.intervals.native.program import enclosing
from rbb_sym.intervals.rounding import above
from rbb_sym.tape.subtapes import reached

Exponents = tuple[int, ...]  # nodes in order, each as often as it is a factor
Polynomial = dict[Exponents, Range]

_MOST_TERMS, _HIGHEST_DEGREE = 24, 12


def _add(polynomial: Polynomial, term: Exponents, coefficient: Range) -> None:
    polynomial[term] = plus(polynomial.get(term, ZERO), coefficient)


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            _add(product, tuple(sorted(first + second)), times(a, b))
    return product


def multiplied_out(graph: Graph, exact: dict[int, Fraction], top: int) -> Polynomial | None:
    """In the nodes that are no sums, products or whole powers. None if it is long."""

    def factors(k: int) -> tuple[int, ...]:
        operation, arguments, _ = graph.nodes[k]
        if operation == "pow" and exact.get(arguments[1]) in range(1, _HIGHEST_DEGREE):
            return arguments[:1] * int(exact[arguments[1]])
        return {"mul": arguments, "square": arguments * 2}.get(operation, ())

    def parts(k: int) -> tuple[int, ...]:
        return () if graph.is_number(k) else tuple(graph.expand(k)[0]) if graph.linear[k] else factors(k)

    known: dict[int, Polynomial] = {}
    for k in reached([top], parts):
        if graph.linear[k] or graph.is_number(k):
            form, constant = graph.expand(k)
            known[k] = {(): constant}
            for part, weight in form.items():
                for term, coefficient in known[part].items():
                    _add(known[k], term, times(weight, coefficient))
        else:
            known[k] = {(): ONE} if factors(k) else {(k,): ONE}
            for part in factors(k):
                if len(known[k]) > _MOST_TERMS:
                    return None
                known[k] = _product(known[k], known[part])
        known[k] = {term: coefficient for term, coefficient in known[k].items() if coefficient != ZERO}
        if len(known[k]) > _MOST_TERMS or max(map(len, known[k]), default=0) > _HIGHEST_DEGREE:
            return None
    return known[top]


def absorbed(polynomial: Polynomial) -> Polynomial:
    """One that is nowhere larger, in which even powers have taken up the mixed terms of their own degree.

    For terms `a_j x_j^d_j` and shares `s_j = e_j / d_j` that sum to 1, the geometric mean is at most the
    arithmetic one: `|c prod(x_j^e_j)| <= t sum(a_j x_j^d_j)`, where `t = |c| prod((s_j / a_j)^s_j)`.
    """
    pure = {
        term[0]: term
        for term, coefficient in sorted(polynomial.items(), key=lambda each: len(each[0]))
        if len(set(term)) == 1 and len(term) % 2 == 0 and 0 < coefficient[0] <= coefficient[1] < math.inf
    }
    lower = dict(polynomial)
    for term, (low, high) in polynomial.items():
        counts, size = Counter(term), max(-low, high)
        if len(counts) < 2 or counts.keys() - pure.keys() or not 0 < size < math.inf:
            continue
        shares = {pure[j]: Fraction(count, len(pure[j])) for j, count in counts.items()}
        if sum(shares.values()) != 1 or (low >= 0 and all(count % 2 == 0 for count in counts.values())):
            continue
        log = log_size((size, size))
        for power, share in shares.items():
            ratio = plus(log_size(enclosing(share)), negated(log_size(polynomial[power])))
            log = plus(log, times(enclosing(share), ratio))
        if log[1] < 0:
            del lower[term]
            for power in shares:
                taken = times(polynomial[power], (above(math.exp(log[1])),) * 2)
                lower[power] = plus(lower[power], negated(taken))
    return lower if all(lower[power][0] > 0 for power in pure.values()) else polynomial
