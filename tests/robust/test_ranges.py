"""Solves over ranges, against answers from mathematics."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import rbb_sym as rbb

LINE = (
    '[variables]; a = [-2, 2]; b = [-2, 2]; [ranges]; t = [0, 1]; [minimize]; f = "abs(a + b * t - exp(t))"'
)
LINES_ERROR = (2 - math.e + (math.e - 1) * math.log(math.e - 1)) / 2
# The peak of t (2 x - t) is x^2, at t = x.
ARCH = (
    "[variables]; x = [0, 1]; [parameters]; p = {value = 1, tolerance = 0.25}; [ranges]; t = [0, 2]; "
    '[definitions]; arch = "p * t * (2 * x - t)"; twice = "2 * x"; '
    '[maximize]; f = "x"; [constraints]; c = "arch <= 0.2"'
)
BUTTERWORTH = (
    "[variables]; a = [0.1, 10]; n = [1, 8]; [ranges]; w = [0, TOP]; "
    '[definitions]; g = "1 / sqrt(1 + (w / a)^(2 * n))"; [minimize]; n = "n"; '
    '[constraints]; passes = "w > 1 or g >= 0.9"; stops = "not (w >= 3 and g > 0.05)"'
)
ORDER = math.log((20**2 - 1) / (1 / 0.81 - 1)) / math.log(9)
OPTIMA = {
    "the best line": (LINE, LINES_ERROR),
    "an error that is small, by Chebyshev": (
        '[variables]; c = {bounds = [-2, 2], size = 4}; [ranges]; t = [0.4, 0.6]; [minimize]; f = "abs('
        't^4 + c[0] + c[1] * t + c[2] * t^2 + c[3] * t^3)"',
        1e-4 / 8,
    ),
    "with a tolerance": (ARCH, -0.4),
    "a sharp resonance in nine decades": (
        '[variables]; z = [1e-5, 0.5]; [ranges]; w = [1e-3, 1e6]; [minimize]; f = "1000 * z"; [constraints]; '
        'c = "1 / abs(1 - (w / 7)^2 + 2j * z * w / 7) <= 2500"',
        0.2 / math.sqrt((1 + math.sqrt(1 - 1 / 2500**2)) / 2),
    ),
    "units": (
        '[variables]; r = {bounds = [1, 100], unit = "kohm"}; [ranges]; '
        'f = {bounds = [0.01, 1], unit = "kHz"}; [maximize]; r = "r"; '
        '[constraints]; c = "1 / abs(1 + 2j * pi * f * r * 10 [nF]) >= 0.9"',
        -math.sqrt(1 / 0.81 - 1) / (2e-2 * math.pi),
    ),
    "two ranges": (
        "[variables]; a = [-2, 2]; b = [-2, 2]; c = [-2, 2]; [ranges]; s = [0, 1]; t = [-3, -1]; "
        '[minimize]; f = "abs(s^2 + t^2 / 4 - a - b * s - c * t)"',
        0.25,
    ),
    "a maximum counts at its least": (
        '[variables]; x = [0, 3]; [ranges]; t = [1, 2]; [maximize]; f = "1 - (x - t)^2"',
        -0.75,
    ),
    "parts of a band": (BUTTERWORTH.replace("TOP", "10"), ORDER),
    "a part that is only the band's end": (BUTTERWORTH.replace("TOP", "3"), ORDER),
    "either, at each value": (
        '[variables]; x = [0, 1]; y = [0, 1]; [ranges]; t = [0, 1]; [minimize]; f = "x + 9 * y"; '
        '[constraints]; c = "t <= x or t >= 1 - y"',
        1,
    ),
    "a state follows": (
        "[variables]; r = [1, 10]; v = {bounds = [0.01, 20], state = true}; [ranges]; u = [4, 16]; "
        '[minimize]; f = "r"; [constraints]; a = "u == v^2 / 4 * r + v"; c = "v <= 4"',
        3,
    ),
    "an objective of a state counts at its worst": (
        "[variables]; x = [1, 2]; v = {bounds = [0.01, 20], state = true}; [ranges]; u = [1, 4]; "
        '[minimize]; f = "v"; [constraints]; a = "v^2 * x == u"',
        2**0.5,
    ),
    "whole numbers": (
        '[variables]; k = {bounds = [1, 50], integer = true}; [ranges]; t = [0, 1]; [minimize]; f = "k"; '
        '[constraints]; c = "100 * t * (0.77 - t) <= k"',
        15,
    ),
}
SLOW_TO_VERIFY = ("an error that is small, by Chebyshev", "two ranges", "a part that is only the band's end")


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_the_known_one(load, name):
    text, optimum = OPTIMA[name]
    result = rbb.solve(load(text))
    (region,) = result.regions
    assert result.status == "certified"
    assert region.score_lower - 1e-12 <= optimum <= region.score + 1e-12 < optimum + 1e-4 * abs(optimum)
    if name not in SLOW_TO_VERIFY:
        verification = rbb.verify(result)
        assert verification and verification.finished, str(verification)


def test_the_result_says_where_the_worst_case_lies(load, tmp_path):
    rbb.solve(load(ARCH)).save(tmp_path / "run.json")
    result = rbb.load_result(tmp_path / "run.json")
    (why,), (cost,) = result.saved_explanations, result.costs
    assert result.designs[0].outputs == pytest.approx({"twice": 0.8})
    assert why.worst_cases["c"].at == pytest.approx({"p": 1.25, "t": 0.4}, abs=1e-4)
    assert why.constraints["c"].at == pytest.approx({"t": 0.4}, abs=1e-4)
    assert (why.constraints["c"].value, why.slacks["c"]) == pytest.approx((0.16, 0.04))
    assert why.output_ranges["arch"] == pytest.approx((-3, 0.2)) and why.active_constraints == ("c",)
    assert cost.nominal["f"] == pytest.approx(0.2**0.5, rel=1e-4) and cost.shares == {"p": 1}
    curve = result.curve("c")
    assert curve.y == pytest.approx(1.25 * curve.x * (0.8 - curve.x), abs=1e-6) and (curve.limit == 0.2).all()


def test_nominal_keeps_the_range(load):
    result = rbb.solve(load(ARCH), nominal=True)
    assert result.values.item() == pytest.approx(0.2**0.5) and not result.costs


@pytest.mark.parametrize(("worst", "value"), [("false", 0.25), ("true", 0.375)])
def test_an_objective_is_at_its_worst_within_the_tolerances_only_if_it_says_so(load, worst, value):
    model = load(
        "[variables]; x = [0, 3]; [parameters]; p = {value = 1, tolerance = 0.5}; [ranges]; t = [1, 2]; "
        f'[minimize]; f = {{formula = "p * (x - t)^2", worst = {worst}}}'
    )
    result = rbb.solve(model)
    assert result.values.item() == pytest.approx(value) and rbb.verify(result)
    assert ("p" in result.explanations[0].worst_places["f"]) == (worst == "true")


def test_a_front_has_each_design_at_its_own_worst():
    x, t = sp.symbols("x t")
    model = rbb.Model({x: (0, 1)}, {"x": rbb.Maximize(x), "y": t * (2 * x - t)}, ranges={t: (0, 2)})
    result = rbb.solve(model, designs=6)
    assert result.status == "certified" and len(result.designs) >= 6
    assert result.values[:, 1] == pytest.approx(result.values[:, 0] ** 2, abs=1e-8)
    places = [each.worst_places["y"]["t"] for each in result.explanations]
    assert places == pytest.approx(result.values[:, 0], abs=1e-3)


def test_the_bundled_loop_is_stable_at_every_corner():
    (design,) = rbb.solve("heater_loop", []).designs
    kp, ki, kd = design.x.values()
    s = 2j * np.pi * np.geomspace(0.0005, 0.5, 4000)
    peaks = []
    for gain, block in ((g, b) for g in (0.68, 0.92) for b in (54, 66)):
        lags = np.polymul(np.polymul([block, 1], [15, 1]), [5, 1, 0])
        closed = np.polyadd(lags, [gain * kd, gain * kp, gain * ki])
        assert np.roots(closed).real.max() < 0
        peaks.append(np.abs(np.polyval(lags, s) / np.polyval(closed, s)).max())
    assert 1.3999 < max(peaks) <= 1.4


def test_no_design_is_reported_with_its_miss_at_the_worst_place(load):
    model = load(ARCH.replace("x = [0, 1]", "x = [0.9, 1]"))
    result = rbb.solve(model)
    assert result.status == "infeasible" and rbb.verify(result)
    assert result.nearest.broken["c"] == pytest.approx(result.nearest.x["x"] ** 2 - 0.2)


def test_a_pole_at_the_end_of_a_range_is_named(load):
    result = rbb.solve(load(ARCH.replace("arch <= 0.2", "x / t + arch >= 1")))
    assert result.status == "infeasible" and result.nearest.broken == {"c": None}
    assert "c is undefined at t = 0" in result.notes[0] and rbb.verify(result)


def test_an_audit_judges_all_of_the_range(load):
    (bad, slack), (poor,) = rbb.audit(load(ARCH), [0.6, 0.1]).designs, rbb.audit(load(LINE), [1, 1]).designs
    assert bad.broken["c"].startswith("is broken by 0.25 at p = 1.25, t = 0.")
    assert bad.constraints["c"].value == pytest.approx(0.36) and slack.verdict == "dominated"
    assert bad.nearest.x["x"] == pytest.approx(0.4, abs=1e-4)
    assert poor.f["f"] == pytest.approx(math.e - 2) and poor.worst_places == {"f": {"t": 1}}
    assert poor.verdict == "dominated" and LINES_ERROR <= poor.rival.f["f"] < math.e - 2


FORGERIES = {
    "a worst place": (LINE, ["designs", 0, "explanation", "worst_places", "f", "t"], 0.2),
    "a place outside": (LINE, ["designs", 0, "explanation", "worst_places", "f", "t"], -3),
    "a worst value": (LINE, ["designs", 0, "f", "f"], 0.1),
    "a design": (ARCH, ["designs", 0, "x", "x"], 0.41),
    "a slack": (ARCH, ["designs", 0, "explanation", "slacks", "c"], 0.2),
    "a constraint's place": (ARCH, ["designs", 0, "explanation", "constraints", "c", "at", "t"], 1),
    "a worst case": (ARCH, ["designs", 0, "explanation", "worst_cases", "c", "at", "t"], 1),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_verify_notices_a_forged(load, tmp_path, name):
    (text, keys, value), path = FORGERIES[name], tmp_path / "run.json"
    rbb.solve(load(text)).save(path)
    entry = document = json.loads(path.read_text())
    for key in keys[:-1]:
        entry = entry[key]
    entry[keys[-1]] = value
    path.write_text(json.dumps(document))
    assert rbb.verify(path).false_claims


def test_a_checkpoint_resumes_and_refuses_another_range(load, tmp_path):
    first, again = (rbb.solve(load(LINE), checkpoint=tmp_path / "run.npz") for _ in range(2))
    assert again.status == "certified" and np.array_equal(first.scenarios, again.scenarios)
    with pytest.raises(rbb.InputError, match="another model"):
        rbb.solve(load(LINE.replace("[0, 1]", "[0, 2]")), checkpoint=tmp_path / "run.npz")


def test_a_sweep_keeps_the_range(load):
    runs = rbb.sweep(load(ARCH), {"p": [0.55, 4.75]}).runs
    assert [run.result.values.item() for run in runs] == pytest.approx([0.5, 0.2])


def test_a_curve_over_decades_is_sampled_in_logarithms_and_has_its_resonance(load):
    model = load(
        '[variables]; z = [0.001, 0.5]; [ranges]; w = [0.01, 1e4]; [minimize]; z = "z"; '
        '[definitions]; gain = "1 / abs(1 - (w / 7)^2 + 2j * z * w / 7)"'
    )
    curve = rbb.solve(model).curve("gain")
    assert curve.logarithmic and np.median(curve.x) < 100 and (np.diff(curve.x) > 0).all()
    assert curve.y.max() == pytest.approx(500, rel=0.02)


def test_a_long_proof_does_not_keep_a_design_that_fails(counted_clock):
    """The best parts for the first scenarios break the mask between them. The optimum is 54.99 dB."""
    path = Path(__file__).parents[1] / "benchmarks/models/systems/filter.toml"
    result = rbb.solve(path, time_limit=2, workers=1)
    assert result.status == "time_limit" and 45 < result.values.item() < 54.991


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("t = [0, 2]", "t = [0, inf]"), "needs both its ends"),
        (("t = [0, 2]", "t = [2, 2]"), "ends of the range are equal"),
        (("t = [0, 2]", "t = [0, 1, 2]"), "has two ends"),
        (("t = [0, 2]", "p = [0, 2]"), "defined twice"),
        (("t = [0, 2]", 't = {bounds = [0, 2], unit = "Hz"}'), "dimensions clash"),
        (("arch <=", "arch =="), 'cannot hold across the range "t"'),
    ],
)
def test_a_bad_range_is_refused(load, change, words):
    with pytest.raises(rbb.InputError, match=words):
        rbb.solve(load(ARCH.replace(*change)))


def test_nothing_takes_one_value_of_a_range(load):
    model = load(ARCH)
    assert list(model.parameters) == ["p"] and model.ranges == {"t": (0, 2)}
    changes = lambda: model.with_parameters({"t": 1}), lambda: model.with_tolerances({"t": 1})
    for call in (model.compile, model.to_pymoo, *changes, lambda: rbb.sweep(model, {"t": [1]})):
        with pytest.raises(rbb.InputError, match="range"):
            call()


def test_a_symbols_assumptions_must_hold_over_its_range():
    x, t = sp.Symbol("x"), sp.Symbol("t", positive=True)
    with pytest.raises(rbb.InputError, match="positive"):
        rbb.Model({x: (0, 1)}, {"f": x * t}, ranges={t: (-1, 1)})
