"""The kernel: a depth-first search of a stack of boxes, which can pause after any linear programme."""

from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints
from rbb_sym.bounding.relaxation.branching import (
    fraction,
    most_blamed,
    split_point,
    splittable,
    weigh_misses,
    widest,
)
from rbb_sym.bounding.relaxation.duality import NONE, clear_costs, safe_bound, tighten_by_costs
from rbb_sym.bounding.relaxation.envelopes import tabulate
from rbb_sym.bounding.relaxation.group import (
    URGENT,
    Group,
    is_open,
    limit_objectives,
    objective_column,
    raise_floors,
    set_focus,
)
from rbb_sym.bounding.relaxation.layout import (
    DEPTH,
    FOCUS,
    GROUP,
    MOVED,
    NOTES,
    OFFERED,
    PARENT,
    PROBED,
    ROUNDS,
    SPLIT,
    TOUCHED,
    Blocks,
    Relaxation,
)
from rbb_sym.bounding.relaxation.posing import solve
from rbb_sym.bounding.relaxation.propagation import neighbours, propagate, tighten
from rbb_sym.bounding.relaxation.separation import cut_rays, separate
from rbb_sym.bounding.relaxation.terms import lift_point
from rbb_sym.bounding.simplex.dual import INFEASIBLE, OPTIMAL, UNFINISHED, Programme
from rbb_sym.intervals.rounding import INF, add_up
from rbb_sym.jit import compiled, inlined, kernel

# The tallies: boxes on the stack, work done, boxes finished; the work at which to pause, and at which to
# pause if there is an offer.
HEIGHT, WORK, BOXES, PAUSE, OFFERS_DUE = range(5)
TALLIES = 5
NARROW, TABULATE, LIFT, CUT_RAYS, EXTREME, SEARCH = range(6)
_CLOSED, _PAUSED, _OPEN = range(3)

_PIVOTS = 400  # between two looks at the clock
_ROUNDS, _ROOT_ROUNDS = 12, 60  # of cuts for one subproblem in one box
# Another round must promise this many times what splits do, or the last must have made up this share of
# what the bound lacks. At the root, whose cuts serve the whole tree, both are so many times less.
_PROMISE, _TAILING_OFF, _ROOT_EAGERNESS = 2.0, 0.5, 20
_LEAST_BY_SPLITS = 0.3  # splits are taken to promise at least this share
# Blame overstates what a split gains. To come before an integer it must be this many times its pseudo-cost,
# and this share of what the bound lacks.
_SPATIAL, _LEAST_BLAME = 3, 0.01
# The root's columns are minimised and maximised, in so many passes, while splits promise this share of what
# the bound lacks and a pass leaves less than this share of their widths.
_PROBING_PASSES, _WORTH_PROBING, _SHRUNK = 4, 0.05, 0.9
_NONCONVEX = 1e-3  # a term is probed if no cut can remove this share of its miss
_ON_THE_END = 0.01  # of its width: a column that a solution has brought this near to an end cannot gain
_EXACT = 1e-6  # a point whose terms are all this close, relatively, is offered at once
_UPWARD = (
    0.3  # above this fraction the upper half comes first: setting a binary decides more than clearing it
)
_SPLIT_WORK = 15_000  # what a box costs beside its linear programmes
_LEAST_GAIN, _SUMS_LEAD = 1e-4, 1000.0  # a share of what the bound lacks; and so many times that
_BEFORE_OFFER = 3  # rounds in a convex box; then the tangents at its polished point are quicker
_EXTREME_ROUNDS = 3  # any finite bound will do
_TRIALS, _TRIAL_PIVOTS = 6, 30  # columns with no pseudo-cost yet are tried out, so many in a box


class Search(NamedTuple):
    state: Floats  # the present box with its cuts and basis; see `Layout`
    stack: Floats  # (boxes, state)
    root: Floats  # (state,) that of the last box of depth 0
    tallies: Ints
    order: Ints  # of the columns, as in `Layout`
    sequence: Ints  # as `propagate` takes it
    # (2, 2, columns) pseudo-costs, down and up: the sums of the gains for each unit, and their counts.
    costs: Floats
    y: Floats  # (2, rows) multipliers
    spare: Floats  # (state,) scratch
    vector: Floats  # (m,) scratch
    request: Floats  # (2,) a task's arguments, and then its answer


@inlined
def _copy(target: Floats, source: Floats) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@compiled
def _narrow(relaxation: Relaxation, blocks: Blocks, group: Group, search: Search) -> bool:
    """Propagate the limits of the open subproblems. False if none is left."""
    floors, limits = search.state[-NOTES - GROUP :], search.vector
    if not limit_objectives(relaxation, group, floors, limits):
        return False
    for i in range(len(limits)):
        j = objective_column(relaxation, i)
        if not tighten(
            relaxation.columns, relaxation.lower, relaxation.upper, blocks.listed, j, (-INF, limits[i]), 0
        ):
            return False
    alive, work = propagate(relaxation, blocks, search.sequence)
    search.tallies[WORK] += work
    return alive and limit_objectives(relaxation, group, floors, limits) > 0


@compiled
def _bound(
    relaxation: Relaxation, blocks: Blocks, lp: Programme, group: Group, search: Search, g: int
) -> tuple[bool, int]:
    """Solve for subproblem g, and use the multipliers for all. Gives whether any is open, and the ending."""
    y, weights, first = search.y[0], search.vector, len(relaxation.floor)
    set_focus(relaxation, group, g)
    ending, work = solve(relaxation, lp, len(relaxation.lower) - 1, 1.0, _PIVOTS, y)
    search.tallies[WORK] += work + 40 * len(group.targets) + 10 * len(relaxation.lower)
    clear_costs(relaxation)
    for i in range(len(weights)):  # the objectives' rows are not facts: their multipliers become the cost
        weights[i], y[first + i] = -y[first + i] if -INF < y[first + i] < 0 else 0.0, 0.0
        column = relaxation.columns[objective_column(relaxation, i)]
        column.cost_low = column.cost_high = weights[i]
    bound, unbounded = safe_bound(relaxation, y)
    if unbounded != NONE:
        return True, ending
    room = raise_floors(relaxation, group, search.state[-NOTES - GROUP :], weights, bound)
    return room > -INF and tighten_by_costs(relaxation, blocks.listed, room, NONE), ending


@compiled
def _probe(relaxation: Relaxation, blocks: Blocks, lp: Programme, group: Group, search: Search) -> int:
    """Minimise and maximise each column that a nonconvex term is blamed on, or that has no bound."""
    notes, count, y = search.state[-NOTES:], len(relaxation.lower) - 1, search.y[1]
    set_focus(relaxation, group, -1)
    while notes[PROBED] % (2 * count + 1) > 0:
        place = int(notes[PROBED]) % (2 * count + 1) - 1
        j, sign = place % count, 1.0 if place < count else -1.0
        notes[PROBED] += 1
        low, high, column = relaxation.lower[j], relaxation.upper[j], relaxation.columns[j]
        end = low if sign > 0 else high
        wanted = abs(end) == INF or (
            column.probed and abs(relaxation.point[j] - end) > _ON_THE_END * (high - low)
        )
        if not wanted or not splittable(relaxation, j) or (column.integer and high - low <= 1):
            continue
        search.tallies[WORK] += solve(relaxation, lp, j, sign, _PIVOTS, y)[1] + 10 * count
        clear_costs(relaxation)
        # With no cost, the multipliers' row says `reduced costs . z <= -b`, in which this column stands out.
        bound, unbounded = safe_bound(relaxation, y)
        if (bound > 0 and unbounded == NONE) or not tighten_by_costs(
            relaxation, blocks.listed, add_up(0.0, -bound), unbounded
        ):
            return _CLOSED
        if search.tallies[WORK] >= search.tallies[PAUSE]:
            return _PAUSED
    return _OPEN


@compiled
def _volume(relaxation: Relaxation) -> float:
    """The sum of the relative widths of the columns that are probed."""
    total = 0.0
    for j in range(len(relaxation.lower) - 1):
        column = relaxation.columns[j]
        if column.probed:
            total += min((relaxation.upper[j] - relaxation.lower[j]) / column.extent, 2.0)
    return total


@compiled
def _next_focus(group: Group, search: Search) -> int:
    """The open subproblem whose floor is lowest."""
    floors, choice = search.state[-NOTES - GROUP :], -1
    for g in range(len(group.targets)):
        if is_open(group, floors, g):
            lower = floors[g] - group.targets[g] < floors[choice] - group.targets[choice]
            choice = g if choice < 0 or lower else choice
    return choice


@compiled
def _cut_at_anchor(relaxation: Relaxation, blocks: Blocks, group: Group, search: Search, g: int) -> None:
    """If it is in the box, its tangents prove a convex model at once. Other integers often share them."""
    anchor, inside = group.anchors[g], True
    for j in range(group.offers.shape[1] - 1):
        inside &= relaxation.lower[j] <= anchor[j] <= relaxation.upper[j] or (
            relaxation.columns[j].branchable and abs(anchor[j]) < INF
        )
    if inside:
        search.tallies[WORK] += separate(relaxation, blocks, anchor, True)[1]


@compiled
def _is_convex_here(relaxation: Relaxation, blocks: Blocks) -> bool:
    """Whether cuts alone can bring the programme's point onto the model, so that a split would be wasted."""
    convex = True
    for term in relaxation.terms:
        convex &= term.gap <= _NONCONVEX * term.miss
    for j in range(len(relaxation.lower) - 1):
        column = relaxation.columns[j]
        convex = convex and not (
            column.branchable and fraction(column, blocks.listed, relaxation.point[j]) > 0
        )
    return convex


@inlined
def _learn(costs: Floats, j: int, moved: float, gain: float) -> None:
    if abs(gain) < INF:
        costs[0, int(moved > 0), j] += max(gain, 0.0) / abs(moved)
        costs[1, int(moved > 0), j] += 1


@compiled
def _process(relaxation: Relaxation, blocks: Blocks, lp: Programme, group: Group, search: Search) -> int:
    """Narrow and bound the present box, until it is closed or has to be split."""
    floors, notes, tallies = search.state[-NOTES - GROUP :], search.state[-NOTES:], search.tallies
    root, last = notes[DEPTH] == 0, -INF
    if not _narrow(relaxation, blocks, group, search):
        return _CLOSED
    while True:
        if notes[PROBED] % (2 * len(relaxation.lower) - 1) > 0:
            before = _volume(relaxation)
            outcome = _probe(relaxation, blocks, lp, group, search)
            if outcome != _OPEN:
                return outcome
            if not _narrow(relaxation, blocks, group, search):
                return _CLOSED
            notes[ROUNDS], last = 0, -INF
            if _volume(relaxation) > _SHRUNK * before:
                notes[PROBED] = _PROBING_PASSES * (2 * len(relaxation.lower) - 1)
        g = int(notes[FOCUS]) - 1
        if g < 0 or not is_open(group, floors, g):
            g, notes[TOUCHED] = _next_focus(group, search), INF
            notes[FOCUS], notes[ROUNDS], notes[SPLIT], notes[OFFERED], last = g + 1, 0, 0, 0, -INF
        if notes[TOUCHED] != group.anchors[g, objective_column(relaxation, 0)]:
            notes[TOUCHED] = group.anchors[g, objective_column(relaxation, 0)]
            _cut_at_anchor(relaxation, blocks, group, search, g)
        alive, ending = _bound(relaxation, blocks, lp, group, search, g)
        t = relaxation.point[-1]
        deficit = group.targets[g] - t if group.targets[g] < INF else abs(t) + 1.0
        settled = not (alive and is_open(group, floors, g))
        if notes[SPLIT] > 0:
            gain = min(t if ending != INFEASIBLE else INF, group.targets[g]) - notes[PARENT]
            _learn(search.costs, int(notes[SPLIT]) - 1, notes[MOVED], gain)
            notes[SPLIT] = 0
        if not alive:
            return _CLOSED
        notes[ROUNDS] += 1
        more = notes[ROUNDS] < (_ROOT_ROUNDS if root else _ROUNDS)
        if not settled and not (ending == UNFINISHED and more):
            added, work = separate(relaxation, blocks, relaxation.point, False)
            tallies[WORK] += work
            deficit = max(deficit, 1e-9 * abs(t) + 1e-300)
            by_cuts, by_splits, _ = weigh_misses(relaxation, search.y[0], deficit)
            eagerness = _ROOT_EAGERNESS if root else 1
            promising = eagerness * by_cuts > _PROMISE * max(by_splits, _LEAST_BY_SPLITS) or (
                eagerness * (t - last) > _TAILING_OFF * deficit if last > -INF else notes[ROUNDS] <= 1
            )
            if by_cuts > _LEAST_BY_SPLITS and _is_convex_here(relaxation, blocks):
                more, promising = (
                    notes[ROUNDS] < (_ROOT_ROUNDS if root or notes[OFFERED] else _BEFORE_OFFER),
                    True,
                )
            if not (added and more and ending == OPTIMAL and promising):
                passes = notes[PROBED] // (2 * len(relaxation.lower) - 1)
                if not (
                    root and passes < _PROBING_PASSES and (by_splits > _WORTH_PROBING or floors[g] == -INF)
                ):
                    return _OPEN
                notes[PROBED] += 1
                for term in relaxation.terms:
                    if term.gap > _NONCONVEX * term.miss:
                        for j in relaxation.indices[term.first + 1 : term.last]:
                            relaxation.columns[j].probed = True
            last = t
        if tallies[WORK] >= tallies[PAUSE]:
            return _PAUSED


@compiled
def _best_integer(
    relaxation: Relaxation, blocks: Blocks, lp: Programme, search: Search, ceiling: float
) -> tuple[int, float]:
    """The fractional column whose split promises most, by its pseudo-costs, or -1; and the gain in t."""
    point, costs, t = relaxation.point, search.costs, relaxation.point[-1]
    choice, most, gain, trials = -1, -1.0, 0.0, 0
    usual, seen = 0.0, 1e-9
    for j in range(len(point) - 1):
        for side in range(2):
            if costs[1, side, j] > 0:
                usual, seen = usual + costs[0, side, j] / costs[1, side, j], seen + 1
    for j in range(len(point) - 2, -1, -1):  # the sums come last, and are tried first
        column = relaxation.columns[j]
        share = fraction(column, blocks.listed, point[j]) if column.branchable else 0.0
        if share == 0:
            continue
        if min(costs[1, 0, j], costs[1, 1, j]) == 0 and trials < _TRIALS:
            trials += 1
            _copy(search.spare, search.state)
            left, right = neighbours(column, blocks.listed, point[j])
            for side in range(2):
                relaxation.lower[j], relaxation.upper[j] = (
                    (right, relaxation.upper[j]) if side else (relaxation.lower[j], left)
                )
                ending, work = solve(relaxation, lp, len(point) - 1, 1.0, _TRIAL_PIVOTS, search.y[1])
                search.tallies[WORK] += work
                _learn(costs, j, side - share, min(point[-1] if ending != INFEASIBLE else INF, ceiling) - t)
                _copy(search.state, search.spare)
        down = share * (costs[0, 0, j] / costs[1, 0, j] if costs[1, 0, j] else usual / seen)
        up = (1 - share) * (costs[0, 1, j] / costs[1, 1, j] if costs[1, 1, j] else usual / seen)
        # Among splits that promise nothing, a sum's is the best: another of its terms cannot undo it.
        least = _LEAST_GAIN * (ceiling - t) * (_SUMS_LEAD if column.row >= 0 else min(share, 1 - share))
        score = max(down, least) * max(up, least)
        if score > most:
            choice, most, gain = j, score, (down + up) / 2
    return choice, gain


@compiled
def _branch(relaxation: Relaxation, blocks: Blocks, lp: Programme, group: Group, search: Search) -> int:
    """Offer the programme's point if it may be a design. Then split: one half goes on the stack."""
    floors, notes, tallies = search.state[-NOTES - GROUP :], search.state[-NOTES:], search.tallies
    g, point, variables = int(notes[FOCUS]) - 1, relaxation.point, group.offers.shape[1] - 1
    t = point[-1]
    ceiling = max(
        group.targets[g] if group.targets[g] < INF else t + abs(t) + 1.0, t + 1e-9 * abs(t) + 1e-300
    )
    _, by_splits, worst = weigh_misses(relaxation, search.y[0], ceiling - t)
    spatial = most_blamed(relaxation, search.order, variables)
    blame = min(relaxation.columns[spatial].blame, by_splits) * (ceiling - t)
    j, gain = _best_integer(relaxation, blocks, lp, search, ceiling)
    if worst + (j >= 0) < group.offers[g, 0]:
        group.offers[g, 0] = worst + (j >= 0)
        _copy(group.offers[g, 1:], point[:variables])
    exact = j < 0 and (worst < _EXACT or _is_convex_here(relaxation, blocks))  # a polish would settle the box
    if exact and not notes[OFFERED]:
        notes[OFFERED], tallies[OFFERS_DUE], group.offers[g, 0] = 1, 0, URGENT
        _copy(group.offers[g, 1:], point[:variables])
        return _PAUSED
    at = point[j]
    if j < 0 or (spatial >= 0 and blame > _SPATIAL * gain + _LEAST_BLAME * (ceiling - t)):
        j = spatial if spatial >= 0 else widest(relaxation, variables)
        if j < 0:
            group.stuck[g], floors[g] = min(group.stuck[g], floors[g]), INF
            return _OPEN
        at = split_point(relaxation, j)
    if notes[DEPTH] == 0:
        _copy(search.root, search.state)
    column, low, high = relaxation.columns[j], relaxation.lower[j], relaxation.upper[j]
    left, right = neighbours(column, blocks.listed, at)
    share = fraction(column, blocks.listed, at) if at == point[j] else 0.0
    notes[DEPTH], notes[ROUNDS], notes[PROBED], notes[PARENT] = notes[DEPTH] + 1, 0, 0, t
    notes[SPLIT], notes[OFFERED] = (
        j + 1 if share else 0,
        notes[OFFERED] if exact and not column.branchable else 0,
    )
    upward = share > _UPWARD if share else point[j] > at
    for side in (not upward, upward):  # the half that is searched first comes second
        relaxation.lower[j], relaxation.upper[j] = (max(right, low), high) if side else (low, min(left, high))
        notes[MOVED] = side - share
        if side != upward:
            _copy(search.stack[tallies[HEIGHT]], search.state)
    tallies[HEIGHT] += 1
    tallies[BOXES] += 1
    tallies[WORK] += len(search.state) + _SPLIT_WORK
    return _OPEN


@compiled
def _extreme(relaxation: Relaxation, blocks: Blocks, lp: Programme, group: Group, search: Search) -> float:
    """`safe_bound` on a column times a sign, after some rounds of cuts. It leaves out unbounded columns."""
    j, sign = int(search.request[0]), search.request[1]
    set_focus(relaxation, group, -1)
    for rounds in range(_EXTREME_ROUNDS, 0, -1):
        ending, work = solve(relaxation, lp, j, sign, _PIVOTS, search.y[1])
        search.tallies[WORK] += work
        if rounds == 1 or (
            ending != UNFINISHED and not separate(relaxation, blocks, relaxation.point, False)[0]
        ):
            break
    clear_costs(relaxation)
    relaxation.columns[j].cost_low = relaxation.columns[j].cost_high = sign
    return safe_bound(relaxation, search.y[1])[0]


@kernel
def dive(
    task: int, relaxation: Relaxation, blocks: Blocks, lp: Programme, group: Group, search: Search
) -> None:
    """Do one of the tasks that `Diver` describes. They share a kernel, so their parts are compiled once."""
    tallies = search.tallies
    if task == NARROW:
        search.request[0], work = propagate(relaxation, blocks, search.sequence)
        tallies[WORK] += work
        return
    if task == EXTREME:
        search.request[0] = _extreme(relaxation, blocks, lp, group, search)
        return
    if task in (TABULATE, CUT_RAYS):
        for term in relaxation.terms:
            if task == CUT_RAYS:
                cut_rays(relaxation, blocks, term, search.request[0])
            elif term.tabulated:
                tabulate(relaxation, blocks, term)
        return
    if task == LIFT:
        for g in range(len(group.anchors)):
            lift_point(relaxation, blocks, search.order, group.anchors[g])
        return
    while 0 < tallies[HEIGHT] < len(search.stack):
        tallies[HEIGHT] -= 1
        _copy(search.state, search.stack[tallies[HEIGHT]])
        outcome = _process(relaxation, blocks, lp, group, search)
        if outcome == _OPEN:
            outcome = _branch(relaxation, blocks, lp, group, search)
        if outcome == _CLOSED:
            tallies[BOXES] += 1
        else:
            _copy(search.stack[tallies[HEIGHT]], search.state)
            tallies[HEIGHT] += 1
            if search.state[-NOTES + DEPTH] == 0:
                _copy(search.root, search.state)
        if outcome == _PAUSED or tallies[WORK] >= min(tallies[PAUSE], tallies[OFFERS_DUE]):
            return
