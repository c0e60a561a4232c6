"""Bounds that keep a variable from infinity and from 0, where the leading terms of the sums decide.

Once it is said which term leads each sum, the clauses of `magnitudes.py` are rows `a . u <= b` in the
logarithms u of the atoms that are not 0. Multipliers `y >= 0` with `sum(y a) = c` give `c . u <= y . b`.
No u need have a bound, so a trace of rounding in `sum(y a)` would spoil that: the exponents are rational, and
the multipliers that a solver suggests are made exact. A variable's bound is the weakest of all the cases.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.engines.lifted.presolve.magnitudes import Clause, Magnitude, Magnitudes, Powers, bounding
from rbb_sym.engines.lifted.reformulation.graph import Graph
from rbb_sym.engines.lifted.reformulation.system import Range, negated, plus
from rbb_sym.heuristics.simplex.switched import FAR, SwitchedRows
from rbb_sym.intervals.native.program import enclosing
from rbb_sym.intervals.rounding import above, below

MOST_ATOMS = 250
_FEW_CASES = 8  # a bound that needs no more counts as no effort
_CLEARLY = 1e-4 * FAR  # a clause that a far point breaks by this much is broken by its ray
_LARGEST_LOG = 200.0  # a bound that is farther out would be of no use


class _Row(NamedTuple):
    """`powers . u <= limit`, unless the small side is 0. It is not if its `given` atoms are not."""

    powers: Powers
    limit: float
    given: frozenset[int]
    implied: frozenset[int]  # the large side is then not 0 either, and nor are these


class _Case(NamedTuple):
    rows: tuple[int, ...]
    decided: frozenset[int]  # clauses


def _row(small: Magnitude, large: Magnitude) -> _Row:
    powers = {a: small.powers.get(a, 0) - large.powers.get(a, 0) for a in small.powers | large.powers}
    limit = plus(large.shift, negated(small.shift))[1]
    exact = {atom: Fraction(power) for atom, power in powers.items() if power}
    return _Row(exact, limit, frozenset(small.powers), frozenset(large.powers))


def _exact_multipliers(
    rows: Sequence[Powers], guesses: Sequence[float], cost: Powers
) -> list[Fraction] | None:
    """A solution of `sum(y_i row_i) = cost`, by elimination. What that leaves free keeps its guess."""
    one = len(rows)  # each equation is a form that is 0, with its constant at this place
    equations = defaultdict[int, Powers](dict, {atom: {one: -value} for atom, value in cost.items()})
    for i, row in enumerate(rows):
        for atom, power in row.items():
            equations[atom][i] = power
    pending, pivots = list(equations.values()), []
    while pending := sorted(filter(None, pending), key=len, reverse=True):
        equation = pending.pop()
        if (pivot := min(equation)) == one:
            return None
        pivots.append((pivot, equation))
        for other in pending:
            if share := other.get(pivot, 0) / equation[pivot]:
                for i, value in equation.items():
                    other[i] = other.get(i, 0) - share * value
                    if not other[i]:
                        del other[i]
    y = [*map(Fraction, guesses), Fraction(1)]
    for pivot, equation in reversed(pivots):
        y[pivot] -= sum(value * y[i] for i, value in equation.items()) / equation[pivot]
    return y[:one]


class _Prover:
    def __init__(self, magnitudes: Magnitudes, stop: Callable[[], bool]) -> None:
        self._stop, self._always_nonzero = stop, magnitudes.nonzero
        self.places = {atom: j for j, atom in enumerate(magnitudes.atoms)}
        self._programme = SwitchedRows(len(self.places))
        self._rows: list[_Row] = []
        self._facts: list[int] = []  # the rows that hold in every case
        # For each other clause and each term that may lead: the rows of the small terms, then of its rivals.
        self._choices: list[list[list[int]]] = []
        self.solved = 0
        self.far_point = np.zeros(len(self.places))  # where the last proof failed
        for clause in magnitudes.clauses:
            self.add(clause)

    def add(self, clause: Clause) -> None:
        cases = []
        for large in clause.large:
            smaller = clause.small + [other for other in clause.large if other is not large]
            cases.append(list(range(len(self._rows), len(self._rows) + len(smaller))))
            self._rows += [_row(small, large) for small in smaller]
        for row in self._rows[cases[0][0] :]:
            self._programme.add({self.places[atom]: float(p) for atom, p in row.powers.items()}, row.limit)
        if len(cases) == 1:
            self._facts += cases[0]
        else:
            self._choices.append(cases)

    def consequences(
        self, rows: Sequence[int] = (), assumed: Sequence[int] = ()
    ) -> tuple[set[int], list[int]]:
        """The atoms that are not 0, if the `assumed` ones are not; and the rows that hold in logarithms."""
        nonzero, waiting, usable = {*self._always_nonzero, *assumed}, [*self._facts, *rows], list[int]()
        while ready := {i for i in waiting if self._rows[i].given <= nonzero}:
            usable += ready
            nonzero.update(*(self._rows[i].implied for i in ready))
            waiting = [i for i in waiting if i not in ready]
        return nonzero, usable

    def _proved(self, guesses: Floats, cost: Powers) -> Fraction | None:
        """An upper bound on `cost . u`."""
        rows = [self._rows[i] for i in np.flatnonzero(guesses)]
        y = _exact_multipliers([row.powers for row in rows], guesses[guesses != 0].tolist(), cost)
        if y is None or min(y, default=0) < 0:
            return None
        return sum((share * Fraction(row.limit) for share, row in zip(y, rows, strict=True)), Fraction(0))

    def _most_broken(self, case: _Case, nonzero: set[int], point: Floats) -> int | None:
        excesses = self._programme.excesses(point).tolist()

        def excess(row: int) -> float:
            own = self._rows[row]
            return -math.inf if not own.given <= nonzero else excesses[row] if own.implied <= nonzero else FAR

        broken = {
            c: min(max(map(excess, rows[: 1 - len(cases)])) for rows in cases) / len(cases)
            for c, cases in enumerate(self._choices)
            if c not in case.decided
        }
        return max((c for c in broken if broken[c] > _CLEARLY), key=broken.__getitem__, default=None)

    def bound(self, atom: int, sign: int, most: int) -> float:
        """An upper bound on `sign * log |atom|`, at the points where the atom is not 0."""
        cases, weakest, last = [_Case((), frozenset())], -math.inf, self.solved + most
        self.far_point[:] = 0.0
        while cases:
            if self.solved == last or self._stop():
                return math.inf
            case, self.solved = cases.pop(), self.solved + 1
            nonzero, usable = self.consequences(case.rows, [atom])
            point, guesses = self._programme.maximise(self.places[atom], sign, usable)
            guesses[np.isin(np.arange(len(guesses)), usable, invert=True)] = 0.0
            if point is None:  # there is no such case, if `0 <= y . b < 0`
                if (proved := self._proved(guesses, {})) is None or proved >= 0:
                    return math.inf
            elif sign * point[self.places[atom]] < _LARGEST_LOG and (
                (proved := self._proved(guesses, {atom: Fraction(sign)})) is not None
            ):
                weakest = max(weakest, enclosing(proved)[1])
            elif (clause := self._most_broken(case, nonzero, point)) is None:
                self.far_point[:] = np.where([each in nonzero for each in self.places], point, 0.0)
                return math.inf
            else:
                cases += [
                    _Case((*case.rows, *rows), case.decided | {clause}) for rows in self._choices[clause]
                ]
        return max(weakest, -_LARGEST_LOG)


def bounded_by_leading_terms(
    graph: Graph, box: Floats, allowed: Sequence[Range], effort: int, stop: Callable[[], bool]
) -> Floats:
    """A box (2, n) in the graph's, with every point of that whose rows are all `allowed`. Its ends may cross.

    It ends after about `effort` linear programmes.
    """
    box = box.copy()
    if box.shape[1] > MOST_ATOMS or not (np.isinf(box) | (box == 0)).any():
        return box
    if not 0 < len((magnitudes := Magnitudes(graph, allowed)).atoms) <= MOST_ATOMS:
        return box
    prover, (lower, upper) = _Prover(magnitudes, stop), box
    variables, nonzero = [j for j in magnitudes.atoms if j < len(lower)], prover.consequences()[0]
    ends = [(j, 1) for j in variables if np.isinf(box[:, j]).any()]
    ends += [(j, -1) for j in variables if j in nonzero and (box[:, j] == 0).sum() == 1]
    while ends and effort > 0:
        (j, sign), before = ends.pop(0), prover.solved
        bound = prover.bound(j, sign, effort // 2 + _FEW_CASES)
        effort -= max(prover.solved - before - _FEW_CASES * (bound <= _LARGEST_LOG), 0)
        if not bound <= _LARGEST_LOG:
            ends = [(k, way) for k, way in ends if way * prover.far_point[prover.places[k]] < _LARGEST_LOG]
            continue
        prover.add(bounding(j, sign, bound))
        if sign > 0:
            largest = above(math.exp(bound))
            lower[j], upper[j] = max(lower[j], -largest), min(upper[j], largest)
        elif lower[j] >= 0:
            lower[j] = max(lower[j], below(math.exp(-bound)))
        else:
            upper[j] = min(upper[j], -below(math.exp(-bound)))
    return box
