"""Each equality's own tolerance."""

import json
from fractions import Fraction

import pytest

import rbb_sym as rbb
from rbb_sym.compiler.tolerances import equality_tolerances


@pytest.fixture
def model(tmp_path):
    def make(bounds, *equalities):
        rows = "\n".join(f'e{i} = "{text}"' for i, text in enumerate(equalities))
        path = tmp_path / "model.toml"
        path.write_text(
            f"[variables]\nx = {bounds}\ny = {bounds}\nz = {bounds}\n"
            f'[minimize]\na = "x"\nb = "y"\n[constraints]\n{rows}'
        )
        return rbb.load_model(path)

    return make


@pytest.mark.parametrize(
    ("bounds", "equality", "expected"),
    [
        ("[0, 1]", "x + y == 1", 1e-8),
        ("[-1e300, 1e300]", "x*y + exp(z) == 1", 1e-8),
        ("[0, 1e12]", "x^2 == y", 1e-8),
        ("[0, 1]", "x + 1e-12 == y", 1e-8),
        ("[0, 1]", "x + y == 0", 1e-8),
        ("[-1, 1]", "1/x + log(y - 2) == 0", 1e-8),
        ("[1e-9, 9e-9]", "x + y == 1e-8", 1e-16),
        ("[0, 1]", "x + y == 1e-8", 1e-16),
        ("[0, 1]", "1e-9*(sin(x) + y - 1) == 0", 1e-17),
        ("[1e-9, 9e-9]", "exp(x) == 1.000000005", 1e-13),
        ("[1e5, 1e6]", "x*y == 2.1e11", 1e-2),
        ("[0, 1]", "2e9*(x*y - 0.7) == 0", 1e-4),
        ("{bounds = [1, 1e8], integer = true}", "x*y == 1e15 + 1", 1e-8),
        ("[1e12, 1.000000000001e12]", "x == y", 1e-6),
    ],
)
def test_a_tolerance_follows_the_size_of_the_terms(model, bounds, equality, expected):
    assert equality_tolerances(model(bounds, equality, "x <= y").tape) == (expected, 0)


@pytest.mark.parametrize("size", [1e-9, 1e-3, 1, 1e4, 1e9])
def test_a_rescaled_equality_has_the_same_front(model, size):
    result = rbb.solve(model(f"[{size}, {9 * size}]", f"x*y == {21 * size**2}"), designs=8, time_limit=60)
    assert result.status == "certified" and len(result.designs) == 8
    assert result.points[:, :2].prod(axis=1) == pytest.approx(21 * size**2, rel=1e-7, abs=0)
    assert result.nadir == pytest.approx((9 * size, 9 * size), rel=1e-4, abs=0)
    assert any("for e0" in note for note in result.notes) == (size > 1e3)


def test_each_equality_has_its_own_and_the_result_records_them(model, tmp_path):
    mixed = model("[0, 1]", "x + y == 1", "z == 3e-9*x")
    result = rbb.solve(mixed, designs=4)
    assert result.equality_tolerances == {"e0": 1e-8, "e1": 1e-17}
    assert result.options.equality_tolerance == 1e-8
    assert all(abs(Fraction(z) - Fraction("3e-9") * Fraction(x)) <= 1e-17 for x, _, z in result.points)
    result.save(path := tmp_path / "run.json")
    assert rbb.load_result(path).equality_tolerances == result.equality_tolerances and rbb.verify(path)
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"equality_tolerances": {"e0": 1e-8, "e1": 1e-9}})
    )
    assert "equality_tolerances" in rbb.verify(path).false_claims[0].claim


def test_a_given_tolerance_is_absolute(model):
    result = rbb.solve(model("[1e-9, 9e-9]", "x + y == 1e-8"), designs=4, equality_tolerance=1e-9)
    assert result.equality_tolerances == {"e0": 1e-9}
    assert result.values.sum(axis=1) == pytest.approx(9e-9, rel=1e-3, abs=0)


def test_a_tolerance_that_doubles_cannot_meet_is_named(model):
    unlucky = model("[1e5, 1e6]", "x*y == 2.1e11")
    result = rbb.solve(unlucky, equality_tolerance=1e-8, time_limit=1)
    assert any("1e-08 for e0" in note and "equality_tolerance=0.01" in note for note in result.notes)


def test_a_checkpoint_with_the_usual_tolerance_goes_on_with_it(model, tmp_path):
    small, path = model("[0, 1]", "x + y == 1e-3"), tmp_path / "checkpoint"
    rbb.solve(small, designs=3, equality_tolerance=1e-8, checkpoint=path)
    assert rbb.solve(small, designs=3, checkpoint=path).equality_tolerances == {"e0": 1e-8}


def test_a_result_of_the_first_release_has_its_option_for_every_equality(model, tmp_path):
    rbb.solve(model("[0, 1]", "x + y == 1e-3"), designs=3, equality_tolerance=1e-8).save(
        path := tmp_path / "old"
    )
    document = json.loads(path.read_text())
    del document["equality_tolerances"]
    path.write_text(json.dumps(document))
    assert rbb.load_result(path).equality_tolerances == {"e0": 1e-8} and rbb.verify(path)
