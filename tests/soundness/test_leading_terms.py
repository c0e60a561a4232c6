"""Bounds from leading terms against the oracle: a point is kept, however near to 0 or far out it lies."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from rbb_sym.engines.lifted.presolve.leading_terms import bounded_by_leading_terms
from rbb_sym.engines.lifted.reformulation.graph import Graph
from rbb_sym.tape.tape import Domain
from tests.soundness import oracle
from tests.soundness.strategies import examples, generators, pick
from tests.soundness.tapes import X, Y, Z, build
from tests.soundness.test_enclosures import just_above
from tests.soundness.test_relaxation import total

INF = math.inf


def monomial(random, bases, exponents):
    factors = [("pow", pick(random, bases), pick(random, exponents)) for _ in range(random.integers(1, 3))]
    return total([pick(random, [1, 1, 2, "0.3", -1, -1, "-0.7"]), *factors], "mul")


def signomials(random):
    bases = [X, Y, Z, X, Y, ("add", X, Y), ("abs", ("sub", X, Z)), ("sqrt", Y)]
    count = random.integers(1, 4)
    return total([monomial(random, bases, [-2, -1, 1, 1, 2, "0.7"]) for _ in range(count)])


def polynomials(random):
    bases = [X, Y, X, Y, Z, ("sub", X, Y), ("add", ("square", X), -3)]
    leading = [("mul", pick(random, [1, 1, 3]), ("pow", v, pick(random, [2, 4, 4]))) for v in (X, Y, Z)]
    return total([*leading, *(monomial(random, bases, [1, 1, 2]) for _ in range(random.integers(1, 4)))])


def borderline(random):
    """Forms of degree 4 that only just grow in every direction, or only just fail to."""
    mixed = pick(random, [("mul", ("pow", X, 3), Y), ("square", ("mul", X, Y))])
    weight = pick(random, ["-1.7", "-1.8", "-1.99", "-2.01", "-3"])
    return total([("pow", X, 4), ("pow", Y, 4), ("mul", weight, mixed), ("square", Z)])


def vanishing(random):
    """Terms with a common factor, which says nothing of the others where it is 0."""
    return "sub", ("mul", ("pow", X, pick(random, [1, 2, -1])), Y), ("mul", pick(random, [Y, ("abs", Y)]), 2)


@pytest.mark.parametrize("family", [vanishing, signomials, polynomials, borderline])
@examples(60, 5000)
@given(random=generators)
def test_leading_terms_keep_a_point(family, tally, random):
    ends = (
        [(-INF, INF)] + [(Fraction(0), INF)] * 6 * (family in (signomials, vanishing)) + [(-INF, Fraction(0))]
    )
    domains = [Domain(*pick(random, ends)) for _ in range(3)]
    box = np.array([[float(d.lower) for d in domains], [float(d.upper) for d in domains]])
    # Terms of one size are where the loss of a factor matters.
    sizes = 10 ** (pick(random, [0, 0, 6, -6]) + random.normal(size=3) * pick(random, [0, 0.1, 3]))
    signs = np.where(box[0] == 0, 1, np.where(box[1] == 0, -1, random.choice([1, 1, -1], 3)))
    point = signs * sizes * (random.random(3) > (0.4 if family is vanishing else 0.1))
    formulas = [family(random) for _ in range(5 if family is signomials else 1)]
    values = zip(formulas, oracle.rows(build(domains, formulas), point), strict=True)
    if not (usable := [(formula, value) for formula, value in values if oracle.is_number(value)]):
        return
    allowed = [(pick(random, [-INF, -INF, -just_above(-v)]), just_above(v)) for _, v in usable]
    tape = build(domains, [formula for formula, _ in usable])
    with np.errstate(all="ignore"):
        narrower = bounded_by_leading_terms(Graph(tape, box), box, allowed, 40, lambda: False)
    assert (narrower[0] <= point).all() and (point <= narrower[1]).all(), (tape, point.tolist())
    tally[f"ends bounded by leading terms: {family.__name__}"] += int((narrower != box).sum())
