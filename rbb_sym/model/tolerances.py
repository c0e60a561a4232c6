"""The values for all of which a design must hold: those within a tolerance, and those of a range."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rbb_sym.arrays import Floats
from rbb_sym.faults import Fault, quoted
from rbb_sym.model.numbers import DECIMAL_COMMA, exact, show
from rbb_sym.model.units.reading import is_quantity, number_in
from rbb_sym.model.units.unit import Unit
from rbb_sym.tape.builder import is_too_large, too_large
from rbb_sym.tape.tape import Bound, Domain

FORMS = 'Write a size such as 0.03 or "10%", or both ends, as in [-0.01, 0.03].'
_DECADES = 100  # a range whose ends differ by this factor is spaced in logarithms


@dataclass(frozen=True)
class Allowance:
    """A value `v` may be `v + d`, or if `relative` `v + d |v|`, for any `d` from `below` to `above`."""

    below: Fraction  # in the name's unit, or a share
    above: Fraction
    relative: bool = False

    def __post_init__(self) -> None:
        if self.below > self.above:
            raise Fault("the ends of the tolerance are reversed", "Put the lower end first.")
        if not self.below <= 0 <= self.above:
            advice = "Make the nominal value one of those that occur, and measure both ends from it."
            raise Fault(f"the tolerance {self} leaves out the nominal value", advice)

    def __bool__(self) -> bool:
        return self.below < self.above

    def __str__(self) -> str:
        below, above = (
            f"{show(100 * abs(end))}%" if self.relative else show(abs(end))
            for end in (self.below, self.above)
        )
        if self.below == -self.above:
            return f"±{above}"
        return f"{'+' if self.below > 0 else '-'}{below}/{'-' if self.above < 0 else '+'}{above}"

    def moved(self, value: Any, deviation: Any) -> Any:
        return value + deviation * (abs(value) if self.relative else 1)

    def between(self, value: float, moved: float) -> float:
        """The deviation that takes the one to the other."""
        return (moved - value) / ((abs(value) or 1.0) if self.relative else 1.0)

    def reach(self, lower: Bound, upper: Bound) -> Domain:
        """All that the values between these bounds may become."""
        finite = [end for end in (lower, upper) if isinstance(end, Fraction)]
        if len(finite) < 2 and self.relative and max(-self.below, self.above) >= 1:
            return Domain(-math.inf, math.inf)
        ends: list[Bound] = [self.moved(end, d) for end in finite for d in (self.below, self.above)]
        if any(is_too_large(Fraction(end)) for end in ends):
            raise too_large()
        return Domain(min([lower, *ends]), max([upper, *ends]))


class Band(NamedTuple):
    """The ends of a range, in its unit."""

    lower: Fraction
    upper: Fraction

    @property
    def anchor(self) -> Fraction:
        """The value in a tape, from which deviations start. Being nearest 0, it costs them no digits."""
        return min(max(Fraction(0), self.lower), self.upper)

    @property
    def allowance(self) -> Allowance:
        return Allowance(self.lower - self.anchor, self.upper - self.anchor)

    @property
    def spans_decades(self) -> bool:
        return 0 < _DECADES * float(self.lower) <= float(self.upper)

    def spaced(self, shares: Floats) -> Floats:
        """The values at these shares of the way, from 0 to 1."""
        lower, upper = float(self.lower), float(self.upper)
        if self.spans_decades:
            return np.clip(lower ** (1 - shares) * upper**shares, lower, upper)
        return np.clip(lower * (1 - shares) + upper * shares, lower, upper)

    def shares(self, values: Floats) -> Floats:
        """The inverse of `spaced`."""
        scale = np.log if self.spans_decades else np.positive
        lower, upper = scale(np.array(self, float))
        return (scale(values) - lower) / (upper - lower)


def read_band(domain: Domain) -> Band:
    if not (isinstance(domain.lower, Fraction) and isinstance(domain.upper, Fraction)):
        raise Fault("a range needs both its ends", "Give a number beyond which nothing of interest happens.")
    if domain.integer or domain.values:
        advice = "Give its two ends. For separate cases, use a parameter that is a list."
        raise Fault("a range is continuous", advice)
    if float(domain.lower) == float(domain.upper):
        raise Fault("the ends of the range are equal", "Make a single value a parameter.")
    if is_too_large(domain.upper - domain.lower):
        raise too_large()
    return Band(domain.lower, domain.upper)


def read_allowance(given: Any, unit: Unit | None) -> Allowance:
    """From a size or a pair of ends; each a number in the name's unit, a quantity or a percentage."""
    if isinstance(given, str) and given.strip().startswith(("[", "(")):
        if not given.strip().endswith(("]", ")")):
            raise Fault(f"{quoted(given)} is not a tolerance", FORMS)
        given = given.strip()[1:-1].split(",")
    elif isinstance(given, str) and "," in given:
        if not given.strip().startswith(("-", "−")):  # 0,03 may have a decimal comma
            raise Fault(f"{quoted(given)} is not a tolerance", f"{FORMS} {DECIMAL_COMMA}")
        given = given.split(",")
    is_pair = isinstance(given, list | tuple | np.ndarray) or (
        is_quantity(given) and np.ndim(given.magnitude)
    )
    if not is_pair:
        size, relative = _end(given, unit)
        if size < 0:
            raise Fault("the tolerance is negative", FORMS)
        return Allowance(-size, size, relative)
    if len(given) != 2:
        raise Fault(f"a tolerance has two ends, not {len(given)}", f"{FORMS} {DECIMAL_COMMA}")
    ends = [_end(end, unit) for end in given]
    if len(kinds := {relative for size, relative in ends if size}) > 1:
        raise Fault("only one end of the tolerance is a percentage", "Write both ends in the same way.")
    return Allowance(ends[0][0], ends[1][0], any(kinds))


def _end(given: Any, unit: Unit | None) -> tuple[Fraction, bool]:
    if isinstance(given, str):
        given = given.strip().removeprefix("±").removeprefix("+-").removeprefix("+/-")
    if unit and unit.text in ("%", "percent") and isinstance(given, str) and given.endswith("%"):
        raise Fault(
            f"of a value in %, {quoted(given)} could be points or a share of the value",
            f'Write {given[:-1].strip()} for points, or "{given} relative".',
        )
    given = given.removesuffix(" relative") if isinstance(given, str) else given
    if not (isinstance(given, str) and given.endswith("%")):
        return number_in(unit, given, difference=True), False
    if unit and unit.offset:
        raise Fault(f"a percentage of {unit.text} has no meaning", "Give the tolerance in degrees.")
    return exact(given[:-1]) / 100, True
