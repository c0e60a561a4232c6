"""Linear systems and least eigenvalues as formulas. They stay whole, and are never expanded."""

import math
from collections.abc import Sequence

from rbb_sym.faults import Fault
from rbb_sym.model.formula import Formula, apply, number

MAX_ORDER = 200  # the rows of a matrix; the factorisations are dense

Rows = Sequence[Sequence[Formula]]


def solved(K: Rows, f: Sequence[Formula]) -> list[Formula]:
    """The components of u, where K u = f. They are undefined where K is singular."""
    matrix = _square(K, "solve")
    if len(f) != len(K):
        cause = f"solve has a matrix of shape {_shape(K)}, but a right side of shape ({len(f)},)"
        raise Fault(cause, "Give the right side one entry for each row of the matrix.")
    solution = apply("solve", matrix, *f)
    return [apply("component", solution, number(i)) for i in range(len(f))]


def least_eigenvalue(K: Rows, M: Rows | None = None) -> Formula:
    """The least w with K v = w M v. It is undefined unless M is positive definite.

    The lowering refuses a matrix that is not symmetric.
    """
    stiffness = _square(K, "eigmin")
    if M is None:
        zero, one = number(0), number(1)
        M = [[one if i == j else zero for j in range(len(K))] for i in range(len(K))]
    mass = _square(M, "eigmin")
    if len(M) != len(K):
        cause = f"eigmin has matrices of the shapes {_shape(K)} and {_shape(M)}"
        raise Fault(cause, "Give them the same shape.")
    return apply("eigmin", stiffness, mass)


def _shape(rows: Rows) -> tuple[int, int]:
    return len(rows), max(map(len, rows), default=0)


def _square(rows: Rows, function: str) -> Formula:
    if len(rows) == 0 or any(len(row) != len(rows) for row in rows):
        cause = f"{function} needs a square matrix, but this one has the shape {_shape(rows)}"
        raise Fault(cause, "Give it as many rows as columns.")
    if len(rows) > MAX_ORDER:
        cause = f"{function} has a matrix of shape {_shape(rows)}, over the limit of {MAX_ORDER} rows"
        raise Fault(cause, "Use a coarser mesh, or the structure's symmetry.")
    return apply("matrix", *(entry for row in rows for entry in row))


def order_of(matrix: Formula) -> int:
    return math.isqrt(len(matrix.arguments))


def fits(operation: str, arguments: Sequence[Formula]) -> bool:
    """Whether matrices and solutions stand just where they belong, with the right sizes."""
    wanted = {"solve": ["matrix"], "component": ["solve"], "eigmin": ["matrix"] * 2}.get(operation, [])
    kinds = [argument.operation for argument in arguments]
    if kinds[: len(wanted)] != wanted or not {"matrix", "solve"}.isdisjoint(kinds[len(wanted) :]):
        return False
    match operation, arguments:
        case "matrix", _:
            return len(arguments) == math.isqrt(len(arguments)) ** 2 <= MAX_ORDER**2
        case "solve", [matrix, *side]:
            return len(side) == order_of(matrix)
        case "component", [solution, index]:
            return index.operation == "number" and index.value in range(len(solution.arguments) - 1)
        case "eigmin", [stiffness, mass]:
            return order_of(stiffness) == order_of(mass)
    return True
