"""Enclosures of solutions and least eigenvalues, for matrices of intervals, from products that are exact.

LAPACK proposes an inverse or eigenvectors. The reasoning is that of the kernels in `intervals.matrices`, but
what may cancel is worked out in whole numbers, so it holds to any precision.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.intervals.exact.precise import BITS, round_outward
from rbb_sym.intervals.exact.reals import UndecidedError, UndefinedError

Ends = tuple[Fraction, Fraction]
_MARGIN = 1e-9  # of a proposed bound, for the rounding of its check
_FLOOR, _UNDERFLOW = 1e-250, 1e-300
_WIDEST = 1000  # bits between an array's largest number and the least that keeps its precision


@dataclass(frozen=True)
class Dyadic:
    """An array of intervals `(centre +- radius) / 2^shift`, in Python's whole numbers."""

    centre: Any
    radius: Any
    shift: int

    @classmethod
    def of(cls, ends: Sequence[Ends], shape: tuple[int, ...], bits: int = BITS) -> Self:
        sizes = [x.numerator.bit_length() - x.denominator.bit_length() for pair in ends for x in pair if x]
        shift = max(bits - max(min(sizes, default=0), max(sizes, default=0) - _WIDEST), 0)
        low = np.array([(x.numerator << shift) // x.denominator for x, _ in ends], object).reshape(shape)
        high = np.array([-((-x.numerator << shift) // x.denominator) for _, x in ends], object).reshape(shape)
        return cls(low + high, high - low, shift + 1)

    @classmethod
    def near(cls, values: Floats) -> Self:
        if not np.isfinite(values).all():
            raise UndecidedError
        numbers = map(Fraction, values.ravel().tolist())
        return cls.of([(x, x) for x in numbers], values.shape, sys.float_info.mant_dig).middle()

    def middle(self) -> Self:
        return type(self)(self.centre, self.radius * 0, self.shift)

    def transposed(self) -> Self:
        return type(self)(self.centre.T, self.radius.T, self.shift)

    def __matmul__(self, other: Self) -> Self:
        centre = self.centre @ other.centre
        radius = abs(self.centre) @ other.radius if other.radius.any() else centre * 0
        if self.radius.any():
            radius = radius + self.radius @ (abs(other.centre) + other.radius)
        return type(self)(centre, radius, self.shift + other.shift)

    def __add__(self, other: Self) -> Self:
        shift = max(self.shift, other.shift)
        one, two = 1 << (shift - self.shift), 1 << (shift - other.shift)
        return type(self)(
            self.centre * one + other.centre * two, self.radius * one + other.radius * two, shift
        )

    def __sub__(self, other: Self) -> Self:
        return self + type(self)(-other.centre, other.radius, other.shift)

    def ends(self, place: Any) -> Ends:
        centre, radius, unit = self.centre[place], self.radius[place], 1 << self.shift
        return Fraction(centre - radius, unit), Fraction(centre + radius, unit)

    def rounded(self) -> Floats:
        try:
            return (self.centre / (1 << self.shift)).astype(float)
        except OverflowError:
            raise UndecidedError from None

    def sizes(self) -> Floats:
        """Upper bounds."""
        most = abs(self.centre) + self.radius
        return np.where(most == 0, 0.0, np.nextafter(Dyadic(most, 0, self.shift).rounded(), np.inf))


def _above(sums: Any, count: int) -> Any:
    """An upper bound on rounded sums of so many products, none of which is negative."""
    return sums * (1 + (count + 4) * sys.float_info.epsilon) + _UNDERFLOW


def _products(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """`left @ right`, and a bound on its error, also if the entries of one have been rounded."""
    n = left.shape[-1]
    return left @ right, _above((np.abs(left) + _UNDERFLOW) @ (np.abs(right) + _UNDERFLOW), n) * (
        n + 4
    ) * sys.float_info.epsilon + _UNDERFLOW


def _exactly(bound: float) -> Fraction:
    if not math.isfinite(bound):
        raise UndecidedError
    return Fraction(bound)


def _inverse(matrix: Floats) -> Any:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise UndecidedError from None


def _spill(gain: Floats, z: Floats) -> Floats:
    """A bound on G e, where `0 <= e <= z + G e`. It finds y > 0 with z + G y < y, so that e <= y."""
    n, growth = len(gain), np.abs(_inverse(np.eye(len(gain)) - gain))
    wanted = z + _MARGIN * (growth @ z) + _FLOOR
    y = wanted + gain @ (wanted + gain @ (growth @ wanted))
    spill = _above(gain @ y, n)
    if not (_above(z + spill, 1) < y).all():
        raise UndecidedError
    return spill


class Regular:
    """A matrix of intervals, with a rounded inverse R and a bound on |I - R K|.

    It raises UndecidedError unless every K is proved regular.
    """

    @np.errstate(all="ignore")
    def __init__(self, entries: Sequence[Ends], swings: Floats | None = None) -> None:
        """With `swings` (g, n, n), K has a multiple of each of those too, between -1 and 1."""
        self._n = n = math.isqrt(len(entries))
        self._matrix = Dyadic.of(entries, (n, n))
        centre = self._matrix.rounded()
        scales = np.abs(centre).max(axis=1)
        self._inverse = Dyadic.near(_inverse(centre / scales[:, None]) / scales)
        self._gain = (Dyadic.near(np.eye(n)) - self._inverse @ self._matrix).sizes()
        self._swings = None if swings is None else _products(self._inverse.rounded(), swings)
        if self._swings:
            self._gain = _above(
                self._gain + (np.abs(self._swings[0]) + self._swings[1]).sum(axis=0), 2 * len(self._swings[0])
            )
        _spill(self._gain, np.ones((n, 1)))

    @np.errstate(all="ignore")
    def solutions(self, sides: Sequence[Ends], refinements: int = 0) -> list[Ends]:
        """Of K U = F, with F and U given row by row."""
        side = Dyadic.of(sides, (self._n, len(sides) // self._n))
        guess = self._inverse @ side.middle()
        for _ in range(refinements):
            guess += self._inverse @ (side.middle() - self._matrix.middle() @ guess)
        step = self._inverse @ (side - self._matrix @ guess)
        sizes, sway = step.sizes(), np.zeros(step.centre.shape)
        if self._swings:
            moves, errors = _products(self._swings[0], guess.rounded())
            errors += self._swings[1] @ guess.sizes()
            sway = _above((np.abs(moves) + errors).sum(axis=0), 2 * len(moves) + self._n)
            sizes = _above(sizes + sway, 1)
        spill, guess = _above(_spill(self._gain, sizes) + sway, 1) * sizes.any(axis=0), guess + step
        return [_widened(guess.ends(place), spill[place]) for place in np.ndindex(spill.shape)]


def _widened(x: Ends, radius: float) -> Ends:
    return x[0] - _exactly(radius), x[1] + _exactly(radius)


def _least_ratio(above: Ends, below: Ends) -> Fraction:
    if below[0] <= 0:
        raise UndecidedError
    return min(above[0] / below[0], above[0] / below[1])


class Eigenvalue(NamedTuple):
    ends: Ends
    mode: list[Ends]  # each of its eigenvectors is a multiple of one x in here
    mass: tuple[Fraction, Fraction | float]  # x' M x


def _basis(stiffness: Floats, mass: Floats) -> Floats:
    """Rounded eigenvectors; or if M is not positive definite, its own."""
    scales = 1 / np.sqrt(np.abs(np.diag(mass)) + (np.diag(mass) == 0))[:, None]
    try:
        values, vectors = np.linalg.eigh(scales * mass * scales.T)
        if not values[0] > 0:
            return scales * vectors
        basis = scales * vectors / np.sqrt(values)
        return basis @ np.linalg.eigh(basis.T @ stiffness @ basis)[1]
    except np.linalg.LinAlgError:
        raise UndecidedError from None


@np.errstate(all="ignore")
def least_eigenvalue(stiffness: Sequence[Ends], mass: Sequence[Ends]) -> Eigenvalue:
    """It raises UndefinedError if no M is positive definite, and UndecidedError unless all are."""
    n = math.isqrt(len(mass))
    if any(high <= 0 for _, high in mass[:: n + 1]):
        raise UndefinedError
    matrices = Dyadic.of(stiffness, (n, n)), Dyadic.of(mass, (n, n))
    basis = Dyadic.near(_basis(*(each.rounded() for each in matrices)))
    reduced = [basis.transposed() @ (each @ basis) for each in matrices]
    p, q = ([each.ends((a, a)) for a in range(n)] for each in reduced)
    if q[0][1] <= 0:
        raise UndefinedError
    of_p, of_q = (np.where(np.eye(n), 0.0, each.sizes()) for each in reduced)

    def by_row(a: int, y: Floats) -> Fraction:
        return _least_ratio(_widened(p[a], _above(of_p[a] @ y, n)), _widened(q[a], _above(of_q[a] @ y, n)))

    y, masses = np.ones(n), [_widened(q[a], _above(of_q[a].sum(), n)) for a in range(n)]
    low, high = min(by_row(a, y) for a in range(n)), -_least_ratio((-p[0][1], -p[0][0]), q[0])
    total: tuple[Fraction, Fraction | float]
    gaps = np.array([round_outward(p[a][0] - max(high * end for end in q[a]))[0] for a in range(1, n)])
    try:
        if not (gaps > 0).all():
            raise UndecidedError
        coupling = of_p[1:] + round_outward(max(-low, high))[1] * of_q[1:]
        gain = _above(_above(coupling, 2) / gaps[:, None], 1)
        y = np.append(0.0, _above(gain[:, 0] + _spill(gain[:, 1:], gain[:, 0]), 1))
        low, norm = max(low, by_row(0, y)), _widened(q[0], _above(2 * of_q[0] @ y, n))
        centre, total = (
            1,
            (norm[0], norm[1] + max(masses, key=lambda x: x[1])[1] * _exactly(_above(y @ y, n))),
        )
    except UndecidedError:  # it may be repeated, so x may be anything: take |y| = 1
        y, centre, total = np.ones(n), 0, (min(masses)[0], math.inf)
    reach = _above(basis.sizes() @ y, n)
    mode = [_widened((x := centre * basis.ends((i, 0))[0], x), reach[i]) for i in range(n)]
    return Eigenvalue((low, high), mode, total)
