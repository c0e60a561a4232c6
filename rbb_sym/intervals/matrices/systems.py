"""The solution u of K u = f, for every K and f of a box.

Let R be any matrix, and G >= |I - R K| throughout. If G's spectral radius is below 1, every K is regular. For
any vector c, the error e = u - c then has e = R (f - K c) + (I - R K) e, which bounds it. R is a rounded
inverse of the centre, and c a rounded solution.
"""

from rbb_sym.arrays import Floats, Ints, Record, Records
from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE, PARTIAL
from rbb_sym.intervals.interval import (
    ENTIRE,
    ZERO,
    Interval,
    is_empty,
    meet,
    middle,
    minus,
    negated,
    plus,
    scaled,
    single,
    size,
    times,
)
from rbb_sym.intervals.matrices.affine import (
    INVERSE_ENCLOSED,
    INVERTED,
    LOADED,
    REGULAR,
    SINGULAR,
    STATE,
    affine_of,
)
from rbb_sym.intervals.matrices.dense import (
    HUGE,
    TINY,
    add_multiple,
    add_product,
    add_size,
    bound_spill,
    contracts,
    diagonal,
    fill,
    is_moderate,
    padded,
    swap_rows,
)
from rbb_sym.intervals.matrices.layout import parts_of
from rbb_sym.intervals.matrices.weights import add_slope, add_weight
from rbb_sym.intervals.native.passes import interval
from rbb_sym.kernels.jit import compiled, inlined

# A matrix's squares, after its affine form: R', G', and the radii of the inverse about R, transposed too.
_INVERSE, _GAIN, _INVERSE_RADIUS = 3, 4, 5
_WEIGHTS, _SLACK = 0, 1  # its vectors; the others are spare
# A solution's vectors, in pairs of ends: u, and the weights that its components have handed down.
VALUES, PENDING = 0, 2


@inlined
def pair(vectors: Floats, which: int, i: int) -> Interval:
    return vectors[which, i], vectors[which + 1, i]


@inlined
def set_pair(vectors: Floats, which: int, i: int, x: Interval) -> None:
    vectors[which, i], vectors[which + 1, i] = x


@inlined
def _about(centre: float, radius: float) -> Interval:
    return plus(single(centre), (-radius, radius))


@compiled
def _invert(inverse: Floats, centre: Floats, work: Floats, scales: Floats) -> bool:
    """Gauss-Jordan elimination on the transpose, with scaled partial pivoting."""
    n = len(centre)
    diagonal(inverse, 1.0)
    for i in range(n):
        scales[i] = TINY
        for j in range(n):
            work[i, j] = centre[j, i]
            scales[i] = max(scales[i], abs(work[i, j]))
    for j in range(n):
        best = j
        for i in range(j + 1, n):
            best = i if abs(work[i, j]) * scales[best] > abs(work[best, j]) * scales[i] else best
        swap_rows(work, j, best)
        swap_rows(inverse, j, best)
        scales[j], scales[best] = scales[best], scales[j]
        if work[j, j] == 0:
            return False
        for i in range(n):
            factor = -work[i, j] / work[j, j] if i != j else 0.0
            add_multiple(inverse[i], factor, inverse[j])
            add_multiple(work[i, j + 1 :], factor, work[j, j + 1 :])
    for i in range(n):
        for j in range(n):
            inverse[i, j] /= work[i, i]
    return is_moderate(inverse)


@compiled
def _factorise(matrix: Record) -> int:
    """Gives the matrix's new state."""
    (_, _, vectors, squares), form = parts_of(matrix), affine_of(matrix)
    inverse, gain, weights, column = squares[_INVERSE], squares[_GAIN], vectors[_WEIGHTS], vectors[2]
    n = len(inverse)
    if not _invert(inverse, form.centre, gain, column):
        return SINGULAR
    diagonal(gain, 0.0)
    add_product(gain, form.centre, inverse, False)
    for i in range(n):
        gain[i, i] -= 1
        weights[i] = TINY
        for j in range(n):
            gain[i, j], weights[i] = abs(gain[i, j]), max(weights[i], abs(form.centre[j, i]))
        weights[i] = 1 / weights[i]
    add_product(gain, form.gross, inverse, True)
    fill(column, 0.0)
    for t in range(len(form.terms)):
        term = form.terms[t]
        add_multiple(column, form.swings[t], inverse[term.row])
        if term.ends_column:
            add_size(gain[term.column], 1.0, column)
            fill(column, 0.0)
    for i in range(n):
        for j in range(n):
            gain[i, j] = padded(gain[i, j], n + len(form.terms))
    return REGULAR if contracts(gain, weights, vectors[_SLACK], column) else INVERTED


@compiled
def _has_empty_line(nodes: Records, entries: Ints, n: int) -> bool:
    """Whether a row or a column is 0 throughout, as for a joint that no bar holds."""
    for i in range(n):
        across = down = 0.0
        for j in range(n):
            across += size(interval(nodes[entries[i * n + j]]))
            down += size(interval(nodes[entries[j * n + i]]))
        if across == 0 or down == 0:
            return True
    return False


@compiled
def _enclose(nodes: Records, side: Ints, matrix: Record, found: Floats) -> bool:
    """Leave u's ends in the first two of three vectors, for a REGULAR matrix. False if f is too large."""
    (_, _, vectors, squares), form = parts_of(matrix), affine_of(matrix)
    inverse, n, guess, sway, part = squares[_INVERSE], len(side), found[2], vectors[2], vectors[3]
    for each in guess, sway, part, found[0], found[1]:
        fill(each, 0.0)
    for j in range(n):
        add_multiple(guess, middle(interval(nodes[side[j]])), inverse[j])
    for j in range(n):
        if not abs(guess[j]) < HUGE:
            return False
    for i in range(n):
        residual = interval(nodes[side[i]])
        for j in range(n):
            if form.gross[i, j] != 0:
                residual = minus(residual, scaled(guess[j], _about(form.centre[i, j], form.radius[i, j])))
        for j in range(n):
            set_pair(found, 0, j, plus(pair(found, 0, j), scaled(inverse[i, j], residual)))
    for t in range(len(form.terms)):
        term = form.terms[t]
        add_multiple(part, form.swings[t] * guess[term.column], inverse[term.row])
        if term.ends_group:
            add_size(sway, 1.0, part)
            fill(part, 0.0)
    for i in range(n):
        reach = padded(sway[i], len(form.terms)) if len(form.terms) else 0.0
        set_pair(found, 0, i, plus(pair(found, 0, i), (-reach, reach)))
        part[i] = size(pair(found, 0, i))
    bound_spill(sway, squares[_GAIN], vectors[_WEIGHTS], vectors[_SLACK], part, vectors[4])
    for i in range(n):
        set_pair(found, 0, i, plus(single(guess[i]), plus(pair(found, 0, i), (-sway[i], sway[i]))))
    return True


@compiled
def enclose_solution(nodes: Records, node: Record, again: bool) -> int:
    """Gives its own decoration."""
    arguments, _, vectors, _ = parts_of(node)
    matrix, side, found = nodes[arguments[0]], arguments[1:], vectors[PENDING + 2 :]
    notes = parts_of(matrix).notes
    if notes[STATE] == LOADED:
        notes[STATE] = _factorise(matrix)
    regular = notes[STATE] >= REGULAR
    if not regular and _has_empty_line(nodes, parts_of(matrix).arguments, len(side)):
        return NOWHERE
    bounded = regular and _enclose(nodes, side, matrix, found)
    for i in range(len(side)):
        u = meet(pair(found, 0, i) if bounded else ENTIRE, pair(vectors, VALUES, i) if again else ENTIRE)
        if is_empty(u):
            return NOWHERE
        set_pair(vectors, VALUES, i, u)
    return CONTINUOUS if regular else PARTIAL


@compiled
def may_balance(nodes: Records, node: Record) -> bool:
    """Whether K u = f may hold with what is left of u, which needs no inverse."""
    arguments, _, vectors, _ = parts_of(node)
    entries, n = parts_of(nodes[arguments[0]]).arguments, len(arguments) - 1
    for i in range(n):
        total = ZERO
        for j in range(n):
            total = plus(total, times(interval(nodes[entries[i * n + j]]), pair(vectors, VALUES, j)))
        if is_empty(meet(total, interval(nodes[arguments[1 + i]]))):
            return False
    return True


@compiled
def _enclose_inverse(matrix: Record) -> None:
    """The inverse X has X = R + (I - R K) X, a column at a time."""
    _, notes, vectors, squares = parts_of(matrix)
    for j in range(vectors.shape[1]):
        fill(vectors[2], 0.0)
        add_size(vectors[2], 1.0, squares[_INVERSE, j])
        radii = squares[_INVERSE_RADIUS, j]
        bound_spill(radii, squares[_GAIN], vectors[_WEIGHTS], vectors[_SLACK], vectors[2], vectors[3])
    notes[STATE] = INVERSE_ENCLOSED


@compiled
def pass_slopes(nodes: Records, node: Record) -> None:
    """With weights w on u, and m = K^-T w: d(w . u) = m . df - m' dK u."""
    arguments, _, vectors, _ = parts_of(node)
    matrix, n = nodes[arguments[0]], len(arguments) - 1
    entries, notes, _, squares = parts_of(matrix)
    if notes[STATE] == REGULAR:
        _enclose_inverse(matrix)
    for i in range(n if notes[STATE] == INVERSE_ENCLOSED else 0):
        m = ZERO
        for j in range(n):
            weight = pair(vectors, PENDING, j)
            if size(weight) > 0:
                m = plus(m, times(weight, _about(squares[_INVERSE, i, j], squares[_INVERSE_RADIUS, i, j])))
        add_slope(nodes[arguments[1 + i]], m)
        for j in range(n):
            if not nodes[entries[i * n + j]].fixed:
                add_slope(nodes[entries[i * n + j]], negated(times(m, pair(vectors, VALUES, j))))


@compiled
def _multipliers(target: Floats, inverse: Floats, vectors: Floats) -> bool:
    """About K^-T w. False if they are too large."""
    fill(target, 0.0)
    for j in range(len(target)):
        weight = middle(pair(vectors, PENDING, j))
        if weight != 0:
            for i in range(len(target)):
                target[i] += weight * inverse[i, j]
    moderate = True
    for i in range(len(target)):
        moderate &= abs(target[i]) < HUGE
    return moderate


@compiled
def pass_point_slopes(nodes: Records, node: Record) -> None:
    """The same in plain doubles."""
    arguments, _, vectors, _ = parts_of(node)
    matrix, n, m, u = nodes[arguments[0]], len(arguments) - 1, vectors[PENDING + 2], vectors[PENDING + 3]
    entries, notes, _, squares = parts_of(matrix)
    if notes[STATE] >= INVERTED and _multipliers(m, squares[_INVERSE], vectors):
        for j in range(n):
            u[j] = middle(pair(vectors, VALUES, j))
        for i in range(n):
            nodes[arguments[1 + i]].adjoint += m[i]
            for j in range(n):
                if not nodes[entries[i * n + j]].fixed:
                    nodes[entries[i * n + j]].adjoint -= m[i] * u[j]


@compiled
def _remainder(matrix: Record, vectors: Floats, m: Floats, sway: Floats) -> Interval:
    """Encloses (w - K' m) . (u - c), where c is the middle of u."""
    form, n, part, total = affine_of(matrix), len(m), 0.0, ZERO
    fill(sway, 0.0)
    for t in range(len(form.terms)):
        term = form.terms[t]
        part += form.swings[t] * m[term.row]
        if term.ends_column:
            sway[term.column], part = sway[term.column] + abs(part), 0.0
    for j in range(n):
        reach, u = padded(sway[j], len(form.terms)), pair(vectors, VALUES, j)
        factor = plus(pair(vectors, PENDING, j), (-reach, reach))
        for i in range(n):
            if form.gross[i, j] != 0:
                factor = minus(factor, scaled(m[i], _about(form.centre[i, j], form.radius[i, j])))
        total = plus(total, times(factor, minus(u, single(middle(u)))))
    return total


@compiled
def substitute_solution(nodes: Records, node: Record) -> float:
    """For any m and c, w . u = w . c + m . f - m' K c + (w - K' m) . (u - c). That is linear in f and K.

    With m near K^-T w the last part is of second order. Where it is not small, u's own bounds serve.
    """
    arguments, _, vectors, _ = parts_of(node)
    matrix, n, m = nodes[arguments[0]], len(arguments) - 1, vectors[PENDING + 2]
    (entries, notes, _, squares), flat = parts_of(matrix), ZERO
    for j in range(n):
        flat = plus(flat, times(pair(vectors, PENDING, j), pair(vectors, VALUES, j)))
    if notes[STATE] < INVERTED or not _multipliers(m, squares[_INVERSE], vectors):
        return flat[0]
    total = _remainder(matrix, vectors, m, vectors[PENDING + 3])
    if not total[1] - total[0] < flat[1] - flat[0]:
        return flat[0]
    for j in range(n):
        c = middle(pair(vectors, VALUES, j))
        total = plus(total, scaled(c, pair(vectors, PENDING, j)))
        total = plus(total, add_weight(nodes[arguments[1 + j]], single(m[j])))
        for i in range(n):
            if size(interval(nodes[entries[i * n + j]])) > 0:
                total = plus(total, add_weight(nodes[entries[i * n + j]], scaled(-m[i], single(c))))
    return total[0]
