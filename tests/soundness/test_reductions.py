"""The reductions against the oracle: each keeps every row's value, and where it is defined."""

import math
from fractions import Fraction

import pytest
from hypothesis import given

from rbb_sym.compiler.reductions.false_poles import close_false_poles
from rbb_sym.compiler.reductions.powers import cancel_powers
from rbb_sym.compiler.reductions.removable import close_holes
from rbb_sym.compiler.reductions.squares import complete_squares
from rbb_sym.tape.tape import Domain
from tests.soundness import oracle
from tests.soundness.strategies import examples, generators, pick
from tests.soundness.tapes import X, Y, Z, build
from tests.soundness.test_relaxation import total

VALUES = [Fraction(n, 2) for n in (-5, -2, -1, 0, 0, 1, 2, 3)]
DOMAINS = [Domain(-math.inf, math.inf), Domain(Fraction(0), math.inf), Domain(Fraction(1, 2), Fraction(3))]


def power(random):
    base = pick(random, [X, X, X, Y, ("sub", X, Y), ("neg", X), ("div", Y, X)])
    exponent = pick(random, [-2, -1, 0, 3, "0.5", "-1.5"])
    return pick(random, [base, base, ("square", base), ("sqrt", base), ("pow", base, exponent)])


def ratios(random):
    formula = pick(random, [3, "-0.5", Z])
    for _ in range(random.integers(2, 5)):
        pair = (formula, power(random))[:: pick(random, [1, 1, -1])]
        formula = (pick(random, ["mul", "div"]), *pair)
    return formula


def entropies(random):
    whole = "add", X, Y
    argument = pick(random, [X, ("div", X, whole), ("mul", Z, ("div", X, whole)), ("mul", power(random), Y)])
    log = "log", ("mul", pick(random, [1, 2, -1]), argument)
    factor = pick(random, [log, ("sub", log, 1), ("add", ("mul", Z, log), ("mul", -2, ("log", Y)))])
    return "mul", ("mul", pick(random, [1, -3, Y]), pick(random, [X, power(random)])), factor


def parabolas(random):
    def line():
        return "add", ("mul", pick(random, [1, -2, "0.3"]), pick(random, [X, X, Y])), pick(random, [0, 1, -3])

    hole = "sqrt", Z
    terms = [
        line(),
        ("mul", line(), line()),
        ("square", line()),
        ("mul", line(), line()),
        ("sub", hole, hole),
    ]
    return total([pick(random, terms) for _ in range(3)], pick(random, ["add", "sub"]))


def jumps(random):
    steps = [("floor", X), ("ceil", Y), ("sign", Z), ("less", X, Y)]
    terms = [("mul", pick(random, [1, 2, "-0.6"]), pick(random, steps)) for _ in range(random.integers(1, 3))]
    base = total([*terms, pick(random, [0, "0.7", "-2.1", 3, Z])])
    divisor = pick(random, [base, ("square", base), ("pow", base, 3), ("div", ("mul", -2, base), Y)])
    return "div", pick(random, [1, Z]), divisor


@pytest.mark.parametrize(
    ("reduction", "family"),
    [
        (cancel_powers, ratios),
        (close_holes, entropies),
        (complete_squares, parabolas),
        (close_false_poles, jumps),
    ],
)
@examples(60, 5000)
@given(random=generators)
def test_a_reduction_keeps_each_value_and_domain(reduction, family, tally, random):
    domains = [pick(random, DOMAINS) for _ in range(3)]
    tape = build(domains, [family(random) for _ in range(3)])
    if (reduced := reduction(tape)) is tape:
        return
    for _ in range(12):
        point = [pick(random, [v for v in VALUES if d.lower <= v <= d.upper]) for d in domains]
        for ours, truth in zip(oracle.rows(reduced, point), oracle.rows(tape, point), strict=True):
            if oracle.is_number(ours) and oracle.is_number(truth):
                assert not (oracle.above(ours, truth) or oracle.above(truth, ours)), (tape, point)
            else:
                assert ours is truth or oracle.UNKNOWN in (ours, truth), (tape, point)
    tally[f"tapes compared with their reductions: {family.__name__}"] += 1
