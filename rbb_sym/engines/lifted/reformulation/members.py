"""A stiffness matrix as a sum of members, `K = sum(k b b')`, with exact vectors b."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from rbb_sym.tape.monomials import Monomial, Polynomial

Vector = dict[int, Fraction]  # no entry is 0
Direction = tuple[tuple[int, Fraction], ...]  # a vector in order, scaled so that its first entry is 1
_MOST_BITS = 512  # of a number that elimination leaves


class Member(NamedTuple):
    stiffness: Polynomial
    direction: Direction


def direction_of(vector: Vector) -> tuple[Direction, Fraction]:
    """And the multiple of it that the vector is."""
    first = vector[min(vector)]
    return tuple((i, x / first) for i, x in sorted(vector.items())), first


def add_multiple(target: Vector, factor: Fraction, source: Vector) -> None:
    for i, x in source.items():
        if total := target.pop(i, 0) + factor * x:
            target[i] = total


def _squares(rows: dict[int, Vector]) -> list[tuple[Fraction, Direction]] | None:
    """A matrix as `sum(d b b')`, by elimination. None if it is not symmetric, or runs out of pivots."""
    if any(rows.get(j, {}).get(i) != x for i, row in rows.items() for j, x in row.items()):
        return None
    found = []
    while rows := {i: row for i, row in rows.items() if row}:
        pivots = [i for i, row in rows.items() if i in row]
        if not pivots:
            return None
        row = dict(rows[pivot := min(pivots, key=lambda i: len(rows[i]))])
        if row[pivot].numerator.bit_length() + row[pivot].denominator.bit_length() > _MOST_BITS:
            return None
        for i, x in row.items():
            add_multiple(rows[i], -x / row[pivot], row)
        direction, scale = direction_of(row)
        found.append((scale**2 / row[pivot], direction))
    return found


def members_of(entries: Sequence[Polynomial], n: int) -> list[Member] | None:
    """None if the matrix of some monomial is no sum of squares."""
    matrices: dict[Monomial, dict[int, Vector]] = defaultdict(lambda: defaultdict(dict))
    for place, polynomial in enumerate(entries):
        for monomial, coefficient in polynomial.items():
            matrices[monomial][place // n][place % n] = coefficient
    stiffnesses: dict[Direction, Polynomial] = defaultdict(dict)
    for monomial, rows in matrices.items():
        if (squares := _squares(rows)) is None:
            return None
        for coefficient, direction in squares:  # a later one lacks the pivots of the earlier, so none repeats
            stiffnesses[direction][monomial] = coefficient
    return [Member(stiffness, direction) for direction, stiffness in stiffnesses.items()]


def inverse_of(directions: Sequence[Direction], n: int) -> list[Vector] | None:
    """Each entry of u as a form in the elongations `b . u` of the first n independent members, if any.

    Those are the basic ones, which alone would make a determinate structure.
    """
    rows: dict[int, tuple[Vector, Vector]] = {}  # by pivot: a form in u, and the same in elongations
    for m, direction in enumerate(directions):
        left, right = dict(direction), {m: Fraction(1)}
        for i in [i for i in left if i in rows]:
            factor = -left[i]
            add_multiple(left, factor, rows[i][0])
            add_multiple(right, factor, rows[i][1])
        if not left:
            continue
        scale = left[pivot := min(left)]
        left, right = ({i: x / scale for i, x in side.items()} for side in (left, right))
        for own, other in rows.values():
            if factor := -own.get(pivot, Fraction(0)):
                add_multiple(own, factor, left)
                add_multiple(other, factor, right)
        rows[pivot] = left, right
    return [rows[i][1] for i in range(n)] if len(rows) == n else None
