"""Python functions as models: each is the function, or is refused at the user's line."""

import functools
import math
import random
import threading
import zlib
from dataclasses import dataclass
from math import sqrt

import numpy as np
import pytest
from numpy import zeros
from scipy import special
from scipy.interpolate import CubicSpline

import rbb_sym as rbb
from rbb_sym.tape.floats import point_function

BOX = {"x": (0.5, 3), "y": (-2, 2)}
TABLE, PRICES = np.array([3.0, 1.5, 4.0, 2.5]), {0: 7, 1: 2, 2: 5, 3: 9}


def tank(radius, height, price=3.0):
    area = 2 * np.pi * radius * (radius + height)
    return {"cost": price * area, "area": area, "holds": np.pi * radius**2 * height >= 20}


def value(model, *point):
    return point_function(model.tape)(np.array([point], float))[0]


def test_a_function_is_solved_and_its_result_needs_no_code(tmp_path):
    model = rbb.from_function(tank, {"radius": (0.5, 3), "height": (0.5, 30)}, minimize=["cost"])
    assert (model.parameters, model.output_names, model.constraint_names) == (
        {"price": 3},
        ("area",),
        ("holds",),
    )
    result = rbb.solve(model.with_parameters({"price": 2}))
    assert result.status == "certified"
    assert result.designs[0].f["cost"] == pytest.approx(12 * np.pi * (10 / np.pi) ** (2 / 3), rel=2e-4)
    result.save(tmp_path / "tank.json")
    assert rbb.verify(rbb.load_result(tmp_path / "tank.json"))


@dataclass(frozen=True)
class Bar:
    width: float

    @property
    def root(self):
        return math.sqrt(self.width)

    def cost(self, y):
        return self.root * max(y, 0.5)


class Rod(Bar):
    def cost(self, y):
        return super().cost(y) + math.exp(y)


def assigned(x, y):
    out, base = zeros(3, dtype=float), TABLE.copy()
    for i in range(3):
        out[i] = x**i
    base[1] = y
    out[out > 2] = 2
    out += base[:3]
    return float(np.sum(out * np.linspace(1, 2, 3)))


def branching(x, y):
    if x < 1:
        rate = 2
    elif 1 <= x < 2:
        rate = y if y > 0 or x > 1.5 else -y
    elif x >= 2:
        rate = x
    return rate * x


def importing(x, y):
    from math import cos

    import numpy

    return cos(x) + numpy.float64(y) + (isinstance(x, float) and not isinstance(y, list))


def springs(x, y):
    stiffness = np.zeros((2, 2))
    np.fill_diagonal(stiffness, 5)
    stiffness[np.ix_([0, 1], [0, 1])] += x * np.array([[1, -1], [-1, 1]])
    return np.linalg.solve(stiffness, [1, y])[0] + np.linalg.det(stiffness) + np.linalg.inv(stiffness)[0, 1]


def clamped(value):
    if value < 0:
        return 0.0
    return 1 if value > 1 and value != 7 else value


def shift(x, y):
    stored, bought, log = 1.0, np.zeros(12), []
    for hour in range(12):
        surplus = x * math.sin(hour) - clamped(y + hour / 24)
        if surplus > 0:
            stored += 0.9 * surplus
            log.append(0)
        elif stored + surplus >= 0:
            stored, spare = stored + surplus, 2
            log.append(spare)
        else:
            bought[hour] = -surplus - stored
            stored = 0
            log.append(1)
    return stored + bought @ np.arange(12) + sum(log)


def aliased(x, y):
    first, second = np.ones(2), np.ones(2)
    own = first if y > 0 else second
    own[0] = x
    return first[0] - second[0]


@functools.lru_cache
def cached(x):
    return math.log(x, 2)


FUNCTIONS = [
    assigned,
    branching,
    importing,
    springs,
    shift,
    aliased,
    lambda x, y: sqrt(x) + math.hypot(x, y, 1) + math.atan2(y, x) + math.degrees(y) + math.erf(y) + cached(x),
    lambda x, y: Rod(x).cost(y) + Bar(2).cost(y),
    lambda x, y: min(x, y, 1) + max([x, y]) + min(math.inf, y) + abs(y) + sorted([x, y])[0],
    lambda x, y: round(x) + round(y, 1) + int(y) + x // 0.7 + y % 0.6 + math.floor(y) + math.fmod(y, 0.7),
    lambda x, y: np.where(y > 0, np.sqrt(y), -y) + np.clip(y, -1, x) + np.select([y < -1, y < 1], [1, x], 3),
    lambda x, y: np.interp(y, [-1, 0, 1.5], [4, 1, 2]) + np.interp(y, [-1, 1], [x, 2], left=0, right=9),
    lambda x, y: np.sort([x, y, 1]) @ [1, 2, 4] + np.argmin([x, y]) + np.cumsum([x, y])[1],
    lambda x, y: np.linalg.norm([x, y]) + np.linalg.norm([x, y], 1) + np.std([x, y, 0]) + np.mean([x, 1]),
    lambda x, y: (
        np.polyval([1, x, 2], y) + np.trapezoid(np.sin(np.linspace(0, x, 5))) + np.dot([x, y], [y, 2])
    ),
    lambda x, y: np.outer([x, y], [1, x]).sum(axis=0, keepdims=True).max() + np.diff([x, y, 1]).prod(),
    lambda x, y: special.erfc(y) + special.expit(y) + special.gamma(x) + special.ndtr(y) + np.cbrt(y),
    lambda x, y: (
        (y > 0) * x + np.sum(np.array([x, y]) > 1) + all(v > 1 for v in (x, y)) + ((x > 1) & ~np.less(y, 0))
    ),
    lambda x, y: abs(1 + x * np.exp(-1j * y) / (1j * y + 2)) + np.angle(x + 1j * y),
    lambda x, y: TABLE[int(x)] + PRICES[int(x)] + [1, 5, 2, 8][round(x)] + y,
    lambda x, y: x * float(CubicSpline([0, 1, 2], [0, 1, 4])(1.5)) + np.random.default_rng(1).random() * y,
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_formula_is_the_function(function):
    model = rbb.from_function(function, BOX)
    for x, y in np.random.default_rng(5).uniform([0.5, -2], [3, 2], (40, 2)).tolist():
        with np.errstate(invalid="ignore"):
            assert value(model, x, y)[0] == pytest.approx(function(x, y), rel=1e-9)


def test_a_tie_is_rounded_to_even():
    model = rbb.from_function(lambda x: round(x), {"x": (-4, 4)})
    assert [value(model, k / 2)[0] for k in range(-7, 8)] == [round(k / 2) for k in range(-7, 8)]


def test_choices_in_a_loop_add_up_and_do_not_multiply():
    def cost(x):
        total = 0
        for each in x:
            if each > 1:
                total += each**2
        return total

    assert len(rbb.from_function(cost, {"x": rbb.Real(0, 2, size=8)}).tape.nodes) < 80


def test_arrays_and_chains_are_constraints_and_outputs():
    def store(level, cap=4):
        return {"sum": level.sum(), "twice": 2 * level, "full": level <= cap, "first": 1 <= level[0] <= 2}

    model = rbb.from_function(store, {"level": rbb.Real(0, 9, size=3)}, maximize="sum")
    assert model.constraint_names == ("full[0]", "full[1]", "full[2]", "first (lower)", "first (upper)")
    assert model.arrays.outputs["twice"].shape == (3,)
    assert rbb.solve(model).designs[0].f["sum"] == pytest.approx(10, rel=2e-4)


def test_names_units_and_counts_reach_the_function_as_plain_values():
    def cost(metal, t, terms=3):
        return {"steel": 2, "brass": 5}[metal] * sum(t**k for k in range(terms))

    model = rbb.from_function(cost, {"metal": rbb.OneOf("brass", "steel"), "t": rbb.Real(2, 9, unit="mm")})
    assert not model.parameters
    design = rbb.solve(model).designs[0]
    assert (design.x["metal"], design.f["cost"]) == ("steel", pytest.approx(14, rel=2e-4))


def raising(x):
    if x < 1:
        raise ValueError("too thin")
    return x


@pytest.mark.parametrize(
    "function", [raising, lambda x: x if x >= 1 else np.inf, lambda x: np.where(x < 1, np.nan, x)]
)
def test_where_the_function_has_no_value_there_is_no_design(function):
    result = rbb.solve(rbb.from_function(function, {"x": (0, 2)}))
    assert result.status == "certified"
    assert 1 <= result.designs[0].x["x"] <= 1.001


CALLS = []


def noisy(x, y):
    return x + random.random()


def noisy_on_a_branch(x, y):
    if y < 1.999:
        return x
    return x + np.random.normal()


def counting(x, y):
    CALLS.append(1)
    return x * len(CALLS)


def compiled(x, y):
    return zlib.crc32(np.array([x], np.float32)) + special.j0(y)


def bessel(x, y):
    return special.j0(y)


def hiding(x, y):
    try:
        return math.ulp(x)
    except:  # noqa: E722
        return 0


def endless(x, y):
    while x > 1e-3:
        x /= 2
    return x


@pytest.mark.parametrize(
    ("function", "words", "line"),
    [
        (noisy, "by chance or by a state", "random.random()"),
        (noisy_on_a_branch, "by chance or by a state", "np.random.normal()"),
        (counting, "by chance or by a state", "len(CALLS)"),
        (compiled, "cannot be followed", "zlib.crc32"),
        (bessel, '"j0" is compiled code', "special.j0"),
        (hiding, "compiled code", "math.ulp"),
        (endless, "over 1,024 ways", "while x > 1e-3"),
    ],
)
def test_what_cannot_be_followed_is_refused_at_its_line(function, words, line):
    with pytest.raises(rbb.InputError, match=words) as refusal:
        rbb.from_function(function, BOX)
    assert line in refusal.value.text
    assert refusal.value.file == __file__


def catching(x, y):
    try:
        return math.sqrt(y)
    except ValueError:
        return -1


def differing_in_a_corner(x, y):
    if x > 2.99 and y > 1.99:
        return x + (type(x).__name__ == "float")
    return x


@pytest.mark.parametrize("function", [catching, differing_in_a_corner, lambda x, y: max(0, np.log(y))])
def test_a_formula_that_is_not_the_function_is_refused(function):
    with pytest.raises(rbb.InputError, match="the formula that was traced gives"):
        rbb.from_function(function, BOX)


def test_a_function_that_has_changed_is_refused_at_the_design():
    prices = {"steel": 2}
    model = rbb.from_function(lambda x: prices["steel"] * x, {"x": (1, 2)})
    prices["steel"] = 3
    with pytest.raises(rbb.InputError, match=r"gives 3 for .* gives 2"):
        rbb.solve(model)


def test_another_thread_sees_the_libraries_as_they_are():
    before, seen = (math.sqrt, np.zeros, sqrt, max), []

    def look():
        return math.sqrt, np.zeros, sqrt, max

    inside, done = threading.Event(), threading.Event()

    def function(x):
        inside.set()
        done.wait(5)
        return math.sqrt(x)

    other = threading.Thread(target=lambda: (inside.wait(5), seen.append(look()), done.set()))
    other.start()
    rbb.from_function(function, {"x": (0, 1)})
    other.join()
    assert seen == [before] == [look()]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({"radius": (1, 2)},), "height"),
        (({"radius": (1, 2), "height": (1, 2)},), "none is named as an objective"),
        (({"radius": (1, 2), "height": (1, 2)}, "cots"), 'Did you mean "cost"'),
    ],
)
def test_a_slip_in_the_arguments_is_named(arguments, words):
    with pytest.raises(rbb.InputError, match=words):
        rbb.from_function(tank, *arguments)
