import contextlib
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from rbb_sym import InputError, Integer, Maximize, Model, OneOf, load_model
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.tape import Domain

x, y, load = sp.symbols("x y load")
i, j = sp.symbols("i j", integer=True)
a = sp.IndexedBase("a")
BOX = {x: (-2, 2), y: (-2, 2)}


def rows(model, *point):
    return point_function(model.tape)([point])[0].tolist()


def gear():
    return Model(
        {x: (0.1, 5), "y": Integer(16.5, 28), a[3]: OneOf(np.array([0.31, 0.2]))},
        {"mass": x * y * a[3], "margin": Maximize(x / load)},
        {"strength": load / x <= 1e5, "fit": sp.Eq(x, y / 3), "loose": x < 4},
        {load: 6000},
        references=[(1, 2)],
        options={"time_limit": np.inf, "ideal": np.array([0, 1.5])},
    )


def test_a_float_means_its_decimal_and_rows_are_in_minimisation_form():
    model = gear()
    assert model.tape.domains[:2] == (Domain(Fraction("0.1"), 5), Domain(17, 28, integer=True))
    assert model.tape.domains[2].values == (Fraction("0.2"), Fraction("0.31"))
    assert rows(model, 3, 18, 0.2) == pytest.approx([10.8, -1 / 2000, -98000, -3, -1])
    assert Fraction("0.3") in [node.value for node in Model(BOX, 0.3 * x).tape.nodes]


def test_lists_get_names():
    model = Model([(x, 0, 1), (y, (0, 1))], sp.Matrix([x, y]), [x <= y, [x >= 0, y >= 0]])
    assert (model.objective_names, model.constraint_names) == (("f1", "f2"), ("c1", "c2 (1)", "c2 (2)"))


@pytest.mark.parametrize(
    "expression",
    [
        x**-2 + y / 3 - sp.E * sp.pi + 2**x + sp.Abs(y) ** 0.3 - 1 / sp.sqrt(x**2 + 1),
        sp.Min(x, y, 0.3) + sp.Max(x, -y) + sp.floor(x) * sp.ceiling(y) + sp.sign(x) + sp.Mod(x, 0.7),
        sp.Heaviside(x) + 3 * sp.Heaviside(y, 1) + sp.atan2(y, x),
        sp.Piecewise((x, (x < 0) & (y >= 0)), (y, (x > 1) | sp.Eq(y, 0)), (7, sp.Ne(x, 0.5)), (8, True)),
        sp.sec(x) + sp.cot(x) + sp.csc(x) + sp.coth(x) + sp.sech(y) + sp.csch(x),
        sp.asinh(x) + sp.acosh(y + 4) + sp.atanh(x / 3) + sp.log(y + 3, 2, evaluate=False),
        sp.Sum(sp.Sum(x**i * y / j, (j, 1, i)), (i, 1, 3)) + sp.Product(x + i, (i, 1, 3)),
        sp.Sum(x * i * j, (j, 1, i), (i, 1, 3)) + sp.Sum(i * sp.Sum(i * y, (i, 1, 2)), (i, 1, 3)),
        sp.Derivative(sp.sin(x * y), x, y) + sp.UnevaluatedExpr(x) * 2 + sp.Abs(sp.exp(x)),
    ],
    ids=range(9),
)
@pytest.mark.parametrize("point", [(-1.25, 0.75), (0.5, 0), (0.5, -1.5)])
def test_expressions_have_the_values_that_sympy_gives(expression, point):
    expected = expression.doit().subs(dict(zip((x, y), map(sp.Rational, point), strict=True)))
    model = Model(BOX, expression)
    assert rows(model, *point) == pytest.approx([float(expected)])
    assert model.formulas()[-1].text


def test_matrices_of_one_entry_are_values():
    v = sp.Matrix([x, y])
    m = sp.MatrixSymbol("m", 2, 1)
    assert rows(Model(BOX, {"f": v.T * v, "g": Maximize(v.T * v)}), 1, 2) == [5, -5]
    assert rows(Model({m[0, 0]: (0, 3), m[1, 0]: (0, 3)}, [m.T * m]), 1, 2) == [5]


def test_a_piecewise_is_undefined_where_no_piece_applies():
    assert np.isnan(rows(Model(BOX, sp.Piecewise((x, x > 0))), -1, 0)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((BOX, x + sp.Symbol("x", positive=True)), 'share the name "x"'),
        (({x: (0, 1), sp.Symbol("x", real=True): (0, 1)}, x), 'share the name "x"'),
        (({sp.Symbol("p", positive=True): (-1, 1)}, 1), "variables.p: .*positive=True.*already simplified"),
        (({"p": (-1, 1)}, sp.Symbol("p", nonzero=True)), "nonzero=True, but may be 0"),
        (({sp.Symbol("p", even=True): (0, 4)}, 1), "even=True, but may be 1"),
        (({i: OneOf(1, 1.5)}, i), "integer=True, but may be 1.5"),
        ((BOX, x, [x + y == 1]), r"constraints.c1: .*sp\.Eq"),
        ((BOX, x, [sp.false]), "reduced the constraint to false"),
        ((BOX, x, [x + y]), "compares nothing"),
        ((BOX, x, [sp.Ne(x, y)]), "only keep discrete quantities apart"),
        ((BOX, x <= 1), "not a value"),
        ((BOX, y + sp.exp(sp.besselj(0, x))), r"objectives.f1: .*\n    besselj\(0, x\)\n"),
        ((BOX, 1 + sp.Function("g")(x).diff(x)), r"no formula\n    g\(x\)\n"),
        ((BOX, x + sp.I * y), r"this is complex.*\n    x \+ 1j \* y\n.*negative number"),
        ((BOX, x + load), '"load" has no bounds'),
        ((BOX, x + sp.oo), "not a finite number"),
        ((BOX, "x + y"), "not text"),
        ((BOX, sp.Sum(x, (i, 0, j))), "limits must be whole"),
        ((BOX, sp.Sum(x**i, (i, 0, 10**9))), "limit of 200,000 operations"),
        ((BOX, {"f": sp.Matrix([x, y])}), "not one value"),
        ((BOX, {x, y}), "no order"),
        ((BOX, []), "no objective"),
        ((BOX, x, [], {x: 1}), "defined twice"),
        (([x, y], x), "no bounds"),
        (({x + y: (0, 1)}, x), "not a symbol"),
        (({x: 1}, x), "not a pair"),
        (({x: (0, y)}, x), "depends on a symbol"),
        (({x: (1, 0)}, x), "reversed"),
        *[(({x: (end, end)}, x), "both bounds are") for end in (np.inf, -sp.oo)],
        *[(({x: (0, end)}, x), "not a finite number") for end in (np.nan, sp.nan, sp.I, 1j, [1])],
    ],
)
def test_a_faulty_model_is_refused_quoting_the_part_at_fault(arguments, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        Model(*arguments)


def test_whatever_is_not_taken_as_written_gets_a_note():
    p = sp.Symbol("p", positive=True)
    model = Model({p: (0, sp.pi)}, p, {"idle": p >= 0, "strict": p < 1})
    assert model.constraint_names == ("strict",)
    for note, word in zip(model.notes, ["3.141592653589793", "dropped", "never 0", "strict"], strict=True):
        assert word in note


def test_new_parameters_change_a_copy_and_only_their_own_nodes():
    model = gear()
    changed = model.with_parameters({load: "0.1"})
    assert (model.parameters, changed.parameters) == ({"load": 6000}, {"load": Fraction(1, 10)})
    assert sum(old != new for old, new in zip(model.tape.nodes, changed.tape.nodes, strict=True)) == 1
    assert Model.from_dict(changed.to_dict()).tape == changed.tape
    with pytest.raises(InputError, match='Did you mean "load"'):
        model.with_parameters({"laod": 1})


def test_a_parameter_keeps_to_its_symbols_assumptions_even_when_saved():
    p = sp.Symbol("p", positive=True)
    model = Model.from_dict(Model(BOX, sp.Abs(p) * x, parameters={p: 1}).to_dict())
    with pytest.raises(InputError, match="positive=True"):
        model.with_parameters({"p": -1})


@pytest.mark.parametrize("make", [gear, lambda: load_model("coil_spring")])
def test_a_model_survives_strict_json_and_pickling(make):
    model = make()
    text = json.dumps(model.to_dict(), allow_nan=False, sort_keys=True)
    for copy in (Model.from_dict(json.loads(text)), pickle.loads(pickle.dumps(model))):
        assert (copy.tape, copy.to_dict(), copy.options) == (model.tape, model.to_dict(), model.options)


def test_the_first_saved_format_is_still_read():
    saved = """{"format": 1, "name": "m", "source": "", "notes": [], "options": {}, "references": [],
        "variables": [{"name": "x", "bounds": ["1/10", "2"], "integer": false}],
        "parameters": [{"name": "p", "value": "3", "assumptions": []}],
        "nodes": [["name", "x"], ["name", "p"], ["product", 0, 1],
                  ["name", "d"], ["number", "1/2"], [">=", 0, 4]],
        "definitions": [{"name": "d", "node": 2}], "constraints": [{"name": "c", "node": 5}],
        "objectives": [{"name": "f", "sense": "maximize", "node": 3}]}"""
    assert rows(Model.from_dict(json.loads(saved)), 2) == [-6, -1.5]


def damaged(data):
    """Every copy with one value replaced by one of another kind."""
    yield from (None, -1, 10**400, "__import__('os')", [], {}, [["x"]])
    if isinstance(data, dict):
        yield from (data | {key: value} for key in data for value in damaged(data[key]))
    if isinstance(data, list):
        yield from (
            [*data[:k], value, *data[k + 1 :]] for k in range(len(data)) for value in damaged(data[k])
        )


def test_damaged_data_gives_a_whole_model_or_an_input_error():
    for data in damaged(gear().to_dict()):
        with contextlib.suppress(InputError):
            model = Model.from_dict(data)
            assert len(model.tape.rows) == len(model.objective_names + model.constraint_names)


def test_formulas_are_shown_as_written_with_definitions_by_name():
    formulas = {row.name: row for row in load_model("welded_beam").formulas()}
    assert formulas["cost"][:3] == ("minimize", "cost", "1.10471 * h^2 * l + 0.04811 * b * t * (14 + l)")
    assert formulas["shear"].expression == (sp.Symbol("shear_stress") <= 13600)
    assert formulas["bending_stress"].expression.subs({"load": 2, "b": 3, "t": 2}) == 14


def test_choices_within_conditions_and_powers_can_be_typeset(load):
    formula = "x"
    for _ in range(30):
        formula = f"if({formula} < x, x + 1, if(x > 0, 1, x)^2)"
    formulas = load(f'[variables]\nx = [0, 1]\n[minimize]\nf = "{formula}"').formulas()
    assert sum(sp.latex(row.expression).count("begin{cases}") for row in formulas) == 60


def test_chained_sharing_costs_no_more_than_its_text():
    chained = x
    for _ in range(40):
        chained = sp.Add(sp.sin(chained, evaluate=False), sp.Mul(chained, y, evaluate=False), evaluate=False)
    model = Model(BOX, chained)
    expected = 0.3
    for _ in range(40):
        expected = np.sin(expected) + expected * 0.5
    assert rows(model, 0.3, 0.5) == pytest.approx([expected])
    assert len(model.tape.nodes) == 122
    assert len(json.dumps(model.to_dict())) < 5000
    assert sum(len(row.text) + len(sp.latex(row.expression)) for row in model.formulas()) < 10000


def test_depth_meets_no_recursion_limit(load):
    steps = "".join(f'd{k} = "sin(d{k + 1})"\n' for k in range(3000))
    model = load(f'[variables]\nd3000 = [0, 1]\n[definitions]\n{steps}[minimize]\nf = "d0"')
    assert len(pickle.loads(pickle.dumps(model)).tape.nodes) == 3001
