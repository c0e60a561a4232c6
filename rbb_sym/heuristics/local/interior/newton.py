"""The kernel: a primal-dual barrier method with a filter, for many starting points in one call.

It minimises `t + sum(weight * value)` over conditions `value <= bound + step * t`, or `value == 0`.
"""

import math

from rbb_sym.arrays import Floats, Records
from rbb_sym.heuristics.local.interior.derivatives import gradients
from rbb_sym.heuristics.local.interior.holding import free_variables
from rbb_sym.heuristics.local.interior.step import newton_step
from rbb_sym.heuristics.local.interior.work import LOWER, PULL_LOWER, PULL_UPPER, SCALE, TRIAL, UPPER, Work, X
from rbb_sym.intervals.arithmetic import DEFINED
from rbb_sym.intervals.native.passes import forward, load
from rbb_sym.intervals.vectors import local_scale
from rbb_sym.kernels.jit import compiled, inlined, kernel

_ITERATIONS = 150
_FIRST_BARRIER, _LAST_BARRIER = 1e-3, 1e-11
_INSIDE = 1e-3  # how far a start is moved off its bounds, in its scale
_BACKTRACKS, _SHORTENING = 10, 0.4
_FAILURES, _FAILED_STEP = 6, 1e-3  # so many steps in a row that are refused, or this short, end the descent
# A matrix of the wrong inertia is shifted: by a third of the last shift, and then by more each time.
_LEAST_SHIFT, _MOST_SHIFT, _SHIFT_GROWTH, _FIRST_SHIFT_GROWTH = 1e-8, 1e12, 6, 40
_DRIFT = 1e10  # a multiplier stays within this factor of its value on the central path
# The barrier falls by a factor or to a power, once the errors are within so many times itself.
_FALL, _FALL_POWER, _NEAR_THE_PATH = 0.1, 1.3, 30
_ON_THE_BOUND = 1e-5  # in its scale; a variable this close, and pressed against its bound, is put there


@compiled
def _evaluate(nodes: Records, typed: Floats, conditions: Records, x: Floats, t: float) -> float:
    """Set each condition's excess. Gives the weighted sum of the values; NaN if a formula is undefined."""
    load(nodes, typed, x, x)
    forward(nodes, False)
    total = 0.0
    for condition in conditions:
        node = nodes[condition.node]
        if node.decoration > DEFINED or not node.high - node.low < math.inf:
            return math.nan
        total += condition.weight * node.high
        condition.excess = (node.high - condition.bound - condition.step * t) * condition.scale
    return total


@inlined
def _reach(share: float, value: float, change: float, boundary: float) -> float:
    """The longest step, up to `share`, that leaves a positive value at least `1 - boundary` of itself."""
    return min(share, -boundary * value / change) if change < 0 else share


@compiled
def _merits(work: Work, x: Floats, share: float, barrier: float) -> tuple[float, float]:
    """The infeasibility and the barrier terms, with the slacks moved by a share of their step."""
    infeasibility = logs = 0.0
    for j in range(len(x)):
        if work.places[j] >= 0:
            logs += math.log(
                min(x[j] - work.vectors[LOWER, j], 1e100) * min(work.vectors[UPPER, j] - x[j], 1e100)
            )
    for condition in work.conditions:
        if condition.active:
            slack = (
                0.0
                if condition.equality
                else max(condition.slack + share * condition.slack_move, -condition.excess)
            )
            infeasibility += abs(condition.excess + slack)
            logs += 0.0 if condition.equality else math.log(slack)
    return infeasibility, -barrier * logs


@compiled
def _begin(
    nodes: Records, typed: Floats, work: Work, free: int, warm: bool, pace: float
) -> tuple[int, float, float]:
    """Scale the conditions, and give them slacks. Gives the number of unknowns, t and the cost's scale."""
    x, vectors, found, t, size = work.vectors[X], work.vectors, work.gradients, -math.inf, free
    for j in range(len(x) * (not warm)):
        if work.places[j] >= 0:
            room = _INSIDE * vectors[SCALE, j]
            x[j] = min(max(x[j], vectors[LOWER, j] + room), vectors[UPPER, j] - room)
            vectors[PULL_LOWER, j] = _FIRST_BARRIER * vectors[SCALE, j] / (x[j] - vectors[LOWER, j])
            vectors[PULL_UPPER, j] = _FIRST_BARRIER * vectors[SCALE, j] / (vectors[UPPER, j] - x[j])
    if not abs(_evaluate(nodes, typed, work.conditions, x, 0.0)) < math.inf:
        return 0, 0.0, 1.0
    gradients(nodes, work.places, vectors[SCALE], found)
    steepest = 1e-300
    for condition in work.conditions:
        first, last, slope = found.start[condition.node], found.start[condition.node + 1], 0.0
        for e in range(first, last):
            slope = max(slope, abs(found.value[e]))
        steepest = max(steepest, slope * abs(condition.weight))
        if condition.active and condition.step > 0:
            t, steepest = (
                max(t, (nodes[condition.node].high - condition.bound) / condition.step),
                max(steepest, slope / condition.step),
            )
        if not warm:
            condition.scale = 1 / slope if 1e-100 < slope < 1e100 else 1.0
        long = condition.active and (condition.equality or last - first > work.short_row)
        condition.place, size = (size, size + 1) if long else (-1, size)
    pace = pace if warm else steepest if 1e-100 < steepest < 1e100 else 1.0
    t = t + (_LAST_BARRIER if warm else _FIRST_BARRIER) * pace if t > -math.inf else 0.0
    for condition in work.conditions:
        if condition.active and not warm:
            condition.scale = 1 / (condition.step * pace) if condition.step > 0 else condition.scale
            excess = (nodes[condition.node].high - condition.bound - condition.step * t) * condition.scale
            condition.slack = max(abs(excess), _INSIDE)
            condition.multiplier = 0.0 if condition.equality else _FIRST_BARRIER / condition.slack
    return size + 1, t, pace


@compiled
def _converge(
    nodes: Records, typed: Floats, work: Work, free: int, warm: bool, pace: float
) -> tuple[bool, float]:
    """Follow the central path. Gives whether it got to the end, and the cost's scale."""
    size, t, pace = _begin(nodes, typed, work, free, warm, pace)
    if size == 0:
        return False, pace
    conditions, vectors, move = work.conditions, work.vectors, work.move
    x, trial, lower, upper = vectors[X], vectors[TRIAL], vectors[LOWER], vectors[UPPER]
    cost = (_evaluate(nodes, typed, conditions, x, t) + t) / pace
    barrier, shift, failures, entries = 0.0 if warm else _FIRST_BARRIER, 0.0, 0, 0
    for _ in range(_ITERATIONS):
        # The last barrier is small beside the cost's own units too, where the start was steep.
        least = _LAST_BARRIER * min(max(max(abs(t), 1.0) / pace, 1e-3), 1.0)
        barrier = max(barrier, least)
        gradients(nodes, work.places, vectors[SCALE], work.gradients)
        attempt = 0.0
        while True:
            solved, error = newton_step(nodes, work, free, size, pace, barrier, attempt)
            if solved:
                break
            growth = _SHIFT_GROWTH if shift else _FIRST_SHIFT_GROWTH
            attempt = max(shift / 3, _LEAST_SHIFT) if attempt == 0 else attempt * growth
            if attempt > _MOST_SHIFT:
                return False, pace
        shift = attempt if attempt else shift
        share = pull = 1.0
        boundary, worst = 1 - min(max(barrier, 1e-4), 0.01), 0.0
        for condition in conditions:
            if condition.active:
                worst = max(worst, abs(condition.excess + condition.slack * (not condition.equality)))
                if not condition.equality:
                    error = max(error, condition.slack * condition.multiplier)
                    share = _reach(share, condition.slack, condition.slack_move, boundary)
                    pull = _reach(pull, condition.multiplier, condition.multiplier_move, boundary)
        for sharing in range(2):
            for j in range(len(x)):
                if work.places[j] >= 0:
                    for side in range(2):
                        room = (upper[j] - x[j] if side else x[j] - lower[j]) / vectors[SCALE, j]
                        change, force = move[work.places[j]] * (1 - 2 * side), vectors[PULL_LOWER + side, j]
                        rate = (barrier - force * change) / room - force
                        if sharing:
                            vectors[PULL_LOWER + side, j] += pull * rate
                        elif room < math.inf:
                            error = max(error, room * force)
                            share, pull = (
                                _reach(share, room, change, boundary),
                                _reach(pull, force, rate, boundary),
                            )
        if barrier <= least and error <= 1e3 * barrier and worst <= max(barrier / 100, 1e-14):
            return True, pace

        infeasibility, logs = _merits(work, x, 0.0, barrier)
        entry = work.filter[entries % len(work.filter)]
        entry[0], entry[1], entries = infeasibility, cost + logs, entries + 1
        accepted = False
        for _ in range(_BACKTRACKS):
            for j in range(len(x)):
                trial[j] = x[j] + (
                    share * move[work.places[j]] * vectors[SCALE, j] if work.places[j] >= 0 else 0.0
                )
                trial[j] = trial[j] if lower[j] < trial[j] < upper[j] else x[j]
            t_trial = t + share * move[size - 1] * pace
            cost_trial = (_evaluate(nodes, typed, conditions, trial, t_trial) + t_trial) / pace
            excess, logs = _merits(work, trial, share, barrier)
            accepted = abs(cost_trial) < math.inf and excess <= max(10 * infeasibility, 0.3)
            for k in range(min(entries, len(work.filter))):
                accepted &= excess < 0.99 * work.filter[k, 0] or cost_trial + logs <= work.filter[
                    k, 1
                ] + 1e-13 * (1 + abs(cost))
            if accepted:
                break
            share *= _SHORTENING
        if not abs(cost_trial) < math.inf:
            return False, pace
        failures = failures + 1 if not accepted or share < _FAILED_STEP else 0
        if failures >= _FAILURES:
            return barrier <= 1e3 * least and worst < 1e-9, pace
        t, cost = t_trial, cost_trial
        for j in range(len(x)):
            x[j] = trial[j]
        for condition in conditions:
            if condition.active and condition.equality:
                condition.multiplier += share * condition.multiplier_move
            elif condition.active:
                condition.slack = max(condition.slack + share * condition.slack_move, -condition.excess)
                central = barrier / condition.slack
                condition.multiplier = min(
                    max(condition.multiplier + pull * condition.multiplier_move, central / _DRIFT),
                    central * _DRIFT,
                )
        if not accepted:
            entries = 0
        if (barrier > least and max(error, worst) <= _NEAR_THE_PATH * barrier) or (
            barrier > least and min(share, pull) == 1 and attempt == 0 and worst <= 100 * barrier
        ):
            barrier, entries = min(_FALL * barrier, barrier**_FALL_POWER), 0
    return False, pace


@kernel
def descend_inside(
    nodes: Records, typed: Floats, work: Work, box: Floats, terms: Floats, points: Floats
) -> None:
    """Descend from each of `points` (k, n) in place, in `box` (3, n: lower and upper corner, and scales).

    `terms` (4, k, conditions) holds the first conditions' bounds, steps and weights, and receives their
    multipliers. A variable whose scale is 0 is held.
    """
    conditions, vectors = work.conditions, work.vectors
    x, lower, upper = vectors[X], vectors[LOWER], vectors[UPPER]
    for b in range(len(points)):
        for c in range(len(conditions)):
            condition = conditions[c]
            condition.multiplier, condition.scale = 0.0, 1.0
            if c < terms.shape[2]:
                condition.bound, condition.step, condition.weight = (
                    terms[0, b, c],
                    terms[1, b, c],
                    terms[2, b, c],
                )
        for j in range(len(x)):
            x[j], vectors[SCALE, j] = points[b, j], local_scale(box[2, j], points[b, j])
            lower[j], upper[j] = (box[0, j], box[1, j]) if box[2, j] > 0 else (x[j], x[j])
        pace = 1.0
        for warm in False, True:
            free = free_variables(nodes, typed, work)
            converged, pace = (
                _converge(nodes, typed, work, free, warm, pace) if free > 0 else (free == 0, pace)
            )
            if converged or not warm:
                for j in range(len(x)):
                    points[b, j] = x[j]
                for c in range(terms.shape[2]):
                    terms[3, b, c] = conditions[c].multiplier * conditions[c].scale * pace
            # The path ends a hair inside the bounds. Put the variables there, and let the others adjust.
            moved = False
            for j in range(len(x)):
                for side in range(2 * (work.places[j] >= 0)):
                    end = upper[j] if side else lower[j]
                    if abs(x[j] - end) / vectors[SCALE, j] < min(
                        _ON_THE_BOUND, vectors[PULL_LOWER + side, j]
                    ):
                        lower[j] = upper[j] = end
                        moved = True
            if not (converged and moved):
                break
