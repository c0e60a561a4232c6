import pytest
import sympy as sp

import rbb_sym as rbb
from tests.solving.models import KNEE, arc, x, y


def explained(model, reference, **options):
    result = rbb.solve(model, reference, designs=5, **options)
    return result.explanations[result.regions[0].best.index]


def test_the_trade_off_is_the_slope_of_the_front():
    result = rbb.solve(arc(), (1, 1.2), designs=7, sigma=0.3)
    for design, explanation in zip(result.designs, result.explanations, strict=True):
        a, b = design.f.values()
        (trade_off,) = explanation.trade_offs
        assert (trade_off.gain, trade_off.cost) == ("b", "a")
        assert trade_off.rate == pytest.approx((2 - b) / (2 - a), rel=1e-4)
        assert trade_off.percent == pytest.approx(trade_off.rate * b / a)


def test_hopes_slacks_and_words_respect_a_maximised_objective():
    explanation = explained(arc(maximise=True), (1, 3), ideal=(1, 3), nadir=(2, 2))
    (hope,) = explanation.hopes
    assert not hope.met
    assert hope.margins == pytest.approx({"a": 1 - KNEE, "b": 1 - KNEE}, abs=1e-4)
    assert explanation.active_constraints == ("disc",)
    assert explanation.slacks == pytest.approx({"disc": 0, "loose": 5 - 2 * KNEE, "sane": 9 - KNEE}, abs=1e-4)
    assert explanation.trade_offs[0].text == "1% more b costs about 2.1% more a"


def test_a_modest_hope_is_met():
    assert explained(arc(), (1.5, 1.5)).hopes[0].met


def test_a_variable_at_its_bound_takes_no_part_in_the_slope():
    model = rbb.Model({x: (0, 1), y: (0, 1)}, {"a": x + y, "b": 3 * (1 - x) + sp.sqrt(y + 1)})
    explanation = explained(model, (0.5, 2.5))
    assert explanation.active_bounds == {"y": "lower"}
    assert explanation.trade_offs[0].rate == pytest.approx(1 / 3)


def test_three_objectives_trade_in_pairs():
    model = rbb.Model({x: (0, 1), y: (0, 1)}, {"a": 6 - 2 * x - 3 * y, "b": x, "c": y})
    trade_offs = explained(model, (3.5, 0.5, 0.5)).trade_offs
    assert {(t.gain, t.cost): t.rate for t in trade_offs} == pytest.approx({("b", "a"): 2, ("c", "a"): 3})


def test_a_kinked_formula_with_a_smooth_front_has_a_slope():
    model = rbb.Model({x: (0, 1), y: (0, 1)}, {"a": sp.Max(x, y), "b": 4 - x - 2 * y})
    assert explained(model, (0.5, 2.5)).trade_offs[0].rate == pytest.approx(1 / 3, rel=1e-3)


def test_a_front_of_single_points_has_no_slope():
    assert explained(rbb.Model({x: rbb.Integer(0, 5)}, [x, 5 - x]), (2, 3)).trade_offs == ()


def test_an_or_is_active_only_where_a_small_step_breaks_it():
    either = {"chosen": sp.Or(sp.Eq(y, 0), x >= 9), "apart": sp.Or(x <= -1, x >= 3)}
    result = rbb.solve(rbb.Model({x: (0, 10), y: rbb.Integer(0, 1)}, x + y, either))
    assert result.designs[0].x == pytest.approx({"x": 3, "y": 0})
    assert result.explanations[0].active_constraints == ("apart",)


def test_a_yield_just_short_of_1_keeps_its_digits_and_no_step_goes_past_the_best_there_is():
    model = rbb.Model({x: (2, 7)}, {"cost": x, "yield": rbb.Maximize(1 - 10**-x)})
    result = rbb.solve(model, (5.5, 1 - 10**-5.5), designs=1, epsilon=1e-8)
    # The yield can still rise by 0.0003%, and a step of 1e-6 in it is one of 1e-6 / (10^-5.5 ln 10) in x.
    assert result.explanations[0].trade_offs[0].text == "0.0001% more yield costs about 2.5% more cost"
    assert "0.9999968 " in str(result)
