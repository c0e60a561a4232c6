import csv
import io
import pickle
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
import sympy as sp

import rbb_sym as rbb

PLAIN = "name,mass [kg/m],area [cm^2]\nA 1,1.5,1200.25\n#4,2.25,28\n007,3,33.4\n"
MODEL = """
[tables]
parts = "{}"
[variables]
part = {{ row_of = "parts" }}
[minimize]
f = "{}"
"""
x, row = sp.symbols("x row")


def contents(table):
    return table.rows, [(column.cells, column.unit.scale) for column in (table["mass"], table["area"])]


@pytest.fixture
def table(tmp_path):
    def table(data, name="parts.csv"):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return rbb.Table(tmp_path / name)

    return table


def test_cells_are_exact_and_names_are_text(table):
    rows, (_, area) = contents(table(PLAIN))
    assert rows == ("A 1", "#4", "007") and area[0] == (Fraction("1200.25"), 28, Fraction("33.4"))


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";")
        .replace(".", ",")
        .replace("1200", "1.200")
        .replace("^2", "²")
        .encode("cp1252"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace("1200.25", '"1,200.25"'),
        "Parts list,,\nPrinted,2024,\n,,\n" + PLAIN + ",,\nTotal,6.75,1261.65\n",
        PLAIN.replace("name,mass [kg/m],area [cm^2]", "Name, Mass, Area\n,kg/m,cm2"),
        PLAIN.replace("\n", ",a remark\n"),
        PLAIN.replace("\n", ",,\n"),
        "," + PLAIN.replace("\n", "\n,"),
        PLAIN.replace("007", '="007"'),
        pd.read_csv(io.StringIO(PLAIN), dtype=str).to_csv(),
    ],
)
def test_a_table_is_the_same_however_it_was_saved(table, data):
    assert contents(table(data)) == contents(table(PLAIN))


def test_a_workbook_a_frame_and_a_dict_are_the_same(table, tmp_path):
    frame = pd.read_csv(io.StringIO(PLAIN), dtype={"name": str})
    book = openpyxl.Workbook()
    for cells in [["Parts"], [], list(frame.columns), *frame.to_numpy().tolist()]:
        book.active.append(cells)
    book.save(tmp_path / "parts.xlsx")
    for source in (tmp_path / "parts.xlsx", frame, frame.set_index("name"), frame.to_dict("list")):
        assert contents(rbb.Table(source)) == contents(table(PLAIN))


@pytest.mark.parametrize(
    ("data", "formula", "words"),
    [
        (PLAIN, "part.aera", 'no column "aera"(?s:.*)Did you mean "area"'),
        (PLAIN.replace("28", "tbd"), "part.area", 'parts.csv, line 3, column "area": "tbd" is not a number'),
        (PLAIN.replace("28", "1/2"), "part.area", '"1/2" is not a number'),
        (PLAIN.replace("cm^2", "cubits"), "part.area", 'column "area": unknown unit "cubits"'),
        (PLAIN.replace("mass", "area"), "part.area", 'several columns are named "area"'),
        (PLAIN.replace(",33.4", ""), "part.area", "line 4: there are 2 cells"),
        ("name;area\na;1.200\nb;2.500\n", "part.area", "decimal mark or thousands"),
        ("name;area\na;1.25\nb;2,5\n", "part.area", "another decimal mark"),
        ("", "part.area", "has no table"),
        ("x" * 5_000_001, "part.area", "limit of 5 MB"),
        (PLAIN, "part + 1", '"part" is a choice, and no number'),
        (PLAIN, "parts.area", "an objective is one number"),
        (PLAIN, "if(part == 'A 2', 1, 0)", 'never "A 2"'),
        (PLAIN, "if(part == 1, 1, 0)", "one of its names"),
        (
            PLAIN,
            "interp(part.area, parts.area, parts.mass)",
            'out of order: in row 3 of "area", 33.4 follows 28',
        ),
        (PLAIN, "interp(1, parts.mass, parts.area)", "clash"),
        (PLAIN, "interp(1, 2, 3)", "needs two columns"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_faulty_table_is_refused_with_its_place(load, tmp_path, data, formula, words):
    (tmp_path / "parts.csv").write_text(data)
    with pytest.raises(rbb.InputError, match=words):
        load(MODEL.format("parts.csv", formula))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("none.csv", "no such file"),
        ("../parts.csv", "outside"),
        ("link.csv", "outside"),
        ("a.txt", "no .csv"),
    ],
)
def test_a_table_lies_in_the_models_folder(tmp_path, name, words):
    (tmp_path / "parts.csv").write_text(PLAIN)
    (folder := tmp_path / "inner").mkdir()
    (folder / "link.csv").symlink_to(tmp_path / "parts.csv")
    (folder / "model.toml").write_text(MODEL.format(name, "part.area"))
    with pytest.raises(rbb.InputError, match=f"line 3, tables.parts: .*{words}"):
        rbb.load_model(folder / "model.toml")


def test_a_table_has_a_limit_of_rows():
    with pytest.raises(rbb.InputError, match="limit of 100,000 rows"):
        rbb.Table({"name": range(100_001)})


def test_a_script_finds_a_table_beside_it(tmp_path):
    (tmp_path / "parts.csv").write_text(PLAIN)
    (tmp_path / "model.py").write_text(
        "import sympy, rbb_sym as rbb\nr, t = sympy.Symbol('r'), rbb.Table('parts.csv')\n"
        "model = rbb.Model({r: rbb.RowOf(t)}, [t['area'][r]])"
    )
    assert rbb.solve(tmp_path / "model.py").designs[0].x == {"r": "#4"}


def test_a_number_that_names_a_row_is_an_index_only_in_an_array():
    table = rbb.Table({"size": [2, 1, 50], "cost": [7, 8, 9]})
    cost = sp.Max(table["cost"][row], 0) + sp.Piecewise((10, sp.Eq(row, 2)), (0, True))
    model = rbb.Model({row: rbb.RowOf(table)}, [cost])
    assert rbb.solve(model).designs[0].x == {"row": "1"}
    assert rbb.solve(model.with_fixed({row: 2})).values.tolist() == [[17]]
    assert [rbb.audit(model, given).designs[0].x["row"] for given in ([{row: 2}], [[2]])] == ["2", "50"]


def test_a_row_of_another_table_is_refused():
    one, other = (rbb.Table({"name": names, "v": [1, 2]}) for names in (["a", "b"], ["c", "d"]))
    with pytest.raises(rbb.InputError, match="not a row of this table"):
        rbb.Model({row: rbb.RowOf(one)}, [other["v"][row]])


@pytest.mark.parametrize("count", [1, 2, 700])
def test_the_best_row_is_that_of_enumeration(count):
    a, b = np.random.default_rng(count).uniform(1, 9, (2, count)).round(3)
    table = rbb.Table({"name": [f"r{k}" for k in range(count)], "a": a, "b": b})
    model = rbb.Model({row: rbb.RowOf(table), x: (0.1, 9)}, [table["a"][row] * x + table["b"][row] / x])
    result = rbb.solve(pickle.loads(pickle.dumps(model)))
    assert result.status == "certified" and result.designs[0].x[row] == f"r{np.argmin(a * b)}"
    assert result.values[0, 0] == pytest.approx(2 * np.sqrt(a * b).min(), rel=1e-4)


def test_coupled_curves_are_proved_in_the_lifted_relaxation():
    """The total is a sum of curves under one budget, so some optimum has every variable at a knot."""
    knots, ys = np.arange(9), np.random.default_rng(2).uniform(0, 9, (14, 9)).round(2) - np.arange(9)
    zs = sp.symbols("z:14")
    total = sum(rbb.interp(z, knots, values) for z, values in zip(zs, ys, strict=True))
    result = rbb.solve(rbb.Model(dict.fromkeys(zs, (0, 8)), [total], [sum(zs) <= 40]), time_limit=120)
    least = np.zeros(41)  # by the budget that is left, over the curves so far
    for values in ys:
        least = np.array([min(least[b - k] + values[k] for k in knots if k <= b) for b in range(41)])
    assert result.status == "certified" and result.regions[0].score_lower <= least[40]
    assert result.values[0, 0] == pytest.approx(least[40], rel=2e-4)


@pytest.mark.parametrize("order", [1, -1])
def test_a_curve_is_undefined_beyond_its_points(order):
    xs, ys = np.linspace(1, 3, 201), np.random.default_rng(0).normal(size=201)
    result = rbb.solve(rbb.Model({x: (-9, 9)}, [rbb.interp(x, xs[::order], ys[::order]) - 50 * x]))
    assert result.status == "certified" and result.values[0, 0] == pytest.approx(
        (ys - 50 * xs).min(), rel=1e-4
    )


def test_a_rows_name_stays_text(tmp_path):
    names = ["=1+1", "<b>x</b>", "a;=2", "$\\frac$", "1e3"]
    table = rbb.Table({"name": names, "up": range(5), "down": range(5, 0, -1)})
    result = rbb.solve(rbb.Model({row: rbb.RowOf(table)}, [table["up"][row], table["down"][row]]))
    result.to_csv(tmp_path / "run.csv")
    cells = [line[0] for line in csv.reader((tmp_path / "run.csv").read_text().splitlines())]
    assert cells[1:] == ["'=1+1", *names[1:]] and '"a;=2"' in (tmp_path / "run.csv").read_text()
    assert [each.x["row"] for each in rbb.audit(result.model, tmp_path / "run.csv").designs] == names
    result.report(tmp_path / "run.html")
    assert "<b>x" not in (tmp_path / "run.html").read_text() + result._repr_html_()
    for kind in ("variables", "boxes"):
        result.plot(kind).figure.canvas.draw()
