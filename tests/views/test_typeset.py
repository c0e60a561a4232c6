"""A typeset formula means what the model does."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy as sp

import rbb_sym as rbb
from rbb_sym.model.forms.typeset import LATEX, MATHML, sections
from rbb_sym.readers.models import bundled_models
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.tape import Space
from tests.results.spheres import HOSTILE, sphere

SIGNS = {"−": "-", "·": "*", "×": "*", "≤": "<=", "≥": ">=", "∧": " and ", "∨": " or ", "¬": " not "}
FENCES = {"(": "", "|": "abs", "⌊": "floor", "⌈": "ceil"}


def python(node):
    """MathML as a reader takes it: only what is drawn groups anything, and a gap is a product."""
    parts = [python(child) for child in node]
    match node.tag:
        case "mi" | "mn" | "mo":
            return SIGNS.get(node.text, node.text)
        case "mspace":
            return "*"
        case "mfrac":
            return "(({})/({}))".format(*parts)
        case "msup":
            return "{}**({})".format(*parts)
        case "msqrt":
            return f"sqrt({''.join(parts)})"
        case "mtr":
            return f"({parts[0]})" + (
                "" if parts[1] == "otherwise" else f" if {re.sub('(?<![<>])=', '==', parts[1][3:])} else "
            )
        case "mrow" if parts[0] == "{":
            return f"({parts[1]})"
        case "mrow" if parts[0] in FENCES:
            return f"{FENCES[parts[0]]}({parts[1]})"
    return "".join(parts)


def check(model):
    space = Space(model.tape.domains)
    point = space.snap(
        space.lower + np.random.default_rng(1).random((1, len(space.lower))) * (space.upper - space.lower)
    )
    scope = vars(math) | {"π": math.pi}

    def read(markup):
        return python(ElementTree.fromstring(f"<math>{markup}</math>"))

    scope |= {
        read(MATHML.name(name)): value for name, value in zip(model.variable_names, point[0], strict=True)
    }
    found = sections(model, MATHML)
    for title in ("with", "where", "minimise", "maximise"):
        for line in found.get(title, ()):
            name, formula = read("".join(line.pieces)).split("=", 1)
            scope[name] = eval(formula, scope)
    values = [scope[read(MATHML.name(name))] for name in model.objective_names]
    assert values == pytest.approx(
        point_function(model.tape)(point)[0, : len(values)] * model.signs, rel=1e-9
    )


def from_text(folder, formula, x="[1, 2]"):
    path = folder / "model.toml"
    path.write_text(f'[variables]\nx = {x}\ny = [3, 4]\n[minimize]\nf = "{formula}"\n')
    return rbb.load_model(path)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in bundled_models()
        if name not in ("heater_loop", "pipe", "solar_store", "steel_beam", "ten_bar_truss", "valve_spring")
    ],
)
def test_a_bundled_model_reads_back_to_its_values(name):
    check(rbb.load_model(name))


@pytest.mark.parametrize(
    "formula",
    [
        "x - (y - 2) - -x + -(x + y) - 3 * -y",
        "-x^2 + (-x)^2 + (-2)^2 - (x * y)^3 + (x^2)^y + x^(y^0.5) + x^-y + (x / y)^2",
        "x / -y / (2 * y) * (x + 1) / (1 / x) - 1 / (x - y) + (-x)^-1 * y",
        "1.5e-30 * x * 2e30 + 1e20^x / 1e30 + 100 * 0.10 + 1e-7^2",
        "abs(x - y) + floor(x) * ceil(y) + min(x, y, 2) - max(x, -y) + log10(x) * log(y) * exp(-x) * pi",
        "2 * if(x < 1.2 or not (y >= 3.5 and x <= y), x, -y)^2 + sqrt(x + y)^3 + atan2(x, y)",
    ],
)
def test_signs_and_brackets_survive(formula, tmp_path):
    check(from_text(tmp_path, formula))


def test_units_and_rows_are_set_as_words():
    found = sections(rbb.load_model("steel_beam"), MATHML)
    text = {
        title: [re.sub("<.*?>", "", "".join(line.pieces)) for line in lines] for title, lines in found.items()
    }
    assert text["minimise"][0] == "cost=grade.price·section.mass·span+120[EUR]·braces"
    assert text["over"][1] == "grade∈{S235,S275,S355,S460}" and text["with"][0] == "span=7[m]"


def test_a_sympy_model_reads_back_too():
    x, y = sp.symbols("alpha x_2")
    check(rbb.Model({x: (1, 2), y: (3, 4)}, [(x - 2) ** 3 / 3 - y**-2, x ** sp.Rational(-3, 2) * -y / 7]))


@pytest.mark.parametrize(
    ("domain", "shown"),
    [
        ("[-1, 2.5]", r"{-1}\lex\le2.5"),
        ("{ bounds = [0, 1], integer = true }", r"x\in\left\{0,1\right\}"),
        ("{ bounds = [17, 28], integer = true }", r"x\in\left\{17,18,\dots,28\right\}"),
        ("{ values = [0.2, 0.31] }", r"x\in\left\{0.2,0.31\right\}"),
    ],
)
def test_domains_are_shown_as_declared(domain, shown, tmp_path):
    (piece,) = sections(from_text(tmp_path, "x + y", domain), LATEX)["over"][0].pieces
    assert piece.replace(" ", "") == shown


def test_no_name_can_end_the_latex_or_start_a_command():
    latex = sphere(2, names=HOSTILE).model._repr_latex_()
    bare = re.sub(r"\\[{}$%&]", "", latex[2:-2])
    assert not set(bare) & set("$<>%\x1b")
    assert bare.count("{") == bare.count("}")
    assert r"\frac" not in bare


def test_a_notebook_gets_a_large_model_abridged():
    x = sp.symbols("x:400")
    total = sp.Add(*(v**2 for v in x))
    latex = rbb.Model(dict.fromkeys(x, (0, 1)), [x[0]], [total <= 77])._repr_latex_()
    assert len(latex) < 2000
    assert "and 388 more" in latex
    assert "77" in latex
