"""Linear bounds on formulas over a box.

Each step `w = op(x, y)` gets a linear estimator under it and one over it, valid on its arguments' intervals.
Substituting estimators backward, from a row to the variables, gives an estimator under the row. Its error
shrinks with the square of the box's size, and it touches a convex row at the chosen point.

An estimator's slopes may be any doubles. It is sound because its offset is then taken from an interval
enclosure of `w - slopes . (x, y)`.
"""

import sys

from rbb_sym.arrays import Floats, Record, Records
from rbb_sym.intervals import operations
from rbb_sym.intervals.arithmetic import CONTINUOUS
from rbb_sym.intervals.interval import (
    EMPTY,
    ONE,
    ZERO,
    Interval,
    hull,
    middle,
    minus,
    plus,
    scaled,
    single,
    size,
    times,
)
from rbb_sym.intervals.native.hulls import line_under
from rbb_sym.intervals.native.linkage import SUBSTITUTE, matrix_rule
from rbb_sym.intervals.native.passes import interval
from rbb_sym.intervals.operations import CODES, MATRIX, SELECT
from rbb_sym.intervals.operations.record import CONCAVE, UNKNOWN
from rbb_sym.intervals.rounding import INF, add_down, mul_down
from rbb_sym.kernels.jit import compiled, inlined

# The slopes by x and by y, and the interval of `w - slopes . (x, y)`.
Band = tuple[float, float, Interval]

_ADD, _SUB, _NEG, _MUL, _DIV = (CODES[name] for name in ("add", "sub", "neg", "mul", "div"))
_INTERP = CODES["interp"]

# Twice the relative error of one rounding, which also covers the rounding of the error sums themselves.
_ROUNDING = sys.float_info.epsilon
_UNDERFLOW = sys.float_info.min  # more than the absolute error of a product that underflows
# Larger slopes and intervals are of no use, and could overflow.
_HUGE = 1e100
# Near a box's diagonal, McCormick's two estimators are about as good, and rounding would pick between them.
# Within this distance of it, in the units of `_position`, their mean is taken.
_NEAR_DIAGONAL = 0.3


@compiled
def _rest(w: Interval, by_x: float, x: Interval, by_y: float, y: Interval) -> Interval:
    """Encloses `w - by_x * x - by_y * y`."""
    w = minus(w, scaled(by_x, x))
    return minus(w, scaled(by_y, y)) if by_y != 0 else w


@compiled
def _enclose(code: int, x: Interval, y: Interval) -> Interval:
    return operations.enclose(code, (x, y))[0]


@compiled
def _mean_value(
    node: Record,
    intervals: tuple[Interval, Interval, Interval],
    centre: tuple[Interval, Interval, Interval],
    x: Interval,
    y: Interval,
) -> Band:
    """Expand about `centre` with the derivatives on `intervals`. An argument at its centre stays put.

    By the mean value theorem, `w - s . z` lies in `w(c) - s . c + (D - s) . (z - c)`, for z = (x, y), any
    slopes s, and D the derivatives on the box. With D taken at c alone this is the tangent, and only one
    side of the band holds: the lower for a convex step, where `w >= w(c) + w'(c) . (z - c)`.
    """
    by_x = ZERO if centre[0] == x else operations.by_first(node.code, intervals)
    by_y = ZERO if centre[1] == y or not node.binary else operations.by_second(node.code, intervals)
    slope_x, slope_y = middle(by_x), middle(by_y)
    error = times(minus(by_x, single(slope_x)), minus(x, centre[0]))
    if size(by_y) > 0:
        error = plus(error, times(minus(by_y, single(slope_y)), minus(y, centre[1])))
    return slope_x, slope_y, plus(_rest(centre[2], slope_x, centre[0], slope_y, centre[1]), error)


@compiled
def _secant(node: Record, x: Interval, y: Interval, moves_x: bool, moves_y: bool) -> Band:
    """An estimator through the corners. Only one side of its band holds: the upper for a convex step.

    `w - slopes . (x, y)` is then convex too, so its largest value on the box is at a corner. For a concave
    step the same goes for the least value.
    """
    left, right = (single(x[0]), single(x[1])) if moves_x else (x, x)
    near, far = (single(y[0]), single(y[1])) if moves_y else (y, y)
    first, last = _enclose(node.code, left, near), _enclose(node.code, right, far)
    if not (moves_x and moves_y):
        slope = (middle(last) - middle(first)) / (x[1] - x[0] if moves_x else y[1] - y[0])
        slope = slope if abs(slope) < _HUGE else 0.0
        by_x, by_y = (slope, 0.0) if moves_x else (0.0, slope)
        return by_x, by_y, hull(_rest(first, by_x, left, by_y, near), _rest(last, by_x, right, by_y, far))
    # Four corners need not lie in a plane. These slopes are the means of those along opposite edges.
    across, up = _enclose(node.code, right, near), _enclose(node.code, left, far)
    rise, skew = middle(last) - middle(first), middle(across) - middle(up)
    by_x, by_y = (rise + skew) / (2 * (x[1] - x[0])), (rise - skew) / (2 * (y[1] - y[0]))
    by_x, by_y = (by_x, by_y) if abs(by_x) + abs(by_y) < _HUGE else ZERO
    rest = hull(_rest(first, by_x, left, by_y, near), _rest(last, by_x, right, by_y, far))
    return (
        by_x,
        by_y,
        hull(rest, hull(_rest(across, by_x, right, by_y, near), _rest(up, by_x, left, by_y, far))),
    )


@compiled
def _product(x: Interval, y: Interval, at_x: float, at_y: float) -> Band:
    """x y - at_y x - at_x y = (x - at_x) (y - at_y) - at_x at_y, for any point (at_x, at_y).

    At a corner of the box the product on the right has one sign, which gives one of McCormick's estimators.
    """
    return (
        at_y,
        at_x,
        minus(times(minus(x, single(at_x)), minus(y, single(at_y))), scaled(at_x, single(at_y))),
    )


@compiled
def _ratio(w: Interval, y: Interval, at_w: float, at_y: float) -> Band:
    """A band for w = x / y, with the slopes that it has where w = at_w and y = at_y.

    With x = w y, `w - a x - b y = w (1 - a y) - b y`. For each w that is linear in y, so its extremes
    are at the ends of y.
    """
    by_x, by_y, rest = 1 / at_y, -at_w / at_y, EMPTY
    if not abs(by_x) + abs(by_y) < _HUGE:
        return 0.0, 0.0, w
    for end in y:
        rest = hull(rest, minus(times(w, minus(ONE, scaled(by_x, single(end)))), scaled(by_y, single(end))))
    return by_x, by_y, rest


@inlined
def _position(value: float, x: Interval) -> float:
    """From -1 at the lower end to 1 at the upper."""
    return (2 * value - x[0] - x[1]) / (x[1] - x[0] + _UNDERFLOW)


@inlined
def _toward(x: Interval, side: float) -> float:
    """The end of `x` on that side, or its middle if the side is not clear."""
    return x[1] if side > _NEAR_DIAGONAL else x[0] if side < -_NEAR_DIAGONAL else middle(x)


@compiled
def _bands(node: Record, first: Record, second: Record) -> tuple[Band, Band]:
    """The bands whose lower and upper sides bound a nonlinear step. Sets the node's point."""
    x, y = interval(first), interval(second)
    moves_x = not first.fixed and x[0] < x[1]
    moves_y = node.binary and not second.fixed and y[0] < y[1]
    if node.code == _MUL:  # McCormick's estimators
        node.point = first.point * second.point
        if not (moves_x and moves_y):
            # One factor is constant, so the product is linear in the other.
            band = _product(x, y, middle(x) if moves_y else 0.0, 0.0 if moves_y else middle(y))
            return band, band
        # The lower estimators touch at the corners (low, low) and (high, high), and the upper ones at the
        # other two. Of each pair, the one nearer to the point is the tighter there.
        along, up = _position(first.point, x), _position(second.point, y)
        under = _product(x, y, _toward(x, along + up), _toward(y, along + up))
        return under, _product(x, y, _toward(x, along - up), _toward(y, up - along))
    if node.code == _DIV and moves_x:
        # McCormick's estimators for x = w y, solved for w. The step is continuous, so y has one sign.
        w, sign = interval(node), 1.0 if y[0] > 0 else -1.0
        node.point = first.point / second.point
        along, up = _position(node.point, w), sign * _position(second.point, y)
        under = _ratio(w, y, _toward(w, along - up), _toward(y, sign * (up - along)))
        return under, _ratio(w, y, _toward(w, along + up), _toward(y, sign * (along + up)))

    flat = 0.0, 0.0, interval(node)
    if not (moves_x or moves_y):
        return flat, flat
    if node.code == _INTERP:
        node.point = middle(_enclose(node.code, single(first.point), y))
        (rise, low), (fall, high) = line_under(x, y, 1.0, first.point), line_under(x, y, -1.0, first.point)
        return (rise, 0.0, (low, INF)), (-fall, 0.0, (-INF, -high))
    intervals = x, y, _enclose(node.code, x, y)  # the node's own interval may have been narrowed
    shape = (
        operations.shape(node.code, intervals)
        if moves_x
        else operations.shape_in_second(node.code, intervals)
    )
    # Its curvature is known in each argument alone, which says nothing of both at once.
    if node.separate and moves_x and moves_y:
        shape = UNKNOWN
    at_x, at_y = single(first.point) if moves_x else x, single(second.point) if moves_y else y
    centre = at_x, at_y, _enclose(node.code, at_x, at_y)
    node.point = middle(centre[2])
    if shape == UNKNOWN:
        band = _mean_value(node, intervals, centre, x, y)
        return band, band
    tangent, secant = _mean_value(node, centre, centre, x, y), _secant(node, x, y, moves_x, moves_y)
    return (secant, tangent) if shape == CONCAVE else (tangent, secant)


@inlined
def _linear(by_first: float, by_second: float) -> tuple[Band, Band]:
    band = by_first, by_second, ZERO
    return band, band


@compiled
def fit_estimators(nodes: Records, point: Floats) -> None:
    """Fit each needed node's estimators, tightest at `point`. They hold for every qualifying point."""
    for k in range(len(nodes)):
        node = nodes[k]
        first, second = nodes[node.first], nodes[node.second]
        node.point = point[k] if k < len(point) else middle(interval(node))
        flat = 0.0, 0.0, interval(node)
        # The node's own interval is always a valid band. It is all there is across a jump or a pole.
        under, over = flat, flat
        usable = k >= len(point) and node.needed and not node.fixed and node.own_decoration == CONTINUOUS
        usable &= node.code != MATRIX  # its estimator is fitted to its weight, in `substitute`
        if usable and node.code == SELECT:
            # A continuous choice takes the same branch on the whole box.
            under, over = _linear(1.0, 0.0) if nodes[node.condition].low > 0 else _linear(0.0, 1.0)
            node.point = under[0] * first.point + under[1] * second.point
        elif usable and (node.code == _ADD or node.code == _SUB or node.code == _NEG):
            under, over = (
                _linear(-1.0, 0.0) if node.code == _NEG else _linear(1.0, 1.0 if node.code == _ADD else -1.0)
            )
            node.point = under[0] * first.point + under[1] * second.point
        elif usable and max(max(size(interval(first)), size(interval(second))), size(interval(node))) < _HUGE:
            under, over = _bands(node, first, second)
            # An estimator that is far worse at the point than the interval's end gives way to that.
            room = node.high - node.low
            if not under[0] * first.point + under[1] * second.point + under[2][0] >= node.low - room:
                under = flat
            if not over[0] * first.point + over[1] * second.point + over[2][1] <= node.high + room:
                over = flat
        node.point = min(node.point, node.high) if node.point >= node.low else node.low
        node.under_first, node.under_second, (node.under_offset, _) = under
        node.over_first, node.over_second, (_, node.over_offset) = over


@inlined
def _pass_on(share: float, argument: Record) -> float:
    """Add to an adjoint. Gives a bound on the error that this brings into the sum.

    `share` is a rounded product, and the addition rounds again. So the adjoint is off by at most
    `u (|share| + |adjoint|)` and an underflow, with u the unit roundoff. It multiplies at most
    `size(interval)`.
    """
    argument.adjoint += share
    return ((abs(share) + abs(argument.adjoint)) * _ROUNDING + _UNDERFLOW) * size(interval(argument))


@compiled
def substitute(nodes: Records, top: int, variables: int) -> float:
    """Turn the sum of `adjoint * node` up to `top` into one over the variables alone.

    Each node gives way to an estimator in its arguments: `weight * w >= weight * under` if weight > 0, and
    `weight * w >= weight * over` if weight < 0. So `old sum >= new sum + offset`, and that offset is
    returned, less the adjoints' rounding errors; -inf after an overflow. The other adjoints are cleared,
    and left in `adjoint_high`.
    """
    offset, error = 0.0, 0.0
    for k in range(top, variables - 1, -1):
        node = nodes[k]
        weight, node.adjoint = node.adjoint, 0.0
        node.adjoint_high = weight
        if weight == 0:
            continue
        if node.code == MATRIX:
            offset = add_down(offset, matrix_rule(nodes, k, SUBSTITUTE))
            continue
        by_first, by_second, rest = node.under_first, node.under_second, node.under_offset
        if weight < 0:
            by_first, by_second, rest = node.over_first, node.over_second, node.over_offset
        offset = add_down(offset, mul_down(weight, rest))
        if by_first != 0:
            error += _pass_on(weight * by_first, nodes[node.first])
        if by_second != 0:
            error += _pass_on(weight * by_second, nodes[node.second])
    return add_down(offset, -(error + _UNDERFLOW)) if error < INF and abs(offset) < INF else -INF
