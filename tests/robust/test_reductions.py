"""A reduction of one value that uses a range is read as its author means it, or is refused."""

import pytest

import rbb_sym as rbb

LAG = """
[variables]
R = [1, 100]
low = [0, 1]
high = [0, 1]
[ranges]
w = [0.01, 1]
[definitions]
gain = "1 / (1 + w * R)"
peak = "max(gain)"
[maximize]
aim = "{aim}"
[constraints]
limit = "{limit}"
band = "low <= gain <= high"
"""


def lag(tmp_path, limit="R >= 1", aim="R"):
    (path := tmp_path / "lag.toml").write_text(LAG.format(limit=limit, aim=aim))
    return rbb.load_model(path)


@pytest.mark.parametrize(
    "limit",
    [
        "max(gain) - min(gain) <= 0.5",
        "peak - gain <= 0.5",
        "gain >= 0.7 * peak",
        "peak >= 0.5",
        "min(gain) <= 0.1",
        "-peak <= -0.5",
        "abs(peak - 0.6) <= 0.1",
        "mean(gain) >= 0.1",
        "sum(gain) <= 9",
        "norm(gain) <= 9",
    ],
)
def test_a_limit_that_would_hold_at_each_value_instead_is_refused(tmp_path, limit):
    with pytest.raises(rbb.InputError, match="over a range"):
        lag(tmp_path, limit)


def test_the_best_over_a_range_is_no_objective(tmp_path):
    with pytest.raises(rbb.InputError, match="over a range"):
        lag(tmp_path, aim="peak")


@pytest.mark.parametrize(
    ("limit", "aim", "best"),
    [
        ("20 * log10(min(gain)) >= -20", "R", 9),
        ("peak <= 0.8", "min(gain)", 1 / 26),
        ("R >= 25", "low - high", 1 / 101 - 1 / 2),
    ],
)
def test_an_extreme_that_is_the_worst_case_is_read(tmp_path, limit, aim, best):
    result = rbb.solve(lag(tmp_path, limit, aim))
    assert result.status == "certified"
    assert result.designs[0].f["aim"] == pytest.approx(best, rel=1e-3)
