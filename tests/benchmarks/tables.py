"""How time grows with the rows of a catalogue, and with the points of a curve."""

from functools import partial

import numpy as np
import sympy as sp

import rbb_sym as rbb
from tests.benchmarks.harness.cases import unproved
from tests.benchmarks.harness.measuring import in_turns
from tests.benchmarks.harness.page import Report, duration, times


def catalogue(count):
    """Tubes in no order, for a light strut that is safe against buckling and needs few braces."""
    generator = np.random.default_rng(0)
    outer = generator.uniform(20, 200, count).round(1)
    inner = outer - 2 * generator.uniform(1.5, 8, count).round(1)
    tubes = rbb.Table(
        {
            "name": [f"tube {k}" for k in range(count)],
            "area": (np.pi / 4 * (outer**2 - inner**2)).round(1),
            "inertia": (np.pi / 64 * (outer**4 - inner**4)).round(),
            "price": generator.uniform(2, 3, count).round(2),
        }
    )
    tube, span = sp.symbols("tube span")
    area, inertia, price = (tubes[name][tube] for name in ("area", "inertia", "price"))
    return rbb.Model(
        variables={tube: rbb.RowOf(tubes), span: (1000, 6000)},
        objectives={
            "cost": 0.047 * area * price + 200_000 / span,
            "safety": rbb.Maximize(sp.log(2.07e6 * inertia / span**2 / 80_000)),
        },
        constraints={"stress": 80_000 / area <= 160, "buckling": 2.07e6 * inertia / span**2 >= 160_000},
        references=[(120, 2.5)],
    )


def curve(count):
    """Two measured curves with noise, so that each has many local optima."""
    generator, speeds = np.random.default_rng(0), np.linspace(0.2, 2, count)
    efficiencies = 0.85 - 0.3 * (speeds - 1.2) ** 2 + generator.normal(0, 0.003, count)
    heads = 30 - 6 * speeds**2 + generator.normal(0, 0.05, count)
    speed, size = sp.symbols("speed size")
    head, efficiency = (rbb.interp(speed, speeds, each.round(5)) for each in (heads, efficiencies))
    return rbb.Model(
        variables={speed: (0.2, 2), size: (0.5, 2)},
        objectives={"power": speed * size**3 * head / efficiency, "flow": rbb.Maximize(speed * size**2)},
        constraints={"lift": head * size >= 20},
        references=[(40, 2)],
    )


def _solve(family, count):
    return rbb.solve(family(count), workers=1, progress=False)


def tables(quick):
    """Catalogues and curves.

    Each time includes making the model. The catalogue has tubes in no order, beside a continuous span. The
    curves have noise, so that their local optima grow in number with their points.
    """
    report, counts = Report(), (30, 300) if quick else (300, 3000)
    for family, work in (
        (catalogue, "A catalogue, {:,} to {:,} rows"),
        (curve, "Curves, {:,} to {:,} points"),
    ):
        (small, one), (large, other) = in_turns([partial(_solve, family, count) for count in counts], quick)
        measured = f"{times(large / small)} the time, {duration(small)} to {duration(large)}"
        report.note(work.format(*counts), measured + unproved([one, other]))
    return report
