"""The matrix operations on one box."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE, PARTIAL
from rbb_sym.intervals.exact import verified
from rbb_sym.intervals.exact.reals import UndecidedError, UndefinedError
from rbb_sym.intervals.independent.interval import Interval
from rbb_sym.intervals.independent.special import Decorated
from rbb_sym.tape.dependence import inherit
from rbb_sym.tape.monomials import Monomial, expanded
from rbb_sym.tape.tape import Node, Tape

Gradient = dict[int, Interval]  # by variable; the others' slopes are 0
Groups = defaultdict[Monomial, list[tuple[int, Fraction]]]  # each one's entries, with its coefficients there
_MOST_SWINGS = 2_000_000  # numbers
_THIN = Fraction(1, 10**10)  # of an entry: if none is wider, they are taken one by one
_HUGE = 1e300


def combine(terms: Iterable[tuple[Interval | float, Gradient]]) -> Gradient:
    """The sum of factor times gradient."""
    total: Gradient = {}
    for factor, gradient in terms:
        for j, slope in gradient.items():
            term = slope if factor == 1.0 else slope * factor
            total[j] = total[j] + term if j in total else term
    return total


def _ends(intervals: Iterable[Interval]) -> list[verified.Ends]:
    try:
        return [(Fraction(x.lower), Fraction(x.upper)) for x in intervals]
    except OverflowError:
        raise UndecidedError from None


def groups_of(tape: Tape) -> dict[int, Groups]:
    """For each matrix that a solution uses, and whose entries share monomials."""
    matrices = {node.arguments[0] for node in tape.nodes if node.operation == "solve"}
    moves, found = inherit(tape.nodes, [1] * len(tape.domains)) if matrices else [], {}
    for matrix in matrices:
        entries, groups = tape.nodes[matrix].arguments, Groups(list)
        for place, polynomial in enumerate(expanded(tape.nodes, entries, moves)):
            for monomial, coefficient in polynomial.items():
                groups[monomial].append((place, coefficient))
        if len(groups) * len(entries) <= _MOST_SWINGS and any(len(terms) > 1 for terms in groups.values()):
            found[matrix] = groups
    return found


class MatrixTrace:
    """`values` holds the enclosures of the nodes so far."""

    def __init__(
        self,
        nodes: Sequence[Node],
        groups: dict[int, Groups],
        values: list[Interval],
        interval: type[Interval],
    ) -> None:
        self._nodes, self._groups, self._values, self._interval = nodes, groups, values, interval
        self._regular: dict[int, verified.Regular] = {}
        self._solutions: dict[int, list[Interval]] = {}
        self._slopes: dict[int, list[Gradient]] = {}
        self._eigenvalues: dict[int, verified.Eigenvalue] = {}

    def _between(self, ends: tuple[Fraction, Fraction | float]) -> Interval:
        return self._interval(self._interval.of(ends[0]).lower, self._interval.of(ends[1]).upper)

    def _entries(self, matrix: int) -> list[verified.Ends]:
        return _ends(self._values[a] for a in self._nodes[matrix].arguments)

    def enclose(self, k: int) -> Decorated:
        """With its own decoration."""
        (operation, arguments, _), interval = self._nodes[k], self._interval
        try:
            if operation == "component":
                solution = self._solutions.get(arguments[0])
                return solution[int(self._nodes[arguments[1]].value)] if solution else interval(), CONTINUOUS
            if operation == "eigmin":
                found = self._eigenvalues[k] = verified.least_eigenvalue(*map(self._entries, arguments))
                return self._between(found.ends), CONTINUOUS
            if operation == "solve":
                self._solve(k, *arguments)
        except (UndecidedError, UndefinedError) as error:
            return interval(), NOWHERE if isinstance(error, UndefinedError) else PARTIAL
        return interval.of(0), CONTINUOUS

    def _solve(self, k: int, matrix: int, *side: int) -> None:
        if matrix not in self._regular:
            entries, n = self._entries(matrix), len(side)
            lines = [line for i in range(n) for line in (entries[i * n : (i + 1) * n], entries[i::n])]
            if not all(any(map(any, line)) for line in lines):
                raise UndefinedError
            is_wide = any(high - low > _THIN * abs(high) for low, high in entries)
            self._regular[matrix] = (is_wide and self._by_monomials(matrix, n)) or verified.Regular(entries)
        found = self._regular[matrix].solutions(_ends(self._values[a] for a in side))
        self._solutions[k] = list(map(self._between, found))

    def _by_monomials(self, matrix: int, n: int) -> verified.Regular | None:
        """Each monomial is `centre + t radius` with |t| <= 1, which moves all its entries at once."""
        groups, interval = self._groups.get(matrix, Groups()), self._interval
        rests, swings = [interval.of(0)] * n**2, np.zeros((len(groups), n**2))
        for own, (monomial, terms) in zip(swings, groups.items(), strict=True):
            x = math.prod((self._values[k] ** power for k, power in monomial), start=interval.of(1))
            centre = x.lower / 2 + x.upper / 2
            if not math.isfinite(centre):
                return None
            for place, coefficient in terms:
                factor = interval.of(coefficient)
                swing = factor * abs(x - centre).upper
                own[place] = middle = min(max(swing.lower, -_HUGE), _HUGE)
                rests[place] += factor * centre + (swing - middle) * interval(-1.0, 1.0)
        with suppress(UndecidedError):
            return verified.Regular(_ends(rests), swings.reshape(-1, n, n)) if groups else None
        return None

    def gradient(self, k: int, gradients: list[Gradient]) -> Gradient:
        """Of a CONTINUOUS node, from those of the nodes before it."""
        operation, arguments, _ = self._nodes[k]
        if operation == "solve":
            self._slopes[k] = self._solution_slopes(k, gradients)
        if operation == "component":
            return self._slopes[arguments[0]][int(self._nodes[arguments[1]].value)]
        return self._eigenvalue_slopes(k, gradients) if operation == "eigmin" else {}

    def _solution_slopes(self, k: int, gradients: list[Gradient]) -> list[Gradient]:
        """K du = df - dK u."""
        matrix, *side = self._nodes[k].arguments
        entries, n, negated = self._nodes[matrix].arguments, len(side), [-u for u in self._solutions[k]]
        rows = [
            combine(
                [(1.0, gradients[a]), *((u, gradients[entries[i * n + j]]) for j, u in enumerate(negated))]
            )
            for i, a in enumerate(side)
        ]
        variables, zero = sorted(set().union(*rows)), self._interval.of(0)
        try:
            sides = _ends(row.get(j, zero) for row in rows for j in variables)
            found = map(self._between, self._regular[matrix].solutions(sides) if sides else ())
            return [{j: next(found) for j in variables} for _ in rows]
        except UndecidedError:
            return [dict.fromkeys(variables, self._interval()) for _ in rows]

    def _eigenvalue_slopes(self, k: int, gradients: list[Gradient]) -> Gradient:
        """dw = x' (dK - w dM) x / x' M x."""
        found, interval = self._eigenvalues[k], self._interval
        mode, mass = list(map(self._between, found.mode)), self._between(found.mass).within(0.0)

        def quadratic(matrix: int) -> Gradient:
            places = ((divmod(place, len(mode)), a) for place, a in enumerate(self._nodes[matrix].arguments))
            return combine((mode[i] * mode[j], gradients[a]) for (i, j), a in places if gradients[a])

        by_stiffness, by_mass = map(quadratic, self._nodes[k].arguments)
        return combine([(interval.of(1) / mass, by_stiffness), (-self._values[k] / mass, by_mass)])
