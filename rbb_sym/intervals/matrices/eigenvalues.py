"""The least w with K x = w M x, for all symmetric K and M of a box.

For any B, let P = B' K B and Q = B' M B. If Q is diagonally dominant, then M is positive definite, and the
pair P, Q has the same eigenvalues. B holds rounded eigenvectors, so both are nearly diagonal.

- Rayleigh: w <= P[0,0] / Q[0,0].
- Gershgorin: the row a of (P - w Q) y = 0 at which |y| is largest gives a lower bound.
- If the other rows bound y[1:] by y[0], then w is simple, and row 0 gives it to second order.
"""

from rbb_sym.arrays import Floats, Record, Records
from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE, PARTIAL
from rbb_sym.intervals.interval import (
    ENTIRE,
    NONNEGATIVE,
    ONE,
    Interval,
    meet,
    middle,
    minus,
    negated,
    over,
    plus,
    scaled,
    single,
    size,
    squared,
    times,
)
from rbb_sym.intervals.matrices.affine import LOADED, STATE, Affine, affine_of
from rbb_sym.intervals.matrices.dense import (
    add_multiple,
    add_product,
    add_size,
    bound_spill,
    contracts,
    diagonal,
    fill,
    is_moderate,
    padded,
)
from rbb_sym.intervals.matrices.jacobi import find_basis
from rbb_sym.intervals.matrices.layout import parts_of
from rbb_sym.intervals.matrices.systems import pair, set_pair
from rbb_sym.intervals.matrices.weights import add_slope, add_weight
from rbb_sym.intervals.native.passes import adjoint, interval
from rbb_sym.intervals.operations.algebra import root
from rbb_sym.intervals.rounding import INF, add_down, add_up, div_up, mul_up
from rbb_sym.kernels.jit import compiled, inlined

# Its squares: B; and for P and for Q, the sizes of the entries off the diagonal. Three more are spare.
_BASIS, _OF_P, _OF_Q = 0, 1, 2
# Its vectors, in pairs of ends: the diagonals of P and Q; and the x with x' M x = 1. Two more are spare.
_P, _Q, _MODE = 0, 2, 4
# Its notes: whether B exists; an upper bound on P[0,0] - w Q[0,0].
_HAS_BASIS, _EXCESS = 0, 1
_REFINEMENTS = 2  # each gains from the lower bound of the last


@inlined
def _widened(x: Interval, radius: float) -> Interval:
    return plus(x, (-radius, radius))


@compiled
def _transform(form: Affine, squares: Floats, sizes: Floats, ends: Floats, column: Floats) -> None:
    """B' A B: the ends of its diagonal, and the sizes of its other entries."""
    basis, half, centre, n = squares[_BASIS], squares[3], squares[4], len(column)
    for of_sizes in True, False:
        target = sizes if of_sizes else centre
        diagonal(half, 0.0)
        diagonal(target, 0.0)
        add_product(half, form.gross if of_sizes else form.centre, basis, of_sizes)
        add_product(target, basis, half, of_sizes)
    diagonal(half, 0.0)
    fill(column, 0.0)
    for t in range(len(form.terms)):
        term = form.terms[t]
        add_multiple(column, form.swings[t], basis[term.row])
        for a in range(n if term.ends_column else 0):
            add_multiple(half[a], column[a], basis[term.column])
            column[a] = 0.0
        for a in range(n if term.ends_group else 0):
            add_size(sizes[a], 1.0, half[a])
            fill(half[a], 0.0)
    for a in range(n):
        set_pair(ends, 0, a, _widened(single(centre[a, a]), padded(sizes[a, a], 2 * n + len(form.terms))))
        for b in range(n):
            sizes[a, b] = padded(sizes[a, b] + abs(centre[a, b]), 2 * n + len(form.terms)) if a != b else 0.0


@compiled
def _weighted(sizes: Floats, weights: Floats) -> float:
    total = 0.0
    for b in range(len(sizes)):
        total += abs(sizes[b]) * weights[b]
    return padded(total, len(sizes))


@compiled
def _bound_others(y: Floats, w: Interval, vectors: Floats, squares: Floats) -> bool:
    """Bounds on |y[1:]| for any eigenvector with y[0] = 1, and 0 for y[0]. False if none are found.

    Row a has |P[a,a] - w Q[a,a]| |y[a]| <= the sum of (|P[a,b]| + |w| |Q[a,b]|) |y[b]| over the other b.
    """
    gain, spare, n = squares[3], squares[4], len(y)
    z, weights, slack = vectors[_MODE], vectors[_MODE + 1], vectors[7]
    diagonal(gain, 0.0)
    fill(weights, 1.0)
    z[0] = 0.0
    for a in range(1, n):
        gap = minus(pair(vectors, _P, a), times(w, pair(vectors, _Q, a)))[0]
        if not gap > 0:
            return False
        for b in range(n):
            gain[b, a] = div_up(add_up(squares[_OF_P, a, b], mul_up(size(w), squares[_OF_Q, a, b])), gap)
        z[a], gain[0, a] = gain[0, a], 0.0
    if not (is_moderate(gain) and contracts(gain, weights, slack, spare[0])):
        return False
    bound_spill(y, gain, weights, slack, z, spare[0])
    for a in range(n):
        y[a] = add_up(y[a], z[a]) if a > 0 else 0.0
    return _weighted(weights, y) < INF


@compiled
def _bracket(notes: Floats, vectors: Floats, squares: Floats) -> tuple[Interval, int]:
    """From P and Q: the enclosure and its decoration. If that is CONTINUOUS, x is enclosed too."""
    basis, y, n = squares[_BASIS], vectors[6], vectors.shape[1]
    p, q = pair(vectors, _P, 0), pair(vectors, _Q, 0)
    if q[1] <= 0:
        return ENTIRE, NOWHERE
    low, high, least_mass, most_mass = INF, over(p, meet(q, NONNEGATIVE))[1], INF, 0.0
    fill(y, 1.0)
    for a in range(n):
        mass = _widened(pair(vectors, _Q, a), _weighted(squares[_OF_Q, a], y))
        if not mass[0] > 0:
            return (-INF, high), PARTIAL
        low = min(low, over(_widened(pair(vectors, _P, a), _weighted(squares[_OF_P, a], y)), mass)[0])
        least_mass, most_mass = min(least_mass, mass[0]), max(most_mass, mass[1])
    simple, norm = False, ONE
    for _ in range(_REFINEMENTS):
        simple = size((low, high)) < INF and _bound_others(y, (low, high), vectors, squares)
        by_p, by_q = _weighted(squares[_OF_P, 0], y), _weighted(squares[_OF_Q, 0], y)
        least = add_down(q[0], -2 * by_q)
        simple = simple and least > 0
        if not simple:
            break
        low = max(low, over(_widened(p, by_p), _widened(q, by_q))[0])
        notes[_EXCESS] = add_up(by_p, mul_up(size((low, high)), by_q))
        norm = least, add_up(add_up(q[1], 2 * by_q), mul_up(most_mass, _weighted(y, y)))  # y' Q y
    if not simple:  # at a kink x may be any unit vector, and then |y|^2 <= 1 / least_mass
        fill(y, 1.0)
        norm = least_mass, INF
    for i in range(n):
        set_pair(
            vectors,
            _MODE,
            i,
            over(_widened(single(basis[i, 0] * simple), _weighted(basis[i], y)), root(norm)),
        )
    return (low, high), CONTINUOUS


@compiled
def enclose_eigenvalue(nodes: Records, node: Record) -> tuple[Interval, int]:
    """With its own decoration."""
    arguments, notes, vectors, squares = parts_of(node)
    stiffness, mass, n = nodes[arguments[0]], nodes[arguments[1]], vectors.shape[1]
    notes[_HAS_BASIS], notes[_EXCESS] = False, INF
    for i in range(n):
        if nodes[parts_of(mass).arguments[i * n + i]].high <= 0:
            return ENTIRE, NOWHERE
    if min(parts_of(stiffness).notes[STATE], parts_of(mass).notes[STATE]) < LOADED:
        return ENTIRE, PARTIAL
    forms = affine_of(stiffness), affine_of(mass)
    find_basis(squares[_BASIS], forms[0].centre, forms[1].centre, squares[3], squares[4])
    if not is_moderate(squares[_BASIS]):
        return ENTIRE, PARTIAL
    _transform(forms[0], squares, squares[_OF_P], vectors[_P:], vectors[7])
    _transform(forms[1], squares, squares[_OF_Q], vectors[_Q:], vectors[7])
    notes[_HAS_BASIS] = True
    return _bracket(notes, vectors, squares)


@compiled
def pass_eigenvalue_slopes(nodes: Records, node: Record, rounded: bool) -> None:
    """dw = x' (dK - w dM) x. At a kink, the slopes for all its x make the generalised gradient."""
    arguments, _, vectors, squares = parts_of(node)
    stiffness, mass, n = (
        parts_of(nodes[arguments[0]]).arguments,
        parts_of(nodes[arguments[1]]).arguments,
        len(vectors[0]),
    )
    for i in range(n if node.own_decoration == CONTINUOUS else 0):
        for j in range(n):
            own, other = nodes[stiffness[i * n + j]], nodes[mass[i * n + j]]
            if own.fixed and other.fixed:
                continue
            if rounded:
                share = node.adjoint * squares[_BASIS, i, 0] * squares[_BASIS, j, 0]
                own.adjoint += share
                other.adjoint -= share * middle(interval(node))
            else:
                x, y = pair(vectors, _MODE, i), pair(vectors, _MODE, j)
                slope = times(adjoint(node), squared(x) if i == j else times(x, y))
                add_slope(own, slope)
                add_slope(other, negated(times(slope, interval(node))))


@compiled
def substitute_eigenvalue(nodes: Records, node: Record, weight: float) -> float:
    """Let v be B's first column, p = v' K v, q = v' M v, and e = p - w q, which is at least 0.

    For any m and c, weight w = weight c + m (p - c q) + (weight - m q) (w - c) - m e. That is linear in K and
    M. With c the least w, m is chosen so that the third part is not negative.
    """
    arguments, notes, vectors, squares = parts_of(node)
    stiffness, mass, n = (
        parts_of(nodes[arguments[0]]).arguments,
        parts_of(nodes[arguments[1]]).arguments,
        len(vectors[0]),
    )
    w, q, excess = interval(node), pair(vectors, _Q, 0), (0.0, notes[_EXCESS])
    m = weight / (q[1] if weight > 0 else q[0])
    usable = notes[_HAS_BASIS] and q[0] > 0 and size(w) + abs(m) < INF
    if not usable or (weight > 0 and not excess[1] < w[1] - w[0]):
        return scaled(weight, w)[0]
    total = times(minus(single(weight), scaled(m, q)), minus(w, single(w[0])))
    total = minus(plus(total, scaled(weight, single(w[0]))), scaled(m, excess))
    for i in range(n):
        for j in range(n):
            share = scaled(m, scaled(squares[_BASIS, i, 0], single(squares[_BASIS, j, 0])))
            total = plus(total, add_weight(nodes[stiffness[i * n + j]], share))
            total = plus(total, add_weight(nodes[mass[i * n + j]], scaled(-w[0], share)))
    return total[0]
