import numpy as np
import pytest
import sympy as sp

import rbb_sym as rbb
from rbb_sym.compiler.reductions.squares import complete_squares
from rbb_sym.intervals.exact.points import check_point

x, y, z = sp.symbols("x y z")
BOX = dict.fromkeys((x, y, z), (-2, 2))


@pytest.mark.parametrize(
    "formula",
    [
        2 * x**2 + x * y + y**2 + 0.1 * y * z + z**2 - 3 * x + 7,
        -(x**2) - x * y - y**2 + z,
        sp.sqrt(x**2 + 2 * x * y + y**2 + 1) + sp.sin(z),
        (x - 1) * (x + y) / 3 + y**2,
    ],
)
def test_completed_squares_have_the_same_exact_values(formula):
    tape = rbb.Model(BOX, [formula]).tape
    completed = complete_squares(tape)
    assert completed is not tape
    for point in np.random.default_rng(0).uniform(-2, 2, (20, 3)):
        assert check_point(completed, 0.0, point) == check_point(tape, 0.0, point)


@pytest.mark.parametrize("formula", [x * y, x**2 + 3 * x * y + y**2, x**2 + (y - z) ** 2, x * y * z])
def test_indefinite_forms_and_plain_squares_stay(formula):
    tape = rbb.Model(BOX, [formula]).tape
    assert complete_squares(tape) is tape
