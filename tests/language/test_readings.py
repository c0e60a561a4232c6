"""Temperatures, turns and bare numbers: each formula has its one reading, or is refused with both."""

import math
import pickle
import random
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pint
import pytest
import sympy as sp
from sympy.physics import units as u

import rbb_sym as rbb
from rbb_sym.cli.shared import numbers
from rbb_sym.model.lowering.lower import lower
from rbb_sym.model.statement import Statement
from rbb_sym.model.syntax.parser import Parser
from rbb_sym.model.units.reading import read_unit
from rbb_sym.model.variables import ranging
from rbb_sym.tape.floats import point_function

# Each variable is at its lower bound.
PLANT = """
[tables]
curve = {{ "t [degC]" = [0, 100], "speed [rpm]" = [0, 3000], "loss [%]" = [2, 12], y = [0, 10] }}
[variables]
hot = {{ bounds = [70, 90], unit = "degC" }}
n = {{ bounds = [1200, 6000], unit = "rpm" }}
x = [0.25, 1]
wide = {{ bounds = [0, 1000], unit = "K" }}
[parameters]
cold = "20 [degC]"
dT = "10 [degC]"
air = "68 [degF]"
rise = "15 [K]"
wall = "300 [K]"
gap = "9 [delta_degF]"
cp = "4 [kJ/kg K]"
m1 = "1 [kg]"
m2 = "3 [kg]"
power = "10 [kW]"
d = "50 [mm]"
f = "50 [Hz]"
omega = "100 [rad/s]"
coils = "8 [turns]"
feed = "0.2 [mm/rev]"
a = "30 [deg]"
loss = "8 [%]"
eta = "90 [%]"
dose = "40 [ppm]"
five = 5
sixty = 60
[definitions]
drop = {{ formula = "hot - cold", unit = "degC" }}
warm = "cold + dT"
cooled = "hot - dT"
slow = "n / 4"
[minimize]
value = {}
[constraints]
c = "{}"
"""
TURN, ICE = 2 * math.pi, 273.15


def rows(model):
    """The objectives, and by how much each constraint is broken, at the lower bounds."""
    return point_function(model.tape)(np.array([[float(each.lower) for each in model.tape.domains]]))[0]


def objective(formula, unit=None):
    return PLANT.format(f'{{ formula = "{formula}", unit = "{unit}" }}' if unit else f'"{formula}"', "x >= 0")


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("hot", "degF", 158),
        ("hot", "K", 70 + ICE),
        ("wall", "degC", 300 - ICE),
        ("hot - cold", "degC", 50),
        ("hot - air", "degF", 90),
        ("hot + 5 [degC]", "degC", 75),
        ("hot + 9 [degF]", "degC", 75),
        ("hot - 9 [degF]", "degC", 65),
        ("hot + dT", "K", 80 + ICE),
        ("hot - dT", "degC", 60),
        ("hot - dT", "delta_degC", 60),
        ("hot - kelvin(dT)", "K", 60),
        ("hot - dT - cold", "K", 40),
        ("cooled - cold", "K", 40),
        ("cold + dT", "K", 30 + ICE),
        ("(hot - dT) / 1 [degC]", None, 60),
        ("hot - wall", "K", 70 + ICE - 300),
        ("hot + rise + gap", "degC", 90),
        ("cold + dT / 2", "degC", 25),
        ("cold + x * 8 [degC]", "degC", 22),
        ("(hot + cold) / 2", "degC", 45),
        ("(hot + 30 [degC]) / 2", "degC", 50),
        ("(hot + wall) / 2", "K", (370 + ICE) / 2),
        ("x * hot + (1 - x) * air", "degC", 32.5),
        ("(m1 * hot + m2 * cold) / (m1 + m2)", "degC", 32.5),
        ("cold + x * (hot - cold)", "degC", 32.5),
        ("hot - 40 [kJ] / (m1 * cp)", "degC", 60),
        ("m1 * cp * (hot - cold)", "kJ", 200),
        ("m1 * cp * hot - m1 * cp * cold", "kJ", 200),
        ("m1 * cp * (hot - cold - 5 [degC])", "kJ", 180),
        ("m1 * cp * (hot - wall)", "kJ", 4 * (70 + ICE - 300)),
        ("m1 * cp * drop", "kJ", 200),
        ("m1 * cp * (hot - warm)", "kJ", 160),
        ("m1 * cp * (max(hot, air) - cold)", "kJ", 200),
        ("max(hot - cold, 60 [degC]) * 2", "K", 120),
        ("max(hot - cold, 0)", "K", 50),
        ("min(hot, 0)", "degC", 0),
        ("if(hot > 0, air, cold + 1 [degC])", "degC", 20),
        ("abs(cold - hot)", "degF", 90),
        ("logmean(hot - cold, 50 [K])", "K", 50),
        ("(hot - cold)^2", "K^2", 2500),
        ("(hot - cold) / (hot - 45 [degC])", None, 2),
        ("1 - kelvin(cold) / kelvin(hot)", None, 50 / (70 + ICE)),
        ("kelvin(cold + 5 [degC])", "K", 25 + ICE),
        ("kelvin(hot) * 2", "degC", 140 + ICE),
        ("kelvin(1200 [kJ] / (m1 * cp))", "degC", 300 - ICE),
        ("hot / 1 [degC]", None, 70),
        ("hot / 1 [degF]", None, 158),
        ("(hot - cold) / 1 [degF]", None, 90),
        ("interp(air, curve.t, curve.y)", None, 2),
        ("interp(hot - cold, curve.t, curve.y)", None, 5),
        ("interp(x, curve.y, curve.t) + 1 [degC]", "degC", 3.5),
        ("power / radians(n)", "N*m", 1e4 / (20 * TURN)),
        ("power / omega", "N*m", 100),
        ("pi * d * turns(n)", "m/s", math.pi),
        ("pi * d * turns(slow)", "m/s", math.pi / 4),
        ("feed * n", "mm/min", 240),
        ("feed * 1 [rev]", "mm", 0.2),
        ("n", "rad/s", 20 * TURN),
        ("omega", "rpm", 6000 / TURN),
        ("turns(n)", "Hz", 20),
        ("turns(omega)", "Hz", 100 / TURN),
        ("omega / (2 * pi)", "Hz", 100 / TURN),
        ("radians(f)", "rad/s", 50 * TURN),
        ("2 * pi * f", "rad/s", 50 * TURN),
        ("f / 2 * 1 [rev]", "rpm", 1500),
        ("(n / 600 [rpm])^1.5", None, 2**1.5),
        ("n * 2 [min]", "rev", 2400),
        ("turns(coils + 2) * d", "mm", 500),
        ("1e6 [cycles] / f", "s", 2e4),
        ("f * 2 [s]", "cycles", 100),
        ("if(x > 0.5, eta, 1) - a^2 / 2", None, 1 - math.pi**2 / 72),
        ("(wall + gap) * 2", "degC", 610 - ICE),
        ("turns(a)", None, 1 / 12),
        ("interp(n, curve.speed, curve.y)", None, 4),
        ("sin(a) + cos(pi / 2 - a) + sin(90 [deg] - 2 * a)", None, 1.5),
        ("a * d", "mm", 50 * math.pi / 6),
        ("a * 180 / pi", None, 30),
        ("atan(1)", "deg", 45),
        ("eta * power", "kW", 9),
        ("(1 - loss) * power", "kW", 9.2),
        ("(1 + loss)^2", None, 1.1664),
        ("0.95 - loss", "%", 87),
        ("eta * five", None, 4.5),
        ("100 * loss", None, 8),
        ("loss / 1 [%] + 2", None, 10),
        ("x", "%", 25),
        ("pi * d * turns(n) / sixty", "m/s", math.pi / 60),
        ("pi * d * turns(n) * 20 / 60", "m/s", math.pi / 3),
        ("60 * turns(n)", "Hz", 1200),
        ("sin(180 [deg] / 6) + sin(90 * x * pi / 45)", None, 1.5),
        ("9550 * (power / 1 [kW]) / (n / 1 [rpm])", None, 95500 / 1200),
        ("2 * pi * f / sqrt(400 [N/m] / m1)", None, 2.5 * TURN),
        ("f / sqrt(f * 2 [Hz])", None, 5),
        ("180 - 2 * asin(2 * x) * 180 / pi", None, 120),
    ],
)
def test_a_formula_with_one_reading_has_it(load, formula, unit, value):
    model = load(objective(formula, unit))
    assert rows(model)[0] == pytest.approx(value, abs=1e-9)
    assert pickle.loads(pickle.dumps(model)).to_dict() == model.to_dict()


@pytest.mark.parametrize(
    ("constraint", "excess", "unit"),
    [
        ("hot <= 80 [degC]", -10, "degC"),
        ("hot <= 350 [K]", ICE - 280, "K"),
        ("wall <= 80 [degC]", 220 - ICE, "degC"),
        ("hot >= 0", -70, "degC"),
        ("air >= 0", -68, "degF"),
        ("hot - cold >= 0", -50, "K"),
        ("hot - cold - dT >= 0", -40, "degC"),
        ("hot - cold <= 5 [K]", 45, "K"),
        ("hot - cold <= wall", -250, "K"),
        ("hot - cold <= 5 [degC]", 45, "delta_degC"),
        ("hot - cold <= 9 [degF]", 81, "delta_degF"),
        ("hot - 20 [degC] <= 10 [degC]", 40, "delta_degC"),
        ("max(hot, air) - cold <= 40 [degC]", 10, "delta_degC"),
        ("abs(hot - 68 [degC]) <= 3 [degC]", -1, "delta_degC"),
        ("drop <= 9 [degF]", 81, "delta_degF"),
        ("hot <= cold + dT", 40, "degC"),
        ("cooled >= cold", -40, "degC"),
        ("hot + dT <= 100 [degC]", -20, "degC"),
        ("(m1 + m2) * cp * hot <= m1 * cp * cold + m2 * cp * air", 8e5, "N*m"),
        ("n <= 3000 [rpm]", -1800, "rpm"),
        ("n <= omega", 20 * TURN - 100, "rad/s"),
        ("turns(n) <= 0.7 * f", -15, "1/s"),
        ("slow <= 2 * omega", 5 * TURN - 200, "rad/s"),
        ("radians(n) <= sqrt(400 [N/m] / m1)", 20 * TURN - 20, "1/s"),
        ("coils <= 10", -2, "turns"),
        ("a <= pi / 4", -15, "deg"),
        ("x <= 30 [deg]", math.degrees(0.25) - 30, "deg"),
        ("x <= 30 [%]", -5, "%"),
        ("loss >= 0", -8, "%"),
        ("1 - loss >= 0.9", -0.02, None),
        ("eta * eta * x <= 0.5", 0.2025 - 0.5, None),
        ("five * eta <= 20", -15.5, None),
        ("(1 + loss)^2 <= 2", 1.1664 - 2, None),
        ("100 * loss * x <= 20", -18, None),
        ("wide <= kelvin(40 [degC])", -40 - ICE, "K"),
        ("wide >= -40 [degC]", ICE - 40, "degC"),
        ("wall * (1 + x) <= 200 [degC]", 175 - ICE, "degC"),
    ],
)
def test_a_comparison_with_one_reading_has_it(load, constraint, excess, unit):
    model = load(PLANT.format('"x"', constraint))
    assert (rows(model)[1], model.units.constraints.get("c")) == (pytest.approx(excess, abs=1e-9), unit)


TEMPERATURE, SPEED = r"(?s)(?=.*kelvin\()(?=.*delta_deg)", r"(?s)(?=.*turns\()(?=.*radians\()"


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        ("m1 * cp * dT >= 50 [kJ]", TEMPERATURE),
        ("m1 * cp * 10 [degC] >= 50 [kJ]", TEMPERATURE),
        ("m1 * cp * (dT - 2 [K]) >= 50 [kJ]", TEMPERATURE),
        ("hot^4 <= wall^4", TEMPERATURE),
        ("(hot - cold) / hot >= 0.1", TEMPERATURE),
        ("exp(-5000 [K] / hot) <= 1", TEMPERATURE),
        ("logmean(hot, cold) <= 50 [degC]", TEMPERATURE),
        ("abs(hot) <= 50 [degC]", TEMPERATURE),
        ("hot <= 0.4 * 1500 [degC]", TEMPERATURE),
        ("hot == cold * (1 + x)", TEMPERATURE),
        ("hot - cold <= 0.1 * hot", TEMPERATURE),
        ("dT <= 20 [K]", TEMPERATURE),
        ("rise <= 20 [degC]", TEMPERATURE),
        ("wall + 5 [degC] <= 400 [K]", TEMPERATURE),
        ("hot - wall <= 5 [degC]", TEMPERATURE),
        ("40 [kJ] / (m1 * cp) <= dT", TEMPERATURE),
        ("hot - cold <= air", TEMPERATURE),
        ("kelvin(hot - cold) <= wall", "kelvin"),
        ("hot == 2 [J] * (1 + (hot - cold) / 100 [K]) / 1 [J/K]", TEMPERATURE),
        ("hot + 273.15 [K] <= 400 [K]", TEMPERATURE),
        ("a / 360 <= x", "converts it again"),
        ("360 / five <= a", r"1 \[deg\]"),
        ("100 * x <= loss", r"1 \[%\]"),
        ("hypot(loss, eta)^2 <= 25", r"25 \[%\]"),
        ("kelvin(d) <= wall", "kelvin takes a temperature"),
        ("n <= 0.7 * f", SPEED),
        ("n / f <= 0.7", SPEED),
        ("pi * d * n <= 200 [m/min]", SPEED),
        ("power / slow <= 100 [N*m]", SPEED),
        ("2 * pi * n <= omega", SPEED),
        ("n <= 3000 [1/min]", SPEED),
        ("coils * 2 [A] >= 200 [A]", SPEED),
        ("1e4 * x >= 5e5 [cycles]", SPEED),
        ("log10(coils) <= 2", SPEED),
        ("omega <= 0.7 * f", SPEED),
        ("omega / f <= 0.7", SPEED),
        ("sqrt(400 [N/m] / m1) >= f", r"turns\("),
        ("feed <= d", r"feed \* 1 \[rev\]"),
        ("radians(30) <= 1", r"1 \[deg\]"),
        ("a <= 30", r"30 \[deg\], or 30 \[rad\]"),
        ("sin(90 - a) <= x", r"90 \[deg\]"),
        ("2 * a <= five", "Give it the unit deg"),
        ("sin(a * pi / 180) <= x", "converts it again"),
        ("sin(a * 3.1416 / 180) <= x", "converts it again"),
        ("loss <= 5", r"5 \[%\], or 500 \[%\]"),
        ("eta >= 0.9", r"0.9 \[%\], or 90 \[%\]"),
        ("100 - loss >= 95 [%]", r"100 \[%\]"),
        ("(loss + eta) / 2 <= 5", r"5 \[%\]"),
        ("(m1 * loss + m2 * eta) / (m1 + m2) <= 5", r"5 \[%\]"),
        ("max(loss, 5) <= eta", r"5 \[%\]"),
        ("power * (1 - loss / 100) >= 0", "converts it again"),
        ("interp(x, curve.y, curve.loss) <= 5", r"5 \[%\]"),
        ("interp(5, curve.loss, curve.y) <= 5", r"5 \[%\]"),
        ("dose <= 50", r"50 \[ppm\]"),
        ("loss <= 1 / 20", r"0.05 \[%\], or 5 \[%\]"),
        ("five * loss * x <= 20", r"20 \[%\], or 2000 \[%\]"),
        ("1 - loss * x >= 95", r"95 \[%\]"),
        ("1 - (1 - loss * x)^five <= 20", r"20 \[%\]"),
        ("atan(x) <= 30", r"30 \[deg\], or 30 \[rad\]"),
        ("180 - 2 * asin(x) >= 160", r"180 \[deg\]"),
        ("sin(30) <= x", r"30 \[deg\]"),
        ("sin(180 / five) <= x", r"180 \[deg\]"),
        ("cos(90 - x) <= x", r"90 \[deg\]"),
        ("cos(sixty) <= x", "Give it the unit deg"),
        ("wide <= 40 [degC]", TEMPERATURE),
        ("wall * (x^0.3 - 0.5) <= 100 [degC]", TEMPERATURE),
        ("hot - dT >= 340 [K]", 'give "dT" in delta_degC'),
        ("hot - dT >= 50 [K]", TEMPERATURE),
        ("hot - dT >= 50 [degF]", TEMPERATURE),
        ("hot - dT <= wall", TEMPERATURE),
        ("dT <= 9 [degF]", TEMPERATURE),
        ("cooled <= 50 [K]", TEMPERATURE),
        ("max(hot - dT, cold) <= 50 [K]", TEMPERATURE),
        ("(hot - dT)^4 <= 1e10 [K^4]", TEMPERATURE),
        ("m1 * cp * (hot - dT) <= 50 [kJ]", TEMPERATURE),
        ("m1 * cp * cooled <= 50 [kJ]", TEMPERATURE),
        ("kelvin(hot - dT) <= 350 [K]", TEMPERATURE),
        ("wall - 273.15 [K] <= 80 [degC]", 'Leave out "273.15'),
        ("pi * d * turns(n) / 60 <= 5 [m/s]", "60 may convert it again"),
        ("60 * power / (2 * pi * turns(n)) <= 5 [N*m]", "60 may convert it again"),
        ("9550 * power / turns(n) <= 5 [N*m]", "9550 may convert it again"),
        ("120 * f / 4 * 1 [rev] <= n", "120 may convert it again"),
        ("f / sqrt(400 [N/m] / m1) <= 0.7", r"turns\("),
        ("(1 + loss)^(3 [yr]) <= 2", "is in yr"),
    ],
)
def test_a_comparison_with_two_readings_is_refused_with_both(load, constraint, words):
    with pytest.raises(rbb.InputError, match=words) as refusal:
        load(PLANT.format('"x"', constraint))
    assert "constraints.c" in str(refusal.value)


@pytest.mark.parametrize(
    ("formula", "unit", "words"),
    [
        ("40 [kJ] / (m1 * cp)", "degC", TEMPERATURE),
        ("2 * hot", "K", TEMPERATURE),
        ("hot - dT", "K", TEMPERATURE),
        ("hot - dT", "degF", TEMPERATURE),
        ("wall - dT", "K", TEMPERATURE),
        ("hot - cold + dT", "K", TEMPERATURE),
        ("cooled", "K", TEMPERATURE),
        ("dT", "K", TEMPERATURE),
        ("wall - 273.15 [K]", "degC", 'Leave out "273.15'),
        ("n", "Hz", SPEED),
        ("n * d", None, SPEED),
        ("2 * pi * n", None, SPEED),
        ("f / 2", "rpm", r"1 \[rev\].*1 \[rad\]"),
        ("omega", "Hz", r"turns\(omega\)"),
        ("f", "rad/s", r"radians\(f\)"),
        ("100 * x", "%", r"1 \[%\]"),
        ("atan(x) * 180 / pi", "deg", r"1 \[deg\]"),
    ],
)
def test_a_value_with_two_readings_is_refused_with_both(load, formula, unit, words):
    with pytest.raises(rbb.InputError, match=words):
        load(objective(formula, unit))


@pytest.mark.parametrize(
    ("formula", "unit", "value"),
    [
        ("d", "mm", 50),
        ("max(d, 2 * d * x) + 1 [mm]", "mm", 51),
        ("eta * power", "kW", 9),
        ("slow", "rpm", 300),
        ("loss", "%", 8),
        ("(hot + cold) / 2", "degC", 45),
        ("warm", "degC", 30),
        ("hot - dT", "degC", 60),
        ("hot - cold", "K", 50),
        ("air - 50 [degF]", "delta_degF", 18),
        ("d + 1 [m]", "m", 1.05),
        ("x * 2000 [degR]", "degR", 500),
        ("x * 20 [mK]", "mK", 5),
    ],
)
def test_an_objective_has_the_unit_of_its_terms(load, formula, unit, value):
    model = load(objective(formula))
    assert (model.units.objectives["value"], rows(model)[0]) == (unit, pytest.approx(value))


@pytest.mark.parametrize(
    ("formula", "rival"),
    [("d^2", r"mm\^2"), ("power / d^3 * 1 [s]", "MPa"), ("eta * eta", "%"), ("n * 1 [s]", "rev")],
)
def test_a_hope_needs_a_unit_if_the_model_suggests_another_than_si(load, formula, rival):
    with pytest.raises(rbb.InputError, match=rf'"5 \[{rival}\]"'):
        load(objective(formula) + "[[references]]\npoint = [5]")
    for given in ({"references": [5]}, {"ideal": [1], "nadir": [5]}):
        with pytest.raises(rbb.InputError, match=rival):
            rbb.solve(load(objective(formula)), **given)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("f", "1200 [rpm]", 20),
        ("omega", "50 [Hz]", 50 * TURN),
        ("coils", "720 [deg]", 2),
        ("gap", "10 [degC]", 18),
        ("cold", "300 [K]", 26.85),
        ("wall", "20 [degC]", 293.15),
    ],
)
def test_a_given_value_is_converted_as_it_is_meant(load, name, given, value):
    model = load(objective("x"))
    assert model.with_parameters({name: given}).parameters[name] == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("name", "given"), [("rise", "10 [degC]"), ("dT", "5 [K]"), ("dT", "5 [delta_degC]")]
)
def test_a_given_temperature_that_may_be_a_difference_is_refused(load, name, given):
    with pytest.raises(rbb.InputError, match="difference"):
        load(objective("x")).with_parameters({name: given})


def test_hopes_and_scales_are_read_as_their_objective_is(load):
    drop = load(objective("hot - cold") + '[[references]]\npoint = ["9 [degF]"]')
    area = load(
        objective("d^2 * x") + '[[references]]\npoint = ["500 [mm^2]"]\n[options]\nnadir = ["1 [dm^2]"]'
    )
    result = rbb.solve(area, ideal="1 [cm^2]")
    assert drop.references[0].point == (5,)
    assert (result.regions[0].reference, result.ideal, result.nadir) == ((5e-4,), (1e-4,), (0.01,))


def test_a_hope_on_the_command_line_may_end_in_its_unit():
    assert numbers("4, 5 [mm]") == numbers("[4, 5 [mm]]") == ["4", "5 [mm]"]


def test_a_percentage_of_a_percentage_says_which_it_is(load):
    model = load(objective("x"))
    with pytest.raises(rbb.InputError, match='2 for points, or "2% relative"'):
        model.with_tolerances({"eta": "2%"})
    assert model.with_tolerances({"eta": "2% relative"}).tolerances["eta"].relative


def test_a_speed_may_be_given_in_hertz_but_not_in_a_bare_rate(load):
    model = load(objective("x"))
    for given in ("50 [Hz]", "3000 [1/min]", pint.Quantity(50, "Hz")):
        assert model.with_fixed({"n": given}).tape.domains[1].lower == 3000
    with pytest.raises(rbb.InputError, match="turns or radians"):
        model.with_fixed({"n": "200 [1/s]"})


def test_python_has_the_same_readings():
    t, cold, n, d = sp.symbols("t cold n d", real=True)
    variables = {t: rbb.Real(70, 90, unit="degC"), n: rbb.Real(1200, 6000, unit="rpm")}
    parameters = {cold: pint.Quantity(20, "degC"), d: 50 * u.mm}

    def value(expression):
        return rows(rbb.Model(variables, [expression], parameters=parameters))[0]

    assert value(2 * (t - cold) / u.K) == pytest.approx(100)
    assert value(0.3 * t + 0.7 * cold) == pytest.approx(35)
    assert value((t - 300 * u.K) ** 2) == pytest.approx((ICE - 230) ** 2)
    assert value(rbb.kelvin(t) / rbb.kelvin(cold)) == pytest.approx((70 + ICE) / (20 + ICE))
    assert value(rbb.turns(n) / (50 * u.Hz)) == pytest.approx(0.4)
    assert value(rbb.radians(n) * d * u.s / u.m) == pytest.approx(TURN)
    for unclear in (t / cold, n / (50 * u.Hz), n * d):
        with pytest.raises(rbb.InputError, match=r"kelvin\(|turns\("):
            value(unclear)


@pytest.mark.parametrize(
    ("limit", "best"),
    [("turns(n) * 2 [A] >= 200 [A]", 100), ("turns(n / 3 + 1) >= 11", 30), ("n / 2 >= 7", 14)],
)
def test_a_limit_on_whole_turns_is_met_exactly(load, limit, best):
    text = '[variables]\nn = {bounds = [1, 200], integer = true, unit = "turns"}\n[minimize]\nf = "n"\n'
    result = rbb.solve(load(f'{text}[constraints]\nc = "{limit}"'), time_limit=20)
    assert (result.status, result.designs[0].f) == ("certified", {"f": best})


def test_an_accepted_formula_in_degrees_celsius_has_the_value_that_a_pocket_calculator_gives():
    """That is so whichever terms are differences. Only a wrong 273.15 could change it."""
    draw, accepted = random.Random(0), 0
    values = {"a": 70, "b": 20, "c": 10}
    forms = ["({} + {})", "({} - {})", "({} - {})", "({} + {}) / 2", "max({}, {})", "min({}, 0)", "abs({})"]
    forms += ["0.25 * {}", "(x * {} + (1 - x) * {})", "x * {}", "-({})"]

    def formula(depth):
        if not depth or draw.random() < 0.3:
            return draw.choice([*values, f"{draw.randint(1, 90)} [degC]", "3 [delta_degC]"])
        return draw.choice(forms).format(formula(depth - 1), formula(depth - 1))

    for _ in range(250):
        left, right = formula(3), formula(2)
        statement = Statement(variables={"x": ranging(Fraction(1, 4), Fraction(1))})
        for name, value in values.items():
            statement.add_parameter(name, Fraction(value), read_unit("degC"))
        statement.add_constraint("c", Parser(["x", *values]).relations(f"{left} <= {right}"))
        try:
            statement.finish()
        except rbb.InputError:
            continue
        plain = Parser(["x", *values]).expression(re.sub(r" \[\w+\]", "", f"{left} - ({right})"))
        bare = replace(statement, units={}, objectives={"f": plain}, constraints={})
        found, wanted = (point_function(lower(each))(np.array([[0.25]]))[0, -1] for each in (statement, bare))
        assert found == pytest.approx(wanted, abs=1e-9), (left, right)
        accepted += 1
    assert accepted > 60


@pytest.mark.parametrize(
    ("name", "is_refused"),
    [(name, True) for name in ("dT2", "dT_min", "deltaT", "ΔT", "T_drop", "tempRise", "approach")]
    + [(name, False) for name in ("T_out", "dew_point", "T_duct", "T_riser", "T_droplet", "T_diffuser")],
)
def test_only_what_is_named_like_a_difference_is_doubted(load, name, is_refused):
    text = objective("hot - dT", "K").replace("\ndT =", '\n"dT" =').replace("dT", name)
    if is_refused:
        with pytest.raises(rbb.InputError, match=TEMPERATURE):
            load(text)
    else:
        assert rows(load(text))[0] == pytest.approx(60)
