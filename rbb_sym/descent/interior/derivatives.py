"""Sparse gradients of every node at a point, and the Hessian of a weighted sum of nodes."""

import math
from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.intervals import operations
from rbb_sym.intervals.operations import CODES, SELECT
from rbb_sym.jit import compiled, inlined

_ADD, _SUB, _NEG, _MUL, _DIV, _SQUARE = (
    CODES[name] for name in ("add", "sub", "neg", "mul", "div", "square")
)
_STEEP = 1e8  # stands in for an infinite slope
_DIFFERENCE = 1e-6  # the relative step by which a second derivative is taken from two first ones


class Gradients(NamedTuple):
    """Node k has the slopes `value[start[k]:start[k + 1]]`, by the free variables `index[...]`, in order."""

    start: Ints
    indices: Ints
    value: Floats


@compiled
def _slopes(node: Record, x: float, y: float, by_second: bool) -> tuple[float, float]:
    spans = (x, x), (y, y), operations.enclose(node.code, ((x, x), (y, y)))[0]
    first = operations.by_first(node.code, spans)[1]
    second = operations.by_second(node.code, spans)[1] if by_second else 0.0
    return min(max(first, -_STEEP), _STEEP) if not abs(first) < math.inf else first, second if abs(
        second
    ) < math.inf else 0.0


@compiled
def gradients(nodes: Records, places: Ints, scales: Floats, found: Gradients) -> None:
    """After `forward` at a point. A variable is free unless its place is -1, and counts in its scale."""
    start, index, value, count = found.start, found.indices, found.value, 0
    for k in range(len(nodes)):
        node = nodes[k]
        node.first_low = node.second_low = 0.0
        if k < len(places):
            if places[k] >= 0:
                index[count], value[count], count = places[k], scales[k], count + 1
        elif not node.fixed:
            a, a_end, b = start[node.first], start[node.first + 1], start[node.second]
            b_end = start[node.second + 1] if node.binary else b
            x, y = nodes[node.first].low, nodes[node.second].low
            if node.code == _ADD or node.code == _SUB:
                p, q = 1.0, 1.0 if node.code == _ADD else -1.0
            elif node.code == _MUL:
                p, q = y, x
            elif node.code == SELECT:
                p, q = (1.0, 0.0) if nodes[node.condition].low > 0 else (0.0, 1.0)
            else:
                p, q = _slopes(node, x, y, b < b_end) if a < a_end or b < b_end else (0.0, 0.0)
            node.first_low, node.second_low = p if a < a_end else 0.0, q if b < b_end else 0.0
            while a < a_end or b < b_end:
                left = b == b_end or (a < a_end and index[a] <= index[b])
                right = a == a_end or (b < b_end and index[b] <= index[a])
                index[count] = index[a] if left else index[b]
                value[count] = (p * value[a] if left else 0.0) + (q * value[b] if right else 0.0)
                a, b, count = a + left, b + right, count + 1
        start[k + 1] = count


@compiled
def add_outer(matrix: Floats, found: Gradients, first: int, second: int, weight: float) -> None:
    """Add the upper triangle of `weight` times the outer product of two nodes' gradients."""
    if weight != 0 and abs(weight) < math.inf:
        for a in range(found.start[first], found.start[first + 1]):
            i, share = found.indices[a], weight * found.value[a]
            for b in range(found.start[second], found.start[second + 1]):
                if found.indices[b] >= i:
                    matrix[i, found.indices[b]] += share * found.value[b]


@inlined
def _nudge(x: float) -> float:
    return _DIFFERENCE * (abs(x) if x else _DIFFERENCE)


@compiled
def add_hessian(nodes: Records, variables: int, found: Gradients, matrix: Floats) -> None:
    """Add that of the sum of `adjoint * node`, after `gradients`. The adjoints are cleared."""
    for k in range(len(nodes) - 1, variables - 1, -1):
        node = nodes[k]
        weight, node.adjoint = node.adjoint, 0.0
        if weight == 0 or found.start[k] == found.start[k + 1]:
            continue
        first, second = nodes[node.first], nodes[node.second]
        first.adjoint += weight * node.first_low
        second.adjoint += weight * node.second_low
        if node.code == _ADD or node.code == _SUB or node.code == _NEG or node.code == SELECT:
            continue
        x, y, xx, xy, yy = first.low, second.low, 0.0, 0.0, 0.0
        by_second = node.binary and found.start[node.second] < found.start[node.second + 1]
        if node.code == _MUL:
            xy = 1.0
        elif node.code == _SQUARE:
            xx = 2.0
        elif node.code == _DIV:
            xy, yy = -1 / (y * y), 2 * x / (y * y * y)
        else:
            if found.start[node.first] < found.start[node.first + 1]:
                p, q = _slopes(node, x + _nudge(x), y, by_second)
                xx, xy = (p - node.first_low) / _nudge(x), (q - node.second_low) / _nudge(x)
            if by_second:
                yy = (_slopes(node, x, y + _nudge(y), True)[1] - node.second_low) / _nudge(y)
        add_outer(matrix, found, node.first, node.first, weight * xx)
        if by_second:
            add_outer(matrix, found, node.first, node.second, weight * xy)
            add_outer(matrix, found, node.second, node.first, weight * xy)
            add_outer(matrix, found, node.second, node.second, weight * yy)
