"""By how much each equality may be missed when the user does not say.

A tolerance is part of the question, and results record it, so nothing here needs outward rounding. It
depends on the tape alone, and uses no libm, so every machine derives the same one.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from rbb_sym.intervals.arithmetic import NOWHERE
from rbb_sym.intervals.independent.rules import RULES
from rbb_sym.intervals.independent.spans import MpmathSpan
from rbb_sym.intervals.tape import Node, Tape
from rbb_sym.options import USUAL_EQUALITY_TOLERANCE as USUAL

# A tolerance above this share of an equality's size would begin to swallow it.
SWALLOWING = 1e-6
# Neighbouring doubles differ by up to this share of their size.
SPACING = 2.0**-52
# A descent meets an equality reliably within this share of its largest term: some fifty doubles.
REACHABLE = 1e-14
SMALLEST = 1e-300  # subnormal numbers have too few digits


class _Size(NamedTuple):
    """A node over a box, read as a sum of terms."""

    low: float
    high: float
    gains: float  # the most that its positive terms add up to
    losses: float  # the same for its negative terms
    bulk: float  # at every point, some term is at least this large

    @property
    def least(self) -> float:
        return max(self.low, -self.high, 0.0)

    def negated(self) -> "_Size":
        return _Size(-self.high, -self.low, self.losses, self.gains, self.bulk)


def _term(low: float, high: float, bulk: float = 0.0) -> _Size:
    if not (low <= high and low < math.inf and high > -math.inf):  # overflow, or inf - inf
        low, high = -math.inf, math.inf
    return _Size(low, high, max(high, 0.0), max(-low, 0.0), max(low, -high, bulk))


def _sum(a: _Size, b: _Size) -> _Size:
    low, high, *_ = _term(a.low + b.low, a.high + b.high)
    return _Size(low, high, a.gains + b.gains, a.losses + b.losses, max(a.bulk, b.bulk))


def _product(a: _Size, b: _Size) -> _Size:
    ends = [x * y if x and y else 0.0 for x in (a.low, a.high) for y in (b.low, b.high)]
    whole = _term(min(ends), max(ends), max(a.bulk * b.least, b.bulk * a.least))
    for factor, terms in ((a, b), (b, a)):
        if factor.low == factor.high != 0:  # a constant factor scales each term
            terms = terms if factor.low > 0 else terms.negated()
            return whole._replace(gains=terms.gains * factor.least, losses=terms.losses * factor.least)
    return whole


def _apply(node: Node, arguments: list[Any]) -> Any:
    """The `_Size` of a node. A curve stands for itself."""
    match node.operation, arguments:
        case "curve", []:
            return node.value
        case _, []:
            value = math.pi if node.value is None else float(node.value)
            return _term(value, value)
        case "add", [a, b]:
            return _sum(a, b)
        case "sub", [a, b]:
            return _sum(a, b.negated())
        case "neg", [a]:
            return a.negated()
        case "mul", [a, b]:
            return _product(a, b)
        case "div", [a, b] if b.least:
            return _product(a, _term(1 / b.high, 1 / b.low))
        case "square", [a]:
            return _term(a.least * a.least, max(a.low * a.low, a.high * a.high))
        case "select", [_, a, b]:
            return _term(min(a.low, b.low), max(a.high, b.high))
    spans = (MpmathSpan(a.low, a.high) if isinstance(a, _Size) else a for a in arguments)
    span, grade = RULES[node.operation].enclose(*spans)
    return _term(-math.inf, math.inf) if grade == NOWHERE else _term(span.lower, span.upper)


def _equality_sizes(tape: Tape, box: Iterable[tuple[float, float]]) -> dict[int, tuple[_Size, bool]]:
    """For each equality, by its place among the constraints: its size, and whether it varies continuously."""
    rows = {i: tape.constraints[i] for i, equality in enumerate(tape.equalities) if equality}
    if not rows:
        return {}
    needed = set(rows.values())
    for k in range(max(needed), -1, -1):
        if k in needed:
            needed.update(tape.nodes[k].arguments)
    sizes = {j: _term(*side) for j, side in enumerate(box)}
    gliding = {j for j, d in enumerate(tape.domains) if not (d.integer or d.values or d.lower == d.upper)}
    for k in sorted(needed - sizes.keys()):
        node = tape.nodes[k]
        sizes[k] = _apply(node, [sizes[argument] for argument in node.arguments])
        if not gliding.isdisjoint(node.arguments):
            gliding.add(k)
    return {i: (sizes[k], k in gliding) for i, k in rows.items()}


def _decade(value: float, step: int = 0) -> float:
    """The power of ten at or below a value, times 10^step."""
    return float(f"1e{Decimal(f'{min(max(value, SMALLEST), 1 / SMALLEST):.6e}').adjusted() + step}")


def _tolerance(size: _Size, continuous: bool) -> float:
    # Where it holds, its positive and negative terms balance, so the smaller side limits them all.
    # Wide bounds therefore change nothing: x + y == 1 has the size 1, however large x may be.
    extent = min((s for s in (size.gains, size.losses, size.high - size.low) if s > 0), default=math.inf)
    reachable = _decade(size.bulk * REACHABLE, 1) if continuous else 0.0
    if SWALLOWING * extent < USUAL:
        return min(USUAL, max(_decade(USUAL * extent), reachable))
    if SPACING * size.bulk > USUAL:
        return max(USUAL, min(reachable, _decade(SWALLOWING * extent)))
    return USUAL


def equality_tolerances(tape: Tape, given: float | None = None) -> tuple[float, ...]:
    """One for each constraint, and 0 for an inequality. One that is given holds for every equality."""
    if given is not None:
        return tuple(given if equality else 0.0 for equality in tape.equalities)
    sizes = _equality_sizes(tape, ((float(d.lower), float(d.upper)) for d in tape.domains))
    return tuple(_tolerance(*sizes[i]) if i in sizes else 0.0 for i in range(len(tape.constraints)))


def out_of_reach(tape: Tape, tolerances: Sequence[float], point: Iterable[float]) -> dict[int, float]:
    """The equalities that doubles near a point can meet only by luck, each with a tolerance that would do."""
    box = ((x - abs(x) * SPACING, x + abs(x) * SPACING) for x in point)
    steps = {
        i: max((size.high - size.low) / 2, SPACING * size.bulk)
        for i, (size, continuous) in _equality_sizes(tape, box).items()
        if continuous
    }
    return {
        i: _decade(step / SPACING * REACHABLE, 1)
        for i, step in steps.items()
        if tolerances[i] < step < math.inf
    }
