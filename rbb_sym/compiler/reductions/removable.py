"""`x * log(x)`, `sin(x) / x` and `(a - b) / log(a / b)`, written out, as the operations that bound them.

Beside its hole, such a product has no useful enclosure. The hole itself must stay: the search may move a box
onto its face only where the rows are continuous. So each gains a term that is 0 just where the original is
defined.
"""

from collections import Counter
from fractions import Fraction

from rbb_sym.compiler.reductions.rewriting import PRODUCTS, Product, Rewriter, outermost
from rbb_sym.tape.dependence import inherit
from rbb_sym.tape.tape import Tape

_MOST_TERMS = 8  # of a sum that a factor is distributed over


class _Holes(Rewriter):
    def ratio(self, k: int, *terms: tuple[int, Fraction]) -> Fraction | None:
        """The number by which a node is a multiple of a sum, if there is one."""
        own, other = self.form((k, Fraction(1))), self.form(*terms)
        if not own or not other or own.keys() != other.keys():
            return None
        ratios = {own[key] / other[key] for key in own}
        return ratios.pop() if len(ratios) == 1 else None

    def quotient(self, k: int) -> tuple[Fraction, int, int] | None:
        """c, n and d, if the node is log(c n / d) or log(n) - log(d). Either may be -1, for 1."""
        operation, arguments, _ = self.old[k]
        if operation == "sub" and all(self.old[a].operation == "log" for a in arguments):
            return Fraction(1), self.old[arguments[0]].arguments[0], self.old[arguments[1]].arguments[0]
        if operation != "log":
            return None
        inner = self.product(arguments[0])
        if inner is None or sorted(inner.powers.values()) not in ([-1, 1], [-1]):
            return Fraction(1), arguments[0], -1
        sides = {power: node for node, power in inner.powers.items()}
        return inner.coefficient, sides.get(1, -1), sides[-1]

    def merged(self, k: int, power: int, rest: Counter[int]) -> tuple[Fraction, int, int] | None:
        """A number, a new node and its power, for node k together with its partners, which leave `rest`."""
        operation, arguments, _ = self.old[k]
        quotient = self.quotient(k)
        inner = self.product(arguments[0]) if operation == "sin" else None
        if inner and inner.powers and all(rest[j] * own * power < 0 for j, own in inner.powers.items()):
            # sin(u) = u sinc(u), and the factors of u cancel.
            rest.update({j: own * power for j, own in inner.powers.items()})
            return inner.coefficient**power, self.emit("sinc", self.moved[arguments[0]]), power
        for j in [j for j, own in rest.items() if own]:
            opposed = rest[j] * power < 0
            if operation == "sin" and opposed and (r := self.ratio(j, (arguments[0], Fraction(1)))):
                rest[j] += power
                return r**-power, self.emit("sinc", self.moved[arguments[0]]), power
            if quotient is None:
                continue
            c, n, d = quotient
            if opposed and (r := self.ratio(j, (n, c), (d, Fraction(-1)))):
                rest[j] += power
                return r**-power, self.logmean(self.scaled(c, n), self.scaled(Fraction(1), d)), -power
            # With u = c n / d: n log(u) = (d / c) xlogx(u), and d log(u) = -c n xlogx(1 / u).
            for sign, top, bottom in ((1, (c, n), (Fraction(1), d)), (-1, (Fraction(1), d), (c, n))):
                if not opposed and top[1] >= 0 and (r := self.ratio(j, top[::-1])):
                    rest[j] -= power
                    above, below = self.scaled(*top), self.scaled(*bottom)
                    if bottom == (1, -1):
                        return (sign * r) ** power, self.emit("xlogx", above), power
                    node = self.emit("mul", below, self.emit("xlogx", self.emit("div", above, below)))
                    return (sign * r) ** power, node, power
        return None

    def logmean(self, a: int, b: int) -> int:
        """(a - b) / log(a / b), which two negative numbers have too."""
        negative = self.emit("neg", self.emit("logmean", self.emit("neg", a), self.emit("neg", b)))
        return self.emit(
            "select", self.emit("less", b, self.constant(0)), negative, self.emit("logmean", a, b)
        )

    def is_nonnegative(self, k: int) -> bool:
        form = self.form((k, Fraction(1))) or {}
        known = (j < len(self.domains) and (j < 0 or self.domains[j].lower >= 0) for j in form)
        return bool(form) and all(known) and min(form.values()) > 0

    def split(self, k: int, rest: Counter[int]) -> int | None:
        """For `log(f^e r)` and a partner `g = f^a`, which leaves `rest`: `(e / a) xlogx(g) + g log(r)`.

        The logarithm is defined, so f is not 0. It must be known not to be negative; then r is positive too.
        """
        if self.old[k].operation != "log" or not (inner := self.product(self.old[k].arguments[0])):
            return None
        for j in [j for j, own in rest.items() if own > 0]:
            base, a = self.power_of(j)
            for factor, power in inner.powers.items():
                own, e = self.power_of(factor)
                if own == base and a > 0 and self.is_nonnegative(base):
                    rest[j] -= 1
                    others = [(self.moved[i], each) for i, each in inner.powers.items() if i != factor]
                    log = self.emit("log", self.multiplied(inner.coefficient, others))
                    first = self.multiplied(e * power / a, [(self.emit("xlogx", self.moved[j]), 1)])
                    return self.emit("add", first, self.emit("mul", self.moved[j], log))
        return None

    def multiplied(self, coefficient: Fraction, factors: list[tuple[int, int]]) -> int:
        total = self.constant(coefficient)
        for node, power in factors:
            for _ in range(abs(power)):
                total = self.emit("mul" if power > 0 else "div", total, node)
        return total

    def closed(self, product: Product) -> int | None:
        """The product with its holes closed, if it has any."""
        coefficient, rest, factors = product.coefficient, product.powers.copy(), list[tuple[int, int]]()
        for k in list(rest):
            if abs(power := rest[k]) == 1:
                rest[k] = 0
                if found := self.merged(k, power, rest):
                    coefficient *= found[0]
                    factors.append(found[1:])
                elif power > 0 and (node := self.split(k, rest)) is not None:
                    factors.append((node, 1))
                else:
                    rest[k] = power
        if not factors:
            return None
        return self.multiplied(coefficient, factors + [(self.moved[k], power) for k, power in rest.items()])

    def distributed(self, product: Product) -> int | None:
        """As `closed`, where a hole's one half is a term of a sum: `x (log(x) - 1)`."""
        for k in [k for k, power in product.powers.items() if power == 1]:
            form, parts = self.form((k, Fraction(1))) or {}, list[int]()
            others = Counter({j: power for j, power in product.powers.items() if j != k})
            for j in list(form) if 1 < len(form) <= _MOST_TERMS else ():
                if j >= 0 and (term := self.product(j)) and self.closed(term) is None:
                    term.powers.update(others)
                    coefficient = product.coefficient * form[j] * term.coefficient
                    if (node := self.closed(Product(coefficient, term.powers))) is not None:
                        parts.append(node)
                        del form[j]
            if parts and form:
                rest = self.total([self.scaled(weight, j) for j, weight in form.items()])
                factors = [(rest, 1), *((self.moved[j], power) for j, power in others.items())]
                parts.append(self.multiplied(product.coefficient, factors))
            if parts:
                return self.total(parts)
        return None

    def rewritten(self, top: int) -> int | None:
        if (product := self.product(top)) is None:
            return None
        node = self.closed(product) or self.distributed(product)
        return None if node is None else self.defined_as(node, top)


def close_holes(tape: Tape) -> Tape:
    """Each has a logarithm or a sine, so only the products above those are looked at."""
    if not (halves := {k: 1 for k, node in enumerate(tape.nodes) if node.operation in ("log", "sin")}):
        return tape
    holes, above = _Holes(tape), inherit(tape.nodes, [], halves)
    return holes.applied(tape, {k for k in outermost(tape, PRODUCTS) if above[k]}, holes.rewritten)
