from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from rbb_sym.errors import InputError
from rbb_sym.model.declarations import Reference
from rbb_sym.readers.models import bundled_models, load_model
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.tape import Domain

CLEAN = '''name = "Träger"

[variables]
width = [0.1, 5]
teeth = { bounds = [17, 28], integer = true }
gauge = { values = [0.44, 0.2, 0.31] }

[parameters]
load = 6000
offset = -0.5

[definitions]
stress = "load / section"
section = "width * gauge^2"

[maximize]
margin = "1e5 / stress"

[minimize]
mass = """
    width * gauge * teeth
    - pi * sqrt(width) + offset"""

[constraints]
strength = "stress <= 1e5"
ratio = "40 >= teeth / width >= 2"
fit = "gauge * teeth == width"

[[references]]
point = [10, 8]
weights = [2, 1]

[[references]]
point = { mass = 3, margin = 4 }

[options]
sigma = 0.05
designs = 20
'''
ONE_VARIABLE = "[variables]\nx = [0, 1]\n"


def test_a_file_gives_its_exact_declarations_in_order(load):
    model = load(CLEAN)
    gauges = Fraction(1, 5), Fraction(31, 100), Fraction(11, 25)
    assert model.tape.domains == (
        Domain(Fraction(1, 10), 5),
        Domain(17, 28, integer=True),
        Domain(gauges[0], gauges[2], values=gauges),
    )
    assert (model.name, model.objective_names, model.signs) == ("Träger", ("margin", "mass"), (-1, 1))
    assert model.constraint_names == ("strength", "ratio (upper)", "ratio (lower)", "fit")
    assert model.tape.equalities == (False, False, False, True)
    assert model.references == (Reference((10, 8), (2, 1)), Reference((4, 3)))
    assert model.options == {"sigma": 0.05, "designs": 20}
    rows = point_function(model.tape)([[4, 20, 0.2]])[0]
    assert rows == pytest.approx([-1e5 / 37500, 15.5 - 2 * np.pi, -62500, -35, -3, 0])


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_change_nothing(load, encoding, ending):
    assert load(CLEAN.replace("\n", ending).encode(encoding)).to_dict() == load(CLEAN).to_dict()


@pytest.mark.parametrize(
    "edits",
    [
        {" ": "\t"},
        {" ": "\u00a0"},
        {"\n": "  \n  "},
        {"[variables]": "[Variables]", "minimize": "minimise", "maximize": "MAXIMISE", "sigma": "Sigma"},
        {"bounds": "Bounds", "true": "True", "point": "Point", "[[references]]": "[[References]]"},
        {"sqrt": "SQRT", "pi": "PI", "==": "=", "^": "**"},
        {"6000": '"6000"', "0.1,": '"0.1",', "0.05": '"0.05"', "= 20": '= "20"', "[10,": '["10",'},
        {"<=": "≤", ">=": "≥", "-": "−", "width *": "width ×", "gauge *": "gauge ·", "pi": "π", "^2": "²"},
        {"0.1,": ".1,", "6000": "6000.", '"load / section"': "“load / section”"},
        {"[parameters]": "[parameters]  # the 5\" case, isn't it"},
    ],
    ids=str,
)
def test_other_spellings_give_the_clean_model(load, edits):
    content = CLEAN
    for old, new in edits.items():
        content = content.replace(old, new)
    assert load(content).to_dict() == load(CLEAN).to_dict()


def test_a_greek_name_needs_no_quotes(load):
    assert load(CLEAN.replace("width", "σ")).variable_names == ("σ", "teeth", "gauge")


def test_a_message_gives_file_line_key_caret_and_nearest_match(load, tmp_path):
    with pytest.raises(InputError) as caught:
        load(CLEAN.replace("sqrt(width)", "sqrt(widht)"))
    assert str(caught.value).splitlines() == [
        f'{tmp_path / "beam.toml"}, line 22, minimize.mass: unknown name "widht"',
        "    - pi * sqrt(widht) + offset",
        "                ^^^^^",
        'Did you mean "width"?',
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0.1, 5]", "[0,125, 5]", "line 4, variables.width: .*decimal comma"),
        ("[0.1, 5]", "[0,05, 5]", "line 4: .*decimal comma"),
        ("[0.44, 0.2, 0.31]", "[0,44, 0,2]", "line 6, variables.gauge: .*decimal comma"),
        ("6000", "6,000", "line 9: .*decimal comma"),
        ("6000", '"6,5"', "line 9, parameters.load: .*decimal comma"),
        ("6000", "nan", "parameters.load: .*not a finite number"),
        ("6000", '"1 / 0"', "parameters.load: .*no finite value"),
        ("[0.1, 5]", "[5, 0.1]", "reversed: 5 is above 0.1"),
        ("[0.1, 5]", "[inf, inf]", "both bounds are inf"),
        ("[0.1, 5]", '[0, "load"]', "Only numbers"),
        ("[0.1, 5]", "[1, 1.00000000000000000001]", "same in double precision"),
        ("[17, 28]", "[0.2, 0.8]", "no whole number"),
        ("[17, 28]", "[0, 1e16]", r"2\^53"),
        ("[0.44, 0.2, 0.31]", "[]", "empty"),
        ("[constraints]", "[constrants]", 'line 24.*unknown table.*Did you mean "constraints"'),
        ("[maximize]", "[objectives]", r"under \[minimize\] or \[maximize\]"),
        ("integer", "interger", 'line 5.*Did you mean "integer"'),
        ("sigma", "sigam", 'line 37, options.sigam.*Did you mean "sigma"'),
        ("mass = 3", "mas = 3", 'line 33, references.2.*Did you mean "mass"'),
        ("[10, 8]", "[10]", "line 29.*length is 1, not 2"),
        ("[10, 8]", "[10, nan]", "not a finite number"),
        ("[2, 1]", "[2, 0]", "weight is 0"),
        ("offset = ", "load = ", 'line 10: "load" is defined twice'),
        ("offset = ", "width = ", "line 10.*defined twice: it is also a variable"),
        ("section = ", "load = 1\nsection = ", "line 14.*defined twice: it is also a parameter"),
        ('margin = "', 'mass = "', "line 20.*defined twice"),
        ("margin = 4", "mass = 4", "line 34: 'mass' is defined twice"),
        ("[maximize]", "[Minimise]", "defined twice"),
        ("gauge^2", "stress", "line 13.*cycle: stress -> section -> stress"),
        ('"stress <= 1e5"', '"stress"', "compares nothing"),
        ('"stress <= 1e5"', '"stress != 1"', "only keep discrete quantities apart"),
        ('"stress <= 1e5"', '"mass <= 1"', r"Move its formula to \[definitions\]"),
        ('"1e5 / stress"', '"stress <= 1"', "where a value is needed"),
        ('"1e5 / stress"', "1e5 / stress", "line 17.*in quotes"),
        ('"1e5 / stress"', '"1e5 / stress', "line 17.*Close the quotes"),
        ('"1e5 / stress"', '"9^9^9^9"', r"line 17, maximize.margin: .*limit of 1.8e308.*9\^\(9\^9\)"),
        ('"1e5 / stress"', '" "', "empty"),
        ('"1e5 / stress"', '"1e5 / stress"\nsigma = 0.1', r"line 18.*\[options\] above"),
        ('strength = "stress <= 1e5"', "stress <= 1e5", "line 25.*a name and quotes"),
        ("offset = ", "my offset = ", '"my_offset"'),
        ("[0.1, 5]", "[0.1 5]", "with commas"),
        ("28], ", "28],\n", "on one line"),
        ("6000", "[" * 5000, "limit of 200"),
        ("load = ", "a." * 5000 + "b = ", "limit of 200"),
        ("6000", "9" * 5000, "limit of 1,000 digits"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_refused_with_its_place_and_cause(load, old, new, message):
    with pytest.raises(InputError, match=f"(?s)beam.toml.*{message}"):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no variables"),
        (ONE_VARIABLE, "no objective"),
        (b"PK\x03\x04\x00\x00\x81" + b"x" * 50, "a workbook that cannot be read"),
        (b"\x89PNG\x00\x00\x81" + b"x" * 50, "not text"),
        ('{"format": 1}', "JSON"),
        (CLEAN + "#" * 5_000_000, "limit of 5 MB"),
        ("[variables]\n" + "".join(f"x{i} = [0, 1]\n" for i in range(10_001)), "limit of 10,000 variables"),
        (ONE_VARIABLE + '[minimize]\nf = "x' + "+x" * 200_001 + '"', "limit of 200,000 operations"),
    ],
    ids=["empty", "no objective", "workbook", "binary", "json", "bytes", "variables", "operations"],
)
def test_what_is_no_model_or_too_large_is_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_control_characters_never_reach_a_message(load):
    with pytest.raises(InputError) as caught:
        load(CLEAN.replace("1e5 / stress", r"1 \u001b[2J"))
    assert "\x1b" not in str(caught.value)


def test_an_irrational_bound_is_rounded_with_a_note_and_a_ratio_is_exact(load):
    model = load(CLEAN.replace("[0.1, 5]", '["1/3", "2 * pi"]'))
    assert model.tape.domains[0] == Domain(Fraction(1, 3), Fraction(2 * np.pi))
    assert "6.283185307179586" in model.notes[0]


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    with pytest.raises(InputError, match='Did you mean "welded_beam"'):
        load_model("welded-beam")
    with pytest.raises(InputError, match="cannot be read"):
        load_model(tmp_path)


@pytest.mark.parametrize(
    "path",
    [*bundled_models().values(), *sorted((Path(__file__).parents[1] / "literature").glob("*.toml"))],
    ids=lambda path: path.stem,
)
def test_published_models_name_their_source_and_have_reference_points(path):
    model = load_model(path)
    assert model.source
    assert model.references


def test_the_welded_beam_script_states_the_bundled_model():
    bundled, script = (
        load_model("welded_beam"),
        load_model(bundled_models()["welded_beam"].with_suffix(".py")),
    )
    points = np.random.default_rng(0).uniform(0.2, 5, (50, 4))
    assert point_function(script.tape)(points) == pytest.approx(point_function(bundled.tape)(points))
    assert (script.references, script.options) == (bundled.references, bundled.options)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model = 1 / 0", "line 3: ZeroDivisionError"),
        ("model = (", "line 3: SyntaxError"),
        ("raise SystemExit(0)", "line 3: SystemExit"),
        ("model = rbb.Model({x: (1, 0)}, [x])", "line 3, variables.x: the bounds are reversed"),
        ("model = rbb.Model({x: (0, 1)}, [x], [0 <= x <= 1])", "sp.And"),
        ("beam = rbb.Model({x: (0, 1)}, [x])", 'Rename "beam"'),
        ("model = 3", "rbb.Model"),
    ],
)
def test_a_faulty_script_is_refused_with_its_line(tmp_path, line, message):
    (tmp_path / "beam.py").write_text(f"import rbb_sym as rbb\nfrom sympy.abc import x\n{line}\n")
    with pytest.raises(InputError, match=f"(?s)beam.py.*{message}"):
        load_model(tmp_path / "beam.py")
