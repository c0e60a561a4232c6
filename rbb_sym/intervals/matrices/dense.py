"""Work on dense arrays. A matrix that multiplies a vector is stored transposed, so that the loops vectorise.

Sums of products are rounded to nearest, and their errors bounded afterwards: with k products, a sum is off
by less than k epsilon times the sum of their sizes, and by `TINY` for what underflows.
"""

import sys

from rbb_sym.arrays import Floats
from rbb_sym.intervals.rounding import INF, add_down, add_up, div_up, mul_up
from rbb_sym.kernels.jit import compiled, inlined

EPSILON = sys.float_info.epsilon
TINY = 2.0**-600
HUGE = 2.0**200  # no factor is larger, so that none turns an underflow into more than TINY, or overflows
_MOST_SWEEPS = 40
_CONTRACTING = 0.9  # weights that the matrix shrinks by this much are good enough
_PROGRESS = 0.97  # a bound is improved while some part of it falls under this share


@inlined
def padded(total: float, count: int) -> float:
    """An upper bound on a sum of `count` products that are not negative, from its rounded value."""
    return total * (1 + (count + 4) * EPSILON) + TINY


@compiled
def fill(target: Floats, value: float) -> None:
    for j in range(len(target)):
        target[j] = value


@compiled
def diagonal(target: Floats, value: float) -> None:
    for i in range(len(target)):
        fill(target[i], 0.0)
        target[i, i] = value


@compiled
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    if factor != 0:
        for j in range(len(target)):
            target[j] += factor * source[j]


@compiled
def add_size(target: Floats, factor: float, source: Floats) -> None:
    if factor != 0:
        for j in range(len(target)):
            target[j] += abs(factor * source[j])


@compiled
def add_product(target: Floats, left: Floats, right: Floats, sizes: bool) -> None:
    """Add `left' right`, or with `sizes` add `|left|' |right|`."""
    for i in range(len(left)):
        for a in range(len(left)):
            if sizes:
                add_size(target[a], left[i, a], right[i])
            else:
                add_multiple(target[a], left[i, a], right[i])


@compiled
def swap_rows(square: Floats, a: int, b: int) -> None:
    for j in range(len(square)):
        square[a, j], square[b, j] = square[b, j], square[a, j]


@compiled
def is_moderate(square: Floats) -> bool:
    moderate = True
    for i in range(len(square)):
        for j in range(len(square)):
            moderate &= abs(square[i, j]) < HUGE
    return moderate


@compiled
def _apply(target: Floats, gain: Floats, vector: Floats) -> None:
    """An upper bound on `G vector`, where nothing is negative and `gain` is G'."""
    fill(target, 0.0)
    for j in range(len(vector)):
        add_multiple(target, vector[j], gain[j])
    for i in range(len(vector)):
        target[i] = padded(target[i], len(vector))


@compiled
def contracts(gain: Floats, weights: Floats, slack: Floats, spare: Floats) -> bool:
    """Whether `weights - G weights >= slack > 0` is found, which shows that G's spectral radius is below 1.

    `weights` starts as any positive guess.
    """
    n = len(weights)
    for i in range(n):
        spare[i] = weights[i]
    for sweep in range(_MOST_SWEEPS):
        _apply(slack, gain, weights)
        enough, hopeless = True, True
        for i in range(n):
            enough &= slack[i] <= _CONTRACTING * weights[i]
            hopeless &= not slack[i] < weights[i]
        if enough or hopeless or sweep == _MOST_SWEEPS - 1:
            break
        for i in range(n):
            weights[i] = spare[i] + slack[i]
    proved = True
    for i in range(n):
        proved &= slack[i] < weights[i] < INF
        slack[i] = add_down(weights[i], -slack[i])
    return proved


@compiled
def bound_spill(spill: Floats, gain: Floats, weights: Floats, slack: Floats, z: Floats, e: Floats) -> None:
    """After `contracts`: any e >= 0 with `e <= z + G e` has `G e <= spill`. The last array is scratch.

    With b the largest z / slack, b weights - e >= G (b weights - e), so e <= b weights. And from any bound on
    e, z + G e is another.
    """
    most = 0.0
    for i in range(len(z)):
        most = max(most, div_up(z[i], slack[i])) if z[i] < INF else INF
    if not 0 < most < INF:
        fill(spill, most)
        return
    for i in range(len(z)):
        e[i] = mul_up(most, weights[i])
    for _ in range(_MOST_SWEEPS):
        _apply(spill, gain, e)
        progress = False
        for i in range(len(z)):
            spill[i] = spill[i] if spill[i] < INF else INF  # no NaN
            better = add_up(z[i], spill[i])
            progress |= better < _PROGRESS * e[i]
            e[i] = min(e[i], better)
        if not progress:
            break
