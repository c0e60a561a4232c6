"""One Newton step of the barrier method.

Its unknowns are the free variables, then the multipliers of the equalities and of the long inequalities,
then t, then the Hessian's borders. The short inequalities are eliminated beforehand.
"""

from rbb_sym.arrays import Records
from rbb_sym.heuristics.local.interior.derivatives import add_hessian, add_outer
from rbb_sym.heuristics.local.interior.elimination import add, clear, solve
from rbb_sym.heuristics.local.interior.work import LOWER, PULL_LOWER, PULL_UPPER, SCALE, UPPER, Work, X
from rbb_sym.kernels.jit import compiled

_REGULARISATION = 1e-10


@compiled
def newton_step(
    nodes: Records, work: Work, free: int, size: int, pace: float, barrier: float, shift: float
) -> tuple[bool, float]:
    """Solve for `move`. Gives whether the matrix had the inertia of a minimum, and the gradient's residual.

    The last of the `size` unknowns is t, divided by `pace`, which also divides the cost.
    """
    conditions, found, vectors, matrix, move = (
        work.conditions,
        work.gradients,
        work.vectors,
        work.matrix,
        work.move,
    )
    x, lower, upper, last = vectors[X], vectors[LOWER], vectors[UPPER], size - 1
    for i in range(size):
        move[i] = 0.0
    clear(matrix)
    for j in range(len(x)):
        nodes[j].adjoint = 0.0
    corner, stepped, residual = _REGULARISATION, False, 0.0
    for condition in conditions:
        weight = condition.weight / pace + (
            condition.multiplier * condition.scale if condition.active else 0.0
        )
        nodes[condition.node].adjoint += weight
        for e in range(found.start[condition.node], found.start[condition.node + 1]):
            move[found.indices[e]] -= weight * found.value[e]
        if condition.active:
            move[last] += condition.multiplier * condition.scale * condition.step * pace
            stepped |= condition.step > 0
    move[last] -= stepped
    whole, negatives = add_hessian(nodes, len(x), found, matrix, size, len(move) * work.bordered)
    for i in range(size, whole):
        move[i] = 0.0
    for j in range(len(x)):
        i = work.places[j]
        if i >= 0:
            near, far = (x[j] - lower[j]) / vectors[SCALE, j], (upper[j] - x[j]) / vectors[SCALE, j]
            residual = max(
                residual, abs(move[i] + vectors[PULL_LOWER, j] - vectors[PULL_UPPER, j]) * min(near, far, 1.0)
            )
            pulls = vectors[PULL_LOWER, j] / near + vectors[PULL_UPPER, j] / far
            add(matrix, i, i, pulls + shift + _REGULARISATION)
            move[i] += barrier / near - barrier / far
    residual = max(residual, abs(move[last]))
    for condition in conditions:
        if not condition.active:
            continue
        place, by_t = condition.place, -condition.step * condition.scale * pace
        softness = _REGULARISATION if condition.equality else condition.slack / condition.multiplier
        wanted = -condition.excess - (0.0 if condition.equality else barrier / condition.multiplier)
        if place >= 0:
            add(matrix, place, place, -softness)
            add(matrix, place, last, by_t)
            move[place] = wanted
        else:
            add_outer(matrix, found, condition.node, condition.node, condition.scale**2 / softness)
            corner += by_t * by_t / softness
            move[last] += by_t * wanted / softness
        for e in range(found.start[condition.node], found.start[condition.node + 1]):
            slope = found.value[e] * condition.scale
            if place >= 0:
                add(matrix, found.indices[e], place, slope)
            else:
                add(matrix, found.indices[e], last, slope * by_t / softness)
                move[found.indices[e]] += slope * wanted / softness
    add(matrix, last, last, corner)
    if not solve(matrix, move[:whole], last - free + negatives, work.pattern):
        return False, residual
    for condition in conditions:
        if condition.active:
            change = -condition.step * condition.scale * pace * move[last]
            for e in range(found.start[condition.node], found.start[condition.node + 1]):
                change += found.value[e] * condition.scale * move[found.indices[e]]
            condition.slack_move = -condition.excess - condition.slack - change
            rate = (
                barrier - condition.multiplier * condition.slack_move
            ) / condition.slack - condition.multiplier
            condition.multiplier_move = move[condition.place] if condition.place >= 0 else rate
            if condition.place >= 0:
                condition.slack_move = (
                    barrier - condition.slack * condition.multiplier_move
                ) / condition.multiplier - condition.slack
    return True, residual
