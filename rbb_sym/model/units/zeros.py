"""Which terms of a sum of temperatures are readings, and which are differences.

A reading counts from a zero of its own, and a difference from none. A formula means something only if
these zeros cancel, or leave just one: in `T1 - T2 <= 5 [degC]` they cancel only if the 5 is a difference.
Coefficients are known by their residues at a random point, so that those of `x * T1 + (1 - x) * T2` are
seen to add up to 1. Residues of different rational functions agree with a chance of about 2^-120.
"""

import hashlib
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from rbb_sym.model.formula import Formula
from rbb_sym.model.units.unit import Unit

PRIME = 2**127 - 1
MOST_CHOICES = 64  # that are kept while the terms are gone through; the cheapest are first
# What it costs to take a term otherwise than it was written. The cheapest choice is what was meant.
ZERO, LITERAL, RESULT, NAME = 1, 10**2, 10**4, 10**6


def residue(value: Fraction) -> int:
    return value.numerator * inverse(value.denominator) % PRIME


def inverse(value: int) -> int:
    return pow(value, -1, PRIME) if value % PRIME else 0


def random_residue(*key: Any) -> int:
    return int.from_bytes(hashlib.sha256(repr(key).encode()).digest()) % PRIME


class OpaqueTerm(NamedTuple):
    """A part of a formula that is not looked into, and its coefficient there."""

    leaf: Formula
    zeros: int  # how many it holds, as it is most likely meant
    unit: Unit | None = None  # of a reading in degC or degF
    cost: int | None = None  # of taking that reading for a difference; None if it cannot be one
    others: tuple[int, ...] = ()  # in K, it may as well hold these many zeros
    unlikely: tuple[int, ...] = ()  # or these, though that is not what it looks like
    coefficient: int = 1
    suspect: "OpaqueTerm | None" = None  # a reading in it, such as dT, that may be meant as a difference

    def times(self, factor: int) -> "OpaqueTerm":
        return self._replace(coefficient=self.coefficient * factor % PRIME)


class Choice(NamedTuple):
    cost: int = 0
    differences: tuple[OpaqueTerm, ...] = ()  # the readings that are taken for differences
    shift: int | None = 0  # what that takes off the value; None if choices of this cost disagree
    doubt: OpaqueTerm | None = None  # a term in K that is taken for what it does not look like


def choose(terms: Sequence[OpaqueTerm], zeros: int, anchored: bool = False) -> Choice | None:
    """The cheapest way to leave so many zeros.

    Unless it is `anchored`, some term must stay as it is: if all might be differences, all might be
    absolute temperatures too, as in `T <= 0.4 * melting`.
    """
    if sum(term.zeros * term.coefficient for term in terms) % PRIME == zeros:
        return Choice()
    choices = {(0, anchored): Choice()}
    for term in terms:
        found: dict[tuple[int, bool], Choice] = {}
        for (total, stays), choice in choices.items():
            for own, longer in _options(term, choice):
                key = (total + own * term.coefficient) % PRIME, stays or longer.cost == choice.cost
                found[key] = _better(found[key], longer) if key in found else longer
        choices = dict(sorted(found.items(), key=lambda item: item[1].cost)[:MOST_CHOICES])
    return choices.get((zeros, True))


def _options(term: OpaqueTerm, choice: Choice) -> Iterable[tuple[int, Choice]]:
    yield from ((zeros, choice) for zeros in (term.zeros, *term.others))
    yield from ((zeros, choice._replace(doubt=term)) for zeros in term.unlikely)
    if term.unit and term.cost is not None:
        taken = term.coefficient * residue(term.unit.offset)
        shift = None if choice.shift is None else (choice.shift + taken) % PRIME
        yield 0, Choice(choice.cost + term.cost, (*choice.differences, term), shift, choice.doubt)


def _better(first: Choice, second: Choice) -> Choice:
    best = min(first, second, key=lambda choice: (choice.cost, choice.doubt is not None))
    return best._replace(shift=None) if first.cost == second.cost and first.shift != second.shift else best
