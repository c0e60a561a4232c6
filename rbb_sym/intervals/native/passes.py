"""Passes over the tape for one box: values forward, FBBT backward, and gradients."""

import numpy as np

from rbb_sym.arrays import Floats, Record, Records
from rbb_sym.intervals import operations
from rbb_sym.intervals.arithmetic import CONTINUOUS, DEFINED, NOWHERE, PARTIAL
from rbb_sym.intervals.interval import EMPTY, ONE, ZERO, Interval, hull, is_empty, meet, plus, times
from rbb_sym.intervals.native.linkage import BACKWARD, FORWARD, FORWARD_AGAIN, GRADIENT, matrix_rule
from rbb_sym.intervals.operations import CONSTANT, MATRIX, SELECT
from rbb_sym.intervals.vectors import rank
from rbb_sym.kernels.jit import compiled, inlined


@inlined
def interval(node: Record) -> Interval:
    return node.low, node.high


@compiled
def _rank(variable: Record, typed: Floats, column: int, limit: float, ties: bool) -> int:
    """The variable's first entry that is above `limit`, or with `ties` at it. Every column is sorted."""
    return variable.start + rank(typed[variable.start : variable.stop, column], limit, not ties)


@compiled
def meant(variable: Record, typed: Floats, lower: float, upper: float) -> Interval:
    """A box's side, with the typed numbers that its ends stand for."""
    low, high = lower, upper
    start, stop = variable.start, variable.stop
    if variable.listed:
        start, stop = _rank(variable, typed, 0, lower, True), _rank(variable, typed, 0, upper, False)
    for entry in start, stop - 1:
        if start < stop and typed[entry, 0] == lower:
            low = min(low, typed[entry, 1])
        if start < stop and typed[entry, 0] == upper:
            high = max(high, typed[entry, 2])
    return low, high


@compiled
def load(nodes: Records, typed: Floats, lower: Floats, upper: Floats) -> None:
    for j in range(len(lower)):
        nodes[j].low, nodes[j].high = meant(nodes[j], typed, lower[j], upper[j])


@compiled
def selected(
    condition: Interval, x: Interval, y: Interval, x_decoration: int, y_decoration: int
) -> tuple[Interval, int]:
    """The branches that a condition may take, and their decoration."""
    if condition[0] > 0:
        return x, x_decoration
    if condition[1] < 1:
        return y, y_decoration
    if x_decoration == NOWHERE:
        return y, max(y_decoration, PARTIAL)
    if y_decoration == NOWHERE:
        return x, max(x_decoration, PARTIAL)
    return hull(x, y), max(DEFINED, max(x_decoration, y_decoration))


@compiled
def forward(nodes: Records, again: bool) -> None:
    """Enclose each node. `again` keeps what FBBT has found, which holds for qualifying points only."""
    for k in range(len(nodes)):
        node = nodes[k]
        first, second = nodes[node.first], nodes[node.second]
        if node.code >= 0:
            w, node.own_decoration = operations.enclose(node.code, (interval(first), interval(second)))
            decoration = max(node.own_decoration, max(first.decoration, second.decoration))
        elif node.code == SELECT:
            condition = nodes[node.condition]
            w, decoration = selected(
                interval(condition), interval(first), interval(second), first.decoration, second.decoration
            )
            node.own_decoration = CONTINUOUS if condition.low > 0 or condition.high < 1 else DEFINED
            decoration = max(decoration, condition.decoration)
        else:
            if node.code == MATRIX:
                matrix_rule(nodes, k, FORWARD_AGAIN if again else FORWARD)
            continue
        node.narrowed = again and (node.low > w[0] or node.high < w[1])
        if node.narrowed:
            w = meet(w, interval(node))
        node.decoration = NOWHERE if is_empty(w) else decoration
        node.low, node.high = ZERO if node.decoration == NOWHERE else w


@inlined
def _require(node: Record, allowed: Interval) -> bool:
    """Narrow a node that has to be defined. False if nothing is left."""
    node.needed = True
    if node.code == CONSTANT:  # its interval serves the next box too
        return not is_empty(meet(interval(node), allowed))
    node.narrowed |= (allowed[0] > node.low) | (allowed[1] < node.high)
    node.low, node.high = meet(interval(node), allowed)
    return node.low <= node.high and node.decoration != NOWHERE


@compiled
def _may_give(branch: Record, node: Record) -> bool:
    return branch.decoration != NOWHERE and not is_empty(meet(interval(branch), interval(node)))


@compiled
def backward(nodes: Records, rows: Records) -> bool:
    """Narrow every node to what the rows' limits allow. False if no point is left."""
    for k in range(len(nodes)):
        nodes[k].needed = False
    for row in rows:
        if not _require(nodes[row.node], (row.lower_limit, row.upper_limit)):
            return False
    for k in range(len(nodes) - 1, -1, -1):
        node = nodes[k]
        first, second = nodes[node.first], nodes[node.second]
        if node.needed and node.code >= 0:
            x, y = interval(first), interval(second)
            if node.narrowed or node.own_decoration >= PARTIAL:
                x, y = operations.inverse(node.code, (x, y, interval(node)))
            if not _require(first, x) or (node.binary and not _require(second, y)):
                return False
        elif node.needed and node.code == SELECT:
            condition = nodes[node.condition]
            if not _require(condition, (1.0 - _may_give(second, node), 1.0 * _may_give(first, node))):
                return False
            taken = first if condition.low > 0 else second
            if (condition.low > 0 or condition.high < 1) and not _require(taken, interval(node)):
                return False
        elif node.needed and node.code == MATRIX and matrix_rule(nodes, k, BACKWARD) == 0:
            return False
    return True


@compiled
def store(nodes: Records, typed: Floats, lower: Floats, upper: Floats) -> bool:
    """Move the box's ends in to the variables' intervals, and onto allowed values. False if none is left."""
    for j in range(len(lower)):
        variable = nodes[j]
        low, high = interval(variable)
        if variable.listed:
            # A value stays if its double is in the box, and its interval meets the variable's.
            start = max(_rank(variable, typed, 0, lower[j], True), _rank(variable, typed, 2, low, True))
            stop = min(_rank(variable, typed, 0, upper[j], False), _rank(variable, typed, 1, high, False))
            low, high = (typed[start, 0], typed[stop - 1, 0]) if start < stop else EMPTY
        elif variable.integer:
            low, high = np.ceil(low), np.floor(high)
        if low > high:
            return False
        lower[j] = max(lower[j], min(low, upper[j]))
        upper[j] = min(upper[j], max(high, lower[j]))
    load(nodes, typed, lower, upper)
    return True


@compiled
def differentiate(nodes: Records) -> None:
    """Enclose each step's partial derivatives, after a `forward` that started afresh."""
    for k in range(len(nodes)):
        node = nodes[k]
        first, second = nodes[node.first], nodes[node.second]
        by_first, by_second = ZERO, ZERO
        if node.code >= 0 and node.decoration == CONTINUOUS:
            intervals = interval(first), interval(second), interval(node)
            if not first.fixed:
                by_first = operations.by_first(node.code, intervals)
            if not second.fixed:
                by_second = operations.by_second(node.code, intervals)
        elif node.code == SELECT:
            by_first, by_second = (ONE, ZERO) if nodes[node.condition].low > 0 else (ZERO, ONE)
        node.first_low, node.first_high = by_first
        node.second_low, node.second_high = by_second


@inlined
def adjoint(node: Record) -> Interval:
    return node.adjoint, node.adjoint_high


@compiled
def _pass_on(node: Record, slope: Interval, argument: Record) -> None:
    if slope[0] != 0 or slope[1] != 0:
        share = adjoint(node) if slope[0] == 1 and slope[1] == 1 else times(slope, adjoint(node))
        argument.adjoint, argument.adjoint_high = plus(adjoint(argument), share)


@compiled
def gradient(nodes: Records, top: int, variables: int) -> None:
    """Leave the gradient of the CONTINUOUS node `top` in the variables' adjoints, after `differentiate`."""
    for k in range(max(top, variables)):
        nodes[k].adjoint, nodes[k].adjoint_high = ZERO
    nodes[top].adjoint, nodes[top].adjoint_high = ONE
    for k in range(top, variables - 1, -1):
        node = nodes[k]
        if node.adjoint != 0 or node.adjoint_high != 0:
            _pass_on(node, (node.first_low, node.first_high), nodes[node.first])
            _pass_on(node, (node.second_low, node.second_high), nodes[node.second])
            if node.code == MATRIX:
                matrix_rule(nodes, k, GRADIENT)
