"""Handing a weight from a matrix operation to one of its arguments."""

from rbb_sym.arrays import Record
from rbb_sym.intervals.interval import Interval, middle, minus, plus, single, times
from rbb_sym.intervals.native.passes import adjoint, interval
from rbb_sym.kernels.jit import compiled, inlined


@inlined
def add_slope(node: Record, slope: Interval) -> None:
    node.adjoint, node.adjoint_high = plus(adjoint(node), slope)


@compiled
def add_weight(node: Record, weight: Interval) -> Interval:
    """In `substitute`, add `weight * node` to the sum. Gives the part that its adjoint does not hold."""
    if node.fixed:
        return times(weight, interval(node))
    total = plus(single(node.adjoint), weight)
    node.adjoint = middle(total)
    return times(minus(total, single(node.adjoint)), interval(node))
