"""`size` with each other key, array parameters and whole columns."""

from fractions import Fraction

import numpy as np
import pytest

import rbb_sym as rbb
from rbb_sym.model.forms.typeset import MATHML, sections
from tests.arrays.values import outputs, rows

PARTS = '[tables]\nparts = { name = ["a", "b", "c"], "area [mm^2]" = [10, 25, 40], cost = [1, 2, 5] }\n'


def bounds(model):
    return [(domain.lower, domain.upper) for domain in model.tape.domains]


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("{ bounds = [0, 5], size = 2 }", [(0, 5)] * 2),
        ("{ bounds = [[0, 1], [2, 3]], size = 2 }", [(0, 2), (1, 3)]),
        ('[0, [1, "2 * 3", inf]]', [(0, 1), (0, 6), (0, np.inf)]),
        ("{ bounds = [0, [1, 2]], size = [2, 2] }", [(0, 1), (0, 2)] * 2),
        ('{ bounds = [0.5, 2.5], size = "parts", integer = true }', [(1, 2)] * 3),
        ("{ bounds = [0, 5], step = [2, 3] }", [(0, 4), (0, 3)]),
        ('{ bounds = [0, ["1 [m]", 5]], unit = "mm" }', [(0, 1000), (0, 5)]),
        ('{ bounds = [0, "parts.area"], unit = "cm^2" }', [(0, Fraction(n, 100)) for n in (10, 25, 40)]),
        ('{ values = [3, 1, 2], size = "2" }', [(1, 3)] * 2),
    ],
)
def test_each_element_has_its_bounds(load, entry, expected):
    assert bounds(load(f'{PARTS}[variables]\nx = {entry}\n[minimize]\nf = "sum(x)"')) == expected


def test_elements_are_named_and_an_array_is_shown_once(load):
    model = load("""
        [variables]
        x = { bounds = [0, 1], size = [2, 2] }
        [parameters]
        limit = [1, 2]
        [definitions]
        total = "sum(rows)"
        rows = "sum(x, axis=1)"
        [maximize]
        f = "total"
        [constraints]
        band = "0 < rows <= limit"
    """)
    assert model.variable_names == ("x[0,0]", "x[0,1]", "x[1,0]", "x[1,1]")
    assert model.output_names == ("rows[0]", "rows[1]", "total")
    assert model.arrays.outputs == {"rows": ((2,), ("rows[0]", "rows[1]"), "sum(x, axis=1)")}
    assert model.arrays.constraints["band (upper)"].names == ("band[0] (upper)", "band[1] (upper)")
    assert [*model.arrays.variables, *model.arrays.parameters] == ["x", "limit"]
    texts = ["sum(x, axis=1)", "sum(rows)", "total", "0 <= rows", "rows <= limit"]
    assert [row.text for row in model.formulas()] == texts
    assert len(model.notes) == 1 and '"band (lower)" is strict' in model.notes[0]
    assert [*map(len, sections(model, MATHML).values())] == [1, 2, 2, 1, 1]
    again = rbb.Model.from_dict(model.to_dict())
    assert (again.arrays, again.fingerprint) == (model.arrays, model.fingerprint)
    assert again.to_dict() == model.to_dict()


def test_each_element_varies_within_its_tolerance_on_its_own(load):
    model = load("""
        [variables]
        x = { bounds = [0, 10], size = 2, tolerance = [-0.1, [0.2, 0.5]] }
        [maximize]
        f = "x[0] - x[1]"
        [constraints]
        close = "abs(diff(x)) <= 1"
    """)
    assert rbb.solve(model).designs[0].f["f"] == pytest.approx(1 - 0.2 - 0.1, abs=1e-3)


def test_rows_and_choices_are_chosen_for_each_element(load, tmp_path):
    model = load(f"""{PARTS}
        [variables]
        part = {{ row_of = "parts", size = 3 }}
        coat = {{ values = ["none", "zinc"], size = 2 }}
        [parameters]
        force = {{ value = [0.9, 2, 3.5], unit = "kN" }}
        [minimize]
        cost = "sum(part.cost) + part[0]['cost'] + part.cost[-1] + sum(if(coat == 'zinc', [1, 2], 0))"
        [constraints]
        strength = "force / part.area <= 100 [MPa]"
        coated = "coat[0] == 'zinc' or coat[1] == 'zinc'"
    """)
    (result := rbb.solve(model)).save(tmp_path / "run.json")
    assert list(result.designs[0].x.values()) == ["a", "b", "c", "zinc", "none"]
    assert result.designs[0].f["cost"] == 8 + 1 + 5 + 1
    assert rbb.verify(tmp_path / "run.json")
    assert rbb.load_result(tmp_path / "run.json").model.arrays == model.arrays


def test_states_follow_a_balance_for_each_element(load):
    model = load("""
        [variables]
        rate = [0, 5]
        level = { bounds = [0, 20], size = 3, state = true }
        [maximize]
        f = "rate"
        [constraints]
        filling = "level == concatenate([0, level[:-1]]) / 2 + rate"
        brim = "level <= 7"
    """)
    assert model.state_names == model.arrays.variables["level"].names
    assert rbb.solve(model).designs[0].f["f"] == pytest.approx(4)


def test_columns_keep_their_units_and_curves_go_element_by_element(load):
    model = load("""
        [tables]
        air = { "T [degC]" = [0, 0, 30], "flow [L/s]" = [100, 100, "-"] }
        fan = { speed = [0, 1, 2], "power [W]" = [0, 10, 80] }
        [variables]
        inside = { bounds = [15, 25], size = "air", unit = "degC" }
        speed = { bounds = [0, 2], size = 2 }
        [definitions]
        rise = "inside - air.T"
        usual = { formula = "mean(inside)", unit = "degC" }
        flow = { formula = "air.flow[:2] * speed", unit = "m^3/s" }
        power = "interp(speed, fan.speed, fan.power)"
        [constraints]
        gentle = "-2 [K] <= diff(inside) <= 2 [K]"
    """)
    found = outputs(model, [18, 20, 25, 0.5, 1.5])
    expected = {"rise": [18, 20, -5], "usual": 21, "flow": [0.05, 0.15], "power": [5, 45]}
    for name, value in expected.items():
        assert found[name] == pytest.approx(value)


@pytest.mark.parametrize(("size", "unit", "limit"), [(100, "%", 5), (180, "deg", 5)])
def test_the_length_of_a_mean_is_no_conversion_of_units(load, size, unit, limit):
    model = load(f"""
        [variables]
        x = {{ bounds = [0, 9], size = {size}, unit = "{unit}" }}
        [constraints]
        low = "mean(x) <= {limit} [{unit}]"
    """)
    assert rows(model, [7] * size)[1] == pytest.approx(2)


def test_a_parameter_takes_the_unit_of_its_values_and_one_value_fills_a_size(load):
    model = load("""
        [variables]
        x = [0, 1]
        [parameters]
        load = [0, "2 [kN]", "500 [N]"]
        even = { value = "1/3", size = 2 }
        [minimize]
        f = "x"
    """)
    assert [*model.parameters.values()] == [0, 2, Fraction(1, 2), Fraction(1, 3), Fraction(1, 3)]
    assert model.units.parameters == dict.fromkeys(model.arrays.parameters["load"].names, "kN")


def test_a_column_may_be_a_parameter_with_a_tolerance(load):
    model = load(f"""{PARTS}
        [variables]
        x = {{ bounds = [0, 99], unit = "mm^2" }}
        [parameters]
        need = {{ value = "parts.area", tolerance = "10%" }}
        [minimize]
        f = "x"
        [constraints]
        enough = "x >= need"
    """)
    assert rbb.solve(model).designs[0].x["x"] == pytest.approx(44, abs=0.01)


def test_complex_elements_have_a_norm_and_a_product(load):
    model = load("""
        [variables]
        x = { bounds = [0, 9], size = 2 }
        [definitions]
        z = "1 / (x + [1j, 2j])"
        size = "norm(z)"
        gains = "abs([[1, 0], [1j, 2]] @ z)"
        [minimize]
        f = "size"
    """)
    found, z = outputs(model, [3, 4]), 1 / np.array([3 + 1j, 4 + 2j])
    assert found["size"] == pytest.approx(np.linalg.norm(z))
    assert found["gains"] == pytest.approx(abs(np.array([[1, 0], [1j, 2]]) @ z))
    assert list(model.arrays.outputs) == ["gains"]


def test_the_new_words_may_be_names(load):
    names = ["sum", "norm", "solve", "size", "axis", "None", "diff"]
    variables = "\n".join(f"{name} = [0, 9]" for name in names)
    model = load(f'[variables]\n{variables}\n[minimize]\nf = "if(axis = 5, {" + ".join(names)}, 0)"')
    assert rows(model, range(1, 8))[0] == 28
    assert not any(model.arrays) and "arrays" not in model.to_dict()
