"""What is said of a region is true as a reader takes it."""

from dataclasses import replace

import pytest
import sympy as sp

import rbb_sym as rbb
from rbb_sym.results.figures import figure_within
from rbb_sym.views.wording import region_promises

x = sp.Symbol("x")


@pytest.fixture(scope="module")
def result():
    return rbb.solve(rbb.Model({x: (0, 1)}, [x, 1 - x]), [(0.2, 0.2)], designs=3)


def said(result, **changes):
    return " ".join(region_promises(result, replace(result.regions[0], **changes)))


def test_a_hope_is_out_of_reach_only_if_that_is_proved(result):
    assert "out of reach" in said(result)
    assert all("reach" not in said(result, score_lower=lower) for lower in (0.0, -0.1, None))


def test_a_coverage_of_a_whole_range_is_not_printed(result):
    assert "at most 50% of the range" in said(result, coverage=0.5)
    assert all("%" not in said(result, coverage=coverage) for coverage in (0.995, 6.9))


def test_what_rounding_leaves_of_zero_is_shown_as_zero(result):
    assert "below -1.23457e-30;" in said(result, score_lower=-1.234567e-30)
    assert "below 0 (to within 1e-300)" in said(result, score_lower=-1.5e-323)
    assert [figure_within(6.7e-64, extent) for extent in (1, 1e-60)] == ["0", "6.7e-64"]
