"""Numbers for people to read. A proved bound is rounded so that it stays true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

# Outward rounding leaves a bound of 0 about this far off, where doubles underflow.
UNDERFLOW = 1e-300
# A polish leaves an objective of 0 below this share of its range: the square of a rounding error.
RESIDUE = 1e-30


def figure(value: float | None, digits: int = 5, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number for people to read."""
    if value is None:
        return "-"
    rounded = Context(prec=digits, rounding=rounding).normalize(Decimal(value + 0.0))
    if not rounded.is_finite():
        return str(float(value))
    return f"{rounded:f}" if -5 < rounded.adjusted() < 9 else f"{rounded:e}"


def figure_within(value: float, extent: float, digits: int = 5) -> str:
    """A value among others that spread this far."""
    return figure(0.0 if abs(value) < RESIDUE * extent else value, digits)


def cleared(bound: float) -> float:
    """A bound without what underflow has left. Say that it then holds only to within `UNDERFLOW`."""
    return 0.0 if abs(bound) < UNDERFLOW else bound


def at_least(bound: float, digits: int = 5) -> str:
    """A proved lower bound, which stays true as printed."""
    return figure(bound, digits, ROUND_FLOOR)


def at_most(bound: float, digits: int = 5) -> str:
    """A proved upper bound, which stays true as printed."""
    return figure(bound, digits, ROUND_CEILING)
