"""A convex or concave quadratic that is written term by term, as a sum of squares.

Product by product it would be bounded loosely. With a Cholesky factor L in floating point,
`x'Qx = |L'x|^2 + shift |x|^2 + x'Ex` holds exactly for `E = Q - LL' - shift I`, and
`|x'Ex| <= sum_i x_i^2 sum_j |E_ij|`. So any factor is sound, and a good one leaves only rounding.
"""

import sys
from typing import NamedTuple

import numpy as np

from rbb_sym.engines.lifted.reformulation.graph import Graph
from rbb_sym.engines.lifted.reformulation.system import MINUS_ONE, ONE, ZERO, Form, Range, add_to, plus, times

_MOST_VARIABLES = 300  # the factor is dense, and so are its rows in the linear programme
_MOST_PRODUCTS = 200_000
_NEARLY_CONVEX = 1e-3  # an eigenvalue of the wrong sign, as a share of the largest, as rounded data leave
_MARGIN = 1e-10  # keeps the shifted matrix definite in floating point


class Squares(NamedTuple):
    forms: list[tuple[Range, Form]]  # a sign, and the form in the variables whose square it multiplies
    diagonal: Form  # the coefficient of each variable's own square
    rest: Form  # the other atoms, with the quadratic's linear part
    constant: Range


def _affine_factors(graph: Graph, atom: int) -> list[tuple[Form, Range]] | None:
    operation, arguments, _ = graph.nodes[atom]
    if operation not in ("mul", "square") or graph.linear[atom] or graph.totals.intersection(arguments):
        return None
    factors = [graph.expand(argument) for argument in (arguments[0], arguments[-1])]
    affine = all(k < len(graph.tape.domains) for form, _ in factors for k in form)
    return factors if affine and (operation == "mul" or len(factors[0][0]) == 1) else None


def as_squares(graph: Graph, atoms: Form) -> Squares | None:
    """None unless the form has products of variables that make a convex or a concave quadratic."""
    if not any(graph.nodes[atom].operation == "mul" for atom in atoms):
        return None
    parts = {atom: factors for atom in atoms if (factors := _affine_factors(graph, atom))}
    crossed = {
        j for atom, pair in parts.items() if graph.nodes[atom].operation == "mul" for f, _ in pair for j in f
    }
    parts = {atom: pair for atom, pair in parts.items() if crossed.issuperset(pair[0][0])}
    squared = {j for (left, _), (right, _) in parts.values() for j in left.keys() & right.keys()}
    products = sum(len(left) * len(right) for (left, _), (right, _) in parts.values())
    if not 1 < len(crossed) <= _MOST_VARIABLES or squared != crossed or products > _MOST_PRODUCTS:
        return None

    variables = sorted(crossed)
    n, place = len(variables), {j: index for index, j in enumerate(variables)}
    rest, constant = {atom: weight for atom, weight in atoms.items() if atom not in parts}, ZERO
    entries: Form = {}
    for atom, ((left, a), (right, b)) in parts.items():
        weight = atoms[atom]
        constant = plus(constant, times(weight, times(a, b)))
        for form, other in (left, b), (right, a):
            for j, coefficient in form.items() if other != ZERO else ():
                add_to(rest, j, times(weight, times(coefficient, other)))
        for i, first in left.items():
            for j, second in right.items():
                add_to(entries, place[i] * n + place[j], times(weight, times(first, second)))
    ends = np.zeros((n * n, 2))
    ends[list(entries)] = list(entries.values())
    low, width = ends[:, 0].reshape(n, n), np.ptp(ends, axis=1).reshape(n, n)
    matrix, sign = (low + low.T) / 2, 1.0 if np.trace(low) > 0 else -1.0
    diagonal = sign * np.diag(matrix)
    if not np.isfinite(ends).all() or (diagonal <= 0).any():
        return None
    eigenvalues = np.linalg.eigvalsh(sign * matrix / np.sqrt(diagonal) / np.sqrt(diagonal)[:, None])
    if not eigenvalues[0] >= -_NEARLY_CONVEX * eigenvalues[-1]:
        return None
    shifts = (eigenvalues[0] - _MARGIN * eigenvalues[-1]) * diagonal
    try:
        factor = np.linalg.cholesky(sign * matrix - np.diag(shifts))
    except np.linalg.LinAlgError:
        return None
    # A sum of n products errs by at most n epsilon of their sizes, in any order; the factor 2 covers the
    # rest.
    sizes = np.abs(factor) @ np.abs(factor).T + np.abs(low) + np.abs(low.T) + np.diag(np.abs(shifts))
    errors = np.abs(sign * matrix - factor @ factor.T - np.diag(shifts)) + (width + width.T) / 2
    doubts = 2 * (errors + (n + 4) * sys.float_info.epsilon * sizes + sys.float_info.min).sum(axis=1)
    forms = [
        (ONE if sign > 0 else MINUS_ONE, {j: (v, v) for j, v in zip(variables, column, strict=True) if v})
        for column in factor.T.tolist()
    ]
    own = zip(variables, (sign * shifts).tolist(), doubts.tolist(), strict=True)
    return Squares(
        forms, {j: plus((shift, shift), (-doubt, doubt)) for j, shift, doubt in own}, rest, constant
    )
