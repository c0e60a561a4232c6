"""Cancels the powers of a quantity that may be 0, above and below the bar: `d * (1 / d^2)` becomes `1 / d`.

As written, it is 0 times infinity on every box that reaches d = 0. The lowering cancels only what is never 0.
"""

from collections import defaultdict
from fractions import Fraction

from rbb_sym.compiler.reductions.rewriting import PRODUCTS, Rewriter, outermost
from rbb_sym.tape.tape import Tape

_MOST_FACTORS = 32
_HIGHEST_POWER = 64


class _Powers(Rewriter):
    def raised(self, base: int, exponent: Fraction) -> int:
        if exponent in (1, 2):
            return self.moved[base] if exponent == 1 else self.emit("square", self.moved[base])
        return self.emit("pow", self.moved[base], self.constant(exponent))

    def cancelled(self, top: int) -> int | None:
        """Whole powers are opened. A fractional one is not, since `sqrt(x^2)` is not x; its base is >= 0."""
        coefficient, exponents = Fraction(1), defaultdict[int, list[Fraction]](list)
        pending, is_rooted, divisors = [(top, 1, False)], False, set[int]()
        for _ in range(_MOST_FACTORS):
            if not pending:
                break
            k, power, divides = pending.pop()
            (operation, arguments, value), (base, exponent) = self.old[k], self.power_of(k)
            if operation == "constant" and value:
                coefficient *= value**power
            elif operation == "neg":
                coefficient *= -1 if power % 2 else 1
                pending.append((arguments[0], power, divides))
            elif operation in ("mul", "div"):
                second = (
                    (arguments[1], power, divides) if operation == "mul" else (arguments[1], -power, True)
                )
                pending += [(arguments[0], power, divides), second]
            elif base != k and exponent.denominator == 1 and abs(power * exponent) <= _HIGHEST_POWER:
                pending.append((base, power * int(exponent), divides or exponent < 0))
            else:
                exponents[base].append(power * exponent)
                is_rooted |= base != k
                divisors.update([base] * divides)
        opposed = [k for k, own in exponents.items() if min(own) < 0 < max(own)]
        if pending or all(k < len(self.domains) and self.domains[k].lower > 0 for k in opposed):
            return None
        sums, total = {k: sum(own, Fraction(0)) for k, own in exponents.items()}, self.constant(coefficient)
        for k, exponent in sorted(sums.items(), key=lambda each: each[1] < 0):
            if exponent:
                total = self.emit("mul" if exponent > 0 else "div", total, self.raised(k, abs(exponent)))
        keeps_domain = not is_rooted and all(sums.values()) and all(sums[k] < 0 for k in divisors)
        return total if keeps_domain else self.defined_as(total, top)


def cancel_powers(tape: Tape) -> Tape:
    if not any(node.operation in ("div", "pow") for node in tape.nodes):
        return tape
    powers = _Powers(tape)
    return powers.applied(tape, outermost(tape, PRODUCTS), powers.cancelled)
