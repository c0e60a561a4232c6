import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbb_sym.errors import InputError
from rbb_sym.model.domains import between
from rbb_sym.model.lowering.lower import lower
from rbb_sym.model.statement import Statement
from rbb_sym.model.syntax.parser import Parser
from rbb_sym.model.syntax.printing import text
from rbb_sym.model.variables import Variable
from rbb_sym.tape.floats import point_function


def value(formula, **point):
    variables = dict.fromkeys(point, Variable(between(-9, 9)))
    objectives = {"f": Parser(point).expression(formula)}
    tape = lower(Statement(variables=variables, objectives=objectives, signs=[1]))
    return point_function(tape)(np.array([list(point.values())]))[0, 0]


MEANINGS = {
    "-x^2": -9,
    "2^3^2": 512,
    "1/2": 0.5,
    "2^-x": 1 / 8,
    "2^-x^2 * 4": 2**-7,
    "2**x * -x": -24,
    "8 / 2 / x * 6": 8,
    "1 - x - 1 - -x + +x": 3,
    "1 - (x - 1) / (2 * x)": 2 / 3,
    "(-x)^2 + (x^2)^3": 738,
    "1e3 + .5 + 2. + 1_000 + 1E−1": 2002.6,
    "SQRT(x + 1) + Abs(-x) + ln(x) + arctan(x)": 5 + math.log(3) + math.atan(3),
    "PI + π + PI()": 3 * math.pi,
    "x² − 2 × x · x⁻¹ ÷ 4 + √(x + 1)": 10.5,
    "log10(100) + atan2(0, -x)": 2 + math.pi,
    "min(x, 2, 5) + max(x) + floor(x / 2) + ceil(x / 2) + sign(-x)": 7,
    "if(1 < x ≤ 3, 10, 20) + if(x = 3, 1, 2) + if(x != 3, 100, 200)": 211,
    "if(x > 5 or not x >= 4 and x > 0, 1, 0)": 1,
    "if(x > 4 and log(x - 4) > 0, 1, 0)": 0,
    "x\n\t+\u00a01": 4,
}


@pytest.mark.parametrize(("formula", "expected"), MEANINGS.items())
def test_a_formula_means_what_it_does_on_paper_and_so_does_its_printed_form(formula, expected):
    assert value(formula, x=3) == pytest.approx(expected, rel=1e-14)
    assert value(text(Parser(["x"]).expression(formula)), x=3) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", ["E", "I", "lambda", "σ", "x₁", "pi", "min", "if", "and", "not", "größe"])
def test_any_word_can_be_a_variable(name):
    assert value(f"{name} * min({name}, 5) + 1", **{name: 3}) == 10


def test_the_micro_sign_is_mu():
    assert value("2 * \u00b5", μ=3) == 6


@pytest.mark.parametrize(
    ("formula", "message", "marked"),
    [
        ("2x", 'Write "2 * x"', "2x"),
        ("2 (x + 1)", 'missing "*"', "2 ("),
        ("x(x + 1)", 'missing "*"', "x("),
        ("1,5 * x", "decimal comma", "1,5"),
        ("(1,5 * x)", "decimal comma", "1,5"),
        ("sqrt(1,5 * x)", "decimals with a point", "sqrt"),
        ("13 600", "two numbers in a row", "13 600"),
        ("LOG(x)", "ln or log10", "LOG"),
        ("ATAN2(x, 1)", "ambiguous", "ATAN2"),
        ("log(x, 2)", "takes 1 argument, not 2", "log"),
        ("sqtr(x)", 'Did you mean "sqrt"?', "sqtr"),
        ("sin x", "needs brackets", "sin"),
        ("X + 1", 'Did you mean "x"?', "X"),
        ("e^x", "exp(x)", "e"),
        ('__import__("os")', "unknown function", "__import__"),
        ("x.real", 'unexpected "."', "."),
        ("{1}[0]", 'unexpected "{"', "{"),
        ("|x|", "abs(x)", "|"),
        ("(x + 1", "never closed", "("),
        ("x + 1)", "closes nothing", ")"),
        ("x +", "ends too soon", ""),
        ("if(x, 1, 2)", "comparison", "if"),
        ("2 * (x < 1)", "comparison", "*"),
        ("1e400", "limit of 1.8e308", "1e400"),
        ("1e-999999999", "limit of 1,000 digits", "1e-999999999"),
    ],
)
def test_a_fault_is_explained_and_marked(formula, message, marked):
    with pytest.raises(InputError) as caught:
        Parser(["x"]).expression(formula)
    assert message in str(caught.value)
    assert formula[slice(*caught.value.span)] == marked


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("1 + x * sin(", ")"), ("x^", ""), ("-", "")])
def test_nesting_is_read_up_to_its_limit(before, after):
    assert math.isfinite(value(before * 200 + "x" + after * 200, x=0.5))
    with pytest.raises(InputError, match="limit of 200"):
        Parser(["x"]).expression(before * 202 + "x" + after * 202)


PIECES = [*"x219.,()+-*/^<=²e[ \n", "if(", "min(", "log(", " and ", "not ", "pi", "1e308", "1e-320"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(PIECES) | st.characters(), max_size=12).map("".join))
def test_any_text_gives_a_value_or_an_input_error(formula):
    with contextlib.suppress(InputError):
        assert isinstance(value(formula, x=2), float)
