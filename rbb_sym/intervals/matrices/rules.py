"""What each pass over a tape does at a matrix operation.

Going backward, a component hands its bounds or its weight to its solution, which is visited later, and which
hands them on to the entries of its matrix directly.
"""

from rbb_sym.arrays import Record, Records
from rbb_sym.intervals.arithmetic import CONTINUOUS, NOWHERE
from rbb_sym.intervals.interval import ONE, ZERO, is_empty, meet, plus, scaled, single
from rbb_sym.intervals.matrices.affine import STATE, UNSEEN, load_matrix
from rbb_sym.intervals.matrices.dense import fill
from rbb_sym.intervals.matrices.eigenvalues import (
    enclose_eigenvalue,
    pass_eigenvalue_slopes,
    substitute_eigenvalue,
)
from rbb_sym.intervals.matrices.layout import (
    A_COMPONENT,
    A_MATRIX,
    A_SOLUTION,
    AN_EIGENVALUE,
    INDEX,
    KIND,
    entry,
    parts_of,
)
from rbb_sym.intervals.matrices.systems import (
    PENDING,
    VALUES,
    enclose_solution,
    may_balance,
    pair,
    pass_point_slopes,
    pass_slopes,
    set_pair,
    substitute_solution,
)
from rbb_sym.intervals.native.linkage import BACKWARD, FORWARD, FORWARD_AGAIN, GRADIENT, SUBSTITUTE
from rbb_sym.intervals.native.passes import adjoint, interval
from rbb_sym.kernels.jit import compiled, kernel


@compiled
def _forward(nodes: Records, node: Record, again: bool) -> None:
    kind, arguments, w, own, decoration = (
        entry(node, KIND),
        parts_of(node).arguments,
        ZERO,
        CONTINUOUS,
        CONTINUOUS,
    )
    for argument in arguments:
        decoration = max(decoration, nodes[argument].decoration)
    if decoration == NOWHERE:
        own = NOWHERE
    elif kind == A_MATRIX:
        if not node.fixed or parts_of(node).notes[STATE] == UNSEEN:
            load_matrix(nodes, node)
    elif kind == A_SOLUTION:
        own = enclose_solution(nodes, node, again)
    elif kind == A_COMPONENT:
        solution = nodes[arguments[0]]
        w, own = pair(parts_of(solution).vectors, VALUES, entry(node, INDEX)), solution.own_decoration
    else:
        w, own = enclose_eigenvalue(nodes, node)
    w = meet(w, interval(node)) if again else w
    node.own_decoration, node.decoration = own, NOWHERE if is_empty(w) else max(own, decoration)
    node.low, node.high = ZERO if node.decoration == NOWHERE else w


@compiled
def _backward(nodes: Records, node: Record) -> bool:
    """The node is defined, so its arguments are too."""
    kind, arguments = entry(node, KIND), parts_of(node).arguments
    for argument in arguments:
        nodes[argument].needed = True
    if kind == A_COMPONENT:
        vectors, i = parts_of(nodes[arguments[0]]).vectors, entry(node, INDEX)
        u = meet(pair(vectors, VALUES, i), interval(node))
        if is_empty(u):
            return False
        set_pair(vectors, VALUES, i, u)
    return kind != A_SOLUTION or node.own_decoration == CONTINUOUS or may_balance(nodes, node)


@compiled
def _pass_down(nodes: Records, node: Record, request: int) -> float:
    kind, offset = entry(node, KIND), 0.0
    weight = node.adjoint_high if request == SUBSTITUTE else node.adjoint
    if node.fixed or node.decoration == NOWHERE or (request == SUBSTITUTE and not node.needed):
        offset = scaled(weight, interval(node))[0]
    elif kind == A_COMPONENT:
        solution, i = nodes[parts_of(node).arguments[0]], entry(node, INDEX)
        vectors, own = parts_of(solution).vectors, adjoint(node) if request == GRADIENT else single(weight)
        set_pair(vectors, PENDING, i, plus(pair(vectors, PENDING, i), own))
        solution.adjoint, solution.adjoint_high = ONE  # so that the pass stops there
    elif kind == AN_EIGENVALUE and request == SUBSTITUTE:
        offset = substitute_eigenvalue(nodes, node, weight)
    elif kind == AN_EIGENVALUE:
        pass_eigenvalue_slopes(nodes, node, request != GRADIENT)
    elif kind == A_SOLUTION:
        if request == SUBSTITUTE:
            offset = substitute_solution(nodes, node)
        elif request == GRADIENT:
            pass_slopes(nodes, node)
        else:
            pass_point_slopes(nodes, node)
        fill(parts_of(node).vectors[PENDING], 0.0)
        fill(parts_of(node).vectors[PENDING + 1], 0.0)
    return offset


@kernel
def apply_rule(nodes: Records, k: int, request: int) -> float:
    """BACKWARD gives 0 if no point is left, and SUBSTITUTE its estimator's offset. -1 asks for nothing."""
    if FORWARD <= request <= FORWARD_AGAIN:
        _forward(nodes, nodes[k], request == FORWARD_AGAIN)
    elif request == BACKWARD:
        return 1.0 * _backward(nodes, nodes[k])
    elif request > BACKWARD:
        return _pass_down(nodes, nodes[k], request)
    return 0.0
