"""Builds a tape's nodes: each only once, with rational constants folded exactly."""

import math
import operator
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction

from rbb_sym.faults import Fault
from rbb_sym.tape.curves import Curve
from rbb_sym.tape.draft import Draft, Places
from rbb_sym.tape.signatures import SIGNATURES
from rbb_sym.tape.tape import Domain, Node

LARGEST = Fraction(sys.float_info.max)
MAX_BITS = 4096  # a longer ratio is left to the intervals: repeated squaring would double it without end
COMMUTATIVE = {"add", "mul", "min", "max"}
PARTIAL = {name for name, signature in SIGNATURES.items() if not signature.total} | {"solve", "eigmin"}
KEEP_POSITIVE = {"add", "mul", "div", "square", "sqrt", "abs", "min", "max"}


def is_too_large(number: Fraction) -> bool:
    return number.numerator.bit_length() >= sys.float_info.max_exp and abs(number) > LARGEST


def too_large(text: str = "") -> Fault:
    return Fault("a number is beyond the limit of 1.8e308", "Check the exponents, or change the units.", text)


def _power(base: Fraction, exponent: Fraction) -> Fraction | None:
    if base == 0:
        return base**exponent.numerator if exponent >= 0 else None
    if base < 0 and exponent.denominator != 1:
        return None
    if float(exponent) * (math.log2(abs(base.numerator)) - math.log2(base.denominator)) > 1025:
        raise too_large()
    if exponent.denominator != 1 or abs(exponent) * (_bits(base) - 1) > MAX_BITS:
        return None
    return base**exponent.numerator


def _root(value: Fraction) -> Fraction | None:
    root = Fraction(math.isqrt(abs(value.numerator)), math.isqrt(value.denominator))
    return root if root * root == value else None


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


# Each gives the exact result, or None if that is undefined, irrational or too long.
FOLDS: dict[str, Callable[..., Fraction | int | None]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda a, b: a / b if b else None,
    "neg": operator.neg,
    "square": lambda a: a * a,
    "pow": _power,
    "sqrt": _root,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "sign": lambda a: (a > 0) - (a < 0),
    "less": operator.lt,
    "less_equal": operator.le,
    "log": lambda a: 0 if a == 1 else None,
    **{
        name: lambda a, value=signature.at_zero: None if a else value
        for name, signature in SIGNATURES.items()
        if signature.at_zero is not None
    },
}


class Builder:
    """Nodes are known by their index. The facts about them hold for any values of the parameters."""

    def __init__(self, domains: Sequence[Domain]) -> None:
        self._draft = Draft()
        self.nodes = self._draft.nodes
        self.varying: set[int] = set()  # depend on a variable
        self.total: set[int] = set()  # defined throughout the variables' bounds
        self.positive: set[int] = set()  # total, and above zero
        self.rationals: dict[int, Fraction] = {}  # the constants that may be folded: not the parameters
        self._index: dict[object, int] = {}
        self._domains = domains
        for domain in domains:
            self._append(Node("variable"), varying=True, positive=domain.lower > 0)
        self.zero, self.one = self.constant(0), self.constant(1)

    def _append(self, node: Node, varying: bool = False, total: bool = True, positive: bool = False) -> int:
        index = self._draft.append(node)
        for facts, holds in ((self.varying, varying), (self.total, total), (self.positive, positive)):
            if holds:
                facts.add(index)
        return index

    def parameter(self, value: Fraction) -> int:
        return self._append(Node("constant", value=value))

    def constant(self, value: Fraction | int) -> int:
        key = value.numerator, value.denominator
        if key not in self._index:
            exact = Fraction(value)
            if is_too_large(exact):
                raise too_large()
            self._index[key] = self._append(Node("constant", value=exact), positive=value > 0)
            self.rationals[self._index[key]] = exact
        return self._index[key]

    def curve(self, curve: Curve) -> int:
        if curve not in self._index:
            self._index[curve] = self._append(Node("curve", value=curve), positive=min(curve.ys) > 0)
        return self._index[curve]

    def copy(self, node: Node, places: Places) -> int:
        """Of another tape's node, which is no variable."""
        if node.value is not None:
            return self.curve(node.value) if node.operation == "curve" else self.constant(node.value)
        return self.apply(node.operation, *(places[k] for k in node.arguments))

    def apply(self, operation: str, *arguments: int) -> int:
        if operation in COMMUTATIVE:
            arguments = tuple(sorted(arguments))
        node = Node(operation, arguments)
        if node not in self._index:
            simpler = self._simplify(operation, arguments)
            self._index[node] = self._add(node) if simpler is None else simpler
        return self._index[node]

    def _add(self, node: Node) -> int:
        operation, arguments, _ = node
        total = self.total.issuperset(arguments) and (operation not in PARTIAL or self._is_safe(node))
        positive = total and (
            operation in ("exp", "cosh", "pi")
            or (operation in KEEP_POSITIVE and self.positive.issuperset(arguments))
            or (operation == "pow" and arguments[0] in self.positive)
            or (operation == "interp" and arguments[1] in self.positive)
        )
        return self._append(node, not self.varying.isdisjoint(arguments), total, positive)

    def _is_safe(self, node: Node) -> bool:
        """Whether the arguments are known to stay within the operation's domain."""
        if node.operation == "interp" and node.arguments[0] < len(self._domains):
            domain, xs = self._domains[node.arguments[0]], self.nodes[node.arguments[1]].value.xs
            return xs[0] <= domain.lower and domain.upper <= xs[-1]
        if node.operation == "pow":
            base, exponent = node.arguments
            value = self.rationals.get(exponent)
            return base in self.positive or (value is not None and value >= 0 and value.denominator == 1)
        return node.operation in ("div", "sqrt", "log") and node.arguments[-1] in self.positive

    def _simplify(self, operation: str, arguments: tuple[int, ...]) -> int | None:
        """An existing or constant node with the same value and the same domain, if there is one."""
        if operation in FOLDS and all(argument in self.rationals for argument in arguments):
            value = FOLDS[operation](*(self.rationals[argument] for argument in arguments))
            if value is not None and _bits(Fraction(value)) <= MAX_BITS:
                return self.constant(value)
        if operation == "select" and arguments[0] in self.rationals:
            return arguments[1] if self.rationals[arguments[0]] else arguments[2]
        if operation == "neg" and self.nodes[arguments[0]].operation == "neg":
            return self.nodes[arguments[0]].arguments[0]
        if len(arguments) != 2:
            return None
        left, right = arguments
        neutral = {"add": self.zero, "sub": self.zero, "mul": self.one, "div": self.one}.get(operation)
        if right == neutral or (left == right and operation in ("min", "max")):
            return left
        if left == neutral and operation in COMMUTATIVE:
            return right
        if operation == "sub" and left == self.zero:
            return self.apply("neg", right)
        vanishes = (operation == "mul" and self.zero in arguments) or (operation == "sub" and left == right)
        return self.zero if vanishes and self.total.issuperset(arguments) else None
