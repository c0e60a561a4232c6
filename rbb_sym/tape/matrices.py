"""The matrix operations: their cost, and their values in plain floats, with the points as the first axis."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rbb_sym.arrays import Bools, Floats
from rbb_sym.tape.tape import Tape

# A pass takes about as long as for so many plain nodes, for each entry and for each row times entry.
_WORK = {"matrix": (1.0, 0.05), "solve": (1.0, 0.0), "eigmin": (4.0, 0.25)}


def has_matrices(tape: Tape) -> bool:
    return any(node.operation == "matrix" for node in tape.nodes)


def work_of(tape: Tape) -> float:
    """Of a pass over the tape, in plain nodes."""
    work = float(len(tape.nodes))
    for node in tape.nodes:
        if node.operation in _WORK:
            entries = len((node if node.operation == "matrix" else tape.nodes[node.arguments[0]]).arguments)
            work += entries * (_WORK[node.operation][0] + _WORK[node.operation][1] * math.isqrt(entries))
    return work


def _stacked(entries: tuple[Any, ...]) -> Floats:
    stack = np.empty((len(entries), *max(map(np.shape, entries))))
    for place, entry in enumerate(entries):
        stack[place] = entry
    return stack.T


def _matrix(*entries: Any) -> Floats:
    stack, n = _stacked(entries), math.isqrt(len(entries))
    return stack.reshape(*stack.shape[:-1], n, n)


def _or_identity(usable: Bools, matrix: Floats) -> Floats:
    """One matrix that LAPACK refuses would fail the whole stack."""
    return np.where(usable[..., None, None], matrix, np.eye(matrix.shape[-1]))


def _is_finite(matrix: Floats) -> Any:
    return np.isfinite(matrix).all(axis=(-2, -1))


def _solve(matrix: Floats, *entries: Any) -> Floats:
    side = _stacked(entries)
    regular = _is_finite(matrix) & (np.linalg.slogdet(matrix).sign != 0)
    solution = np.linalg.solve(_or_identity(regular, matrix), side[..., None])[..., 0]
    return np.where((regular & ~np.isnan(side).any(axis=-1))[..., None], solution, np.nan)


def _component(solution: Floats, index: float) -> Floats:
    return solution[..., int(index)]


def _eigmin(stiffness: Floats, mass: Floats) -> Any:
    """With V' M V = I, it is the least eigenvalue of V' K V. M is first scaled to a diagonal of 1."""
    scales = 1 / np.sqrt(np.diagonal(mass, axis1=-2, axis2=-1))[..., None]
    scaled = scales * mass * scales.swapaxes(-2, -1)
    values, vectors = np.linalg.eigh(_or_identity(_is_finite(scaled), scaled))
    basis = scales * vectors / np.sqrt(values)[..., None, :]
    reduced = basis.swapaxes(-2, -1) @ stiffness @ basis
    defined = _is_finite(reduced) & _is_finite(scaled)
    return np.where(defined, np.linalg.eigvalsh(_or_identity(defined, reduced))[..., 0], np.nan)


MATRIX_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "matrix": _matrix,
    "solve": _solve,
    "component": _component,
    "eigmin": _eigmin,
}
