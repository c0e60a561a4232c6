"""The matrix operations on exact numbers: by elimination where that is cheap, and else by enclosures."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from mpmath import libmp as mp

from rbb_sym.intervals.exact import precise, verified
from rbb_sym.intervals.exact.reals import (
    MAX_BITS,
    ZERO,
    Field,
    Real,
    Sum,
    UndecidedError,
    UndefinedError,
    bounds,
    sign,
)

_MOST_ELIMINATED = 24  # rows; the fractions grow with them
_ALWAYS_ELIMINATED = 3  # with so few, irrational parts may cancel
_REFINEMENTS = 3  # each gains the digits of a double, less those that the condition number takes
_SIMPLE = 10**6  # the largest denominator that is guessed


def _ends(x: Real) -> verified.Ends:
    if not isinstance(x, Sum):
        return x, x
    if any(end in (mp.finf, mp.fninf) or abs(end[2]) > MAX_BITS for end in x.bounds):
        raise UndecidedError
    low, high = (Fraction(*map(int, mp.to_rational(end))) for end in x.bounds)
    return low, high


def _bounds(ends: verified.Ends) -> precise.Bounds:
    return precise.from_rational(ends[0])[0], precise.from_rational(ends[1])[1]


class ExactMatrix:
    def __init__(self, entries: tuple[Real, ...]) -> None:
        self.entries, self.n = entries, math.isqrt(len(entries))
        self.rows = [entries[i * self.n : (i + 1) * self.n] for i in range(self.n)]
        self.is_small = self.n <= _MOST_ELIMINATED
        self.is_rational = not any(isinstance(entry, Sum) for entry in entries)

    @cached_property
    def ends(self) -> list[verified.Ends]:
        return list(map(_ends, self.entries))

    @cached_property
    def regular(self) -> verified.Regular:
        return verified.Regular(self.ends)


def _clear(field: Field, rows: list[list[Real]], pivot: list[Real], j: int) -> None:
    """Subtract from each row the multiple of the pivot's that makes its entry j zero."""
    for row in rows:
        if row[j] != 0:
            factor = field.divide(row[j], pivot[j])
            for k in range(j + 1, len(row)):
                if pivot[k] != 0:
                    row[k] = field.subtract(row[k], field.multiply(factor, pivot[k]))


def _eliminated(field: Field, matrix: ExactMatrix, side: Sequence[Real]) -> tuple[Real, ...]:
    n, rows = matrix.n, [[*row, value] for row, value in zip(matrix.rows, side, strict=True)]
    for j in range(n):
        best = max(
            range(j, n), key=lambda i: (mp.to_float(mp.mpi_abs(bounds(rows[i][j]))[0]), rows[i][j] != 0)
        )
        rows[j], rows[best] = rows[best], rows[j]
        if sign(rows[j][j]) == 0:
            raise UndefinedError
        _clear(field, rows[j + 1 :], rows[j], j)
    solution: list[Real] = [ZERO] * n
    for i in reversed(range(n)):
        rest = rows[i][n]
        for k in range(i + 1, n):
            rest = field.subtract(rest, field.multiply(rows[i][k], solution[k]))
        solution[i] = field.divide(rest, rows[i][i])
    return tuple(solution)


def solve(field: Field, matrix: ExactMatrix, *side: Real) -> tuple[Real, ...]:
    if any(all(entry == 0 for entry in line) for line in (*matrix.rows, *zip(*matrix.rows, strict=True))):
        raise UndefinedError
    if matrix.n > _ALWAYS_ELIMINATED and not (matrix.is_small and matrix.is_rational):
        try:
            found = matrix.regular.solutions(list(map(_ends, side)), _REFINEMENTS)
            key = object()
            return tuple(
                ends[0] if ends[0] == ends[1] else field.atom((key, i), partial(_bounds, ends))
                for i, ends in enumerate(found)
            )
        except UndecidedError:
            if not matrix.is_small:
                raise
    return _eliminated(field, matrix, side)


def _least_sign(field: Field, matrix: Sequence[Sequence[Real]]) -> int:
    """That of a symmetric matrix's least eigenvalue."""
    rows, least = list(map(list, matrix)), 1
    for j, row in enumerate(rows):
        least = min(least, side := sign(row[j]))
        if side < 0 or (side == 0 and any(map(sign, row[j + 1 :]))):
            return -1
        if side > 0:
            _clear(field, rows[j + 1 :], row, j)
    return least


def _guesses(stiffness: ExactMatrix, mass: ExactMatrix, found: verified.Eigenvalue) -> list[Fraction]:
    """Fractions that the eigenvalue of two rational matrices may be."""
    mode = [low + high for low, high in found.mode]
    largest = max(map(abs, mode)) or 1
    v = [(x / largest).limit_denominator(_SIMPLE) for x in mode]
    pairs = [(a * b, k) for k, (a, b) in enumerate((a, b) for a in v for b in v) if a and b]
    ratios = [(stiffness.ends[k][0], mass.ends[k][0]) for k in range(0, len(mass.ends), mass.n + 1)]
    ratios.append(tuple(sum(w * each.ends[k][0] for w, k in pairs) for each in (stiffness, mass)))  # type: ignore[arg-type]
    return [found.ends[1].limit_denominator(_SIMPLE), *(above / below for above, below in ratios if below)]


def eigmin(field: Field, stiffness: ExactMatrix, mass: ExactMatrix) -> Real:
    if mass.n == 1:
        if sign(mass.entries[0]) <= 0:
            raise UndefinedError
        return field.divide(stiffness.entries[0], mass.entries[0])
    try:
        found = verified.least_eigenvalue(stiffness.ends, mass.ends)
    except UndecidedError:
        if mass.is_small and _least_sign(field, mass.rows) <= 0:
            raise UndefinedError from None
        raise
    if mass.is_small and stiffness.is_rational and mass.is_rational:
        for w in sorted({w for w in _guesses(stiffness, mass, found) if found.ends[0] <= w <= found.ends[1]}):
            pairs = zip(stiffness.entries, mass.entries, strict=True)
            shifted = ExactMatrix(tuple(field.subtract(a, field.multiply(w, b)) for a, b in pairs))
            with suppress(UndecidedError):
                if _least_sign(field, shifted.rows) == 0:
                    return w
    return field.atom(object(), partial(_bounds, found.ends))


MATRIX_RULES: dict[str, Callable[..., Any]] = {
    "matrix": lambda field, *entries: ExactMatrix(entries),
    "solve": solve,
    "component": lambda field, solution, index: solution[int(index)],
    "eigmin": eigmin,
}
