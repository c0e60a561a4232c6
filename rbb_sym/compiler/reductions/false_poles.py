"""A divisor that jumps over 0, as `2 * floor(u) + 0.7` does, is enclosed with a pole that it does not have.

Its values lie on a grid, so they are at most the last one below 0, or at least the first one above.
"""

import math
from fractions import Fraction

from rbb_sym.compiler.reductions.rewriting import Rewriter
from rbb_sym.tape.signatures import STEPS
from rbb_sym.tape.tape import Tape


class _Divisors(Rewriter):
    def is_whole(self, k: int) -> bool:
        return self.domains[k].integer if k < len(self.domains) else self.old[k].operation in STEPS

    def divided(self, top: int) -> int | None:
        numerator, divisor = self.old[top].arguments
        if (product := self.product(divisor)) is None:
            return None
        for k, power in product.powers.items():
            base, exponent = self.power_of(k)
            form = self.form((base, Fraction(1))) or {}
            offset = form.pop(-1, Fraction(0))
            jumps = all(map(self.is_whole, form)) and max(form, default=0) >= len(self.domains)
            if not (jumps and power == 1 and exponent > 0 and exponent.denominator == 1):
                continue
            denominator = math.lcm(*(weight.denominator for weight in form.values()))
            step = Fraction(math.gcd(*(int(weight * denominator) for weight in form.values())), denominator)
            rest = self.emit("div", self.moved[numerator], self.constant(product.coefficient))
            for j, own in product.powers.items():
                for _ in range(abs(own) * (j != k)):
                    rest = self.emit("div" if own > 0 else "mul", rest, self.moved[j])
            # The base is `offset` plus a multiple of `step`.
            sides = ("min", -(-offset % step or step)), ("max", offset % step or step)
            branches = []
            for operation, nearest in sides:
                side = self.emit(operation, self.moved[base], self.constant(nearest))
                side = side if exponent == 1 else self.emit("pow", side, self.constant(exponent))
                branches.append(self.emit("div", rest, side))
            negative = self.emit("less", self.moved[base], self.constant(0))
            return self.defined_as(self.emit("select", negative, *branches), top)
        return None


def close_false_poles(tape: Tape) -> Tape:
    if not any(node.operation in STEPS for node in tape.nodes):
        return tape
    divisors = _Divisors(tape)
    quotients = {k for k, node in enumerate(tape.nodes) if node.operation == "div"}
    return divisors.applied(tape, quotients, divisors.divided)
