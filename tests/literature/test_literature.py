"""Published models that the search was not built around, solved as their files state them."""

from pathlib import Path

import pytest

import rbb_sym as rbb

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_each_model_is_certified(path):
    assert rbb.solve(rbb.load_model(path), designs=10, time_limit=120).status == "certified"


@pytest.mark.parametrize(
    ("name", "ideal", "nadir"),
    [
        ("binh_korn", (0, 4), (136, 50)),
        ("dtlz1", (0, 0, 0), (0.5, 0.5, 0.5)),
        ("fonseca_fleming", (0, 0), (0.98168, 0.98168)),  # 1 - exp(-4)
        ("zdt6", (0.28078, 0), (1, 0.92117)),
    ],
)
def test_the_estimated_scale_is_that_of_the_known_front(name, ideal, nadir):
    result = rbb.solve(rbb.load_model(FOLDER / f"{name}.toml"), designs=4)
    for low, high, *found in zip(ideal, nadir, result.ideal, result.nadir, strict=True):
        assert found == pytest.approx([low, high], abs=0.02 * (high - low))
