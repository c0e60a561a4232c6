"""Setting, fixing, stepping and sweeping a whole array or a part of it; and auditing its columns."""

import json
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

import rbb_sym as rbb
from rbb_sym.cli import app
from rbb_sym.readers.spreadsheets.designs import read_designs
from tests.arrays.values import rows

TEXT = """
[variables]
x = { bounds = [1, 4], size = 3 }
[parameters]
A = [[1, 0, 0], [0, 2, 0]]
need = [2, 0]
last = 2
[minimize]
f = "sum(x) + x[last]"
[constraints]
enough = "A @ x >= need"
"""


@pytest.mark.parametrize(
    ("values", "old", "new"),
    [
        ({"A[0, -1]": 5}, "[1, 0, 0]", "[1, 0, 5]"),
        ({"A[0]": "[0, 3, 0]"}, "[1, 0, 0]", "[0, 3, 0]"),
        ({"A": np.ones((2, 3))}, "[[1, 0, 0], [0, 2, 0]]", "[[1, 1, 1], [1, 1, 1]]"),
        ({"A[:,1]": 7}, "[[1, 0, 0], [0, 2, 0]]", "[[1, 7, 0], [0, 7, 0]]"),
        ({"need": 3}, "[2, 0]", "[3, 3]"),
        ({"need[0]": 2.5}, "[2, 0]", "[2.5, 0]"),
        ({"last": 0}, "last = 2", "last = 0"),
    ],
)
def test_a_set_parameter_gives_the_model_of_a_file_with_that_value(load, values, old, new):
    model, expected = load(TEXT), load(TEXT.replace(old, new))
    for each in (model, pickle.loads(pickle.dumps(model))):
        changed = each.with_parameters(values)
        assert (changed.fingerprint, changed.tape) == (expected.fingerprint, expected.tape)
    assert model.fingerprint == load(TEXT).fingerprint


def test_a_zero_may_be_given_a_tolerance(load):
    model = load(TEXT).with_tolerances({"A[0,1]": 0.5})
    assert rbb.solve(model).designs[0].x["x[0]"] == pytest.approx(2.5, abs=1e-3)
    assert model.with_tolerances({"A": 0}).tape == load(TEXT).tape


def test_a_matrix_must_stay_symmetric(load):
    model = load(
        '[variables]\nx = [1, 2]\n[parameters]\nK = [[2, 1], [1, 2]]\n[minimize]\nf = "eigmin(x * K)"'
    )
    assert rows(model.with_parameters({"K": [[3, 2], [2, 3]]}), [2])[0] == pytest.approx(2)
    with pytest.raises(rbb.InputError, match="symmetric"):
        model.with_parameters({"K[0,1]": 0.5})


def test_variables_are_fixed_and_stepped_by_parts(load):
    domains = load(TEXT).with_steps({"x": [0.5, 1, 2]}).with_fixed({"x[1:]": 2}).tape.domains
    assert [(each.lower, each.upper) for each in domains] == [(1, 4), (2, 2), (2, 2)]
    assert len(domains[0].values) == 7


@pytest.mark.parametrize(
    ("method", "values", "cause"),
    [
        ("with_parameters", {"need": [1, 2, 3]}, r"shape \(3,\) is given for an array of shape \(2,\)"),
        ("with_parameters", {"need[2]": 1}, "out of range"),
        ("with_parameters", {"need": "[1, 2"}, "is not a list"),
        ("with_parameters", {"ned": 1}, 'Did you mean "need"'),
        ("with_parameters", {"x": 1}, 'unknown parameter "x"'),
        ("with_parameters", {"last": 3}, "out of range"),
        ("with_fixed", {"need": 1}, "It is a parameter"),
        ("with_fixed", {"x": [1, 9, 1]}, r"x\[1\]: .* outside its bounds"),
        ("with_tolerances", {"last": 1}, "cannot vary"),
    ],
)
def test_a_wrong_change_is_refused(load, method, values, cause):
    with pytest.raises(rbb.InputError, match=cause):
        getattr(load(TEXT), method)(values)


def test_a_sweep_passes_through_zero(load, tmp_path):
    study = rbb.sweep(load(TEXT), {"A[0,1]": [0, 1], "need": [[2, 0], [2, 6]]})
    assert [run.result.designs[0].f["f"] for run in study.runs] == pytest.approx([5, 7, 4, 6], abs=1e-3)
    assert study.runs[1].parameters == {"A[0,1]": 0, "need[1]": 6}
    study.runs[2].result.save(tmp_path / "run.json")
    assert rbb.verify(tmp_path / "run.json")
    with pytest.raises(rbb.InputError, match="cannot vary"):
        rbb.sweep(load(TEXT), {"last": [0, 1]})


def test_the_commands_take_arrays(tmp_path):
    (path := tmp_path / "model.toml").write_text(TEXT)

    def run(command, *flags):
        done = CliRunner().invoke(app, [command, str(path), *flags])
        assert done.exit_code == 0, done.output
        return done.stdout

    runs = json.loads(run("sweep", "--vary", "need=[2,0],[3,4]", "--fix", "x[-1]=2", "--json", "-"))["runs"]
    assert [each["parameters"] for each in runs] == [
        {"need[0]": 2, "need[1]": 0},
        {"need[0]": 3, "need[1]": 4},
    ]
    screen = run("inspect", "--set", "need=[2, 5]")
    assert screen.count("A @ x >= need") == 1 and "x[0…2]" in screen and "need[0…1] = 2 to 5" in screen
    assert [line.split()[4:6] for line in screen.splitlines() if "enough[0…1]" in line] == [["-3", "3"]]


def test_an_audit_reads_a_column_for_each_element(load, tmp_path):
    model = load("""
        [variables]
        L = { bounds = [1, 4], size = [2, 2], unit = "m" }
        [minimize]
        f = "sum(L)"
    """)
    (path := tmp_path / "designs.csv").write_text('"L[1,1]","l[0, 1]","L[1,0] [mm]","L[0,0]"\n4,2,3000,1\n')
    assert read_designs(path, model)[0].tolist() == [[1, 2, 3, 4]]
