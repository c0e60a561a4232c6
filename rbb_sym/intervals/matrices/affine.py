"""A matrix over a box, as an affine form: `centre + sum(t_g S_g) + E`, with |t_g| <= 1 and |E| <= radius.

Each sparse S_g is what one monomial can do to all the entries, as a bar's area does to a stiffness matrix.
Bounding R S_g, and not |R| |S_g|, keeps the cancellation between those entries.
"""

from typing import NamedTuple

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.intervals.interval import ONE, Interval, middle, minus, over, plus, scaled, single, size, times
from rbb_sym.intervals.matrices.dense import EPSILON, diagonal, is_moderate
from rbb_sym.intervals.matrices.layout import parts_of, terms_of
from rbb_sym.intervals.native.passes import interval
from rbb_sym.intervals.rounding import INF, add_up, mul_up
from rbb_sym.kernels.jit import compiled, inlined

# A matrix's first note. The later states are those of `systems`.
UNSEEN, UNBOUNDED, LOADED, SINGULAR, INVERTED, REGULAR, INVERSE_ENCLOSED = range(7)
STATE, _TERMS_IN_USE = range(2)
_THIN = 1e-10  # of an entry: narrower ones are not worth their terms
_LOOSER = 3.0  # the terms are used unless they widen the entries by more than this


class Affine(NamedTuple):
    centre: Floats
    radius: Floats
    gross: Floats  # the radius, and the rounding errors of multiplying the rest by a matrix on each side
    terms: Records
    swings: Floats  # each term's entry in its S_g


@compiled
def affine_of(matrix: Record) -> Affine:
    _, notes, _, squares = parts_of(matrix)
    terms, _, numbers = terms_of(matrix)
    return Affine(squares[0], squares[1], squares[2], terms[: int(notes[_TERMS_IN_USE])], numbers)


@inlined
def _reach(x: Interval, centre: float) -> float:
    return size(minus(x, single(centre)))


@compiled
def _from_entries(nodes: Records, entries: Ints, centre: Floats, radius: Floats) -> bool:
    """Gives whether any entry is wide."""
    n, wide = len(centre), False
    for i in range(n):
        for j in range(n):
            x = interval(nodes[entries[i * n + j]])
            centre[i, j] = middle(x)
            radius[i, j] = _reach(x, centre[i, j])
            wide |= radius[i, j] > _THIN * size(x)
    return wide


@compiled
def _from_terms(nodes: Records, matrix: Record, low: Floats, high: Floats, spread: Floats) -> None:
    """Set the swings. What is left of the matrix is in [low, high], and `spread` is about their sum."""
    terms, factors, numbers = terms_of(matrix)
    values = numbers[len(terms) :]
    for m in range(2 * len(terms)):
        values[2 * m], values[2 * m + 1] = ONE
    for factor in factors:
        m, x = 2 * factor.monomial, interval(nodes[factor.node])
        x = x if factor.power > 0 else over(ONE, x)
        for _ in range(abs(factor.power)):
            values[m], values[m + 1] = times((values[m], values[m + 1]), x)
    diagonal(low, 0.0)
    diagonal(high, 0.0)
    diagonal(spread, 0.0)
    for t in range(len(terms)):
        term = terms[t]
        coefficient = times((term.low, term.high), (values[2 * term.fixed], values[2 * term.fixed + 1]))
        moving = values[2 * term.moving], values[2 * term.moving + 1]
        at = middle(moving)
        swing = scaled(_reach(moving, at), coefficient)
        numbers[t] = middle(swing)
        error, i, j = _reach(swing, numbers[t]), term.row, term.column
        low[i, j], high[i, j] = plus((low[i, j], high[i, j]), plus(scaled(at, coefficient), (-error, error)))
        spread[i, j] += abs(numbers[t]) + error


@compiled
def _is_worth_it(centre: Floats, radius: Floats, spread: Floats) -> bool:
    own = other = 0.0
    for i in range(len(centre)):
        for j in range(len(centre)):
            scale = abs(centre[i, j]) + radius[i, j]
            if scale > 0:
                own, other = own + radius[i, j] / scale, other + spread[i, j] / scale
    return other <= _LOOSER * own < INF


@compiled
def load_matrix(nodes: Records, matrix: Record) -> None:
    """From the intervals of the nodes below it. The form holds wherever the entries are defined."""
    _, notes, _, squares = parts_of(matrix)
    centre, radius, gross, low, high = squares[0], squares[1], squares[2], squares[3], squares[4]
    n, count = len(centre), len(terms_of(matrix)[0])
    if _from_entries(nodes, parts_of(matrix).arguments, centre, radius) and count > 0:
        _from_terms(nodes, matrix, low, high, gross)
        count = count if _is_worth_it(centre, radius, gross) else 0
    else:
        count = 0
    rounding = (2 * n + count + 8) * EPSILON
    for i in range(n):
        for j in range(n):
            if count > 0:
                centre[i, j] = middle((low[i, j], high[i, j]))
                radius[i, j] = _reach((low[i, j], high[i, j]), centre[i, j])
            whole = abs(centre[i, j]) + (gross[i, j] if count > 0 else 0.0)
            gross[i, j] = add_up(radius[i, j], mul_up(rounding, whole))
            if count > 0:  # the swings' products are rounded too
                radius[i, j] = gross[i, j]
    notes[_TERMS_IN_USE] = count
    notes[STATE] = LOADED if is_moderate(centre) and is_moderate(gross) else UNBOUNDED
