"""The rows that are added at the root: each holds at feasible points, with its columns at their values."""

from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given

from rbb_sym.engines.lifted.relaxed import Relaxed
from rbb_sym.tape.floats import point_function
from rbb_sym.tape.tape import Domain
from tests.soundness.strategies import examples, generators, pick
from tests.soundness.tapes import build
from tests.soundness.test_relaxation import number, total

BINARY = Domain(Fraction(0), Fraction(1), integer=True)
POINTS = 60


def frustrated(random):
    """Products of binaries, and of shares, with weights of both signs."""
    n = 10
    domains = [pick(random, [BINARY, BINARY, (0, 1), ("0.1", "0.9")]) for _ in range(n)]
    pairs = [(("variable", i), ("variable", j)) for i, j in combinations(range(n), 2)]
    terms = [("mul", pick(random, [-2, -1, 1, 2]), ("mul", x, y)) for x, y in pairs]
    balanced = [("mul", Fraction(-term[1], 2), side) for term in terms for side in term[2][1:]]
    tape = build(domains, [total(terms + balanced)])
    return tape, tape.space.snap(random.uniform(-1, 2, (POINTS, n)))


def committed(random):
    """Units that are off, or run between two limits, at a cost of any shape."""
    costs, rows, points, domains = [], [], [], []
    for unit in range(2):
        z, x = ("variable", 2 * unit), ("variable", 2 * unit + 1)
        on = pick(random, [z, ("sub", 1, z)])
        rest, least = pick(random, [0, 0, 1]), pick(random, [0, 1, 3])
        curve = pick(random, [("square", x), ("sqrt", x), ("sin", x), ("pow", ("sub", x, 4), 3)])
        curve = "add", ("mul", number(random, 1, 3), curve), number(random)
        costs.append(pick(random, [curve, ("mul", curve, on), ("mul", curve, ("add", ("mul", 2, z), 1))]))
        rows += [("sub", ("sub", x, rest), ("mul", 7, on)), ("sub", ("mul", least, on), ("sub", x, rest))]
        running, load = random.integers(2, size=POINTS), np.clip(random.uniform(-1, 8, POINTS), least, 7)
        points += [running if on is z else 1 - running, rest + running * load]
        domains += [BINARY, (0, 9)]
    return build(domains, [total(costs)], rows), np.transpose(points).astype(float)


def surfaces(random):
    """Products of two variables, each time with other origins and units."""

    def line(j):
        return "add", ("mul", number(random, 0.6, 3), ("variable", j)), number(random)

    terms = [("mul", number(random), ("mul", line(i), line(j))) for i, j in [(0, 1), (1, 0), (1, 2)] * 3]
    tape = build([(-2, 3), (1, 4), (2, 3)], [total(terms)])
    return tape, random.uniform(tape.space.lower, tape.space.upper, (POINTS, 3))


def stages(random):
    """Balances of a cascade, in which each stream leaves one stage and enters the next."""
    flow, *states = (("variable", j) for j in range(7))
    point = np.append(2, random.integers(1, 9, len(states)))
    streams = [("sub", ("mul", flow, b), ("square", a)) for a, b in pairwise(states)]
    values = [int(2 * b - a * a) for a, b in pairwise(point[1:])]
    rows = [("sub", streams[0], values[0])]
    for (before, after), (old, new) in zip(pairwise(streams), pairwise(values), strict=True):
        rows.append(("mul", pick(random, [1, -1]), ("sub", ("sub", after, before), new - old)))
    return build([(0, 9)] * 7, [flow], [], rows), np.tile(point, (POINTS, 1)).astype(float)


@pytest.mark.parametrize(
    ("family", "own_rows"), [(frustrated, 2), (committed, 9), (surfaces, 0), (stages, 6)]
)
def test_the_rows_hold_at_feasible_points(family, own_rows, tally):
    counts = []

    @examples(8, 500)
    @given(random=generators)
    def check(random):
        tape, points = family(random)
        with np.errstate(all="ignore"):
            relaxed = Relaxed(tape, 0.0)
            processor = relaxed.processor(relaxed.group(POINTS), None, relaxed.no_costs())
            processor.anchor(points)
        rows, lifted = processor.relaxation, processor.group.anchors
        counts.append(count := len(rows.lower_limit))
        entries = slice(rows.start[count])
        values = np.add.reduceat(lifted[:, rows.indices[entries]] * rows.low[entries], rows.start[:count], 1)
        assert (values >= rows.lower_limit - 1e-9).all() and (
            values <= rows.upper_limit[:count] + 1e-9
        ).all(), tape
        assert np.allclose(lifted[:, relaxed.objectives], point_function(tape)(points)[:, :1]), tape
        tally[f"rows of the root held against feasible points: {family.__name__}"] += count

    check()
    assert np.median(counts) > own_rows
