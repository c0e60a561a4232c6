"""The special functions, and removable singularities as they are written out."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import rbb_sym as rbb
from rbb_sym.compiler.reductions.removable import close_holes
from tests.soundness import oracle

x, y = sp.symbols("x y", real=True)
SQUARE = '[variables]\nx = [-3, 3]\ny = [-3, 3]\n[parameters]\np = 1.5\n[minimize]\nf = "{}"'


@pytest.mark.parametrize(
    ("text", "expression", "value"),
    [
        ("erf(x) + erfc(y)", sp.erf(x) + sp.erfc(y), math.erf(-1.5) + math.erfc(2)),
        ("gamma(x) + gamma(y + 3)", sp.gamma(x) + sp.factorial(y + 2), 4 * math.sqrt(math.pi) / 3 + 24),
        ("lgamma(y + 2)", sp.loggamma(y + 2), math.log(6)),
        ("hypot(x, y)", sp.sqrt(x**2 + y**2), 2.5),
        ("xlogx(y - 2) + sinc(y - 2)", rbb.xlogx(y - 2) + sp.sinc(y - 2), 1),
        ("logmean(y, 2) + logmean(y, 1)", rbb.logmean(y, 2) + rbb.logmean(y, 1), 2 + 1 / math.log(2)),
    ],
)
def test_a_function_has_its_value(load, text, expression, value):
    for model in (load(SQUARE.format(text)), rbb.Model({x: (-3, 3), y: (-3, 3)}, [expression])):
        verdicts, values = rbb.Model.from_dict(model.to_dict()).compile().check(np.array([[-1.5, 2]]))
        assert verdicts[0] > 0 and values.upper[0, 0] == pytest.approx(value, rel=1e-11)
        assert model.formulas()[0].expression.free_symbols <= set(sp.symbols("x y"))


@pytest.mark.parametrize(
    "text",
    [
        "x * log(x)",
        "-3 * y * x * log2(x)",
        "(1 - x) * log(1 - x) + x^2 / (y * log(y))",
        "x * log(x / y)",
        "x * log(p * y / x) - y * (log(y) - log(x))",
        "sin(x) / x",
        "y * x / sin(pi * x) + sin(2 * x * y) / (x * y)",
        "sin(x - y) / (2 * y - 2 * x)",
        "(x - y) / log(x / y)",
        "p * x * (y - x) / log(x / y)",
        "((2 - x) - (y - 1)) / log((2 - x) / (y - 1))",
        "log(x) / (x - 1) + (x - 2 * y) / (log(x) - log(2 * y))",
    ],
)
def test_closing_a_hole_keeps_each_value_and_domain(load, text):
    tape = load(SQUARE.format(text)).tape
    closed = close_holes(tape)
    assert {"xlogx", "sinc", "logmean"} & {node.operation for node in closed.nodes}
    for point in ([Fraction(a, 2), Fraction(b, 2)] for a in range(-4, 5) for b in range(-4, 5)):
        (ours,), (truth,) = oracle.rows(closed, point), oracle.rows(tape, point)
        if oracle.is_number(ours) and oracle.is_number(truth):
            assert not (oracle.above(ours, truth) or oracle.above(truth, ours)), point
        else:
            assert ours is truth or oracle.UNKNOWN in (ours, truth), point


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("x * log(x)", -1 / math.e),
        ("x - x * log(x) + x^2", 0),
        ("-sin(x) / x", -1),
        ("(x - y) / log(x / y) / 10 + (x - 2)^2 + (y - 2)^2", 0.19875),
    ],
)
def test_a_hole_is_no_obstacle_to_a_proof(load, text, least):
    result = rbb.solve(load(SQUARE.format(text)), time_limit=60)
    assert result.status == "certified" and rbb.verify(result)
    assert result.regions[0].score_lower <= least + 1e-6 and result.values[0, 0] == pytest.approx(
        least, abs=2e-4
    )
