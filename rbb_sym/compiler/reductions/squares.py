"""Completing the squares in a tape, in exact arithmetic.

A convex quadratic that is written out term by term, such as a portfolio's variance, hides its shape:
each product is bounded on its own. As a sum of squares of linear forms, its tangent planes are found.
"""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from rbb_sym.intervals.tape import Node, Tape

# Coefficients by monomial, which is a sorted tuple of at most two variables.
Polynomial = dict[tuple[int, ...], Fraction]

_MOST_VARIABLES = 40
_MOST_WORK = 500_000  # coefficients touched while reading the tape
_NEGLIGIBLE = Fraction(1, 10**6)  # of the largest coefficient


def _combine(operation: str, parts: list[Polynomial]) -> Polynomial | None:
    result: Polynomial = defaultdict(Fraction)
    first, last = parts[0], parts[-1]
    if operation in ("add", "sub"):
        result.update(first)
        for monomial, value in last.items():
            result[monomial] += value if operation == "add" else -value
    elif operation == "neg":
        return {monomial: -value for monomial, value in first.items()}
    elif operation == "div" and set(last) == {()} and last[()]:
        return {monomial: value / last[()] for monomial, value in first.items()}
    elif operation in ("mul", "square") and max(map(len, first)) + max(map(len, last)) <= 2:
        if len(first) * len(last) > (_MOST_VARIABLES + 1) ** 2:
            return None
        for left, a in first.items():
            for right, b in last.items():
                result[tuple(sorted(left + right))] += a * b
    else:
        return None
    huge = any(
        value.denominator.bit_length() + value.numerator.bit_length() > 20_000 for value in last.values()
    )
    return None if huge else result


def _hidden_quadratics(tape: Tape) -> dict[int, Polynomial]:
    """The largest quadratic subexpressions that multiply two different linear forms."""
    crossed: list[bool] = []
    degrees: list[int] = []
    for node in tape.nodes:
        below = [degrees[k] for k in node.arguments]
        rules = {"variable": 1, "constant": 0, "mul": sum(below), "square": 2 * sum(below)}
        rules |= dict.fromkeys(("add", "sub", "neg"), max(below, default=0))
        degrees.append(
            min(below[0] if node.operation == "div" and not below[1] else rules.get(node.operation, 3), 3)
        )
        crossed.append(
            (node.operation == "mul" and below == [1, 1]) or any(crossed[k] for k in node.arguments)
        )
    used = {k for node, degree in zip(tape.nodes, degrees, strict=True) if degree > 2 for k in node.arguments}
    tops = {k for k in used.union(tape.rows) if degrees[k] == 2 and crossed[k]}
    needed = set(tops)
    for k in range(len(tape.nodes) - 1, -1, -1):
        needed.update(tape.nodes[k].arguments if k in needed else ())

    known: dict[int, Polynomial] = {}
    work = 0
    for k in sorted(needed):
        node = tape.nodes[k]
        if node.value is not None or node.operation == "variable":
            known[k] = {(k,): Fraction(1)} if node.value is None else {(): node.value}
        elif all(argument in known for argument in node.arguments) and work < _MOST_WORK:
            polynomial = _combine(node.operation, [known[argument] for argument in node.arguments])
            if polynomial:
                known[k] = polynomial
                work += len(polynomial)
    return {k: known[k] for k in sorted(tops) if k in known}


def _squares(polynomial: Polynomial) -> tuple[list[tuple[Fraction, Polynomial]], Polynomial] | None:
    """Weights of one sign with linear forms, and what is left beside their squares; None if that is much."""
    variables = sorted({j for monomial in polynomial if len(monomial) == 2 for j in monomial})
    if len(variables) > _MOST_VARIABLES:
        return None
    rest = defaultdict(Fraction, polynomial)
    largest = max(abs(value) for monomial, value in rest.items() if len(monomial) == 2)
    sign = 1 if sum(rest[j, j] for j in variables) > 0 else -1
    squares = []
    while variables:
        pivot = max(variables, key=lambda j: sign * rest[j, j])
        if sign * rest[pivot, pivot] <= _NEGLIGIBLE * largest:
            break
        variables.remove(pivot)
        weight = rest[pivot, pivot]
        shares = {(j,): rest[min(j, pivot), max(j, pivot)] / (2 * weight) for j in variables}
        if any(abs(share) > 2 for share in shares.values()):
            return None
        form: Polynomial = {(pivot,): Fraction(1)}
        form.update((monomial, share) for monomial, share in shares.items() if share)
        if (square := _combine("square", [form])) is None:
            return None
        for monomial, value in square.items():
            rest[monomial] -= weight * value
        squares.append((weight, form))
    if not squares or any(
        abs(value) > _NEGLIGIBLE * largest for monomial, value in rest.items() if len(monomial) == 2
    ):
        return None
    return squares, rest


def complete_squares(tape: Tape) -> Tape:
    """A tape with the same rows as functions. Polynomials are defined everywhere, so no domain changes."""
    rewrites = {
        k: found for k, polynomial in _hidden_quadratics(tape).items() if (found := _squares(polynomial))
    }
    if not rewrites:
        return tape
    needed = set(tape.rows).union(range(len(tape.domains)))
    for k in range(len(tape.nodes) - 1, -1, -1):
        needed.update(tape.nodes[k].arguments if k in needed and k not in rewrites else ())
    nodes: list[Node] = []

    def emit(operation: str, *arguments: int, value: Fraction | None = None) -> int:
        nodes.append(Node(operation, arguments, value))
        return len(nodes) - 1

    def emit_sum(terms: list[tuple[Fraction, tuple[int, ...]]]) -> int:
        total = emit("constant", value=Fraction(0))
        for value, factors in terms:
            if value:
                term = emit("constant", value=value)
                for factor in factors:
                    term = emit("mul", term, factor)
                total = emit("add", total, term)
        return total

    moved: dict[int, int] = {}
    for k in sorted(needed):
        if k in rewrites:
            squares, rest = rewrites[k]
            terms = [
                (weight, (emit("square", emit_sum([(v, m) for m, v in form.items()])),))
                for weight, form in squares
            ]
            moved[k] = emit_sum([*terms, *((value, monomial) for monomial, value in rest.items())])
        else:
            node = tape.nodes[k]
            moved[k] = emit(
                node.operation, *(moved[argument] for argument in node.arguments), value=node.value
            )
    objectives, constraints = (tuple(moved[k] for k in rows) for rows in (tape.objectives, tape.constraints))
    return replace(tape, nodes=tuple(nodes), objectives=objectives, constraints=constraints, parameters={})
