"""Sizes that may reach 0 or have no end, and other models that need a reformulation to be proved."""

import math

import pytest

import rbb_sym as rbb

FREE, SIZES = "x = [-inf, inf]\ny = [-inf, inf]", "x = [0, inf]\ny = [0, inf]\nz = [0, inf]"
CAN = 3 * (2 * math.pi * 500**2) ** (1 / 3)


def solved(tmp_path, variables, objective, constraints):
    rows = "".join(f'c{i} = "{row}"\n' for i, row in enumerate(constraints))
    text = f'[variables]\n{variables}\n[minimize]\nf = "{objective}"\n[constraints]\n{rows}'
    (tmp_path / "model.toml").write_text(text)
    return rbb.solve(tmp_path / "model.toml", workers=1, time_limit=60)


@pytest.mark.parametrize(
    ("variables", "objective", "constraints", "least"),
    [
        ("x = [0, 50]", "pi * x^2 / 2 + pi * x * (2000 / (pi * x^2))", [], CAN),
        ("x = [0, 40]", "2 * pi * x * (x + 500 / (pi * x^2))", [], CAN),
        (SIZES, "2 * pi * x^2 + 2 * pi * x * y + z", ["pi * x^2 * y == 500"], CAN),
        (SIZES, "-x * y * z", ["x * y + 2 * x * z + 2 * y * z <= 12"], -4),
        (SIZES, "-x * y * z", ["2 * x * y * z + 4 * x * z <= 10", "y <= 3 * x", "z >= 1"], -3),
        (SIZES, "(1000 + 2 * (x - y)^2 + 5 * y^2) / x + z", ["y <= x"], 2 * math.sqrt(10_000 / 7)),
        ("x = [0, 3]", "(x - 1)^2 - x^2 / x", [], -1.25),
        (FREE, "(x^4 + y^4) / 4 - 4 * x * y", [], -8),
        (FREE, "x^4 + y^4 - x^2 * y^2 - 4 * x * y", [], -4),
        (FREE, "x^2 * (x^2 - 2) + y * (y^3 - 2 * x) - 2 * y^2", [], -4.5),
        (FREE, "(x^2 + x + 1) * (y^2 - y + 1)", [], 9 / 16),
        (
            "x = [0, 3]\ny = [0, 3]",
            "x * log(x / (x + y)) + y * (log(y / (x + y)) - 1)",
            ["x + y == 3"],
            -3 * math.log(1 + math.e),
        ),
        ("x = [0, 3]", "x^2 * log(x)", [], -1 / (2 * math.e)),
        ("x = [-3, 3]", "1 / (2 * floor(x) + 0.7) + x^2 / 100", [], -1 / 1.3),
        ("x = [-3, 3]", "1 / floor(x) + (x + 0.5)^2", [], -1),
    ],
)
def test_it_is_proved(tmp_path, variables, objective, constraints, least):
    result = solved(tmp_path, variables, objective, constraints)
    assert result.status == "certified"
    assert result.designs[0].f["f"] == pytest.approx(least, rel=2e-4)
    assert result.regions[0].score_lower <= least


@pytest.mark.parametrize("objective", ["x^4 + y^4 - 2 * x^2 * y^2 - x * y", "x^2 + y^2 - x^2 * y"])
def test_a_polynomial_with_no_least_value_is_not_proved(tmp_path, objective):
    assert solved(tmp_path, FREE, objective, []).status == "stalled"


def test_a_chain_of_sums_is_proved_in_logarithms(tmp_path):
    """Each stage costs `2 sqrt(load)` at best, and the series in `z` is least at its bound."""
    stages = range(1, 7)
    variables = (
        "\n".join(f"{name}{i} = [0, inf]" for i in stages for name in "swm") + "\nw0 = [4, 9]\nz = [1, 5]"
    )
    rows = [
        row for i in stages for row in (f"w{i} >= m{i} + s{i}", f"m{i} * s{i} >= w{i - 1} * (z + z^2) / 2")
    ]
    result = solved(tmp_path, variables, "w6", rows)
    assert result.status == "certified"
    assert result.designs[0].f["f"] == pytest.approx(4, rel=2e-4)


def test_balances_are_multiplied_by_their_shares(tmp_path):
    """The shares sum to 1, so the parts sum to the flow. No product shows that alone."""
    shares = range(5)
    variables = "\n".join(f"x{i} = [0, 1]" for i in shares) + "\nflow = [1, 9]"
    parts = " + ".join(f"x{i} * flow" for i in shares)
    result = solved(
        tmp_path, variables, f"{parts} - flow + 1", [" + ".join(f"x{i}" for i in shares) + " == 1"]
    )
    assert result.status == "certified" and result.designs[0].f["f"] == pytest.approx(1)


def test_a_front_of_sizes_with_no_end_is_proved(tmp_path):
    """A can's sheet against its volume: each efficient can is as high as it is wide."""
    text = """
        [variables]
        r = [0, inf]
        h = [0, inf]
        [minimize]
        sheet = "2 * pi * r * (r + h)"
        [maximize]
        volume = "pi * r^2 * h"
        [constraints]
        size = "100 <= pi * r^2 * h <= 1000"
    """
    (tmp_path / "can.toml").write_text(text)
    result = rbb.solve(tmp_path / "can.toml", workers=1, time_limit=60)
    assert result.status == "certified" and len(result.designs) > 3
    assert all(design.x["h"] == pytest.approx(2 * design.x["r"], rel=0.05) for design in result.designs)
