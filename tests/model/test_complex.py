"""Complex numbers: their values against mpmath's, where they are defined, their forms and their faults."""

import cmath
import math
import random
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb

import rbb_sym as rbb
from rbb_sym.tape.floats import point_function
from tests.soundness import oracle

XYZ = "[variables]\nx = [-4, 4]\ny = [-4, 4]\nw = [0.5, 4]\n"
LEAVES = (
    "x",
    "y",
    "w",
    "1j",
    "(x + 1j * y)",
    "(y - 0.5j)",
    "(1j * x)",
    "2",
    "0",
    "(1j * sqrt(y))",
    "a",
    "a",
    "b",
)
FORMS = (
    *["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({} * {} / {})"] * 2,
    *["({0} * conj({0}))", "({0} / {0})", "({0} - conj({0}))", "(1 + {} / {})", "(1 / (1 / {}))", "(-{})"],
    *["({}^2)", "({}^3)", "({}^-1)", "({}^-2)", "({}^0)", "({}^(2 + 3))", "(abs({})^2)", "(abs({})^-3)"],
    *["conj({})", "abs({})", "arg({})", "real({})", "imag({})", "exp(1j * real({}) / 9)", "exp({} / 99)"],
    "choose(x < y, {}, {})",
)
TINY = mpmath.mpf(10) ** -45  # in 70 digits, what is this small has cancelled


def written(rng, depth, leaves):
    if depth == 0:
        return rng.choice(leaves)
    form = rng.choice(FORMS)
    return form.format(*(written(rng, rng.randrange(depth), leaves) for _ in range(3)))


class Number:
    """One of mpmath's, or None where it is undefined."""

    def __init__(self, value):
        self.value = None if value is None else mpmath.chop(mpmath.mpc(value), TINY)

    @staticmethod
    def lifted(function):
        def call(*arguments):
            values = [a.value if isinstance(a, Number) else mpmath.mpc(a) for a in arguments]
            try:
                return Number(None if any(value is None for value in values) else function(*values))
            except ZeroDivisionError:
                return Number(None)

        return call

    __add__ = __radd__ = lifted(lambda a, b: a + b)
    __mul__ = __rmul__ = lifted(lambda a, b: a * b)
    __sub__, __neg__ = lifted(lambda a, b: a - b), lifted(lambda a: -a)
    __truediv__, __rtruediv__ = lifted(lambda a, b: a / b), lifted(lambda a, b: b / a)
    __pow__ = lifted(lambda a, b: a ** int(b.real))

    def __lt__(self, other):
        return self.value.real < other.value.real


FUNCTIONS = {"abs": abs, "conj": mpmath.conj, "real": mpmath.re, "imag": mpmath.im, "exp": mpmath.exp}
FUNCTIONS |= {"arg": lambda z: mpmath.arg(z) if z else None}
FUNCTIONS |= {"sqrt": lambda x: mpmath.sqrt(x) if x.real >= 0 else None}
SCOPE = {name: Number.lifted(function) for name, function in FUNCTIONS.items()}
SCOPE |= {"choose": lambda condition, a, b: a if condition else b, "Number": Number}


def expected(text, values):
    text = re.sub(r"(?<![\w.])[\d.]+j?", r"Number(\g<0>)", text).replace("^", "**")
    return eval(text, SCOPE | values)


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_have_the_values_of_mpmath_and_are_undefined_just_where_those_are(load, seed):
    rng, verdicts = random.Random(seed), []
    for _ in range(25):
        a, b, z = written(rng, 2, LEAVES[:-3]), written(rng, 2, LEAVES[:-1]), written(rng, 3, LEAVES)
        parts = [f"{part}({z})" for part in ("real", "imag", "abs", "arg")]
        text = f'{XYZ}[definitions]\na = "{a}"\nb = "{b}"\n[minimize]\n'
        text += "".join(f'f{i} = "{part}"\n' for i, part in enumerate(parts))
        tape = load(text.replace("choose", "if")).tape
        for _ in range(6):
            point = [rng.choice([0, 0, 1, -1, 0.5, 2.25, -3.125]) for _ in "xy"] + [rng.choice([0.5, 1, 3])]
            with mpmath.workdps(70):
                values = dict(zip("xyw", map(Number, point), strict=True))
                values["a"] = expected(a, values)
                values["b"] = expected(b, values)
                rights = [expected(part, values).value for part in parts]
            for right, found in zip(rights, oracle.rows(tape, list(map(Fraction, point))), strict=True):
                if found is oracle.UNKNOWN:
                    continue
                verdicts.append(right is None)
                assert (found is oracle.UNDEFINED) == (right is None), (text, point)
                if right is not None:
                    ball = arb(mpmath.nstr(right.real, 40), 1e-25 * (1 + float(abs(right))))
                    assert ball.overlaps(arb(found)), (text, point)
    assert verdicts.count(True) > 40 and verdicts.count(False) > 300


@pytest.mark.parametrize(
    ("typed", "real"),
    [
        ("w * abs(exp(1j * x))", "w"),
        ("abs(w * exp(x + 1j * y))", "abs(w * exp(x))"),
        ("abs((x + 1j) * (y + 2j) / (w - 3j))", "sqrt(x^2 + 1) * sqrt(y^2 + 4) / sqrt(w^2 + 9)"),
        ("abs(x + 1j * y)^2", "x^2 + y^2"),
        ("(x + 1j * y) * (x - 1j * y)", "x^2 + y^2"),
        ("real((x + 1j * y)^2)", "x^2 - y^2"),
        ("(1j * w)^2", "-w^2"),
        ("real(x + y / (1j * w))", "x"),
        ("real(w * exp(1j * x) * conj(exp(1j * y)))", "w * cos(x - y)"),
        ("exp(1j * x) + exp(-1j * x)", "2 * cos(x)"),
    ],
)
def test_the_real_form_is_as_short_as_one_worked_out_on_paper(load, typed, real):
    def operations(formula):
        tape = load(f'{XYZ}[minimize]\nf = "{formula}"').tape
        return sorted(node.operation for node in tape.nodes)

    assert operations(typed) == operations(real)


@pytest.mark.parametrize(
    ("table", "formula", "message"),
    [
        ("minimize", "x + 1j", r"minimize\.f: this is complex.*\n    x \+ 1j\nTake its abs"),
        ("constraints", "1 + z <= 3", r'"1 \+ z" is complex, but only real numbers compare\n    1 \+ z <= 3'),
        ("constraints", "z == 2j", r"one equality for real\(...\) and one for imag"),
        ("constraints", "abs(z - 1) <= 0", r"one equality for real"),
        ("minimize", "abs(sqrt(z))", r'"z" is complex, but sqrt takes a real number\n    sqrt\(z\)\n.*root'),
        ("minimize", "20 * log10(z)", r"20 \* log10\(abs\(z\)\)"),
        ("minimize", "max(z, 1)", "max takes a real number"),
        ("minimize", "if(z > 0, 1, 2)", "only real numbers compare"),
        ("minimize", "abs(z^0.5)", r"must be a whole number.*\n    z\^0.5"),
        ("minimize", "abs(z^w)", "must be a whole number"),
        ("minimize", "abs(z^1e300)", "at most 1,000"),
        ("minimize", "abs(2^z)", r"exp\(z \* log\(a\)\)"),
        ("minimize", "abs(x + j)", "Write 1j for the imaginary unit"),
        ("minimize", "abs(x + 2i)", "Write 2j"),
        ("minimize", "angle(z)", r"Write arg\(z\)"),
    ],
)
def test_a_complex_value_is_refused_where_it_has_no_meaning(load, table, formula, message):
    with pytest.raises(rbb.InputError, match=message):
        load(f'{XYZ}[definitions]\nz = "x + 1j * y"\n[{table}]\nf = "{formula}"')


def test_the_new_words_are_still_free_as_names(load):
    text = '[variables]\nreal = [1, 2]\narg = [1, 2]\nj = [1, 2]\n[minimize]\nf = "%s"'
    assert point_function(load(text % "real * imag(arg + 1j * j)").tape)(np.array([[2.0, 1, 1.5]])) == 3
    with pytest.raises(rbb.InputError, match=r"Write 2 \* 1j, or 2 \* j"):
        load(text % "abs(2j)")


CIRCUIT = """
[variables]
C = { bounds = [1, 100], unit = "uF" }
[parameters]
f = { value = 0.5, unit = "kHz" }
L = { value = 20, unit = "mH" }
[definitions]
s = "2j * pi * f"
Z = "30 [ohm] + 4j [ohm] + s * L + 1 / (s * C)"
reactance = { formula = "imag(Z)", unit = "kohm" }
phase = { formula = "arg(Z)", unit = "deg" }
[minimize]
size = { formula = "abs(Z)", unit = "ohm" }
[constraints]
lag = "arg(Z) >= 30 [deg]"
"""


def test_an_impedance_has_its_units_and_is_no_output(load):
    model = load(CIRCUIT)
    assert model.output_names == ("reactance", "phase") == tuple(model.units.outputs)
    best = (result := rbb.solve(model)).regions[0].best
    reactance = 30 * math.tan(math.radians(30))
    assert result.status == "certified" and rbb.verify(result)
    assert best.x["C"] == pytest.approx(1e6 / (1000 * math.pi * (4 + 20 * math.pi - reactance)), 1e-3)
    assert best.outputs == pytest.approx({"reactance": reactance / 1000, "phase": 30}, 1e-2)


def test_the_two_parts_must_have_one_dimension(load):
    with pytest.raises(rbb.InputError, match=r'definitions\.Z: the dimensions clash.*"1j \* L"'):
        load(CIRCUIT.replace("s * L", "1j * L"))


def test_the_model_is_shown_and_saved_as_it_was_written(load):
    model = load(CIRCUIT)
    again = rbb.Model.from_dict(model.to_dict())
    assert again.fingerprint == model.fingerprint and again.output_names == model.output_names
    shown = {row.name: row.text for row in again.formulas()}
    assert shown["s"] == "2j * pi * f" and shown["lag"] == "arg(Z) >= 30 [deg]"
    assert r"2\,\mathrm{j}\,\pi" in again._repr_latex_() and r"\mathrm{Im}" in again._repr_latex_()


def test_a_long_cascade_is_read_in_linear_work(load):
    chain = "".join(
        f'z{i + 1} = "z{i} * (1 + 1j * x / {i + 9}) / (1 + 1j * y / {i + 9})"\n' for i in range(200)
    )
    tape = load(f'{XYZ}[definitions]\nz0 = "1j"\n{chain}[minimize]\nf = "arg(z200)"').tape
    right = cmath.phase(1j * math.prod((1 + 2j / i) / (1 - 1j / i) for i in range(9, 209)))
    assert len(tape.nodes) < 40 * 200
    assert point_function(tape)(np.array([[2.0, -1, 1]])) == pytest.approx(right)


@pytest.mark.parametrize("facts", [{}, {"real": True}, {"positive": True}])
@pytest.mark.parametrize(
    ("part", "right"),
    [(sp.Abs, abs), (sp.arg, cmath.phase), (sp.re, lambda z: z.real), (sp.im, lambda z: z.imag)],
)
def test_sympy_gives_the_same_values_however_it_has_rewritten_them(facts, part, right):
    k, w = sp.symbols("k w", **facts)

    def response(k, w, exp):
        s = 1j * w
        return 1 + exp(-0.3 * s) * (k + 0.7 / s) / ((1 + s) * (1 + 2 * s)) + (2 - 0.5j)

    model = rbb.Model({k: (0.1, 4), w: (0.1, 4)}, part(response(k, w, sp.exp)))
    assert point_function(model.tape)(np.array([[1.5, 0.8]])) == pytest.approx(
        right(response(1.5, 0.8, cmath.exp))
    )


NODAL = """
[variables]
x = [-4, 4]
[parameters]
G = [[2, -1, 0], [-1, 3, -1], [0, -1, 1]]
C = [[1, 0, 0], [0, 0, 0], [0, 0.5, 2]]
[definitions]
Y = "G + 1j * x * C"
v = "solve(%s, [1, 2j * x, 0])"
gain = "abs(v)"
[minimize]
a = "real(v[2])"
b = "imag(v[2])"
c = "sum(gain)"
"""


@pytest.mark.parametrize("matrix", ["Y", "G"])
def test_a_nodal_analysis_has_the_solution_of_numpy(load, matrix):
    model = load(NODAL % matrix)
    G, C = np.array([[2, -1, 0], [-1, 3, -1], [0, -1, 1]]), np.array([[1, 0, 0], [0, 0, 0], [0, 0.5, 2]])
    v = np.linalg.solve(G + 0.7j * C * (matrix == "Y"), [1, 1.4j, 0])
    assert model.output_names == ("gain[0]", "gain[1]", "gain[2]")
    assert point_function(model.tape)(np.array([[0.7]]))[0] == pytest.approx(
        [v[2].real, v[2].imag, sum(abs(v))]
    )


def test_a_rounded_float_cancels_against_its_opposite_and_stays_in_doubt():
    x, third = sp.Symbol("x", real=True), math.sqrt(1 / 3)
    model = rbb.Model({x: (0, 1)}, x, [sp.exp(third * 1j * x) + sp.exp(-third * 1j * x) <= 1.9])
    assert point_function(model.tape)(np.array([[0.5]]))[0, 1] == pytest.approx(2 * math.cos(third / 2) - 1.9)
    assert model.loosened.tape.nodes != model.tape.nodes
