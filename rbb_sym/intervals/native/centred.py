"""The mean value form of every node, with slopes taken forward.

For the middle `c` of a box `X`, a node that is continuous on it has `f(X) <= f(c) + f'(X) (X - c)`. Its users
start from the meet of that and its natural enclosure. So what cancels in a difference, as between a fit and
its function, stays cancelled in the value and the slope of its size or its square.
"""

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.intervals import operations
from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE
from rbb_sym.intervals.interval import ENTIRE, ZERO, Interval, is_empty, meet, middle, minus, plus, times
from rbb_sym.intervals.native.passes import forward, interval, load, meant, selected
from rbb_sym.intervals.operations import SELECT
from rbb_sym.kernels.jit import compiled, inlined, kernel


@inlined
def _at(table: Floats, k: int, j: int) -> Interval:
    return table[k, j, 0], table[k, j, 1]


@inlined
def _times(factor: Interval, slope: Interval) -> Interval:
    is_zero = (factor[0] == 0 and factor[1] == 0) or (slope[0] == 0 and slope[1] == 0)
    return ZERO if is_zero else times(factor, slope)


@compiled
def _step(nodes: Records, node: Record) -> tuple[Interval, int, Interval, Interval]:
    """A node's enclosure and decoration; and if that is CONTINUOUS, its slopes by its two arguments."""
    first, second = nodes[node.first], nodes[node.second]
    x, y, by_first, by_second = interval(first), interval(second), ZERO, ZERO
    if node.code == SELECT:
        condition = nodes[node.condition]
        w, decoration = selected(interval(condition), x, y, first.decoration, second.decoration)
        taken = 1.0 if condition.low > 0 else 0.0
        return w, max(decoration, condition.decoration), (taken, taken), (1 - taken, 1 - taken)
    w, decoration = operations.enclose(node.code, (x, y))
    decoration = max(decoration, max(first.decoration, second.decoration))
    if decoration == CONTINUOUS and not is_empty(w):
        if not first.fixed:
            by_first = operations.by_first(node.code, (x, y, w))
        if not second.fixed:
            by_second = operations.by_second(node.code, (x, y, w))
    return w, decoration, by_first, by_second


@kernel
def enclose_centred(
    nodes: Records,
    top: int,
    typed: Floats,
    boxes: tuple[Floats, Floats],
    moving: Ints,
    table: Floats,
    answers: Floats,
    decorations: Ints,
) -> None:
    """Fill `answers` (k, d + 1, 2) with node `top`'s slopes along the `moving` variables, and its bounds.

    `table` (nodes + 1, d + 1, 2) starts as zeros. It holds each node's slopes, and its value at the middle;
    and in its last row `X - c`. The tape has no matrices.
    """
    (lower, upper), d, last = boxes, len(moving), len(nodes)
    for j in range(d):
        table[moving[j], j, 0] = table[moving[j], j, 1] = 1.0
    for b in range(len(lower)):
        load(nodes, typed, lower[b], upper[b])
        for j in range(d):
            variable = nodes[moving[j]]
            centre = middle((lower[b, moving[j]], upper[b, moving[j]]))
            near = meet(meant(variable, typed, centre, centre), interval(variable))
            table[last, j, 0], table[last, j, 1] = minus(interval(variable), near)
            variable.low, variable.high = near
        forward(nodes, False)
        for k in range(last):
            table[k, d, 0], table[k, d, 1] = ENTIRE if nodes[k].decoration == NOWHERE else interval(nodes[k])
        load(nodes, typed, lower[b], upper[b])
        for k in range(last):
            node = nodes[k]
            if node.fixed or not (node.code >= 0 or node.code == SELECT):
                continue
            w, decoration, by_first, by_second = _step(nodes, node)
            if decoration == CONTINUOUS:
                form = _at(table, k, d)
                for j in range(d):
                    slope = plus(
                        _times(_at(table, node.first, j), by_first),
                        _times(_at(table, node.second, j), by_second),
                    )
                    table[k, j, 0], table[k, j, 1] = slope
                    form = plus(form, _times(_at(table, last, j), slope))
                w = meet(w, form)
            node.decoration = NOWHERE if is_empty(w) else decoration
            node.low, node.high = ZERO if node.decoration == NOWHERE else w
        decorations[b] = nodes[top].decoration
        answers[b, d, 0], answers[b, d, 1] = interval(nodes[top])
        for j in range(d):
            answers[b, j, 0], answers[b, j, 1] = (
                _at(table, top, j) if decorations[b] == CONTINUOUS else ENTIRE
            )
