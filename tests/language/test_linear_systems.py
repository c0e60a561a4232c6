"""Models with `solve` and `eigmin`, against answers from mechanics."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import rbb_sym as rbb

SYSTEMS = Path(__file__).parents[1] / "benchmarks" / "models" / "systems"
TEN_BARS = (SYSTEMS / "truss_10.toml").read_text()
# A cantilever of one beam element: its tip sinks by P L^3 / (3 E I), and turns by P L^2 / (2 E I).
FRAME = """
[variables]
I = { bounds = [100, 9000], unit = "cm^4" }
[parameters]
E = "200 [GPa]"
L = "2 [m]"
[definitions]
K0 = "E * I / L^3"
u = "solve(K0 * [[12, -6 * L], [-6 * L, 4 * L^2]], [10 [kN], 0])"
rate = "eigmin(K0 * [[12, -6 * L], [-6 * L, 4 * L^2]], [[50 [kg], 0], [0, 2 [kg*m^2]]])"
[minimize]
size = { formula = "I", unit = "cm^4" }
[constraints]
sag = "u[0] <= 5 [mm]"
turn = "u[1] <= 1 [deg]"
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (tmp_path / "model.toml").write_text(text)
        return rbb.load_model(tmp_path / "model.toml")

    return loaded


def best(model):
    result = rbb.solve(model, workers=1)
    assert result.status == "certified"
    return result, result.designs[0]


def small(objective, constraint="x >= 0", bounds="[0, 4]"):
    return f'[variables]\nx = {bounds}\n[minimize]\nf = "{objective}"\n[constraints]\nc = "{constraint}"'


def test_the_ten_bar_truss_is_proved_saved_and_verified(load, tmp_path):
    result, design = best(load(TEN_BARS))
    assert design.f["weight"] == pytest.approx(5060.85366, rel=1e-6)
    result.save(tmp_path / "result.json")
    verification = rbb.verify(tmp_path / "result.json")
    assert verification and verification.finished, str(verification)


def test_a_tolerance_on_the_modulus_scales_the_sag_and_leaves_the_stress(load):
    weakest = best(load(TEN_BARS.replace("E = 10000", "E = 9500")))[1]
    design = best(load(TEN_BARS.replace("E = 10000", 'E = { value = 10000, tolerance = "5%" }')))[1]
    assert design.f["weight"] == pytest.approx(weakest.f["weight"], rel=2e-4)


def test_a_frame_mixes_forces_and_moments(load):
    design = best(load(FRAME))[1]
    inertia = 10e3 * 2**3 / (3 * 200e9 * 5e-3)
    stiffness = 200e9 * inertia / 2**3 * np.array([[12, -12], [-12, 16]])
    assert design.f["size"] == pytest.approx(inertia * 1e8, rel=1e-4)
    assert design.outputs["u[1]"] == pytest.approx(10e3 * 2**2 / (2 * 200e9 * inertia), rel=1e-4)
    assert design.outputs["rate"] == pytest.approx(min(np.linalg.eigvals(stiffness / [[50], [2]])), rel=1e-4)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("4 * L^2]], [10", "4 * L]], [10", "the dimensions clash: row 1 of the system"),
        ("[10 [kN], 0]", "[10 [kN], 1 [kN]]", "the dimensions clash: row 1 of the system"),
        ("2 [kg*m^2]", "2 [kg]", "the dimensions clash: the first matrix's entry [0,1]"),
        ("u[1] <= 1 [deg]", "u[1] <= 1 [mm]", "the dimensions clash"),
        (
            "[-6 * L, 4 * L^2]], [[",
            "[6 * L, 4 * L^2]], [[",
            "shape (2, 2), the entries [0,1] and [1,0] differ",
        ),
    ],
)
def test_a_wrong_matrix_is_refused(load, right, wrong, message):
    with pytest.raises(rbb.InputError, match=re.escape(message)):
        load(FRAME.replace(right, wrong))


def test_a_matrix_past_the_limit_is_refused(load):
    text = "[variables]\nx = { bounds = [1, 2], size = 201 }\n[minimize]\nf = 'eigmin(diag(x))'"
    with pytest.raises(rbb.InputError, match="over the limit of 200 rows"):
        load(text)


def test_the_best_design_may_be_at_a_repeated_eigenvalue(load):
    design = best(load(small("-eigmin([[2 * x, 0], [0, 6 - x]])")))[1]
    assert design.f["f"] == pytest.approx(-4, rel=1e-4)


def test_a_mass_that_is_not_positive_definite_shuts_a_design_out(load):
    model = load(
        small("x", "eigmin([[1, 0], [0, 1]], [[x, 1.5], [1.5, 1]]) >= 0", "{ values = [1, 2, 2.25, 3] }")
    )
    assert best(model)[1].x["x"] == 3


def test_a_singular_matrix_shuts_a_design_out_unless_another_alternative_holds(load):
    limit, whole = "solve([[x, 1], [1, 1]], [0, 0])[0] <= 1", "{ bounds = [1, 4], integer = true }"
    assert best(load(small("x", limit, whole)))[1].x["x"] == 2
    assert best(load(small("x", f"x <= 1.5 or {limit}", whole)))[1].x["x"] == 1


def test_a_constant_matrix_is_solved_too(load):
    design = best(load(small("(x - solve([[2, 1], [1, 3]], [1, sqrt(2)])[1])^2 + eigmin([[2, 1], [1, 2]])")))[
        1
    ]
    assert design.x["x"] == pytest.approx((2 * math.sqrt(2) - 1) / 5, abs=1e-2)
    assert design.f["f"] == pytest.approx(1, rel=1e-4)


def test_a_saved_component_must_lie_within_its_solution(load):
    saved = load(small("solve([[x + 1, 1], [1, 3]], [1, 2])[1]")).to_dict()
    nodes = saved["nodes"]
    nodes[next(node for node in nodes if node[0] == "component")[2]] = ["number", "2"]
    with pytest.raises(rbb.InputError, match="damaged"):
        rbb.Model.from_dict(saved)
