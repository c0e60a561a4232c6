"""Rounded eigenvectors of a pair of symmetric matrices. Any others would be sound to use."""

import math

from rbb_sym.arrays import Floats
from rbb_sym.intervals.matrices.dense import EPSILON, add_multiple, add_product, diagonal, swap_rows
from rbb_sym.kernels.jit import compiled

_MOST_SWEEPS = 30


@compiled
def _transpose(square: Floats) -> None:
    for i in range(len(square)):
        for j in range(i):
            square[i, j], square[j, i] = square[j, i], square[i, j]


@compiled
def _orthonormalise(rows: Floats, mass: Floats, work: Floats) -> bool:
    """Rows V with V M V' = I. If there are none, the first is a v with v' M v at most about 0."""
    diagonal(rows, 1.0)
    diagonal(work, 0.0)
    add_product(work, rows, mass, False)
    for j in range(len(rows)):
        if not work[j, j] > 0:
            swap_rows(rows, 0, j)
            return False
        for i in range(j + 1, len(rows)):
            factor = -work[i, j] / work[j, j]
            add_multiple(work[i], factor, work[j])
            add_multiple(rows[i], factor, rows[j])
        for i in range(j + 1):
            rows[j, i] /= math.sqrt(work[j, j])
    return True


@compiled
def _rotate(first: Floats, second: Floats, cosine: float, sine: float) -> None:
    for j in range(len(first)):
        first[j], second[j] = cosine * first[j] - sine * second[j], sine * first[j] + cosine * second[j]


@compiled
def _sweep(matrix: Floats, rows: Floats) -> bool:
    """Jacobi's rotations, once for each pair. Gives whether any was needed."""
    needed = False
    for p in range(len(matrix)):
        for q in range(p):
            first, second, between = matrix[p, p], matrix[q, q], matrix[p, q]
            if abs(between) > EPSILON * math.sqrt(abs(first * second)):
                ratio = (second - first) / (2 * between)
                tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(1 + ratio * ratio))
                cosine = 1 / math.sqrt(1 + tangent * tangent)
                _rotate(matrix[p], matrix[q], cosine, tangent * cosine)
                _rotate(rows[p], rows[q], cosine, tangent * cosine)
                matrix[p, p], matrix[q, q] = first - tangent * between, second + tangent * between
                matrix[p, q] = matrix[q, p] = 0.0
                for j in range(len(matrix)):
                    matrix[j, p], matrix[j, q] = matrix[p, j], matrix[q, j]
                needed = True
    return needed


@compiled
def find_basis(basis: Floats, stiffness: Floats, mass: Floats, reduced: Floats, work: Floats) -> None:
    """Columns B for which B' M B is about I, and B' K B diagonal with its least entry first."""
    if _orthonormalise(basis, mass, work):
        _transpose(basis)
        diagonal(work, 0.0)
        diagonal(reduced, 0.0)
        add_product(work, stiffness, basis, False)
        add_product(reduced, basis, work, False)
        _transpose(basis)
        for _ in range(_MOST_SWEEPS):
            if not _sweep(reduced, basis):
                break
        least = 0
        for a in range(len(basis)):
            least = a if reduced[a, a] < reduced[least, least] else least
        swap_rows(basis, 0, least)
    _transpose(basis)
