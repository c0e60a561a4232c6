"""Exact zeros cost nothing, and change no meaning."""

import numpy as np
import pytest

import rbb_sym as rbb
from rbb_sym.model.formula import walk
from tests.arrays import systems
from tests.arrays.values import outputs, rows


def test_a_stiffness_matrix_is_numpy_s_and_as_sparse_on_the_tape(load):
    model, spans = load(systems.truss(20)), systems.spans(20)
    area, length = np.linspace(1, 9, 20), np.sqrt([1, 1, 2, 2, 1] * 4)
    stiffness = spans.T @ np.diag(1e4 * area / length**3) @ spans
    assert outputs(model, area)["K"] == pytest.approx(stiffness)
    stress = 1e4 * spans @ np.linalg.solve(stiffness, -10 * np.eye(16)[-1]) / length**2
    assert rows(model, area)[21:] == pytest.approx(stress - 25)
    nodes = model.tape.nodes
    (matrix,) = (node for node in nodes if node.operation == "matrix")
    assert [nodes[k].value != 0 for k in matrix.arguments] == (abs(spans.T) @ abs(spans) > 0).ravel().tolist()


@pytest.mark.parametrize(("family", "small", "large"), [(systems.store, 24, 240), (systems.truss, 10, 100)])
def test_a_model_grows_no_faster_than_its_entries(load, family, small, large):
    few, many = load(family(small)), load(family(large))
    assert len(many.tape.nodes) <= 1.3 * large / small * len(few.tape.nodes)
    work = [sum(1 + len(part.arguments) for part in walk(each._statement.roots)) for each in (few, many)]
    entries = [len(each.parameters) + len(each.output_names) for each in (few, many)]
    assert work[1] / work[0] <= 1.1 * entries[1] / entries[0]


def rooted(load, formulas, matrix="[[1, 0], [0, 1]]"):
    variables = "[variables]\nx = { bounds = [-1, 1], size = 2 }\ny = [0, 1]"
    return load(f'{variables}\n[parameters]\nA = {matrix}\n[definitions]\nr = "A @ sqrt(x)"\n{formulas}')


@pytest.mark.parametrize(
    ("formulas", "defined"),
    [
        ('[minimize]\nf = "r[0]"', [False, False]),
        ('[minimize]\nf = "sum(r)"', [False, False]),
        ('[minimize]\nf = "[1, 0] @ sqrt(x)"', [False, False]),
        ('[minimize]\nf = "sum(A[0] * sqrt(x))"', [False, False]),
        ('[minimize]\nf = "if(y < 0.5, r[0], 0)"', [False, True]),
        ('[minimize]\nf = "r[0] + if(y < 0.5, r[1], 0)"', [False, False]),
        ('[minimize]\nf = "diag(sqrt(x))[1, 0] + sqrt(x)[0]"', [True, True]),
    ],
)
def test_a_dropped_product_is_still_undefined_where_its_factor_is(load, formulas, defined):
    model = rooted(load, formulas)
    assert [np.isfinite(rows(model, [1, -1, y])).all() for y in (0, 1)] == defined


def test_an_alternative_or_a_nominal_objective_does_not_stand_in_for_a_dropped_product(load):
    model = rooted(load, '[constraints]\nfirst = "r[0] <= 2"\neither = "y >= 0 or r[1] <= 2"')
    assert np.isnan(rows(model, [1, -1, 1])[1])
    model = rooted(load, '[minimize]\nf = "r[1]"\n[constraints]\nfirst = "r[0] <= 2"')
    assert np.isnan(rows(model.with_tolerances({"x": 0.1}), [1, -1, 1])[1])


def test_zeros_keep_their_dimensions(load):
    head = """
        [variables]
        k = { bounds = [1, 2], size = 2, unit = "N/m" }
        [parameters]
        B = { value = [[1, 0], [0, 0]], unit = "m" }
        [definitions]
    """
    model = load(f"""{head}
        K = "transpose(B) @ diag(k) @ B"
        sizes = "sqrt(K^2 + (1 [J])^2)"
        force = "B @ k"
        [minimize]
        f = "force[1]"
    """)
    assert {model.units.outputs[name] for name in model.arrays.outputs["K"].names} == {"N*m"}
    assert model.units.objectives == {"f": "N"}
    with pytest.raises(rbb.InputError, match="clash"):
        load(f'{head}[minimize]\nf = "(B @ k)[1] + 1 [kg]"')


def test_zero_degrees_is_no_zero(load):
    model = load("""
        [variables]
        w = { bounds = [0, 1], size = 2 }
        [parameters]
        T = { value = [0, 100], unit = "degC" }
        [minimize]
        f = { formula = "w @ kelvin(T) + T[0] - T[1]", unit = "K" }
    """)
    assert rows(model, [1, 0])[0] == pytest.approx(173.15)


@pytest.mark.parametrize(
    ("definition", "formula"),
    [("[0, x]", "mean(T)"), ("[0, x]", "[0.5, 0.5] @ T"), ("0", "(T + x) / 2")],
)
def test_a_plain_zero_that_is_declared_in_degrees_is_their_zero(load, definition, formula):
    model = load(f"""
        [variables]
        x = {{ bounds = [0, 50], unit = "degC" }}
        [definitions]
        T = {{ formula = "{definition}", unit = "degC" }}
        [minimize]
        f = {{ formula = "{formula}", unit = "degC" }}
    """)
    assert rows(model, [20])[0] == pytest.approx(10)
