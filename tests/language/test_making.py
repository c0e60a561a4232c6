"""Towards a part that can be made: steps, held variables, states and the nearest feasible design."""

import json
import math

import pytest
import sympy as sp
from typer.testing import CliRunner

import rbb_sym as rbb
from rbb_sym.cli import app

x, y, n, finish = sp.symbols("x y n finish")
MODEL = rbb.Model(
    {x: (0.13, 2), n: rbb.Integer(1, 9), y: rbb.Real(0.05, 1, step=0.1), finish: rbb.OneOf("paint", "zinc")},
    [(x - 0.7) ** 2 + (n - 4.4) ** 2 + (y - 0.32) ** 2],
)


def test_a_step_counts_from_the_lower_bound_and_with_steps_from_zero():
    assert rbb.solve(MODEL).designs[0].x[y] == 0.35
    stepped = MODEL.with_steps({x: 0.3, n: 1.5, y: 0.1})
    assert rbb.solve(stepped).points[0, :3].tolist() == [0.6, 3, 0.3]
    assert rbb.Model.from_dict(stepped.to_dict()).tape == stepped.tape


def test_a_held_variable_stays():
    held = MODEL.with_fixed({x: "1.1", y: 0.95, finish: "zinc"})
    assert list(rbb.solve(held).designs[0].x.values()) == [1.1, 4, 0.95, "zinc"]
    assert rbb.Model.from_dict(held.to_dict()).fingerprint == held.fingerprint != MODEL.fingerprint


@pytest.mark.parametrize(
    ("change", "values", "words"),
    [
        ("with_fixed", {x: 3}, "outside its bounds"),
        ("with_fixed", {y: 0.32}, "The nearest is 0.35"),
        ("with_fixed", {n: 2.5}, "not one of its values"),
        ("with_fixed", {finish: "zink"}, 'Did you mean "zinc"'),
        ("with_fixed", {"z": 1}, "unknown variable"),
        ("with_steps", {x: 0}, "positive"),
        ("with_steps", {x: 5}, "none of its values"),
        ("with_steps", {x: 1e-9}, "limit of 100,000 steps"),
        ("with_steps", {finish: 1}, "a choice cannot have steps"),
    ],
)
def test_an_impossible_change_is_refused(change, values, words):
    with pytest.raises(rbb.InputError, match=words):
        getattr(MODEL, change)(values)


def test_the_flags_hold_and_step_and_list_every_variable():
    run = CliRunner().invoke(app, ["solve", "pipe", "--step", "bore=25", "--front", "--json", "-"])
    assert [d["x"]["bore"] for d in json.loads(run.stdout)["designs"]] == list(range(150, 301, 25))
    run = CliRunner().invoke(app, ["solve", "pipe", "--fix", "bore=15 [cm]", "--front", "--json", "-"])
    assert json.loads(run.stdout)["designs"][0]["outputs"]["loss"] == pytest.approx(7.603256, rel=1e-6)
    run = CliRunner().invoke(app, ["solve", "steel_beam", "--front", "--all"])
    assert any(
        line.split()[:7] == ["0", "996.14", "330", "19.191", "IPE330", "S275", "2"]
        for line in run.stdout.splitlines()
    )


def test_an_output_never_replaces_a_table(load, tmp_path):
    (table := tmp_path / "t.csv").write_text("name,v\na,1\n")
    load('[tables]\nt = "t.csv"\n[variables]\nr = { row_of = "t" }\n[minimize]\nf = "r.v"')
    run = CliRunner().invoke(app, ["solve", str(tmp_path / "model.toml"), "--csv", str(table)])
    assert run.exit_code == 2 and table.read_text() == "name,v\na,1\n"


def test_a_design_is_infeasible_only_if_no_solution_for_its_states_will_do():
    model = rbb.Model({x: (0, 9), y: rbb.Real(-3, 5, state=True)}, [x], [sp.Eq(y**2, x), y <= -1])
    far, near = rbb.audit(model, [4, 0.25]).designs
    assert (far.verdict, far.x["y"]) == ("dominated", pytest.approx(-2))
    assert near.verdict == "infeasible" and near.nearest.x["x"] == pytest.approx(1, rel=1e-3)


def test_a_state_needs_an_equality():
    with pytest.raises(rbb.InputError, match="more states"):
        rbb.Model({x: rbb.Real(0, 1, state=True)}, [x])


def test_the_nearest_feasible_design_is_the_projection():
    model = rbb.Model({x: (-2, 2), y: (-2, 2)}, [x, y], [x**2 + y**2 >= 1])
    angles = [0.1 + k / 2 for k in range(12)]
    report = rbb.audit(model, [(math.cos(a) / 2, math.sin(a) / 2) for a in angles])
    for angle, design in zip(angles, report.designs, strict=True):
        assert list(design.nearest.x.values()) == pytest.approx([math.cos(angle), math.sin(angle)], abs=1e-3)
        assert design.nearest.distance == pytest.approx(0.5 / 4, rel=1e-3)
    assert not any(each.broken for each in rbb.audit(model, [d.nearest.x for d in report.designs]).designs)


def test_an_undefined_output_harms_no_design():
    result = rbb.solve(rbb.Model({x: (0, 1)}, [x], outputs={"inverse": 1 / x, "twice": 2 * x + 1}))
    assert result.designs[0].outputs == {"inverse": None, "twice": 1} and rbb.verify(result)
