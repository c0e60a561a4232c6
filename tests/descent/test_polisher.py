import numpy as np
import pytest
import sympy as sp
from scipy.optimize import nnls

import rbb_sym as rbb

x, y, z = sp.symbols("x y z")


def minimum(model, start):
    one = np.ones((1, 1))
    return model.compile().polish(np.array([start], float), 0 * one, one, np.inf * one, 0 * one)[0][0]


@pytest.mark.parametrize(
    ("objective", "constraints", "expected"),
    [
        (100 * (y - x**2) ** 2 + (1 - x) ** 2, [], (1, 1)),
        (x + y, [x**2 + y**2 <= 2], (-1, -1)),
        (x + 2 * y, [sp.Eq(x * y, 2), x >= 0.1], (2, 1)),
        (sp.Abs(x - 0.3) + sp.Max(y - 1, 2 * (1 - y)), [], (0.3, 1)),
        (-sp.Min(x, y), [x + 3 * y <= 2], (0.5, 0.5)),
        (x - y, [], (-3, 3)),
    ],
)
def test_descent_reaches_the_optimum(objective, constraints, expected):
    model = rbb.Model({x: (-3, 3), y: (-3, 3)}, [objective], constraints)
    assert minimum(model, (2.5, 2.0)) == pytest.approx(expected, abs=1e-4)


def test_the_point_reached_is_provably_feasible():
    model = rbb.Model({x: (-3, 3), y: (-3, 3)}, [x + sp.pi * y], [sp.exp(x) + sp.cosh(y) + x**2 <= 4])
    point = minimum(model, (0, 0))[None]
    assert model.compile().feasibility(point, point) == 1
    assert model.compile().evaluate(point).constraints[0, 0] > -1e-9


def test_bounded_least_squares_agree_with_scipy():
    random, variables = np.random.default_rng(0), sp.symbols("v:8")
    matrix, target = random.normal(size=(12, 8)), random.normal(size=12)
    residuals = sp.Matrix(matrix) * sp.Matrix(variables) - sp.Matrix(target)
    model = rbb.Model(dict.fromkeys(variables, (0, 10)), [sum(r**2 for r in residuals)])
    assert minimum(model, [5] * 8) == pytest.approx(nnls(matrix, target)[0], abs=1e-5)
