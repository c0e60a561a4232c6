"""Numbers for people to read. A proved bound is rounded so that it stays true."""

import math
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rbb_sym.model.model import Model

# Outward rounding leaves a bound of 0 about this far off, where doubles underflow.
UNDERFLOW = 1e-300
# A polish leaves an objective of 0 below this share of its range: the square of a rounding error.
RESIDUE = 1e-30
# A value that falls short of 1 by less is 1, as nearly as a descent finds it.
NINES_NOISE = 1e-10
MOST_COORDINATES = 12  # more do not make a readable sentence
PLACE_DIGITS = 7  # a tolerance may be a small share of its value


def figure(value: float | str | None, digits: int = 5, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number for people to read. The name of a choice stays as it is."""
    if value is None or isinstance(value, str):
        return "-" if value is None else value
    rounded = Context(prec=digits, rounding=rounding).normalize(Decimal(value + 0.0))
    if not rounded.is_finite():
        return str(float(value))
    return f"{rounded:f}" if -5 < rounded.adjusted() < 9 else f"{rounded:e}"


def measured(value: float | str | None, unit: str | None, digits: int = 5) -> str:
    return f"{figure(value, digits)} {unit}" if unit and value is not None else figure(value, digits)


def percent(share: float | None) -> str:
    return "" if share is None else f"{figure(100 * share, 3)}%"


def titled(name: str, units: Mapping[str, str]) -> str:
    """For a column or an axis."""
    return f"{name} [{units[name]}]" if name in units else name


def titles(names: Iterable[str], units: Mapping[str, str]) -> list[str]:
    return [titled(name, units) for name in names]


def past_nines(value: float | None, digits: int = 5) -> int:
    """Digits enough that a share just short of 1, or of 100, does not read as the whole."""
    for whole in (1, 100):
        if value is not None and NINES_NOISE < (short := 1 - value / whole) < 10**-digits:
            return 1 - math.floor(math.log10(short))
    return digits


def figure_within(value: float, extent: float, digits: int = 5) -> str:
    """A value among others that spread this far."""
    return figure(0.0 if abs(value) < RESIDUE * extent else value, past_nines(value, digits))


def cleared(bound: float) -> float:
    """A bound without what underflow has left. Say that it then holds only to within `UNDERFLOW`."""
    return 0.0 if abs(bound) < UNDERFLOW else bound


def at_least(bound: float, digits: int = 5) -> str:
    """A proved lower bound, which stays true as printed."""
    return figure(bound, digits, ROUND_FLOOR)


def at_most(bound: float, digits: int = 5) -> str:
    """A proved upper bound, which stays true as printed."""
    return figure(bound, digits, ROUND_CEILING)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('x') else 's'}"


def assignments(
    values: Mapping[str, float | str | None], units: Mapping[str, str] | None = None, digits: int = 5
) -> str:
    parts = [f"{name} = {measured(value, (units or {}).get(name), digits)}" for name, value in values.items()]
    return ", ".join(parts[:MOST_COORDINATES] + ["..."] * (len(parts) > MOST_COORDINATES))


def place_text(model: "Model", at: dict[str, float]) -> str:
    return assignments(at, model.units.variables | model.units.parameters, PLACE_DIGITS)
