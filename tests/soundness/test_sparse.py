"""The sparse slopes, and the sparse proof of an exact solution, against exact fractions."""

from fractions import Fraction
from unittest.mock import patch

import numpy as np
from hypothesis import given

from rbb_sym.intervals import jacobian
from rbb_sym.intervals.arithmetic import CONTINUOUS
from rbb_sym.intervals.independent import IndependentArithmetic
from rbb_sym.intervals.native.arithmetic import NativeArithmetic
from rbb_sym.intervals.newton import Centre, System
from tests.soundness import oracle
from tests.soundness import strategies as make
from tests.soundness.strategies import examples, generators
from tests.soundness.tapes import X, Y, Z, build
from tests.soundness.test_newton import beside, nudged


def all_sparse():
    return patch.object(jacobian, "_MOST_DENSE", 0)


@examples(200, 20_000)
@given(random=generators)
def test_sparse_slopes_and_their_lipschitz_constants_hold_a_chord(tally, random):
    formulas = [make.formula(random, 3, variables) for variables in ((X, Y), (Y, Z), (X, Y, Z))]
    tape, kind = build([(-9, 9)] * 3, formulas), make.pick(random, [NativeArithmetic, IndependentArithmetic])
    lower = np.array([random.uniform(-3, 3) for _ in range(3)])
    upper, j = lower + 10 ** random.uniform(-6, 0), int(random.uniform(0, 3))
    found, moved = kind(tape, 0.0).jacobian(lower, upper), np.where(np.arange(3) == j, upper, lower)
    assert (found.smooth == (kind(tape, 0.0).enclose(lower[None], upper[None])[1][0] == CONTINUOUS)).all()
    low, high = (found.matrix(ends).toarray()[:, j] for ends in (found.lower, found.upper))
    values = zip(oracle.rows(tape, lower.tolist()), oracle.rows(tape, moved.tolist()), strict=True)
    for i, (before, after) in enumerate(values):
        if found.smooth[i] and oracle.is_number(before) and oracle.is_number(after):
            chord = (after - before) / (oracle.exact(upper[j]) - oracle.exact(lower[j]))
            assert not oracle.outside(chord, low[i], high[i])
            assert not oracle.outside(chord, -found.lipschitz()[i], found.lipschitz()[i])
            tally["chords in sparse slopes"] += 1


def ring(random, count):
    """Rows that tie each variable to two others, and their one solution nearby, which no double is."""
    x = [("variable", j) for j in range(count)]
    solution = [Fraction(random.uniform(1, 2)) + Fraction(1, 3) for _ in x]
    rows = []
    for j in range(count):
        a, b, k = (
            Fraction(random.uniform(-3, 3)),
            Fraction(random.uniform(-1, 1)),
            int(random.uniform(0, count)),
        )
        left = ("add", ("add", x[j], ("mul", a, x[j - 1])), ("mul", b, ("square", x[k])))
        rows.append(("sub", left, solution[j] + a * solution[j - 1] + b * solution[k] ** 2))
    return build([(0, 3)] * count, [X], [], rows), solution


@examples(60, 3_000)
@given(random=generators)
def test_a_sparsely_proved_box_holds_the_solution(tally, random):
    tape, solution = ring(random, int(random.uniform(2, 10)))
    point = np.array([float(value) * (1 + random.uniform(-1e-12, 1e-12)) for value in solution])
    with all_sparse():
        found = beside(random, tape, point)
    if found:
        assert all(
            low <= x <= high for low, x, high in zip(found.box.lower, solution, found.box.upper, strict=True)
        )
    tally[f"sparse systems with{'' if found else 'out'} a proved solution"] += 1


@examples(150, 5_000)
@given(random=generators)
def test_the_sparse_proof_holds_from_any_centre_and_with_any_factors(random):
    tape, solution = ring(random, count := int(random.uniform(2, 6)))
    misses = [make.pick(random, [0, 0, 1]) * random.uniform(-1e-6, 1e-6) for _ in solution]
    point, places = np.array(solution, float) + misses, np.arange(count)
    system = System(tape, NativeArithmetic(tape, 0.0), np.zeros(count))
    slopes = system.arithmetic.jacobian(point, point)
    rough = slopes.matrix(slopes.middle * make.pick(random, [1, 1, 1.01, 5, 100]))
    with np.errstate(all="ignore"):
        found = system.solve(
            Centre(point, point, lambda: list(map(Fraction, point)), places, places + 1), rough
        )
    if found:
        assert all(
            low <= x <= high for low, x, high in zip(found.box.lower, solution, found.box.upper, strict=True)
        )


@examples(60, 2_000)
@given(random=generators)
def test_none_is_claimed_sparsely_where_there_is_none(random):
    root, hair = Fraction(random.uniform(1, 2)), Fraction(10 ** random.uniform(-30, -17))
    away = ("sub", X, root)
    jump = ("add", away, ("mul", hair, ("sub", ("mul", 2, ("less_equal", root, X)), 1)))
    equalities = make.pick(
        random, [[("add", ("square", away), hair**2)], [jump], [away, ("add", away, hair)]]
    )
    with all_sparse():
        assert (
            beside(random, build([(0, 3)], [X], [], equalities), np.array([nudged(random, float(root))]))
            is None
        )
