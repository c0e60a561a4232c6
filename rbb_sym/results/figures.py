"""Numbers for people to read. A proved bound is rounded so that it stays true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal


def figure(value: float | None, digits: int = 5, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number for people to read."""
    if value is None:
        return "-"
    rounded = Context(prec=digits, rounding=rounding).normalize(Decimal(value + 0.0))
    if not rounded.is_finite():
        return str(float(value))
    return f"{rounded:f}" if -5 < rounded.adjusted() < 9 else f"{rounded:e}"


def at_least(bound: float, digits: int = 5) -> str:
    """A proved lower bound, which stays true as printed."""
    return figure(bound, digits, ROUND_FLOOR)


def at_most(bound: float, digits: int = 5) -> str:
    """A proved upper bound, which stays true as printed."""
    return figure(bound, digits, ROUND_CEILING)
