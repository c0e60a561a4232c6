"""Decide whether one point is feasible, where rounding to doubles would hide the answer."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial, reduce

from mpmath import libmp as mp

from rbb_sym.intervals.exact import precise
from rbb_sym.intervals.exact.matrices import MATRIX_RULES
from rbb_sym.intervals.exact.precise import BITS, FUNCTIONS
from rbb_sym.intervals.exact.reals import (
    MAX_BITS,
    MAX_POWER,
    ONE,
    ZERO,
    Field,
    Real,
    Sum,
    UndecidedError,
    UndefinedError,
    bounds,
    negate,
    sign,
    size,
)
from rbb_sym.tape.curves import Curve
from rbb_sym.tape.signatures import SIGNATURES
from rbb_sym.tape.tape import Domain, Node, Tape, Tolerance

Value = Real | ArithmeticError  # a node without a value holds the reason

HALF = Fraction(1, 2)
LARGEST_FACTORIAL = 500
WHOLE_LINE = (-math.inf, math.inf)
AT_ZERO = {name: Fraction(each.at_zero) for name, each in SIGNATURES.items() if each.at_zero is not None}
# Sines of multiples of pi in the first quadrant, as (coefficient, radicand).
SINES = {
    ZERO: (ZERO, 1),
    Fraction(1, 6): (HALF, 1),
    Fraction(1, 4): (HALF, 2),
    Fraction(1, 3): (HALF, 3),
    HALF: (ONE, 1),
}


def check_point(
    tape: Tape, equality_tolerance: Tolerance, point: Iterable[float]
) -> tuple[int, list[tuple[float, float]]]:
    """1 if the point is proved feasible, -1 if proved infeasible, else 0; and bounds on each row.

    The bounds are the whole line for a row that is not proved to be defined, and for every row if a
    coordinate is not an allowed value.
    """
    allowed = map(allowed_value, tape.domains, map(float, point))
    coordinates = [value for value in allowed if value is not None]
    if len(coordinates) < len(tape.domains):
        return -1, [WHOLE_LINE] * len(tape.rows)
    return check_exactly(tape, equality_tolerance, coordinates)


def check_exactly(
    tape: Tape, equality_tolerance: Tolerance, coordinates: list[Fraction]
) -> tuple[int, list[tuple[float, float]]]:
    """As `check_point`, for exact numbers that the variables are known to allow."""
    numbers = Numbers()
    values = numbers.evaluate(tape, coordinates)
    kinds = [None] * len(tape.objectives) + list(tape.equalities or [False] * len(tape.constraints))
    tolerances = [0.0] * len(tape.objectives) + tape.feasibility_tolerances(equality_tolerance)
    verdict = min(map(numbers.judge, values, kinds, tolerances), default=1)
    return verdict, list(map(_doubles, values))


def allowed_value(domain: Domain, coordinate: float) -> Fraction | None:
    """The number that a coordinate stands for; None if the domain does not hold it."""
    if not math.isfinite(coordinate):
        return None
    value = domain.meaning(coordinate)
    whole = value.denominator == 1 or not domain.integer
    listed = not domain.values or domain.typed(coordinate) is not None
    return value if whole and listed and domain.lower <= value <= domain.upper else None


def _doubles(value: Value) -> tuple[float, float]:
    if isinstance(value, ArithmeticError):
        return WHOLE_LINE
    return precise.to_doubles(value.bounds) if isinstance(value, Sum) else precise.round_outward(value)


def _root(x: Fraction, degree: int) -> Fraction | None:
    """The root of a positive fraction, if it is a fraction."""
    if degree > MAX_POWER:
        return None
    roots = []
    for whole in x.as_integer_ratio():
        if degree == 2:
            root = math.isqrt(whole)
        else:
            nearly = mp.mpf_nthroot(mp.from_int(whole), degree, whole.bit_length() // degree + 16)
            root = int(mp.to_int(nearly, mp.round_nearest))
        if root**degree != whole:
            return None
        roots.append(root)
    return Fraction(*roots)


def _has_factorial(x: Real) -> bool:
    return isinstance(x, Fraction) and x.denominator == 1 and 0 < x <= LARGEST_FACTORIAL


def _needs(node: Node, values: dict[int, Value]) -> tuple[int, ...]:
    """The arguments that a node's value depends on, as far as is known."""
    if node.operation != "select":
        return node.arguments
    condition, if_true, if_false = node.arguments
    if isinstance(values.get(condition), Sum):
        return node.arguments
    if isinstance(values.get(condition), Fraction):
        return (if_true if values[condition] else if_false,)
    return (condition,)


class Numbers(Field):
    """The tape's operations on exact numbers, for one point."""

    def evaluate(self, tape: Tape, coordinates: list[Fraction]) -> list[Value]:
        """The rows' values. A branch that is not taken is not computed."""
        values: dict[int, Value] = dict(enumerate(coordinates))
        pending = list(tape.rows)
        while pending:
            index = pending.pop()
            if index in values:
                continue
            node = tape.nodes[index]
            needs = _needs(node, values)
            if missing := [argument for argument in needs if argument not in values]:
                pending += [index, *missing]
            else:
                values[index] = self._apply(node, [values[argument] for argument in needs])
        return [values[row] for row in tape.rows]

    def judge(self, value: Value, equality: bool | None, tolerance: float) -> int:
        """The verdict on one row. `equality` is None for an objective, which need only be defined."""
        if isinstance(value, ArithmeticError):
            return -1 if isinstance(value, UndefinedError) else 0
        if equality is None:
            return 1
        holds = self.compare(self.abs(value) if equality else value, Fraction(tolerance))
        return 0 if isinstance(holds, Sum) else 1 if holds else -1

    def _apply(self, node: Node, arguments: list[Value]) -> Value:
        if node.value is not None:
            return node.value
        if node.operation == "select":
            return arguments[0] if len(arguments) == 1 else self._either(*arguments[1:])
        if errors := [value for value in arguments if isinstance(value, ArithmeticError)]:
            return max(errors, key=lambda error: isinstance(error, UndefinedError))
        try:
            return RULES[node.operation](self, *arguments)
        except (UndefinedError, UndecidedError) as error:
            return error

    def _either(self, x: Value, y: Value) -> Value:
        """One of two values, not known which. Its atom is shared with no other."""
        if isinstance(x, ArithmeticError) or isinstance(y, ArithmeticError):
            return x if type(x) is type(y) else UndecidedError()
        return x if x == y else self.atom(object(), lambda: precise.hull(bounds(x), bounds(y)))

    def pi(self, factor: Fraction = ONE) -> Real:
        return self.multiply(self.atom("pi", lambda: precise.PI), factor)

    def function(self, x: Real, name: str) -> Real:
        if x == 0 and name in AT_ZERO:
            return AT_ZERO[name]
        return self.atom((name, x), lambda: FUNCTIONS[name](bounds(x)))

    def sqrt(self, x: Real) -> Real:
        side = sign(x)
        if side < 0:
            raise UndefinedError
        if isinstance(x, Sum):
            return self.function(x, "sqrt")
        root = _root(x, 2) if side else ZERO
        return self.atom(("sqrt", x), lambda: FUNCTIONS["sqrt"](bounds(x)), x) if root is None else root

    def log(self, x: Real) -> Real:
        if sign(x) <= 0:
            raise UndefinedError
        return ZERO if x == 1 else self.function(x, "log")

    def power(self, x: Real, y: Real) -> Real:
        if isinstance(y, Fraction) and y.denominator == 1:
            return self._whole_power(x, y.numerator)
        side = sign(x)
        if side < 0:
            raise UndefinedError if self.less(self.floor(y), y) == 1 else UndecidedError
        if side == 0:
            if sign(y) < 0:
                raise UndefinedError
            return ZERO if sign(y) else ONE
        if isinstance(y, Fraction) and y.denominator == 2:
            return self._whole_power(self.sqrt(x), y.numerator)
        if isinstance(x, Fraction) and isinstance(y, Fraction) and (root := _root(x, y.denominator)):
            return self._whole_power(root, y.numerator)
        return self.function(self.multiply(y, self.log(x)), "exp")

    def _whole_power(self, x: Real, n: int) -> Real:
        if n < 0:
            return self._whole_power(self.divide(ONE, x), -n)
        if isinstance(x, Fraction) and (size(x) * n <= MAX_BITS or x in (-1, 0, 1)):
            return x**n
        if n > MAX_POWER:
            return self.atom(("pow", x, n), lambda: mp.mpi_pow_int(bounds(x), n, BITS))
        return reduce(self.multiply, [x] * n) if n else ONE

    def wave(self, x: Real, name: str) -> Real:
        """The sine or cosine."""
        turns = self.divide(x, self.pi()) if isinstance(x, Sum) else None
        if isinstance(turns, Fraction):
            half_turns, rest = divmod(turns + (HALF if name == "cos" else ZERO), 1)
            if known := SINES.get(min(rest, 1 - rest)):
                return self.multiply(self.sqrt(Fraction(known[1])), -known[0] if half_turns % 2 else known[0])
        return self.function(x, name)

    def arc(self, x: Real, name: str) -> Real:
        """The arcsine or arccosine."""
        beyond = sign(self.subtract(self.abs(x), ONE))
        if beyond > 0:
            raise UndefinedError
        if isinstance(x, Sum) or abs(x) not in (0, HALF, 1):
            return self.function(x, name)
        turns = x / 3 if beyond else x / 2
        return self.pi(turns if name == "asin" else HALF - turns)

    def acosh(self, x: Real) -> Real:
        """Through asinh, since nothing cancels that way."""
        return self.function(
            self.multiply(self.sqrt(self.subtract(x, ONE)), self.sqrt(self.add(x, ONE))), "asinh"
        )

    def atanh(self, x: Real) -> Real:
        root = self.sqrt(self.multiply(self.subtract(ONE, x), self.add(ONE, x)))
        return self.function(self.divide(x, root), "asinh")

    def atan(self, x: Real) -> Real:
        return self.pi(x / 4) if isinstance(x, Fraction) and abs(x) == 1 else self.function(x, "atan")

    def atan2(self, y: Real, x: Real) -> Real:
        if self.compare(x, ZERO) == 0:
            return self.atan(self.divide(y, x))
        if side := sign(y):
            return self.subtract(self.pi(side * HALF), self.atan(self.divide(x, y)))
        if sign(x) == 0:
            raise UndefinedError
        return self.pi()

    def lgamma(self, x: Real) -> Real:
        if sign(x) <= 0:
            raise UndefinedError
        return self.log(self.gamma(x)) if _has_factorial(x) else self.function(x, "lgamma")

    def gamma(self, x: Real) -> Real:
        if isinstance(x, Fraction) and _has_factorial(x):
            return Fraction(math.factorial(x.numerator - 1))
        return self.function(self.lgamma(x), "exp")

    def xlogx(self, x: Real) -> Real:
        return ZERO if sign(x) == 0 else self.multiply(x, self.log(x))

    def sinc(self, x: Real) -> Real:
        return ONE if sign(x) == 0 else self.divide(self.wave(x, "sin"), x)

    def logmean(self, x: Real, y: Real) -> Real:
        if sign(x) <= 0 or sign(y) <= 0:
            raise UndefinedError
        return x if sign(gap := self.subtract(x, y)) == 0 else self.divide(gap, self.log(self.divide(x, y)))

    def interp(self, x: Real, curve: Curve) -> Real:
        passed = bisect_left(curve.xs, 0, key=lambda knot: sign(self.subtract(knot, x)))  # the knots below x
        if passed == len(curve.xs) or (passed == 0 and sign(self.subtract(x, curve.xs[0])) != 0):
            raise UndefinedError
        k = max(passed - 1, 0)
        return self.add(curve.ys[k], self.multiply(curve.slopes[k], self.subtract(x, curve.xs[k])))

    def compare(self, x: Real, y: Real) -> Real:
        """1 if `x <= y`, else 0."""
        difference = self.subtract(x, y)
        if not isinstance(difference, Sum):
            return ONE if difference.numerator <= 0 else ZERO
        lower, upper = map(mp.mpf_sign, difference.bounds)
        if upper <= 0 or lower > 0:
            return ONE if upper <= 0 else ZERO
        return self.atom(("at most 0", difference), lambda: (mp.fzero, mp.fone))

    def less(self, x: Real, y: Real) -> Real:
        return self.subtract(ONE, self.compare(y, x))

    def abs(self, x: Real) -> Real:
        try:
            return negate(x) if sign(x) < 0 else x
        except UndecidedError:
            return self.atom(("abs", x), lambda: mp.mpi_abs(bounds(x)))

    def extreme(self, x: Real, y: Real, side: int) -> Real:
        """The larger of two numbers if `side` is 1, the smaller if it is -1."""
        if isinstance(ordered := self.compare(x, y), Fraction):
            return y if (ordered == 1) == (side == 1) else x
        distance = self.multiply(self.abs(self.subtract(x, y)), Fraction(side))
        return self.multiply(self.add(self.add(x, y), distance), HALF)

    def floor(self, x: Real) -> Real:
        if not isinstance(x, Sum):
            return Fraction(math.floor(x))
        lower, upper = map(mp.mpf_floor, x.bounds)
        if lower == upper and lower[2] < MAX_BITS:
            return Fraction(int(mp.to_int(lower)))
        return self.atom(("floor", x), lambda: (lower, upper))


RULES: dict[str, Callable[..., Real]] = {
    "pi": Numbers.pi,
    "add": Numbers.add,
    "sub": Numbers.subtract,
    "mul": Numbers.multiply,
    "div": Numbers.divide,
    "neg": lambda numbers, x: negate(x),
    "square": lambda numbers, x: numbers.multiply(x, x),
    "pow": Numbers.power,
    "sqrt": Numbers.sqrt,
    "log": Numbers.log,
    **{name: partial(Numbers.function, name=name) for name in ("exp", "sinh", "cosh", "tanh", "asinh")},
    **{name: partial(Numbers.function, name=name) for name in ("erf", "erfc")},
    **{name: getattr(Numbers, name) for name in ("gamma", "lgamma", "xlogx", "sinc", "logmean", "interp")},
    "acosh": Numbers.acosh,
    "atanh": Numbers.atanh,
    **{name: partial(Numbers.wave, name=name) for name in ("sin", "cos")},
    **{name: partial(Numbers.arc, name=name) for name in ("asin", "acos")},
    "tan": lambda numbers, x: numbers.divide(numbers.wave(x, "sin"), numbers.wave(x, "cos")),
    "atan": Numbers.atan,
    "atan2": Numbers.atan2,
    "abs": Numbers.abs,
    "min": partial(Numbers.extreme, side=-1),
    "max": partial(Numbers.extreme, side=1),
    "floor": Numbers.floor,
    "ceil": lambda numbers, x: negate(numbers.floor(negate(x))),
    "sign": lambda numbers, x: numbers.subtract(numbers.less(ZERO, x), numbers.less(x, ZERO)),
    "less": Numbers.less,
    "less_equal": Numbers.compare,
    **MATRIX_RULES,
}
