import csv
import json

import numpy as np
import pytest
import sympy as sp
from typer.testing import CliRunner

import rbb_sym as rbb
from rbb_sym.cli import app

# The front is y = 0.
MODEL = """[variables]
x = [0, 1]
y = [0, 1]
[minimize]
cost = "x + y"
[maximize]
merit = "-(1 - x)^2 - y"
[constraints]
"=1+1" = "x + y <= 1.5"
domain = "sqrt(0.95 - y) >= 0"
"""
POINTS = [[0.5, 0], [0.5, 0.25], [0.9, 0.85], [2, 0], [0, 1]]
VERDICTS = ["efficient", "dominated", "infeasible", "infeasible", "infeasible"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.toml").write_text(MODEL)
    (tmp_path / "designs.csv").write_text(
        "y;x\n" + "".join(f"{y};{x}\n".replace(".", ",") for x, y in POINTS)
    )


def run(*flags):
    return CliRunner().invoke(app, ["audit", "model.toml", "designs.csv", *flags], catch_exceptions=False)


def test_each_design_gets_its_verdict_and_the_reason():
    report = rbb.audit("model.toml", POINTS)
    assert report.status == "certified" and [d.verdict for d in report.designs] == VERDICTS
    assert [d.broken for d in report.designs[2:]] == [
        {"=1+1": "is broken by 0.25"},
        {"x": "= 2.0 is not within its bounds 0 and 1"},
        {"domain": "is undefined"},
    ]
    design, (x, y) = report.designs[1], report.designs[1].rival.x.values()
    assert design.f == {"cost": 0.75, "merit": -0.5}
    assert design.rival.f == pytest.approx({"cost": x + y, "merit": -((1 - x) ** 2) - y})
    assert x + y <= 0.75 and -((1 - x) ** 2) - y >= -0.5 and design.rival.gain > 0.1


def test_points_may_come_by_name_or_alone():
    for points in {"y": 0, "x": 0.5}, [{"y": 0, "x": 0.5, "other": "text"}], np.array([0.5, 0]):
        (design,) = rbb.audit("model.toml", points).designs
        assert design.x == {"x": 0.5, "y": 0}


def test_a_data_frame_goes_in_and_comes_out():
    frame = pytest.importorskip("pandas").DataFrame(POINTS, columns=["x", "y"])[["y", "x"]]
    assert list(rbb.audit("model.toml", frame).to_pandas()["verdict"]) == VERDICTS


def test_one_objective_and_discrete_variables():
    n = sp.Symbol("n")
    report = rbb.audit(rbb.Model({n: rbb.Integer(0, 5)}, [(n - 2) ** 2]), [2, 4, 2.5])
    assert [d.verdict for d in report.designs] == ["efficient", "dominated", "infeasible"]
    assert report.designs[2].broken == {"n": "= 2.5 is not a whole number"}


def test_the_command_writes_the_verdicts_and_keeps_names_as_text(tmp_path):
    outcome = run("--csv", "out.csv", "--json", "out.json")
    assert outcome.exit_code == 0 and outcome.output.startswith(
        "5 designs: 3 infeasible, 1 dominated, 1 efficient"
    )
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["verdict"] for row in rows] == VERDICTS and rows[2]["broken"] == "breaks =1+1"
    assert [d["verdict"] for d in json.loads((tmp_path / "out.json").read_text())["designs"]] == VERDICTS


def test_a_limit_leaves_designs_undecided():
    outcome = run("--time-limit", "1e-9")
    assert outcome.exit_code == 4 and "undecided" in outcome.output


def test_the_designs_are_never_overwritten():
    assert run("--csv", "./designs.csv").exit_code == 2


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([], {}, "no designs"),
        ([[1, 2, 3]], {}, "design 1: expected one value for each variable"),
        ([[0, 0], [0, np.nan]], {}, "design 2: y: expected a finite number"),
        ([{"x": 1}], {}, "no value for y"),
        ("absent.csv", {}, "absent.csv: cannot be read"),
        (POINTS, {"sigma": 1}, "no such option"),
    ],
)
def test_bad_input_is_refused(points, options, message):
    with pytest.raises(rbb.InputError, match=message):
        rbb.audit("model.toml", points, **options)


def audited(tmp_path, variables, objectives, points, constraint="0 <= 1"):
    lines = "\n".join(f'f{i} = "{text}"' for i, text in enumerate(objectives))
    (tmp_path / "own.toml").write_text(
        f'[variables]\n{variables}\n[minimize]\n{lines}\n[constraints]\nc = "{constraint}"'
    )
    return rbb.audit("own.toml", points)


UNIT = "x = [0, 1]\ny = [0, 1]"
WHOLE = "x = {{bounds = [0, {0}], integer = true}}\ny = {{bounds = [0, {0}], integer = true}}".format


@pytest.mark.parametrize(
    ("variables", "objectives", "constraint", "beaten", "best"),
    [
        (WHOLE(3), ["0.1*x + 0.1*y", "-10*x - y"], "0 <= 1", [0, 1], [1, 0]),
        (WHOLE(1000), ["0.1*x + 0.1*y", "-10*x - y"], "0 <= 1", [0, 1], [1, 0]),
        (WHOLE(3), ["exp(x) + exp(y)", "-10*x - y"], "x + y <= 1", [0, 1], [1, 0]),
        (UNIT, ["x + y", "1 - x + y", "sin(y)^2 + cos(y)^2"], "0 <= 1", [0.5, 1], [0.5, 0]),
        (UNIT, ["0.1*x + 0.1*y", "-10*x - y"], "0 <= 1", [0.2, 0.3], [0.5, 0]),
        (UNIT, ["(x - 0.3)^2", "(x - 0.7)^2 + y"], "0 <= 1", [0.3, 0.5], [0.3, 0]),
        (UNIT, ["sin(x)", "1 - x", "y"], "0 <= 1", [0.3, 0.5], [0.3, 0]),
        (UNIT, ["-x - y", "y"], "x + y <= 1", [0.1, 0.9], [1, 0]),
        ("x = [0, 1]", ["(x - 1e-6)^2", "(x - 2e-6)^2"], "0 <= 1", [5e-6], [1.5e-6]),
    ],
)
def test_a_tie_does_not_hide_a_clear_gain(tmp_path, variables, objectives, constraint, beaten, best):
    verdicts = [
        audited(tmp_path, variables, objectives, [p], constraint).designs[0].verdict for p in (beaten, best)
    ]
    assert verdicts == ["dominated", "efficient"]


def test_a_tie_that_no_double_attains_is_not_called_efficient(tmp_path):
    report = audited(tmp_path, "x = [0, 0.99]\ny = [0, 1]", ["-x^2 - y^2", "y"], [[0, 1]], "x^2 + y^2 <= 1")
    assert report.designs[0].verdict == "undecided" and "Design 1: probably dominated" in report.notes[0]


@pytest.mark.parametrize("power", [2, 4, 6])
def test_the_steep_end_of_a_front_is_efficient(tmp_path, power):
    report = audited(tmp_path, "x = [-1, 1]", [f"x^{power}", "(x - 1)^2"], [0])
    assert report.designs[0].verdict == "efficient"


def test_decimals_are_feasible_as_typed(tmp_path):
    (tmp_path / "typed.csv").write_text("Trial\nx,y\n0.1,0.9\n0.2,0.8\n0.1,0.9000000000000001\n")
    report = audited(tmp_path, UNIT, ["-x", "sqrt(1 - x - y) - y"], "typed.csv", "x + y <= 1")
    assert [d.verdict for d in report.designs] == ["efficient", "efficient", "infeasible"]
    assert report.designs[0].f == pytest.approx({"f0": -0.1, "f1": -0.9})
    assert "Skipped line 1" in str(report) and "Designs 1, 2: feasible as decimals" in str(report)
