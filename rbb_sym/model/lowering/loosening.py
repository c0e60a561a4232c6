"""The model as it may have been meant, if some of its floats have lost digits.

Each such number may be off by its possible error. A constraint or a bound holds if it does for some such
numbers, and quantities that may tie in a condition, or reach a step, do so. No claim rests on this tape.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

from rbb_sym.model.floats import possible_error
from rbb_sym.model.formula import Formula
from rbb_sym.model.lowering.lower import Lowering, rows_of
from rbb_sym.model.statement import Statement
from rbb_sym.tape.builder import Builder
from rbb_sym.tape.curves import Curve
from rbb_sym.tape.signatures import CLOSED_DOMAINS, MATRIX_OPERATIONS
from rbb_sym.tape.subtapes import pruned
from rbb_sym.tape.tape import Domain, Node, Tape

RISING = ("sqrt", "exp", "log", "asin", "atan", "sinh", "tanh", "asinh", "acosh", "atanh", "erf")
# Whether an operation rises (1) or falls (-1) with each argument, where that is always so.
TRENDS: dict[str, tuple[int, ...]] = dict.fromkeys(RISING, (1,))
TRENDS |= dict.fromkeys(("neg", "acos", "erfc"), (-1,))
TRENDS |= dict.fromkeys(("add", "min", "max"), (1, 1)) | {"sub": (1, -1)}
NEVER_NEGATIVE = {"square", "sqrt", "exp", "abs", "cosh", "erfc", "acos", "pi", "less", "less_equal", "gamma"}
SIDES = (0, 1, -1)

Sides = tuple[int, ...]  # of a quantity, the nodes of its value, its most and its least, so by `SIDES`


class Loosened(NamedTuple):
    tape: Tape  # with the model's variables and rows
    rows: tuple[int, ...]  # those that differ from the model's, counted across objectives and constraints
    spreads: Tape  # for each constraint that is still an equality, by how much it may be off; else 0
    has_wider_bounds: bool


class _Marking(Lowering):
    """It folds no doubtful number into another."""

    def __init__(self, statement: Statement) -> None:
        self.doubtful, self.marked = statement.doubtful(), dict[Fraction, int]()
        super().__init__(statement)

    def _combine(self, formula: Formula, arguments: list[int]) -> int:
        if formula.operation != "number" or formula.value not in self.doubtful:
            return super()._combine(formula, arguments)
        if formula.value not in self.marked:
            self.marked[formula.value] = self.algebra.parameter(formula.value)
        return self.marked[formula.value]


def loosened(statement: Statement) -> Loosened:
    marking = _Marking(statement)
    tape = rows_of(marking)
    varied = {
        tape.parameters[name]
        for name in (*statement.tolerances, *statement.ranges)
        if name in tape.parameters
    }
    loosener = _Loosener(tape, marking.doubtful, varied, list(map(statement.reach, statement.variables)))
    builder, sides, m = loosener.builder, loosener.sides, len(tape.objectives)
    rows, equalities, spreads = [sides[k][0] for k in tape.objectives], [], []
    for k, relation, equality in zip(
        tape.constraints, statement.constraints.values(), tape.equalities, strict=True
    ):
        value, most, least = sides[k]
        is_balance = relation.operation == "==" and (marking.logic.glides(relation) or most == least)
        if equality and relation.operation == "==" and not is_balance:
            least, equality = builder.apply("max", least, builder.apply("neg", most)), False
        rows.append(value if is_balance else least)
        equalities.append(equality)
        spreads.append(builder.apply("sub", most, least) if is_balance and most != least else builder.zero)
    parameters = {name: sides[k][0] for name, k in tape.parameters.items() if k in varied}
    domains = tuple(map(loosener.widened, tape.domains))
    is_changed = (
        k in loosener.jumping or (i >= m and sides[k][1] != sides[k][-1]) for i, k in enumerate(tape.rows)
    )
    return Loosened(
        pruned(
            domains,
            builder.nodes,
            rows[:m],
            constraints=rows[m:],
            equalities=equalities,
            parameters=parameters,
        ),
        tuple(i for i, changed in enumerate(is_changed) if changed),
        pruned(domains, builder.nodes, spreads),
        domains != tape.domains,
    )


class _Loosener:
    """Interval arithmetic, written out as nodes. The errors are tiny, so their ends stand for them."""

    def __init__(
        self, tape: Tape, doubtful: frozenset[Fraction], varied: set[int], reaches: Sequence[Domain]
    ) -> None:
        self._errors = {number: possible_error(number) for number in doubtful}
        self.builder = builder = Builder(reaches)
        self.apply = builder.apply
        self._signs = [_sign_of([reach.lower, reach.upper]) for reach in reaches]
        self.sides: list[Sides] = [self._variable(j, domain) for j, domain in enumerate(tape.domains)]
        # The tape's nodes that hold a condition, a step or an edge that is in doubt.
        self.jumping: set[int] = set()
        for k, node in enumerate(tape.nodes[len(reaches) :], len(reaches)):
            arguments = [self.sides[a] for a in node.arguments]
            if k in varied:
                self.sides.append((builder.parameter(node.value),) * 3)
            elif node.operation == "constant":
                self.sides.append(self._constant(node.value))
            elif node.operation == "curve":
                self.sides.append(self._curve(node.value))
            # No entry of a matrix has a side that favours the result, so it is taken as it was read.
            elif node.operation in MATRIX_OPERATIONS or all(len(set(each)) == 1 for each in arguments):
                self.sides.append((self.apply(node.operation, *(each[0] for each in arguments)),) * 3)
            elif (jump := self._jump(node.operation, arguments[0], arguments[-1])) is not None:
                self.sides.append((jump,) * 3)
                self.jumping.add(k)
            else:
                self.sides.append(self._continuous(node.operation, arguments))
            if not self.jumping.isdisjoint(node.arguments):
                self.jumping.add(k)

    def _moved(self, number: Fraction, side: int) -> Fraction:
        return number + side * self._errors.get(number, 0)

    def widened(self, domain: Domain) -> Domain:
        lower, upper = domain.lower, domain.upper
        if domain.integer or domain.values or lower == upper:
            return domain
        return Domain(
            self._moved(lower, -1) if isinstance(lower, Fraction) else lower,
            self._moved(upper, 1) if isinstance(upper, Fraction) else upper,
        )

    def _constant(self, value: Fraction) -> Sides:
        return tuple(self.builder.constant(self._moved(value, side)) for side in SIDES)

    def _curve(self, curve: Curve) -> Sides:
        xs = (self._moved(curve.xs[0], -1), *curve.xs[1:-1], self._moved(curve.xs[-1], 1))
        return tuple(self.builder.curve(Curve(xs, tuple(self._moved(y, s) for y in curve.ys))) for s in SIDES)

    def _variable(self, j: int, domain: Domain) -> Sides:
        values = domain.values or ((Fraction(domain.lower),) if domain.lower == domain.upper else ())
        if not any(errors := tuple(self._errors.get(value, Fraction()) for value in values)):
            return j, j, j
        error = self.builder.constant(errors[0])
        if len(values) > 1:  # a tolerance may take it past the ends
            ends = (self.builder.constant(end) for end in (values[0], values[-1]))
            place = self.apply("min", self.apply("max", j, next(ends)), next(ends))
            error = self.apply("interp", place, self.builder.curve(Curve(domain.values, errors)))
        return j, self.apply("add", j, error), self.apply("sub", j, error)

    def _jump(self, operation: str, first: Sides, last: Sides) -> int | None:
        """Where they may tie, they do."""
        apply, zero = self.apply, self.builder.zero
        match operation:
            case "less":
                return apply(operation, first[1], last[-1])
            case "less_equal":
                return apply(operation, first[-1], last[1])
            case "floor" | "ceil":
                return apply(operation, first[1 if operation == "floor" else -1])
            case "sign":
                return apply("sub", apply("less", zero, first[-1]), apply("less", first[1], zero))
        return None

    def _continuous(self, operation: str, arguments: list[Sides]) -> Sides:
        apply, first, last = self.apply, arguments[0], arguments[-1]
        exponent = self.builder.rationals.get(last[0]) if operation == "pow" and len(set(last)) == 1 else None
        if operation == "select":
            return tuple(apply(operation, first[0], arguments[1][side], last[side]) for side in SIDES)
        if operation == "abs":
            return self._size(first)
        if operation in ("square", "cosh") or (exponent is not None and exponent % 2 == 0):
            first = self._size(first)
        elif operation == "interp":
            xs = self.builder.nodes[last[0]].value.xs
            first = self._within(first, xs[0], xs[-1])
        elif operation in CLOSED_DOMAINS or (exponent is not None and exponent.denominator > 1):
            first = self._within(first, *CLOSED_DOMAINS.get(operation, (0, None)))
        if first != arguments[0] and operation not in ("square", "cosh") and (exponent or 1) % 2:
            self.jumping.add(len(self.sides))  # from undefined to defined
        arguments = [first, *arguments[1:]]
        trends = self._trends(operation, self._sign(first), self._sign(last), exponent)

        def end(side: int) -> int:
            if operation == "mul" and (scaled := self._scaled(first, last, side)) is not None:
                return scaled
            pairs = zip(arguments, trends, strict=False)
            ends = ([each[side * trend]] if trend else sorted({each[1], each[-1]}) for each, trend in pairs)
            corners = [apply(operation, *corner) for corner in product(*ends)]
            return reduce(partial(apply, "max" if side > 0 else "min"), corners)

        return apply(operation, *(each[0] for each in arguments)), end(1), end(-1)

    def _trends(self, operation: str, first: int, last: int, exponent: Fraction | None) -> tuple[int, ...]:
        """From the signs of the first and the last argument. 0 stands for either way."""
        if operation in ("mul", "div"):
            return last, first if operation == "mul" else -first
        if exponent is not None:
            return (1 if exponent > 0 else -1), 0
        others = {"square": (1,), "cosh": (1,), "interp": (0, 1)}
        return TRENDS.get(operation) or others.get(operation, (0, 0))

    def _scaled(self, first: Sides, last: Sides, side: int) -> int | None:
        """A doubtful multiple of what has either sign. It stays that multiple, but for a tiny term."""
        apply, rationals = self.apply, self.builder.rationals
        for factor, other in ((first, last), (last, first)):
            if all(k in rationals for k in factor) and factor[1] != factor[-1] and not self._sign(other):
                value = rationals[factor[0]]
                error = self.builder.constant(side * max(abs(rationals[k] - value) for k in factor))
                main = apply("mul", factor[0], other[side if value > 0 else -side])
                return apply("add", main, apply("mul", error, apply("abs", other[0])))
        return None

    def _size(self, sides: Sides) -> Sides:
        apply, (value, most, least) = self.apply, sides
        if self._sign(sides) > 0:
            return sides
        beyond = apply("max", apply("max", least, apply("neg", most)), self.builder.zero)
        return apply("abs", value), apply("max", most, apply("neg", least)), beyond

    def _within(self, sides: Sides, lower: Fraction | int, upper: Fraction | int | None) -> Sides:
        """What may lie within a function's domain does so."""
        apply, constant, (_, most, least) = self.apply, self.builder.constant, sides
        if most == least or (lower == 0 and upper is None and self._sign(sides) > 0):
            return sides
        inside = [apply("max", k, apply("min", most, constant(lower))) for k in sides]
        if upper is not None:
            inside = [apply("min", k, apply("max", least, constant(upper))) for k in inside]
        return tuple(inside)

    def _sign(self, sides: Sides) -> int:
        """1 if none is ever negative, -1 if none is ever positive, and 0 if that is not known."""
        signs = self._signs
        for node in self.builder.nodes[len(signs) : max(sides) + 1]:
            signs.append(_sign_after(node, [signs[k] for k in node.arguments]))
        return signs[sides[0]] if len({signs[k] for k in sides}) == 1 else 0


def _sign_of(values: Sequence[Fraction | float]) -> int:
    return 1 if min(values) >= 0 else -1 if max(values) <= 0 else 0


def _sign_after(node: Node, signs: list[int]) -> int:
    match node.operation, signs:
        case "constant", _:
            return _sign_of([node.value])
        case "curve", _:
            return _sign_of(node.value.ys)
        case "mul" | "div", [a, b]:
            return a * b
        case "add" | "min" | "select", [*_, a, b]:
            return a * (a == b)
        case "max", [a, b]:
            return 1 if 1 in signs else a * (a == b)
        case "sub", [a, b]:
            return a * (a == -b)
        case "neg", [a]:
            return -a
        case "pow", [a, _]:
            return int(a > 0)
        case "interp", [_, b]:
            return b
    return int(node.operation in NEVER_NEGATIVE)
