"""A matrix as a sum of monomials, each times a matrix of exact numbers: how its entries move together."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from rbb_sym.tape.subtapes import reached
from rbb_sym.tape.tape import Node

Monomial = tuple[tuple[int, int], ...]  # nodes, in order, with their whole powers
Polynomial = dict[Monomial, Fraction]  # no coefficient is 0

# A node that would outgrow one of these stays closed, which keeps the work linear in the tape.
_MOST_TERMS, _MOST_POWER, _MOST_BITS = 256, 16, 4096
_OPENED = ("add", "sub", "neg", "mul", "div", "square", "pow")


def expanded(nodes: Sequence[Node], roots: Sequence[int], moves: Sequence[int]) -> list[Polynomial]:
    """Each root as a polynomial with its value, wherever it is defined. `moves` marks what may vary."""
    order = reached(roots, lambda k: nodes[k].arguments if nodes[k].operation in _OPENED else ())
    uses = Counter(a for k in order if nodes[k].operation == "mul" for a in nodes[k].arguments)
    found: dict[int, Polynomial] = {}

    def product(first: int, second: int) -> Polynomial:
        """A sum that moves, and that several products share, is one quantity to them."""
        factors = [found[first], found[second]]
        for place, k in enumerate((first, second)):
            other = factors[1 - place]
            if len(found[k]) > 1 and moves[k] and any(other) and (uses[k] > 1 or len(other) > 1):
                factors[place] = _closed(k)
        return _times(*factors)

    def power(base: int, exponent: int) -> Polynomial:
        ((monomial, coefficient),) = (found[base] if len(found[base]) == 1 else _closed(base)).items()
        return {tuple((k, own * exponent) for k, own in monomial): coefficient**exponent}

    whole: Polynomial
    for k in order:
        operation, arguments, value = nodes[k]
        match operation, arguments:
            case "constant", _:
                whole = {(): value} if value else {}
            case "add", [a, b]:
                whole = _plus(found[a], found[b])
            case "sub", [a, b]:
                whole = _plus(found[a], _negated(found[b]))
            case "neg", [a]:
                whole = _negated(found[a])
            case "mul", [a, b]:
                whole = product(a, b)
            case "div", [a, b]:
                whole = _times(found[a], power(b, -1))
            case "square", [a]:
                whole = power(a, 2)
            case "pow", [a, b] if _is_small_power(nodes[b]):
                whole = power(a, int(nodes[b].value))
            case _:
                whole = _closed(k)
        found[k] = whole if _is_small(whole, operation) else _closed(k)
    return [found[root] for root in roots]


def _closed(k: int) -> Polynomial:
    return {((k, 1),): Fraction(1)}


def _is_small_power(node: Node) -> bool:
    return node.operation == "constant" and node.value.denominator == 1 and 0 < abs(node.value) <= _MOST_POWER


def _is_small(polynomial: Polynomial, operation: str) -> bool:
    if len(polynomial) > _MOST_TERMS:
        return False
    return operation in ("add", "sub", "neg") or all(
        c.numerator.bit_length() + c.denominator.bit_length() <= _MOST_BITS
        and len(monomial) <= _MOST_POWER
        and all(abs(power) <= _MOST_POWER for _, power in monomial)
        for monomial, c in polynomial.items()
    )


def _negated(polynomial: Polynomial) -> Polynomial:
    return {monomial: -coefficient for monomial, coefficient in polynomial.items()}


def _plus(first: Polynomial, second: Polynomial) -> Polynomial:
    total = dict(first)
    for monomial, coefficient in second.items():
        _add(total, monomial, coefficient)
    return total


def _add(total: Polynomial, monomial: Monomial, coefficient: Fraction) -> None:
    if monomial in total:
        coefficient += total.pop(monomial)
    if coefficient:
        total[monomial] = coefficient


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for left, a in first.items():
        for right, b in second.items():
            _add(total, _merged(left, right), a * b)
    return total


def _merged(first: Monomial, second: Monomial) -> Monomial:
    if not (first and second):
        return first or second
    powers = dict(first)
    for k, power in second:
        powers[k] = powers.get(k, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))
