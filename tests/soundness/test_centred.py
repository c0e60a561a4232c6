"""The mean value form of every node, and a formula's branches, against the oracle."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from rbb_sym.intervals.arithmetic import NOWHERE, PARTIAL
from rbb_sym.tape.branches import branches
from rbb_sym.tape.builder import Builder
from rbb_sym.tape.subtapes import copied, pruned
from rbb_sym.tape.tape import Domain
from tests.soundness import oracle
from tests.soundness import strategies as make
from tests.soundness.strategies import examples, generators, pick
from tests.soundness.tapes import X, Y, Z, build
from tests.soundness.test_enclosures import arithmetic, chords, effort, every_arithmetic

MOVING = np.array([0, 2])


def random_boxes(random, count):
    """Half of them are narrow, where the mean value form is the tighter."""
    lower, upper = make.boxes(random, (count, 3))
    middles, radii = random.uniform(-3, 3, (count, 3)), 10 ** random.uniform(-6, 0, (count, 3))
    narrow = random.random((count, 1)) < 0.5
    return np.where(narrow, middles - radii, lower), np.where(narrow, middles + radii, upper)


@every_arithmetic
@examples(60, 3000)
@given(random=generators)
def test_centred_forms_hold_the_values_and_the_difference_quotients(name, random):
    inner = make.formula(random, 2)
    difference = ("sub", ("mul", inner, X), ("mul", Z, inner))
    formula = pick(random, [make.formula(random, 4), ("abs", difference), ("mul", difference, difference)])
    tape, (lower, upper) = build([make.EVERYTHING] * 3, [formula]), random_boxes(random, effort(name, 32))
    bounds, decorations, slopes = arithmetic(name, tape).centred(lower, upper, MOVING)
    assert (
        not np.isnan([bounds.lower, bounds.upper]).any() and not np.isnan([slopes.lower, slopes.upper]).any()
    )
    for points in make.inside(random, lower, upper), lower, upper:
        for k in np.flatnonzero(np.isfinite(points).all(axis=1)):
            if oracle.is_number(value := oracle.rows(tape, points[k])[0]):
                assert decorations[k] < NOWHERE and not oracle.outside(
                    value, bounds.lower[k], bounds.upper[k]
                )
            else:
                assert value is oracle.UNKNOWN or decorations[k] >= PARTIAL
    lower[:, 1] = upper[:, 1] = make.inside(random, lower, upper)[:, 1]
    for k, _, moves, rise in chords(tape, random, lower, upper):
        for side in 1, -1:
            pairs = [(i, moves[j]) for i, j in enumerate(MOVING) if moves[j]]
            steepest = [
                ((slopes.upper if side * move > 0 else slopes.lower)[k, i], move) for i, move in pairs
            ]
            if all(np.isfinite(slope) for slope, _ in steepest):
                bound = sum(oracle.exact(slope) * move for slope, move in steepest)
                assert not oracle.above(side * rise, side * bound)


@every_arithmetic
def test_what_cancels_stays_cancelled_in_its_size(name):
    """On this box exp(x) - 1 - x reaches 5.02e-5, and its natural enclosure 0.02."""
    tape = build([(-1, 1)], [("abs", ("sub", ("sub", ("exp", X), 1), X))])
    bounds = arithmetic(name, tape).centred(np.array([[-0.01]]), np.array([[0.01]]), np.array([0])).bounds
    assert 5.02e-5 < bounds.upper[0] < 1.1e-4


@pytest.mark.parametrize("seed", range(40))
def test_a_formula_is_the_greatest_of_its_branches(seed):
    random = np.random.default_rng(seed)
    formula = pick(random, [("abs", ("sub", X, Y)), ("max", ("abs", X), ("neg", Y))])
    for _ in range(3):
        pair = [formula, pick(random, [X, Z, 3, "-1/2", ("abs", Y)])][:: pick(random, [1, -1])]
        formula = (pick(random, ["add", "sub", "mul", "div", "max", "min"]), *pair)
    tape = build([(-2, 2), (-2, 2), Domain(Fraction(1), Fraction(2))], [formula])
    builder = Builder(tape.domains)
    found = branches(builder, *copied(builder, tape.nodes, tape.rows, {j: j for j in range(3)}))
    parts = pruned(tape.domains, builder.nodes, found)
    for point in random.uniform([-2, -2, 1], 2, (8, 3)):
        (value,), values = oracle.rows(tape, point), oracle.rows(parts, point)
        assert oracle.is_number(value) == all(map(oracle.is_number, values))
        if oracle.is_number(value):
            assert float(value) == pytest.approx(max(map(float, values)))
