"""Random linear systems and eigenvalue problems in three variables, as nested tuples."""

from fractions import Fraction
from functools import reduce

import numpy as np

from tests.soundness import strategies as make
from tests.soundness.tapes import X, Y, Z

DOMAINS = [(Fraction(1, 4), 4)] * 3
# They are positive, and some of them move together.
SIZES = [X, Y, Z, ("mul", X, Y), ("div", Z, X), ("square", Y), ("mul", ("sqrt", 2), Z), ("exp", X), 1]
SIZES += [("add", X, Z), ("mul", ("add", X, 1), Y)]


def matrix(rows):
    return "matrix", *(entry for row in rows for entry in row)


def solved(rows, side):
    return [("component", ("solve", matrix(rows), *side), i) for i in range(len(side))]


def total(terms):
    return reduce(lambda a, b: ("add", a, b), terms) if terms else 0


def assembled(sizes, lefts, rights, scales=None):
    """The sum of size * left right', with its rows and columns scaled."""
    n = len(lefts[0])
    scales = scales or [1] * n

    def entry(i, j):
        numbers = [
            Fraction(int(a[i] * b[j])) * scales[i] * scales[j] for a, b in zip(lefts, rights, strict=True)
        ]
        return total([("mul", number, size) for number, size in zip(numbers, sizes, strict=True) if number])

    return [[entry(i, j) for j in range(n)] for i in range(n)]


def _sizes(random, count):
    return [make.pick(random, SIZES) for _ in range(count)]


def _scales(random, n):
    return [Fraction(10) ** int(k) for k in random.integers(-4, 5, n) * (random.random() < 0.3)]


def stiffness(random, n, scales=None, weakest=1):
    """Of bars. The last is `weakest` times as stiff, and may be all that holds some motion."""
    count = n + make.pick(random, [0, 0, 1, 2])
    bars = random.integers(-2, 3, (count, n)) + 2 * np.eye(count, n, dtype=int)
    sizes = _sizes(random, count)
    return assembled([*sizes[:-1], ("mul", weakest, sizes[-1])], bars, bars, scales)


def system(random):
    """The components of a solution. The matrix may be nearly singular, or singular within the domain."""
    n = random.integers(1, 6)
    scales, kind = _scales(random, n), random.integers(4)
    if kind < 2:
        rows = stiffness(random, n, scales, Fraction(10) ** -int(kind * random.integers(3, 18)))
    elif kind == 2:
        rows = assembled(_sizes(random, n + 2), *random.integers(-3, 4, (2, n + 2, n)), scales)
    else:
        rows = stiffness(random, n)
        rows[0][0] = "sub", rows[0][0], ("mul", 3, X)
    side = [make.pick(random, [0, 1, "-0.3", Y, ("sub", X, Z), ("mul", X, Z)]) for _ in range(n)]
    return solved(rows, side)


def eigenvalue(random):
    """It may be repeated or negative, and M may be nearly singular, or indefinite within the domain."""
    n = random.integers(1, 6)
    scales, kind, units = _scales(random, n), random.integers(6), np.eye(n, dtype=int)
    first, second = stiffness(random, n, scales), assembled(_sizes(random, n), units, units, scales)
    if kind == 0:
        second = assembled([1] * n, units, units)
    elif kind == 1:
        second = stiffness(random, n, scales, Fraction(10) ** -int(random.integers(16)))
    elif kind == 2:  # they cross where two variables are equal
        bars = units + np.triu(random.integers(-1, 2, (n, n)), 1)
        first, second = (assembled(sizes, bars, bars) for sizes in ([X, Y, Z, X, Y][:n], [1] * n))
    elif kind == 3:
        first[0][0] = "sub", first[0][0], ("mul", 9 * scales[0] ** 2, Y)
    elif kind == 4:
        second = stiffness(random, n, scales)
        second[0][0] = "sub", second[0][0], ("mul", 2 * scales[0] ** 2, Z)
    return "eigmin", matrix(first), matrix(second)


def rows(random, operation):
    if operation == "eigmin":
        return [eigenvalue(random)]
    u = system(random)
    return [u[0], ("sub", ("mul", 3, u[-1]), u[len(u) // 2])]


def boxes(random, count):
    """Points, some with equal coordinates, and boxes of all widths around them."""
    centres = random.uniform(0.5, 2, (count, 3))
    centres[::4] = np.round(centres[::4] * 2) / 2
    centres[1::4, 1] = centres[1::4, 0]
    widths = random.choice([0, 0, 1e-12, 1e-5, 1e-3, 0.01, 0.03, 0.1, 0.5], (count, 1))
    reach = widths * random.uniform(-0.3, 1, (2, count, 3)).clip(0)
    return centres * (1 - reach[0]), centres * (1 + reach[1])
