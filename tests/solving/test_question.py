import dataclasses
import math

import numpy as np
import pytest

import rbb_sym as rbb
from rbb_sym.options import OPTION_NAMES, Options
from rbb_sym.solving.question import pose
from tests.solving.models import arc

FILE = """
[variables]
x = [0, 1]
[minimize]
a = "x"
b = "1 - x"
[[references]]
point = [0.2, 0.3]
weights = [3, 1]
[options]
"""


def from_file(folder, options):
    (folder / "model.toml").write_text(FILE + options)
    return folder / "model.toml"


def test_files_and_the_docstring_know_every_option():
    names = {option.name for option in dataclasses.fields(Options)}
    assert names == set(OPTION_NAMES)
    assert all(name in rbb.solve.__doc__ for name in names)


def test_the_call_beats_the_file_and_the_file_beats_the_default(tmp_path):
    path = from_file(tmp_path, "sigma = 0.05\ndesigns = 7\nseed = 3")
    options = pose(path, None, {"designs": 9, "seed": None}).options
    assert (options.designs, options.sigma, options.seed, options.epsilon) == (9, 0.05, 3, 1e-4)


def test_a_bad_option_in_a_file_is_blamed_on_the_model(tmp_path):
    with pytest.raises(rbb.InputError, match="model's option sigma"):
        pose(from_file(tmp_path, "sigma = -1"), None, {})


def test_references_replace_those_of_the_file(tmp_path):
    path = from_file(tmp_path, "")
    assert pose(path, None, {}).references == ((0.2, 0.3),)
    assert pose(path, None, {}).weights[0] == pytest.approx((0.75, 0.25))
    assert pose(path, [(1, 2)], {}).weights == ((0.5, 0.5),)
    assert pose(path, [], {}).references == ()


@pytest.mark.parametrize(
    "references",
    [[(1, 2)], (1, 2), np.array([[1, 2]]), {"b": 2, "a": 1}, rbb.Reference([1, 2]), [["1", "2"]]],
)
def test_a_reference_point_may_be_written_in_many_ways(references):
    assert pose(arc(), references, {}).references == ((1, 2),)


def test_the_search_is_asked_to_minimise():
    request = pose(arc(maximise=True), [(1, 2)], {"ideal": (1, 3), "nadir": {"a": 2, "b": 2.5}}).request()
    assert request.references.tolist() == [[1, -2]]
    assert (request.ideal.tolist(), request.nadir.tolist()) == ([1, -3], [2, -2.5])


@pytest.mark.parametrize(
    ("references", "options", "message"),
    [
        ([(1, math.nan)], {}, "reference point 1: b: expected a finite number"),
        ([(1, 1), (1, 2, 3)], {}, r"reference point 2: .*\(a, b\), but got 3"),
        ([{"a": 1}], {}, "no value for b"),
        ([{"a": 1, "bb": 1}], {}, 'Did you mean "b"'),
        ("12", {}, "but got 1"),
        ([], {"sigmaa": 1}, 'Did you mean "sigma"'),
        ([], {"epsilon": 0}, "option epsilon: must be at least"),
        ([], {"designs": 2.5}, "whole number"),
        ([], {"designs": True}, "finite number"),
        ([], {"seed": 10**400}, "finite number"),
        ([], {"time_limit": -1}, "above 0"),
        ([], {"method": "lipshitz"}, 'Did you mean "lipschitz"'),
        ([], {"ideal": (1, 1), "nadir": (2, 0)}, "do not fit b"),
        ([], {"ideal": (1,)}, "option ideal"),
    ],
)
def test_bad_questions_are_refused(references, options, message):
    with pytest.raises(rbb.InputError, match=message):
        pose(arc(), references, options)


@pytest.mark.parametrize("weights", [(0, 1), (-1, 1), (1,), (1e-300, 1)])
def test_bad_weights_are_refused(weights):
    with pytest.raises(rbb.InputError, match="weight"):
        pose(arc(), rbb.Reference((1, 1), weights), {})


def test_what_is_no_model_is_refused():
    with pytest.raises(rbb.InputError, match="expected a Model"):
        rbb.solve({"x": (0, 1)})
