"""Completes the square in a variable that has an open end: far out, `x^2 - x` is infinity less infinity."""

from collections import defaultdict
from fractions import Fraction

from rbb_sym.compiler.reductions.rewriting import Rewriter, outermost
from rbb_sym.tape.linear import exact_form
from rbb_sym.tape.tape import Tape

Quadratic = tuple[Fraction, Fraction, Fraction]  # a, b and c of `a x^2 + b x + c`


class _Squares(Rewriter):
    def line(self, k: int) -> tuple[int, Fraction, Fraction] | None:
        """x, a and b, if the node is `a x + b`."""
        form, constant = exact_form(self.old, k)
        if len(form) != 1 or (j := min(form)) >= len(self.domains):
            return None
        return j, form[j], constant

    def quadratic(self, k: int) -> tuple[int, Quadratic] | None:
        operation, arguments, _ = self.old[k]
        if operation == "variable":
            return k, (Fraction(0), Fraction(1), Fraction(0))
        if operation in ("mul", "square"):
            first, second = self.line(arguments[0]), self.line(arguments[-1])
            if first and second and first[0] == second[0]:
                (j, a, b), (_, c, d) = first, second
                return j, (a * c, a * d + b * c, b * d)
        return None

    def completed(self, top: int) -> int | None:
        """`a x^2 + b x + c = a (x - v)^2 + c - a v^2` with `v = -b / (2 a)`."""
        form, constant = exact_form(self.old, top)
        groups, squares = defaultdict[int, dict[int, Quadratic]](dict), list[int]()
        for k in form:
            if found := self.quadratic(k):
                groups[found[0]][k] = found[1]
        for j, group in groups.items():
            a, b, c = (sum((form[k] * own[i] for k, own in group.items()), Fraction(0)) for i in range(3))
            is_complete = len(group) == 1 and self.old[min(group)].operation == "square"
            if not a or not b or is_complete:
                continue
            vertex = -b / (2 * a)  # on the other side of 0 the two terms have one sign
            if isinstance(self.domains[j].upper if vertex > 0 else self.domains[j].lower, float):
                square = self.emit("square", self.emit("sub", j, self.constant(vertex)))
                squares.append(self.emit("mul", self.constant(a), square))
                form = {k: weight for k, weight in form.items() if k not in group}
                constant += c - a * vertex**2
        if not squares:
            return None
        return self.total(
            [*squares, *(self.scaled(weight, k) for k, weight in (form | {-1: constant}).items())]
        )


def complete_squares(tape: Tape) -> Tape:
    if tape.space.is_bounded or not any(node.operation in ("mul", "square") for node in tape.nodes):
        return tape
    squares = _Squares(tape)
    return squares.applied(tape, outermost(tape, ("add", "sub", "neg")), squares.completed)
