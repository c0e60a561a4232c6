"""Intervals with 200-bit ends, on mpmath's low-level functions, which keep no precision of their own."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from mpmath import libmp as mp

End = tuple[int, int, int, int]  # mpmath's raw number: sign, mantissa, exponent, bits of the mantissa
Bounds = tuple[End, End]

BITS = 200
DOWN, UP = mp.round_floor, mp.round_ceiling
# mpmath's elementary functions round an approximation, so their last few bits are not to be trusted.
SAFETY = (mp.from_man_exp(2**180 - 1, -180), mp.from_man_exp(2**180 + 1, -180))
# Beyond these arguments the work grows with the number itself. Every double is a smaller angle.
LARGEST_EXPONENT = mp.from_int(2**64)
LARGEST_ANGLE = mp.from_int(2**1024)
FLAT_ERF = mp.from_int(1000)  # beyond this, erf is 1 to a million bits
TROUGH = (mp.from_float(1.461632144968362), mp.from_float(1.461632144968363))  # gamma is least in here

# mpmath extends its stored constants without a lock. Doing so now leaves nothing for threads to race on.
mp.mpf_pi(4096)
mp.mpf_ln2(4096)
PI: Bounds = (mp.mpf_pi(BITS, DOWN), mp.mpf_pi(BITS, UP))


def from_rational(value: Fraction) -> Bounds:
    top, bottom = value.numerator, value.denominator
    return mp.from_rational(top, bottom, BITS, DOWN), mp.from_rational(top, bottom, BITS, UP)


def to_doubles(x: Bounds) -> tuple[float, float]:
    """The nearest doubles outside."""
    return _double_below(x[0]), 0.0 - _double_below(mp.mpf_neg(x[1]))


def round_outward(value: Fraction) -> tuple[float, float]:
    """The doubles next to a rational number; the same one twice if it is a double."""
    try:
        nearest = float(value)
    except OverflowError:
        return (sys.float_info.max, math.inf) if value > 0 else (-math.inf, -sys.float_info.max)
    top, bottom = nearest.as_integer_ratio()
    excess = top * value.denominator - value.numerator * bottom
    return (
        math.nextafter(nearest, -math.inf) if excess > 0 else nearest,
        math.nextafter(nearest, math.inf) if excess < 0 else nearest,
    )


def hull(x: Bounds, y: Bounds) -> Bounds:
    return mp.libmpf.mpf_min_max([*x, *y])


def _double_below(end: End) -> float:
    nearest = mp.to_float(end, rnd=mp.round_nearest)
    return math.nextafter(nearest, -math.inf) if mp.mpf_gt(mp.from_float(nearest), end) else nearest


def _rising(function: Callable[[End, int], End], x: Bounds) -> Bounds:
    return mp.mpi_mul((function(x[0], BITS), function(x[1], BITS)), SAFETY, BITS)


def _rising_fast(function: Callable[[End, int], End], x: Bounds) -> Bounds:
    high, low = LARGEST_EXPONENT, mp.mpf_neg(LARGEST_EXPONENT)
    lower = mp.fninf if mp.mpf_lt(x[0], low) else high if mp.mpf_gt(x[0], high) else x[0]
    upper = mp.finf if mp.mpf_gt(x[1], high) else low if mp.mpf_lt(x[1], low) else x[1]
    return _rising(function, (lower, upper))


def _wave(function: Callable[[Bounds, int], Bounds], x: Bounds) -> Bounds:
    if mp.mpf_gt(mp.mpi_abs(x)[1], LARGEST_ANGLE):
        return mp.fnone, mp.fone
    return function(x, BITS)


def _within_one(x: Bounds) -> Bounds:
    return mp.fnone if mp.mpf_lt(x[0], mp.fnone) else x[0], mp.fone if mp.mpf_gt(x[1], mp.fone) else x[1]


def _asinh(end: End, bits: int) -> End:
    return end if end in (mp.finf, mp.fninf, mp.fzero) else mp.mpf_asinh(end, bits)


def _erf(end: End, bits: int) -> End:
    return mp.mpf_erf(end, bits) if mp.mpf_lt(mp.mpf_abs(end), FLAT_ERF) else mp.from_int(mp.mpf_sign(end))


def _erfc(x: Bounds) -> Bounds:
    """Far out it is positive, and less than at `FLAT_ERF`."""
    low, high = (FLAT_ERF if mp.mpf_gt(end, FLAT_ERF) else end for end in x)
    ends = _rising(
        lambda end, bits: mp.mpf_erfc(end, bits) if mp.mpf_gt(end, mp.mpf_neg(FLAT_ERF)) else mp.ftwo,
        (high, low),
    )
    return mp.fzero if high == FLAT_ERF else ends[0], ends[1]


def _lgamma(x: Bounds) -> Bounds:
    """It falls up to `TROUGH`, and then rises. Near its zeros only its absolute error is small."""
    ends = [mp.finf if end in (mp.fzero, mp.finf) else mp.mpf_loggamma(end, BITS) for end in x]
    low, high = mp.libmpf.mpf_min_max(ends)
    if mp.mpf_le(x[0], TROUGH[1]) and mp.mpf_ge(x[1], TROUGH[0]):
        # It is convex and its slope is below 1 there, so it is within the trough's width of its value at an
        # end.
        low = mp.mpf_sub(mp.mpf_loggamma(TROUGH[0], BITS), mp.mpf_sub(*TROUGH[::-1]), BITS, DOWN)
    return mp.mpi_add(mp.mpi_mul((low, high), SAFETY, BITS), mp.mpi_sub(SAFETY, (mp.fone, mp.fone)), BITS)


# Each takes an interval inside its domain; asin and acos forgive what rounding has put outside it.
FUNCTIONS: dict[str, Callable[[Bounds], Bounds]] = {
    "sqrt": lambda x: mp.mpi_sqrt(x, BITS),
    "exp": partial(_rising_fast, mp.mpf_exp),
    "log": partial(_rising, mp.mpf_log),
    "sin": partial(_wave, mp.mpi_sin),
    "cos": partial(_wave, mp.mpi_cos),
    "asin": lambda x: _rising(mp.mpf_asin, _within_one(x)),
    "acos": lambda x: _rising(mp.mpf_acos, _within_one(x)[::-1]),
    "atan": partial(_rising, mp.mpf_atan),
    "sinh": partial(_rising_fast, mp.mpf_sinh),
    "cosh": lambda x: _rising_fast(mp.mpf_cosh, mp.mpi_abs(x)),
    "tanh": partial(_rising_fast, mp.mpf_tanh),
    "asinh": partial(_rising, _asinh),
    "erf": partial(_rising, _erf),
    "erfc": _erfc,
    "lgamma": _lgamma,
}
