"""The fused kernel behind `Contractor.contract`: monotonicity, narrowing and cuts, a box at a time."""

from rbb_sym.arrays import Floats, Ints, Records
from rbb_sym.bounding.linear.cuts import ROUNDS, Cuts, add_cuts, combine
from rbb_sym.bounding.linear.planes import fit_planes
from rbb_sym.bounding.splitting import assign_blame, most_blamed
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED
from rbb_sym.intervals.passes import backward, differentiate, forward, gradient, load, store
from rbb_sym.intervals.rounding import INF, add_down, div_down
from rbb_sym.jit import compiled, kernel

# A contraction is repeated, up to so many times, while it leaves less than this share of some side.
_REPEATS = 4
_PROGRESS = 0.7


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

    Each move stays in the box, where the slopes hold, so it takes a qualifying point to one no worse.
    """
    for j in range(len(lower)):
        nodes[j].rises = nodes[j].falls = False
    differentiate(nodes)
    for r in range(len(rows)):
        row = rows[r]
        if r >= objectives and not row.open:
            continue
        if nodes[row.node].grade != CONTINUOUS:
            return
        gradient(nodes, row.node, len(lower))
        hope = False
        for j in range(len(lower)):
            variable = nodes[j]
            rises, falls = variable.adjoint_high > 0, variable.adjoint < 0
            variable.rises |= rises or (falls and row.floor > -INF)
            variable.falls |= falls or (rises and row.floor > -INF)
            hope |= lower[j] < upper[j] and not (variable.rises and variable.falls)
        if not hope:
            return
    for j in range(len(lower)):
        if not nodes[j].falls:
            upper[j] = lower[j]
        elif not nodes[j].rises:
            lower[j] = upper[j]


@compiled
def _start(nodes: Records, rows: Records, typed: Floats, lower: Floats, upper: Floats) -> None:
    load(nodes, typed, lower, upper)
    forward(nodes, False)
    for row in rows:
        node = nodes[row.node]
        row.open = node.grade > DEFINED or node.low < row.floor or node.high > row.cap


@kernel
def contract_boxes(
    program: tuple[Records, Records, Floats],
    scratch: tuple[Cuts, Records, Floats],
    boxes: Floats,
    targets: Floats,
    margins: Floats,
    splits: Ints,
) -> None:
    """Contract `boxes` (3, k, n: lower corners, upper corners, and anchors, which become points) in place.

    `targets` (3, k, m) holds the limits, the steps, and the lower bounds to raise. A positive margin marks
    a box in which no point qualifies. `scratch` has the cuts, a second copy of the nodes, and n doubles.
    """
    (nodes, rows, typed), (cuts, probe, widths) = program, scratch
    objectives = targets.shape[2]
    for b in range(len(margins)):
        lower, upper, point, bounds = boxes[0, b], boxes[1, b], boxes[2, b], targets[2, b]
        for i in range(objectives):
            rows[i].cap, rows[i].step = targets[0, b, i], targets[1, b, i]
        margin, alive, count = -INF, True, 0
        _shrank(lower, upper, widths)
        for _ in range(_REPEATS):
            _start(nodes, rows, typed, lower, upper)
            _follow_slopes(nodes, rows, objectives, lower, upper)
            load(nodes, typed, lower, upper)
            alive = backward(nodes, rows) and store(nodes, typed, lower, upper)
            if alive:
                forward(nodes, True)
                alive = backward(nodes, rows)
            count = 0
            for _ in range(ROUNDS):
                if alive:
                    fit_planes(nodes, point)
                    count = add_cuts(nodes, rows, cuts.planes, cuts.origins, count, bounds)
                    if count > 0:
                        margin = max(margin, combine(nodes, cuts, count, point))
                    alive = not (count < 0 or margin > 0)
            alive = alive and store(nodes, typed, lower, upper)
            if not (alive and _shrank(lower, upper, widths)):
                break
        if alive:
            for i in range(objectives):
                row = rows[i]
                bounds[i] = max(bounds[i], nodes[row.node].low)
                if row.step > 0 and row.cap < INF:
                    margin = max(margin, div_down(add_down(bounds[i], -row.cap), row.step))
            load(probe, typed, point, point)
            forward(probe, False)
            assign_blame(nodes, rows, cuts, count, probe)
            splits[b] = most_blamed(nodes, lower, upper, point)
        margins[b] = margin if alive else INF
