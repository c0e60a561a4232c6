import pickle

import numpy as np
import pytest
import sympy as sp

import rbb_sym as rbb

optimize = pytest.importorskip("pymoo.optimize")
x, n = sp.symbols("x n")


def test_a_bundled_model_agrees_with_pymoos_own():
    from pymoo.problems import get_problem

    ours = pickle.loads(pickle.dumps(rbb.load_model("zdt3").to_pymoo()))
    points = np.random.default_rng(0).uniform(ours.xl, ours.xu, (20, ours.n_var))
    assert ours.evaluate(points) == pytest.approx(get_problem("zdt3", n_var=ours.n_var).evaluate(points))


def test_signs_integers_equalities_and_holes_follow_pymoos_conventions():
    model = rbb.Model(
        {x: (-1, 4), n: rbb.Integer(0, 5)}, [sp.sqrt(x), rbb.Maximize(n)], [sp.Eq(x, n), x >= 1]
    )
    f, g, h = model.to_pymoo().evaluate(np.array([[4, 2.7], [-1, 0]]))
    assert (f[0].tolist(), g[0].tolist(), h[0].tolist()) == ([2, -3], [-3], [1])
    assert 1e50 < min(*f[1], *g[1], *h[1]) < np.inf


def test_nsga2_finds_the_front():
    from pymoo.algorithms.moo.nsga2 import NSGA2

    problem = rbb.Model({x: (-5, 5)}, [x**2, (x - 2) ** 2], [x >= 1]).to_pymoo()
    found = optimize.minimize(problem, NSGA2(pop_size=20), ("n_gen", 30), seed=0).X
    assert (found.min(), found.max()) == pytest.approx((1, 2), abs=0.05)
