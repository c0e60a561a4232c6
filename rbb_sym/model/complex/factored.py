"""Complex arithmetic on real formulas, in forms that intervals enclose tightly.

Multiplying two rectangles of the complex plane gives a larger one than the product needs, and uses each part
twice. So a product stays factored until a sum or a part of it is asked for: its modulus is the product of
the moduli, in which each factor stands once, and its angles add up exactly.
"""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from rbb_sym.model.complex.reals import Reals, unsigned
from rbb_sym.model.formula import Formula

MOST_FACTORS = 32  # a longer product is multiplied out when it is used again, which keeps the work linear

Parts = tuple[Formula, Formula]  # real and imaginary


class FactoredComplex(NamedTuple):
    """`scale * 1j^turned * exp(1j * angle)`, times each `(real + 1j * imag)^exponent`.

    It is undefined in its `holes`, as `Reals` counts them, whether or not its formulas still hold those.
    """

    holes: int
    scale: Formula
    turned: bool = False
    angle: Formula | None = None
    factors: tuple[tuple[Parts, int], ...] = ()

    @property
    def is_real(self) -> bool:
        return not (self.turned or self.angle or self.factors)


class ComplexArithmetic:
    """Its real results lack their guards: they may be defined where the complex value is not."""

    def __init__(self, reals: Reals) -> None:
        self.reals = reals
        self._parts: dict[FactoredComplex, Parts] = {}

    def of(self, real: Formula, imag: Formula | None = None, holes: int = 0) -> FactoredComplex:
        r = self.reals
        imag = imag or r.zero
        holes |= r.facts[real].holes | r.facts[imag].holes
        if imag is r.zero or real is r.zero:
            return (
                FactoredComplex(holes, real) if imag is r.zero else FactoredComplex(holes, imag, turned=True)
            )
        sign, body = unsigned(real)
        return FactoredComplex(holes, r.signed(sign, r.one), factors=(((body, r.signed(sign, imag)), 1),))

    def sum(self, terms: Sequence[FactoredComplex]) -> FactoredComplex:
        """What all the terms share stays outside it: a / z + b / z is (a + b) / z."""
        r, holes = self.reals, holes_of(terms)
        terms = [z for z in terms if z.scale is not r.zero] or terms
        angle = terms[0].angle if len({z.angle for z in terms}) == 1 else None
        shared = tuple(factor for factor in terms[0].factors if all(factor in z.factors for z in terms))
        rests = (
            z._replace(
                angle=None if angle else z.angle, factors=tuple(f for f in z.factors if f not in shared)
            )
            for z in terms
        )
        real, imag = (r.sum(*parts) for parts in zip(*map(self.parts, rests), strict=True))
        total = self.of(real, imag, holes)
        return (
            self.product([total, FactoredComplex(0, r.one, False, angle, shared)])
            if angle or shared
            else total
        )

    def negated(self, z: FactoredComplex) -> FactoredComplex:
        return z._replace(scale=self.reals.negated(z.scale))

    def conjugate(self, z: FactoredComplex) -> FactoredComplex:
        z = self.negated(z) if z.turned else z
        factors = tuple((self._mirrored(parts), exponent) for parts, exponent in z.factors)
        return z._replace(angle=z.angle and self.reals.negated(z.angle), factors=factors)

    def product(self, values: Sequence[FactoredComplex]) -> FactoredComplex:
        r, values = self.reals, list(map(self._short, values))
        exponents: Counter[Parts] = Counter()
        for z in values:
            exponents.update(dict(z.factors))
        scales = [z.scale for z in values]
        for parts in list(exponents):  # z conj(z) = |z|^2
            own, other = exponents[parts], exponents[mirrored := self._mirrored(parts)]
            if own * other > 0:
                shared = min(own, other, key=abs)
                exponents.subtract({parts: shared, mirrored: shared})
                scales.append(r.power(self._squared(parts), shared))
        quarters = sum(z.turned for z in values)
        scale = r.signed(1 if quarters % 4 < 2 else -1, r.product(*scales))
        if scale is r.zero:
            return FactoredComplex(holes_of(values), scale)
        angle = r.sum(*(z.angle for z in values if z.angle))
        factors = tuple(factor for factor in exponents.items() if factor[1])
        return FactoredComplex(
            holes_of(values), scale, quarters % 2 == 1, None if angle is r.zero else angle, factors
        )

    def power(self, z: FactoredComplex, exponent: int) -> FactoredComplex:
        r, z = self.reals, self._short(z)
        if exponent == 0:
            return FactoredComplex(z.holes, r.one)
        holes = z.holes
        if exponent < 0:  # it must be a hole even if the factor cancels later
            for divisor in (z.scale, *(self._squared(parts) for parts, own in z.factors if own > 0)):
                holes |= r.facts[r.power(divisor, -1)].holes
        quarters = z.turned * exponent % 4
        scale = r.signed(1 if quarters < 2 else -1, r.power(z.scale, exponent))
        angle = z.angle and r.product(r.number(exponent), z.angle)
        factors = tuple((parts, own * exponent) for parts, own in z.factors)
        return FactoredComplex(holes, scale, quarters % 2 == 1, angle, factors)

    def exp(self, z: FactoredComplex) -> FactoredComplex:
        r, (real, imag) = self.reals, self.parts(z)
        scale = r.one if real is r.zero else r.apply("exp", real)
        return FactoredComplex(z.holes, scale, angle=None if imag is r.zero else imag)

    def modulus(self, z: FactoredComplex, exponent: int = 1) -> Formula:
        """To a whole power. An even one needs no root."""
        r, scale = self.reals, unsigned(z.scale)[1]
        sizes = [r.power(r.apply("abs", scale) if exponent % 2 and scale is not r.one else scale, exponent)]
        for parts, own in z.factors:
            half, is_odd = divmod(own * exponent, 2)
            squared = self._squared(parts)
            sizes.append(
                r.power(r.apply("sqrt", squared), own * exponent) if is_odd else r.power(squared, half)
            )
        return r.product(*sizes)

    def argument(self, z: FactoredComplex) -> Formula:
        """The principal value. Only the scale's sign counts, and 1 / z points the way of conj(z)."""
        r, (sign, scale) = self.reals, unsigned(z.scale)
        factors = tuple((parts if own > 0 else self._mirrored(parts), abs(own)) for parts, own in z.factors)
        scale = r.signed(sign, scale if scale is r.one else r.apply("sign", scale))
        real, imag = self.parts(z._replace(scale=scale, factors=factors))
        return r.apply("atan2", imag, real)

    def parts(self, z: FactoredComplex) -> Parts:
        if z not in self._parts:
            self._parts[z] = self._multiplied_out(z)
        return self._parts[z]

    def _multiplied_out(self, z: FactoredComplex) -> Parts:
        r, scales, factors = self.reals, [z.scale], []
        for parts, exponent in z.factors:
            factors.append(self._raised(parts if exponent > 0 else self._mirrored(parts), abs(exponent)))
            if exponent < 0:  # 1 / z = conj(z) / |z|^2
                scales.append(r.power(self._squared(parts), exponent))
        if z.angle:
            sign, angle = unsigned(z.angle)
            factors.append((r.apply("cos", angle), r.signed(sign, r.apply("sin", angle))))
        # What holds a variable goes last, since each later factor uses both parts of the product so far.
        factors.sort(key=lambda parts: any(r.facts[part].varies for part in parts))
        real, imag = reduce(self._times, factors, (r.zero, r.one) if z.turned else (r.one, r.zero))
        scale = r.product(*scales)
        return r.product(scale, real), r.product(scale, imag)

    def _times(self, left: Parts, right: Parts) -> Parts:
        r, (a, b), (c, d) = self.reals, left, right
        return r.sum(r.product(a, c), r.negated(r.product(b, d))), r.sum(r.product(a, d), r.product(b, c))

    def _raised(self, base: Parts, exponent: int) -> Parts:
        r, result = self.reals, base
        for bit in f"{exponent:b}"[1:]:
            a, b = result
            result = r.sum(r.power(a, 2), r.negated(r.power(b, 2))), r.product(r.number(2), a, b)
            result = self._times(result, base) if bit == "1" else result
        return result

    def _squared(self, parts: Parts) -> Formula:
        """Of the modulus."""
        return self.reals.sum(*(self.reals.power(part, 2) for part in parts))

    def _mirrored(self, parts: Parts) -> Parts:
        return parts[0], self.reals.negated(parts[1])

    def _short(self, z: FactoredComplex) -> FactoredComplex:
        is_long = sum(abs(exponent) for _, exponent in z.factors) > MOST_FACTORS
        return self.of(*self.parts(z), z.holes) if is_long else z


def holes_of(values: Sequence[FactoredComplex]) -> int:
    return reduce(or_, (z.holes for z in values), 0)
