"""The fused kernel behind `Contractor.contract`: monotonicity, FBBT and cuts, a box at a time.

A point qualifies if it is feasible and has `f <= limits`. FBBT and cuts lose no such point, and
monotonicity loses one only for another that is no worse in any objective. A row is one objective or
constraint, to be held in `[lower_limit, upper_limit]`. It is open while a point of the box may break it.
"""

from rbb_sym.arrays import Floats, Ints, Records
from rbb_sym.engines.contractor.cuts import ROUNDS, Cuts, add_cuts, combine, lowest, weigh_objectives
from rbb_sym.heuristics.branching.splitting import assign_branching_scores, highest_scoring
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED
from rbb_sym.intervals.native.estimators import fit_estimators
from rbb_sym.intervals.native.passes import backward, differentiate, forward, gradient, load, store
from rbb_sym.intervals.rounding import INF, add_down, div_down
from rbb_sym.kernels.jit import compiled, kernel

# A smaller box has tighter estimators, so a contraction is repeated, up to so many times, while it leaves
# less than this share of some side. Slower progress than that is cheaper to get by splitting.
_REPEATS = 4
_PROGRESS = 0.7
# Monotonicity takes a pass for each row. With so many variables, and rows times nodes, that would not pay.
_MANY_VARIABLES, _MOST_PASSED = 200, 1_000_000


@compiled
def _shrank(lower: Floats, upper: Floats, widths: Floats) -> bool:
    """Whether a side is much shorter than in `widths`, which is brought up to date."""
    shrank = False
    for j in range(len(lower)):
        shrank |= upper[j] - lower[j] < _PROGRESS * widths[j]
        widths[j] = upper[j] - lower[j]
    return shrank


@compiled
def _follow_slopes(nodes: Records, rows: Records, objectives: int, lower: Floats, upper: Floats) -> None:
    """Send a variable to its end if no objective and no open constraint is the worse for it.

    If a row g is continuous with dg/dx_j >= 0 on the whole box, then g(x with x_j = lower_j) <= g(x). When
    that holds for every objective and open constraint, the move takes a qualifying point to one no worse.
    A closed constraint holds on the whole box, so no move can break it. The upper end is the mirror image.

    `rises` records that raising a variable may harm some row, and `falls` that lowering it may.
    """
    if len(lower) > _MANY_VARIABLES and len(rows) * len(nodes) > _MOST_PASSED:
        return
    for j in range(len(lower)):
        nodes[j].rises = nodes[j].falls = False
    differentiate(nodes)
    for r in range(len(rows)):
        row = rows[r]
        if r >= objectives and not row.open:
            continue
        if nodes[row.node].decoration != CONTINUOUS:
            return
        gradient(nodes, row.node, len(lower))
        movable = False
        for j in range(len(lower)):
            variable = nodes[j]
            rises, falls = variable.adjoint_high > 0, variable.adjoint < 0
            # A row with a lower limit, such as an equality, is harmed by a change in either direction.
            variable.rises |= rises or (falls and row.lower_limit > -INF)
            variable.falls |= falls or (rises and row.lower_limit > -INF)
            movable |= lower[j] < upper[j] and not (variable.rises and variable.falls)
        if not movable:
            return
    for j in range(len(lower)):
        if not nodes[j].falls and lower[j] > -INF:
            upper[j] = lower[j]
        elif not nodes[j].rises and upper[j] < INF:
            lower[j] = upper[j]


@compiled
def _start(nodes: Records, rows: Records, typed: Floats, lower: Floats, upper: Floats) -> None:
    """Enclose every node on the box, and mark the rows that may be broken or undefined in it."""
    load(nodes, typed, lower, upper)
    forward(nodes, False)
    for row in rows:
        node = nodes[row.node]
        row.open = node.decoration > DEFINED or node.low < row.lower_limit or node.high > row.upper_limit


@kernel
def contract_boxes(
    program: tuple[Records, Records, Floats],
    scratch: tuple[Cuts, Records, Floats],
    boxes: Floats,
    per_objective: Floats,
    margins: Floats,
    splits: Ints,
) -> None:
    """Contract `boxes` (3, k, n: lower corners, upper corners, and anchors, which become points) in place.

    `per_objective` (4, k, m) holds the limits, the steps, the lower bounds to raise, and room for the
    weights. A box's margin is a lower bound on `t = max((f - limit) / step)` over its qualifying points.
    Those have t <= 0, so a positive margin shows that there are none. `scratch` has the cuts, a second copy
    of the nodes, and n doubles. If it has no room for cuts, none are made.
    """
    (nodes, rows, typed), (cuts, probe, widths) = program, scratch
    objectives = per_objective.shape[2]
    for b in range(len(margins)):
        lower, upper, point, bounds = boxes[0, b], boxes[1, b], boxes[2, b], per_objective[2, b]
        for i in range(objectives):
            rows[i].upper_limit, rows[i].step = per_objective[0, b, i], per_objective[1, b, i]
        margin, alive, count = -INF, True, 0
        _shrank(lower, upper, widths)
        for _ in range(_REPEATS):
            _start(nodes, rows, typed, lower, upper)
            _follow_slopes(nodes, rows, objectives, lower, upper)
            load(nodes, typed, lower, upper)
            # Constraint propagation: from the rows down to the variables, up again, and down once more.
            alive = backward(nodes, rows) and store(nodes, typed, lower, upper)
            if alive:
                forward(nodes, True)
                alive = backward(nodes, rows)
            count = 0
            # Each round linearises at the point that the last linear programme chose, and adds its cuts.
            for _ in range(ROUNDS if len(cuts.origins) else 0):
                if alive:
                    fit_estimators(nodes, point)
                    count = add_cuts(nodes, rows, cuts.estimators, cuts.origins, count, bounds)
                    found = combine(nodes, cuts, count, point) if count > 0 else -INF
                    if found > margin:
                        margin = found
                        weigh_objectives(nodes, cuts, count, per_objective[3, b])
                    alive = not (count < 0 or margin > 0)
            alive = alive and store(nodes, typed, lower, upper)
            if not (alive and _shrank(lower, upper, widths)):
                break
        if alive:
            for i in range(objectives):
                row = rows[i]
                bounds[i] = max(bounds[i], nodes[row.node].low)
                if row.step > 0 and row.upper_limit < INF:
                    # t >= (f_i - limit_i) / step_i >= (bound_i - limit_i) / step_i.
                    margin = max(margin, div_down(add_down(bounds[i], -row.upper_limit), row.step))
            # The bounds are final. What follows only advises where to split.
            load(probe, typed, point, point)
            forward(probe, False)
            deficit = -lowest(nodes, cuts.estimators[-1]) if count > 0 else 0.0
            advice = cuts.origins[:count], cuts.multipliers, cuts.scales
            assign_branching_scores(nodes, rows, len(lower), advice, deficit, probe)
            splits[b] = highest_scoring(nodes, lower, upper, point)
        margins[b] = margin if alive else INF
