"""A unit as exact numbers. Saved models hold these, so only a unit's text ever needs pint."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from rbb_sym.faults import Fault

Dimension = tuple[tuple[str, Fraction], ...]  # base units and their powers, sorted; a currency is one too


def combined(factors: Iterable[tuple[Dimension, Fraction | int]]) -> Dimension:
    """The dimension of a product of powers."""
    powers: Counter[str] = Counter()
    for dimension, exponent in factors:
        for base, power in dimension:
            powers[base] += power * exponent  # type: ignore[assignment]
    return tuple(sorted((base, Fraction(power)) for base, power in powers.items() if power))


@dataclass(frozen=True)
class Unit:
    """A number x in this unit is `factor * pi^turns * x + offset` in SI."""

    text: str
    dimension: Dimension = ()
    factor: Fraction = Fraction(1)
    turns: int = 0
    offset: Fraction = Fraction(0)

    @property
    def scale(self) -> tuple[Fraction, int, Fraction]:
        return self.factor, self.turns, self.offset

    def __str__(self) -> str:
        """All that gives it its meaning. Fingerprints hold this."""
        powers = " ".join(f"{base}^{power}" for base, power in self.dimension)
        return f"{self.factor} pi^{self.turns} {powers} + {self.offset}"


PLAIN = Unit("")

# In the powers of kg, m, s and A. Energy is left as N*m, which may also be a torque.
_NAMED = {"N": (1, 1, -2, 0), "Pa": (1, -1, -2, 0), "N*m": (1, 2, -2, 0), "W": (1, 2, -3, 0)}
_NAMED |= {"N/m": (1, 0, -2, 0), "V": (1, 2, -3, -1), "ohm": (1, 2, -3, -2), "Pa*s": (1, -1, -1, 0)}
_NAMES = {
    combined(
        (((base, Fraction(1)),), power) for base, power in zip(("kg", "m", "s", "A"), powers, strict=True)
    ): name
    for name, powers in _NAMED.items()
}


def spelt(powers: Iterable[tuple[str, Fraction]]) -> str:
    """Such as kg/(m*s^2)."""

    def raised(base: str, power: Fraction) -> str:
        return base if power == 1 else f"{base}^{float(power):g}"

    powers = list(powers)
    above = "*".join(raised(base, power) for base, power in powers if power > 0)
    below = [raised(base, -power) for base, power in powers if power < 0]
    if not below:
        return above
    return f"{above or 1}/{below[0] if len(below) == 1 else '(' + '*'.join(below) + ')'}"


def si(dimension: Dimension) -> Unit:
    return Unit(_NAMES.get(dimension) or spelt(dimension), dimension)


def described(dimension: Dimension) -> str:
    return f"in {si(dimension).text}" if dimension else "a plain number"


def convert(value: Fraction, source: Unit, target: Unit, difference: bool = False) -> Fraction:
    """Exact, unless a factor of pi remains. A `difference` of 2 degC is 2 K, and not 275.15 K."""
    if source.dimension != target.dimension:
        wanted = f"one in {target.text}" if target.text else "a plain number"
        advice = "Correct the unit." if target.text else "Give the name a unit, or the number none."
        raise Fault(f"a number in {source.text or 'no unit'} is given for {wanted}", advice)
    turned = Fraction(math.pi) ** (source.turns - target.turns)
    shift = 0 if difference else source.offset - target.offset
    return (value * source.factor * turned + shift) / target.factor
