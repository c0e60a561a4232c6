"""The dual simplex method for `A x + s = 0`, with every x and s between finite bounds, and one x as the cost.

As every variable has two bounds, any basis is dual feasible once the others stand at the right ends. So
there is no first phase, and the last basis is a good start whatever has changed since.
"""

from typing import NamedTuple

import numpy as np

from rbb_sym.arrays import Floats, Ints, Records
from rbb_sym.heuristics.simplex.factors import (
    MOST_UPDATES,
    NEGLIGIBLE,
    Factors,
    Sparse,
    factorise,
    make_factors,
    solve_backward,
    solve_forward,
    update,
)
from rbb_sym.intervals.rounding import INF
from rbb_sym.kernels.jit import compiled, inlined

OPTIMAL, INFEASIBLE, UNFINISHED = 0, 1, 2

# `cost` is the reduced cost, and `alpha` the entry in the pivot row. The last three are the caller's.
VARIABLE = np.dtype(
    [
        *((name, "f8") for name in ("lower", "upper", "value", "cost", "alpha", "scale", "shift")),
        ("origin", "i8"),
    ]
)

# What is asked of another solver, if it has an address, and what it answers. See `large.py`.
REQUEST = np.dtype(
    [*((name, "i8") for name in ("address", "objective", "pivots", "ending", "work")), ("sign", "f8")]
)

FEASIBLE = 1e-9  # the caller scales variables and rows to about 1
_PIVOT = 1e-9
_HARRIS = 1e-12  # by how much a reduced cost may take the wrong sign, for the sake of a larger pivot
# Most reduced costs are 0, and the method would cycle. Each is raised to about this; the bound loses the sum.
_PERTURBATION = 1e-10
_SHIFTED = 1e-8  # a reduced cost of the wrong sign is ignored up to this, which spares its variable a flip
_GOLDEN = 0.6180339887498949  # its multiples are spread evenly, modulo 1


class Programme(NamedTuple):
    """Arrays with room for the largest programme. The columns come first, then a slack for each row."""

    rows: Sparse
    columns: Sparse
    variables: Records
    sides: Floats  # 0 for a basic variable; else -1 at its lower bound and 1 at its upper
    factors: Factors
    head: Ints  # (rows,) the basic variable in each place
    vectors: Floats  # (4, rows): the multipliers; then scratch
    request: Records  # (1,)


def make_programme(rows: int, columns: int, entries: int) -> Programme:
    by_rows, by_columns = (
        Sparse(np.zeros(count + 2, np.int64), np.zeros(entries, np.int64), np.zeros(entries))
        for count in (rows, columns)
    )
    variables, sides = np.zeros(rows + columns, VARIABLE), np.zeros(rows + columns)
    factors = make_factors(rows, columns, entries)
    head, vectors = np.zeros(rows, np.int64), np.zeros((4, rows))
    return Programme(by_rows, by_columns, variables, sides, factors, head, vectors, np.zeros(1, REQUEST))


@inlined
def _clear(x: Floats) -> None:
    for i in range(len(x)):
        x[i] = 0.0


@inlined
def _add_column(columns: Sparse, n: int, v: int, share: float, x: Floats) -> None:
    if v >= n:
        x[v - n] += share
    else:
        for e in range(columns.start[v], columns.start[v + 1]):
            x[columns.indices[e]] += share * columns.value[e]


@compiled
def _price(rows: Sparse, variables: Records, y: Floats) -> int:
    """Set each variable's `alpha` to y times its column. Gives the work done."""
    n, work = len(variables) - len(y), 0
    for j in range(n):
        variables[j].alpha = 0.0
    for i in range(len(y)):
        variables[n + i].alpha = share = y[i]
        if abs(share) > NEGLIGIBLE:
            work += rows.start[i + 1] - rows.start[i]
            for e in range(rows.start[i], rows.start[i + 1]):
                variables[rows.indices[e]].alpha += share * rows.value[e]
    return work


@compiled
def _multipliers(factors: Factors, head: Ints, objective: int, sign: float, y: Floats) -> None:
    for i in range(len(y)):
        y[i] = sign if head[i] == objective else 0.0
    solve_backward(factors, y)


@compiled
def _restart(lp: Programme, n: int, m: int, objective: int, sign: float, fresh: bool) -> int:
    """Factorise, and compute the values anew; if `fresh`, the reduced costs too."""
    variables, sides, head, x = lp.variables[: n + m], lp.sides[: n + m], lp.head[:m], lp.vectors[1, :m]
    work = factorise(lp.factors, lp.rows, lp.columns, sides, head, x)
    if fresh:
        _multipliers(lp.factors, head, objective, sign, x)
        work += _price(lp.rows, variables, x)
    _clear(x)
    for v in range(n + m):
        variable = variables[v]
        if sides[v] == 0:
            variable.cost = 0.0
            continue
        if fresh:
            cost = (sign if v == objective else 0.0) - variable.alpha
            width = max(variable.upper - variable.lower, 1.0)
            if cost * sides[v] * width > _SHIFTED:
                sides[v] = -sides[v]
            variable.cost = -sides[v] * max(-sides[v] * cost, _PERTURBATION * (1 + v * _GOLDEN % 1) / width)
        variable.value = variable.upper if sides[v] > 0 else variable.lower
        _add_column(lp.columns, n, v, -variable.value, x)
    solve_forward(lp.factors, x)
    for i in range(m):
        variables[head[i]].value = x[i]
    return work + 2 * lp.rows.start[m]


@compiled
def _ratio_test(
    variables: Records, sides: Floats, direction: float, excess: float, queue: Ints
) -> tuple[int, int]:
    """The variable that enters, or -1; and how many flip to their other bounds, at the start of `queue`.

    The multipliers move on past a variable whose whole range does not make up the row's `excess`.
    """
    count = flips = 0
    for v in range(len(variables)):
        if -sides[v] * direction * variables[v].alpha > _PIVOT and variables[v].lower < variables[v].upper:
            queue[count], count = v, count + 1
    while flips < count:
        reach = INF
        for c in range(flips, count):
            variable = variables[queue[c]]
            reach = min(reach, (abs(variable.cost) + _HARRIS) / abs(variable.alpha))
        entering, group = -1, flips
        for c in range(flips, count):
            v = queue[c]
            variable = variables[v]
            if not abs(variable.cost) / abs(variable.alpha) > reach:
                excess -= abs(variable.alpha) * (variable.upper - variable.lower)
                if entering < 0 or abs(variable.alpha) > abs(variables[entering].alpha):
                    entering = v
                queue[c], queue[group], group = queue[group], v, group + 1
        if not excess > FEASIBLE:
            return entering, flips
        flips = group
    return -1, 0


@compiled
def minimise(lp: Programme, n: int, m: int, objective: int, sign: float, pivots: int) -> tuple[int, int]:
    """Minimise `sign * x[objective]`, from the basis in `sides`. Gives how it ended, and the work done.

    Leaves multipliers y in `vectors[0]`, positive where a row `A x` is at its lower limit. If it is
    INFEASIBLE, they show that.
    """
    variables, sides, head, factors = lp.variables[: n + m], lp.sides[: n + m], lp.head[:m], lp.factors
    y, column, moves, weights = lp.vectors[0, :m], lp.vectors[1, :m], lp.vectors[2, :m], lp.vectors[3, :m]
    work, updates, ending = 0, MOST_UPDATES, UNFINISHED
    for iteration in range(pivots):
        if updates == MOST_UPDATES:
            work, updates = work + _restart(lp, n, m, objective, sign, iteration == 0), 0
            for i in range(m):
                weights[i] = 1.0
        row, worst, excess = -1, 0.0, 0.0
        for i in range(m):  # Devex pricing
            variable = variables[head[i]]
            beyond = max(variable.lower - variable.value, variable.value - variable.upper)
            if beyond > FEASIBLE and beyond * beyond > worst * weights[i]:
                row, worst, excess = i, beyond * beyond / weights[i], beyond
        if row < 0:
            ending = OPTIMAL
            break
        leaving = variables[head[row]]
        direction = 1.0 if leaving.value > leaving.upper else -1.0
        _clear(y)
        y[row] = 1.0
        solve_backward(factors, y)
        work += _price(lp.rows, variables, y) + 2 * factors.counts[1] + 4 * (n + m)
        v, flips = _ratio_test(variables, sides, direction, excess, factors.scratch[0])
        if v < 0:
            for i in range(m):
                y[i] *= direction
            return INFEASIBLE, work
        entering = variables[v]
        _clear(column)
        _add_column(lp.columns, n, v, 1.0, column)
        solve_forward(factors, column)
        if not abs(column[row] - entering.alpha) <= 1e-3 * abs(
            entering.alpha
        ):  # the same number, found twice
            if updates == 0:
                break
            updates = MOST_UPDATES
            continue
        _clear(moves)
        for c in range(flips):
            flipped = factors.scratch[0, c]
            variable, sides[flipped] = variables[flipped], -sides[flipped]
            _add_column(lp.columns, n, flipped, sides[flipped] * (variable.upper - variable.lower), moves)
            variable.value = variable.upper if sides[flipped] > 0 else variable.lower
        if flips:
            solve_forward(factors, moves)
        bound = leaving.upper if direction > 0 else leaving.lower
        step, weight = (leaving.value - moves[row] - bound) / column[row], weights[row] / column[row] ** 2
        for i in range(m):
            variables[head[i]].value -= moves[i] + step * column[i]
            weights[i] = max(weights[i], weight * column[i] * column[i])
        entering.value, leaving.value, weights[row] = entering.value + step, bound, max(weight, 1.0)
        ratio = entering.cost / entering.alpha
        for u in range(n + m):
            variable = variables[u]
            variable.cost = -sides[u] * max(-sides[u] * (variable.cost - ratio * variable.alpha), 0.0)
        leaving.cost, entering.cost = -ratio, 0.0
        sides[head[row]], sides[v], head[row] = direction, 0.0, v
        update(factors, row, column)
        updates += 1
    _multipliers(factors, head, objective, sign, y)
    return ending, work
