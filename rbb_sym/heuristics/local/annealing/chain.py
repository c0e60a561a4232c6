"""The kernel: simulated annealing with compound moves, or the values at many points.

A move changes one variable. It may go on with others, which mend the rows that it has broken, so a choice of
one among many is changed as a whole. Each row has a penalty, which grows while the row is broken and falls
while all hold, so the chain stays near the edge of the feasible set. Continuous variables in equalities are
*states*, which follow each move.
"""

import math
from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.heuristics.local.annealing.balancing import Balances, balance
from rbb_sym.heuristics.local.annealing.values import LOGGED, WORK, Evaluation, evaluate, move, undo
from rbb_sym.intervals.native.program import record_type
from rbb_sym.intervals.vectors import assign, rank
from rbb_sym.kernels.jit import compiled, inlined, kernel

# Its listed values are `listed[first:last]`, and its rows `links[start:stop]`.
VARIABLE = record_type("first last start stop", flags="integer geometric", reals="lower upper width")
# Its variables are `links[start:stop]`. It is met from `low` to `high`, and its misses count in its `size`.
# An objective has an `origin` and a `step` in the score. After the tape's rows come the states' bounds.
ROW = record_type("node start stop", flags="has_states", reals="low high size penalty origin step")
# `warmth` is the temperature, as a share of the change that a move usually makes to the score, whose
# logarithm is `usual`. `best` is the least score that was feasible.
CHAIN = record_type("seed objectives", flags="", reals="warmth cooling usual best")

LONGEST_MOVE = 5  # variables
_GOING_ON, _MENDING = 0.3, 0.75  # the chance of one more variable, and that if a row is broken
_TRIES = 8  # to mend a row
_RISE, _FALL, _LIGHTEST, _HEAVIEST = 1.15, 0.93, 1e-3, 1e15  # of the penalties
_MEMORY = 0.01  # the weight of one move in what is usual
_FINEST = 1e-4  # a continuous variable's shortest stride, as a share of its width
_UNDEFINED = 1e6  # the miss of a row without a value
_ROW_WORK, _STRIDE_WORK = 2, 70  # nanoseconds


class Walk(NamedTuple):
    variables: Records
    rows: Records
    movable: Ints
    links: Ints
    listed: Floats
    chain: Records  # (1,)
    moved: Ints  # (LONGEST_MOVE,)
    met: Ints  # (rows,) whether each held before the move, and has no states
    balances: Balances
    kept: Floats  # (nodes,) the values before the move, if there are states


@inlined
def _draw(chain: Record) -> float:
    """From [0, 1): the high bits of a linear congruential generator."""
    chain.seed = chain.seed * 6364136223846793005 + 1442695040888963407
    return ((chain.seed >> 24) & (2**40 - 1)) / 2**40


@inlined
def _pick(chain: Record, among: Ints, start: int, stop: int) -> int:
    return among[start + int(_draw(chain) * (stop - start))]


@inlined
def _miss(row: Record, values: Floats) -> float:
    value = values[row.node]
    excess = max(value - row.high, row.low - value)
    return max(excess, 0.0) / row.size if abs(value) < math.inf else _UNDEFINED


@compiled
def _rate(walk: Walk, values: Floats) -> tuple[float, float, int]:
    """The score, the sum of the penalties, and a row that has just been broken, or -1."""
    chain, score, penalties, broken, count = walk.chain[0], -math.inf, 0.0, -1, 0
    for row in walk.rows[: chain.objectives]:
        if row.step > 0:
            score = max(score, (values[row.node] - row.origin) / row.step)
    for i in range(len(walk.rows)):
        miss = _miss(walk.rows[i], values)
        if miss > 0:
            penalties += walk.rows[i].penalty * miss
            if walk.met[i]:
                count += 1
                broken = i if count == 1 or _draw(chain) * count < 1 else broken
    score = score if abs(score) < math.inf else 0.0
    return score, penalties, broken


@compiled
def _stride(walk: Walk, j: int, value: float) -> float:
    """Another value for a variable. Strides of each order of magnitude are about as likely."""
    variable, chain = walk.variables[j], walk.chain[0]
    sign, share = 1.0 if _draw(chain) < 0.5 else -1.0, _draw(chain)
    lower, upper, width, listed = (
        variable.lower,
        variable.upper,
        variable.width,
        variable.first < variable.last,
    )
    if listed:
        value = float(variable.first + rank(walk.listed[variable.first : variable.last], value, False))
        lower, upper = float(variable.first), variable.last - 1.0
        width = upper - lower
    sign = 1.0 if value <= lower else -1.0 if value >= upper else sign
    if listed or variable.integer:
        value += sign * math.floor((width + 1) ** (share * share))
    elif variable.geometric and value > 0:
        value *= math.exp(sign * _FINEST**share)
    else:
        value += sign * width * _FINEST**share
    value = min(max(value, lower), upper)
    return walk.listed[int(value)] if listed else value


@compiled
def _go_on(evaluation: Evaluation, walk: Walk, count: int, broken: int) -> bool:
    """Move one more variable: one that lessens the broken row's miss, or any that shares a row."""
    chain, values, logged = walk.chain[0], evaluation.values, evaluation.tallies[LOGGED]
    last = walk.variables[walk.moved[count - 1]]
    row = walk.rows[broken if broken >= 0 else _pick(chain, walk.links, last.start, last.stop)]
    before, length = _miss(row, values), row.stop - row.start
    first = int(_draw(chain) * length)
    for attempt in range(min(length, _TRIES)):
        j, fresh = walk.links[row.start + (first + attempt) % length], True
        for earlier in walk.moved[:count]:
            fresh &= earlier != j
        if fresh:
            move(evaluation, j, _stride(walk, j, values[j]))
            evaluation.tallies[WORK] += _STRIDE_WORK
            if broken < 0 or _miss(row, values) < before:
                walk.moved[count] = j
                return True
            undo(evaluation, logged)
    return False


@compiled
def _adapt(walk: Walk, values: Floats, feasible: bool) -> None:
    for row in walk.rows:
        factor = _FALL if feasible else _RISE if _miss(row, values) > 0 else 1.0
        row.penalty = min(max(row.penalty * factor, _LIGHTEST), _HEAVIEST)


@compiled
def _anneal(evaluation: Evaluation, walk: Walk, point: Floats, best: Floats, work: int) -> None:
    chain, values, tallies = walk.chain[0], evaluation.values, evaluation.tallies
    evaluate(evaluation, point)
    has_states = len(walk.kept) > 0
    if has_states:
        balance(evaluation, walk.balances, walk.variables, walk.rows)
    accepted, moves, first_warmth = True, 0, chain.warmth
    score = penalties = temperature = 0.0
    while tallies[WORK] < work:
        if moves % len(walk.movable) == 0:
            _adapt(walk, values, moves > 0 and penalties == 0)
            score, penalties, _ = _rate(walk, values)
            chain.warmth = first_warmth * chain.cooling ** (tallies[WORK] / work)
            temperature = chain.warmth * math.exp(chain.usual)
        for i in range(len(walk.rows) * accepted):
            walk.met[i] = _miss(walk.rows[i], values) == 0 and not walk.rows[i].has_states
        if accepted:
            assign(walk.kept, 1.0, values[: len(walk.kept)])
        moves, tallies[LOGGED], count = moves + 1, 0, 1
        walk.moved[0] = j = _pick(chain, walk.movable, 0, len(walk.movable))
        move(evaluation, j, _stride(walk, j, values[j]))
        allowed = -math.log(1 - _draw(chain))  # the Metropolis rule
        while True:
            new_score, new_penalties, broken = _rate(walk, values)
            if has_states and broken < 0:
                balance(evaluation, walk.balances, walk.variables, walk.rows)
                new_score, new_penalties, broken = _rate(walk, values)
            tallies[WORK] += _STRIDE_WORK + _ROW_WORK * len(walk.rows)
            if new_penalties == 0 and new_score < chain.best:
                chain.best = new_score
                for j in range(len(best)):
                    best[j] = values[j]
            if count == 1 and new_score != score:
                chain.usual += _MEMORY * (math.log(abs(new_score - score)) - chain.usual)
            accepted = (new_score - score) / temperature + new_penalties - penalties <= allowed
            if accepted or count == LONGEST_MOVE or _draw(chain) > (_MENDING if broken >= 0 else _GOING_ON):
                break
            if not _go_on(evaluation, walk, count, broken):
                break
            count += 1
        if accepted:
            score, penalties = new_score, new_penalties
        elif has_states:
            assign(values, 1.0, walk.kept)
        else:
            undo(evaluation, 0)
    for j in range(len(point)):
        point[j] = values[j]


@kernel
def explore(evaluation: Evaluation, walk: Walk, points: Floats, rows: Floats, work: int) -> None:
    """Write the `rows` (k, r) at `points` (k, n).

    Given nanoseconds of `work`, first anneal from `points[0]` in place, and keep the best in `points[1]`.
    """
    if work:
        _anneal(evaluation, walk, points[0], points[1], work)
    for b in range(len(points)):
        evaluate(evaluation, points[b])
        for i in range(rows.shape[1]):
            rows[b, i] = evaluation.values[walk.rows[i].node]
