"""Taking positive factors out of formulas, so that they cancel where intervals would never show it.

A modulus E scales a whole stiffness matrix, so u is u0 / E, and the stress does not depend on it at all.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from rbb_sym.tape.builder import Builder
from rbb_sym.tape.subtapes import below
from rbb_sym.tape.tape import Node

Powers = frozenset[tuple[int, Fraction]]
_ALIKE = ("add", "sub", "neg", "abs", "min", "max", "matrix")  # f(s x, s y) = s f(x, y) for s > 0
_EXPONENTS: dict[str, tuple[Fraction | int, ...]] = {"mul": (1, 1), "div": (1, -1), "eigmin": (1, -1)}
_EXPONENTS |= {"component": (1, 0), "square": (2,), "sqrt": (Fraction(1, 2),)}
_MOST_POWER = 16


class Factored(NamedTuple):
    """`rest` times these powers of the factors. It is defined just where `rest` is."""

    rest: int
    powers: Powers = frozenset()


def _combined(parts: Sequence[Factored], exponents: Sequence[Fraction | int]) -> Powers:
    total: Counter[int] = Counter()
    for part, exponent in zip(parts, exponents, strict=True):
        total.update({factor: power * exponent for factor, power in part.powers})
    return frozenset((factor, Fraction(power)) for factor, power in total.items() if power)


def copied_with_factors_out(
    builder: Builder,
    nodes: Sequence[Node],
    roots: Sequence[int],
    known: dict[int, int],
    factors: Collection[int],
) -> list[int]:
    """As `subtapes.copied`. The `factors` are `known` nodes that stand for something defined and above 0."""
    apply, found = builder.apply, {k: Factored(place) for k, place in known.items()}
    found |= {k: Factored(builder.one, frozenset([(known[k], Fraction(1))])) for k in factors}

    def whole(part: Factored) -> Factored:
        node = part.rest
        for factor, power in sorted(part.powers):
            size = factor if abs(power) == 1 else apply("pow", factor, builder.constant(abs(power)))
            node = apply("mul" if power > 0 else "div", node, size)
        return Factored(node)

    def alike(parts: list[Factored]) -> tuple[list[Factored], Powers]:
        kinds = {part.powers for part in parts if part.rest != builder.zero}
        return (parts, kinds.pop()) if len(kinds) == 1 else (list(map(whole, parts)), frozenset())

    for k in below(nodes, roots, known):
        (operation, arguments, _), powers = nodes[k], Powers()
        parts = [found[a] for a in arguments]
        exponent = (
            builder.rationals.get(parts[1].rest) if operation == "pow" and not parts[1].powers else None
        )
        if operation in _ALIKE:
            parts, powers = alike(parts)
        elif operation == "solve":
            parts[1:], of_side = alike(parts[1:])
            powers = _combined([parts[0], Factored(builder.one, of_side)], (-1, 1))
        elif operation in _EXPONENTS or exponent is not None:
            powers = _combined(parts, _EXPONENTS.get(operation) or (exponent or 0, 0))
        else:
            parts = list(map(whole, parts))
        places = {a: part.rest for a, part in zip(arguments, parts, strict=True)}
        found[k] = Factored(builder.copy(nodes[k], places), powers)
        if operation not in ("matrix", "solve") and any(abs(power) > _MOST_POWER for _, power in powers):
            found[k] = whole(found[k])
    return [whole(found[root]).rest for root in roots]
