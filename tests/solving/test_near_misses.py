"""Python floats that shut discrete values out by rounding alone."""

import pytest
import sympy as sp

import rbb_sym as rbb
from rbb_sym.solving.near_misses import near_miss_notes

q, r, on, a, b, n = sp.symbols("q r on a b n")
BINARY, FLOW = rbb.Integer(0, 1), (0, 10)


def switched(flow=0.3, big=10.0):
    rows = {"most": q <= flow * on, "least": q >= flow - big * (1 - on)}
    return rbb.Model({q: FLOW, on: BINARY}, {"cost": 6 - 5 * on}, rows)


def note(model):
    return " ".join(near_miss_notes(model, (0.0,) * len(model.constraint_names)))


def test_a_solve_names_what_is_shut_out_and_its_remedy_finds_it():
    result = rbb.solve(switched())
    assert result.values[0, 0] == 6
    assert result.notes[0].startswith("At on = 1, most and least conflict by only 7.2e-16.")
    assert "Give inequality_tolerance=1e-09." in result.notes[0]
    mended = rbb.solve(switched(), inequality_tolerance=1e-9)
    assert mended.values[0, 0] == 1 and not mended.notes
    assert not note(switched(sp.Rational("0.3"), 10))


def test_the_tolerance_that_is_advised_covers_the_miss():
    assert "by only 4.8e-8" in (text := note(switched(0.7, 1e9))) and "inequality_tolerance=1e-07" in text


@pytest.mark.parametrize(
    ("variables", "rows", "expected"),
    [
        ({a: BINARY, b: BINARY}, [0.1 * a + 0.2 * b <= 0.3], "At a = 1, b = 1, c1 is broken by only 2.8e-17"),
        ({n: rbb.Integer(0, None)}, [0.1 * n**2 <= 2.5], "At n = 5, c1 is broken"),
        ({n: rbb.OneOf(0.1, 0.2)}, [10 * n <= 1], "At n = 0.1, c1 is broken"),
        (
            {q: (0, 0.3), on: BINARY},
            [q >= 10.0 * on - 9.7],
            "At on = 1, c1 and the upper bound of q conflict",
        ),
        ({q: FLOW, on: BINARY}, [q <= 0.3 * on, q >= 3 * 0.1 * on], "At on = 1, c1 and c2 conflict"),
        (
            {q: FLOW, r: FLOW, on: BINARY},
            [q * r + r <= 0.3 * on, 2 * q * r + 2 * r >= 0.6 - 20.0 * (1 - on)],
            "At on = 1, c1 and c2 conflict",
        ),
        (
            {q: FLOW, r: FLOW, a: BINARY, b: BINARY},
            [q + r >= 0.8, q <= 0.1 * a, r <= 0.7 * b],
            "At a = 1, b = 1, c1, c2 and c3 conflict",
        ),
    ],
)
def test_each_kind_is_found(variables, rows, expected):
    named = {f"c{i}": row for i, row in enumerate(rows, 1)}
    assert note(rbb.Model(variables, sum(variables), named)).startswith(expected)


@pytest.mark.parametrize("least", [0.3, 0.29999999999999993, 0.3000001])
def test_a_tie_or_room_or_a_real_conflict_gets_no_note(least):
    assert not note(rbb.Model({q: FLOW, on: BINARY}, q, [q <= 0.3 * on, q >= least * on]))


def test_an_audit_says_which_rows_only_rounding_makes_infeasible():
    rows = [[0.3, 1], [0, 0], [0.3000001, 1], [10.000000000000002, 0], [0.3, 1.0000000000000002]]
    report = rbb.audit(switched(), rows)
    assert [each.verdict == "infeasible" for each in report.designs] == [True, False, True, True, True]
    assert report.notes[0].startswith("Designs 1, 5: infeasible only by rounding")
    assert report.notes[1].startswith("At on = 1, most and least conflict")
