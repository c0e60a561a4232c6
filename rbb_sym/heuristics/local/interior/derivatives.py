"""Sparse gradients of every node at a point, and the Hessian of a weighted sum of nodes."""

import math
from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.heuristics.local.interior.elimination import Symmetric, add
from rbb_sym.intervals import operations
from rbb_sym.intervals.operations import CODES, SELECT
from rbb_sym.kernels.jit import compiled, inlined

_ADD, _SUB, _NEG, _MUL, _DIV, _SQUARE = (
    CODES[name] for name in ("add", "sub", "neg", "mul", "div", "square")
)
_SIN, _COS, _EXP, _LOG = (CODES[name] for name in ("sin", "cos", "exp", "log"))
_STEEP = 1e8  # stands in for an infinite slope
_DIFFERENCE = 1e-6  # the relative step by which a second derivative is taken from two first ones
LONG_GRADIENT = 48  # with more slopes, an outer product costs more than two further unknowns
_FLAT = 1e-14  # a curvature this small beside a node's others is rounding


class Gradients(NamedTuple):
    """Node k has the slopes `value[start[k]:start[k + 1]]`, by the free variables `index[...]`, in order."""

    start: Ints
    indices: Ints
    value: Floats


@compiled
def _slopes(node: Record, x: float, y: float, by_second: bool) -> tuple[float, float]:
    intervals = (x, x), (y, y), operations.enclose(node.code, ((x, x), (y, y)))[0]
    first = operations.by_first(node.code, intervals)[1]
    second = operations.by_second(node.code, intervals)[1] if by_second else 0.0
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
            elif node.code == _SQUARE or node.code == _NEG:
                p, q = 2 * x if node.code == _SQUARE else -1.0, 0.0
            elif node.code == _SIN or node.code == _COS:
                p, q = math.cos(x) if node.code == _SIN else -math.sin(x), 0.0
            elif node.code == SELECT:
                p, q = (1.0, 0.0) if nodes[node.condition].low > 0 else (0.0, 1.0)
            else:
                p, q = _slopes(node, x, y, b < b_end) if a < a_end or b < b_end else (0.0, 0.0)
            node.first_low, node.second_low = p if a < a_end else 0.0, q if b < b_end else 0.0
            for e in range(b, b_end + 1):  # merge the two lists; in a long sum, the first has long runs
                following = index[e] if e < b_end else len(places)
                while a < a_end and index[a] < following:
                    index[count], value[count], a, count = index[a], p * value[a], a + 1, count + 1
                if e < b_end:
                    both = a < a_end and index[a] == following
                    index[count], value[count] = following, (p * value[a] if both else 0.0) + q * value[e]
                    a, count = a + both, count + 1
        start[k + 1] = count


@compiled
def add_outer(matrix: Symmetric, found: Gradients, first: int, second: int, weight: float) -> None:
    """Add the upper triangle of `weight` times the outer product of two nodes' gradients."""
    if weight != 0 and abs(weight) < math.inf:
        for a in range(found.start[first], found.start[first + 1]):
            i, share = found.indices[a], weight * found.value[a]
            for b in range(found.start[second], found.start[second + 1]):
                if found.indices[b] >= i:
                    add(matrix, i, found.indices[b], share * found.value[b])


@inlined
def _nudge(x: float) -> float:
    return _DIFFERENCE * (abs(x) if x else _DIFFERENCE)


@compiled
def _steepest(found: Gradients, k: int) -> float:
    """The largest slope of node k, or 1 if it has none."""
    slope = 0.0
    for e in range(found.start[k], found.start[k + 1]):
        slope = max(slope, abs(found.value[e]))
    return slope if slope > 1e-100 else 1.0


@compiled
def _add_borders(
    matrix: Symmetric, found: Gradients, node: Record, curvature: tuple[float, float, float], size: int
) -> tuple[int, int]:
    """Give a node's share of the Hessian, whose rank is 2 at most, as new unknowns after the first `size`.

    Eliminating a column v with the diagonal -1 would add `v v'`, and with 1 subtract it. `curvature` is by
    the first argument twice, by both, and by the second twice. Gives the new size, and the count of -1s.
    """
    first, second = _steepest(found, node.first), _steepest(found, node.second) if node.binary else 1.0
    xx, xy, yy = curvature[0] * first * first, curvature[1] * first * second, curvature[2] * second * second
    angle, negatives = math.atan2(2 * xy, xx - yy) / 2, 0
    c, s = math.cos(angle), math.sin(angle)
    for _ in range(2):  # the principal axes
        bend = xx * c * c + 2 * xy * c * s + yy * s * s
        if _FLAT * (abs(xx) + abs(xy) + abs(yy)) < abs(bend) < math.inf:
            for side in range(1 + node.binary):
                k, share = (node.second, s / second) if side else (node.first, c / first)
                for e in range(found.start[k], found.start[k + 1]):
                    add(matrix, found.indices[e], size, math.sqrt(abs(bend)) * share * found.value[e])
            add(matrix, size, size, -1.0 if bend > 0 else 1.0)
            size, negatives = size + 1, negatives + (bend > 0)
        c, s = -s, c
    return size, negatives


@compiled
def add_hessian(
    nodes: Records, variables: int, found: Gradients, matrix: Symmetric, size: int, room: int
) -> tuple[int, int]:
    """Add that of the sum of `adjoint * node`, after `gradients`. The adjoints are cleared.

    A node with a long gradient would fill the matrix, so it brings unknowns of its own, while their
    number stays within `room`. Gives the new size, and how many negative pivots they bring.
    """
    negatives = 0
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
            xy = 1.0 if by_second and found.start[node.first] < found.start[node.first + 1] else 0.0
        elif node.code == _SQUARE:
            xx = 2.0
        elif node.code == _SIN or node.code == _COS or node.code == _EXP:
            xx = node.low if node.code == _EXP else -node.low
        elif node.code == _LOG:
            xx = -node.first_low * node.first_low
        elif node.code == _DIV:
            xy, yy = -1 / (y * y), 2 * x / (y * y * y)
        else:
            if found.start[node.first] < found.start[node.first + 1]:
                p, q = _slopes(node, x + _nudge(x), y, by_second)
                xx, xy = (p - node.first_low) / _nudge(x), (q - node.second_low) / _nudge(x)
            if by_second:
                yy = (_slopes(node, x, y + _nudge(y), True)[1] - node.second_low) / _nudge(y)
        if found.start[k + 1] - found.start[k] > LONG_GRADIENT and size + 2 <= room:
            size, more = _add_borders(matrix, found, node, (weight * xx, weight * xy, weight * yy), size)
            negatives += more
            continue
        add_outer(matrix, found, node.first, node.first, weight * xx)
        if by_second:
            add_outer(matrix, found, node.first, node.second, weight * xy)
            add_outer(matrix, found, node.second, node.first, weight * xy)
            add_outer(matrix, found, node.second, node.second, weight * yy)
    return size, negatives
