"""Descent in one linear programme, for a large model that is linear once its discrete variables are fixed."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.heuristics.local.kinks import smooth
from rbb_sym.intervals.native.arithmetic import NativeArithmetic
from rbb_sym.tape.dependence import gliding, moving
from rbb_sym.tape.linear import is_linear
from rbb_sym.tape.subtapes import below
from rbb_sym.tape.tape import Tape, Tolerance

if TYPE_CHECKING:
    from rbb_sym.heuristics.simplex.highs import LinearProgramme

_RESIDUE = 1e-12  # of the usual value: what rounding leaves between a degenerate variable and its bound
_FAR = 1e20  # a bound this large stands for none
_MOST_CURVED = 0.05  # nonlinear steps for each variable, in a model that is mostly linear
# About the seconds of HiGHS's search: a call, and each step of the tape; a pivot, and each row in it.
_CALL_COST, _NODE_COST, _PIVOT_COST, _ROW_COST = 0.03, 2e-5, 4e-5, 1e-8


def is_linear_when_fixed(tape: Tape) -> bool:
    glides = gliding(tape)
    steps = (tape.nodes[k] for k in below(tape.nodes, tape.rows) if glides[k] and k >= len(tape.domains))
    return all(
        is_linear(node, lambda k: not glides[k])
        or (node.operation == "select" and not glides[node.arguments[0]])
        for node in steps
    )


class Linearised:
    """The local problems of `Problem.polish`, with each formula replaced by its tangent at the start."""

    def __init__(self, tape: Tape, tolerances: Sequence[float]) -> None:
        self._arithmetic, self._space, self._m = NativeArithmetic(tape, 0.0), tape.space, len(tape.objectives)
        self._lower_limit = np.where(tape.equalities, 0.0, -np.inf)
        self._upper_limit = np.where(tape.equalities, 0.0, tolerances)

    def _programme(self, point: Floats, free: Bools, terms: Floats) -> "LinearProgramme | None":
        """Its columns are the free variables, and t. Its rows are the shares, the limits, the constraints."""
        from rbb_sym.heuristics.simplex.highs import LinearProgramme

        (origins, steps, limits, weights), m, count = terms, self._m, int(free.sum())
        slopes, values = (
            self._arithmetic.jacobian(point, point),
            self._arithmetic.enclose(*[point[None]] * 2)[0],
        )
        if slopes is None or not slopes.smooth.all():
            return None
        kept, middle = free[slopes.columns], slopes.middle
        rows, columns, entries = slopes.rows[kept], (np.cumsum(free) - 1)[slopes.columns[kept]], middle[kept]
        parts = entries * point[free][columns]
        offsets = values.lower[0] / 2 + values.upper[0] / 2 - np.bincount(rows, parts, len(slopes.smooth))
        offsets[np.abs(offsets) < _RESIDUE * np.bincount(rows, np.abs(parts), len(offsets))] = 0.0
        if not np.isfinite(offsets).all():
            return None
        is_alone = (steps > 0).sum() == 1  # then it is the cost itself, and needs no row
        prices = weights + np.where(is_alone & (steps > 0), 1 / steps, 0.0)
        shared, own = np.flatnonzero((steps > 0) & ~is_alone), rows < m
        cost = np.append(np.bincount(columns[own], entries[own] * prices[rows[own]], count), len(shared) > 0)
        shares, limited = np.isin(rows, shared), ~own | (limits < np.inf)[np.minimum(rows, m - 1)]
        rows, columns, entries = (
            np.concatenate([rows[shares], shared, m + rows[limited]]),
            np.concatenate([columns[shares], np.full(len(shared), count), columns[limited]]),
            np.concatenate([entries[shares], -steps[shared], entries[limited]]),
        )
        order, offsets = np.argsort(rows, kind="stable"), np.append(offsets[:m], offsets)
        lower_limit = np.append(np.full(2 * m, -np.inf), self._lower_limit) - offsets
        tops = np.where((steps > 0) & ~is_alone, origins, np.inf)
        upper_limit = np.concatenate([tops, limits, self._upper_limit]) - offsets
        idle = np.bincount(rows, minlength=len(offsets)) == 0  # whether such a row holds is judged later
        lower_limit[idle], upper_limit[idle] = -np.inf, np.inf
        box = np.array(
            [np.append(self._space.lower[free], -np.inf), np.append(self._space.upper[free], np.inf)]
        )
        lower, upper = np.where(np.abs(box) < _FAR, box, box * np.inf)
        return LinearProgramme(
            rows[order], columns[order], entries[order], lower_limit, upper_limit, lower, upper, cost
        )

    @np.errstate(all="ignore")
    def descend(self, point: Floats, terms: Floats, stop: Callable[[], bool]) -> Floats:
        """Move the continuous variables in place. `terms` (4, m) are the origins, steps, limits and weights.

        Gives the objectives' multipliers; NaN if there is no tangent.
        """
        from rbb_sym.heuristics.simplex.highs import minimise_by_highs

        free, steps = ~self._space.discrete, terms[1]
        if (lp := self._programme(point, free, terms)) is None:
            return np.full(self._m, np.nan)
        if (found := minimise_by_highs(lp, stop=stop)) is None or not found.optimal:
            return np.ones(self._m)
        x = found.point
        noise = _RESIDUE * np.median(np.abs(x[x != 0])) if x.any() else 0.0
        point[free] = np.where(x - lp.lower < noise, lp.lower, np.where(lp.upper - x < noise, lp.upper, x))[
            :-1
        ]
        alone = np.where(((steps > 0).sum() == 1) & (steps > 0), 1 / steps, 0.0)
        return alone - found.multipliers[: 2 * self._m].reshape(2, -1).sum(axis=0)

    @np.errstate(all="ignore")
    def search(
        self, start: Floats, terms: Floats, take: Callable[[Floats], None], ends: Callable[[int], bool]
    ) -> int:
        """With the whole-numbered variables free too. See `search_whole_points`."""
        from rbb_sym.heuristics.simplex.highs import search_whole_points

        free = ~self._space.discrete | self._space.integer
        if (lp := self._programme(start, free, terms)) is None:
            return 0

        def placed(found: Floats) -> None:
            point = start.copy()
            point[free] = found[:-1]
            take(point)

        return search_whole_points(lp, np.append(self._space.integer[free], False), placed, ends)


def is_mostly_linear(tape: Tape) -> bool:
    """Kinks count as linear, since most of them become linear rows."""
    moves = moving(tape)
    curved = (
        node.operation not in ("min", "max", "abs") and not is_linear(node, lambda k: not moves[k])
        for node in compress(tape.nodes, moves)
        if node.arguments
    )
    return sum(curved) <= _MOST_CURVED * len(tape.domains)


class MixedInteger:
    """The tangents of a mostly linear model, as a mixed-integer programme."""

    def __init__(self, tape: Tape, tolerance: Tolerance, window: Floats) -> None:
        self._space, self._smoothed = tape.space, smooth(tape, window)
        lifted, tolerances = self._smoothed.tape, tape.feasibility_tolerances(tolerance)
        self._linearised = Linearised(
            lifted, tolerances + [0.0] * (len(lifted.constraints) - len(tolerances))
        )
        self._pivot_cost = _PIVOT_COST + _ROW_COST * len(lifted.rows)
        self._call_cost = _CALL_COST + _NODE_COST * len(lifted.nodes)
        self.root_cost = self._call_cost + self._pivot_cost * (len(lifted.rows) + len(lifted.domains))

    def search(
        self,
        start: Floats,
        terms: Floats,
        seconds: float,
        take: Callable[[Floats], None],
        stop: Callable[[], bool],
    ) -> float:
        """Hand each better point to `take`, for about so many estimated seconds. Gives those it took."""
        pivots = self._linearised.search(
            self._smoothed.extend(start[None])[0],
            terms,
            lambda point: take(self._space.snap(point[: len(start)])),
            lambda pivots: self._call_cost + pivots * self._pivot_cost > seconds or stop(),
        )
        return self._call_cost + pivots * self._pivot_cost
