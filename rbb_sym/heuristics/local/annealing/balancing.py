"""Newton's method on the equalities, so that the continuous variables in them follow a move of the others."""

import math
from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints, Records
from rbb_sym.heuristics.local.annealing.values import LOGGED, WORK, Evaluation, evaluate, move, undo
from rbb_sym.intervals.vectors import add_scaled, assign, dot
from rbb_sym.kernels.jit import compiled

_ITERATIONS = 10
# In the variables' widths: the step of a difference quotient, a miss that is none, and the longest step.
_DIFFERENCE, BALANCED, _LONGEST = 1e-7, 1e-6, 0.5
_DAMPING = 1e-12  # for rows that depend on each other
_AT_A_BOUND = 0.01  # a variable there takes this share of its part in a step, if others can take the rest


class Balances(NamedTuple):
    equalities: Ints  # (e,) rows
    states: Ints  # (s,) the continuous variables in them
    slopes: Floats  # (e, s)
    misses: Floats  # (e,)
    vectors: Floats  # (3, variables)


@compiled
def _linearise(evaluation: Evaluation, balances: Balances, variables: Records, rows: Records) -> float:
    """Each row gets its steepest slope as its size. Gives the largest miss, in those sizes."""
    values, slopes, scales = evaluation.values, balances.slopes, balances.vectors[0]
    for i in range(len(slopes)):
        balances.misses[i], rows[balances.equalities[i]].size = (
            values[rows[balances.equalities[i]].node],
            1e-300,
        )
    for k in range(len(balances.states)):
        j, evaluation.tallies[LOGGED] = balances.states[k], 0
        variable, value = variables[j], values[j]
        scales[k] = variable.width * (1.0 if variable.lower < value < variable.upper else _AT_A_BOUND)
        move(evaluation, j, value + _DIFFERENCE * variable.width)
        for i in range(len(slopes)):
            row = rows[balances.equalities[i]]
            slope = (values[row.node] - balances.misses[i]) / _DIFFERENCE
            slopes[i, k], row.size = slope * scales[k] / variable.width, max(row.size, abs(slope))
        undo(evaluation, 0)
    worst = 0.0
    for i in range(len(slopes)):
        row = rows[balances.equalities[i]]
        row.high = BALANCED * row.size
        row.low, balances.misses[i] = -row.high, balances.misses[i] / row.size
        assign(slopes[i], 1 / row.size, slopes[i])
        worst = max(worst, abs(balances.misses[i])) if abs(balances.misses[i]) < math.inf else math.inf
    return worst


@compiled
def balance(evaluation: Evaluation, balances: Balances, variables: Records, rows: Records) -> None:
    """By the shortest steps, which may leave the bounds. The log of changes is lost."""
    values, slopes, misses, count = evaluation.values, balances.slopes, balances.misses, len(balances.states)
    scales, step, point = balances.vectors[0], balances.vectors[1, :count], balances.vectors[2]
    for _ in range(_ITERATIONS):
        if not BALANCED / 2 < _linearise(evaluation, balances, variables, rows) < math.inf:
            break
        for k in range(count):
            step[k] = 0.0
        for i in range(len(slopes)):  # Gram and Schmidt
            square = dot(slopes[i], slopes[i]) + _DAMPING
            add_scaled(step, -misses[i] / square, slopes[i])
            for later in range(i + 1, len(slopes)):
                share = dot(slopes[later], slopes[i]) / square
                if share != 0:
                    add_scaled(slopes[later], -share, slopes[i])
                    misses[later] -= share * misses[i]
        longest = _LONGEST
        for k in range(count):
            longest = max(longest, abs(step[k]) * scales[k] / variables[balances.states[k]].width)
        if not longest < math.inf:
            break
        assign(point, 1.0, values[: len(point)])
        for k in range(count):
            point[balances.states[k]] += step[k] * scales[k] * _LONGEST / longest
        evaluate(evaluation, point)
        evaluation.tallies[WORK] += 5 * len(values) + len(slopes) * (
            4 * count + len(slopes) * (8 + count // 4)
        )
    evaluation.tallies[LOGGED] = 0
