"""Results laid out from geometry, with no search, so that a picture of them is known in advance."""

from dataclasses import replace

import numpy as np
import sympy as sp

import rbb_sym as rbb
from rbb_sym.results.record import Run
from rbb_sym.search.request import RegionOutcome
from rbb_sym.solving.answer import answer, unstarted
from rbb_sym.solving.question import pose

HOSTILE = ("</script><b>bold</b>", "$x_1$ \\frac{ <img src=x> &lt; %{x} \x1b")


def sphere(count=2, references=(), *, names=None, maximise=False, spread=0.15, designs=9, radius=1.0):
    """The front is the sphere of `radius` about (2, 2, ...). `maximise` negates the last objective."""
    names = names or [f"f{i + 1}" for i in range(count)]
    x, r = [sp.Symbol(f"x{name[1:]}") for name in names], sp.Symbol("r")
    signs = np.array([1] * (count - 1) + [-1 if maximise else 1])
    model = rbb.Model(
        variables=dict.fromkeys(x, (0, 2)),
        objectives={n: v if s > 0 else rbb.Maximize(-v) for n, v, s in zip(names, x, signs, strict=True)},
        constraints={f"{names[0]} ball": sum((v - 2) ** 2 for v in x) <= r**2, "loose": x[0] <= 5},
        parameters={r: radius},
        name=f"Sphere {names[0]}",
    )

    def on_front(directions):
        points = 2 - radius * abs(directions) / np.linalg.norm(directions, axis=1, keepdims=True)
        return points[np.argsort(points[:, 0])]

    random, scored = np.random.default_rng(0), bool(references) or count == 1
    centres = [2 - signs * reference for reference in references] or [np.ones(count)]
    offsets = spread * random.uniform(-1, 1, (designs, count))
    points = np.vstack([on_front(centre / np.linalg.norm(centre) + offsets) for centre in centres])
    regions = [
        RegionOutcome(rows, *((rows[designs // 2], 0.5, 0.49999) if scored else (None,) * 3), 0.01)
        for rows in np.arange(len(points)).reshape(len(centres), designs)
    ]
    question = pose(model, list(references), {})
    outcome = replace(
        unstarted(question),
        status=rbb.Status.CERTIFIED,
        ideal=np.full(count, 2 - radius),
        nadir=np.full(count, 2.0),
        regions=tuple(regions),
        points=points,
        values=points,
        certified=np.ones(len(points), bool),
        boxes=np.stack([points - 0.02, points + 0.02], axis=1),
        lower_bounds=points - 0.02,
        sketch=on_front(random.normal(size=(200, count))),
        history=np.array([[0, 1, np.inf], [0.1, 300, 0.5], [0.2, 900, 1e-2], [0.3, 2000, 1e-5]]),
    )
    return answer(question, outcome)


def emptied(result, status=rbb.Status.INFEASIBLE):
    """The same question, answered with no design."""
    question = pose(result.model, [region.reference for region in result.regions if region.reference], {})
    return answer(question, replace(unstarted(question), status=status))


def study(references=((1, 1),), radii=(1.0, 0.5, 1.5), **choices):
    return rbb.Sweep(tuple(Run({"r": r}, sphere(2, references, radius=r, **choices)) for r in radii))
