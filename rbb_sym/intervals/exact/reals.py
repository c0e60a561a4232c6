"""Exact real numbers: fractions, and rational combinations of products of irrational atoms.

Equal operations on equal arguments give the same atom, so terms that cancel leave a plain fraction.
Where that does not settle a sign, the atoms' 200-bit bounds do, or `UndecidedError` is raised.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from mpmath import libmp as mp

from rbb_sym.intervals.exact import precise
from rbb_sym.intervals.exact.precise import BITS, Bounds

# A number that outgrows one of these becomes an atom, which keeps the work for each operation bounded.
MAX_BITS = 8192
MAX_TERMS = 32
MAX_POWER = 64

ZERO, ONE = Fraction(0), Fraction(1)


class UndefinedError(ArithmeticError):
    """An argument is proved to lie outside the domain."""


class UndecidedError(ArithmeticError):
    """A sign is hidden by rounding."""


@dataclass(frozen=True, eq=False)
class Atom:
    number: int
    bounds: Bounds
    square: Fraction | None  # known for the square root of a fraction

    def __hash__(self) -> int:
        return self.number  # an address would change the order of rounding from run to run


Product = frozenset[tuple[Atom, int]]  # atoms with their powers; empty for the number 1


@dataclass(frozen=True)
class Sum:
    """Products with their coefficients, none of which is 0."""

    terms: frozenset[tuple[Product, Fraction]]

    @cached_property
    def bounds(self) -> Bounds:
        total = (mp.fzero, mp.fzero)
        for product, coefficient in self.terms:
            term = precise.from_rational(coefficient)
            for atom, power in product:
                term = mp.mpi_mul(term, mp.mpi_pow_int(atom.bounds, power, BITS), BITS)
            total = mp.mpi_add(total, term, BITS)
        return total


Real = Fraction | Sum


def bounds(x: Real) -> Bounds:
    return x.bounds if isinstance(x, Sum) else precise.from_rational(x)


def sign(x: Real) -> int:
    if not isinstance(x, Sum):
        return (x.numerator > 0) - (x.numerator < 0)
    lower, upper = map(mp.mpf_sign, x.bounds)
    if lower != upper:
        raise UndecidedError
    return lower


def size(x: Fraction) -> int:
    return x.numerator.bit_length() + x.denominator.bit_length()


def negate(x: Real) -> Real:
    return Sum(frozenset((product, -c) for product, c in x.terms)) if isinstance(x, Sum) else -x


def _terms(x: Real) -> dict[Product, Fraction]:
    return dict(x.terms) if isinstance(x, Sum) else {frozenset(): x}


def _single(atom: Atom) -> Sum:
    return Sum(frozenset([(frozenset([(atom, 1)]), ONE)]))


class Field:
    """The four basic operations, and the atoms that they have met."""

    def __init__(self) -> None:
        self._atoms: dict[Hashable, Atom] = {}

    def atom(self, key: Hashable, enclose: Callable[[], Bounds], square: Fraction | None = None) -> Sum:
        """The number named by `key`, which must determine its value."""
        return _single(self._atom(key, enclose, square))

    def add(self, x: Real, y: Real) -> Real:
        if not (isinstance(x, Sum) or isinstance(y, Sum)):
            return self._limited(x + y)
        terms = _terms(x)
        for product, coefficient in _terms(y).items():
            terms[product] = terms[product] + coefficient if product in terms else coefficient
        return self._collect(terms)

    def subtract(self, x: Real, y: Real) -> Real:
        return self.add(x, negate(y))

    def multiply(self, x: Real, y: Real) -> Real:
        if not isinstance(x, Sum):
            return self.multiply(y, x) if isinstance(y, Sum) else self._limited(x * y)
        if not isinstance(y, Sum):
            return self._collect({product: coefficient * y for product, coefficient in x.terms})
        (left, a), (right, b) = self._factors(x), self._factors(y)
        for atom, power in right.items():
            left[atom] = left.get(atom, 0) + power
        return self._product(left, a * b)

    def divide(self, x: Real, y: Real) -> Real:
        if sign(y) == 0:
            raise UndefinedError
        if isinstance(y, Sum):
            powers, coefficient = self._factors(y)
            return self.multiply(
                x, self._product({a: -power for a, power in powers.items()}, 1 / coefficient)
            )
        return self.multiply(x, 1 / y) if isinstance(x, Sum) else self._limited(x / y)

    def _atom(self, key: Hashable, enclose: Callable[[], Bounds], square: Fraction | None = None) -> Atom:
        if (atom := self._atoms.get(key)) is None:
            atom = self._atoms[key] = Atom(len(self._atoms), enclose(), square)
        return atom

    def _limited(self, x: Fraction) -> Real:
        return x if size(x) <= MAX_BITS else self.atom(x, lambda: bounds(x))

    def _collect(self, terms: dict[Product, Fraction]) -> Real:
        terms = {product: coefficient for product, coefficient in terms.items() if coefficient}
        if not any(terms):
            return self._limited(terms.get(frozenset(), ZERO))
        total = Sum(frozenset(terms.items()))
        if len(terms) > MAX_TERMS or max(map(size, terms.values())) > MAX_BITS:
            return self.atom(total, lambda: total.bounds)
        return total

    def _factors(self, x: Sum) -> tuple[dict[Atom, int], Fraction]:
        """`x` as one term: its atoms' powers, and its coefficient."""
        (product, coefficient), *others = x.terms
        if others or len(product) > MAX_TERMS or any(abs(power) > MAX_POWER for _, power in product):
            return {self._atom(x, lambda: x.bounds): 1}, ONE
        return dict(product), coefficient

    def _product(self, powers: dict[Atom, int], coefficient: Fraction) -> Real:
        for atom, power in powers.items():
            if atom.square is not None:
                pairs, powers[atom] = divmod(power, 2)
                coefficient *= atom.square**pairs
        return self._collect({frozenset(item for item in powers.items() if item[1]): coefficient})
